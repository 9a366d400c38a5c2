"""A year's total: the sum of a random number of independent claims."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from fartail._base.numbers import Mask, Values, any_of, as_values, broadcast_like, where
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.frequency import Frequency
from fartail._laws.largest import LargestLaw
from fartail._laws.lattice import total_on_lattice
from fartail._laws.law import Amount, Law
from fartail._laws.spliced import SplicedLaw
from fartail._numerics.quadrature import leading

#: The cells of a lattice, and the most lattices: for one law, and for each of hundreds.
_FINE, _COARSE = (2**14, 10), (2**9, 4)
#: One lattice cannot span a heavy tail, so each next has steps so many times as long.
_COARSENING = 4
#: Below this share of the years with a claim, the transform's rounding errors would show.
_RAREST = 4e-8


class TotalLaw(Law):
    """The law of a year's total, which is only ever computed approximately."""

    #: The relative error in an answer that it should stay below.
    tolerance: ClassVar[float]

    @abstractmethod
    def numerical_error(self, functional: Callable[..., Values], *questions: Values) -> Values:
        """The relative error of the computation itself in `functional(self, *questions)`."""


@dataclass
class CompoundLaw(TotalLaw):
    """For claims of 0 or more. Its atoms are the points of ever coarser lattices."""

    claim: Law
    frequency: Frequency
    #: The share of the usual cells that its lattices have.
    fineness: float = 1.0

    tolerance: ClassVar[float] = 0.005

    @property
    def gamma(self) -> Values:
        return self.claim.gamma

    @property
    def is_coarse(self) -> bool:
        return self.claim.is_coarse

    @property
    def largest(self) -> LargestLaw:
        return LargestLaw(self.claim, self.frequency)

    def sf(self, loss: Values) -> Values:
        if not any_of(loss != 0):
            return broadcast_like(self._probability_of_any, loss)
        return self.spliced.sf(loss)

    def isf(self, tail_probability: Values) -> Values:
        law = self.spliced
        quantile = law.isf(tail_probability)
        is_smooth = law.is_inside(tail_probability) & (quantile > 0) & ~self._has_atoms
        quantile = where(is_smooth, _within_cell(law.body.discrete(), tail_probability), quantile)
        # Even claims with an end have no largest number.
        return where((tail_probability == 0) & (self._probability_of_any > 0), np.inf, quantile)

    def mean(self) -> Values:
        return self.limited_moment(1)

    def std(self) -> Values:
        unit = self._large_claim
        mean, square = self._cumulants(np.inf, unit)
        return unit * np.sqrt(square + self._of_multiplier(mean))

    def limited_moment(
        self, order: int, retention: Amount = 0.0, limit: Amount = np.inf, unit: Amount = 1.0
    ) -> Values:
        if any_of(retention != 0) or any_of(limit != np.inf):
            on_lattice = self.spliced.limited_moment(order, retention, limit, unit)
            return on_lattice * self._mean_correction**order
        if order == 1:
            return self.frequency.rate * self.claim.limited_moment(1, unit=unit)
        mean, square = self._cumulants(np.inf, unit)
        return square + self._of_multiplier(mean) + mean**2

    def numerical_error(self, functional: Callable[..., Values], *questions: Values) -> Values:
        ratio = functional(self._rougher, *questions) / functional(self, *questions)
        return as_values(np.nan_to_num(abs(ratio - 1), posinf=1.0))

    @cached_property
    def spliced(self) -> SplicedLaw:
        totals, beyond = self._table()
        rarest = np.maximum(_RAREST * self._probability_of_any, np.finfo(float).tiny)
        probability = np.maximum(beyond[-1], rarest)
        end = np.where(beyond <= probability, totals, np.inf).min(axis=0)
        reached = np.concatenate([np.ones_like(beyond[:1]), np.maximum(beyond[:-1], probability)])
        body = DiscreteLaw.of_columns(np.minimum(totals, end)[::-1], reached[::-1])
        return SplicedLaw(body, self.largest.curve_of_total(end, probability), probability, end)

    def _table(self) -> tuple[Values, Values]:
        """Totals in ascending order, along a first axis, and the probability of exceeding each."""
        usual_cells, most_lattices = _COARSE if self.is_coarse else _FINE
        cells = int(usual_cells * self.fineness)
        step = self._first_step(cells)
        totals = [np.zeros((1, *np.shape(step)))]
        beyond = [totals[0] + self._probability_of_any]
        for _ in range(most_lattices):
            shift, survival = total_on_lattice(self.claim, self.frequency, step, cells)
            shift = where(self._has_atoms, np.rint(shift), shift)
            points = (leading(np.arange(cells, dtype=float), np.shape(step)) + shift) * step
            # Where a finer lattice has answered, that answer stands.
            is_new = points > totals[-1][-1]
            needed = is_new.reshape(cells, -1).any(axis=1)
            if needed.any():
                totals.append(np.maximum(points, totals[-1][-1])[needed])
                beyond.append(np.where(is_new, survival, beyond[-1][-1])[needed])
            if not any_of(beyond[-1][-1] > _RAREST * self._probability_of_any):
                break
            step = _COARSENING * step
        return np.concatenate(totals), np.minimum.accumulate(np.concatenate(beyond).clip(0))

    def _first_step(self, cells: int) -> Values:
        """One at which a lattice holds the usual years."""
        unit = self._large_claim
        mean, square = self._cumulants(unit, unit)
        std = np.sqrt(square + self._of_multiplier(mean))
        # A lattice holds a mean of std²/step at most: the rest is its shift.
        span = np.minimum(2 * mean, 1.5 * std * cells**0.5) + 6 * std + 1
        step = unit * span / cells
        end = self.claim.support()[1]
        return where(self._has_atoms, end * 2 ** np.ceil(np.log2(step / end)), step)

    def _cumulants(self, cap: Amount, unit: Amount) -> tuple[Values, Values]:
        """The mean and the Poisson variance of the total of claims capped at `cap`."""
        first, second = (self.claim.limited_moment(order, 0.0, cap, unit) for order in (1, 2))
        return self.frequency.rate * first, self.frequency.rate * second

    def _of_multiplier(self, mean: Values) -> Values | float:
        """The variance that negative binomial counts add."""
        return self.frequency.contagion * mean**2 if self.frequency.contagion else 0.0

    @cached_property
    def _probability_of_any(self) -> Values:
        return self.frequency.probability_of_any(self.claim.sf(as_values(0.0)))

    @cached_property
    def _large_claim(self) -> Values:
        """The claim exceeded once a year, or the median positive one if that is larger."""
        positive = self.claim.sf(as_values(0.0))
        large = self.claim.isf(np.minimum(1 / self.frequency.rate, positive / 2))
        return where(large > 0, large, 1.0)

    @cached_property
    def _has_atoms(self) -> Mask:
        """Whether claims pile up at their end, as at a layer's limit. It must be on the lattice."""
        end = self.claim.support()[1]
        at_end = self.claim.sf(end * (1 - 1e-9))
        return (end > 0) & (end < np.inf) & (at_end > 1e-6 * self.claim.sf(as_values(0.0)))

    @cached_property
    def _mean_correction(self) -> Values:
        """What makes the layers of a total of bounded claims add up to its exact mean."""
        ratio = self.mean() / self.spliced.limited_moment(1)
        return where((self.claim.support()[1] < np.inf) & (ratio > 0), ratio, 1.0)

    @cached_property
    def _rougher(self) -> "CompoundLaw":
        return replace(self, fineness=self.fineness / 2)


def _within_cell(lattice: DiscreteLaw, tail_probability: Values) -> Values:
    """The quantile, if each point's probability is spread over its cell."""
    rank = lattice.rank(tail_probability)
    point, reached = lattice.at(rank)
    upper, beyond = lattice.at(np.maximum(rank - 1, 0))
    lower = lattice.at(np.minimum(rank + 1, lattice.losses.shape[1] - 1))[0]
    share = np.nan_to_num((reached - tail_probability) / (reached - beyond)).clip(0, 1)
    return as_values((lower + point) / 2 + share * (upper - lower) / 2)
