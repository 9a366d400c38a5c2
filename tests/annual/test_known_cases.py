"""Jobs on which a year once gave a wrong number in silence."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fartail as ft

CLAIMS = np.random.default_rng(0).pareto(2.5, 2000) + 1
LAYER = {"retention": 200_000, "limit": 300_000}


def three(found):
    return np.array([found.value, found.low, found.high])


@pytest.fixture(scope="module")
def year():
    return ft.annual(ft.read(Path(__file__).parents[2] / "examples" / "claims.csv"))


def test_an_unlimited_layer_is_the_rate_times_a_claims(year):
    price = year.price(ft.Layer(2e5))
    of_claim = three(year.tail.layer_premium(2e5))
    assert price.value == pytest.approx(year.per_year * of_claim[0], rel=1e-6)
    assert three(price) == pytest.approx(year.per_year * of_claim, rel=0.1)
    assert price.premium == price.value


def test_a_stop_loss_has_a_premium(year):
    price = year.price(ft.Layer(0, None, 1e7, 1e6))
    assert price.premium == price.value
    assert 0 < price.low < price.value < price.high <= 1e6


def test_fewer_reinstatements_lower_a_price_and_its_limits(year):
    free = three(year.price(ft.Layer(**LAYER)))
    limited = three(year.price(ft.Layer(**LAYER, reinstatements=[1.0, 0.5])))
    assert np.all(limited <= free * (1 + 1e-3))
    assert limited == pytest.approx(free, rel=0.02)


@pytest.mark.parametrize("limit", [1e12, 1e300])
def test_an_aggregate_limit_out_of_reach_changes_nothing(year, limit):
    remote = year.price(ft.Layer(**LAYER, aggregate_limit=limit))
    assert three(remote) == pytest.approx(three(year.price(ft.Layer(**LAYER))), rel=1e-6)


@pytest.mark.parametrize("interval", ["auto", "asymptotic", "bootstrap"])
@pytest.mark.parametrize("tail_index", ["auto", "gpd", "hill"])
def test_the_largest_claim_has_the_interval_of_its_var(tail_index, interval):
    year = ft.annual(CLAIMS, per_year=30, tail_index=tail_index, interval=interval, rng=1)
    var = year.tail.estimate(ft.VaR(), 1 + np.log1p(-1 / 200) / 30)
    assert three(year.largest(200)) == pytest.approx(three(var), rel=1e-6)


@pytest.mark.parametrize("interval", ["auto", "bootstrap"])
def test_a_rare_claims_total_has_that_interval_too(interval):
    year = ft.annual(CLAIMS, per_year=0.01, tail_index="gpd", interval=interval, rng=1)
    total = year.total(100_000)
    assert total.interval == interval
    assert three(total) == pytest.approx(three(year.largest(100_000)), rel=0.02)


def test_the_bootstrap_is_not_the_default_interval():
    options = {"per_year": 30, "tail_index": "gpd"}
    usual = ft.annual(CLAIMS, **options).total(200)
    resampled = ft.annual(CLAIMS, **options, interval="bootstrap", rng=1).total(200)
    assert resampled.value == usual.value
    assert resampled.low != pytest.approx(usual.low, rel=1e-3)
    assert resampled.high != pytest.approx(usual.high, rel=1e-3)


def test_a_great_many_claims_have_the_interval_of_their_mean():
    claims = np.random.default_rng(0).gamma(3, size=2000)
    total = ft.annual(claims, per_year=20_000, on_warning="ignore").total(200)
    margin = 1.96 * 20_000 * claims.std() / 2000**0.5
    assert total.high - total.value == pytest.approx(margin, rel=0.35)
    assert total.value - total.low == pytest.approx(margin, rel=0.35)


def test_the_limits_of_a_net_total_hardly_move_with_the_seed(year):
    tower = [ft.Layer(**LAYER, reinstatements=[1.0, 0.5]), ft.Layer(5e5, 1.5e6, reinstatements=[1])]
    found = np.array([three(year.net_of(tower, rng=seed).total(200)) for seed in range(3)])
    assert np.all(np.ptp(found, axis=0) < 0.015 * found.mean(axis=0))


def test_a_year_with_no_claim_is_0():
    year = ft.annual(CLAIMS, per_year=0.05)
    assert three(year.total(10)).tolist() == three(year.largest(10)).tolist() == [0, 0, 0]


@pytest.mark.parametrize("layer", [ft.Layer(5, 50), ft.Layer(5, 50, reinstatements=[1])], ids=str)
def test_a_net_law_has_no_mean_if_a_claim_has_none(layer):
    year = ft.annual(CLAIMS, per_year=5, tail_index=ft.Known(gamma=1.33), on_warning="ignore")
    assert year.net_of(layer).distribution.mean() == np.inf
    assert year.net_of(ft.Layer(5)).distribution.mean() < 25


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_no_unit_is_too_small_or_too_large(unit):
    def figures(unit):
        year = ft.annual(unit * CLAIMS, per_year=30)
        layer = ft.Layer(5 * unit, 10 * unit, reinstatements=[1])
        price = year.price(layer)
        found = [year.total(200), price, year.net_of(layer).total(200)]
        return np.r_[np.ravel([three(each) for each in found]), price.standard_deviation] / unit

    assert figures(unit) == pytest.approx(figures(1.0), rel=2e-3)


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_contributions_follow_their_unit(unit):
    book = np.random.default_rng(0).standard_t(4, (2000, 3))
    found = three(ft.contributions(unit * book, ft.ES(), 0.975)) / unit
    assert found == pytest.approx(three(ft.contributions(book, ft.ES(), 0.975)), rel=1e-4)


def test_a_burning_cost_scales_each_year_before_its_aggregate_terms():
    years = 2010 + np.arange(2000) % 4
    exposure = {2010: 1, 2011: 1, 2012: 2, 2013: 4, 2014: 8}
    layer = ft.Layer(8, 10, aggregate_limit=45)
    year = ft.annual(CLAIMS, years=years, exposure=exposure, on_warning="ignore")
    parts = np.bincount(years - 2010, (CLAIMS - 8).clip(0, 10))
    paid = np.minimum(parts * [8, 8, 4, 2], 45)
    assert year.price(layer).burning_cost == pytest.approx(np.average(paid, weights=[1, 1, 2, 4]))


def test_a_burning_cost_counts_the_weights():
    weights = np.where(CLAIMS > 3, 0.25, 1)
    year = ft.annual(CLAIMS, years=np.arange(2000) % 4, weights=weights, on_warning="ignore")
    expected = 500 * np.average((CLAIMS - 8).clip(0, 10), weights=weights)
    assert year.price(ft.Layer(8, 10)).burning_cost == pytest.approx(expected)


def test_a_known_severity_has_exact_answers():
    year = pickle.loads(pickle.dumps(ft.annual(stats.expon(scale=2), per_year=40)))
    counts = np.arange(1, 200)
    total = year.total(200)
    exceeded = stats.poisson(40).pmf(counts) @ stats.gamma(counts, scale=2).sf(total.value)
    assert exceeded == pytest.approx(1 / 200, rel=1e-3)
    assert total.low == total.value == total.high
    price = year.price(ft.Layer(6))
    assert price.value == pytest.approx(80 * np.exp(-3))
    assert price.burning_cost is None


@pytest.mark.parametrize(
    ("severity", "options", "message"),
    [
        (stats.norm(), {"per_year": 3}, "0 or more"),
        (stats.expon(), {}, "per_year="),
        (stats.expon(), {"per_year": 3, "interval": "bootstrap"}, "nothing else"),
        (stats.lognorm, {"per_year": 3}, "needs its parameters"),
        (stats.lognorm([1, 2]), {"per_year": 3}, "one law"),
        (CLAIMS, {"per_year": 3, "observed": (2010, 2020)}, "no dates"),
    ],
)
def test_what_cannot_be_honoured_is_refused(severity, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ft.annual(severity, **options)


def test_a_net_total_keeps_within_its_aggregate_deductible():
    year = ft.annual(CLAIMS, per_year=100, on_warning="ignore")
    assert np.all(year.net_of(ft.Layer(0, None, 250)).total([1e3, 1e5]).high <= 250)


def test_a_simulated_net_total_goes_on_beyond_its_worst_years():
    year = ft.annual(CLAIMS, per_year=100, on_warning="ignore")
    covered = year.net_of(ft.Layer(5)).total(1e7).value
    assert covered < year.net_of(ft.Layer(5, None, 20)).total(1e7).value < 1.1 * (covered + 20)


def test_a_total_of_capped_claims_has_limits_on_both_sides():
    claims = np.random.default_rng(0).pareto(2.5, 50_000) + 1
    totals = ft.annual(claims, per_year=50).net_of(ft.Layer(8)).total([50, 100, 200])
    error = 50 * np.minimum(claims, 8).std() / 50_000**0.5
    assert np.all(totals.high - totals.value > error)
    assert np.all(totals.value - totals.low > error)


def test_a_light_totals_far_tail_is_its_own():
    with pytest.warns(ft.TailWarning, match="computation itself"):
        total = ft.annual(stats.expon(), per_year=2).total(1e9).value
    counts = np.arange(1, 60)
    assert stats.poisson(2).pmf(counts) @ stats.gamma(counts).sf(total) == pytest.approx(1e-9, 0.1)


@pytest.mark.parametrize("severity", [stats.poisson(3), stats.geom(0.2)], ids=["poisson", "geom"])
def test_a_discrete_severity_has_a_shortfall(severity):
    rng = np.random.default_rng(0)
    counts = rng.poisson(5, 200_000)
    totals = np.bincount(np.arange(200_000).repeat(counts), severity.rvs(counts.sum(), rng))
    found = ft.annual(severity, per_year=5).estimate(ft.ES(), 0.99).value
    assert found == pytest.approx(np.sort(totals)[-2000:].mean(), rel=0.01)


def test_the_published_interval_prices_a_thin_layer_as_its_probability():
    year = ft.annual(CLAIMS, per_year=30, tail_index="hill", interval="asymptotic")
    expected = 30 * 0.01 * three(year.tail.exceedance_probability(6))
    assert three(year.price(ft.Layer(6, 0.01))) == pytest.approx(expected, rel=0.02)


def test_the_largest_claim_keeps_within_the_maximum():
    year = ft.annual(CLAIMS[:200], years=np.arange(200) % 5, maximum=30, on_warning="ignore")
    assert np.all(year.largest([50, 1000]).high <= 30)


def test_a_layer_just_under_the_threshold_has_the_limits_of_one_just_over():
    year = ft.annual(CLAIMS, per_year=0.3)
    under, over = (
        three(year.price(ft.Layer(year.tail.threshold + side, 1, aggregate_limit=1)))
        for side in (-1e-6, 1e-6)
    )
    assert under == pytest.approx(over, rel=2e-3)
