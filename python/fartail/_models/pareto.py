"""The Pareto model: Weissman's (1978) extrapolation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fartail._base.numbers import Values, exp, log, reciprocal, where
from fartail._models.curve import Curve
from fartail._models.model import NormalModel


@dataclass
class ParetoCurve(Curve):
    threshold: Values
    gamma: Values

    formula: ClassVar[str] = "threshold * exp(gamma * t)"

    def quantile(self, reach: Values) -> Values:
        return self.threshold * exp(self.gamma * reach)

    def scale(self, reach: Values) -> Values:
        return self.gamma * self.quantile(reach)

    def mean_excess(self, reach: Values) -> Values:
        return self.scale(reach) * reciprocal(1 - self.gamma)

    def reach(self, loss: Values) -> Values:
        return log(np.maximum(loss / self.threshold, 0)) / self.gamma

    def parameters(self) -> Mapping[str, Values]:
        return {"threshold": self.threshold, "gamma": self.gamma}


class ParetoModel(NormalModel):
    """Its parameters are γ and the logarithm of the threshold."""

    def moved(self, steps: Sequence[Any]) -> Curve:
        gamma = self.gamma + steps[0]
        return ParetoCurve(self.threshold * exp(steps[1]), where(gamma <= 0, 1e-9, gamma))

    def covariance(self) -> list[list[Values]]:
        zero = 0 * self.gamma
        return [[self.gamma_variance, zero], [zero, self.gamma**2 / self.effective_k]]
