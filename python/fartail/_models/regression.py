"""A regression of the scaled log spacings on their rank, for a tail that nears a power law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import (
    Values,
    any_of,
    broadcast_like,
    exp,
    largest,
    reciprocal,
    where,
    zeros_like,
)
from fartail._models.curve import Curve
from fartail._models.estimator import Estimator
from fartail._models.generalised import measure_of_shifted
from fartail._models.model import Factor, NormalModel, TailModel


@dataclass
class SecondOrderCurve(Curve):
    """Its local index is γ + slope·e^(ρ·hazard). With only an `excess`, it is exponential."""

    anchor: Values
    gamma: Values
    slope: Values
    rho: Values
    excess: Values

    formula: ClassVar[str] = (
        "anchor * (1 + excess * t) * exp(gamma * t + slope * expm1(rho * t) / rho)"
    )

    def quantile(self, excess_hazard: Values) -> Values:
        return self._power(excess_hazard) * (1 + self._line(excess_hazard))

    def scale(self, excess_hazard: Values) -> Values:
        local = self.gamma + self.slope * exp(self.rho * excess_hazard)
        return self._power(excess_hazard) * (self.excess + local * (1 + self._line(excess_hazard)))

    def mean_excess(self, excess_hazard: Values) -> Values:
        """By Kummer's series, and its derivative in γ for the part that is linear in the hazard."""
        slope = self.slope * exp(self.rho * excess_hazard)
        rate = where(self.gamma < 1, 1 - self.gamma, np.nan)
        term = depth = reciprocal(rate)
        total, moment = self.gamma * term, term * depth
        while any_of(abs(term) > 1e-18 * abs(total)):
            rate = rate - self.rho
            term, depth = term * slope / rate, depth + 1 / rate
            total, moment = total + term, moment + term * depth
        mean = self._power(excess_hazard) * (
            total * (1 + self._line(excess_hazard)) + self.excess * moment
        )
        return where(broadcast_like(self.gamma, excess_hazard) >= 1, np.inf, mean)

    def parameters(self) -> Mapping[str, Values]:
        return {name: each for name, each in vars(self).items() if name != "is_drawn"}

    def _line(self, excess_hazard: Values) -> Values:
        return where(self.excess > 0, self.excess * excess_hazard, 0.0)

    def _power(self, excess_hazard: Values) -> Values:
        growth = where(self.gamma == 0, 0.0, self.gamma * excess_hazard)
        return self.anchor * exp(
            growth + self.slope * (exp(self.rho * excess_hazard) - 1) / self.rho
        )


@dataclass
class RegressionModel(NormalModel):
    """Its parameters are γ, the slope and the logarithm of the anchor.

    Where γ ≤ 0 the excesses are exponential instead, with mean `mean_excess` × anchor. A heavy
    tail gives γ ≤ 0 by chance too, so that curve keeps the regression's uncertainty.
    """

    slope: Values
    rho: Values
    #: The variances of γ and the slope as coefficients of the fitted curve, and their covariance.
    intercept_variance: Values
    slope_variance: Values
    slope_covariance: Values
    #: The quantile at level 1 − k/n: the threshold, or half a step above it on rounded data.
    anchor: Values
    #: The variance of its logarithm.
    anchor_variance: Values
    mean_excess: Values

    corrects_bias: ClassVar[bool] = True

    def standard_errors(self, z: float) -> tuple[Values | float, Values | float]:
        # An estimate that is too low has a standard error that is too low as well.
        events = self.k if self.effective is None else self.effective.events
        skew = 0.015 * z + 1.15 * z * (self.inflation / events) ** 0.5
        shift = z * where(skew > 0.5, 0.5, skew)
        if not any_of(is_rising := self.slope < 0):
            return z - shift, z + shift
        return z - shift, z + shift + where(is_rising, self._unseen_rise(), 0.0)

    def sampling_error(self) -> Values:
        return np.sqrt(self.intercept_variance)

    def bias_terms(self) -> Values:
        return self.slope

    def rank_loads(self) -> Values:
        shares = np.minimum((np.arange(largest(self.k))[:, None] + 0.5) / self.k, 1)
        power = -self.rho
        # Least squares loads the scaled spacing at the share s with level − slope·s^power.
        slope = (1 + power) * (1 + 2 * power) / power**2
        level = 1 + slope / (1 + power)
        bend = (1 + power) * (1 - shares**power) / power
        return np.asarray(slope * (1 - bend) - level * (1 + np.log(shares)))

    def relative_measure(self, factor: Factor, power: float) -> Values:
        plain = factor(power * self.gamma)
        bias = power * (factor(power * self.gamma + self.rho) / plain - 1) / self.rho
        heavy = plain * np.exp(self.slope * where(plain < np.inf, bias, 0.0))
        light = measure_of_shifted(factor, power, zeros_like(self.gamma), self.mean_excess)
        return where(self.gamma > 0, heavy, light)

    def with_gamma(
        self, gamma: Values, variance: Values, thinning: Values, count: Values
    ) -> TailModel:
        """Its local index runs from the losses' own at the threshold to γ."""
        ratio = gamma / self.gamma
        local = (self.gamma + self.slope) * thinning
        with_local = self.intercept_variance + self.slope_covariance
        of_local = thinning**2 * (with_local + self.slope_covariance + self.slope_variance)
        covariance = ratio**2 * thinning * with_local
        return replace(
            self,
            gamma=gamma,
            gamma_variance=variance,
            slope=local - gamma,
            rho=np.maximum(self.rho * ratio, -2),
            intercept_variance=variance,
            slope_covariance=covariance - variance,
            slope_variance=of_local - 2 * covariance + variance,
            anchor_variance=local**2 / count,
        )

    def _unseen_rise(self) -> Values:
        """How much further, in standard errors, a tail that is still getting heavier may rise.

        A shift to the right has that effect, and it fades with ρ = −γ: for a small γ, more slowly
        than the model has it.
        """
        evidence, slowness = -self.slope / self.slope_variance**0.5, 1.0 / self.gamma - 1.5
        rise = 0.4 * evidence * where(slowness > 0, slowness, 0.0)
        return where(rise > 3, 3.0, rise) / self.inflation**0.5

    def moved(self, steps: Sequence[Any]) -> Curve:
        is_light = self.gamma <= 0
        gamma = where(is_light, 0.0, self.gamma) + steps[0]
        slope = where(is_light, 0.0, self.slope) + steps[1]
        # A draw, unlike a small step, must not make the quantile fall.
        is_draw = abs(steps[1]) > 1e-4
        gamma = where(is_draw & (gamma < 0), 0.0, gamma)
        return SecondOrderCurve(
            self.anchor * exp(steps[2]),
            gamma,
            where(is_draw & (slope < -gamma), -gamma, slope),
            self.rho,
            where(is_light, self.mean_excess, 0.0),
        )

    def covariance(self) -> list[list[Values]]:
        zero = zeros_like(self.gamma)
        return [
            [self.intercept_variance, self.slope_covariance, zero],
            [self.slope_covariance, self.slope_variance, zero],
            [zero, zero, self.anchor_variance],
        ]


@dataclass(frozen=True)
class Regression(Estimator):
    name: ClassVar[str] = "regression"
    _kernel: ClassVar[str] = "regression"
    _takes_records: ClassVar[bool] = False
    _needs_heavy_tail: ClassVar[bool] = False
    _has_path: ClassVar[bool] = False
    _has_adaptive_k: ClassVar[bool] = True

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        gamma, slope, rho, variance, covariance, slope_variance, excess, anchor, spread = fields
        # γ is the curve's slope infinitely far out, where a wrong ρ tells more than at any level,
        # and three times more if the slope is negative, since such a bias tends to fade slowly.
        gamma_variance = variance + (0.3 * abs(slope) - 0.15 * slope) ** 2
        model = RegressionModel(
            n, k, threshold, gamma, gamma_variance,
            slope, rho, variance, slope_variance, covariance, anchor, spread, excess,
        )  # fmt: skip
        if not any_of(is_light := gamma <= 0):
            return model, []
        message = (
            "The tail is light or bounded (γ = <0:.3g>), so an exponential "
            'tail is used. For a bounded one, tail_index="gpd" is closer.'
        )
        return model, [PendingIssue("light-tail", is_light, message, numbers=(gamma,))]
