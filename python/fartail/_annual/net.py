"""A year's total net of a tower."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fartail._annual.layers import Layer
from fartail._base.numbers import Values, as_values
from fartail._laws.compound import CompoundLaw, TotalLaw
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.largest import LargestLaw
from fartail._laws.layered import LayeredLaw
from fartail._laws.simulation import SimulatedYears
from fartail._laws.spliced import SplicedLaw

#: The years that are simulated: of one law, and of each of hundreds.
_FINE, _COARSE = 200_000, 2**14
_BATCHES = 10
#: So many of the worst years give way to the tail of the largest claim.
_WORST = 8


def net_law(gross: CompoundLaw, tower: Sequence[Layer], seed: int) -> TotalLaw:
    """Without aggregate terms it is the total of the net claims, and needs no simulation."""
    if any(layer._has_aggregate_terms for layer in tower):
        return SimulatedNet(gross, tower, seed)
    ceded = [(layer.retention, layer.width) for layer in in_order(tower)]
    return CompoundLaw(LayeredLaw.retained(gross.claim, ceded), gross.frequency)


def in_order(tower: Sequence[Layer]) -> list[Layer]:
    """From the lowest up. Refuses layers that overlap."""
    ordered = sorted(tower, key=lambda layer: layer.retention)
    for lower, upper in itertools.pairwise(ordered):
        if lower.retention + lower.width > upper.retention * (1 + 1e-12):
            raise ValueError(
                f"The layers {lower} and {upper} overlap, so they would pay twice. Start each at "
                "the top of the one below: its retention plus its limit."
            )
    return ordered


@dataclass
class SimulatedNet(TotalLaw):
    """Seeded years. All rows share their random numbers."""

    gross: CompoundLaw
    tower: Sequence[Layer]
    seed: int

    tolerance: ClassVar[float] = 0.02

    @property
    def gamma(self) -> Values:
        return self._largest.gamma

    @property
    def is_coarse(self) -> bool:
        return self.gross.is_coarse

    def sf(self, loss: Values) -> Values:
        return self.spliced.sf(loss)

    def isf(self, tail_probability: Values) -> Values:
        return self.spliced.isf(tail_probability)

    @cached_property
    def spliced(self) -> SplicedLaw:
        return self._law_of(*self._years)

    def numerical_error(self, functional: Callable[..., Values], *questions: Values) -> Values:
        """The standard error, from the spread between batches of years."""
        of_batches = functional(self._batches, *(each[..., None] for each in questions))
        ratios = of_batches / functional(self, *questions)[..., None]
        return as_values(np.nan_to_num(ratios.std(axis=-1, ddof=1) / _BATCHES**0.5))

    @cached_property
    def _batches(self) -> SplicedLaw:
        totals, weights = self._years
        return self._law_of(totals.reshape(-1, _BATCHES), weights.reshape(-1, _BATCHES))

    @cached_property
    def _years(self) -> tuple[Values, Values]:
        """The net totals, along a first axis, and their weights."""
        claim = self.gross.claim
        count = _COARSE if self.is_coarse else _FINE
        years = SimulatedYears(claim, self.gross.frequency, count, self.seed)
        ceded = [(layer.retention, layer.width) for layer in in_order(self.tower)]
        totals = years.sums(LayeredLaw.retained(claim, ceded).part)
        for layer in self.tower:
            if layer._has_aggregate_terms:
                parts = years.sums(layer._part)
                totals += layer._unpaid(parts)
        return totals, years.weights.reshape(-1, *(1,) * (totals.ndim - 1))

    @cached_property
    def _largest(self) -> LargestLaw:
        """That of the net claims, were each the only one of its year."""
        ceded = [
            (layer.retention + layer.aggregate_deductible, min(rest, layer.cover))
            for layer in in_order(self.tower)
            if (rest := layer.width - layer.aggregate_deductible) > 0
        ]
        return LargestLaw(LayeredLaw.retained(self.gross.claim, ceded), self.gross.frequency)

    @property
    def _end(self) -> float:
        """The most that a year can leave."""
        ceded = [(layer.retention, layer.width) for layer in in_order(self.tower)]
        keeps_some = LayeredLaw.retained(self.gross.claim, ceded).cover > 0
        if keeps_some or any(layer.cover < np.inf for layer in self.tower):
            return np.inf
        return sum(layer.aggregate_deductible for layer in self.tower)

    def _law_of(self, totals: Values, weights: Values) -> SplicedLaw:
        by_row = np.ascontiguousarray(-totals.T)
        order = np.argsort(by_row, axis=-1).T
        losses = np.take_along_axis(totals, order, axis=0)
        reached = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
        reached /= reached[-1]
        threshold, probability = losses[_WORST], reached[_WORST - 1]
        nearer = 8 * _WORST
        scale = (threshold - losses[nearer]) / np.log(reached[nearer - 1] / probability)
        curve = self._largest.curve_of_total(threshold, probability, scale, self._end)
        return SplicedLaw(DiscreteLaw.of_columns(losses, reached), curve, probability, threshold)
