"""Partial moments of a law, and the loss at which they balance."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fartail._base.numbers import (
    Values,
    any_of,
    as_values,
    broadcast_like,
    exp,
    log,
    where,
    zeros_like,
)
from fartail._laws.spliced import EDGES, Mean, SplicedLaw
from fartail._numerics.quadrature import integrate, knots_before
from fartail._numerics.roots import root

Sides: TypeAlias = tuple[Values, Values]


class Moments:
    """E(at − X)₊^power and E(X − at)₊^power, over the top `within` of a law or the whole of it.

    They are in units of the curve's first rise. A loss is named by its position: its excess hazard
    on the curve, and below the curve its distance in that unit.
    """

    def __init__(self, law: SplicedLaw, power: float, within: Values | None = None) -> None:
        self._law, self._power, self._within = law, power, within
        self._zero = zeros_like(law.threshold_probability)
        self.unit = law.unit()

    def loss(self, position: Values) -> Values:
        on_curve = self._law.curve.quantile(np.maximum(position, 0))
        return as_values(on_curve + np.minimum(position, 0) * self.unit)

    def of_curve(self, loss: Values, excess_hazard: Values) -> Sides:
        """The curve's part. `excess_hazard` is that of the loss, or 0 below the curve."""
        law, curve, power, unit = self._law, self._law.curve, self._power, self.unit
        first = self._zero if self._within is None else law.excess_hazard(self._within)
        if power == 1:
            above = (curve.mean_excess(excess_hazard) + curve.quantile(excess_hazard) - loss) * exp(
                -excess_hazard
            )
            whole = (curve.mean_excess(first) + curve.quantile(first) - loss) * exp(-first)
            return law.threshold_probability * np.maximum(
                above - whole, 0
            ) / unit, law.threshold_probability * above / unit
        knots, order = (None, 5) if law.is_coarse else (curve.knots(), 10)
        below = integrate(
            lambda gap: (
                (abs(loss - curve.quantile(excess_hazard - gap)) / unit) ** power
                * exp(gap - excess_hazard)
            ),
            self._zero,
            broadcast_like(excess_hazard - first, loss),
            EDGES,
            shape=np.shape(loss + excess_hazard + first),
            order=order,
            knots=None if knots is None else excess_hazard - knots_before(knots, loss + first),
        )
        return law.threshold_probability * below, self.above_on_curve(loss, excess_hazard)

    def above_on_curve(self, loss: Values, excess_hazard: Values) -> Values:
        law = self._law
        power = self._power
        excess_hazard = broadcast_like(excess_hazard, loss)

        def excess(at: Values) -> Values:
            return (np.maximum(law.curve.quantile(at) - loss, 0) / self.unit) ** power

        return (
            law.threshold_probability
            * exp(-excess_hazard)
            * law.integral(Mean(), excess, -excess_hazard, excess_hazard, np.inf, power)
        )

    def of_body(self, loss: Values) -> Sides:
        """The body's part."""
        law = self._law
        below, above = law.capped_moments(self._power, loss, self.unit, self._within)
        share = law.threshold_probability
        if self._within is not None:
            share = np.minimum(share, self._within)
        gap = (law.threshold - loss) / self.unit
        capped = share * abs(gap) ** self._power
        return (
            np.maximum(below - where(gap < 0, capped, 0.0), 0),
            where(gap > 0, np.maximum(above - capped, 0), zeros_like(gap)),
        )

    def balance(self, log_odds: Values, guess: Values) -> Values:
        """The position at which the upper moment is so many times the lower; NaN if infinite."""
        law = self._law
        of_body: Callable[[Values], Sides] = self.of_body
        if law.original is not law:
            fitted = Moments(law.original, self._power, self._within)
            position = fitted.balance(log_odds, guess)
            # Where the fitted law has no such moment, some others still do.
            guess = where(position == position, position, guess)
            of_body = fitted._body_near(fitted.loss(guess))

        def miss(position: Values) -> Values:
            loss = self.loss(position)
            below, above = map(np.add, of_body(loss), self.of_curve(loss, np.maximum(position, 0)))
            # Where all of the law is at this loss, it is the balance.
            return where(above + below == 0, 0.0, log_odds - log(above / below))

        start = where(law.curve.gamma * self._power < 1, broadcast_like(guess, log_odds), np.nan)
        return root(miss, start, highest=700.0, tolerance=1e-5 if law.curve.is_drawn else 1e-12)

    def _body_near(self, near: Values) -> Callable[[Values], Sides]:
        """`of_body` with its roots linear in the loss, so that many curves share three passes."""
        step, power = 0.02 * self.unit, self._power
        lower, middle, upper = (
            np.array(self.of_body(near + side * step)) ** (1 / power) for side in (-1, 0, 1)
        )

        def of_body(loss: Values) -> Sides:
            below, above = (
                np.maximum(at + slope * (loss - near), 0) ** power
                for at, slope in zip(middle, (upper - lower) / (2 * step), strict=True)
            )
            return below, above

        return of_body


def excess_moment(law: SplicedLaw, order: int, tail_probability: Values) -> Values:
    """The mean of (X − VaR)^order over the top `tail_probability`."""
    moments = Moments(law, order, tail_probability)
    quantile = law.isf(tail_probability)
    excess_hazard = law.excess_hazard(tail_probability)
    total = (
        moments.of_curve(quantile, excess_hazard)[1]
        if order == 1
        else moments.above_on_curve(quantile, excess_hazard)
    )
    if any_of(is_inside := law.is_inside(tail_probability)):
        inside = where(is_inside, tail_probability, np.nan)
        total = total + where(is_inside, moments.of_body(law.body.isf(inside))[1], 0.0)
    return as_values(total / tail_probability * moments.unit**order)
