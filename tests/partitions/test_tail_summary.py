"""A summary of batches gives what the whole sample gives."""

import doctest
import functools
import operator
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fartail as ft
from fartail import _core
from fartail._samples.summary_format import decode
from oracle import lp as oracle

LOSSES = np.random.default_rng(0).standard_t(3, 20_000)


def summarise(batches, *capacity, **options):
    return functools.reduce(ft.TailSummary.update, batches, ft.TailSummary(*capacity, **options))


def assert_same(ours, theirs, rtol=1e-12):
    for field in ("value", "low", "high", "k", "n"):
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), rtol=rtol)
    assert ours.warnings == theirs.warnings


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(st.sampled_from([*range(-2, 7), np.nan, np.inf]), max_size=12), min_size=1),
    st.integers(0, 30),
)
def test_merged_tails_are_those_of_the_whole(parts, depth):
    def select(values):
        return _core.Tails.select(_core.Samples(np.array([values], dtype=float)), depth, 1)

    merged = _core.partitions.merge(list(map(select, parts)), depth)
    whole = [value for part in parts for value in part]
    finite = [value for value in whole if np.isfinite(value)]
    top = sorted(finite, reverse=True)[:depth]
    events = [(at, value) for at, value in enumerate(finite) if top and value > top[-1]]
    assert merged.values(0).tolist() == top
    assert list(zip(*merged.timeline(0), strict=True)) == events
    np.testing.assert_array_equal(merged.counts(), select(whole).counts())


@pytest.mark.parametrize(
    "options",
    [{}, {"k": 300, "tail_index": "hill"}, {"k": "stable", "tail_index": "gpd"}, {"threshold": 3}],
)
def test_equals_the_fit_in_memory(options):
    summary = summarise(np.split(LOSSES, [1, 1, 40, 9000]))
    question = ft.ES(), [0.99, 0.9999]
    expected = ft.estimate(LOSSES, *question, **options)
    assert_same(ft.estimate(summary, *question, **options), expected)
    assert_same(ft.fit(summary, **options).estimate(*question), expected)


@pytest.mark.parametrize("measure", [ft.Expectile(), ft.ExpectileES()], ids=repr)
@pytest.mark.parametrize("kind", ["losses", "returns", "prices"])
def test_expectiles_need_only_the_tail_and_the_sums(measure, kind):
    x = LOSSES.reshape(-1, 2)
    x = np.exp(x.cumsum(axis=0) / 100) if kind == "prices" else x + np.array([0, 0.5])
    stored = summarise(np.split(x[:7000], [1, 30, 4000]), 2000, kind=kind).to_bytes()
    summary = ft.TailSummary.from_bytes(stored) + summarise([x[7000:]], kind=kind)
    for options in ({"k": 200}, {"k": 200, "tail_index": "hill", "method": "direct"}):
        ours, theirs = (
            ft.estimate(data, measure, [0.99, 0.9999], kind=kind, **options)
            for data in (summary, x)
        )
        assert_same(ours, theirs, rtol=1e-9)


@pytest.mark.may_warn("any")
@given(
    st.lists(st.integers(-5, 9) | st.floats(-1e3, 1e3), min_size=1, max_size=30),
    st.integers(1, 30),
    st.sampled_from([0.5, 0.6, 0.9, 0.999, 1 - 1e-15]),
)
def test_an_expectile_is_right_or_refused(x, capacity, level):
    expected = oracle.quantile(x, 2, 1 - level)
    try:
        found = ft.empirical(summarise([x], capacity), ft.Expectile(), level)
    except ValueError:
        assert expected < sorted(x)[-capacity - 1] + 0.01 * max(map(abs, x)) + 1e-300
    else:
        assert abs(found - expected) <= 1e-12 * max(map(abs, x)) + 1e-307


def test_an_outlier_that_swamps_the_sums_is_not_trusted():
    with pytest.warns(ft.TailWarning) as caught:
        ft.estimate(summarise([LOSSES, [1e13]], 2000), ft.Expectile(), 0.9999, k=1000)
    assert any("losses below the tail" in str(each.message) for each in caught)


@pytest.mark.may_warn("cap", "ties")
def test_the_default_capacity_serves_the_automatic_k_of_a_long_stream():
    batch = np.random.default_rng(1).pareto(3, 1_000_000)
    summary = summarise([batch])
    for _ in range(12):
        summary.merge(summary)
    tail = ft.fit(summary)
    assert tail.n == 4096 * len(batch)
    assert ft.fit(summary, tail_index="hill").k == _core.indices.LARGEST_AUTOMATIC_K


@pytest.mark.parametrize("kind", ["losses", "returns", "prices"])
def test_merges_in_any_grouping_with_missing_values(kind):
    x = np.exp(LOSSES[:3000].cumsum() / 100) if kind == "prices" else LOSSES[:3000].copy()
    x[[0, 1, 499, 500, 501, 502, 1200, 2999]] = np.nan
    batches = np.split(x, [1, 3, 500, 502, 1200, 1201, 1202, 2000])
    parts = [summarise([batch], 400, kind=kind) for batch in batches]
    forwards = functools.reduce(operator.add, parts)
    backwards = functools.reduce(lambda late, early: early + late, parts[::-1])
    options = {"k": 150, "nan_policy": "omit", "kind": kind}
    expected = ft.estimate(x, ft.VaR(), 0.999, **options)
    for summary in (forwards, backwards, summarise(batches, 400, kind=kind)):
        restored = pickle.loads(pickle.dumps(summary))
        assert_same(ft.estimate(restored, ft.VaR(), 0.999, **options), expected)
    with pytest.raises(ValueError, match="missing values"):
        ft.fit(forwards)


def test_many_tiny_batches_stay_within_the_capacity():
    summary = summarise(np.split(LOSSES[:3000], 3000), 50)
    assert summary.n == 3000
    assert len(pickle.dumps(summary)) < 3000
    assert ft.fit(summary, k=50, tail_index="hill").threshold == np.sort(LOSSES[:3000])[-51]


def test_a_panel_keeps_its_names():
    frame = pd.DataFrame(LOSSES.reshape(-1, 2), columns=["fire", "motor"])
    summary = summarise([frame[:10], frame[:0], frame[10:]])
    found = ft.estimate(summary, ft.ES(), 0.999)
    assert_same(found, ft.estimate(frame, ft.ES(), 0.999))
    assert found.columns == summary.columns == ("fire", "motor")
    assert summary.n.tolist() == [10_000, 10_000]
    for batch in (frame[["motor", "fire"]], frame["fire"], LOSSES.reshape(-1, 4)):
        with pytest.raises(ValueError, match="same series in the same order"):
            summary.update(batch)
    assert summary.n.tolist() == [10_000, 10_000]


def test_a_sum_and_a_fit_do_not_follow_later_updates():
    first, second = summarise([LOSSES[:5000]]), summarise([LOSSES[5000:]], 900)
    total, tail = first + second, ft.fit(first)
    first.update(100 * LOSSES)
    assert (total.n, total.capacity, second.n) == (20_000, 900, 15_000)
    assert_same(tail.estimate(ft.VaR(), 0.5), ft.estimate(LOSSES[:5000], ft.VaR(), 0.5))


@pytest.mark.parametrize(
    "ask",
    [
        lambda summary: ft.fit(summary, k=101, tail_index="hill"),
        lambda summary: ft.fit(summary, threshold=1.0),
        lambda summary: ft.fit(summary, tail_index="regression"),
        lambda summary: ft.fit(summary, k=50, tail_index="mvrb"),
        lambda summary: ft.empirical(summary, ft.ES(), 0.9),
        lambda summary: ft.fit(summary, k=50).exceedance_probability(0.1),
        lambda summary: ft.empirical(summary, ft.Expectile(), 0.9),
        lambda summary: ft.empirical(summary, ft.LpQuantile(1.5), 0.9999),
        lambda summary: ft.tail_index_path(summary),
    ],
)
def test_a_question_beyond_the_capacity_raises(ask):
    summary = summarise([LOSSES[:9000]], 100).merge(summarise([LOSSES[9000:]]))
    with pytest.raises(ValueError, match="capacity"):
        ask(summary)


@pytest.mark.parametrize(
    ("act", "error", "message"),
    [
        (lambda: ft.TailSummary(0), ValueError, "capacity must be 1 or more"),
        (lambda: ft.TailSummary(kind="gains"), ValueError, "kind cannot be"),
        (lambda: ft.TailSummary().update(["a"]), TypeError, "text"),
        (lambda: ft.TailSummary().merge(LOSSES), TypeError, "update"),
        (lambda: ft.TailSummary() + ft.TailSummary(kind="returns"), ValueError, "same kind"),
        (lambda: ft.fit(ft.TailSummary().update([])), ValueError, "empty"),
        (lambda: ft.fit(summarise([LOSSES]), kind="returns"), ValueError, 'kind="returns"'),
    ],
)
def test_misuse_names_its_cause(act, error, message):
    with pytest.raises(error, match=message):
        act()


@given(
    st.lists(st.lists(st.sampled_from([*range(-9, 9), np.nan]), max_size=12), min_size=1),
    st.integers(1, 6),
    st.sampled_from(["losses", "returns"]),
)
def test_a_stream_stores_what_one_batch_stores(batches, capacity, kind):
    whole = [value for batch in batches for value in batch]
    streamed = summarise(batches, capacity, kind=kind).to_bytes()
    assert_stores_the_same(streamed, summarise([whole], capacity, kind=kind).to_bytes())


def assert_stores_the_same(ours, theirs):
    ours, theirs = decode(ours), decode(theirs)
    assert ours[:3] == theirs[:3]
    np.testing.assert_allclose(ours.squares, theirs.squares, atol=1e-9)
    np.testing.assert_equal(
        *((c.prices, c.tails and c.tails.__reduce__()[1]) for c in (ours, theirs))
    )


def stored_prices():
    prices = pd.DataFrame({"a": [8.0, 4, 16, 2, 2, 1], ("b", 2): [np.nan, 1, 2, 1, 8, 2]})
    return prices, summarise([prices[:4]], 2, kind="prices")


@pytest.mark.parametrize(
    ("name", "load"), [("v1.summary", ft.TailSummary.from_bytes), ("v1.pickle", pickle.loads)]
)
def test_every_stored_version_opens_and_goes_on(name, load):
    """The files hold `stored_prices()` as each version wrote it. Never write them again."""
    prices, expected = stored_prices()
    summary = load((Path(__file__).parent / "stored" / name).read_bytes())
    assert (summary.capacity, summary.kind, summary.columns) == (2, "prices", expected.columns)
    found = ft.empirical(summary.update(prices[4:]), ft.VaR(), [0.9, 0.7], nan_policy="omit")
    np.testing.assert_allclose(found, np.log([[8, 4], [2, 2]]))
    assert summary.n.tolist() == [5, 4]


def test_a_pickle_names_nothing_private_and_keeps_any_names():
    frame = pd.DataFrame(LOSSES.reshape(-1, 2), columns=pd.to_datetime(["2020", "2021"]))
    stored = pickle.dumps(summarise([frame], 10))
    assert b"fartail._" not in stored
    assert pickle.loads(stored).update(frame).columns == tuple(frame.columns)


def test_an_empty_summary_can_be_stored():
    summary = ft.TailSummary.from_bytes(bytearray(ft.TailSummary(7, kind="returns").to_bytes()))
    assert repr(summary.update([1, 2])) == "<TailSummary of returns: n=2, capacity=7>"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stored: stored[:-9], "cut short or damaged"),
        (lambda stored: stored[:200] + b"x" + stored[201:], "cut short or damaged"),
        (lambda stored: stored[:16] + b"\x02" + stored[17:], "version 2.*Upgrade"),
        (lambda stored: b"", "not a TailSummary"),
        (pickle.dumps, "not a TailSummary"),
    ],
)
def test_spoilt_bytes_are_refused(spoil, message):
    with pytest.raises(ValueError, match=message):
        ft.TailSummary.from_bytes(spoil(summarise([LOSSES], 50).to_bytes()))


def test_the_docstring_examples_run():
    # Doctest looks for a class in the module that it names, where this one is loaded lazily.
    examples = doctest.DocTestFinder().find(ft.TailSummary, module=False, globs={})
    results = [doctest.DocTestRunner().run(example) for example in examples]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_grouped_data_is_no_batch():
    with pytest.raises(TypeError, match="each group in turn"):
        ft.TailSummary().update(pd.DataFrame({"g": [1, 2], "loss": [1.5, 2.5]}).groupby("g"))
