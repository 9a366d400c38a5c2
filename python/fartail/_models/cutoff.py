"""`maximum=`: any model, cut off at the largest loss possible."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fartail._base.numbers import (
    Mask,
    Values,
    as_values,
    broadcast_like,
    exp,
    log,
    where,
    zeros_like,
)
from fartail._models.curve import Curve, stretched
from fartail._models.fit import Fit
from fartail._models.model import GammaInterval, TailModel
from fartail._numerics.quadrature import integrate, knots_before

#: What a cut model has in common with the one that it cuts.
_SHARED = (
    "n", "k", "threshold", "gamma", "gamma_variance", "inflation", "estimates_gamma", "effective",
    "corrects_bias",
)  # fmt: skip
_PANELS = np.r_[2.0 ** np.arange(-2, 3), 7, 11, 17, 25, 40, 70, 120]


@dataclass
class CutCurve(Curve):
    """The law of `whole` given that it is at most `maximum`; where `is_atom`, capped there."""

    whole: Curve
    maximum: float
    is_atom: Mask

    def __post_init__(self) -> None:
        self.gamma = broadcast_like(-1, self.whole.gamma)
        self.is_drawn = self.whole.is_drawn
        self._end = np.maximum(
            self.whole.excess_hazard(broadcast_like(self.maximum, self.gamma)), 1e-9
        )
        #: The share of the whole tail that is cut away.
        self._lost = where(self.is_atom, 0.0, exp(-self._end))

    def quantile(self, excess_hazard: Values) -> Values:
        return np.minimum(self.whole.quantile(self._whole_hazard(excess_hazard)), self.maximum)

    def scale(self, excess_hazard: Values) -> Values:
        at = self._whole_hazard(excess_hazard)
        return where(at >= self._end, 0.0, self.whole.scale(at) * (1 - self._lost * exp(at)))

    def shape(self, excess_hazard: Values) -> Values:
        return self.whole.shape(self._whole_hazard(excess_hazard))

    def mean_excess(self, excess_hazard: Values) -> Values:
        start = self._whole_hazard(excess_hazard)

        def integrand(gap: Values) -> Values:
            return self.whole.scale(start + gap) * (exp(-gap) - lost)

        lost = np.minimum(self._lost * exp(start), 1)
        span = np.clip(self._end - start, 0, 200)
        knots = None if self.is_drawn else self.whole.knots()
        total = integrate(
            integrand,
            zeros_like(span),
            span,
            _PANELS,
            shape=np.shape(span),
            order=4 if self.is_drawn else 10,
            knots=knots if knots is None else knots_before(knots, span) - start,
        )
        return where(lost < 1, total / (1 - lost), zeros_like(span))

    def excess_hazard(self, loss: Values) -> Values:
        share = (exp(-self.whole.excess_hazard(loss)) - self._lost) / (1 - self._lost)
        return where(
            broadcast_like(loss, self.gamma) >= self.maximum, np.inf, -log(np.maximum(share, 0))
        )

    def knots(self) -> Values:
        knots = self.whole.knots()
        ends = np.minimum(self._end, 1e3)[None]
        return (
            ends
            if knots is None
            else np.concatenate(
                [np.minimum(self.excess_hazard(self.whole.quantile(knots)), 1e3), ends]
            )
        )

    def parameters(self) -> Mapping[str, Values]:
        return {**self.whole.parameters(), "maximum": as_values(self.maximum), "lost": self._lost}

    def _whole_hazard(self, excess_hazard: Values) -> Values:
        return where(
            self._lost > 0, -log(exp(-excess_hazard) * (1 - self._lost) + self._lost), excess_hazard
        )


@dataclass
class SqueezedCurve(Curve):
    """A curve without an end, bent so that it stays within `room` of the threshold."""

    whole: Curve
    threshold: Values
    room: Values

    def __post_init__(self) -> None:
        self.gamma, self.is_drawn = self.whole.gamma, self.whole.is_drawn

    def quantile(self, excess_hazard: Values) -> Values:
        return self.threshold - self.room * np.expm1(self._log_left(excess_hazard))

    def scale(self, excess_hazard: Values) -> Values:
        left = exp(self._log_left(excess_hazard))
        return where(left == 0, 0.0, self.whole.scale(excess_hazard) * left)

    def excess_hazard(self, loss: Values) -> Values:
        return self.whole.excess_hazard(stretched(loss, self.threshold, self.room))

    def knots(self) -> Values | None:
        return self.whole.knots()

    def parameters(self) -> Mapping[str, Values]:
        return {**self.whole.parameters(), "room": self.room}

    def _log_left(self, excess_hazard: Values) -> Values:
        return (self.threshold - self.whole.quantile(excess_hazard)) / self.room


@dataclass
class CutModel(TailModel):
    """Its intervals come from draws, since the cut makes every answer skewed."""

    whole: TailModel
    maximum: float = field()
    is_atom: Mask

    def __post_init__(self) -> None:
        self.fitted, self.room = self.whole.cut_off(self.maximum, self.is_atom)
        for name in _SHARED:
            setattr(self, name, getattr(self.fitted, name))

    def saved_fields(self) -> dict[str, Any]:
        return self.fitted.saved_fields()

    @property
    def uncut(self) -> TailModel:
        return self.whole

    @cached_property
    def curve(self) -> Curve:
        return self._cut(self.fitted.curve)

    @property
    def formula(self) -> str:
        inner = self.fitted.curve.formula
        if self.room is not None:
            bent = "min(maximum, threshold - room * expm1((threshold - y) / room))"
            return f"{bent}, where y = {inner}, with t = log(edge / (1 - level))"
        return f"min(maximum, {inner}), with t = -log((1 - level) / edge * (1 - lost) + lost)"

    def gamma_interval(self, z: float) -> GammaInterval:
        return self.fitted.gamma_interval(z)

    def may_diverge(self, limit: float, z: float) -> Mask:
        return self.k < 0

    def draws(self) -> Iterator[Curve]:
        yield from map(self._cut, self.fitted.draws())
        if self.room is not None:
            # The maximum may also be a cap that no loss has reached yet.
            for curve in self.whole.draws():
                yield CutCurve(curve, self.maximum, np.ones_like(self.is_atom))

    def weights(self) -> Values:
        own = self.fitted.weights()
        return own if self.room is None else np.concatenate([own, self.whole.weights()]) / 2

    def drawn(self, count: int, rng: np.random.Generator) -> Curve:
        return self._cut(self.fitted.drawn(count, rng))

    def _cut(self, curve: Curve) -> Curve:
        if self.room is not None:
            curve = SqueezedCurve(curve, self.threshold, self.room)
        return CutCurve(curve, self.maximum, self.is_atom)


def cut_off(fit: Fit, maximum: float | None) -> Fit:
    if maximum is None:
        return fit
    is_atom = fit.source.order_statistics(zeros_like(fit.model.k)) >= maximum
    return replace(fit, model=CutModel(fit.model, maximum, is_atom))
