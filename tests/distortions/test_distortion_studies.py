"""Small seeded runs of the papers' simulation studies."""

import numpy as np
import pytest

from benches.coverage import laws
from benches.distortion_studies import cutting, extrapolation


@pytest.mark.may_warn("clustering", "light-tail", "misfit", "no-theory")
def test_the_published_errors_of_2017():
    outcomes, printed = (
        extrapolation.run([("1/5", "Burr(−1)", 300)], 3000, 0),
        extrapolation.published(),
    )
    ratios = [outcome.mean_squared_error / printed[cell] for cell, outcome in outcomes.items()]
    np.testing.assert_allclose(ratios, np.ones(18), rtol=0.2)


@pytest.mark.may_warn("misfit", "no-theory")
def test_cutting_helps_given_an_outlying_loss():
    case = cutting.Case(cutting.ATYPICAL, "ES", "Burr(−2)", 0.5)
    direct, trimmed, winsorised = cutting.run([case], 300, 0)[case].mean(axis=1)
    assert 0 < max(trimmed, winsorised) < direct / 2


def test_samples_given_an_outlying_loss():
    samples = cutting.sample_exceeding(laws.pareto(0.5), 100, 1000, np.random.default_rng(0))
    assert samples.max(axis=1).min() > 100
    # The chance of a loss above 200, over that of one above 100.
    exact = np.expm1(-1000 / 200**2) / np.expm1(-1000 / 100**2)
    assert (samples.max(axis=1) > 200).mean() == pytest.approx(exact, abs=0.04)
