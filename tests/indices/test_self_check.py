"""The default checks its curve against the sample, wherever the sample comes from."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fartail as ft
from fartail import _core
from oracle import drift as oracle

QUIET = {"on_warning": "ignore"}
SEEDS = st.integers(0, 2**32)


def with_total_losses(n, count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.permutation(np.r_[rng.normal(1000, 100, count), rng.lognormal(0, 0.5, n - count)])


def triple(result):
    return np.array([result.value, result.low, result.high])


def codes(result):
    return [issue.code for issue in result.issues]


X = with_total_losses(2000, 200)


@settings(max_examples=40)
@given(SEEDS, st.floats(0.3, 3), st.sampled_from([1, 9]))
def test_the_check_is_the_oracles(seed, factor, digits):
    x = np.random.default_rng(seed).exponential(size=300).round(digits)
    fit = ft.fit(x, **QUIET)._fit
    k, threshold = int(fit.model.k), fit.model.threshold
    # An exponential curve whose scale is wrong by this factor.
    curve = np.array([[[0, threshold, factor, 0, factor]]])
    found = _core.drift.misses(fit.tails, np.array([k], float), curve, None, None, 1)
    top = sorted(x, reverse=True)[: k + 1]
    chance = oracle.worst_miss(top, 300, lambda loss: k / 300 * np.exp((threshold - loss) / factor))
    assert chance < 1.4e-4 if found is not None else chance > 0.7e-4


@pytest.mark.parametrize("count", [60, 200])
def test_var_among_total_losses_is_one_of_them(count):
    panel = np.array([with_total_losses(2000, count, seed) for seed in range(40)])
    found = ft.estimate(panel, ft.VaR(), 0.99, axis=1, **QUIET)
    assert found.value == pytest.approx(np.quantile(panel, 0.99, axis=1), rel=0.15)
    assert found.threshold_moved.all()
    assert "misfit" not in codes(found)


def test_every_source_moves_the_threshold_alike(tmp_path):
    calm = np.random.default_rng(1).lognormal(size=len(X))
    expected = ft.estimate(X, ft.VaR(), 0.99)
    assert expected.k < 300
    assert "moved up" in repr(expected)
    ft.fit(X).save(tmp_path / "fit.json")
    alone = [
        ft.load(tmp_path / "fit.json").estimate(ft.VaR(), 0.99),
        ft.estimate(da.from_array(X, 300), ft.VaR(), 0.99),
        ft.estimate(ft.TailSummary().update(X), ft.VaR(), 0.99),
    ]
    for found in alone:
        assert found.threshold_moved is True
        assert triple(found) == pytest.approx(triple(expected))
    panel = ft.estimate(np.c_[calm, X], ft.VaR(), 0.99)
    groups = ft.estimate(np.r_[calm, X], ft.VaR(), 0.99, by=np.repeat([0, 1], len(X)))
    for found in (panel, groups):
        assert found.threshold_moved.tolist() == [False, True]
        assert found.k.tolist() == [len(X) // 3, expected.k]
        assert triple(found)[:, 1] == pytest.approx(triple(expected))
    windows = ft.rolling(np.r_[calm[:50], X], ft.VaR(), 0.99, window=len(X), **QUIET)
    assert (windows.value[-1], windows.k[-1]) == pytest.approx((expected.value, expected.k))
    assert windows.threshold_moved[[0, -1]].tolist() == [False, True]


@pytest.mark.parametrize(
    "said",
    [
        {"weights": 1 + np.arange(len(X)) % 3},
        {"censored": (np.arange(len(X)) % 20 == 0) & (X > 900)},
        {"reported_above": np.minimum(X, 0.2 * (np.arange(len(X)) % 2))},
        {"maximum": 2000},
        {"dependence": "serial"},
    ],
    ids=lambda said: next(iter(said)),
)
def test_incomplete_data_are_checked_too(said):
    found = ft.estimate(X, ft.VaR(), [0.8, 0.99], **said, **QUIET)
    assert found.threshold_moved
    assert found.value == pytest.approx(np.quantile(X, [0.8, 0.99]), rel=0.1)


def test_what_cannot_be_mended_is_warned_of():
    few = ft.fit(with_total_losses(1000, 6), **QUIET)
    assert codes(few) == ["misfit"]
    assert few.estimate(ft.VaR(), 0.98).value < 4
    fixed = ft.fit(X, k=600, **QUIET)
    assert (fixed.k, fixed.threshold_moved, codes(fixed)) == (600, False, ["misfit"])


@pytest.mark.parametrize("count", range(1, 8))
@pytest.mark.parametrize("weights", [None, 1 + np.arange(1000) % 2], ids=["plain", "weighted"])
def test_a_few_losses_leave_var_among_the_zeros_at_zero(count, weights):
    x = np.r_[np.zeros(1000 - count), 1000 * np.arange(1, count + 1) ** 1.5]
    found = ft.estimate(x, ft.VaR(), [0.9, 0.98], weights=weights, **QUIET)
    assert found.value.tolist() == [0, 0]
    assert count > 3 or "misfit" in codes(found)


@given(SEEDS, st.sampled_from([1, 100, 10_000]), st.booleans())
def test_rounding_noise_changes_nothing(seed, price, is_weighted):
    steps = np.random.default_rng(seed).standard_t(4, 1001).round()
    ticks = np.diff((price + 0.01 * steps.cumsum()).round(2))
    # Tied losses are ordered by weight, and noisy ones are not, so only one weight differs.
    weights = np.where(ticks < 0, 2, 1) if is_weighted else None
    noisy, clean = (
        triple(ft.estimate(x, ft.VaR(), 0.999, weights=weights, **QUIET))
        for x in (ticks, ticks.round(2))
    )
    assert noisy == pytest.approx(clean, rel=1e-3)


@pytest.mark.parametrize("index", ["auto", "hill"])
@pytest.mark.parametrize("interval", ["auto", "bootstrap"])
def test_no_limit_exceeds_the_maximum(index, interval):
    x = np.random.default_rng(0).beta(1, 3, 60)
    tail = ft.fit(x, maximum=1, tail_index=index, interval=interval, rng=0, **QUIET)
    for measure in (ft.VaR(), ft.ES()):
        assert tail.estimate(measure, [0.6, 0.999]).high.max() <= 1
    assert tail.layer_premium(1.0).high == 0


@pytest.mark.parametrize("offset", [1e6, 1e10])
def test_the_endpoint_of_losses_far_from_zero_has_an_interval(offset):
    found = ft.endpoint(offset + np.random.default_rng(0).random((1000, 50)))
    assert np.all((found.high - found.low > 1e-3) & (found.high - found.low < 0.1))
    assert np.mean((found.low <= offset + 1) & (offset + 1 <= found.high)) > 0.9


def test_a_doubt_about_the_bound_quotes_an_interval_that_reaches_zero():
    x = np.random.default_rng(0).random((30, 100))
    messages = [issue.message for issue in ft.endpoint(x, **QUIET).issues]
    assert messages
    assert all("interval reaches 0." in each for each in messages)


@pytest.mark.parametrize("price", [1, 100, 128, 3000])
@pytest.mark.parametrize("spread", [0.6, 1.2, 5])
def test_ticks_in_single_precision_are_ties(price, spread):
    steps = np.random.default_rng(1).normal(0, spread, 5000).round()
    ticks = np.diff((price + 0.01 * steps.cumsum()).astype("f4"))
    noisy, clean = (
        triple(ft.estimate(x, ft.VaR(), [0.99, 0.999], **QUIET))
        for x in (ticks, ticks.astype(float).round(2))
    )
    assert noisy == pytest.approx(clean, rel=0.05)


def test_a_tight_cluster_beyond_a_heavy_body_is_not_missed():
    rng = np.random.default_rng(6)
    x = np.where(rng.random(500) < 0.015, rng.normal(1000, 60, 500), rng.lognormal(1, 1, 500))
    found = ft.estimate(x, ft.VaR(), 0.995, **QUIET)
    assert "misfit" in codes(found)
    assert found.low < np.quantile(x, 0.995) < found.high
