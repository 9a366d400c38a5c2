import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fartail import _core

AWKWARD = st.sampled_from([0.0, -0.0, 1.0, 2.0, -1.0, 1e30, np.nan, np.inf, -np.inf])
VALUES = st.lists(AWKWARD | st.floats(-10, 10), min_size=1, max_size=120)


def samples(values, starts, stops):
    windows = (np.asarray(starts, dtype=np.int64), np.asarray(stops, dtype=np.int64))
    return _core.Samples(np.array([values], dtype=float), False, windows)


def slide(values, starts, stops, depth, threads=1, **sharing):
    return _core.rolling.slide(samples(values, starts, stops), depth, threads, **sharing)


def assert_tails(values, starts, stops, depth, **sharing):
    tails, firsts = slide(values, starts, stops, depth, **sharing)
    counts = tails.counts()
    rows = np.searchsorted(firsts, np.arange(len(starts)), side="right") - 1
    for row, start, stop in zip(rows.tolist(), starts, stops, strict=True):
        finite = [value for value in values[start:stop] if math.isfinite(value)]
        assert tails.values(row).tolist() == sorted(finite, reverse=True)[:depth]
        n, positives, missing, infinite, total = counts[:5, row]
        assert n == len(finite) == stop - start - missing - infinite
        assert missing == sum(map(math.isnan, values[start:stop]))
        if not sharing.get("ignore_positives"):
            assert positives == sum(value > 0 for value in finite)
        if not sharing:
            assert abs(total - math.fsum(finite)) <= 1e-13 * math.fsum(map(abs, finite))


@pytest.mark.parametrize(
    "sharing", [{}, {"share": True}, {"share": True, "ignore_positives": True}]
)
@given(VALUES, st.integers(1, 60), st.integers(1, 4), st.integers(0, 12), st.booleans())
def test_sliding_tails_are_those_of_each_window(sharing, values, window, step, depth, expanding):
    stops = range(min(window, len(values)), len(values) + 1, step)
    starts = [0 if expanding else max(stop - window, 0) for stop in stops]
    assert_tails(values, starts, stops, depth, **sharing)


@pytest.mark.parametrize("rule", [{}, {"k": 3}, {"threshold": 1.0}, {"threshold": -20.0}])
@given(VALUES, st.integers(1, 60), st.integers(0, 8))
def test_shared_tails_give_each_window_its_own_fit(rule, values, window, least_depth):
    plan = _core.indices.Plan("hill", omit_missing=True, **rule)
    stops = np.arange(min(window, len(values)), len(values) + 1)
    starts = np.maximum(stops - window, 0)
    sharing = {"share": True, "ignore_positives": True, "least_depth": least_depth}
    tails, firsts = slide(values, starts, stops, plan, **sharing)
    shared = plan.fit(tails, 1).repeat(np.diff(firsts, append=len(stops)), axis=1)
    alone = plan.fit(plan.select(samples(values, starts, stops), 1), 1)
    # Only the number of positive values, the third field, may differ.
    np.testing.assert_array_equal(np.delete(shared, 2, 0), np.delete(alone, 2, 0))
    assert tails.holds(least_depth)


@given(VALUES, st.data())
def test_windows_may_come_in_any_order(values, data):
    ends = st.integers(0, len(values))
    spans = data.draw(st.lists(st.tuples(ends, ends).map(sorted), min_size=1, max_size=20))
    assert_tails(values, *zip(*spans, strict=True), 3)


@pytest.mark.parametrize("shape", ["random", "rising", "falling", "periodic", "tied", "gaps"])
def test_long_series_that_exhaust_the_spare_values(shape):
    noise = np.random.default_rng(0).standard_t(3, 4600)
    values = {
        "random": noise,
        "rising": np.sort(noise),
        "falling": -np.sort(noise),
        "periodic": np.sin(np.arange(4600) / 90),
        "tied": noise.round(),
        "gaps": np.where(np.arange(4600) % 700 < 250, np.nan, noise),
    }[shape].tolist()
    assert_tails(values, range(4401), range(200, 4601), 10, share=True, ignore_positives=True)


def test_few_tails_are_distinct_at_any_thread_count():
    values = np.random.default_rng(1).standard_t(3, 30_000)
    stops = np.arange(1000, 30_001)
    one, four = (
        slide(values, stops - 1000, stops, 10, threads, share=True, ignore_positives=True)[1]
        for threads in (1, 4)
    )
    np.testing.assert_array_equal(one, four)
    assert len(one) / len(stops) == pytest.approx(2 * 10 / 1000, rel=0.2)


@pytest.mark.parametrize("sharing", [{}, {"share": True, "ignore_positives": True}])
@given(
    st.lists(st.tuples(st.integers(-2, 2), st.integers(1, 40)), min_size=1, max_size=6),
    st.integers(1, 30),
    st.integers(1, 8),
)
def test_runs_that_rise_and_fall_shift_the_tail(sharing, runs, window, depth):
    values = np.repeat(*zip(*runs, strict=True)).cumsum().astype(float).tolist()
    stops = range(min(window, len(values)), len(values) + 1)
    assert_tails(values, [max(stop - window, 0) for stop in stops], stops, depth, **sharing)
