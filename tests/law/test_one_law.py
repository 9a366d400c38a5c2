"""Every answer of a fit is a functional of its distribution."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import fartail as ft
from benches.coverage import laws

NAMES = ["auto", "regression", "hill", "gpd", "moment"]
SHIFTED = np.random.default_rng(0).standard_t(3, 5000) + 100
CLAIMS = Path(__file__).parents[2] / "examples" / "claims.csv"


def atoms(law, n, within=1.0):
    """The top `within` of a law as losses, their probabilities and how often each is exceeded."""
    edges = np.union1d(np.arange(1, n) / n, within * np.exp(-np.arange(0, 150, 0.05)))
    edges = edges[edges <= within]
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(edges)[:, None] / 2
    chances = (edges[:-1, None] + half * (1 + nodes)).ravel()
    return law.isf(chances), (half * weights).ravel(), chances


def balance(losses, weights, level, p):
    def miss(u):
        return weights * np.where(losses > u, level, level - 1) @ abs(losses - u) ** (p - 1)

    return optimize.brentq(miss, losses.min(), 1e9, xtol=1e-12)


@pytest.mark.may_warn("any")
@settings(max_examples=25)
@given(
    st.integers(0, 2**32),
    st.sampled_from([laws.gpd(0.25), laws.pareto(0.2), laws.EXPONENTIAL]),
    st.sampled_from(NAMES),
    st.sampled_from([0.9, 0.45, 0.1, 0.01, 1e-5]),
    st.booleans(),
)
def test_answers_are_plain_integrals_of_the_quantiles(seed, population, name, chance, is_capped):
    n = 600
    x = population.sample((n,), np.random.default_rng(seed))
    flags = x >= np.quantile(x, 0.99)
    is_capped = is_capped and name in ("auto", "hill")
    data = {"data": np.minimum(x, x[flags].min()), "censored": flags} if is_capped else {"data": x}
    tail = ft.fit(**data, tail_index=name)
    law, level = tail.distribution, 1 - chance
    losses, weights, chances = atoms(law, n, chance)
    weights, shares = weights / chance, chances / chance
    mean, var = weights @ losses, law.isf(chance)
    expected = {
        ft.VaR(): var,
        ft.ES(): mean,
        ft.StopLoss(): chance * (mean - var),
        ft.distortions.Gini(0.5): weights * (1.5 - shares) @ losses,
        ft.distortions.ProportionalHazard(0.9): weights * 0.9 * shares**-0.1 @ losses,
        ft.TailLpMedian(1.5): balance(losses, weights, 0.5, 1.5),
    }
    if tail.tail_index.value < 0.4:
        expected[ft.TailVariance()] = weights @ (losses - mean) ** 2
        expected[ft.TailMoment(1.5)] = weights @ losses**1.5
    whole, masses, rarity = atoms(law, n)
    if name != "hill":
        expected[ft.Expectile()] = balance(whole, masses, level, 2)
        expected[ft.LpQuantile(1.6)] = balance(whole, masses, level, 1.6)
    if name == "auto" and chance < 0.5:
        draws = np.log(0.5) / np.log1p(-chance)
        expected[ft.Extremile()] = masses * draws * (1 - rarity) ** (draws - 1) @ whole
    for measure, value in expected.items():
        assert tail.estimate(measure, level).value == pytest.approx(value, rel=1e-4), measure
    assert law.mean() == pytest.approx(masses @ whole, rel=1e-6)
    assert law.limited_mean(var) == pytest.approx(masses @ np.minimum(whole, var), rel=1e-5)
    premium = masses @ np.clip(whole - var, 0, 2)
    assert tail.layer_premium(var, 2).value == pytest.approx(premium, rel=1e-3)
    assert tail.exceedance_probability(var).value == law.sf(var)


@pytest.mark.may_warn("far-extrapolation", "low-level")
@pytest.mark.parametrize("level", [0.3, 0.8, 0.999])
@pytest.mark.parametrize("name", ["auto", "gpd"])
def test_the_expectile_shortfall_is_the_mean_of_the_expectiles(name, level):
    tail = ft.fit(SHIFTED - 100, tail_index=name)
    nodes, weights = np.polynomial.legendre.leggauss(80)
    shares = ((1 + nodes) / 2) ** 3
    expectiles = tail.estimate(ft.Expectile(), 1 - (1 - level) * shares).value
    mean = weights * 1.5 * shares ** (2 / 3) @ expectiles
    assert tail.estimate(ft.ExpectileES(), level).value == pytest.approx(mean, rel=1e-4)


def test_a_shift_does_not_split_the_measures():
    tail = ft.fit(SHIFTED, tail_index="gpd", k=300)
    es, same = (tail.estimate(each, 0.999) for each in (ft.ES(), ft.Distortion(lambda s: s)))
    assert es.value == pytest.approx(117.6, abs=0.05)
    assert same.value == pytest.approx(es.value, rel=1e-9)
    assert (same.low, same.high) == pytest.approx((es.low, es.high), rel=1e-4)
    assert 107 < tail.estimate(ft.Expectile(), 0.999).value < 111


def test_a_published_estimate_far_from_the_law_says_so():
    with pytest.warns(ft.TailWarning, match="fitted law's own value"):
        found = ft.fit(SHIFTED, tail_index="hill", k=300).estimate(ft.Expectile(), [0.5, 0.999])
    assert found.value[0] == found.value[0].clip(max=found.value[1])
    assert found.extrapolated.all()  # the first is capped, so it is not the sample's


@pytest.mark.parametrize("name", NAMES)
def test_nothing_jumps_at_the_threshold(danish, name):
    tail = ft.fit(danish, tail_index=name)
    edge = tail.k / tail.n
    below, above = tail.estimate(ft.ES(), [1 - edge - 1e-7, 1 - edge + 1e-7]).value
    assert below == pytest.approx(above, rel=1e-5)
    assert (
        np.diff(tail.estimate(ft.StopLoss(), np.linspace(0.5, 0.999, 300)).value) <= 1e-12
    ).all()


def test_an_expectile_inside_the_sample_is_near_the_samples():
    claims = ft.read(CLAIMS).values
    assert ft.empirical(claims, ft.Expectile(), 0.9) == pytest.approx(57_233, abs=1)
    found = ft.estimate(claims, ft.Expectile(), 0.9, tail_index="gpd")
    assert found.value == pytest.approx(57_233, rel=0.03)


@pytest.mark.parametrize(("threshold", "shape", "scale"), [(10, 0.497, 6.98), (20, 0.684, 9.63)])
def test_mcneils_danish_fits(danish, threshold, shape, scale):
    tail = ft.fit(danish, tail_index="gpd", threshold=threshold)
    assert tail.threshold == threshold
    assert tail.tail_index.value == pytest.approx(shape, abs=5e-4)
    assert tail.tail_index.scale == pytest.approx(scale, abs=0.01)


@pytest.mark.may_warn("low-level")
@pytest.mark.parametrize("name", NAMES)
def test_a_threshold_may_lie_below_every_loss(name):
    tail = ft.fit(2 + np.random.default_rng(0).pareto(3, 300), threshold=2, tail_index=name)
    assert (tail.k, tail.threshold) == (300, 2)
    found = tail.estimate(ft.ES(), [0.1, 0.99])
    assert (found.low > 2).all()
    assert tail.diagnose().checks


@pytest.mark.may_warn("far-extrapolation", "infinite", "low-level", "may-be-infinite")
@pytest.mark.parametrize("name", NAMES)
def test_no_interval_reaches_below_what_is_possible(name):
    tail = ft.fit(np.random.default_rng(3).pareto(1.6, (60, 50)) + 1, tail_index=name, errors="nan")
    levels = [0.05, 0.5, 0.9, 0.999]
    for measure, least in [(ft.ES(), 1), (ft.StopLoss(), 0), (ft.TailVariance(), 0)]:
        assert not (tail.estimate(measure, levels[:2]).low < least).any()
    assert not (tail.estimate(ft.Expectile(), levels).low < 0).any()
    assert not (tail.layer_premium([0, 2, 50], 5).low < 0).any()


@pytest.mark.parametrize("name", NAMES)
def test_it_stands_in_for_a_scipy_distribution(name):
    law = ft.fit(np.random.default_rng(1).pareto(5, 4000) + 1, tail_index=name).distribution
    draws = law.rvs(100_000, random_state=1)
    assert stats.kstest(draws, law.cdf).statistic < 0.006
    assert np.array_equal(draws, law.rvs(100_000, random_state=np.random.default_rng(1)))
    assert (draws.mean(), draws.std()) == pytest.approx((law.mean(), law.std()), rel=0.1)
    assert stats.probplot(draws[:2000], dist=law)[1][2] > 0.9
    assert law.cdf([-np.inf, np.inf]).tolist() == [0, 1]
    assert law.limited_mean([0.5, np.inf]) == pytest.approx([0.5, law.mean()])
    assert np.isnan(law.ppf([-0.1, 1.1, np.nan])).all()
    assert law.support()[0] > 1


@pytest.mark.parametrize("name", NAMES)
def test_each_row_of_uncertain_draws_has_its_own_tail(name):
    law = ft.fit(np.random.default_rng(1).pareto(3, (300, 2)) + 1, tail_index=name).distribution
    sure, unsure = (law.rvs((200, 5000), 1, uncertainty=each) for each in (False, True))
    assert unsure.shape == (200, 5000, 2)
    spreads = [np.log(np.quantile(each, 0.998, axis=1)).std(axis=0) for each in (sure, unsure)]
    assert (spreads[1] > 1.3 * spreads[0]).all()
