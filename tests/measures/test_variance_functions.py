"""The public variances, against printed formulas, influence functions and simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

import fartail as ft
from fartail import variances

EXPECTILE, XES, LP = ft.Expectile(), ft.ExpectileES(), ft.LpQuantile(1.5)
MEDIAN, EXTREMILE = ft.TailLpMedian(1.5), ft.Extremile()


def test_published_values():
    found = {
        0.3505738173: variances.direct(MEDIAN, 0.4),
        0.3424632909: variances.indirect(MEDIAN, 0.4),
        0.7220515639: variances.direct(EXTREMILE, 0.4),
        0.6790610905: variances.direct(LP, 0.25) / 0.25**2,
    }
    assert list(found.values()) == pytest.approx(list(found), rel=1e-9)
    assert variances.indirect(MEDIAN, 0.3, reach=400) == pytest.approx(4.49, abs=0.005)
    assert variances.indirect(EXTREMILE, 0.3, reach=400) == pytest.approx(4.31, abs=0.005)


def test_the_direct_expectile_is_the_surer_one_in_lighter_tails():
    def gap(gamma):
        return variances.direct(EXPECTILE, gamma) - variances.indirect(EXPECTILE, gamma)

    assert optimize.brentq(gap, 0.1, 0.4) == pytest.approx(0.2623, abs=1e-4)


def test_the_printed_formulas_of_expectiles():
    g, w, log_reach = np.array([0.05, 0.25, 0.45]), 0.3, 3
    c = 1 / g - 1
    m = 1 / (1 - g) - np.log(c)
    v13, v23, v33 = g**3 / (1 - g) ** 2 * c**g, g**2 * (c**g / (1 - g) - 1), 2 * g**3 / (1 - 2 * g)
    v, reach = g**2 * (1 + m**2), np.exp(log_reach)

    def extrapolated(on_gamma):
        return pytest.approx(g**2 * on_gamma**2 + 2 * on_gamma * v13 + v33)

    assert (
        pytest.approx(np.array([v13, v23, v33])) == variances.joint_with_hill(EXPECTILE, g)[:, 2].T
    )
    assert variances.indirect(EXPECTILE, g) == pytest.approx(v)
    assert variances.direct(EXPECTILE, g, reach=reach) == extrapolated(log_reach)
    matched = variances.matched(ft.VaR(), g, through=EXPECTILE, reach=reach)
    assert matched == extrapolated(log_reach - m)
    mixed = w**2 * v + (1 - w) ** 2 * v33 + 2 * w * (1 - w) * (m * v13 + v23)
    assert variances.weighted(EXPECTILE, g, w=w) == pytest.approx(mixed)


@pytest.mark.parametrize("measure", [EXPECTILE, LP], ids=str)
def test_no_weight_beats_the_default_one(measure):
    gammas, weights = np.array([0.1, 0.25, 0.45]), np.linspace(-2, 3, 5001)[:, None]
    least = variances.weighted(measure, gammas, w=weights).min(axis=0)
    assert variances.weighted(measure, gammas) == pytest.approx(least, rel=1e-4)


# Far in a Pareto tail the losses are s^−γ, at the points s = rank/k of a Poisson process. A log
# estimator is then a sum of f(s)/k, and k × the covariance of two is the integral of f₁·f₂.
EDGES = np.exp(np.arange(-120_000, 10_001) / 1000)
RANKS, WIDTHS = np.sqrt(EDGES[1:] * EDGES[:-1]), np.diff(EDGES)


def lp_influence(p, gamma):
    losses = RANKS**-gamma

    def excesses(u):
        return np.maximum(losses / u - 1, 0) ** (p - 1)

    root = optimize.brentq(lambda u: WIDTHS @ excesses(u) - 1, 0.2, 20)
    # The sum of these excesses goes as u^(−1/γ).
    return gamma * excesses(root)


def expectile_es_influence(gamma):
    """The expectile at t times the tail probability is t^−γ times as large, on ranks s/t."""
    terms = WIDTHS * RANKS ** (gamma - 1) * lp_influence(2, gamma)
    return (1 - gamma) * RANKS**-gamma * (np.cumsum(terms[::-1])[::-1] - terms / 2)


def extremile_influence(gamma):
    terms = WIDTHS * 2**-RANKS * RANKS ** (-gamma - 1)
    return gamma * (np.cumsum(terms[::-1])[::-1] - terms / 2) / (RANKS @ terms)


def median_influence(p, gamma):
    losses, is_top = RANKS**-gamma, RANKS < 1

    def pull(loss, median):
        return np.sign(loss - median) * abs(loss - median) ** (p - 1)

    def balance(median):
        return WIDTHS @ (is_top * pull(losses, median))

    median = optimize.brentq(balance, 1, 20)
    slope = (balance(median * 0.995) - balance(median / 0.995)) / (-2 * np.log(0.995))
    # A new large loss pushes out the one at the threshold.
    return is_top * (pull(losses, median) - pull(1, median)) / slope


@pytest.mark.parametrize(
    ("measure", "gamma", "influence"),
    [
        (EXPECTILE, 0.3, lambda gamma: lp_influence(2, gamma)),
        (LP, 0.2, lambda gamma: lp_influence(1.5, gamma)),
        (LP, 0.8, lambda gamma: lp_influence(1.5, gamma)),
        (ft.LpQuantile(3), 0.2, lambda gamma: lp_influence(3, gamma)),
        (XES, 0.15, expectile_es_influence),
        (XES, 0.35, expectile_es_influence),
        (EXTREMILE, 0.1, extremile_influence),
        (EXTREMILE, 0.4, extremile_influence),
        (MEDIAN, 0.7, lambda gamma: median_influence(1.5, gamma)),
        (ft.TailLpMedian(2.5), 0.2, lambda gamma: median_influence(2.5, gamma)),
    ],
)
def test_direct_variances_by_quadrature(measure, gamma, influence):
    own, threshold = influence(gamma), gamma * (RANKS < 1)
    hill = -threshold * (np.log(RANKS) + 1)
    for log_reach in (0, 0.5, 4):
        expected = WIDTHS @ (own + log_reach * hill) ** 2
        found = variances.direct(measure, gamma, reach=np.exp(log_reach))
        assert found == pytest.approx(expected, rel=2e-3)
    if isinstance(measure, ft.Expectile | ft.LpQuantile):
        rows = np.array([hill, threshold, own])
        expected = rows * WIDTHS @ rows.T
        assert variances.joint_with_hill(measure, gamma) == pytest.approx(expected, 2e-3, 1e-6)


GAMMA, K, N = 0.25, 60, 6000


@pytest.fixture(scope="module")
def simulated():
    """Pareto losses on a body of zeros, which brings a finite sample near the limit."""
    ranks = np.random.default_rng(0).standard_exponential((1500, 15 * K)).cumsum(axis=1)
    samples = np.zeros((len(ranks), N))
    samples[:, : 15 * K] = ranks**-GAMMA
    return ft.fit(samples, axis=1, k=K, tail_index="hill", on_warning="ignore")


@pytest.mark.may_warn("far-from-law")
@pytest.mark.parametrize("reach", [1, 50])
@pytest.mark.parametrize(
    ("measure", "method", "formula"),
    [
        *(
            (each, "indirect", variances.indirect)
            for each in (EXPECTILE, XES, LP, MEDIAN, EXTREMILE)
        ),
        *((each, "direct", variances.direct) for each in (EXPECTILE, LP, MEDIAN, EXTREMILE)),
        (
            EXPECTILE,
            ft.Weighted(0.3),
            lambda *at, reach: variances.weighted(*at, w=0.3, reach=reach),
        ),
        (LP, ft.Weighted(), variances.weighted),
        (
            ft.VaR(),
            ft.Matched(LP),
            lambda *at, reach: variances.matched(*at, through=LP, reach=reach),
        ),
        (
            ft.ES(),
            ft.Matched(EXPECTILE),
            lambda *at, reach: variances.matched(*at, through=EXPECTILE, reach=reach),
        ),
    ],
)
def test_variances_and_default_intervals_by_simulation(simulated, measure, method, formula, reach):
    found = simulated.estimate(measure, 1 - K / N / reach, method=method)
    assert K * np.log(found.value).var() == pytest.approx(
        formula(measure, GAMMA, reach=reach), 0.15
    )
    error = np.log(found.high / found.value) / stats.norm.isf(0.025)
    assert K * error**2 == pytest.approx(formula(measure, found.tail_index.value, reach=reach))


@pytest.mark.may_warn("far-from-law")
@pytest.mark.parametrize("first_k", [25, 200])
@pytest.mark.parametrize("method", ["direct", "indirect"])
def test_the_interval_allows_for_a_first_stage(simulated, method, first_k):
    matched = ft.Matched(EXPECTILE, method=method, k=first_k)
    found = simulated.estimate(ft.VaR(), 1 - K / N / 10, method=matched)
    error = np.log(found.high / found.value) / stats.norm.isf(0.025)
    assert np.log(found.value).var() == pytest.approx(np.median(error) ** 2, rel=0.15)


@pytest.mark.may_warn("misfit")
@pytest.mark.parametrize(
    ("name", "estimator", "rho", "gamma"),
    [
        ("hill", "hill", None, 0.5),
        ("mvrb", ft.MVRB(rho=-1, beta=0), None, 0.5),
        ("peng", ft.Peng(rho=-0.7), -0.7, 0.5),
        ("moment", "moment", None, 0.5),
        ("moment", "moment", None, -0.3),
        ("gpd", "gpd", None, 0.5),
    ],
)
def test_tail_index_variances_by_simulation(name, estimator, rho, gamma):
    powers = np.random.default_rng(1).random((801, 1000)) ** -gamma
    losses = powers if gamma > 0 else 100 - powers
    found = ft.fit(losses, k=800, tail_index=estimator).tail_index.value
    assert 800 * found.var() == pytest.approx(variances.tail_index(name, gamma, rho=rho), rel=0.12)


@pytest.mark.parametrize(("estimator", "level"), [("L", 0.9), ("M", 0.1), ("PWM", 0.5 ** (1 / 4))])
def test_ordinary_extremile_variances_by_simulation(estimator, level):
    samples = np.random.default_rng(2).standard_exponential((300, 3000))
    found = ft.empirical(samples, ft.Extremile(estimator=estimator), level)
    expected = variances.ordinary_extremile(stats.expon.ppf, level)
    assert 300 * found.var() == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("law", [stats.norm(), stats.pareto(2.2), stats.t(3), stats.pareto(1.9)])
def test_the_extremile_at_one_half_has_the_variance_of_the_mean(law):
    assert variances.ordinary_extremile(law.ppf, 0.5) == pytest.approx(law.var(), rel=1e-3)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: variances.direct(EXPECTILE, -0.1), ValueError, "positive"),
        (lambda: variances.direct(EXPECTILE, "0.3"), TypeError, "must be a number"),
        (lambda: variances.direct(ft.Expectile, 0.3), TypeError, "Call it"),
        (lambda: variances.indirect(LP, 0.3, reach=0.999), ValueError, "reach is"),
        (lambda: variances.weighted(ft.ES(), 0.3), ValueError, "ft.Expectile"),
        (lambda: variances.matched(ft.StopLoss(), 0.3, through=LP), ValueError, "matching level"),
        (lambda: variances.tail_index("peng", 0.3), ValueError, "Give rho"),
        (lambda: variances.tail_index("peng", 0.3, rho=1), ValueError, "negative"),
        (lambda: variances.tail_index("auto", 0.3), ValueError, "hill"),
        (lambda: variances.ordinary_extremile(stats.norm.isf, 0.9), ValueError, "rising"),
    ],
)
def test_bad_arguments(call, error, words):
    with pytest.raises(error, match=words):
        call()
