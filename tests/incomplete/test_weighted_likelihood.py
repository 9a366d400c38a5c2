"""The kernel that fits a generalised Pareto law to weighted excesses."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import fartail as ft
from fartail import _core
from oracle import indices as oracle


@given(st.integers(0, 10**6), st.floats(-0.3, 1.5).filter(lambda gamma: abs(gamma) > 0.01))
def test_it_maximises_the_likelihood_of_the_repeated_excesses(seed, gamma):
    rng = np.random.default_rng(seed)
    excesses = np.sort((rng.random(150) ** -gamma - 1) / gamma)[::-1].copy()
    counts = rng.integers(1, 4, 150)
    shape, scale = _core.indices.weighted_gpd(excesses[None], 1.0 * counts[None], 1)[:, 0]
    repeated = [*np.repeat(excesses, counts), 0.0]

    def height(shape, scale):
        return oracle.gpd_log_likelihood(repeated, len(repeated) - 1, shape, scale)

    steps = [(a, b) for a in (-1e-4, 0, 1e-4) for b in (-1e-4, 0, 1e-4) if a or b]
    assert all(height(shape + a, scale * (1 + b)) < height(shape, scale) for a, b in steps)


def test_bounded_claims_have_the_plain_fit_under_slight_weights():
    rng = np.random.default_rng(0)
    claims = rng.uniform(0, 5, 400)
    plain, weighted = (
        ft.estimate(claims, ft.VaR(), 0.999, tail_index="gpd", weights=each, on_warning="ignore")
        for each in (None, 1 + 1e-9 * rng.random(400))
    )
    np.testing.assert_allclose([weighted.value, weighted.high], [plain.value, plain.high], 1e-6)
    assert weighted.issues == plain.issues
