"""`ft.annual`: the rate, the total and the largest claim."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from benches.coverage import years as study

CLAIMS = np.random.default_rng(0).pareto(2.5, 3000) + 1
DATES = np.repeat(np.arange(2011, 2021), 300)


def codes(result):
    return {issue.code for issue in result.issues}


@pytest.mark.parametrize(("rate", "gamma"), [(0.1, 0.4), (3, 0.8), (20, 0.25), (2, 1.5)])
def test_totals_agree_with_a_simulation(rate, gamma):
    rng = np.random.default_rng(1)
    year = ft.annual(rng.random(2000) ** -gamma, per_year=rate, on_warning="ignore")
    totals = study.simulated_totals(year.tail.distribution.isf, rng.poisson(rate, 500_000), rng)
    for period, total in zip((200, 1000), year.total([200, 1000]).value, strict=True):
        expected = len(totals) / period
        assert abs(np.sum(totals > total) - expected) < 3.5 * expected**0.5


def test_a_great_many_light_claims_have_a_normal_total():
    claims = np.random.default_rng(0).exponential(size=5000)
    year = ft.annual(claims, per_year=1e5, tail_index="gpd", on_warning="ignore")
    one = year.tail.distribution
    normal = stats.norm(1e5 * one.mean(), (1e5 * (one.var() + one.mean() ** 2)) ** 0.5)
    total = year.total(200)
    assert total.value == pytest.approx(normal.isf(0.005), rel=5e-4)
    assert 0.9 * total.value < total.low < total.value < total.high < 1.1 * total.value


def test_the_largest_claim_is_that_of_a_poisson_process():
    year = ft.annual(CLAIMS, per_year=30)
    beyond = year.tail.distribution.sf(year.largest(200).value)
    assert -np.expm1(-30 * beyond) == pytest.approx(1 / 200)


def test_any_measure_is_one_of_the_law_of_the_total():
    year = ft.annual(CLAIMS, per_year=30)
    assert year.distribution.mean() == pytest.approx(30 * year.tail.distribution.mean(), rel=2e-3)
    es = year.estimate(ft.ES(), 0.99)
    assert es.value == pytest.approx(year.estimate(ft.Distortion(lambda s: s), 0.99).value, 1e-3)
    assert year.total(100).value < es.value < es.high
    json.dumps(year.to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", study.LAWS)
def test_the_interval_covers(name):
    assert study.coverage(study.LAWS[name], 40) >= 0.85


def test_an_estimated_rate_widens_the_interval():
    known = ft.annual(CLAIMS[::30], per_year=10).total(10)
    estimated = ft.annual(CLAIMS[::30], years=DATES[::30]).total(10)
    assert estimated.value == pytest.approx(known.value)
    assert estimated.low < known.low


def test_exposure_and_index_are_brought_to_their_last_year():
    index = {year: 1.05 ** (year - 2021) for year in range(2011, 2022)}
    exposure = dict.fromkeys(range(2011, 2021), 2.0) | {2021: 3.0}
    paid = CLAIMS * 1.05 ** (DATES - 2021)
    year = ft.annual(paid, years=DATES, exposure=exposure, index=index)
    assert year.per_year == pytest.approx(450)
    assert year.largest(50).value == pytest.approx(
        ft.annual(CLAIMS, per_year=450).largest(50).value
    )
    assert "amount-trend" in codes(ft.annual(paid, years=DATES, on_warning="ignore"))


def test_years_come_from_dates_and_may_be_empty():
    dated = pd.Series(CLAIMS[:200], pd.to_datetime(["2018-03-01", "2021-03-01"]).repeat(100))
    year = ft.annual(dated, on_warning="ignore")
    assert dict(year.counts) == {2018: 100, 2019: 0, 2020: 0, 2021: 100}
    assert (year.per_year, year.frequency) == (50, "negative-binomial")


@pytest.mark.parametrize(
    ("name", "code"), [("norwegian_fire", "count-trend"), ("secura", "incomplete-year")]
)
def test_real_counts_that_mislead(dataset, name, code):
    frame = dataset(name)
    assert code in codes(ft.annual(frame["Loss"], years=frame["Year"], on_warning="ignore"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no dates.*per_year="),
        ({"per_year": 0}, "must be positive"),
        ({"years": DATES[1:]}, "2,?999"),
        ({"years": DATES, "exposure": {2011: 1.0}}, "2012"),
        ({"years": DATES, "index": {2012: 1.0}}, "2011"),
        ({"per_year": 3, "exposure": {2011: 1.0}}, "only one"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        ft.annual(CLAIMS, **options)


def test_gains_cannot_be_claims():
    with pytest.raises(ValueError, match="0 or more"):
        ft.annual(CLAIMS - 2, per_year=3)
