"""What every fitted tail is: a quantile function, from the threshold up."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from fartail._base.numbers import Values, broadcast_like, log, where, zeros_like
from fartail._numerics.roots import root

#: Beyond this excess hazard a probability is 0.
LARGEST_HAZARD = 740.0


class Curve(ABC):
    """Its argument, the `excess_hazard`, is log(threshold probability/(1 − level)).

    That is the cumulative hazard above the threshold. Arguments broadcast against `gamma`.
    """

    #: The shape that it ends with: the extreme value index.
    gamma: Values
    #: The quantile, in terms of the `parameters` and the excess hazard t.
    formula: ClassVar[str] = ""
    #: Whether it stands for hundreds of draws, each of which needs few digits.
    is_drawn = False

    @abstractmethod
    def quantile(self, excess_hazard: Values) -> Values: ...

    @abstractmethod
    def scale(self, excess_hazard: Values) -> Values:
        """The derivative of the quantile."""

    def shape(self, excess_hazard: Values) -> Values:
        """The derivative of the scale in the loss."""
        return log(self.scale(excess_hazard + 0.005) / self.scale(excess_hazard - 0.005)) / 0.01

    def mean_excess(self, excess_hazard: Values) -> Values:
        """The mean of X − quantile over X > quantile."""
        raise NotImplementedError

    def parameters(self) -> Mapping[str, Values]:
        raise NotImplementedError

    def knots(self) -> Values | None:
        """The excess hazards at which the scale bends, along a first axis."""
        return None

    def excess_hazard(self, loss: Values) -> Values:
        """The inverse of the quantile; 0 or less below the curve's start, and inf beyond its
        end."""
        start = self.quantile(zeros_like(self.gamma))
        unit = np.maximum(self.quantile(broadcast_like(1, self.gamma)) - start, 1e-9 * abs(start))
        target = np.arcsinh((loss - start) / unit)
        found = root(
            lambda at: np.arcsinh((self.quantile(at) - start) / unit) - target,
            where(loss < np.inf, zeros_like(target), np.nan),
            0.0,
            LARGEST_HAZARD,
        )
        return where(
            (found >= LARGEST_HAZARD) | (broadcast_like(loss, start) == np.inf), np.inf, found
        )


class PointMass(Curve):
    """The curve of a law that ends in an atom at `loss`."""

    def __init__(self, loss: Values) -> None:
        self.loss = loss
        self.gamma = broadcast_like(-1.0, loss)

    def quantile(self, excess_hazard: Values) -> Values:
        return broadcast_like(self.loss, excess_hazard)

    def scale(self, excess_hazard: Values) -> Values:
        return zeros_like(self.quantile(excess_hazard))

    def mean_excess(self, excess_hazard: Values) -> Values:
        return self.scale(excess_hazard)

    def excess_hazard(self, loss: Values) -> Values:
        return broadcast_like(where(loss >= self.loss, np.inf, 0.0), loss)


def stretched(loss: Values, threshold: Values, room: Values) -> Values:
    """A loss within `room` of the threshold, on a scale that has no end."""
    return threshold - room * np.log1p(np.maximum((threshold - loss) / room, -1))
