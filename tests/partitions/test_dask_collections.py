"""A Dask collection gives what its values give in memory, and is never collected."""

import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from hypothesis import given, settings
from hypothesis import strategies as st

import fartail as ft
from fartail import _core
from fartail._samples import dask_source
from fartail._samples.opening import open_source
from oracle import lp as oracle

LOSSES = np.random.default_rng(0).standard_t(3, 6000)
ARRAY = da.from_array(LOSSES, chunks=((1, 0, 2500, 40, 459, 3000),))
MEASURES = [
    ft.VaR(),
    ft.ES(),
    ft.Expectile(),
    ft.ExpectileES(),
    ft.LpQuantile(1.3),
    ft.TailLpMedian(1.5),
    ft.Extremile(),
    ft.distortions.DualPower(1 / 3),
    ft.TailMoment(2),
    ft.StopLoss(),
]


@pytest.fixture(autouse=True)
def small_scale(monkeypatch):
    """Limits at which small samples take the paths of huge ones."""
    for name, limit in {"GLANCE": 20, "MOST_SENT": 700, "SHORT": 100}.items():
        monkeypatch.setattr(dask_source, name, limit)
    with dask.config.set(scheduler="synchronous"):
        yield


class Traffic(Callback):
    def __init__(self):
        super().__init__()
        self.passes = self.values = 0

    def _start(self, graph):
        self.passes += 1

    def _posttask(self, key, result, *_):
        if key[0].startswith("select"):
            self.values += result.counts()[5].sum()


def assert_same(collection, data, *question, **options):
    ours, theirs = (ft.estimate(each, *question, **options) for each in (collection, data))
    for field in ("k", "n", "threshold"):
        np.testing.assert_array_equal(getattr(ours, field), getattr(theirs, field))
    np.testing.assert_array_equal(ours.tail_index.value, theirs.tail_index.value)
    for field in ("value", "low", "high"):
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), rtol=1e-9)
    assert (ours.warnings, ours.columns) == (theirs.warnings, theirs.columns)


def partitioned(parts):
    whole = np.array([value for part in parts for value in part], dtype=float)
    return whole, da.from_array(whole, chunks=(tuple(map(len, parts)),))


@pytest.mark.may_warn("infinite", "misfit")
@pytest.mark.parametrize("tail_index", ["auto", "hill", "peng", "mvrb", "moment", "gpd"])
@pytest.mark.parametrize(
    "size", [{}, {"k": 150}, {"k": "stable"}, {"threshold": 2.0}, {"threshold": 0.3}], ids=str
)
def test_every_tail_index(tail_index, size):
    assert_same(ARRAY, LOSSES, ft.ES(), [0.999, 0.9999], tail_index=tail_index, **size)


@pytest.mark.may_warn("no-theory")
@pytest.mark.parametrize("measure", MEASURES, ids=repr)
def test_every_measure(measure):
    halves = ARRAY.rechunk(3500)
    assert_same(halves, LOSSES, measure, [0.8, 0.9999])
    assert_same(halves, LOSSES, measure, 0.999, k=90, tail_index="hill", method="direct")
    levels = [0.3, 0.9, 0.9999]
    expected = ft.empirical(LOSSES, measure, levels)
    np.testing.assert_allclose(ft.empirical(ARRAY, measure, levels), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        (ft.Expectile(), {"method": ft.Weighted(0.3), "tail_index": "hill"}),
        (ft.Expectile(), {"method": ft.BiasReduced(), "tail_index": "hill"}),
        (ft.ES(), {"method": ft.Matched(ft.LpQuantile(1.3)), "tail_index": "hill"}),
        (ft.VaR(), {"tail_index": ft.Known(gamma=0.3), "interval": "asymptotic"}),
        (ft.ES(), {"method": ft.Trimmed(), "tail_index": "hill"}),
        (ft.ES(), {"method": ft.Winsorised()}),
        (ft.Finite(ft.ES()), {}),
        (ft.ES(), {"dependence": "serial"}),
        (ft.ES(), {"interval": "bootstrap", "rng": 1}),
        (ft.ES(), {"interval": "bootstrap", "rng": 1, "dependence": "serial"}),
    ],
    ids=repr,
)
def test_every_method_and_interval(measure, options):
    assert_same(ARRAY, LOSSES, measure, 0.999, k=90, **options)


def test_a_fit_answers_later_questions():
    ours, theirs = ft.fit(ARRAY), ft.fit(LOSSES)
    for loss in ([0.1, 20.0], -1.0):
        assert ours.exceedance_probability(loss).to_dict() == (
            theirs.exceedance_probability(loss).to_dict()
        )
    paths = (ft.estimate_path(each, ft.ES(), 0.999, k=range(50, 99)) for each in (ARRAY, LOSSES))
    np.testing.assert_array_equal(*(path.value for path in paths))


@pytest.mark.may_warn("price-gap", "too-few-positives")
@pytest.mark.parametrize("kind", ["losses", "returns", "prices"])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_panel_in_blocks_with_missing_values(kind, axis):
    x = LOSSES.reshape(-1, 5)
    x = (np.exp(x.cumsum(axis=0) / 100) if kind == "prices" else x).astype(np.float32)
    x[:450, 1] = x[399:401, 2] = x[400:800, 3] = x[:, 4] = np.nan
    blocks = da.from_array(x, chunks=(400, (2, 0, 3)))
    blocks, x = (blocks.T, x.T) if axis else (blocks, x)
    options = {"kind": kind, "axis": axis, "nan_policy": "omit", "errors": "nan"}
    assert_same(blocks, x, ft.ES(), [0.6, 0.999], **options)
    assert_same(blocks, x, ft.LpQuantile(1.5), [0.6, 0.999], method="direct", **options)


def test_frames_and_series_keep_their_names():
    frame = pd.DataFrame({"fire": LOSSES[:3000], "motor": (100 * LOSSES[3000:]).round()})
    frame["motor"] = frame["motor"].astype("Int64").mask(frame.index % 7 == 0)
    lazy = dd.from_pandas(frame, npartitions=4)
    lazy, frame = lazy.map_partitions(lambda part: part[part.index >= 800]), frame[800:]
    assert_same(lazy, frame, ft.ES(), 0.999, nan_policy="omit")
    assert_same(lazy["fire"], frame["fire"], ft.ES(), 0.999)
    found, expected = (
        ft.empirical(x, ft.Expectile(), 0.9, nan_policy="omit") for x in (lazy, frame)
    )
    pd.testing.assert_series_equal(found, expected, rtol=1e-12)


def test_masks_and_chunks_of_unknown_size():
    assert_same(ARRAY[ARRAY > -1], LOSSES[LOSSES > -1], ft.VaR(), 0.999)
    masked = da.ma.masked_less(ARRAY, -1)
    assert_same(masked, LOSSES[LOSSES > -1], ft.VaR(), 0.999, nan_policy="omit")


@pytest.mark.may_warn("ties")
@pytest.mark.parametrize("order", [np.positive, np.sort, np.round, lambda x: np.sort(x.round())])
def test_a_deep_tail_is_sent_once(order):
    x = order(np.random.default_rng(1).standard_t(3, 40_000))
    with Traffic() as traffic:
        assert_same(da.from_array(x, chunks=2000), x, ft.ES(), 0.999, k=1500, tail_index="hill")
    assert traffic.values < 1.3 * 1500 + 20 * (dask_source.GLANCE + 1)


@pytest.mark.parametrize(
    ("measure", "options", "most"),
    [
        (ft.ES(), {}, 1),
        (ft.ExpectileES(), {}, 2),
        (ft.LpQuantile(1.5), {"method": "direct", "tail_index": "hill"}, 7),
    ],
)
def test_reads_the_data_few_times(measure, options, most):
    with Traffic() as traffic:
        ft.estimate(ARRAY, measure, 0.999, k=300, **options)
    assert 1 <= traffic.passes <= most


VALUES = st.sampled_from([0.0, -0.0, 1.0, 2.0, np.nan]) | st.floats(width=64)


@settings(max_examples=40)
@given(st.lists(st.lists(VALUES, max_size=9), min_size=2, max_size=4).filter(any))
def test_histograms_find_every_order_statistic(parts):
    whole, array = partitioned(parts)
    expected = [*sorted(whole[np.isfinite(whole)], reverse=True), np.nan]
    with Traffic() as traffic:
        source, _ = open_source(array, 0, "losses", 1)
        found = source._narrow(np.arange(len(expected), dtype=float)[:, None])
    np.testing.assert_array_equal(found[:, 0], expected)
    assert traffic.passes <= 1 + 7


@pytest.mark.may_warn("any")
@settings(max_examples=40)
@given(
    st.lists(st.lists(st.integers(-3, 9) | st.floats(-50, 50), max_size=9), max_size=4).filter(any),
    st.sampled_from([1.0, 1.001, 1.3, 2.0, 4.0]),
    st.sampled_from([0.7, 0.5, 0.1, 0.001]),
    st.sampled_from([1, 1e-250, 1e250]),
)
def test_roots_over_partitions_agree_with_the_oracle(parts, p, tail, scale):
    whole, array = partitioned([[scale * value for value in part] for part in parts])
    found = ft.empirical(array, ft.LpQuantile(p), 1 - tail)
    expected = oracle.quantile(whole, p, 1 - (1 - tail))
    assert abs(found - expected) <= 1e-12 * abs(whole).max() + 1e-307


def test_a_quantile_needs_no_gathering(monkeypatch):
    monkeypatch.setattr(dask_source, "MOST_OF_A_SERIES", 50)
    levels = [0.2, 0.9, 0.9999]
    found, expected = (ft.empirical(each, ft.VaR(), levels) for each in (ARRAY, LOSSES))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: ft.fit(ARRAY, k=2000),
        lambda: ft.fit(ARRAY, threshold=0.1),
        lambda: ft.fit(ARRAY, k=50, tail_index="mvrb"),
        lambda: ft.fit(da.stack([ARRAY] * 9, axis=1), k=500),
        lambda: ft.empirical(ARRAY, ft.ES(), 0.5),
        lambda: ft.tail_index_path(ARRAY),
        lambda: ft.fit(ARRAY, censored=LOSSES > 9),
        lambda: ft.rolling(ARRAY, ft.VaR(), 0.99, window=500),
        lambda: ft.marginal_expected_shortfall(ARRAY, given=ARRAY, level=0.999),
        lambda: ft.TailSummary().update(ARRAY),
        lambda: ft.estimate(ARRAY, ft.LpQuantile(1.5), 0.999, k=50, interval="bootstrap"),
    ],
)
def test_what_cannot_be_distributed_says_so(ask, monkeypatch):
    monkeypatch.setattr(dask_source, "MOST_OF_A_SERIES", 1000)
    monkeypatch.setattr(dask_source, "MOST_GATHERED", 4000)
    with pytest.raises((ValueError, TypeError), match=r"cannot be distributed|must be in memory"):
        ask()


def test_a_pickled_fit_keeps_its_tail_and_not_the_data():
    tail = ft.fit(ARRAY.map_blocks(lambda block: 2 * block), k=100)
    stored = pickle.dumps(tail)
    assert len(stored) < LOSSES.nbytes / 4
    restored = pickle.loads(stored)
    assert restored.estimate(ft.ES(), 0.999).value == tail.estimate(ft.ES(), 0.999).value
    with pytest.raises(ValueError, match="Fit the collection again"):
        restored.estimate(ft.ES(), 0.5)
    with pytest.raises(ValueError, match="keep_sample"):
        ft.fit(ARRAY, keep_sample=False).estimate(ft.ES(), 0.5)


def test_data_that_change_between_passes_are_refused():
    rng = np.random.default_rng(0)
    tail = ft.fit(ARRAY.map_blocks(lambda block: rng.pareto(3, len(block))), k=50)
    with pytest.raises(ValueError, match="other values when it was read again"):
        tail.estimate(ft.VaR(), 0.95)


def test_an_array_that_could_be_lazy_but_is_not():
    class Labelled(np.ndarray):
        def __dask_graph__(self):
            return None

    assert_same(LOSSES.view(Labelled), LOSSES, ft.ES(), 0.999)


def test_tasks_use_one_thread(monkeypatch):
    asked, quantiles = [], _core.lp.quantiles
    monkeypatch.setattr(_core.lp, "quantiles", lambda *a: asked.append(a[-1]) or quantiles(*a))
    ft.empirical(ARRAY, ft.LpQuantile(1.5), 0.9, threads=8)
    assert asked == [1] * ARRAY.npartitions


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (dask.delayed(LOSSES), {}, TypeError, "not a sample"),
        (da.ones((2, 2, 2)), {}, ValueError, "3 dimensions"),
        (da.ones(0), {}, ValueError, "empty"),
        (ARRAY[ARRAY > 1e9], {}, ValueError, "empty"),
        (ARRAY, {"axis": 1}, ValueError, "axis=1"),
        (ARRAY, {"k": 10**12}, ValueError, "k must be between"),
        (ARRAY.astype(str), {}, TypeError, "text"),
        (da.where(ARRAY > 9, np.nan, ARRAY), {}, ValueError, "missing values"),
        (da.where(ARRAY > 9, np.inf, ARRAY), {}, ValueError, "infinite values"),
        (da.arange(5, -3, -1, chunks=4), {"kind": "prices"}, ValueError, "partition 1.*position 1"),
    ],
)
def test_bad_input_names_its_cause(data, options, error, message):
    with pytest.raises(error, match=message):
        ft.fit(data, **options)


def test_prices_that_run_newest_first_are_refused():
    prices = pd.Series(np.exp(LOSSES / 100), pd.date_range("2000", periods=len(LOSSES))[::-1])
    with pytest.raises(ValueError, match="not in time order"):
        ft.fit(dd.from_pandas(prices, npartitions=3, sort=False), kind="prices")
    with pytest.raises(ValueError, match="not in time order"):
        ft.TailSummary(kind="prices").update(prices)


@pytest.mark.parametrize(
    "relabel",
    [
        lambda days: days,
        lambda days: days.tz_localize("Asia/Tokyo"),
        lambda days: days.to_period("D"),
        lambda days: pd.Index(days.date),
        lambda days: days.strftime("%Y-%m-%d"),
    ],
    ids=["naive", "zoned", "periods", "dates", "text"],
)
def test_parts_of_prices_must_follow_each_other_in_time(relabel):
    days = relabel(pd.date_range("2000", periods=900))
    prices = pd.Series(np.exp(LOSSES[:900] / 100), days)
    early, middle, late = (prices.iloc[start : start + 300] for start in (0, 300, 600))
    expected = ft.fit(prices, kind="prices").tail_index.value

    def lazy(*parts):
        return dd.from_map(lambda part: part, parts, meta=prices.iloc[:0])

    assert ft.fit(lazy(early, early.iloc[:0], middle, late), kind="prices").n == 899
    refusal = r"starts on 2000-10-2\d.* follows one that ends on 2002-06-1\d"
    with pytest.raises(ValueError, match=refusal):
        ft.fit(lazy(early, late, middle), kind="prices")

    def summary(*parts):
        found = ft.TailSummary(kind="prices")
        for part in parts:
            found.update(part)
        return ft.TailSummary.from_bytes(found.to_bytes())

    assert ft.fit(summary(early) + summary(middle, late)).tail_index.value == expected
    gapped = summary(early, late)
    stored = gapped.to_bytes()
    with pytest.raises(ValueError, match=refusal):
        gapped.update(middle)
    with pytest.raises(ValueError, match=refusal):
        gapped.merge(summary(middle))
    assert gapped.to_bytes() == stored


@pytest.mark.parametrize(
    "source",
    [
        np.asarray,
        lambda x: da.from_array(x, 700),
        lambda x: ft.TailSummary(kind="prices").update(x),
    ],
    ids=["array", "dask", "summary"],
)
def test_a_return_over_a_long_gap_is_left_out_with_a_warning(source):
    prices = np.exp(LOSSES[:2000].cumsum() / 100)
    prices[1000:1050] = np.nan
    with pytest.warns(ft.TailWarning, match="no price between position 999 and position 1050"):
        assert ft.fit(source(prices), kind="prices", nan_policy="omit").n == 1948
