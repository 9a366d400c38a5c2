"""Probabilities, quantiles and integrals of the fitted law.

Call these with NumPy's floating-point warnings off.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from fartail._base.numbers import Mask, Values, any_of, as_values, exp, log, where
from fartail._law.body import Body, EstimatedBody, SampleBody
from fartail._models.curve import Curve
from fartail._models.fit import Fit
from fartail._models.generalised import GeneralisedParetoCurve
from fartail._models.model import TailModel
from fartail._numerics.proportions import wilson_ends
from fartail._numerics.quadrature import added, integrate, knots_before
from fartail._samples.arrays import ArraySource
from fartail._samples.records import Records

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


@dataclass
class Law:
    """`body` up to `threshold`, and `curve` for the top `edge` of the probability."""

    body: Body
    curve: Curve
    edge: Values
    threshold: Values
    #: The number of independent losses that the body is worth.
    size: Values
    #: If not 0, each answer errs by so many of the standard errors that come from the body.
    z: float = 0.0
    #: The fitted law, if this one has other curves in its place.
    centre: "Law | None" = None

    @classmethod
    def of(cls, fit: Fit) -> Self:
        model: TailModel = fit.model
        parts = fit.source, model.n, model.k, model.inflation
        body = SampleBody(*parts) if fit.is_complete else EstimatedBody(*parts, kept=fit.survival)
        return cls(body, model.curve, model.edge, model.threshold, model.effective_size)

    @classmethod
    def of_sample(cls, body: Body, largest: Values, edge: Values) -> Self:
        """The body's own law. The `edge` must be less than the probability of its `largest`
        loss."""
        return cls(
            body,
            GeneralisedParetoCurve(largest, 0 * edge + 1e-300, 0 * edge - 1),
            edge,
            largest,
            body.n,
        )

    @classmethod
    def of_curve(cls, curve: Curve, least: float) -> Self:
        """The law that is all curve, from its `least` loss up."""
        one = as_values(1.0)
        body = SampleBody(ArraySource(np.full((1, 1), least), (), False, 1), one, one)
        return cls(body, curve, one, as_values(least), one)

    def with_curve(self, curve: Curve) -> Self:
        return replace(self, curve=curve, centre=self)

    @property
    def is_coarse(self) -> bool:
        """Whether it serves only an interval, which needs few digits."""
        return self.centre is not None

    def is_inside(self, tail_probability: Values) -> Mask:
        # The margin lets 1 − k/n, however it was rounded, count as the edge.
        return tail_probability > self.edge + 1e-15

    def reach(self, tail_probability: Values) -> Values:
        """That of a level on the curve: 0 for a level inside the sample."""
        return log(where(self.edge < tail_probability, 1.0, self.edge / tail_probability))

    def isf(self, tail_probability: Values) -> Values:
        beyond = self.curve.quantile(self.reach(tail_probability))
        if not any_of(is_inside := self.is_inside(tail_probability)):
            return beyond
        inside = self.body.quantile(where(is_inside, tail_probability, np.nan), self.z)
        return where(is_inside, inside, beyond)

    def sf(self, loss: Values) -> Values:
        beyond = np.minimum(self.edge * exp(-self.curve.reach(loss)), 1)
        if not any_of(is_inside := loss < self.threshold):
            return beyond
        share = self.body.share_above(where(is_inside, loss, np.nan))
        return where(is_inside, self._banded(share), beyond)

    def distorted(self, g: Weighting, tail_probability: Values, power: float = 1.0) -> Values:
        """∫ isf(tail_probability·s)^power dg(s). Unless the power is whole, a gain counts as 0."""
        curve, start = self.curve, self.reach(tail_probability)

        def slope(reach: Values) -> Values:
            if power == 1:
                return curve.scale(reach)
            loss = curve.quantile(reach)
            return power * where(loss == 0, 0.0, _raised(loss, power) / loss) * curve.scale(reach)

        rest = self.integral(g, slope, log(tail_probability / self.edge), start, np.inf, power)
        first = _raised(curve.quantile(start), power)
        if not any_of(is_inside := self.is_inside(tail_probability)):
            return first + rest
        share = g.left_limit(self.edge / tail_probability)
        on_curve = where(share > 0, share * first, 0.0) + rest
        return where(is_inside, self.inside(g, tail_probability, power, on_curve), first + rest)

    def layer(self, g: Weighting, bottom: Values, top: Values) -> Values:
        """∫ g(sf(x)) dx from `bottom` to `top`."""
        curve, join = self.curve, np.clip(self.threshold, bottom, top)
        first = np.clip(curve.quantile(0 * self.edge), join, top)
        start, stop = (np.maximum(curve.reach(each), 0) for each in (first, top))
        total = self.integral(
            g, curve.scale, -log(self.edge), start, where(first < top, stop, start)
        )
        # A curve may begin above the threshold: that stretch is exceeded as often as the threshold.
        total = total + (first - join) * g.left_limit(self._banded(self.edge))
        if not any_of(is_inside := bottom < join):
            return total
        reached = self.body.share_above(where(is_inside, bottom, np.nan))
        least = np.clip(self.body.quantile(reached), bottom, join)
        body = least - bottom
        for upper, lower, share in self.body.steps(reached, np.shape(body)):
            width = np.clip(upper, bottom, join) - np.clip(lower, bottom, join)
            body = added(body, np.where(width > 0, width * g.left_limit(self._banded(share)), 0))
        return total + where(is_inside, body, 0.0)

    def integral(
        self,
        g: Weighting,
        function: Callable[[Values], Values],
        offset: Values,
        start: Values,
        stop: Values | float,
        power: float = 1.0,
    ) -> Values:
        return integral(self.curve, g, function, offset, start, stop, power, self.is_coarse)

    def inside(
        self, g: Weighting, tail_probability: Values, power: float, on_curve: Values
    ) -> Values:
        """`distorted` at the levels inside the sample, from the curve's part of it."""
        inside = where(self.is_inside(tail_probability), tail_probability, np.nan)
        share = g.left_limit(self.edge / inside)
        least = np.minimum(self.body.quantile(inside), self.threshold)
        total, squares = _raised(least, power), 0 * least
        unit = np.maximum(abs(total), abs(_raised(self.threshold, power)))
        for *losses, reached in self.body.steps(inside, np.shape(least)):
            upper, lower = (_raised(np.clip(each, least, self.threshold), power) for each in losses)
            weight, step = g.left_limit(reached / inside), np.where(reached > 0, upper - lower, 0)
            total = added(total, np.where(step == 0, 0, weight * step))
            if self.z:
                squares = added(
                    squares, np.where(step == 0, 0, (weight**2 - share**2) * (step / unit) ** 2)
                )
        total = total - share * _raised(self.threshold, power) + on_curve
        if not self.z:
            return total
        # Spacings are about independent and exponential. The curve counts its share of their error.
        moved = _raised(self.body.quantile(inside, self.z), power) - _raised(least, power)
        squares = (
            self.z**2 * self.body.inflation * squares / 2 + (1 - share**2) * (moved / unit) ** 2
        )
        return total + where(unit > 0, unit * np.copysign(np.sqrt(squares), self.z), 0.0)

    def _banded(self, share: Values) -> Values:
        return wilson_ends(share, self.size, abs(self.z))[self.z > 0] if self.z else share


def _raised(loss: Values, power: float) -> Values:
    return loss if power == 1 else (loss if power % 1 == 0 else np.maximum(loss, 0)) ** power


def integral(
    curve: Curve,
    g: Weighting,
    function: Callable[[Values], Values],
    offset: Values,
    start: Values,
    stop: Values | float,
    power: float = 1.0,
    is_coarse: bool = False,
) -> Values:
    """∫ g(e^−(reach + offset))·function(reach) d reach from `start` to `stop`.

    Far out, `function` must grow as the quantile does to this power.
    """
    gamma, knots = curve.gamma, curve.knots()
    growth = np.maximum(power * gamma, 0)
    decay = min(g.diverges_at, 1e3) - growth
    # The second term is for a g that, like Wang's, nears a power of s only slowly.
    last = 1024.0 if g.diverges_at == np.inf else (12 if is_coarse else 50) / decay
    last = np.maximum(start + offset, 0) + 40 + last * (1 + 0.2 / decay)
    is_infinite = (stop == np.inf) & (decay <= 0) & (start < stop)
    end = where(is_infinite, np.nan, np.fmin(stop + offset, where(decay > 0, last, np.nan)))
    # Beyond this reach the function is carried on as an exponential, short of overflow.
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
        order=_COARSE if is_coarse else _FINE,
        knots=None if knots is None or is_coarse else knots_before(knots, begin) + offset,
    )
    return where(is_infinite, np.inf, where(start >= stop, 0.0, total))


def weighted_law(records: Records, shape: tuple[int, ...]) -> Law:
    """The law that gives each loss its weight."""
    source = ArraySource(records.values, shape, False, 1)
    n, top, edge = (
        each.reshape(shape)[()]
        for each in (records.n, records.values[:, 0], records.survival[:, 0] / 2)
    )
    return Law.of_sample(EstimatedBody(source, n, 0 * n, kept=records.curve), top, edge)
