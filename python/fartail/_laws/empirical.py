"""Laws that are all atoms: a sample's own, and any other on finitely many losses."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import (
    Values,
    as_values,
    broadcast_like,
    largest,
    tail_count,
    where,
    zeros_like,
)
from fartail._laws.law import Amount, Law
from fartail._models.curve import PointMass
from fartail._numerics.quadrature import BATCH, added, leading, padded
from fartail._samples.source import Source

if TYPE_CHECKING:
    from fartail._laws.spliced import SplicedLaw


class EmpiricalLaw(Law):
    """Its losses are ranked from the largest down."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """That of the rows."""

    @abstractmethod
    def rank(self, tail_probability: Values) -> Values:
        """That of the quantile."""

    @abstractmethod
    def at(self, ranks: Values) -> tuple[Values, Values]:
        """The losses of these ranks, and the probability of reaching each."""

    @property
    def gamma(self) -> Values:
        return np.full(self.shape, -1.0)[()]

    @cached_property
    def spliced(self) -> "SplicedLaw":
        from fartail._laws.spliced import SplicedLaw

        top, probability = self.at(np.zeros(self.shape))
        # Half of the largest atom stands as the curve, so that every level is inside or on it.
        return SplicedLaw(self, PointMass(top), probability / 2, top)

    def plain_source(self) -> Source:
        """The sample behind the law, if its losses have equal weights."""
        raise ValueError(
            "A measure that has only a factor is known for a plain sample, and in the tail. Give "
            "it a value(distribution, tail_probability), or use a higher level."
        )

    def discrete(self) -> "DiscreteLaw":
        """The same law with every loss at hand."""
        last = self.rank(np.ones(self.shape))
        ranks = leading(np.arange(largest(last) + 1), self.shape)
        return DiscreteLaw.of_columns(*self.at(where(ranks <= last, ranks, np.nan)))

    def steps(self, down_to: Values, shape: tuple[int, ...]) -> Iterator[tuple[Values, ...]]:
        """The steps from the largest loss down to a tail probability, in batches along a first
        axis.

        Each has its upper loss, its lower loss and the probability of exceeding what lies between.
        All three are NaN where a row has no more.
        """
        last = np.fmax.reduce(np.reshape(self.rank(down_to), (-1, *self.shape)))
        # One pass over the source then serves all batches.
        self.at(last)
        size = max(1, BATCH // int(np.prod(shape)))
        for start in range(0, int(largest(last)), size):
            ranks = leading(np.arange(start, min(start + size, largest(last)) + 1.0), shape)
            losses, reached = self.at(where(ranks <= last, ranks, np.nan))
            yield losses[:-1], losses[1:], broadcast_like(reached[:-1], losses[1:])

    def limited_moment(
        self, order: int, retention: Amount = 0.0, limit: Amount = np.inf, unit: Amount = 1.0
    ) -> Values:
        bottom = as_values(retention)
        return self.partial_moments(order, bottom, bottom + limit, as_values(unit))[1]

    def partial_moments(
        self, power: float, at: Values, cap: Values, unit: Values
    ) -> tuple[Values, Values]:
        """As `Source.partial_moments`."""
        return self.top_moments(power, at, cap, unit, np.ones(self.shape)[()])

    def top_moments(
        self, power: float, at: Values, cap: Values, unit: Values, within: Values
    ) -> tuple[Values, Values]:
        """The same over the top `within` of the law alone, as if the rest were at `at`."""
        shape = np.broadcast_shapes(*map(np.shape, (at, cap, unit, within)))
        least = np.minimum(self.isf(within), cap)

        def sides(loss: Values) -> Values:
            gap = (np.minimum(np.maximum(loss, least), cap) - padded(at, shape)) / unit
            both = np.stack([np.maximum(-gap, 0), np.maximum(gap, 0)], -len(shape) - 1)
            return as_values(both**power)

        # By parts: each step adds its change, times the probability of reaching it.
        total = within * sides(least)
        for upper, lower, reached in self.steps(within, shape):
            terms = (sides(upper) - sides(lower)) * reached[:, None]
            total = added(total, np.where(reached[:, None] > 0, terms, 0))
        below, above = np.maximum(total, 0)
        return below, above


@dataclass
class SampleLaw(EmpiricalLaw):
    """The `n` losses of each row of a source, with equal weights."""

    source: Source
    n: Values

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    def plain_source(self) -> Source:
        return self.source

    def sf(self, loss: Values) -> Values:
        return self.source.count_above(loss) / self.n

    def isf(self, tail_probability: Values) -> Values:
        return self.source.order_statistics(self.rank(tail_probability))

    def rank(self, tail_probability: Values) -> Values:
        return np.minimum(np.floor(tail_count(self.n, tail_probability)), self.n - 1)

    def at(self, ranks: Values) -> tuple[Values, Values]:
        n = np.fmax.reduce(np.reshape(self.n, (-1, *self.shape)))
        return self.source.order_statistics(ranks), (ranks + 1) / n

    def partial_moments(
        self, power: float, at: Values, cap: Values, unit: Values
    ) -> tuple[Values, Values]:
        return self.source.partial_moments(power, at, cap, unit)


@dataclass
class DiscreteLaw(EmpiricalLaw):
    """Matrices of rows × ranks, padded with NaN: weighted or censored losses, or a lattice."""

    losses: Values
    #: The probability of reaching each loss.
    survival: Values
    rows: tuple[int, ...]

    @classmethod
    def of_columns(cls, losses: Values, survival: Values) -> "DiscreteLaw":
        """From arrays that have the ranks first, and broadcast against each other."""
        losses, survival = np.broadcast_arrays(losses, survival)
        ranks = len(losses)
        return cls(losses.reshape(ranks, -1).T, survival.reshape(ranks, -1).T, losses.shape[1:])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.rows

    def columns(self) -> tuple[Values, Values]:
        """The inverse of `of_columns`."""
        return self.losses.T.reshape(-1, *self.rows), self.survival.T.reshape(-1, *self.rows)

    def discrete(self) -> "DiscreteLaw":
        return self

    def sf(self, loss: Values) -> Values:
        if len(self.losses) == 1 or self.losses.strides[0] == 0:
            # Rows that share their losses are searched at once.
            count = np.searchsorted(self._negated_losses, -loss)
        else:
            count = self._count_leading(self.losses, np.greater, loss)
        return broadcast_like(where(count > 0, self.survival[self._row, count - 1], 0.0), loss)

    def isf(self, tail_probability: Values) -> Values:
        return self.at(self.rank(tail_probability))[0]

    def rank(self, tail_probability: Values) -> Values:
        # The margin lets a level that is an atom's own, however it was rounded, count as that.
        asked = tail_probability * (1 + 1e-12) + 1e-15
        count = self._count_leading(self.survival, np.less_equal, asked)
        return broadcast_like(np.minimum(count, self._last_rank), tail_probability)

    def at(self, ranks: Values) -> tuple[Values, Values]:
        places = self._row, np.nan_to_num(ranks).astype(np.intp)
        return broadcast_like(self.losses[places], ranks), self.survival[places]

    def limited_moment(
        self, order: int, retention: Amount = 0.0, limit: Amount = np.inf, unit: Amount = 1.0
    ) -> Values:
        if np.broadcast_shapes(self.rows, *map(np.shape, (retention, limit, unit))) != self.rows:
            return super().limited_moment(order, retention, limit, unit)
        losses, survival = self.columns()
        parts = np.clip(losses - retention, 0, limit) / unit
        return as_values(np.nansum(parts**order * np.diff(survival, axis=0, prepend=0), axis=0))

    @cached_property
    def _negated_losses(self) -> Values:
        return as_values(-self.losses[0])

    @cached_property
    def _row(self) -> NDArray[np.intp]:
        return np.arange(len(self.losses)).reshape(self.rows)

    @cached_property
    def _last_rank(self) -> Values:
        counts = np.count_nonzero(self.losses == self.losses, axis=1)
        return as_values(np.maximum(counts - 1, 0).reshape(self.rows))

    def _count_leading(self, matrix: Values, holds: np.ufunc, asked: Values) -> NDArray[np.intp]:
        """How many entries at the start of each sorted row compare so with its questions."""
        width = matrix.shape[1]
        count = np.zeros(np.broadcast_shapes(np.shape(asked), self.rows), np.intp)
        for bit in reversed(range(width.bit_length())):
            trial = np.minimum(count + (1 << bit), width)
            count = np.where(holds(matrix[self._row, trial - 1], asked), trial, count)
        return count


@dataclass
class DiscardedLaw(EmpiricalLaw):
    """The body of weighted or censored losses of which only the tail was kept."""

    source: Source

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    def sf(self, loss: Values) -> NoReturn:
        self._refuse()

    def isf(self, tail_probability: Values) -> NoReturn:
        self._refuse()

    def rank(self, tail_probability: Values) -> NoReturn:
        self._refuse()

    def at(self, ranks: Values) -> NoReturn:
        self._refuse()

    def _refuse(self) -> NoReturn:
        self.source.samples()
        raise AssertionError("A source with only its tails raises, and gives its own remedy.")


def point_law(loss: Values) -> DiscreteLaw:
    """The law that is certain to be `loss`."""
    return DiscreteLaw.of_columns(np.asarray(loss)[None], (zeros_like(loss) + 1)[None])
