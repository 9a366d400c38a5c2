import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fartail as ft
from fartail import distortions
from fartail._measures.measure import registered_measures
from fartail._published.method import registered_methods
from fartail._rolling import sweep

WINDOW = 300
#: Inside the sample for every k below, and beyond it.
LEVELS = [0.6, 0.95, 0.999]
LOSSES = np.random.default_rng(7).standard_t(5, 360)

MEASURES = [
    ft.MeanBeyondExpectile(),
    ft.Least([ft.ES(), ft.distortions.ValueAtRisk(0.7)]),
    ft.VaR(),
    ft.ES(),
    ft.Expectile(),
    ft.ExpectileES(),
    ft.LpQuantile(1),
    ft.LpQuantile(1.4),
    ft.TailLpMedian(1.5),
    ft.Extremile(),
    ft.GlueVaR(0.3, 0.6),
    ft.StopLoss(),
    ft.TailMoment(1.5),
    ft.TailSkewness(),
    ft.TailStandardDeviation(0.5),
    ft.TailVariance(),
    ft.UncentredTailSkewness(),
    ft.Distortion(np.sqrt),
    distortions.Beta(2, 3),
    distortions.Denneberg(0.5),
    distortions.DualPower(1 / 3),
    distortions.Exponential(2),
    distortions.Gini(0.5),
    distortions.Logarithmic(2),
    distortions.MaxMinVaR(0.8),
    distortions.MinMaxVaR(0.8),
    distortions.Mixture([ft.VaR(), ft.ES()]),
    distortions.ProportionalHazard(0.8),
    distortions.SInverse(0.5, 0.5),
    distortions.SquareRoot(2),
    distortions.TailValueAtRisk(0.5),
    distortions.ValueAtRisk(0.5),
    distortions.Wang(0.7),
]
#: These have no sample version.
FINITE = [ft.Finite(ft.ES()), ft.Finite(ft.Expectile())]
METHODS = [
    (ft.ES(), "indirect"),
    (ft.ES(), "direct"),
    (ft.ES(), ft.Trimmed()),
    (ft.ES(), ft.Trimmed(cut=3)),
    (distortions.DualPower(1 / 3), ft.Winsorised()),
    (ft.Expectile(), ft.Weighted(0.3)),
    (ft.Expectile(), ft.BiasReduced()),
    (ft.VaR(), ft.Matched(ft.LpQuantile(1.3))),
    (ft.VaR(), ft.Matched(ft.LpQuantile(1.3), method="indirect", k=45)),
    (ft.ES(), ft.Matched(ft.ExpectileES())),
]
INDICES = ["auto", "hill", "peng", "mvrb", "moment", "gpd", ft.Peng(tau=0.5), ft.Known(gamma=0.3)]


def assert_windows(losses, measure, level, *, window=WINDOW, expanding=False, **options):
    """Compares every window with a panel of its copies, and some with the one-series call."""
    options = {"errors": "nan", **options}
    found = ft.rolling(losses, measure, level, window=window, expanding=expanding, **options)
    ends = np.arange(window - 1, len(losses))
    expected = {
        end: ft.estimate(
            losses[0 if expanding else end - window + 1 : end + 1], measure, level, **options
        )
        for end in (ends if expanding else ends[[0, len(ends) // 2, -1]]).tolist()
    }
    pairs = list(expected.items())
    if not expanding:
        panel = np.lib.stride_tricks.sliding_window_view(losses, window).T.copy()
        pairs.append((ends, ft.estimate(panel, measure, level, **options)))
    for days, alone in pairs:
        for name in ("value", "low", "high", "k", "n", "threshold", "extrapolated"):
            ours = np.asarray(getattr(found, name), float)[..., days]
            np.testing.assert_allclose(ours, getattr(alone, name), rtol=1e-9, err_msg=name)
        for name in ("value", "low", "high"):
            ours = getattr(found.tail_index, name)[days]
            np.testing.assert_allclose(ours, getattr(alone.tail_index, name), 1e-9, 1e-12)
    assert np.isnan(found.value[..., : window - 1]).all()
    assert np.isfinite(found.value).any()
    return found


def test_no_measure_or_method_is_left_out():
    shipped = {kind for kind in registered_measures().values() if "fartail" in kind.__module__}
    assert shipped <= {type(measure) for measure in MEASURES + FINITE}
    named = {method if isinstance(method, str) else method.name for _, method in METHODS}
    assert set(registered_methods()) <= named


@pytest.mark.may_warn("may-be-infinite", "no-theory")
@pytest.mark.parametrize("measure", MEASURES, ids=repr)
@pytest.mark.parametrize("options", [{}, {"tail_index": "hill", "k": 12, "method": "direct"}])
def test_each_measure_equals_the_one_series_call(measure, options):
    # With the default, each window integrates hundreds of draws.
    losses = LOSSES if options or measure in (ft.VaR(), ft.ES()) else LOSSES[:-52]
    assert_windows(losses, measure, LEVELS, **options)
    assert_windows(losses, measure, 0.999, **options)


@pytest.mark.parametrize("measure", FINITE, ids=repr)
def test_finite_measures_equal_the_one_series_call(measure):
    for losses in (LOSSES, LOSSES**5):
        assert_windows(losses, measure, LEVELS)
        assert_windows(losses, measure, 0.999, tail_index="hill")


@pytest.mark.parametrize(("measure", "method"), METHODS, ids=repr)
def test_each_method_equals_the_one_series_call(measure, method):
    assert_windows(LOSSES, measure, LEVELS[1:], method=method, tail_index="hill")
    if not isinstance(method, ft.BiasReduced):
        assert_windows(LOSSES, measure, LEVELS[1:], method=method)


@pytest.mark.parametrize("tail_index", INDICES, ids=repr)
@pytest.mark.parametrize("size", [{}, {"k": 40}, {"k": "stable"}, {"threshold": 1.2}], ids=repr)
def test_each_tail_index_equals_the_one_series_call(tail_index, size):
    assert_windows(LOSSES, ft.ES(), LEVELS, tail_index=tail_index, **size)


@pytest.mark.parametrize(
    "options",
    [
        {"interval": "asymptotic", "tail_index": "hill"},
        {"interval": "bootstrap", "rng": 1},
        {"confidence_level": 0.999},
        {"dependence": "serial"},
        {"kind": "returns"},
        {"expanding": True},
    ],
    ids=repr,
)
def test_each_option_means_what_it_does_for_one_series(options):
    assert_windows(LOSSES[:308], ft.ES(), LEVELS, **options)


@pytest.mark.parametrize("measure", MEASURES, ids=repr)
def test_historical_simulation_is_the_empirical_value(measure):
    found = ft.rolling(LOSSES, measure, [0.9, 0.99], window=WINDOW, method="historical")
    panel = np.lib.stride_tricks.sliding_window_view(LOSSES, WINDOW).T.copy()
    expected = ft.empirical(panel, measure, [0.9, 0.99])
    np.testing.assert_allclose(found.value[:, WINDOW - 1 :], expected, rtol=1e-9)
    assert np.isnan(found.low).all()


@pytest.mark.may_warn(
    "correction-too-large", "infinite", "negative-anchor", "no-theory", "undefined"
)
@pytest.mark.parametrize("outlier", [1e30, -1e30])
@pytest.mark.parametrize(
    ("measure", "method"),
    [
        (ft.ES(), "indirect"),
        (ft.Expectile(), "indirect"),
        (ft.Expectile(), "direct"),
        (ft.LpQuantile(1.3), "direct"),
        (ft.Expectile(), ft.BiasReduced()),
    ],
    ids=repr,
)
def test_an_outlier_leaves_no_trace(measure, method, outlier):
    clean = np.random.default_rng(1).standard_t(4, 900)
    spoilt = np.where(np.arange(900) == 320, outlier, clean)
    options = {"window": WINDOW, "method": method, "errors": "nan"}
    options["tail_index"] = "auto" if method == "indirect" else "hill"
    ours, theirs = (ft.rolling(each, measure, 0.999, **options).value for each in (spoilt, clean))
    np.testing.assert_allclose(ours[620:], theirs[620:], rtol=1e-9)
    assert np.isfinite(ours[620:]).all()


@pytest.mark.parametrize("shape", [np.sort, lambda x: -np.sort(-x), lambda x: x.round(1)])
def test_sorted_and_tied_losses(shape):
    assert_windows(shape(np.abs(LOSSES)), ft.ES(), LEVELS)


@pytest.mark.parametrize("nan_policy", ["omit", "propagate"])
@pytest.mark.parametrize("measure", [ft.ES(), ft.LpQuantile(1.5)], ids=repr)
def test_missing_days(measure, nan_policy):
    losses = LOSSES.copy()
    losses[[3, 20, 21, 350]] = np.nan
    found = assert_windows(losses, measure, LEVELS, nan_policy=nan_policy)
    assert np.isnan(found.value[0, -1]) == (nan_policy == "propagate")
    with pytest.raises(ValueError, match="nan_policy"):
        ft.rolling(losses, measure, 0.99, window=WINDOW, errors="nan")


@pytest.mark.parametrize("step", [2, 7, 50, 1000])
@pytest.mark.parametrize("expanding", [False, True])
def test_a_step_keeps_the_last_fit(step, expanding):
    panel = np.c_[LOSSES, LOSSES[::-1]]
    daily, stepped = (
        ft.rolling(panel, ft.VaR(), 0.99, window=WINDOW, expanding=expanding, step=each).value
        for each in (1, step)
    )
    fitted = np.arange(len(LOSSES) - WINDOW + 1) // step * step
    np.testing.assert_array_equal(stepped[WINDOW - 1 :], daily[WINDOW - 1 :][fitted])


@pytest.mark.may_warn("far-extrapolation", "no-positive-loss", "too-few-positives")
def test_panels_blocks_and_threads_change_no_bit(monkeypatch):
    panel = np.random.default_rng(2).standard_t(3, (700, 4))
    panel[300:, 1] = panel[:400, 2] = np.nan
    options = {"window": WINDOW, "nan_policy": "omit", "errors": "nan"}
    alone = [ft.rolling(each, ft.ES(), LEVELS, threads=1, **options).high for each in panel.T]
    monkeypatch.setattr(sweep, "_BLOCK_COST", 10_000)
    calls = []
    found = ft.rolling(
        panel, ft.ES(), LEVELS, threads=3, progress=lambda *call: calls.append(call), **options
    )
    np.testing.assert_array_equal(found.high, np.stack(alone, axis=-1))
    by_rows = ft.rolling(panel.T, ft.ES(), LEVELS, axis=1, **options)
    np.testing.assert_array_equal(by_rows.high, np.stack(alone, axis=1))
    assert len(calls) > 4
    assert calls == sorted(set(calls))
    assert calls[-1] == (4 * 401, 4 * 401)


def test_each_series_keeps_its_own_given_tail_index():
    panel = np.c_[LOSSES, np.abs(LOSSES) ** 1.5]
    index = ft.fit(panel).tail_index
    found = ft.rolling(panel, ft.VaR(), 0.999, window=WINDOW, k=30, tail_index=index)
    expected = ft.estimate(panel[-WINDOW:], ft.VaR(), 0.999, k=30, tail_index=index)
    np.testing.assert_allclose(found.high[-1], expected.high, rtol=1e-9)
    with pytest.raises(ValueError, match="does not match"):
        ft.rolling(LOSSES, ft.VaR(), 0.999, window=WINDOW, tail_index=index)


def test_prices_keep_their_length_and_a_window_counts_returns():
    prices = 100 * np.exp(-np.cumsum(np.r_[0, LOSSES / 100]))
    found = ft.rolling(prices, ft.VaR(), 0.99, window=WINDOW, kind="prices").value
    expected = ft.rolling(LOSSES / 100, ft.VaR(), 0.99, window=WINDOW).value
    np.testing.assert_allclose(found, np.r_[np.nan, expected], rtol=1e-9)


def test_labels_are_kept():
    days = pd.bdate_range("2020-01-01", periods=len(LOSSES))
    frame = pd.DataFrame({"a": LOSSES, "b": -LOSSES}, days)
    found = pickle.loads(pickle.dumps(ft.rolling(frame, ft.ES(), 0.99, window=WINDOW)))
    for field in (found.value, found.k, found.tail_index.low):
        assert field.index.equals(days)
        assert list(field) == ["a", "b"]
    series = ft.rolling(frame["b"], ft.ES(), 0.99, window=WINDOW)
    pd.testing.assert_series_equal(series.value, found.value["b"])
    assert (
        found.to_frame().set_index(["column", "time"]).value["b", days[-1]] == series.value.iloc[-1]
    )
    assert f"{days[-1]:%Y-%m-%d}  " in repr(series)
    assert series.to_dict()["value"][-1] == series.value.iloc[-1]
    table = ft.rolling(pl.DataFrame({"b": -LOSSES}), ft.ES(), 0.99, window=WINDOW).to_frame()
    assert table.row(-1)[:3] == ("b", len(LOSSES) - 1, series.value.iloc[-1])


def test_results_cannot_be_changed():
    found = ft.rolling(LOSSES, ft.ES(), 0.99, window=WINDOW)
    with pytest.raises(ValueError, match="read-only"):
        found.value[-1] = 0
    with pytest.raises(AttributeError):
        found.window = 3


def test_a_window_that_cannot_be_fitted_is_named():
    losses = pd.Series(np.r_[LOSSES, -np.ones(400)], pd.date_range("2020-01-01", periods=760))
    options = {"window": WINDOW, "k": 20, "tail_index": "hill"}
    fails = losses.gt(0).rolling(WINDOW).sum() <= 20
    name = f"window ending at {fails.idxmax():%Y-%m-%d}"
    with pytest.raises(ValueError, match=f'{name}.*errors="nan"'):
        ft.rolling(losses, ft.VaR(), 0.99, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ft.rolling(losses, ft.VaR(), 0.99, errors="nan", **options)
    assert found.value.isna()[WINDOW - 1 :].equals(fails[WINDOW - 1 :])
    assert tuple(str(each.message) for each in caught) == found.warnings
    assert sum(name in text for text in found.warnings) == 1


@pytest.mark.may_warn("cap")
def test_a_cap_in_an_early_window_is_reported():
    losses = np.r_[np.minimum(LOSSES, 2), LOSSES]
    assert any("cap" in text for text in ft.rolling(losses, ft.ES(), 0.99, window=WINDOW).warnings)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"window": 361}, ValueError, "longer than the data"),
        ({"window": 1}, ValueError, "window"),
        ({"window": 2.5}, (TypeError, ValueError), "window"),
        ({"step": 0}, ValueError, "step"),
        ({"expanding": "yes"}, TypeError, "expanding"),
        ({"progress": True}, TypeError, "progress"),
        ({"executor": 4}, TypeError, "executor"),
        ({"method": "historical", "k": 10}, ValueError, "fits no tail"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        ft.rolling(LOSSES, ft.VaR(), 0.99, **{"window": WINDOW, **options})
