"""Partial moments of the fitted law, and the loss at which they balance."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fartail._base.numbers import Values, any_of, as_values, exp, log, where
from fartail._law.law import EDGES, Law
from fartail._numerics.quadrature import integrate, knots_before
from fartail._numerics.roots import root

Sides: TypeAlias = tuple[Values, Values]


class Mean:
    """The weighting g(s) = s, which gives a plain mean."""

    diverges_at = 1.0
    _edges = EDGES

    def left_limit(self, s: Values) -> Values:
        return np.minimum(s, 1)

    def _log_at(self, depth: Values) -> Values:
        return -depth


class Moments:
    """E(at − X)₊^power and E(X − at)₊^power, over the top `within` of a law or the whole of it.

    They are in units of the curve's first rise. A loss is named by its position: its reach on the
    curve, and below the curve its distance in that unit.
    """

    def __init__(self, law: Law, power: float, within: Values | None = None) -> None:
        self._law, self._power, self._within = law, power, within
        self._zero = 0 * law.edge
        fitted = (law.centre or law).curve
        start = fitted.quantile(self._zero)
        self.unit = np.maximum(fitted.quantile(self._zero + 1) - start, 1e-9 * abs(start))
        self.unit = where(self.unit == 0, 1.0, self.unit)

    def loss(self, position: Values) -> Values:
        on_curve = self._law.curve.quantile(np.maximum(position, 0))
        return as_values(on_curve + np.minimum(position, 0) * self.unit)

    def of_curve(self, loss: Values, reach: Values) -> Sides:
        """The curve's part. `reach` is that of the loss, or 0 if it lies below the curve."""
        law, curve, power, unit = self._law, self._law.curve, self._power, self.unit
        first = self._zero if self._within is None else law.reach(self._within)
        if power == 1:
            above = (curve.mean_excess(reach) + curve.quantile(reach) - loss) * exp(-reach)
            whole = (curve.mean_excess(first) + curve.quantile(first) - loss) * exp(-first)
            return law.edge * np.maximum(above - whole, 0) / unit, law.edge * above / unit
        knots, order = (None, 5) if law.is_coarse else (curve.knots(), 10)
        below = integrate(
            lambda gap: (
                (abs(loss - curve.quantile(reach - gap)) / unit) ** power * exp(gap - reach)
            ),
            self._zero,
            reach - first + 0 * loss,
            EDGES,
            shape=np.shape(loss + reach + first),
            order=order,
            knots=None if knots is None else reach - knots_before(knots, loss + first),
        )
        return law.edge * below, self.above_on_curve(loss, reach)

    def above_on_curve(self, loss: Values, reach: Values) -> Values:
        law, power, reach = self._law, self._power, reach + 0 * loss

        def excess(at: Values) -> Values:
            return (np.maximum(law.curve.quantile(at) - loss, 0) / self.unit) ** power

        return law.edge * exp(-reach) * law.integral(Mean(), excess, -reach, reach, np.inf, power)

    def of_body(self, loss: Values) -> Sides:
        """The body's part. Its error, if the law has one, makes it look higher."""
        law = self._law
        below, above = self._capped(self._power, loss)
        if law.z:
            sides = zip((below, above), self._capped(2 * self._power, loss), strict=True)
            errors = [np.sqrt(np.maximum(square - mean**2, 0) / law.size) for mean, square in sides]
            below, above = (
                below * exp(-law.z * _ratio(errors[0], below)),
                above * exp(law.z * _ratio(errors[1], above)),
            )
        share = law.edge if self._within is None else np.minimum(law.edge, self._within)
        gap = (law.threshold - loss) / self.unit
        capped = share * abs(gap) ** self._power
        return (
            np.maximum(below - where(gap < 0, capped, 0.0), 0),
            where(gap > 0, np.maximum(above - capped, 0), 0 * gap),
        )

    def balance(self, log_odds: Values, guess: Values) -> Values:
        """The position at which the upper moment is so many times the lower; NaN if infinite."""
        law = self._law
        of_body: Callable[[Values], Sides] = self.of_body
        if law.centre is not None:
            fitted = Moments(law.centre, self._power, self._within)
            centre = fitted.balance(log_odds, guess)
            # Where the fitted law has no such moment, some others still do.
            guess = where(centre == centre, centre, guess)
            of_body = fitted._body_near(fitted.loss(guess))

        def miss(position: Values) -> Values:
            loss = self.loss(position)
            below, above = map(np.add, of_body(loss), self.of_curve(loss, np.maximum(position, 0)))
            return log_odds - log(above / below)

        start = where(law.curve.gamma * self._power < 1, guess + 0 * log_odds, np.nan)
        return root(miss, start, highest=700.0, tolerance=1e-5 if law.curve.is_drawn else 1e-12)

    def _capped(self, power: float, loss: Values) -> Sides:
        """The moments of the losses capped at the threshold."""
        law, within = self._law, self._within
        if within is None:
            return law.body.moments(power, loss, law.threshold, self.unit)
        gap = (law.threshold - loss) / self.unit
        below, above = (within * np.maximum(side * gap, 0) ** power for side in (-1, 1))
        if not any_of(is_inside := law.is_inside(within)):
            return below, above
        inside = where(is_inside, within, np.nan)
        found = law.body.top_moments(power, loss, law.threshold, self.unit, inside)
        return where(is_inside, found[0], below), where(is_inside, found[1], above)

    def _body_near(self, centre: Values) -> Callable[[Values], Sides]:
        """`of_body` with its roots linear in the loss, so that many curves share three passes."""
        step, power = 0.02 * self.unit, self._power
        lower, middle, upper = (
            np.array(self.of_body(centre + side * step)) ** (1 / power) for side in (-1, 0, 1)
        )

        def of_body(loss: Values) -> Sides:
            below, above = (
                np.maximum(at + slope * (loss - centre), 0) ** power
                for at, slope in zip(middle, (upper - lower) / (2 * step), strict=True)
            )
            return below, above

        return of_body


def mean(law: Law) -> Values:
    moments, zero = Moments(law, 1.0), 0 * law.edge
    on_curve = law.curve.quantile(zero) + law.curve.mean_excess(zero) - law.threshold
    return law.threshold - moments.unit * moments.of_body(law.threshold)[0] + law.edge * on_curve


def excess_moment(law: Law, order: int, tail_probability: Values) -> Values:
    """The mean of (X − VaR)^order over the top `tail_probability`."""
    moments, quantile = Moments(law, order, tail_probability), law.isf(tail_probability)
    reach = law.reach(tail_probability)
    total = (
        moments.of_curve(quantile, reach)[1]
        if order == 1
        else moments.above_on_curve(quantile, reach)
    )
    if any_of(is_inside := law.is_inside(tail_probability)):
        inside = where(is_inside, tail_probability, np.nan)
        total = total + where(is_inside, moments.of_body(law.body.quantile(inside))[1], 0.0)
    return as_values(total / tail_probability * moments.unit**order)


def _ratio(error: Values, value: Values) -> Values:
    return where(value > 0, error / value, 0.0)
