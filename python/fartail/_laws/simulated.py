"""The law of the totals of simulated years."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fartail._base.numbers import Values, as_values
from fartail._laws.compound import TotalLaw
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.largest import curve_of_total
from fartail._laws.law import Law
from fartail._laws.settlement import Claims, left_of_each, most_left
from fartail._laws.simulation import BATCHES, Simulation
from fartail._laws.spliced import SplicedLaw
from fartail._laws.tabulated import HAZARDS
from fartail._models.piecewise import PiecewiseCurve
from fartail._numerics.quadrature import leading

#: So many of the worst years give way to the tail of the largest claim.
_WORST = 8
#: A claim beyond all terms. If a treaty leaves a share of it, it leaves the tail as heavy.
_HUGE = 1e300
#: The lines' shares of the total are averaged over bins of this much hazard, but for the last,
#: which has at least so many years.
_BIN, _LAST_BIN = 0.5, 64


@dataclass
class SimulatedLaw(TotalLaw):
    """Seeded years. All rows share their random numbers."""

    simulation: Simulation

    tolerance: ClassVar[float] = 0.02

    @property
    def gamma(self) -> Values:
        return self._gammas.reshape(self._rows)[()]

    @property
    def is_coarse(self) -> bool:
        return self.simulation.is_coarse

    def sf(self, loss: Values) -> Values:
        return self.spliced.sf(loss)

    def isf(self, tail_probability: Values) -> Values:
        return self.spliced.isf(tail_probability)

    def mean(self) -> Values:
        return self._mean

    @cached_property
    def _mean(self) -> Values:
        return self.spliced.mean()

    @cached_property
    def spliced(self) -> SplicedLaw:
        return self._law_of(self._totals, self.simulation.weights, self._rows)

    @cached_property
    def batches(self) -> SplicedLaw:
        """The same from each batch of years alone, along a first axis of rows."""
        totals = np.moveaxis(self._totals.reshape(len(self._totals), -1, BATCHES), -1, 0)
        weights = self.simulation.weights.reshape(-1, BATCHES).T[:, None]
        return self._law_of(totals, weights, (BATCHES, *self._rows))

    def numerical_error(self, functional: Callable[..., Values], *questions: Values) -> Values:
        """The standard error, from the spread between batches of years."""
        of_batches = functional(self.batches, *(each[..., None] for each in questions))
        ratios = of_batches / functional(self, *questions)[..., None]
        return as_values(np.nan_to_num(ratios.std(axis=-1, ddof=1) / BATCHES**0.5))

    def shares(self, functional: Callable[[Law], Values]) -> tuple[Values, Values]:
        """Lines × rows: the shares in a `functional` that is homogeneous in the loss, by Euler's
        rule; and the shares in the mean.

        A line's is the functional's derivative as the total grows by that line's expected part.
        """
        hazards, parts = self._binned()
        totals = parts.sum(axis=0)
        of_mean = np.nan_to_num(parts.sum(axis=-1) / totals.sum(axis=-1))
        # Bins × rows, carried on to the hazards at which the total is tabulated.
        shares = np.zeros((len(HAZARDS), *of_mean.shape))
        for row, is_filled in enumerate(totals > 0):
            for line, own in enumerate(parts[:, row] if is_filled.any() else ()):
                known = hazards[row, is_filled], own[is_filled] / totals[row, is_filled]
                shares[:, line, row] = np.interp(HAZARDS, *known)
        quantiles = self.isf(leading(np.exp(-HAZARDS), self._rows)).reshape(len(HAZARDS), 1, -1)
        # Where the functional is infinite, the shares are those of the farthest years.
        grown, shrunk = (
            functional(_through(quantiles * (1 + step * shares), self._gammas))
            for step in (0.01, -0.01)
        )
        slopes = np.where(np.isfinite(grown - shrunk), grown - shrunk, shares[-1])
        of_functional = np.nan_to_num(slopes / slopes.sum(axis=0))
        return of_functional.reshape(-1, *self._rows), of_mean.reshape(-1, *self._rows)

    def _binned(self) -> tuple[Values, Values]:
        """Rows × bins: the mean hazard of the total; and each line's part of the mean there."""
        by_line, weights = self.simulation.totals(by_line=True), self.simulation.weights
        count = int(HAZARDS[-1] / _BIN)
        hazards = np.empty((len(by_line), count))
        parts = np.empty((by_line.shape[2], *hazards.shape))
        for row, (totals, lines) in enumerate(zip(self._totals, by_line, strict=True)):
            order = np.argsort(-totals)
            hazard = -np.log(weights[order].cumsum() - weights[order] / 2)
            bins = (np.minimum(hazard, hazard[_LAST_BIN]) / _BIN).astype(np.intp).clip(0, count - 1)
            weighted = lines[order].T * weights[order]
            parts[:, row] = [np.bincount(bins, each, count) for each in weighted]
            hazards[row] = np.bincount(bins, hazard * weights[order], count)
            hazards[row] /= np.bincount(bins, weights[order], count)
        return hazards, parts

    @property
    def _rows(self) -> tuple[int, ...]:
        return self.simulation.sources[0].rows.shape if self.is_coarse else ()

    @cached_property
    def _totals(self) -> Values:
        return self.simulation.totals()[..., 0]

    @cached_property
    def _gammas(self) -> Values:
        found = np.full(len(self.simulation.sources[0].rows), -1.0)
        for source in self.simulation.sources:
            huge = Claims.alike(np.full((1, 1), _HUGE), source.splits.mean_of_top)
            if left_of_each(huge, self.simulation.steps) > 1e-20 * _HUGE:
                found = np.maximum(found, np.ravel(source.gross.gamma)[source.rows])
        return found

    @cached_property
    def _largest(self) -> Law:
        """That of what the steps leave of the largest claim, were it the only one of its year."""
        left = []
        for source in self.simulation.sources:
            gross = source.gross.largest.isf(leading(np.exp(-HAZARDS), source.gross.gamma.shape))
            claims = Claims.alike(source.by_row(gross.clip(0, _HUGE)), source.splits.mean_of_top)
            left.append(left_of_each(claims, self.simulation.steps))
        return _through(np.max(left, axis=0).T.reshape(-1, *self._rows), self.gamma)

    def _law_of(self, totals: Values, weights: Values, rows: tuple[int, ...]) -> SplicedLaw:
        """The years are the last axis."""
        order = np.argsort(-totals, axis=-1)
        losses = np.take_along_axis(totals, order, axis=-1)
        reached = np.take_along_axis(np.broadcast_to(weights, order.shape), order, axis=-1)
        np.cumsum(reached, axis=-1, out=reached)
        reached /= reached[..., -1:].copy()
        count = order.shape[-1]
        body = DiscreteLaw(losses.reshape(-1, count), reached.reshape(-1, count), rows)
        losses, reached = body.columns()
        threshold, probability = losses[_WORST], reached[_WORST - 1]
        nearer = 8 * _WORST
        scale = (threshold - losses[nearer]) / np.log(reached[nearer - 1] / probability)
        end = most_left(self.simulation.steps)
        curve = curve_of_total(self._largest, threshold, probability, scale, end)
        return _OfYears(body, curve, probability, threshold)


class _OfYears(SplicedLaw):
    def mean(self) -> Values:
        """In one pass, since no total is negative."""
        return self.limited_moment(1)


def _through(quantiles: Values, gamma: Values) -> SplicedLaw:
    """The law with these quantiles at the `HAZARDS`."""
    return SplicedLaw.of_curve(PiecewiseCurve.through(HAZARDS, quantiles, gamma, is_drawn=True))
