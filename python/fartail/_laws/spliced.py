"""Atoms up to a threshold and a curve above it: the fitted law, and the form of every integral."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from fartail._base.numbers import (
    Mask,
    Values,
    any_of,
    as_values,
    broadcast_like,
    exp,
    log,
    where,
    zeros_like,
)
from fartail._laws.empirical import EmpiricalLaw, point_law
from fartail._laws.law import Amount, Law
from fartail._models.curve import Curve
from fartail._numerics.quadrature import added, integrate, knots_before

#: Panels for an integrand that falls exponentially from 0, where it may be a fractional power.
EDGES = 2.0 ** np.r_[-14, -11, -8, -5, -3:70]
#: The nodes of a panel, for ten digits and, where there are hundreds of curves, for four.
_FINE, _COARSE = 10, 4
#: Where panels do not end at the knots, these keep them short.
_FOR_KNOTS = [3.0, 6.0, 10.0, 12.0]


class Weighting(Protocol):
    """What an integral needs of a distortion g."""

    @property
    def diverges_at(self) -> float: ...
    @property
    def _edges(self) -> Values:
        """Panels of −log s on which g is smooth."""

    def left_limit(self, s: Values) -> Values: ...
    def _log_at(self, depth: Values) -> Values:
        """log g(s) at s = exp(−depth)."""


class Mean:
    """The weighting g(s) = s, which gives a plain mean."""

    diverges_at = 1.0
    _edges = EDGES

    def left_limit(self, s: Values) -> Values:
        return np.minimum(s, 1)

    def _log_at(self, depth: Values) -> Values:
        return -depth


class _SmoothMean(Mean):
    """For an integrand with no fractional power at its start, which needs fewer panels."""

    _edges = EDGES[EDGES >= 0.5]


@dataclass
class SplicedLaw(Law):
    """`body` up to `threshold`, and `curve` for the top `threshold_probability`."""

    body: EmpiricalLaw
    curve: Curve
    threshold_probability: Values
    threshold: Values

    @classmethod
    def of_curve(cls, curve: Curve) -> Self:
        """The law that is all curve."""
        least = curve.quantile(zeros_like(curve.gamma))
        return cls(point_law(least), curve, as_values(1.0), least)

    def with_curve(self, curve: Curve) -> "VariedLaw":
        return VariedLaw(self.body, curve, self.threshold_probability, self.threshold, self)

    @property
    def gamma(self) -> Values:
        return self.curve.gamma

    @property
    def spliced(self) -> Self:
        return self

    @property
    def original(self) -> "SplicedLaw":
        """The law whose passes over the body this one may share."""
        return self

    @property
    def is_coarse(self) -> bool:
        return self.curve.is_drawn

    def prepared(self) -> Self:
        return replace(self, body=self.body.discrete())

    def is_inside(self, tail_probability: Values) -> Mask:
        # The margin lets 1 − k/n, however it was rounded, count as the threshold's level.
        return tail_probability > self.threshold_probability + 1e-15

    def excess_hazard(self, tail_probability: Values) -> Values:
        """That of a level on the curve: 0 for a level inside the body."""
        ratio = self.threshold_probability / tail_probability
        return log(where(self.threshold_probability < tail_probability, 1.0, ratio))

    def isf(self, tail_probability: Values) -> Values:
        beyond = self.curve.quantile(self.excess_hazard(tail_probability))
        if not any_of(is_inside := self.is_inside(tail_probability)):
            return beyond
        inside = self._body_quantile(where(is_inside, tail_probability, np.nan))
        return where(is_inside, inside, beyond)

    def sf(self, loss: Values) -> Values:
        beyond = np.minimum(self.threshold_probability * exp(-self.curve.excess_hazard(loss)), 1)
        if not any_of(is_inside := loss < self.threshold):
            return beyond
        share = self.body.sf(where(is_inside, loss, np.nan))
        return where(is_inside, self._body_probability(share), beyond)

    def mean(self) -> Values:
        zero = zeros_like(self.threshold_probability)
        unit = self.unit()
        below = self.capped_moments(1.0, self.threshold, unit)[0]
        above = self.curve.quantile(zero) + self.curve.mean_excess(zero) - self.threshold
        return self.threshold - unit * below + self.threshold_probability * above

    def std(self) -> Values:
        least = self.support()[0]
        unit = self.unit()
        first, second = (self.limited_moment(order, least, unit=unit) for order in (1, 2))
        return where(second == np.inf, np.inf, unit * np.sqrt(np.maximum(second - first**2, 0)))

    def standardised_moment(self, order: int) -> Values:
        from fartail._laws.moments import Moments

        mean = self.mean()
        moments = Moments(self, order)
        hazard = np.maximum(self.curve.excess_hazard(mean), 0)
        hazard = where(hazard == np.inf, 0.0, hazard)
        below, above = map(np.add, moments.of_body(mean), moments.of_curve(mean, hazard))
        moment = (above + (-1) ** order * below) * (moments.unit / self.std()) ** order
        return where(order * self.gamma >= 1, np.inf, moment)

    def unit(self) -> Values:
        """The curve's first rise, in which moments neither overflow nor vanish."""
        zero = zeros_like(self.threshold_probability)
        curve = self.original.curve
        start = curve.quantile(zero)
        rise = np.maximum(curve.quantile(zero + 1) - start, 1e-9 * abs(start))
        return where(rise == 0, 1.0, rise)

    def limited_moment(
        self, order: int, retention: Amount = 0.0, limit: Amount = np.inf, unit: Amount = 1.0
    ) -> Values:
        bottom = broadcast_like(retention, self.curve.gamma)
        top = bottom + limit

        def part(loss: Values) -> Values:
            return (np.clip(loss - bottom, 0, limit) / unit) ** order

        # The quantile, unlike the scale, has no jumps, so few nodes will do.
        def on_curve(hazard: Values) -> Values:
            return part(self.curve.quantile(hazard))

        join = np.clip(self.threshold, bottom, top)
        _, start, stop = self._on_curve(join, top)
        below = -np.expm1(-start) * part(join)
        within = exp(-start) * self.integral(_SmoothMean(), on_curve, -start, start, stop, order)
        in_full = where(stop < np.inf, exp(-stop) * part(top), 0.0)
        total = self.threshold_probability * (below + within + in_full - part(join))
        if any_of(bottom < join):
            total = total + self.body.limited_moment(order, bottom, join - bottom, unit)
        return total

    def distorted(self, g: Weighting, tail_probability: Values, power: float = 1.0) -> Values:
        """∫ isf(tail_probability·s)^power dg(s). Unless the power is whole, a gain counts as 0."""
        curve = self.curve
        start = self.excess_hazard(tail_probability)

        def slope(hazard: Values) -> Values:
            if power == 1:
                return curve.scale(hazard)
            loss = curve.quantile(hazard)
            return power * where(loss == 0, 0.0, raised(loss, power) / loss) * curve.scale(hazard)

        offset = log(tail_probability / self.threshold_probability)
        rest = self.integral(g, slope, offset, start, np.inf, power)
        first = raised(curve.quantile(start), power)
        if not any_of(is_inside := self.is_inside(tail_probability)):
            return first + rest
        share = g.left_limit(self.threshold_probability / tail_probability)
        on_curve = where(share > 0, share * first, 0.0) + rest
        return where(is_inside, self.inside(g, tail_probability, power, on_curve), first + rest)

    def inside(
        self, g: Weighting, tail_probability: Values, power: float, on_curve: Values
    ) -> Values:
        """`distorted` at the levels inside the body, from the curve's part of it."""
        inside = where(self.is_inside(tail_probability), tail_probability, np.nan)
        least = np.minimum(self.body.isf(inside), self.threshold)
        total = raised(least, power)
        for weight, step in self.weighted_steps(g, inside, least, power):
            total = added(total, np.where(step == 0, 0, weight * step))
        share = g.left_limit(self.threshold_probability / inside)
        return total - share * raised(self.threshold, power) + on_curve

    def weighted_steps(
        self, g: Weighting, tail_probability: Values, least: Values, power: float
    ) -> Iterator[tuple[Values, Values]]:
        """The rises of loss^power from `least` to the threshold, each after its weight."""
        for *losses, reached in self.body.steps(tail_probability, np.shape(least)):
            upper, lower = (raised(np.clip(each, least, self.threshold), power) for each in losses)
            yield g.left_limit(reached / tail_probability), np.where(reached > 0, upper - lower, 0)

    def layer(self, g: Weighting, bottom: Values, top: Values) -> Values:
        """∫ g(sf(x)) dx from `bottom` to `top`."""
        join = np.clip(self.threshold, bottom, top)
        first, start, stop = self._on_curve(join, top)
        total = self.integral(g, self.curve.scale, -log(self.threshold_probability), start, stop)
        # A curve may begin above the threshold: that stretch is exceeded as often as the threshold.
        weight = g.left_limit(self._body_probability(self.threshold_probability))
        total = total + (first - join) * weight
        if not any_of(is_inside := bottom < join):
            return total
        reached = self.body.sf(where(is_inside, bottom, np.nan))
        in_body = np.clip(self.body.isf(reached), bottom, join) - bottom
        for upper, lower, share in self.body.steps(reached, np.shape(in_body)):
            width = np.clip(upper, bottom, join) - np.clip(lower, bottom, join)
            weight = g.left_limit(self._body_probability(share))
            in_body = added(in_body, np.where(width > 0, width * weight, 0))
        return total + where(is_inside, in_body, 0.0)

    def capped_moments(
        self, power: float, at: Values, unit: Values, within: Values | None = None
    ) -> tuple[Values, Values]:
        """The partial moments about `at` of the losses capped at the threshold, over the top
        `within` of the law or the whole of it."""
        if within is None:
            return self.body.partial_moments(power, at, self.threshold, unit)
        gap = (self.threshold - at) / unit
        below = within * np.maximum(-gap, 0) ** power
        above = within * np.maximum(gap, 0) ** power
        if not any_of(is_inside := self.is_inside(within)):
            return below, above
        inside = where(is_inside, within, np.nan)
        found = self.body.top_moments(power, at, self.threshold, unit, inside)
        return where(is_inside, found[0], below), where(is_inside, found[1], above)

    def integral(
        self,
        g: Weighting,
        function: Callable[[Values], Values],
        offset: Values,
        start: Values,
        stop: Values | float,
        power: float = 1.0,
    ) -> Values:
        """∫ g(e^−(h + offset))·function(h) dh over the excess hazards from `start` to `stop`.

        Far out, `function` must grow as the quantile does to this power.
        """
        gamma = self.curve.gamma
        knots = self.curve.knots()
        growth = np.maximum(power * gamma, 0)
        decay = min(g.diverges_at, 1e3) - growth
        last = 1024.0 if g.diverges_at == np.inf else (12 if self.is_coarse else 50) / decay
        # The last term is for a g that, like Wang's, nears a power of s only slowly.
        last = np.maximum(start + offset, 0) + 40 + last * (1 + 0.2 / decay)
        is_infinite = (stop == np.inf) & (decay <= 0) & (start < stop)
        end = where(is_infinite, np.nan, np.fmin(stop + offset, where(decay > 0, last, np.nan)))
        # Beyond this hazard the function is carried on as an exponential, short of overflow.
        deepest = 200 / np.maximum(gamma * max(power, 1), 0.01)

        def integrand(depth: Values) -> Values:
            kept = np.minimum(depth - offset, deepest)
            return exp(g._log_at(depth) + growth * (depth - offset - kept)) * function(kept)

        begin = np.minimum(np.maximum(start + offset, 0), end)
        total = integrate(
            integrand,
            begin,
            end,
            g._edges if knots is None else np.union1d(g._edges, _FOR_KNOTS),
            shape=np.shape(begin),
            order=_COARSE if self.is_coarse else _FINE,
            knots=None if knots is None or self.is_coarse else knots_before(knots, begin) + offset,
        )
        return where(is_infinite, np.inf, where(start >= stop, 0.0, total))

    def _on_curve(self, bottom: Values, top: Values) -> tuple[Values, Values, Values]:
        """The curve's first loss between these two, and its excess hazards from there to `top`."""
        first = np.clip(self.curve.quantile(zeros_like(self.threshold_probability)), bottom, top)
        start, stop = (np.maximum(self.curve.excess_hazard(each), 0) for each in (first, top))
        return first, start, where(first < top, stop, start)

    def _body_quantile(self, tail_probability: Values) -> Values:
        return self.body.isf(tail_probability)

    def _body_probability(self, share: Values) -> Values:
        """The probability of exceeding a loss that this `share` of the body exceeds."""
        return share


@dataclass
class VariedLaw(SplicedLaw):
    """A law with other curves in the place of its own, along a further axis of rows."""

    varied: SplicedLaw

    @property
    def original(self) -> SplicedLaw:
        return self.varied

    @property
    def is_coarse(self) -> bool:
        return True


def raised(loss: Values, power: float) -> Values:
    """loss^power. Unless the power is whole, a gain counts as 0."""
    if power == 1:
        return loss
    return (loss if power % 1 == 0 else np.maximum(loss, 0)) ** power
