"""The kernels of `_core.volatility`, against their twins and against arch."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fartail import _core
from oracle import volatility as oracle

UNSHRUNK = (0.0, 0.0, 0.0, 0.0)
recursions = st.tuples(st.floats(0.1, 5), *[st.floats(0, 1)] * 3, st.floats(0.1, 1))
losses_with_gaps = st.lists(st.floats(-10, 10) | st.sampled_from([np.nan, np.inf]), max_size=30)


def clustered(days, rng):
    losses = rng.standard_t(6, days) / 1.5**0.5
    variance = 1.0
    for day in range(days):
        losses[day] *= variance**0.5
        variance = 0.03 + (0.02 + 0.12 * (losses[day] > 0)) * losses[day] ** 2 + 0.89 * variance
    return losses


def window(kind, days, seed):
    rng = np.random.default_rng(seed)
    losses = rng.standard_t(3, days) if kind == "independent" else clustered(days, rng)
    if kind == "stale":
        start = rng.integers(days)
        losses[start : start + days // 4] = 0
    elif kind == "growing":
        losses *= np.exp(np.linspace(0, rng.choice([-3, 3]), days))
    elif kind == "drifting":
        losses += np.linspace(0, 4, days)
    return losses / np.sqrt(np.mean(losses**2))


KINDS = ["clustered", "independent", "stale", "growing", "drifting"]


def fit(losses, asymmetric, usual=UNSHRUNK):
    ends = np.array([0]), np.array([len(losses)])
    return _core.volatility.fit(losses, *ends, asymmetric, 100, usual, 1)[0]


def allowed(constant, after_gain, after_loss, memory):
    """The nearby parameters that keep the constraints."""
    shares = np.maximum([after_gain, after_loss, memory], 0)
    return max(constant, 1e-8), *(shares / max(shares @ [0.5, 0.5, 1], 1)).tolist()


@given(losses_with_gaps, recursions)
def test_variances(losses, recursion):
    found = _core.volatility.variances(np.array([losses]), np.array([recursion]))
    np.testing.assert_allclose(found[0], oracle.variances(losses, *recursion))


@given(losses_with_gaps, st.lists(st.tuples(st.integers(0, 30), recursions), min_size=1))
def test_residuals(losses, spans):
    starts = [min(start, len(losses)) for start, _ in spans]
    stops = [min(start + 9, len(losses)) for start in starts]
    table = [recursion for _, recursion in spans]
    found = _core.volatility.residuals(*map(np.array, (losses, starts, stops, table)), 2)
    expected = [
        loss / variance**0.5
        for start, stop, recursion in zip(starts, stops, table, strict=True)
        for loss, variance in zip(
            losses[start:stop], oracle.variances(losses[start:stop], *recursion), strict=False
        )
    ]
    np.testing.assert_allclose(found, expected)


@settings(max_examples=20, deadline=None)
@given(
    st.lists(st.tuples(st.integers(2, 300), st.floats(-4, 4)), min_size=2, max_size=5),
    recursions,
    st.integers(1, 4),
    st.integers(0, 2**63),
)
def test_paths(strata, recursion, days, seed):
    counts, shocks = zip(*strata, strict=True)
    paths = _core.volatility.Paths(counts, days, seed)
    drawn = [paths.drawn(day) for day in range(days)]
    assert all(tuple(np.bincount(day)) == counts for day in drawn)
    expected = [oracle.total(path, *recursion) for path in np.array(shocks)[drawn].T.tolist()]
    found = paths.totals(np.array([shocks]), np.array([recursion]), 1)
    np.testing.assert_allclose(found[0], expected, atol=1e-9)


@settings(max_examples=30, deadline=None)
@given(st.sampled_from(KINDS), st.integers(100, 200), st.integers(0, 10**6), st.booleans())
def test_no_nearby_parameters_are_likelier(kind, days, seed, asymmetric):
    losses = window(kind, days, seed)
    first, *parameters, ahead, has_converged = fit(losses, asymmetric).tolist()
    listed = losses.tolist()
    assert has_converged
    assert parameters == pytest.approx(allowed(*parameters), abs=1e-12)
    assert asymmetric or parameters[1] == parameters[2]
    assert first == pytest.approx(oracle.first_variance(listed, *parameters))
    assert ahead == pytest.approx(oracle.variances(listed, first, *parameters)[-1])
    best = oracle.log_likelihood(listed, *parameters)
    for nudge in np.random.default_rng(seed).normal(0, 1e-4, (20, 4)):
        nudge[2] = nudge[2 if asymmetric else 1]
        assert oracle.log_likelihood(listed, *allowed(*(parameters + nudge))) < best + 1e-5


@pytest.mark.parametrize("kind", KINDS)
def test_the_likelihood_is_never_below_that_of_arch(kind):
    arch = pytest.importorskip("arch")
    for seed, (days, asymmetric) in enumerate(itertools.product([100, 250, 1000], [False, True])):
        losses = window(kind, days, seed)
        model = arch.arch_model(-losses, mean="Zero", o=int(asymmetric), rescale=False)
        with warnings.catch_warnings():
            theirs = model.fit(disp="off", show_warning=False).params
        loss_reaction = theirs["alpha[1]"] + theirs.get("gamma[1]", 0)
        # arch's optimiser may end a little outside its own constraints.
        rival = allowed(theirs["omega"], theirs["alpha[1]"], loss_reaction, theirs["beta[1]"])
        ours = fit(losses, asymmetric)[1:5]
        likelihoods = [oracle.log_likelihood(losses.tolist(), *each) for each in (ours, rival)]
        assert likelihoods[0] > likelihoods[1] - 1e-5
        if kind == "clustered":
            constant, gain, loss, memory = ours
            fixed = [constant, gain, *([loss - gain] if asymmetric else []), memory]
            assert model.fix(fixed).loglikelihood == pytest.approx(likelihoods[0], abs=1e-8)


def test_bits_depend_on_neither_threads_nor_simd_nor_other_windows():
    losses = window("clustered", 400, 0)
    starts = np.arange(0, 200, 20)
    shocks = np.random.default_rng(0).normal(size=(10, 3))
    found = []
    try:
        for level, threads in itertools.product(_core.simd_levels(), [1, 3]):
            _core.use_simd_level(level)
            fits = _core.volatility.fit(losses, starts, starts + 200, True, 100, UNSHRUNK, threads)
            totals = _core.volatility.Paths([500] * 3, 5, 0).totals(shocks, fits[:, :5], threads)
            found.append(np.hstack([fits, totals]))
    finally:
        _core.use_simd_level(_core.simd_levels()[-1])
    assert all(np.array_equal(each, found[0]) for each in found)
    np.testing.assert_array_equal(fit(losses[60:260], True), found[0][3, :7])


def test_shrinking_is_a_mean_weighted_by_days():
    losses = 3 * window("clustered", 250, 0)
    for asymmetric, usual in [(True, [0.36, 0.02, 0.1, 0.9]), (False, [0.36, 0.06, 0.06, 0.9])]:
        shrunk = fit(losses, asymmetric, (0.02, 0.1, 0.9, 750))
        expected = 0.25 * fit(losses, asymmetric)[1:5] + 0.75 * np.array(usual)
        np.testing.assert_allclose(shrunk[1:5], expected)


@pytest.mark.parametrize(
    "losses",
    [np.ones(200), -np.ones(200), np.resize([1.0, -1], 200), np.eye(200)[0], np.eye(200)[-1]],
)
@pytest.mark.parametrize("asymmetric", [False, True])
def test_degenerate_windows_have_a_positive_variance(losses, asymmetric):
    assert 0 < fit(losses, asymmetric)[5] < np.inf


@pytest.mark.parametrize("losses", [np.zeros(200), np.ones(99), np.full(200, 1e200)])
def test_some_windows_have_no_fit(losses):
    assert np.isnan(fit(losses, True)).all()


def test_spans_outside_the_losses_are_refused():
    with pytest.raises(ValueError, match="within the losses"):
        _core.volatility.fit(np.ones(5), np.array([0]), np.array([6]), True, 1, UNSHRUNK, 1)
