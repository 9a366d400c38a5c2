"""What every fitted tail is: a quantile function, from the threshold up."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from fartail._base.numbers import Values, log, where
from fartail._numerics.roots import root

#: Beyond this reach a probability is 0.
FARTHEST_REACH = 740.0


class Curve(ABC):
    """Its argument, the `reach`, is log(edge/(1 − level)): 0 at the threshold.

    The edge is the probability of exceeding the threshold. Arguments broadcast against `gamma`.
    """

    #: The shape that it ends with: the extreme value index.
    gamma: Values
    #: The quantile, in terms of the `parameters` and t = log(edge/(1 − level)).
    formula: ClassVar[str] = ""
    #: Whether it stands for hundreds of draws, each of which needs few digits.
    is_drawn = False

    @abstractmethod
    def quantile(self, reach: Values) -> Values: ...

    @abstractmethod
    def scale(self, reach: Values) -> Values:
        """The derivative of the quantile."""

    def shape(self, reach: Values) -> Values:
        """The derivative of the scale in the loss."""
        return log(self.scale(reach + 0.005) / self.scale(reach - 0.005)) / 0.01

    def mean_excess(self, reach: Values) -> Values:
        """The mean of X − quantile over X > quantile."""
        raise NotImplementedError

    def parameters(self) -> Mapping[str, Values]:
        raise NotImplementedError

    def knots(self) -> Values | None:
        """The reaches at which the scale bends, along a first axis."""
        return None

    def reach(self, loss: Values) -> Values:
        """The inverse of the quantile; 0 or less below the curve's start, and inf beyond its
        end."""
        start = self.quantile(0 * self.gamma)
        unit = np.maximum(self.quantile(0 * self.gamma + 1) - start, 1e-9 * abs(start))
        target = np.arcsinh((loss - start) / unit)
        found = root(
            lambda at: np.arcsinh((self.quantile(at) - start) / unit) - target,
            where(loss < np.inf, 0 * target, np.nan),
            0.0,
            FARTHEST_REACH,
        )
        return where((found >= FARTHEST_REACH) | (loss + 0 * start == np.inf), np.inf, found)
