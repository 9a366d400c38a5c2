"""Limits from the covariance of a model's parameters, by the delta method on logarithms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, any_of, broadcast_like, exp, where, zeros_like
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.curve import Curve
from fartail._models.fit import Fit
from fartail._models.model import Limits, NormalModel
from fartail._uncertainty.analytic import Analytic
from fartail._uncertainty.body import BodyAtLimit
from fartail._uncertainty.fitted import Point, Statistic, finished
from fartail._uncertainty.uncertainty import Estimated, Functional

#: From this γ on, the delta method reaches high enough for a likelihood fit. From simulation.
_STEEP = 0.4


class Normal(Analytic):
    model: NormalModel

    _may_fall_below_var = True

    def __init__(self, fit: Fit, z: float) -> None:
        super().__init__(fit, z)
        assert self.model.has_covariance

    def of_published(
        self, measure: Measure, point: Point, value: Values, at: Values, statistic: Statistic
    ) -> Estimated:
        law = self.law
        on_curve = np.minimum(at, law.threshold_probability)
        low, high = self.point_limits(measure, point, on_curve)
        if any_of(is_inside := law.is_inside(at)):
            inside = where(is_inside, at, np.nan)
            own = self.before_multiplier(measure, Lenient(measure), inside)
            low = where(is_inside, np.minimum(own.low, value), low)
            high = where(is_inside, np.maximum(own.high, value), high)
        return finished(measure, at, Estimated(value, low, high))

    def point_limits(self, measure: Measure, point: Point, tail_probability: Values) -> Limits:
        functional = measure._plug_in if self.model.is_power_law else Lenient(measure)
        value = point.value
        error = point.variance**0.5
        return self._on_log_scale(measure, functional, tail_probability, value, error, abs(value))

    def of_curve(self, functional: Functional, question: Values) -> Limits:
        value = functional(self.law, question)
        stepped = self.over_curves(iter([self.model.stepped]), functional, question)
        margin = self.z * np.sqrt(self.model.variance(stepped))
        return value - margin, value + margin

    def rising_limits(
        self, functional: Functional, questions: tuple[Values, ...], value: Values
    ) -> Limits:
        low, high = (
            functional(BodyAtLimit.of(self.law, self.fit, z, self.band(z)), *questions)
            for z in (-self.z, self.z)
        )
        return np.clip(low, 0, value), np.maximum(high, value)

    def beyond_replicates(self, resampled: Estimated, own: Callable[[], Limits]) -> Estimated:
        return resampled

    def band(self, z: float) -> "Band":
        return Band(self.model, z)

    def _curve_limits(
        self, measure: Measure, functional: Functional, tail_probability: Values, value: Values
    ) -> Limits:
        error = np.sqrt(log_variance(self.fit, functional, tail_probability, value)) * abs(value)
        # The body may bring a value near 0, where a relative error means nothing.
        has_body = self.law.is_inside(tail_probability) | measure.is_two_sided
        size = where(has_body, np.maximum(abs(value), error), abs(value))
        relative_error = where(size == 0, 0.0, error / size)
        return self._on_log_scale(
            measure, functional, tail_probability, value, relative_error, size
        )

    def _past_threshold(self, high: Values) -> Values:
        if self.fit.is_complete:
            return high
        # A survival curve may end at the threshold, and the fitted one then takes over.
        first = Band(self.model, self.z).quantile(zeros_like(high))
        return where(high >= self.model.threshold, first, high)

    def _on_log_scale(
        self,
        measure: Measure,
        functional: Functional,
        tail_probability: Values,
        value: Values,
        relative_error: Values,
        size: Values,
    ) -> Limits:
        """Built on the logarithm of a value of this `size`, and open where γ may make it
        infinite."""
        model = self.model
        of_gamma = model.gamma_interval(self.z)
        # A spread is overstated more often than a quantile, so its lower limit is not drawn in.
        below = of_gamma.below if measure.rises_with_level else self.z
        low = value - size + size / exp(below * relative_error)
        high = value - size + size * exp(of_gamma.above * relative_error)
        if model.leans:
            steeper = self.law.with_curve(steeper_curve(model, self.z))
            rise = functional(steeper, tail_probability) - functional(self.law, tail_probability)
            high = np.fmax(high, value + rise)
        may_diverge = (of_gamma.high >= measure.diverges_at) & ~np.isnan(value)
        is_rough = may_diverge
        if model.has_free_scale and measure.diverges_at < np.inf:
            # With a free scale the delta method fails well before γ may make the measure infinite.
            is_rough = is_rough | (below * relative_error > 0.5)
        if not any_of(is_rough):
            return low, high
        floor = self._lowest(measure, functional, tail_probability)
        # A published estimate may lie below the law's own value.
        share = value / functional(self.law, tail_probability)
        floor = floor * where((share > 0) & (share < 1), share, 1.0)
        low = where(is_rough & ~np.isnan(value), np.fmin(np.fmax(low, floor), value), low)
        return where(value == np.inf, floor, low), where(may_diverge, np.inf, high)

    def _lowest(self, measure: Measure, functional: Functional, tail_probability: Values) -> Values:
        """Near divergence the delta method fails, so γ and the quantile are both taken lowest."""
        law = self.law
        lowest_gamma = self.model.gamma_interval(self.z).low
        at = np.minimum(tail_probability, law.threshold_probability)
        quantile = Band(self.model, -self.z).quantile(law.excess_hazard(at))
        found = np.full_like(quantile, np.nan)
        # A ratio of moments may fall with γ before it rises.
        for share in np.linspace(0, 0.95, 20 if measure.power == 0 else 1):
            gamma = lowest_gamma + share * np.maximum(measure.diverges_at - lowest_gamma, 0)
            moved = law.with_curve(self.model.moved((gamma - law.gamma, 0.0, 0.0)))
            ratio = where(law.is_inside(tail_probability), 1.0, quantile / moved.isf(at))
            found = np.fmin(found, functional(moved, tail_probability) * ratio**measure.power)
        return found


def steeper_curve(model: NormalModel, z: float) -> Curve:
    """The curve at the upper limit of γ, with the scale that goes with it.

    Where γ came out low a functional is flat in it, so its slope there says too little.
    """
    of_gamma = model.gamma_interval(z)
    # The error of a negative γ is taken as it would be at 0.
    step = of_gamma.above * np.maximum(of_gamma.error, model.k**-0.5)
    step = np.maximum(np.minimum(step, _STEEP - model.gamma), 0)
    with_scale = -step / (1 + np.maximum(model.gamma + step, -0.5))
    return model.moved((step, with_scale, 0.0))


@dataclass
class Band(Curve):
    """The lower limits of the quantiles for a negative `z`, else the upper limits."""

    model: NormalModel
    z: float

    def __post_init__(self) -> None:
        of_gamma = self.model.gamma_interval(abs(self.z))
        self.gamma = of_gamma.high if self.z > 0 else of_gamma.low
        self._errors = of_gamma.above if self.z > 0 else -of_gamma.below

    def quantile(self, excess_hazard: Values) -> Values:
        value, error = self._with_error(excess_hazard)
        limit = value * exp(self._errors * error)
        if self.z > 0 and self.model.leans:
            return np.maximum(limit, steeper_curve(self.model, self.z).quantile(excess_hazard))
        return limit

    def scale(self, excess_hazard: Values) -> Values:
        step = np.clip(excess_hazard / 2, 1e-7, 1e-4)
        rise = self.quantile(excess_hazard + step) - self.quantile(excess_hazard - step)
        # The lower limit may turn down far out.
        return np.maximum(rise, 0) / (2 * step)

    def _with_error(self, excess_hazard: Values) -> tuple[Values, Values]:
        """The fitted quantile, and its relative error."""
        model = self.model
        axis = -1 - np.ndim(model.k)
        value = model.curve.quantile(excess_hazard)
        moved = model.stepped.quantile(np.expand_dims(broadcast_like(excess_hazard, model.k), axis))
        return value, np.sqrt(model.variance(np.moveaxis(moved, axis, 0) / value))


def log_variance(fit: Fit, functional: Functional, question: Values, value: Values) -> Values:
    """That of a functional's `value`, which is the same at any confidence level."""
    normal = Normal(fit, 1.0)
    stepped = normal.over_curves(iter([normal.model.stepped]), functional, question)
    return normal.model.variance(stepped / where(value == 0, 1.0, value))
