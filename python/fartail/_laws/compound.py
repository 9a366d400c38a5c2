"""A year's total: the sum of a random number of independent claims."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from fartail._base.numbers import Mask, Values, any_of, as_values, broadcast_like, where
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.frequency import Frequency
from fartail._laws.largest import LargestLaw, curve_of_total
from fartail._laws.lattice import common_divisor, total_on_lattice
from fartail._laws.law import Amount, Law
from fartail._laws.spliced import SplicedLaw
from fartail._numerics.quadrature import leading


class _Size(NamedTuple):
    cells: int
    #: The most that are laid end to end.
    lattices: int


#: For one law, and for each of hundreds.
_FINE, _COARSE = _Size(2**14, 10), _Size(2**8, 4)
#: One lattice cannot span a heavy tail, so each next has steps so many times as long.
_COARSENING = 4
#: Below this share of the years with a claim, the transform's rounding errors would show.
_RAREST = 4e-8
#: The hazard over which the scale at the end of the lattices is measured.
_LAST_SPAN = 2.0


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
    _lattices: dict[int, tuple[Values, Values]] = field(
        default_factory=dict, init=False, repr=False
    )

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
        # Rounding must not decide whether an atom exceeds itself.
        return self.spliced.sf(loss * (1 + 1e-13))

    def isf(self, tail_probability: Values) -> Values:
        totals, beyond = self._table(np.maximum(self._rarest, np.min(tail_probability)))
        lattice = _law_of_table(totals, beyond)
        quantile = lattice.isf(tail_probability)
        multiple = quantile / self._atom
        is_atom = self._has_atoms & (abs(multiple - np.rint(multiple)) < 1e-9)
        is_smooth = (quantile > 0) & ~is_atom
        quantile = where(is_smooth, _within_cell(lattice, tail_probability), quantile)
        if any_of(is_further := tail_probability < np.maximum(beyond[-1], self._rarest)):
            quantile = where(is_further, self.spliced.isf(tail_probability), quantile)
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
            stretch = self._mean_correction
            return self.spliced.limited_moment(
                order, retention / stretch, limit / stretch, unit / stretch
            )
        if order == 1:
            return self.frequency.rate * self.claim.limited_moment(1, unit=unit)
        mean, square = self._cumulants(np.inf, unit)
        return square + self._of_multiplier(mean) + mean**2

    def standardised_moment(self, order: int) -> Values:
        """From the cumulants, which a lattice keeps only to the second."""
        unit = self._large_claim
        mean, square, third, fourth = (
            self.frequency.rate * self.claim.spliced.limited_moment(each, unit=unit)
            for each in (1, 2, 3, 4)
        )
        if contagion := self.frequency.contagion:
            fourth = fourth + contagion * (4 * mean * third + 3 * square**2)
            fourth = fourth + 6 * contagion**2 * mean**2 * (2 * square + contagion * mean**2)
            third = third + contagion * mean * (3 * square + 2 * contagion * mean**2)
        variance = square + self._of_multiplier(mean)
        moment = third / variance**1.5 if order == 3 else 3 + fourth / variance**2
        return where(order * self.gamma >= 1, np.inf, moment)

    def logcdf(self, loss: Values) -> Values:
        no_claim = -self.frequency.hazard(self.claim.sf(as_values(0.0)))
        return where(loss < 0, -np.inf, np.maximum(super().logcdf(loss), no_claim))

    def numerical_error(self, functional: Callable[..., Values], *questions: Values) -> Values:
        ratio = functional(self._rougher, *questions) / functional(self, *questions)
        return as_values(np.nan_to_num(abs(ratio - 1), posinf=1.0))

    @cached_property
    def spliced(self) -> SplicedLaw:
        totals, beyond = self._table(self._rarest)
        probability = np.maximum(beyond[-1], self._rarest)
        end = np.where(beyond <= probability, totals, np.inf).min(axis=0)
        body = _law_of_table(np.minimum(totals, end), np.maximum(beyond, probability))
        nearer = np.minimum(probability * np.exp(_LAST_SPAN), self._probability_of_any / 2)
        scale = np.nan_to_num((end - body.isf(nearer)) / np.log(nearer / probability)).clip(0)
        curve = curve_of_total(self.largest, end, probability, scale)
        return SplicedLaw(body, curve, probability, end)

    def _table(self, rarest: Values) -> tuple[Values, Values]:
        """Totals in ascending order, along a first axis, and the probability of exceeding each.

        They go on until that is `rarest`, or the lattices run out.
        """
        totals = [np.zeros((1, *np.shape(self._first_step)))]
        beyond = [totals[0] + self._probability_of_any]
        for number in range(self._size.lattices):
            points, survival = self._lattice(number)
            # Where a finer lattice has answered, that answer stands.
            is_new = points > totals[-1][-1]
            needed = is_new.reshape(len(points), -1).any(axis=1)
            if needed.any():
                totals.append(np.maximum(points, totals[-1][-1])[needed])
                beyond.append(np.where(is_new, survival, beyond[-1][-1])[needed])
            # The cell of a quantile needs its neighbour above.
            if not any_of(beyond[-1][-2:] > rarest):
                break
        return np.concatenate(totals), np.minimum.accumulate(np.concatenate(beyond).clip(0))

    def _lattice(self, number: int) -> tuple[Values, Values]:
        """Its points, and the probability of exceeding each."""
        if number not in self._lattices:
            step = self._first_step * _COARSENING**number
            cells = self._size.cells
            shift, beyond = total_on_lattice(self.claim, self.frequency, step, cells)
            shift = where(self._has_atoms, np.rint(shift), shift)
            places = leading(np.arange(cells, dtype=float), np.shape(step))
            self._lattices[number] = (places + shift) * step, beyond
        return self._lattices[number]

    @property
    def _size(self) -> _Size:
        size = _COARSE if self.is_coarse else _FINE
        return size._replace(cells=int(size.cells * self.fineness))

    @property
    def _rarest(self) -> Values:
        # Rougher lattices also end sooner, so that the error of what follows them shows.
        rarest = _RAREST / self.fineness**6
        return np.maximum(rarest * self._probability_of_any, np.finfo(float).tiny)

    @cached_property
    def _first_step(self) -> Values:
        step, atom = self._least_step, self._atom
        return where(self._has_atoms, atom * 2 ** np.ceil(np.log2(step / atom)), step)

    @cached_property
    def _least_step(self) -> Values:
        """One at which a lattice holds the usual years."""
        cells = self._size.cells
        unit = self._large_claim
        mean, square = self._cumulants(unit, unit)
        std = np.sqrt(square + self._of_multiplier(mean))
        # A lattice holds a mean of std²/step at most: the rest is its shift.
        span = np.minimum(2 * mean, 1.5 * std * cells**0.5) + 6 * std + 1
        return as_values(unit * span / cells)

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

    @property
    def _has_atoms(self) -> Mask:
        return self._atom > 0

    @cached_property
    def _atom(self) -> Values:
        """An amount at whose multiples totals pile up, which must then be on the lattice; or 0.

        It divides every claim. Or else claims pile up at their end, as at a layer's limit, and
        some years have no others.
        """
        if divisor := common_divisor(self.claim, self._least_step):
            return as_values(divisor)
        end = self.claim.support()[1]
        at_end = self.claim.sf(end * (1 - 1e-9))
        positive = self.claim.sf(as_values(0.0))
        are_others_few = self.frequency.hazard(positive - at_end) < 10
        return where((end < np.inf) & (at_end > 1e-6 * positive) & are_others_few, end, 0.0)

    @cached_property
    def _mean_correction(self) -> Values:
        """What makes the layers of a total of bounded claims add up to its exact mean."""
        ratio = self.mean() / self.spliced.limited_moment(1)
        return where((self.claim.support()[1] < np.inf) & (ratio > 0), ratio, 1.0)

    @cached_property
    def _rougher(self) -> "CompoundLaw":
        return replace(self, fineness=self.fineness / 2)


def _law_of_table(totals: Values, beyond: Values) -> DiscreteLaw:
    reached = np.concatenate([np.ones_like(beyond[:1]), beyond[:-1]])
    return DiscreteLaw.of_columns(totals[::-1], reached[::-1])


def _within_cell(lattice: DiscreteLaw, tail_probability: Values) -> Values:
    """The quantile, if each point's probability is spread over its cell."""
    rank = lattice.rank(tail_probability)
    point, reached = lattice.at(rank)
    upper, beyond = lattice.at(np.maximum(rank - 1, 0))
    lower = lattice.at(np.minimum(rank + 1, lattice.losses.shape[1] - 1))[0]
    share = np.nan_to_num((reached - tail_probability) / (reached - beyond)).clip(0, 1)
    return as_values((lower + point) / 2 + share * (upper - lower) / 2)
