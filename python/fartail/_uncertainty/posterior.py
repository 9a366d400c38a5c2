"""Limits from a model's weighted draws of its curve."""

from collections.abc import Callable

import numpy as np

from fartail._base.numbers import Values, any_of, normal_sf, where
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure
from fartail._models.curve import Curve
from fartail._models.model import Limits
from fartail._numerics.proportions import weighted_limits
from fartail._uncertainty.analytic import Analytic
from fartail._uncertainty.body import BodyAtLimit
from fartail._uncertainty.uncertainty import Estimated, Functional


class Posterior(Analytic):
    def before_multiplier(
        self, measure: Measure, functional: Functional, tail_probability: Values
    ) -> Estimated:
        # This comes first, since the pass that gives it also fits the curve.
        limits = self._from_kernel(measure, tail_probability)
        if limits is None or any_of((law := self.law).is_inside(tail_probability)):
            return super().before_multiplier(measure, functional, tail_probability)
        value = functional(law, tail_probability)
        low, high = limits
        return Estimated(value, where(value < low, value, low), where(value > high, value, high))

    def of_curve(self, functional: Functional, *questions: Values) -> Limits:
        values = self.over_curves(self.model.draws(), functional, *questions)
        return weighted_limits(values, self.model.weights(), normal_sf(self.z))

    def rising_limits(
        self, functional: Functional, questions: tuple[Values, ...], value: Values
    ) -> Limits:
        low, high = self.of_curve(functional, *questions)
        fall, rise = (
            np.nan_to_num(functional(BodyAtLimit.of(self.law, self.fit, z), *questions) - value)
            for z in (-self.z, self.z)
        )
        return np.clip(low + fall, 0, value), np.maximum(high + rise, value)

    def beyond_replicates(self, resampled: Estimated, own: Callable[[], Limits]) -> Estimated:
        """No replicate shows what the shape may do beyond the largest loss."""
        low, high = own()
        return resampled._replace(
            low=np.minimum(resampled.low, low), high=np.maximum(resampled.high, high)
        )

    def _drawn_curves(self) -> tuple[list[Curve], Values]:
        return list(self.model.draws()), self.model.weights()

    def _curve_limits(
        self, measure: Measure, functional: Functional, tail_probability: Values, value: Values
    ) -> Limits:
        low, high = self.of_curve(functional, tail_probability)
        is_beyond = ~self.law.is_inside(tail_probability)
        if any_of(is_beyond) and (limits := self._from_kernel(measure, tail_probability)):
            # A level gets the same bits whatever others it is asked with.
            low, high = where(is_beyond, limits[0], low), where(is_beyond, limits[1], high)
        return np.minimum(low, value), np.maximum(high, value)

    def _from_kernel(self, measure: Measure, tail_probability: Values) -> Limits | None:
        """The limits of VaR or ES beyond the threshold, if the model has a quick way to them."""
        if type(measure) not in (VaR, ES):
            return None
        hazard = self.model.hazard_on_curve(tail_probability)
        return self.model.quantile_limits(hazard, type(measure) is ES, self.z)
