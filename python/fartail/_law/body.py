"""The law below the threshold: the sample's own, or an estimated survival curve."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, as_values, largest, tail_count, where
from fartail._numerics.quadrature import BATCH, added, leading, padded
from fartail._samples.source import Source
from fartail._samples.survival import SurvivalCurve


@dataclass
class Body(ABC):
    source: Source
    n: Values
    #: The number of losses above the threshold, and what dependence multiplies variances by.
    k: Values
    inflation: Values | float = 1.0

    @abstractmethod
    def quantile(self, tail_probability: Values, z: float = 0.0) -> Values:
        """With a `z` other than 0 it is that end of its interval."""

    @abstractmethod
    def share_above(self, loss: Values) -> Values: ...

    @abstractmethod
    def _rank(self, tail_probability: Values) -> Values: ...

    @abstractmethod
    def at(self, ranks: Values) -> tuple[Values, Values]:
        """The losses of these ranks, and the probability of reaching each."""

    def atoms(self) -> tuple[Values, Values]:
        """Every loss of one series, largest first, and the probability of reaching each."""
        return self.at(np.arange(float(np.max(self.n))))

    def steps(self, down_to: Values, shape: tuple[int, ...]) -> Iterator[tuple[Values, ...]]:
        """The steps from the threshold down to a tail probability, in batches along a first axis.

        Each has its upper loss, its lower loss and the probability of exceeding what lies between.
        All three are NaN where a row has no more.
        """
        last = np.fmax.reduce(np.reshape(self._rank(down_to), (-1, *self.source.shape)))
        first = int(np.fmin.reduce(np.maximum(self.k - 1, 0), None, initial=largest(last)))
        self.at(last)
        size = max(1, BATCH // int(np.prod(shape)))
        for start in range(first, int(largest(last)), size):
            ranks = leading(np.arange(start, min(start + size, largest(last)) + 1.0), shape)
            losses, reached = self.at(where(ranks <= last, ranks, np.nan))
            yield losses[:-1], losses[1:], reached[:-1] + 0 * losses[1:]

    def moments(self, power: float, at: Values, cap: Values, unit: Values) -> tuple[Values, Values]:
        """As `Source.partial_moments`."""
        return self.top_moments(power, at, cap, unit, 0 * self.n + 1)

    def top_moments(
        self, power: float, at: Values, cap: Values, unit: Values, within: Values
    ) -> tuple[Values, Values]:
        """The same over the top `within` of the law alone, as if the rest were at `at`."""
        shape = np.broadcast_shapes(*map(np.shape, (at, cap, unit, within)))
        least = np.minimum(self.quantile(within), cap)

        def sides(loss: Values) -> Values:
            gap = (np.minimum(np.maximum(loss, least), cap) - padded(at, shape)) / unit
            return as_values(
                np.stack([np.maximum(-gap, 0), np.maximum(gap, 0)], -len(shape) - 1) ** power
            )

        # By parts: each step adds its change, times the probability of reaching it.
        total = within * sides(least)
        for upper, lower, reached in self.steps(within, shape):
            terms = (sides(upper) - sides(lower)) * reached[:, None]
            total = added(total, np.where(reached[:, None] > 0, terms, 0))
        below, above = np.maximum(total, 0)
        return below, above


class SampleBody(Body):
    def quantile(self, tail_probability: Values, z: float = 0.0) -> Values:
        if z:
            count = self.n * tail_probability
            shift = abs(z) * np.sqrt(self.inflation * count * (1 - tail_probability)) + 1
            tail_probability = np.maximum(count - np.sign(z) * shift, 0.5) / self.n
        return self.source.order_statistics(self._rank(tail_probability))

    def share_above(self, loss: Values) -> Values:
        return self.source.count_above(loss) / self.n

    def moments(self, power: float, at: Values, cap: Values, unit: Values) -> tuple[Values, Values]:
        return self.source.partial_moments(power, at, cap, unit)

    def _rank(self, tail_probability: Values) -> Values:
        return np.minimum(np.floor(tail_count(self.n, tail_probability)), self.n - 1)

    def at(self, ranks: Values) -> tuple[Values, Values]:
        n = np.fmax.reduce(np.reshape(self.n, (-1, *self.source.shape)))
        return self.source.order_statistics(ranks), (ranks + 1) / n


@dataclass(kw_only=True)
class EstimatedBody(Body):
    kept: SurvivalCurve | None

    @property
    def curve(self) -> SurvivalCurve:
        # Raises, with its remedy, if only the tail was kept.
        self.source.samples()
        assert self.kept is not None
        return self.kept

    def quantile(self, tail_probability: Values, z: float = 0.0) -> Values:
        curve = self.curve.shifted(z) if z else self.curve
        return self.source.ask(curve.quantile, tail_probability)

    def share_above(self, loss: Values) -> Values:
        return self.source.ask(self.curve.share_above, loss)

    def _rank(self, tail_probability: Values) -> Values:
        return self.source.ask(lambda at: self.curve.rank(at) + 0 * at, tail_probability)

    def at(self, ranks: Values) -> tuple[Values, Values]:
        places = np.nan_to_num(ranks).astype(np.intp)
        rows = np.arange(len(self.curve.values)).reshape(self.source.shape)
        return self.curve.values[rows, places] + 0 * ranks, self.curve.survival[rows, places]
