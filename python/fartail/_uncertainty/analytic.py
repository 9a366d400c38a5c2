"""Limits that need no replicates: the errors of the curve and of the body add in squares."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from fartail._base.numbers import Values, any_of, broadcast_like, where, zeros_like
from fartail._laws.spliced import SplicedLaw
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.curve import Curve
from fartail._models.generalised import GeneralisedParetoCurve
from fartail._models.model import Limits
from fartail._numerics.proportions import wilson_limits
from fartail._numerics.quadrature import padded
from fartail._samples.source import BeyondTheTailError
from fartail._uncertainty.body import BodyAtLimit
from fartail._uncertainty.fitted import VAR, FitUncertainty, finished, within_cover
from fartail._uncertainty.uncertainty import (
    Estimated,
    Functional,
    in_squares,
)


class Analytic(FitUncertainty):
    """A kind says how sure the curve is."""

    #: Whether the curve's limits may put a measure lower than the lower limit of VaR allows.
    _may_fall_below_var = False

    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated:
        functional = Lenient(measure)
        value, low, high, _ = self.before_multiplier(measure, functional, tail_probability)
        return finished(measure, tail_probability, Estimated(value, low, high, functional.issues))

    def of_probability(self, loss: Values) -> Estimated:
        law = self.law
        value = law.sf(loss)
        low, high = self.rising_limits(SplicedLaw.sf, (loss,), value)
        # Where the interval runs back past the threshold, the count says more than the curve.
        counted = wilson_limits(value, self.model.effective_size, self.z)[1]
        is_counted = high >= law.threshold_probability * (1 - 1e-9)
        return Estimated(
            value, low, np.minimum(where(is_counted, np.maximum(high, counted), high), 1)
        )

    def of_premium(self, g: DistortionMeasure, bottom: Values, top: Values) -> Estimated:
        value = self.law.layer(g, bottom, top)
        limits = self.rising_limits(lambda law, *layer: law.layer(g, *layer), (bottom, top), value)
        return within_cover(self, g, bottom, top, Estimated(value, *limits))

    def of_gamma(self) -> Limits:
        interval = self.model.gamma_interval(self.z)
        return interval.low, interval.high

    def before_multiplier(
        self, measure: Measure, functional: Functional, tail_probability: Values
    ) -> Estimated:
        """A measure's value and limits, before its `level_multiplier`."""
        law = self.law
        is_inside = law.is_inside(tail_probability)
        value = functional(law, tail_probability)
        if any_of(is_inside) and not measure._follows_body:
            return self._as_at_threshold(measure, functional, tail_probability, value)
        found = Estimated(value, *self._curve_limits(measure, functional, tail_probability, value))
        if any_of(is_inside | measure.is_two_sided):
            found = self._with_body_error(measure, tail_probability, found)
        if measure != VAR and (any_of(is_inside) or self._may_fall_below_var):
            floor = self._floor(measure, tail_probability, found.low)
            found = found._replace(low=np.minimum(np.fmax(found.low, floor), value))
        return found

    @abstractmethod
    def rising_limits(
        self, functional: Functional, questions: tuple[Values, ...], value: Values
    ) -> Limits:
        """Those of a functional of 0 or more that rises with every quantile, such as a premium.

        The errors at nearby losses all but move together, so their sum is only a little too wide.
        """

    @abstractmethod
    def beyond_replicates(self, resampled: Estimated, own: Callable[[], Limits]) -> Estimated:
        """A bootstrap's limits, widened by its `own` where no replicate can show the error."""

    def over_curves(
        self, batches: Iterator[Curve], functional: Functional, *questions: Values
    ) -> Values:
        """The functional with each of these curves in the fitted one's place, along a first
        axis."""
        law = self.law
        row_axes = self.model.k.ndim
        shape = np.broadcast(self.model.k, *questions).shape
        before_rows = (slice(None),) * (len(shape) - row_axes)
        asked = [padded(each, shape)[(*before_rows, None)] for each in questions]
        parts = []
        for curves in batches:
            found = functional(law.with_curve(curves), *asked) + np.zeros(curves.gamma.shape)
            parts.append(np.moveaxis(found, found.ndim - 1 - row_axes, 0))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @abstractmethod
    def _curve_limits(
        self, measure: Measure, functional: Functional, tail_probability: Values, value: Values
    ) -> Limits:
        """Those of a measure, if the body were exact."""

    def _as_at_threshold(
        self, measure: Measure, functional: Functional, tail_probability: Values, value: Values
    ) -> Estimated:
        """Inside the sample, the relative error at the threshold stands in, which is larger."""
        law = self.law
        is_inside = law.is_inside(tail_probability)
        at = np.minimum(tail_probability, law.threshold_probability)
        fitted, *limits, _ = self.before_multiplier(measure, functional, at)
        low, high = (
            where(is_inside & (value < np.inf), value + abs(value) * (limit / fitted - 1), limit)
            for limit in limits
        )
        return Estimated(value, where(is_inside & (value == np.inf), 0.0, low), high)

    def _with_body_error(
        self, measure: Measure, tail_probability: Values, found: Estimated
    ) -> Estimated:
        law = self.law
        is_inside = law.is_inside(tail_probability)
        has_body = is_inside | measure.is_two_sided
        asked = where(has_body, tail_probability, np.nan)
        try:
            lower, higher = (
                measure._of_law(BodyAtLimit.of(law, self.fit, z), asked) for z in (-self.z, self.z)
            )
        except BeyondTheTailError:
            # Beyond the threshold the body's error is slight, and may be left out.
            if any_of(is_inside):
                raise
            return found
        if measure == VAR:
            higher = self._past_threshold(higher)
        both = in_squares(found, lower, higher)
        low, high = where(has_body, both.low, found.low), where(has_body, both.high, found.high)
        return Estimated(found.value, low, high)

    def _past_threshold(self, high: Values) -> Values:
        """The body's upper limit of a quantile, where it reaches the curve."""
        return high

    def _floor(self, measure: Measure, tail_probability: Values, low: Values) -> Values:
        """The measure if no loss exceeded the lower limit of VaR; NaN where that cannot matter."""
        law = self.law
        if measure.is_beyond_var:
            least = self.before_multiplier(VAR, VAR._of_law, tail_probability).low
            return least if measure.power == 1 else np.maximum(least, 0) ** measure.power
        if measure.is_two_sided and any_of(low < law.threshold):
            least = self.before_multiplier(VAR, VAR._of_law, law.threshold_probability).low
            scale = 1e-9 * law.curve.scale(zeros_like(least))
            flat = GeneralisedParetoCurve(least, scale, broadcast_like(-1.0, least))
            with suppress(BeyondTheTailError):
                lowest = BodyAtLimit.of(law, self.fit, -self.z, flat)
                return measure._of_law(lowest, tail_probability)
        return broadcast_like(np.nan, low)
