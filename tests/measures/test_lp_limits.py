"""Factors, bias terms and mean terms, against the measures of known laws far in the tail."""

import numpy as np
import pytest
from scipy import integrate, optimize, special

import fartail as ft
from benches.coverage import laws
from benches.coverage.lp_truths import truth
from fartail._published.bias_reduced import _mean_term
from fartail._published.variances.sample import second_order

EXPECTILE, XES, EXTREMILE = ft.Expectile(), ft.ExpectileES(), ft.Extremile()
WITH_A_BODY = [EXPECTILE, XES, ft.LpQuantile(1.2), ft.LpQuantile(1.5), ft.LpQuantile(2.5)]
MEASURES = [*WITH_A_BODY, *map(ft.TailLpMedian, (1, 1.1, 1.5, 2, 2.5)), EXTREMILE]
FAR = 1e-22

# The formulas run with NumPy's warnings off in the library too.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_published_constants():
    gamma, median = np.float64(0.4), ft.TailLpMedian(1.5)
    found = {
        0.8502830004: ft.LpQuantile(1.5).factor(gamma),
        0.6843312365: median.kappa(0.4),
        0.5916198414: median.median_weight(0.4),
        1.067893051: median.factor_slope(gamma),
        1.286118400: EXTREMILE.factor(gamma),
    }
    assert list(found.values()) == pytest.approx(list(found), rel=1e-9)


def test_where_the_extremile_meets_the_quantile_and_the_expectile():
    def root(difference, low, high):
        return optimize.brentq(lambda gamma: difference(np.float64(gamma)), low, high)

    assert root(lambda g: EXTREMILE.factor(g) - 1, -0.9, -0.1) == pytest.approx(-0.2907, abs=1e-4)
    meeting = root(lambda g: EXTREMILE.factor(g) - EXPECTILE.factor(g), 0.5, 0.99)
    assert meeting == pytest.approx(0.8729, abs=1e-4)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_the_factor_and_its_slope_are_those_of_a_pareto_law(measure):
    gammas = np.array([0.39, 0.41])
    factors = [truth(laws.pareto(gamma), measure, FAR) * FAR**gamma for gamma in gammas]
    assert measure.factor(gammas) == pytest.approx(factors, rel=2e-4)
    slope = np.diff(np.log(factors))[0] / 0.02
    assert measure.factor_slope(np.float64(0.4)) == pytest.approx(slope, rel=2e-3)


@pytest.mark.parametrize("measure", WITH_A_BODY, ids=str)
def test_the_bias_term_is_that_of_a_bent_pareto_law(measure):
    gamma, rho, excess = np.float64(0.4), np.float64(-0.5), 0.01

    def log_value(excess):
        def quantile(p):
            # The bend stops far below the level, where it would make the quantile fall.
            bend = np.minimum(p / FAR, 400) ** -rho - 1
            return (p / FAR) ** -gamma * np.exp(excess * bend / rho)

        return np.log(truth(laws.Law("bent", gamma, quantile), measure, FAR))

    found = (log_value(excess) - log_value(-excess)) / (2 * excess)
    assert second_order(measure, gamma, rho) == pytest.approx(found, abs=1e-3)


@pytest.mark.parametrize("measure", WITH_A_BODY, ids=str)
def test_the_mean_term_is_what_a_shift_of_the_body_does(measure):
    gamma, probability = np.float64(0.3), 1e-9

    def log_value(shift):
        law = laws.Law("shifted", gamma, lambda p: p**-gamma + shift * (p > 1e-4))
        return np.log(truth(law, measure, probability))

    found = (log_value(0.0) - log_value(-1.0)) * probability**-gamma
    assert _mean_term(measure, gamma) == pytest.approx(found, rel=0.01)


@pytest.mark.parametrize(("p", "gamma"), [(1.01, 0.3), (1.5, 0.05), (1.5, 1.9), (4, 0.3), (1, 3)])
def test_kappa_solves_its_equation(p, gamma):
    kappa = ft.TailLpMedian(p).kappa(gamma)
    area = integrate.quad(lambda u: (1 - u) ** (p - 1) * u ** (-1 / gamma - 1), kappa, 1)[0]
    assert area == pytest.approx(special.beta(p, 1 / gamma - p + 1), rel=1e-7)


@pytest.mark.parametrize("weight", [0, 0.001, 0.3, 0.999, 1])
@pytest.mark.parametrize("gamma", [0.02, 0.5, 0.97])
def test_a_blend_lies_where_it_was_asked_to(weight, gamma):
    blended = weight * 2**gamma + (1 - weight) / (1 - gamma)
    assert 1 / ft.TailLpMedian.blend(weight, gamma=gamma).kappa(gamma) == pytest.approx(blended)


@pytest.mark.parametrize(
    ("measure", "limit"),
    [(EXPECTILE, 1), (XES, 1), (EXTREMILE, 1), (ft.LpQuantile(1.5), 2), (ft.TailLpMedian(3), 0.5)],
    ids=str,
)
def test_where_a_measure_and_its_theory_end(measure, limit):
    assert measure.diverges_at == limit
    gammas = limit * np.array([0.499, 0.5, 0.999, 1, 2])
    assert np.isinf(measure.factor(gammas)).tolist() == [False] * 3 + [True] * 2
    assert np.isinf(ft.variances.indirect(measure, gammas)).tolist() == [False] * 3 + [True] * 2
    assert np.isinf(ft.variances.direct(measure, gammas)).tolist() == [False] + [True] * 4
