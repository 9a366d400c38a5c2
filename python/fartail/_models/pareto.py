"""The Pareto model: Weissman's (1978) extrapolation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fartail._base.numbers import Values, exp, log, reciprocal, where, zeros_like
from fartail._models.curve import Curve
from fartail._models.model import NormalModel


@dataclass
class ParetoCurve(Curve):
    threshold: Values
    gamma: Values

    formula: ClassVar[str] = "threshold * exp(gamma * t)"

    def quantile(self, excess_hazard: Values) -> Values:
        return self.threshold * exp(self.gamma * excess_hazard)

    def scale(self, excess_hazard: Values) -> Values:
        return self.gamma * self.quantile(excess_hazard)

    def mean_excess(self, excess_hazard: Values) -> Values:
        return self.scale(excess_hazard) * reciprocal(1 - self.gamma)

    def excess_hazard(self, loss: Values) -> Values:
        return log(np.maximum(loss / self.threshold, 0)) / self.gamma

    def parameters(self) -> Mapping[str, Values]:
        return {"threshold": self.threshold, "gamma": self.gamma}


class ParetoModel(NormalModel):
    """Its parameters are γ and the logarithm of the threshold."""

    is_power_law: ClassVar[bool] = True

    def moved(self, steps: Sequence[Any]) -> Curve:
        gamma = self.gamma + steps[0]
        return ParetoCurve(self.threshold * exp(steps[1]), where(gamma <= 0, 1e-9, gamma))

    def covariance(self) -> list[list[Values]]:
        zero = zeros_like(self.gamma)
        return [[self.gamma_variance, zero], [zero, self.gamma**2 / self.effective_k]]
