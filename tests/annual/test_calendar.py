"""The time observed, the year priced, and rows that are not independent claims."""

import datetime
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fartail as ft
from fartail._samples import calendar

RNG = np.random.default_rng(0)
CLAIMS = RNG.pareto(2.5, 1000) + 1
YEARS = 2011 + np.arange(1000) % 10


def dated(first, last, per_year, seed=0):
    rng = np.random.default_rng(seed)
    days = pd.date_range(first, last)
    count = round(per_year * len(days) / 365.25)
    return pd.Series(rng.pareto(2.5, count) + 1, days[np.sort(rng.integers(len(days), size=count))])


def quiet(*data, **options):
    return ft.annual(*data, on_warning="ignore", **options)


def said(year):
    return {issue.code: issue.message for issue in year.issues}


@pytest.mark.parametrize(
    ("first", "last", "per_year", "length"),
    [
        ("2023-07-01", "2024-06-30", 800, 1.0),
        ("2021-10-01", "2024-12-31", 200, 3.25),
        ("2024-03-10", "2024-04-20", 50_000, 42 / 366),
        ("2015-01-01", "2024-12-31", 4, 10),
    ],
)
def test_the_rate_is_over_the_time_observed(first, last, per_year, length):
    year = quiet(dated(first, last, per_year))
    assert year.observed_years == pytest.approx(length, rel=0.003)
    assert (year.per_year, year.frequency) == (pytest.approx(per_year, rel=0.005), "poisson")
    for output in (year, year.largest(10), year.price(ft.Layer(2, 3))):
        assert f"from {first} to {last}" in repr(output)


def test_any_period_is_measured_to_within_a_few_claims():
    rng = np.random.default_rng(1)
    for _ in range(300):
        first = np.datetime64("2010-01-01") + rng.integers(365)
        length, daily = int(rng.integers(200, 3000)), 10 ** rng.uniform(-1, 1)
        days = first + rng.integers(length, size=round(daily * length))
        start, end = calendar.event_period(days)
        assert start <= days.min()
        assert end >= days.max()
        assert abs((end - start).astype(int) + 1 - length) < 20 / min(daily, 1)


def test_sparse_and_seasonal_records_count_in_full():
    rng = np.random.default_rng(2)
    whole = np.datetime64("1990-01-01"), np.datetime64("2019-12-31")
    sparse = [whole[0] + rng.integers(10_957, size=300) for _ in range(200)]
    assert sum(calendar.event_period(days) != whole for days in sparse) <= 2
    storms = calendar.new_year(rng.integers(1990, 2020, 2000)) + rng.integers(150, 330, 2000)
    assert calendar.event_period(storms) == whole


def test_dates_that_stand_for_months_cover_them():
    claims = dated("2020-03-01", "2023-08-31", 2000)
    year = quiet(claims.to_numpy(), years=claims.index.to_period("M"))
    assert year.observed_years == pytest.approx(3.5, abs=0.01)


@pytest.mark.parametrize(
    ("observed", "length"),
    [
        (("2014-10-01", "2024-12-31"), 10 + 92 / 365),
        ((datetime.date(2014, 10, 1), pd.Timestamp("2025-01-31")), 10 + 123 / 365),
        (("2014-10", 2024), 10 + 92 / 365),
        ((2014, 2024), 11),
    ],
)
def test_observed_takes_days_months_and_years(observed, length):
    year = quiet(CLAIMS, years=YEARS + 4, observed=observed)
    assert (year.observed_years, year.per_year) == pytest.approx((length, 1000 / length))


def test_claims_outside_the_period_are_never_counted_in_silence():
    claims = dated("2020-01-01", "2023-12-31", 100)
    with pytest.raises(ValueError, match="row 0 has 2020-01"):
        ft.annual(claims, observed=("2020-07-01", "2023-12-31"))
    year = quiet(claims, observed=(2021, 2023))
    assert (year.observed_years, "outside-observed" in said(year)) == (4, True)


def test_empty_years_are_named_and_can_be_left_out():
    years = np.where(YEARS > 2015, YEARS + 3, YEARS)
    assert "2016, 2017 and 2018" in said(quiet(CLAIMS, years=years))["empty-years"]
    gaps = dict.fromkeys(range(2016, 2019), 0)
    for exposure in (gaps, dict.fromkeys(range(2011, 2024), 5) | gaps):
        year = ft.annual(CLAIMS, years=years, exposure=exposure)
        assert (year.per_year, year.frequency, year.observed_years) == (100, "poisson", 10)
    assert "empty-years" not in said(quiet(CLAIMS[:60], years=RNG.integers(1960, 2020, 60)))


def test_empty_months_are_named_unless_they_are_a_season():
    claims = dated("2015-01-01", "2020-12-31", 300)
    unrecorded = claims.drop(claims["2017-03":"2017-10"].index)
    assert "between 2017-02" in said(quiet(unrecorded))["empty-months"]
    assert not said(quiet(unrecorded, exposure={2017: 0}))
    assert "empty-months" not in said(quiet(claims[claims.index.month.isin([6, 7, 8])]))


def test_a_year_left_out_takes_its_claims_with_it():
    exposure = dict.fromkeys(range(2011, 2020), 1) | {2020: 0}
    year = quiet(np.where(YEARS == 2020, 1e6, CLAIMS), years=YEARS, exposure=exposure)
    without = quiet(CLAIMS[YEARS < 2020], years=YEARS[YEARS < 2020])
    assert (year.for_year, year.largest(50).value) == (2019, without.largest(50).value)


@pytest.mark.parametrize("stray", [9999, 1900])
def test_a_stray_date_is_named(stray):
    year = quiet(CLAIMS, years=np.where(np.arange(1000) == 7, stray, YEARS))
    assert f"row 7 has {stray}" in said(year)["stray-date"]
    assert year.per_year == pytest.approx(99.9)
    with pytest.raises(ValueError, match=str(stray)):
        ft.annual(CLAIMS, years=np.where(np.arange(1000) % 7, YEARS, stray))


@pytest.mark.parametrize("step", ["D", "7D"])
def test_days_of_nan_are_not_observed(step):
    days = pd.date_range("2000-01-01", "2009-12-31", freq=step)
    series = pd.Series(np.random.default_rng(0).pareto(3, len(days)), days)
    series["2000-01":"2000-02"] = series["2003-05":"2005-08"] = np.nan
    year = quiet(series, nan_policy="omit")
    assert year.per_year == pytest.approx(365.25 / pd.Timedelta(days[1] - days[0]).days, rel=0.003)
    assert (year.frequency, 2004 in year.counts) == ("poisson", False)


@pytest.mark.parametrize("convert", [lambda dates: dates, pl.from_pandas, pa.array, list])
def test_a_date_has_its_local_year(convert):
    days = np.r_[0, np.sort(RNG.integers(1826, size=999))]
    dates = pd.Series(pd.Timestamp("2015-01-01") + pd.to_timedelta(days, "D"))
    year = quiet(CLAIMS, years=convert(dates.dt.tz_localize("Europe/Berlin")))
    assert dict(year.counts) == dates.dt.year.value_counts().to_dict()


def test_a_series_is_observed_where_it_has_readings():
    hours = np.arange("2000-10-01", "2003-10-01", dtype="datetime64[h]")
    is_kept = (hours < np.datetime64("2001-03-01")) | (hours >= np.datetime64("2001-05-13"))
    is_known = hours[is_kept] < np.datetime64("2003-07-20")
    years, shares = calendar.series_shares(hours[is_kept], is_known, first_month=10)
    assert (years.tolist(), shares) == ([2000, 2001, 2002], pytest.approx([0.8, 1, 0.8]))


def test_a_part_year_is_not_priced_in_silence():
    is_kept = (YEARS < 2020) | (np.arange(1000) < 250)
    data = {"claims": CLAIMS[is_kept], "years": YEARS[is_kept]}
    assert "observed=" in said(quiet(**data))["incomplete-year"]
    exposure = dict.fromkeys(range(2011, 2020), 1.0) | {2020: 0.25}
    assert "for_year=" in said(quiet(**data, exposure=exposure))["part-year-priced"]
    year = ft.annual(**data, exposure=exposure, for_year=2019)
    assert (year.for_year, year.per_year) == (2019, 100)
    assert "priced is 2019" in repr(year.largest(10))


def test_a_part_year_in_the_exposure_counts_once():
    exposure = dict.fromkeys(range(2018, 2023), 1.0) | {2021: 0.25}
    year = quiet(dated("2018-01-01", "2021-03-31", 400), exposure=exposure)
    assert year.per_year == pytest.approx(400, rel=0.01)
    assert "part-year-exposure" in said(year)


def test_the_year_priced_sets_the_money_and_the_rate():
    table = {year: 1.1 ** (year - 2011) for year in range(2011, 2026)}
    early, late = (
        quiet(CLAIMS, years=YEARS, index=table, exposure=table, for_year=year)
        for year in (2015, None)
    )
    assert late.for_year == 2025
    assert late.per_year / early.per_year == pytest.approx(1.1**10)
    assert late.tail.threshold / early.tail.threshold == pytest.approx(1.1**10)


def test_indexed_claims_above_one_threshold_need_it_named():
    index = {year: 1.04 ** (year - 2011) for year in range(2011, 2021)}
    assert "reported_above=" in said(quiet(CLAIMS, years=YEARS, index=index))["common-threshold"]
    for claims, options in (
        (CLAIMS, {"reported_above": 1}),
        (CLAIMS * 1.04 ** (YEARS - 2011), {}),
        (np.random.default_rng(0).lognormal(size=1000), {}),
    ):
        assert "common-threshold" not in said(quiet(claims, years=YEARS, index=index, **options))


@pytest.mark.parametrize("code", ["amount-trend", "count-trend"])
def test_a_trend_has_its_size_and_is_quiet_if_small(code):
    def warnings(growth):
        rng = np.random.default_rng(0)
        slopes = np.arange(10) - 4.5
        time = slopes.repeat((20_000 * (1 + growth * slopes * (code == "count-trend"))).astype(int))
        amounts = rng.lognormal(size=len(time)) * (1 + growth * (code == "amount-trend")) ** time
        return said(quiet(amounts, years=time + 2015.5))

    size, low, high = map(float, re.findall(r"([+-][\d.]+)%", warnings(0.04)[code])[:3])
    assert 3.5 < low < size < high < 4.5
    assert code not in warnings(0.005)


def test_only_dated_rows_cluster_in_time():
    rng = np.random.default_rng(0)
    flows = np.exp(np.convolve(rng.normal(size=3029), np.ones(30) / 5, "valid"))
    river = said(quiet(pd.Series(flows, pd.date_range("2000", periods=3000, freq="7D"))))
    assert "ft.annual_maximum" in river["clustered-series"]
    assert "prices-as-losses" not in river
    runs = CLAIMS[:250].repeat(4) * rng.uniform(1, 1.5, 1000)
    assert "clustering" in said(ft.fit(runs, on_warning="ignore"))
    year = quiet(runs, years=np.sort(YEARS))
    assert "clustering" not in said(year.tail) | said(year.largest(10))


@pytest.mark.parametrize("first", ["1920-01-01", "1920-10-01"])
def test_annual_maxima_are_not_claims(first):
    starts = pd.date_range(first, periods=80, freq="12MS")
    peaks = pd.Series(CLAIMS[:80], starts + pd.to_timedelta(RNG.integers(365, size=80), "D"))
    assert "return-levels" in said(quiet(peaks))["one-row-a-year"]


def test_an_event_table_is_taken_as_given():
    rates = np.random.default_rng(0).random(1000) / 500
    year = ft.annual(pl.DataFrame({"loss": CLAIMS, "rate": rates}), rates="rate")
    assert (year.tail, year.per_year) == (None, pytest.approx(rates.sum()))
    order = np.argsort(-CLAIMS)
    exceeded = -np.expm1(-np.cumsum(rates[order]))
    for period in (10, 500, 10_000):
        found = year.largest(period)
        assert found.low == found.high == CLAIMS[order][np.searchsorted(exceeded, 1 / period)]
    assert year.price(ft.Layer(3, 5)).value == pytest.approx(rates @ (CLAIMS - 3).clip(0, 5))
    assert year.distribution.std() == pytest.approx((rates @ CLAIMS**2) ** 0.5)


def test_a_year_loss_table_may_have_a_million_years():
    rng = np.random.default_rng(0)
    years = rng.integers(1, 10**6 + 1, 50_000)
    year = ft.annual(rng.pareto(2, 50_000), years=years, observed=(1, 10**6))
    assert (year.per_year, year.observed_years, len(year.counts)) == (0.05, 1e6, 10**6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": YEARS, "observed": (0, 10**9)}, "up to 2,000,000"),
        ({"years": YEARS, "observed": (2020, 2011)}, "Swap"),
        ({"years": YEARS, "observed": ("2011", "soon")}, "not a date"),
        ({"years": YEARS, "observed": 2020}, "first and the last"),
        ({"years": YEARS * 10**6}, "0 to 2,000,000"),
        ({"years": YEARS * 100 + 1}, "coded date"),
        ({"years": np.where(np.arange(1000) == 3, np.nan, YEARS)}, "row 3 has none"),
        ({"years": np.full(1000, np.datetime64("2024-02-28"))}, "same date"),
        ({"years": YEARS, "for_year": 2021}, "there are none"),
        ({"years": YEARS, "index": dict.fromkeys(YEARS, 1), "for_year": 2030}, "2011 to 2020"),
        ({"years": YEARS, "exposure": dict.fromkeys(YEARS, 0)}, "No claim is in a year"),
        ({"years": YEARS, "index": dict.fromkeys(YEARS, 0)}, "must be positive"),
        ({"rates": -CLAIMS}, "rates= must be finite and 0 or more"),
        ({"rates": CLAIMS, "per_year": 3}, "Leave out per_year="),
        ({"rates": CLAIMS, "tail_index": "hill"}, "Leave out tail_index="),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ft.annual(CLAIMS, **options)


@pytest.mark.parametrize(
    "observed",
    [
        (pd.Period("2011"), pd.Period("2020")),
        (pd.Period("2011Q1"), pd.Period("2020Q4")),
        (pd.Period("2011-01"), pd.Period("2020-12")),
        (np.datetime64("2011"), np.datetime64("2020")),
        (np.datetime64("2011-01"), np.datetime64("2020-12")),
    ],
)
def test_a_period_is_observed_in_full(observed):
    assert quiet(CLAIMS, years=YEARS, observed=observed).per_year == pytest.approx(100)


@pytest.mark.parametrize("per_year", [5, 200, 1000])
@pytest.mark.parametrize("is_by_year", [False, True])
def test_a_claim_with_no_amount_takes_no_time_away(per_year, is_by_year):
    claims = dated("1983-01-01" if per_year < 10 else "2015-01-01", "2022-12-31", per_year)
    options = {"years": claims.index.year} if is_by_year else {}
    length = quiet(claims, **options).observed_years
    claims.iloc[::4] = np.nan
    year = quiet(claims, nan_policy="omit", **options)
    assert (year.observed_years, year.per_year) == pytest.approx((length, claims.count() / length))


def test_a_busy_year_with_no_amount_was_not_observed():
    claims = dated("2015-01-01", "2022-12-31", 200)
    claims["2018":"2018"] = np.nan
    assert quiet(claims, nan_policy="omit").per_year == pytest.approx(claims.count() / 7)


@pytest.mark.parametrize("stray", ["2032-01-01", "2024-06-01", "2012-05-05"])
def test_a_lone_claim_beyond_empty_years_is_stray(stray):
    claims = dated("2015-01-01", "2022-12-31", 200)
    claims[pd.Timestamp(stray)] = 2.0
    year = quiet(claims.sort_index())
    assert stray in said(year)["stray-date"]
    assert year.per_year == pytest.approx(200)
