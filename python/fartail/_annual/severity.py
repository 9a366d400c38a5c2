"""The law of one claim, on a lattice."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fartail._base.numbers import Values, any_of, exp
from fartail._law.law import EDGES, Law, integral
from fartail._law.moments import Mean
from fartail._models.curve import Curve

#: Over so many cells the first two moments are made exact, since claims may be far below a cell.
_MATCHED = 16
#: For the draws, the body is merged into so many claims at most.
_MERGED = 200


class _SmoothMean(Mean):
    """For an integrand with no fractional power at its start, which needs fewer panels."""

    _edges = EDGES[EDGES >= 1]


@dataclass
class Severity:
    """The part of a claim between `retention` and `retention` + `limit`.

    Arrays have the fitted law, or its draws, along their last axis.
    """

    #: The claims below the threshold in ascending order, and the probability of each (claims ×
    #: draws).
    losses: Values
    masses: Values
    curve: Curve
    edge: Values
    #: The reach at which each curve takes over.
    start: Values
    retention: float = 0.0
    limit: float = np.inf

    @classmethod
    def of(cls, law: Law) -> Self:
        steps = [np.ravel(each) for each in law.body.atoms()]
        losses, reached = np.minimum(steps[0], law.threshold), np.maximum(steps[1], law.edge)
        masses = np.diff(reached, prepend=law.edge)
        if (smallest := losses[-1]) < 0:
            raise ValueError(
                f"A year's total is for claims of 0 or more, but one is {smallest:g}. Leave out "
                "recoveries and gains, or net them against their claims."
            )
        return cls(
            losses[masses > 0][::-1],
            masses[masses > 0][::-1, None],
            law.curve,
            law.edge,
            np.zeros(1),
        )

    def drawn(self, curves: Curve, size: Values) -> Self:
        """With other curves, and a Bayesian bootstrap of a body that is worth `size` losses."""
        threshold = self.curve.quantile(0 * self.edge)
        start = np.clip(curves.reach(threshold + 0 * curves.gamma), np.log(self.edge), 5)
        masses = self.masses[:, 0]
        hazards = np.log(self.edge + np.cumsum(masses[::-1])[::-1]) / np.log(self.edge)
        bins = np.unique((np.nan_to_num(hazards) * _MERGED).astype(np.intp), return_inverse=True)[1]
        merged = np.bincount(bins, masses)
        drawn = np.random.RandomState(2).gamma(
            merged[:, None] * size, size=(len(merged), len(start))
        )
        drawn *= (1 - self.edge * np.exp(-start)) / drawn.sum(axis=0)
        losses = np.bincount(bins, masses * self.losses) / merged
        return replace(
            self,
            losses=losses,
            masses=drawn,
            curve=curves,
            start=start if len(merged) else 0 * start,
        )

    def isf(self, chance: Values) -> Values:
        """Of the whole claim."""
        reach = np.log(self.edge / chance)
        beyond = self.curve.quantile(np.maximum(reach, self.start))
        if not len(self.losses) or not any_of(reach < self.start):
            return beyond
        # Laid end to end, all draws are searched at once.
        columns = np.arange(len(self.start))
        reached = (np.cumsum(self.masses, axis=0) + 2 * columns).T.ravel()
        ranks = np.searchsorted(reached, 1 - chance + 2 * columns) - columns * len(self.losses)
        return np.where(
            reach < self.start, self.losses[ranks.clip(0, len(self.losses) - 1)], beyond
        )

    def sf(self, loss: Values | float) -> Values:
        """Of the whole claim."""
        at = loss + 0 * self.start
        return self._above(at, 0) + self._on_curve(at)

    def moment(self, order: int, cap: Values | float) -> Values:
        """The mean of the part to the power 1 or 2, if it is capped further."""
        width = np.minimum(cap, self.limit) + 0 * self.start
        curve, bottom = self.curve, self.retention + 0 * width
        start, stop = (
            np.maximum(curve.reach(each), self.start) for each in (bottom, bottom + width)
        )

        def slope(reach: Values) -> Values:
            part = np.maximum(curve.quantile(reach) - bottom, 0) if order == 2 else 0.5
            return 2 * part * curve.scale(reach)

        rise = integral(
            curve, _SmoothMean(), slope, -self.start, start, stop, order, curve.is_drawn
        )
        first = np.clip(curve.quantile(self.start) - bottom, 0, width)
        beyond: Values = self.edge * exp(-self.start) * (first**order + rise)
        return self._body_moment(order, width) + beyond

    def lattice(self, step: Values, cells: int) -> Values:
        """The probabilities of 0, `step`, 2·`step`, …. They keep the mean and, near 0, the
        variance, for which the third may be negative."""
        ends = np.minimum(np.arange(cells + 1.0)[:, None] * step, self.limit)
        middles = self.retention + (ends[1:] + ends[:-1]) / 2
        on_curve = self._on_curve(middles) * np.diff(ends, axis=0)
        # The body ends at the threshold, which is mostly a few cells up.
        used = int(min(cells, 1 + self.losses.max(initial=0) / step.min()))
        on_curve[:used] += np.diff(self._body_moment(1, ends[: used + 1]), axis=0)
        above = on_curve / step
        cap = _MATCHED * step
        above[0] += self.moment(1, cap) / step - above[:_MATCHED].sum(axis=0)
        square = np.einsum("j,j...->...", 2.0 * np.arange(_MATCHED) + 1, above[:_MATCHED])
        surplus = (square - self.moment(2, cap) / step**2) / 2
        above[0] += surplus
        above[1] -= surplus
        return np.asarray(-np.diff(above, axis=0, prepend=1))

    def _on_curve(self, loss: Values) -> Values:
        return self.edge * exp(-np.maximum(self.curve.reach(loss), self.start))

    def _above(self, loss: Values, order: int) -> Values:
        """The body's mean of claim^order over the claims above `loss`."""
        return np.asarray(
            self._totals[
                order, np.searchsorted(self.losses, loss, "right"), np.arange(len(self.start))
            ]
        )

    @cached_property
    def _totals(self) -> Values:
        terms = np.array(
            [np.vstack([self.masses * self.losses[:, None] ** j, 0 * self.start]) for j in range(3)]
        )
        return np.cumsum(terms[:, ::-1], axis=1)[:, ::-1]

    def _body_moment(self, order: int, width: Values) -> Values:
        bottom = self.retention + 0 * self.start
        beyond = [self._above(bottom + width, j) for j in range(order + 1)]
        within = [self._above(bottom, j) - each for j, each in enumerate(beyond)]
        total = within[1] - bottom * within[0]
        if order == 2:
            total = within[2] - bottom * (within[1] + total)
        return total + np.where(beyond[0] > 0, beyond[0] * width**order, 0)
