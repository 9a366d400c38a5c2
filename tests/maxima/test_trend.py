"""Peaks with a trend, on series whose trend and levels are known."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fartail as ft

DAYS = pd.date_range("1971-01-01", "2020-12-31")
#: The years from the middle of 2040.
TIME = np.arange(len(DAYS)) / 365.25 + 1971 - 2040.5
PERIODS = np.array([2, 10, 100])
#: Those of 5 + an exponential variable on each day.
LEVELS = 5 - np.log1p(-((1 - 1 / PERIODS) ** (1 / 365.25)))


def steady(seed):
    return pd.Series(5 + np.random.default_rng(seed).exponential(size=len(DAYS)), DAYS)


@pytest.mark.parametrize(
    ("changed", "slope"),
    [
        (lambda series: series + 0.05 * TIME, 0.05),
        (
            lambda series: series * np.exp(0.01 * TIME),
            0.01 * LEVELS[0] * np.exp(0.01 * TIME.mean()),
        ),
        (
            lambda series: series * np.exp(-0.01 * TIME),
            -0.01 * LEVELS[0] / np.exp(0.01 * TIME.mean()),
        ),
    ],
)
def test_the_levels_are_those_of_the_year_asked_for(changed, slope):
    maxima = ft.annual_maximum(changed(steady(0)), trend=True, for_year=2040)
    found = maxima.return_level(PERIODS)
    assert ((found.low < LEVELS) & (found.high > LEVELS)).all()
    assert found.value == pytest.approx(LEVELS, rel=0.1)
    assert maxima.distribution.isf(1 / PERIODS) == pytest.approx(found.value)
    assert maxima.trend.value == pytest.approx(slope, rel=0.15)
    assert maxima.trend.is_significant is True
    assert "is more than chance" in repr(maxima)


def test_a_steady_series_seldom_shows_a_trend():
    fits = (ft.annual_maximum(steady(seed), trend=True, on_warning="ignore") for seed in range(30))
    p_values = np.array([each.trend.p_value for each in fits])
    assert np.mean(p_values < 0.05) <= 0.15
    assert 0.35 < p_values.mean() < 0.65


def test_a_later_year_is_less_sure_and_the_default_is_the_last():
    last, far = (ft.annual_maximum(steady(1), trend=True, for_year=year) for year in (None, 2070))
    widths = [each.return_level(2).high - each.return_level(2).low for each in (last, far)]
    assert (last.for_year, widths[0] < widths[1]) == (2020, True)
    with pytest.warns(ft.TailWarning, match="goes on unchanged"):
        ft.annual_maximum(steady(1), trend=True, for_year=2200)


@pytest.mark.parametrize("method", ["peaks", "gev"])
def test_a_panel_of_low_extremes_has_each_trend_in_its_own_sign(method):
    panel = pd.DataFrame({"falling": -steady(2) - 0.1 * TIME, "rising": -steady(3) + 0.1 * TIME})
    minima = ft.annual_maximum(panel, extremes="low", method=method, trend=True)
    assert minima.trend.value == pytest.approx([-0.1, 0.1], rel=0.3)
    assert repr(pickle.loads(pickle.dumps(minima)).trend) == repr(minima.trend)
    assert "is more than chance" in ft.report(minima)


def test_a_trend_in_the_number_of_events_is_warned_of():
    rng = np.random.default_rng(0)
    events = steady(0)[rng.random(len(DAYS)) < np.linspace(2, 10, len(DAYS)) / 365]
    found = ft.annual_maximum(events, trend=True, on_warning="ignore")
    assert "count-trend" in [each.code for each in found.issues]


def test_a_short_record_is_refused():
    with pytest.raises(ValueError, match="A trend needs 10 years"):
        ft.annual_maximum(steady(0)[:"1978"], trend=True)
