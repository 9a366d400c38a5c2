"""Peaks: their choice against brute force, their rate, and levels against known laws."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fartail as ft
from benches.return_levels.processes import river, slow_river
from fartail._maxima.clusters import isolation

DAYS = pd.date_range("1981-01-01", "2020-12-31")
FLOW = pd.Series(river(np.random.default_rng(0), 41)[: len(DAYS)], DAYS, name="flow")
PERIODS = np.array([2, 10, 100])


def three(found):
    return np.array([found.value, found.low, found.high])


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-3, 3)), min_size=1, max_size=40))
def test_isolation_is_the_time_to_the_nearest_higher_value(rows):
    steps, values = np.array(rows, float).T
    days = steps.cumsum()
    ranked = [(value, -place) for place, value in enumerate(values)]
    expected = [
        min(
            (abs(day - at) for at, other in zip(days, ranked, strict=True) if other > own),
            default=np.inf,
        )
        for day, own in zip(days, ranked, strict=True)
    ]
    assert isolation(days, values) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "separation", ["7D", "1 week", "168h", timedelta(7), pd.Timedelta("7D"), np.timedelta64(7, "D")]
)
def test_a_peak_is_the_highest_reading_within_the_separation(separation):
    maxima = ft.annual_maximum(FLOW, separation=separation)
    expected = FLOW[FLOW.rolling(15, center=True, min_periods=1).max() == FLOW]
    pd.testing.assert_series_equal(maxima.peaks, expected[expected > FLOW.min()], check_freq=False)
    assert maxima.separation == timedelta(7)
    assert "separation of 7 days" in repr(maxima)


def test_a_level_is_the_var_of_the_peaks_at_their_poisson_rate():
    maxima = ft.annual_maximum(FLOW)
    assert maxima.per_year == pytest.approx(len(maxima.peaks) / 40)
    level = 1 + np.log1p(-1 / PERIODS) / maxima.per_year
    var = ft.estimate(maxima.peaks, ft.VaR(), level, on_warning="ignore")
    found = maxima.return_level(PERIODS)
    assert found.value == pytest.approx(var.value)
    assert (found.low < var.low).all()
    assert (found.high > var.high).all()


def test_the_separation_follows_the_memory_of_the_series():
    def usual(process):
        series = (process(np.random.default_rng(seed), 40) for seed in range(9))
        fits = (ft.annual_maximum(each, per_year=365, on_warning="ignore") for each in series)
        return np.median([each.separation.days for each in fits])

    assert usual(lambda rng, years: rng.random(365 * years)) <= 2
    assert usual(slow_river) >= 10


def test_too_short_a_separation_is_warned_of():
    series = slow_river(np.random.default_rng(0), 40)
    found = ft.annual_maximum(series, per_year=365, separation=1, on_warning="ignore")
    assert [each.code for each in found.issues] == ["clustering"]


def test_intervals_cover_the_levels_of_a_known_law():
    """Each of 365/5 independent values lasts for five days."""
    truth = -np.log1p(-((1 - 1 / PERIODS) ** (1 / 73)))
    covered = []
    for seed in range(100):
        series = np.random.default_rng(seed).exponential(size=73 * 30).repeat(5)
        found = ft.annual_maximum(series, per_year=365, on_warning="ignore").return_level(PERIODS)
        covered.append((found.low < truth) & (truth < found.high))
    assert np.mean(covered, axis=0).min() >= 0.9


def test_gaps_and_part_years_are_not_observed():
    kept = FLOW["1981-07-01":].drop(FLOW["1990":"1999"].index)
    absent, missing = ft.annual_maximum(kept), ft.annual_maximum(kept.reindex(DAYS))
    assert absent.observed_years == pytest.approx(29.5, abs=0.01)
    assert three(missing.return_level(10)) == pytest.approx(three(absent.return_level(10)))


def test_hourly_irregular_and_shuffled_records_agree_with_the_daily_one():
    daily = FLOW[:"1995"]
    hourly = daily.resample("h").interpolate()
    # A logger that reads every hour in a flood, and else once a day.
    irregular = hourly[(hourly > 200) | (hourly.index.hour == 0)]
    expected = three(ft.annual_maximum(daily).return_level(10))
    for series in hourly, irregular, daily.sample(frac=1, random_state=0):
        assert three(ft.annual_maximum(series).return_level(10)) == pytest.approx(
            expected, rel=0.01
        )


def test_a_list_of_events_has_their_rate():
    rng = np.random.default_rng(0)
    ratios = []
    for _ in range(20):
        dates = DAYS[rng.random(len(DAYS)) < 6 / 365]
        events = pd.Series(rng.exponential(size=len(dates)), dates)
        maxima = ft.annual_maximum(events, separation="1h", on_warning="ignore")
        ratios.append(maxima.per_year / (len(dates) / 40))
    assert np.mean(ratios) == pytest.approx(1, abs=0.02)


def test_a_season_that_is_never_observed_is_named():
    with pytest.warns(ft.TailWarning, match="no reading in January and December"):
        ft.annual_maximum(FLOW[~DAYS.month.isin([12, 1])])


def test_a_cap_is_warned_of():
    found = ft.annual_maximum(FLOW.clip(upper=550), on_warning="ignore")
    assert "cap" in [each.code for each in found.issues]


def test_a_level_below_every_peak_is_warned_of():
    rain = np.zeros(365 * 40)
    rain[::500] = np.random.default_rng(0).exponential(size=30)
    maxima = ft.annual_maximum(rain, per_year=365, on_warning="ignore")
    assert len(maxima.peaks) == 30
    assert [each.code for each in maxima.return_level(1.5).issues] == ["low-level"]
    assert not maxima.return_level(10).issues


def test_the_two_year_flood_of_a_real_river_is_near_its_median_maximum(data_folder):
    rivers = pd.read_parquet(data_folder / "rivers.parquet")
    medians = rivers.groupby(rivers.index.year).max().median()
    assert ft.annual_maximum(rivers).return_level(2).value == pytest.approx(medians, rel=0.06)


@pytest.mark.parametrize(("step", "is_coarse"), [("W", False), ("MS", True), ("QS", True)])
def test_peaks_of_coarse_rows_are_warned_of(step, is_coarse):
    rows = FLOW.resample(step).max()
    for method, is_warned in [("peaks", is_coarse), ("gev", False)]:
        found = ft.annual_maximum(rows, method=method, on_warning="ignore")
        assert ("coarse-readings" in [each.code for each in found.issues]) == is_warned


@pytest.mark.parametrize("extremes", ["high", "low"])
def test_a_code_for_a_gap_is_warned_of(extremes):
    coded = FLOW.where(DAYS.year % 5 > 0, -999)
    found = ft.annual_maximum(coded, method="gev", extremes=extremes, on_warning="ignore")
    assert any(each.code == "missing-code" and "-999" in each.message for each in found.issues)
