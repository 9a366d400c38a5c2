"""The limit law of each measure's direct estimator at level 1 − k/n, as its paper gives it."""

import math

import numpy as np

from fartail._base.numbers import Values, as_values, broadcast_like, where, zeros_like
from fartail._measures.beyond_expectile import MeanBeyondExpectile
from fartail._measures.distortion.of_moments import LEAST_GAMMA, OfMoments
from fartail._measures.distortion.terms import LStatistic, WangMeasure
from fartail._measures.expectile_es import ExpectileES
from fartail._measures.extremile import Extremile
from fartail._measures.least import Least
from fartail._measures.lp_quantile import LpFamily
from fartail._measures.measure import Measure
from fartail._measures.tail_lp_median import TailLpMedian
from fartail._measures.tail_median_constants import median_variance
from fartail._numerics.lp_ratio import log_exceedance_ratio
from fartail._published.variances import lp

_LOG_2 = math.log(2)


def direct_variance(measure: Measure, gamma: Values) -> Values:
    """k × the asymptotic variance of its logarithm; inf where there is no theory."""
    match measure:
        case LStatistic():
            distortion, power = measure._terms[0]
            return (power * gamma) ** 2 * (1 + distortion._loading_square(power * gamma))
        case OfMoments():
            gamma = np.maximum(gamma, LEAST_GAMMA)
            loads = list(enumerate(measure._loads(gamma)))[1:]
            square = sum(i * a * j * b / (1 - (i + j) * gamma) for i, a in loads for j, b in loads)
            finite = gamma**2 * (measure.power**2 + square)
        case LpFamily():
            return lp.variance(gamma, measure.p)
        case TailLpMedian():
            return median_variance(gamma, measure.p)
        case ExpectileES():
            finite = 2 * gamma**3 * (1 - gamma) * (3 - 4 * gamma) / (1 - 2 * gamma) ** 3
        case MeanBeyondExpectile():
            finite = gamma**3 * (8 / (1 - 2 * gamma) - 3 / (1 - gamma))
        case Least():
            chosen = np.argmin([part.factor(gamma) for part in measure.parts], axis=0)
            return as_values(np.choose(chosen, [direct_variance(x, gamma) for x in measure.parts]))
        case Extremile():
            from scipy.special import gamma as euler
            from scipy.special import hyp2f1

            integral = euler(1 - 2 * gamma) * hyp2f1(1 - 2 * gamma, 1 - gamma, 2 - gamma, -1)
            finite = 2 * _LOG_2 * integral / (1 - gamma) * (gamma / euler(1 - gamma)) ** 2
        case _:
            return broadcast_like(np.inf, gamma)
    return where(2 * gamma >= measure.diverges_at, np.inf, finite)


def hill_covariance(measure: Measure, gamma: Values) -> Values:
    """k × the asymptotic covariance of its logarithm with Hill's estimator."""
    if isinstance(measure, LpFamily):
        return lp.with_hill(gamma, measure.p)
    if isinstance(measure, Extremile):
        from scipy.special import gamma as euler

        # Only the weights on the top k count: ∫ e^−x·x^−γ·log(log 2/x) dx up to log 2, as a series.
        terms = ((-_LOG_2) ** j / math.factorial(j) / (1 - gamma + j) ** 2 for j in range(16))
        return as_values(gamma**2 * _LOG_2 ** (1 - gamma) * sum(terms) / euler(1 - gamma))
    whole = gamma**2 * measure.factor_slope(gamma)
    if isinstance(measure, ExpectileES):
        log_ratio = log_exceedance_ratio(gamma, 2)
        return where(log_ratio > 0, lp.with_hill(gamma, 2) * (2 + (1 - gamma) * log_ratio), whole)
    return whole


def second_order(measure: Measure, gamma: Values, rho: Values) -> Values:
    """How far its logarithm moves per unit of the local tail index less the limiting one."""
    if isinstance(measure, LpFamily):
        return lp.bias(gamma, rho, measure.p)
    if isinstance(measure, ExpectileES):
        return (lp.bias(gamma, rho, 2) * (1 - gamma) + 1) / (1 - gamma - rho)
    assert isinstance(measure, WangMeasure)
    if isinstance(measure, OfMoments):
        gamma = np.maximum(gamma, LEAST_GAMMA)
    pairs = zip(measure._terms, measure._loads(gamma), strict=True)
    parts = (
        load * term.power * (term.factor(gamma + rho / term.power) / term.factor(gamma) - 1) / rho
        for term, load in pairs
    )
    return sum(parts, start=zeros_like(gamma))
