"""Block maxima against scipy, and their intervals against a profile found by brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fartail as ft
from fartail._maxima.gev import from_l_moments

DAYS = pd.date_range("1981-01-01", "2010-12-31")
SERIES = pd.Series(np.random.default_rng(0).exponential(size=len(DAYS)), DAYS)


def sample(shape, size, seed=1):
    return stats.genextreme(-shape, 10, 2).rvs(size, random_state=seed)


def log_likelihood(maxima, location, scale, shape):
    inside = 1 + shape * (maxima - location) / scale
    if scale <= 0 or inside.min() <= 0:
        return -1e10
    return -np.sum(np.log(scale) + (1 + 1 / shape) * np.log(inside) + inside ** (-1 / shape))


@pytest.mark.parametrize("shape", [-0.3, 0, 0.2, 0.8])
def test_the_fit_and_its_law_are_those_of_scipy(shape):
    maxima = sample(shape, 80)
    found = ft.annual_maximum(maxima, per_year=1)
    c, location, scale = stats.genextreme.fit(maxima, -shape, loc=10, scale=2)
    expected = {"location": location, "scale": scale, "gamma": -c}
    assert found.parameters == pytest.approx(expected, abs=2e-4)

    location, scale, gamma = found.parameters.values()
    ours, theirs = found.distribution, stats.genextreme(-gamma, location, scale)
    assert ours.cdf(maxima) == pytest.approx(theirs.cdf(maxima))
    assert ours.support() == pytest.approx(theirs.support())
    assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-4)
    assert ours.std() == pytest.approx(theirs.std() if gamma < 0.5 else np.inf, rel=1e-3)


@pytest.mark.parametrize("shape", [-0.2, 0.3])
def test_l_moments_recover_the_parameters(shape):
    quantiles = stats.genextreme(-shape, 10, 2).ppf((np.arange(20_000) + 0.5) / 20_000)
    assert from_l_moments(quantiles) == pytest.approx([10, np.log(2), shape], abs=0.005)


@pytest.mark.parametrize(("shape", "size"), [(-0.2, 40), (0.1, 20), (0.3, 100)])
@pytest.mark.parametrize("years", [2, 100])
def test_limits_are_where_the_profile_likelihood_has_fallen(shape, size, years):
    maxima = sample(shape, size)
    fitted = ft.annual_maximum(maxima, per_year=1, confidence_level=0.9)
    best = tuple(fitted.parameters.values())
    found = fitted.return_level(years)

    def profile(level):
        def negative(free):
            location, gamma = free
            scale = (level - location) * gamma / ((-np.log1p(-1 / years)) ** -gamma - 1)
            return -log_likelihood(maxima, location, scale, gamma)

        starts = [(min(best[0], level - 0.7), gamma) for gamma in (-0.2, 0.01, 0.4)]
        return -min(optimize.minimize(negative, at, method="Nelder-Mead").fun for at in starts)

    for limit in found.low, found.high:
        deviance = 2 * (log_likelihood(maxima, *best) - profile(limit))
        assert deviance == pytest.approx(stats.chi2.ppf(0.9, 1), rel=0.02)


def test_a_water_year_starts_in_october_and_part_years_are_named():
    with pytest.warns(ft.TailWarning, match="left out: 1980, 1995 and 2010"):
        found = ft.annual_maximum(
            SERIES.drop(SERIES["1996-01":"1996-04"].index), method="gev", year_start=10
        )
    expected = SERIES.groupby(DAYS.year - (DAYS.month < 10)).max().drop([1980, 1995, 2010])
    assert found.peaks.tolist() == expected.tolist()
    assert (found.left_out, found.per_year, found.observed_years) == ((1980, 1995, 2010), 1, 28)


def test_a_year_that_was_read_seldom_is_left_out():
    series = SERIES[(DAYS.year != 1990) | (DAYS.day == 1)]
    assert ft.annual_maximum(series, method="gev", on_warning="ignore").left_out == (1990,)


def test_one_row_a_year_is_taken_for_block_maxima():
    maxima = sample(0.1, 30)
    years = np.arange(1950, 1980)
    # Two of the floods of these water years often share a calendar year.
    floods = pd.to_datetime(
        [f"{year}-12-01" if year % 2 else f"{year + 1}-03-01" for year in years]
    )
    expected = ft.annual_maximum(maxima, per_year=1).return_level(50).value
    frame = pd.DataFrame({"Year": years, "level": maxima})
    for series in pd.Series(maxima, years), pd.Series(maxima, floods), frame:
        found = ft.annual_maximum(series)
        assert (found.method, found.return_level(50).value) == ("gev", expected)


def test_with_a_separation_one_flood_counts_for_one_year():
    series = SERIES.copy()
    series["1990-12-31"], series["1991-01-01"] = 12, 11
    plain = ft.annual_maximum(series, method="gev").peaks
    apart = ft.annual_maximum(series, method="gev", separation="7D").peaks
    assert plain["1990":"1991"].tolist() == [12, 11]
    assert apart["1990":"1991"].tolist() == [12, series["1991-01-08":"1991"].max()]


def test_an_irregular_likelihood_is_warned_of():
    found = ft.annual_maximum(sample(-0.9, 50), per_year=1, on_warning="ignore")
    assert [each.code for each in found.issues] == ["irregular-likelihood"]


def test_a_trend_in_the_location_is_the_most_likely_one():
    years = np.arange(1960, 2020)
    # Negative maxima leave only the trend that adds.
    maxima = sample(0.1, 60) - 10 + 0.05 * (years - 2050)
    found = ft.annual_maximum(maxima, dates=years, trend=True, for_year=2050)

    def negative(free):
        return -log_likelihood(maxima - free[3] * (years - 2050), *free[:3])

    settings = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 5000}
    best = optimize.minimize(negative, [0.1, 2, 0.1, 0.05], method="Nelder-Mead", options=settings)
    assert [*found.parameters.values(), found.trend.value] == pytest.approx(best.x, abs=1e-4)
    steady = ft.annual_maximum(maxima, dates=years, on_warning="ignore").parameters.values()
    deviance = 2 * (-best.fun - log_likelihood(maxima, *steady))
    assert found.trend.p_value == pytest.approx(stats.chi2.sf(deviance, 1), rel=1e-3)

    for slope in found.trend.low, found.trend.high:
        rest = maxima - slope * (years - 2050)
        given = ft.annual_maximum(rest, per_year=1, on_warning="ignore").parameters.values()
        assert 2 * (-best.fun - log_likelihood(rest, *given)) == pytest.approx(3.841, rel=0.03)


def test_a_trend_that_multiplies_moves_the_scale_too():
    years = np.arange(1920, 2020)
    growth = np.exp(0.02 * (years - 2040))
    found = ft.annual_maximum(sample(0.1, 100) * growth, dates=years, trend=True, for_year=2040)
    level, truth = found.return_level(100), stats.genextreme(-0.1, 10, 2).isf(0.01)
    assert level.low < truth < level.high
    assert found.parameters["scale"] == pytest.approx(2, rel=0.25)


def test_numbered_years_keep_their_numbers_whatever_month_they_start_in():
    maxima = pd.Series(np.random.default_rng(0).gumbel(size=40) + np.arange(40), range(1980, 2020))
    calendar, water = (ft.annual_maximum(maxima, trend=True, year_start=each) for each in (1, 10))
    assert water.for_year == calendar.for_year == 2019
