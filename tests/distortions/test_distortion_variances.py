"""Each variance formula against a seeded simulation, and against closed forms."""

import math

import numpy as np
import pytest

import fartail as ft
from fartail import distortions as d

K, REPLICATIONS = 600, 4000
MEASURES = [
    ft.VaR(),
    ft.ES(),
    d.DualPower(1 / 3),
    d.ProportionalHazard(0.9),
    ft.GlueVaR(0.3, 0.8),
    d.ValueAtRisk(0.5),
    ft.TailMoment(2),
    ft.StopLoss(),
    ft.TailStandardDeviation(1),
]


@pytest.fixture(scope="module")
def probabilities():
    """The K + 1 least of very many uniform values, in units of the K-th one's mean."""
    return np.random.default_rng(0).standard_exponential((K + 1, REPLICATIONS)).cumsum(axis=0) / K


def log_estimates(tail, measures, method, reach):
    level = 1 - K / (K + 1) / reach
    return np.log([tail.estimate(each, level, method=method).value for each in measures])


def assert_close_covariances(logs, formula):
    scale = np.sqrt(np.outer(np.diag(formula), np.diag(formula)))
    np.testing.assert_allclose(K * np.cov(logs) / scale, formula / scale, atol=0.08)


@pytest.mark.may_warn("far-from-law", "light-tail", "low-level", "misfit")
@pytest.mark.parametrize("reach", [1, 20])
@pytest.mark.parametrize("method", ["indirect", "direct"])
def test_joint_covariances(probabilities, method, reach):
    tail = ft.fit(probabilities**-0.08, k=K, tail_index="hill")
    formula = getattr(ft.variances, f"{method}_covariance")(MEASURES, 0.08, reach=reach)
    assert_close_covariances(log_estimates(tail, MEASURES, method, reach), formula)


@pytest.mark.may_warn("far-extrapolation", "far-from-law", "light-tail", "low-level", "misfit")
def test_the_limit_of_a_large_reach(probabilities):
    tail, measures = (
        ft.fit(probabilities**-0.1, k=K, tail_index="hill"),
        MEASURES[:1] + MEASURES[5:7],
    )
    logs = log_estimates(tail, measures, "direct", 1e15) / math.log(1e15)
    logs -= log_estimates(tail, measures, "direct", 1) / math.log(1e15)
    assert_close_covariances(logs, ft.variances.extrapolated_covariance(measures, 0.1))


@pytest.mark.may_warn("light-tail", "low-level", "misfit")
@pytest.mark.parametrize("method", [ft.Trimmed, ft.Winsorised])
@pytest.mark.parametrize(
    ("measure", "gamma"),
    [(ft.ES(), 0.55), (d.ProportionalHazard(0.7), 0.3), (ft.TailVariance(), 0.2)],
    ids=str,
)
def test_cut_estimators(probabilities, method, measure, gamma):
    tail = ft.fit(probabilities**-gamma, k=K, tail_index="hill")
    for reach in (1, 20):
        logs = log_estimates(tail, [measure], method(60), reach)
        formula = getattr(ft.variances, method.name)(measure, gamma, fraction=0.1, reach=reach)
        assert K * logs.var() == pytest.approx(formula, rel=0.1)


@pytest.mark.parametrize("function", [ft.variances.trimmed, ft.variances.winsorised])
def test_a_vanishing_cut_has_the_direct_variance(function):
    for measure in MEASURES:
        found = function(measure, 0.1, fraction=[0, 1e-7])
        np.testing.assert_allclose(found, ft.variances.direct(measure, 0.1), rtol=4e-3)
    assert function(ft.ES(), [0.6, 1.1], fraction=[0, 0.1]).tolist() == [math.inf] * 2


@pytest.mark.may_warn("light-tail", "low-level", "misfit")
def test_bias_of_the_indirect_estimator(probabilities):
    gamma, excess, rho = 0.25, 0.02, -1
    bent = probabilities**-gamma * np.exp(excess * (probabilities**-rho - 1) / rho)
    s = (np.arange(1e5) + 0.5) / 1e5
    truth = np.sum(s**-gamma * np.exp(excess * (s**-rho - 1) / rho) * (1 - s)) / np.sum(
        s**-gamma * (1 - s)
    )
    bent_logs, pure_logs = (
        log_estimates(ft.fit(each, k=K, tail_index="hill"), [d.DualPower(0.5)], "indirect", 1)
        for each in (bent, probabilities**-gamma)
    )
    bias = (bent_logs - pure_logs).mean() - math.log(truth)
    formula = ft.variances.indirect_bias(d.DualPower(0.5), gamma, rho)
    assert bias / excess == pytest.approx(formula, abs=0.015)
    assert formula > 0.1


def test_closed_forms():
    gamma, alpha = 0.1, 0.8
    hazard = gamma**2 * (1 + 1 / (2 * (alpha - gamma) - 1))
    assert ft.variances.direct(d.ProportionalHazard(alpha), gamma) == pytest.approx(
        hazard, rel=1e-8
    )
    moments = ft.variances.direct_covariance([ft.ES(), ft.TailMoment(2)], gamma)
    assert moments[0, 1] == pytest.approx(
        2 * gamma**2 * (2 - 3 * gamma) / (1 - 3 * gamma), rel=1e-9
    )
    # Near the exponential law: the variances of a sample's variance and of its skewness.
    assert ft.variances.direct(ft.TailVariance(), 1e-3) == pytest.approx(8, rel=0.02)
    assert ft.variances.direct(ft.TailSkewness(), 1e-3) == pytest.approx(18, rel=0.05)


def test_a_measure_without_theory_is_infinite_alone():
    matrix = ft.variances.direct_covariance([ft.VaR(), ft.ES()], 0.5)
    assert matrix.tolist() == [[0.25, math.inf], [math.inf, math.inf]]


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: ft.variances.direct_covariance(ft.ES(), 0.2), TypeError),
        (lambda: ft.variances.direct_covariance([ft.Expectile()], 0.2), ValueError),
        (lambda: ft.variances.indirect_covariance([ft.ES()], -0.2), ValueError),
        (
            lambda: ft.variances.indirect_covariance([ft.ES()], 0.2, tail_index_variance=-1),
            ValueError,
        ),
        (lambda: ft.variances.indirect_bias(ft.ES(), 0.2, 1), ValueError),
        (lambda: ft.variances.trimmed(ft.ES(), 0.2, fraction=5), ValueError),
    ],
)
def test_bad_arguments_are_refused(call, error):
    with pytest.raises(error, match=r"must|holds for"):
        call()
