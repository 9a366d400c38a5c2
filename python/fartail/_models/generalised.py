"""The generalised Pareto model, which also holds for γ ≤ 0."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fartail._base.numbers import Values, exp, reciprocal, where, zeros_like
from fartail._models.curve import Curve
from fartail._models.model import Factor, NormalModel

#: The `skew` of maximum likelihood, from simulation.
SKEW = 60.0
#: Below this γ, or above the third power, the expansion of a moment drowns in rounding.
_LIGHTEST, _HIGHEST_POWER = 1e-3, 3


@dataclass
class GeneralisedParetoCurve(Curve):
    threshold: Values
    first_scale: Values
    gamma: Values

    formula: ClassVar[str] = "threshold + scale * expm1(gamma * t) / gamma"

    def quantile(self, excess_hazard: Values) -> Values:
        rise = where(
            self.gamma == 0, excess_hazard, np.expm1(self.gamma * excess_hazard) / self.gamma
        )
        return self.threshold + self.first_scale * rise

    def scale(self, excess_hazard: Values) -> Values:
        return self.first_scale * exp(self.gamma * excess_hazard)

    def mean_excess(self, excess_hazard: Values) -> Values:
        return self.scale(excess_hazard) * reciprocal(1 - self.gamma)

    def excess_hazard(self, loss: Values) -> Values:
        rise = (loss - self.threshold) / self.first_scale
        bent = np.log1p(np.maximum(self.gamma * rise, -1)) / self.gamma
        return where(self.gamma == 0, rise, bent)

    def parameters(self) -> Mapping[str, Values]:
        return {"threshold": self.threshold, "scale": self.first_scale, "gamma": self.gamma}


@dataclass
class GeneralisedParetoModel(NormalModel):
    """Its parameters are γ, the logarithm of the scale, and the threshold in units of the scale.

    The covariances are those of de Haan and Ferreira (2006), sections 3.4, 3.5 and 4.2.
    """

    scale: Values
    #: The variance of log scale, and its covariance with γ.
    scale_variance: Values
    scale_covariance: Values
    #: How far, times k, its intervals lean upwards: an estimate too low also seems too sure.
    skew: float = 0.0

    has_free_scale: ClassVar[bool] = True

    @property
    def leans(self) -> bool:
        return bool(self.skew)

    def relative_measure(self, factor: Factor, power: float) -> Values:
        return measure_of_shifted(factor, power, self.gamma, self.scale / self.threshold)

    def standard_errors(self, z: float) -> tuple[Values | float, Values | float]:
        events = self.k if self.effective is None else self.effective.events
        lean = z * np.minimum(self.skew * self.inflation / events, 1.5)
        return z, z + lean

    def moved(self, steps: Sequence[Any]) -> Curve:
        threshold = self.threshold + self.scale * steps[2]
        scale = self.scale * exp(steps[1])
        return GeneralisedParetoCurve(threshold, scale, self.gamma + steps[0])

    def covariance(self) -> list[list[Values]]:
        of_threshold = 1 / self.effective_k
        return [
            [self.gamma_variance, self.scale_covariance, zeros_like(of_threshold)],
            [self.scale_covariance, self.scale_variance, self.gamma * of_threshold],
            [zeros_like(of_threshold), self.gamma * of_threshold, of_threshold],
        ]


def likelihood_covariance(gamma: Values) -> tuple[Values, Values, Values]:
    """k times Var γ, Var log scale and their covariance. The theory ends at γ = −½."""
    shifted = 1 + np.maximum(gamma, -0.5)
    return shifted**2, 1 + shifted**2 + np.minimum(gamma + 0.5, 0) * (gamma - 0.5), -shifted


def moment_covariance(gamma: Values) -> tuple[Values, Values, Values]:
    """As `likelihood_covariance`, for the moment estimator."""
    heavy = np.maximum(gamma, 0)
    g = np.minimum(gamma, 0)
    divisor = (1 - 3 * g) * (1 - 4 * g)
    of_gamma = (1 - g) ** 2 * (1 - 2 * g) * (1 - g + 6 * g**2) / divisor
    of_scale = (2 + g * (-16 + g * (51 + g * (-69 + g * (50 - 24 * g))))) / (1 - 2 * g) / divisor
    joint = (1 - g) ** 2 * (-1 + 4 * g - 12 * g**2) / divisor
    return of_gamma + heavy**2, of_scale + heavy**2, joint + heavy


def measure_of_shifted(factor: Factor, power: float, gamma: Values, scale: Values) -> Values:
    """`TailModel.relative_measure` for a generalised Pareto law from 1, whose whole powers
    expand into Pareto ones."""
    if power % 1 or power > _HIGHEST_POWER:
        return factor(power * np.maximum(gamma, scale / (1 + power * scale) * (gamma <= 0)))
    gamma = where(abs(gamma) < _LIGHTEST, _LIGHTEST, gamma)
    unit = scale / gamma
    whole = int(power)
    parts = (
        math.comb(whole, i) * (1 - unit) ** (whole - i) * unit**i * factor(gamma * i)
        for i in range(1, whole + 1)
    )
    return (1 - unit) ** whole + sum(parts)
