"""The built-in distortions against their definitions, evaluated in mpmath."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special

import fartail as ft
from fartail import distortions as d
from fartail._measures.distortion.quadrature import Quadrature

# The measure, I(0.3), where it diverges, and whether it is concave.
TABLE = [
    (d.ValueAtRisk(0.9), 1.995262315, math.inf, False),
    (d.TailValueAtRisk(0.9), 2.850374736, 1, True),
    (d.ProportionalHazard(0.75), 1.666666667, 0.75, True),
    (d.DualPower(0.75), 1.523345707, 1, True),
    (d.MaxMinVaR(0.75), 1.787710778, 0.75, True),
    (d.MinMaxVaR(0.75), 1.821128478, 0.75, True),
    (d.Gini(0.75), 1.617647059, 1, True),
    (d.Denneberg(0.75), 1.676226157, 1, True),
    (d.Exponential(2), 1.707291102, 1, True),
    (d.Logarithmic(2), 1.593735988, 1, True),
    (d.SquareRoot(2), 1.506631347, 1, True),
    (d.SInverse(0.5, 0.1), 1.499972538, 1, False),
    (d.Wang(0.75), 1.911820061, 1, True),
    (d.Beta(0.75, 2), 2.011494253, 0.75, True),
]
OTHERS = [
    d.SInverse(0, 0),
    d.SInverse(1, 0),
    d.Beta(2.5, 0.4),
    d.Beta(40, 60),
    d.Wang(0.2),
    d.DualPower(0.001),
    d.MaxMinVaR(0.1),
    d.MinMaxVaR(0.2),
    d.Exponential(500),
    d.Logarithmic(0),
    ft.GlueVaR(0.3, 0.8),
    ft.GlueVaR(0.5, 1, ratio=0.2),
    ft.GlueVaR(0, 0.5),
    d.Mixture([ft.VaR(), d.Wang(0.7), d.ProportionalHazard(0.9)]),
    d.Mixture([d.Gini(1), d.SInverse(0.9, 0)]),
    ft.VaR(),
    ft.ES(),
]
ALL = [row[0] for row in TABLE] + OTHERS


@pytest.mark.parametrize(("measure", "factor", "diverges_at", "concave"), TABLE, ids=repr)
def test_table(measure, factor, diverges_at, concave):
    assert measure.factor(0.3) == pytest.approx(factor, abs=6e-10)
    assert (measure.diverges_at, measure.concave) == (diverges_at, concave)


@pytest.mark.parametrize("measure", ALL, ids=repr)
def test_is_a_distortion_and_knows_its_shape(measure):
    s = np.linspace(0, 1, 2001)
    g = measure(s)
    assert (g[0], g[-1]) == (0, 1)
    assert (np.diff(g) >= -1e-15).all()
    assert measure.concave == (np.diff(g, 2) <= 1e-14).all()
    assert measure(0.25) == pytest.approx(g[500], rel=1e-15)
    assert pickle.loads(pickle.dumps(measure)) == measure
    assert measure.formula in str(measure) or measure in (ft.VaR(), ft.ES())


@pytest.mark.parametrize("measure", ALL, ids=repr)
def test_factor_is_the_integral_of_the_function(measure):
    breaks = [-math.log(at) for at in (0.1, 0.2, 0.5)] + [5, 10, 40]
    for gamma in (-1.2, 0, 0.45 * min(measure.diverges_at, 2)):

        def integrand(t, gamma=gamma):
            return math.exp(gamma * t) * measure(math.exp(-t))

        area = integrate.quad(integrand, 0, 600, points=breaks, epsabs=1e-13, limit=300)[0]
        assert measure.factor(gamma) == pytest.approx(1 + gamma * area, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("measure", ALL, ids=repr)
def test_slope_is_the_derivative_of_the_log_factor(measure):
    gamma = np.array([-0.5, 0, 0.3, 0.8]) * min(measure.diverges_at, 1)
    step = 1e-6
    difference = np.log(measure.factor(gamma + step) / measure.factor(gamma - step)) / (2 * step)
    np.testing.assert_allclose(measure.factor_slope(gamma), difference, rtol=1e-6, atol=1e-8)


def wang_factor(m, gamma):
    """E Φ(Z − shift)^−γ by the trapezoidal rule, which is all but exact for such a bell."""
    shift, gamma, step = special.ndtri(m.alpha), float(gamma), 1 / 16
    z = np.arange(-2000, 40, step)
    logs = -gamma * special.log_ndtr(z - shift) - z**2 / 2
    return np.exp(logs).sum() * step / math.sqrt(2 * math.pi)


def max_min_factor(m, gamma):
    a = mp.mpf(m.alpha)

    def rest(s):  # less its leading power of s, which is integrated exactly
        return s ** (-gamma - 1) * ((-mp.expm1(mp.log1p(-s) / a)) ** a - (s / a) ** a)

    return 1 + gamma * (a**-a / (a - gamma) + mp.quad(rest, [0, 0.5, 1]))


EXACT = {
    d.Exponential: lambda m, g: m.r**g * mp.gammainc(1 - g, 0, m.r) / -mp.expm1(-m.r),
    d.Logarithmic: lambda m, g: m.r * mp.hyp2f1(1, 1 - g, 2 - g, -m.r) / (1 - g) / mp.log1p(m.r),
    d.SquareRoot: lambda m, g: (
        (1 + mp.sqrt(1 + m.r)) * mp.hyp2f1(0.5, 1 - g, 2 - g, -m.r) / 2 / (1 - g)
    ),
    d.DualPower: lambda m, g: mp.beta(1 - g, 1 / mp.mpf(m.alpha)) / m.alpha,
    d.MinMaxVaR: lambda m, g: mp.beta(1 - g / m.alpha, 1 / mp.mpf(m.alpha)) / m.alpha,
    d.Beta: lambda m, g: mp.beta(m.a - g, m.b) / mp.beta(m.a, m.b),
    d.MaxMinVaR: max_min_factor,
    d.Wang: wang_factor,
}


@pytest.mark.parametrize(
    "measure",
    [
        *(m for m in ALL if type(m) in EXACT and m != d.Logarithmic(0)),
        d.DualPower(1e-7),
        d.Logarithmic(1e8),
        d.SquareRoot(1e-6),
        d.Beta(300, 2),
    ],
    ids=repr,
)
def test_factor_close_to_divergence(measure):
    gaps = (0.1, 1e-3) if isinstance(measure, d.Wang) else (0.01, 1e-6, 1e-13)
    for gap in gaps:
        gamma = measure.diverges_at * (1 - gap)
        with mp.workdps(30):
            exact = float(EXACT[type(measure)](measure, mp.mpf(gamma)))
        assert measure.factor(gamma) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("measure", [m for m in ALL if m.diverges_at < math.inf], ids=repr)
def test_infinite_from_divergence_on(measure):
    gamma = np.array([[measure.diverges_at, measure.diverges_at + 0.7, np.nan]])
    np.testing.assert_array_equal(measure.factor(gamma), [[np.inf, np.inf, np.nan]])


def test_many_values_of_gamma_share_few_quadratures(monkeypatch):
    calls = []
    integrate_once = Quadrature._log_factor

    def counted(*arguments):
        calls.append(1)
        return integrate_once(*arguments)

    monkeypatch.setattr(Quadrature, "_log_factor", counted)
    measure = d.Exponential(2.125)
    gamma = np.linspace(0, 0.99, 1_000_000)
    factors = measure.factor(gamma)
    assert 0 < len(calls) < 500
    some = gamma[::997]
    exact = 2.125**some * special.gammainc(1 - some, 2.125) * special.gamma(1 - some)
    np.testing.assert_allclose(factors[::997], exact / -math.expm1(-2.125), rtol=1e-11)
    assert measure.factor(gamma[12345]) == factors[12345]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: d.DualPower(3), r"DualPower\(1/3\)"),
        (lambda: d.ProportionalHazard(1.25), "reciprocal"),
        (lambda: d.MaxMinVaR(0), r"\(0, 1\]"),
        (lambda: d.Gini(math.nan), "alpha"),
        (lambda: d.Wang(1), "Φ"),
        (lambda: d.SInverse(0.5, -0.01), "beta"),
        (lambda: d.Exponential(-1), "r must"),
        (lambda: d.Beta(1, math.inf), "b must"),
        (lambda: d.ValueAtRisk(1), r"\[0, 1\)"),
        (lambda: ft.GlueVaR(0.6, 0.5), "below h1"),
        (lambda: d.Mixture([ft.ES(), ft.VaR()], [1, 1]), "sum to 1"),
        (lambda: d.Mixture([ft.ES(), ft.VaR()], [2, -1]), "at least 0"),
        (lambda: d.Mixture([ft.ES()], [0.5, 0.5]), "as many weights"),
        (lambda: d.Gini(0.5)(1.5), r"\[0, 1\]"),
    ],
)
def test_bad_values_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "make", [lambda: d.Gini("0.5"), lambda: d.Gini(True), lambda: d.Mixture([ft.StopLoss()])]
)
def test_bad_types_are_refused(make):
    with pytest.raises(TypeError):
        make()


def test_a_part_without_weight_does_not_make_a_mixture_diverge():
    assert d.Mixture([ft.ES(), d.ProportionalHazard(0.2)], [1, 0]).factor(0.5) == 2


def test_glue_var_is_its_blend():
    glue = ft.GlueVaR(0.05, 0.7, ratio=0.2)
    higher, lower, var = glue.weights
    blend = (higher * 0.2**-0.4 + lower) / 0.6 + var
    assert glue.factor(0.4) == pytest.approx(blend, rel=1e-12)
