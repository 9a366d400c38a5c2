"""Measures of scipy's laws, and scipy's methods on ours, against formulas and brute force."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import fartail as ft

CONTINUOUS = {
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1.0),
    "GPD": stats.genpareto(0.3),
    "gamma": stats.gamma(0.5),
    "normal": stats.norm(),
    "gains": stats.norm(-10, 2),
    "Student": stats.t(4),
    "uniform": stats.uniform(-1, 3),
    "beta": stats.beta(2, 3),
}
DISCRETE = {
    "Poisson": stats.poisson(4),
    "binomial": stats.binom(10, 0.3),
    "geometric": stats.geom(0.2),
    "Skellam": stats.skellam(3, 5),
    "Bernoulli": stats.bernoulli(0.05),
}
RTOL = 1e-4


def integral(function, lowest, highest):
    return integrate.quad(function, lowest, highest, epsabs=0, epsrel=1e-9, limit=200)[0]


def partial_moment(law, point, order, side=1):
    """E(X − point)₊^order, or with a side of −1 E(point − X)₊^order."""
    if hasattr(law, "pmf"):
        atoms = np.arange(-100, 400)
        return law.pmf(atoms) @ np.maximum(side * (atoms - point), 0) ** order
    end, beyond = (law.support()[1], law.sf) if side > 0 else (law.support()[0], law.cdf)
    return integral(
        lambda d: order * d ** (order - 1) * beyond(point + side * d), 0, abs(end - point)
    )


@pytest.mark.parametrize("p", [0.7, 1e-3])
@pytest.mark.parametrize("name", [*CONTINUOUS, *DISCRETE])
def test_the_measures_beyond_a_quantile(name, p):
    law = (CONTINUOUS | DISCRETE)[name]
    var = law.isf(p)
    first, second = (partial_moment(law, var, order) / p for order in (1, 2))
    expected = [
        (ft.VaR(), var),
        (ft.ES(), var + first),
        (ft.StopLoss(), p * first),
        (ft.TailMoment(2), var**2 + 2 * var * first + second),
        (ft.TailVariance(), second - first**2),
    ]
    for measure, value in expected:
        assert measure.value(law, p) == pytest.approx(value, rel=RTOL, abs=1e-12), measure


@pytest.mark.parametrize("p", [0.7, 0.01])
@pytest.mark.parametrize("name", [*CONTINUOUS, *DISCRETE])
def test_an_expectile_balances_gains_and_losses(name, p):
    law = (CONTINUOUS | DISCRETE)[name]
    found = float(ft.Expectile().value(law, p))
    above = partial_moment(law, found, 1)
    assert (1 - p) * above == pytest.approx(p * (above + found - law.mean()), rel=RTOL)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_an_extremile_and_a_distortion_weigh_the_quantiles(name):
    law, p = CONTINUOUS[name], 0.05
    draws = np.log(0.5) / np.log1p(-p)
    extremile = integral(lambda s: law.isf(s) * draws * (1 - s) ** (draws - 1), 0, 1)
    assert ft.Extremile().value(law, p) == pytest.approx(extremile, rel=RTOL)
    distorted = integral(lambda s: law.isf(p * s) * 0.8 * s**-0.2, 0, 1)
    found = ft.distortions.ProportionalHazard(0.8).value(law, p)
    assert found == pytest.approx(distorted, rel=RTOL)


@pytest.mark.parametrize("name", ["exponential", "Student", "Poisson"])
def test_an_lp_quantile_balances_squares(name):
    law, p = (CONTINUOUS | DISCRETE)[name], 0.05

    def balance(point):
        above = partial_moment(law, point, 2)
        return (1 - p) * above - p * (law.var() + (point - law.mean()) ** 2 - above)

    expected = optimize.brentq(balance, law.mean(), law.isf(1e-3), xtol=1e-7)
    assert ft.LpQuantile(3).value(law, p) == pytest.approx(expected, rel=RTOL)


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("gamma", [-0.5, 0.2, 0.95])
def test_the_es_of_a_gpd_in_any_unit_and_far_out(gamma, unit):
    law, p = stats.genpareto(gamma, scale=unit), np.array([0.5, 1e-4, 1e-12])
    assert_allclose(ft.ES().value(law, p), (law.isf(p) + unit) / (1 - gamma), rtol=RTOL)


@pytest.mark.parametrize(
    "law",
    [stats.pareto(1), stats.pareto(0.7), stats.cauchy(), stats.levy(), stats.t(1), stats.fisk(1)],
    ids=lambda law: law.dist.name,
)
def test_a_law_with_no_mean_has_only_a_var(law):
    assert ft.VaR().value(law, 0.01) == pytest.approx(law.isf(0.01), rel=RTOL)
    for measure in (ft.ES(), ft.StopLoss(), ft.Expectile(), ft.Extremile()):
        assert measure.value(law, 0.01) == np.inf, measure


def test_a_law_with_no_variance_has_an_es():
    law = stats.t(2)
    var = law.isf(0.01)
    assert ft.ES().value(law, 0.01) == pytest.approx(law.pdf(var) * (2 + var**2) / 0.01, rel=RTOL)
    assert ft.TailVariance().value(law, 0.01) == np.inf


def ours(name):
    rng = np.random.default_rng(3)
    claims = rng.pareto(12, 3000) + 1
    options = {"on_warning": "ignore"}
    return {
        "default": lambda: ft.fit(claims, **options),
        "Hill": lambda: ft.fit(claims, tail_index="hill", **options),
        "gains": lambda: ft.fit(rng.normal(size=3000), tail_index="gpd", **options),
        "weighted": lambda: ft.fit(claims, weights=rng.uniform(0.3, 3, 3000), **options),
        "capped": lambda: ft.fit(rng.pareto(1.5, 3000), maximum=2000, **options),
        "year": lambda: ft.annual(claims, per_year=20, **options),
        "rare year": lambda: ft.annual(claims, per_year=0.3, **options),
        "known year": lambda: ft.annual(stats.gamma(2), per_year=5, **options),
    }[name]().distribution


@pytest.fixture(
    scope="module",
    params=["default", "Hill", "gains", "weighted", "capped", "year", "rare year", "known year"],
)
def law(request):
    return ours(request.param)


@functools.cache
def quantiles_and_masses(law):
    """On a grid that is ever finer towards the largest loss."""
    edges = np.r_[np.geomspace(1e-30, 0.01, 20_000), np.linspace(0.01, 1, 200_000)[1:]]
    return law.isf((edges[1:] + edges[:-1]) / 2), np.diff(edges)


def brute_mean(law, function):
    quantiles, masses = quantiles_and_masses(law)
    return function(quantiles) @ masses


def test_moments_are_means_of_powers(law):
    expected = [brute_mean(law, lambda x, order=order: x**order) for order in range(5)]
    found = [law.moment(order) for order in range(5)]
    assert_allclose(found, expected, rtol=1e-3, atol=1e-4)


def test_stats_are_central_moments(law):
    mean = brute_mean(law, lambda x: x)
    second, third, fourth = (brute_mean(law, lambda x, r=r: (x - mean) ** r) for r in (2, 3, 4))
    expected = mean, second, third / second**1.5, fourth / second**2 - 3
    assert_allclose(law.stats("mvsk"), expected, rtol=2e-3, atol=1e-3)
    assert law.stats() == (law.mean(), law.var())


def test_expect_is_a_mean_between_bounds(law):
    assert law.expect(np.tanh) == pytest.approx(brute_mean(law, np.tanh), abs=1e-4)
    lowest, highest = law.isf([0.2, 1e-3])
    mass = brute_mean(law, lambda x: (x >= lowest) & (x <= highest))
    total = brute_mean(law, lambda x: x * ((x >= lowest) & (x <= highest)))
    assert law.expect(lb=lowest, ub=highest) == pytest.approx(total, rel=5e-3)
    assert law.expect(lb=lowest, ub=highest, conditional=True) == pytest.approx(total / mass, 2e-3)


def test_logarithms_are_those_of_the_shares_of_random_losses(law):
    losses = law.rvs(100_000, random_state=0)
    points = np.quantile(losses, [0.3, 0.8, 0.99]) + 1e-9
    share = (losses[:, None] > points).mean(axis=0)
    error = np.sqrt(share * (1 - share) / len(losses))
    assert np.all(abs(law.logsf(points) - np.log(share)) < 4.5 * error / share)
    assert np.all(abs(law.logcdf(points) - np.log1p(-share)) < 4.5 * error / (1 - share))
    assert_array_equal(law.logsf([-np.inf, np.inf]), [0, -np.inf])
    assert_array_equal(law.logcdf([-np.inf, np.inf]), [-np.inf, 0])


def test_logarithms_keep_their_digits_far_out():
    tail = ft.fit(np.random.default_rng(0).pareto(3, 3000) + 1, tail_index="hill")
    law, gamma = tail.distribution, tail.tail_index.value
    assert law.logsf(1e300) - law.logsf(1e3) == pytest.approx(-np.log(1e297) / gamma)
    assert law.logcdf(law.isf(1e-30)) == pytest.approx(-1e-30, rel=1e-9, abs=0)


@pytest.mark.parametrize("rate", [0.05, 5, 300, 20_000])
def test_a_year_has_the_cumulants_of_a_compound_poisson_law(rate):
    claim = stats.gamma(2)
    first, second, third, fourth = (rate * claim.moment(order) for order in (1, 2, 3, 4))
    found = ft.annual(claim, per_year=rate).distribution.stats("mvsk")
    expected = first, second, third / second**1.5, fourth / second**2
    assert_allclose(found, expected, rtol=0.005, atol=1e-3)


@pytest.mark.parametrize("rate", [0.05, 5, 60])
def test_a_year_of_exponential_claims_is_a_mixture_of_gamma_laws(rate):
    law = ft.annual(stats.expon(), per_year=rate).distribution
    counts = np.arange(1, 400)
    points = law.isf([0.03, 1e-3, 1e-6])
    expected = stats.gamma.sf(points[:, None], counts) @ stats.poisson.pmf(counts, rate)
    assert_allclose(law.logsf(points), np.log(expected), atol=0.01)


@pytest.mark.parametrize("rate", [0.05, 5, 60])
def test_the_logarithm_of_the_probability_of_no_claim_is_minus_the_rate(rate):
    assert ft.annual(stats.expon(), per_year=rate).distribution.logcdf(0) == pytest.approx(-rate)


def test_a_moment_that_does_not_exist_is_infinite():
    law = ft.annual(stats.pareto(2.5), per_year=3).distribution
    assert law.moment(2) == pytest.approx(3 * 5 + 5**2, rel=RTOL)
    assert (law.moment(3), *law.stats("sk")) == (np.inf,) * 3


def test_no_random_state_is_numpys_global_one(law):
    state = np.random.get_state()  # noqa: NPY002
    try:
        np.random.seed(7)  # noqa: NPY002
        first, second = law.rvs(50), law.rvs(50)
    finally:
        np.random.set_state(state)  # noqa: NPY002
    assert_array_equal(first, law.rvs(50, random_state=np.random.RandomState(7)))
    assert not np.array_equal(first, second)
