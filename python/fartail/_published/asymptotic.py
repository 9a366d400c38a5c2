"""`interval="asymptotic"`: the papers' own interval."""

import numpy as np

from fartail._base.numbers import Values, where
from fartail._laws.fitted import fitted_law
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.model import Limits, TailModel
from fartail._published.indirect import indirect_point
from fartail._uncertainty.fitted import Point
from fartail._uncertainty.normal import Band, Normal
from fartail._uncertainty.uncertainty import Estimated


class Asymptotic(Normal):
    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated:
        functional = Lenient(measure)
        on_curve = np.minimum(tail_probability, self.model.threshold_probability)
        found = self.of_published(
            measure,
            indirect_point(measure, self.fit, on_curve),
            functional(self.law, tail_probability),
            tail_probability,
            lambda fit, at: functional(fitted_law(fit), at),
        )
        return found._replace(issues=functional.issues)

    def point_limits(self, measure: Measure, point: Point, tail_probability: Values) -> Limits:
        return _limits(self.model, point, measure.power, tail_probability, self.z)

    def of_gamma(self) -> Limits:
        margin = self.z * self.model.gamma_error()
        return self.model.gamma - margin, self.model.gamma + margin

    def band(self, z: float) -> Band:
        return _AsymptoticBand(self.model, z)


class _AsymptoticBand(Band):
    def quantile(self, excess_hazard: Values) -> Values:
        value, error = self._with_error(excess_hazard)
        # The published interval is singular at the threshold itself.
        at = self.model.threshold_probability * np.exp(-np.clip(excess_hazard, 1e-6, 700))
        low, high = _limits(self.model, Point(value, error**2), 1, at, abs(self.z))
        return high if self.z > 0 else low


def _limits(
    model: TailModel, point: Point, power: float, tail_probability: Values, z: float
) -> Limits:
    """value·(1 ± z·power·sd(γ)·log(k/(n(1 − level)))), where only the error of γ counts.

    Where that term is absent, as at level 1 − k/n, the error of the value itself does. So it does
    for a generalised Pareto fit.
    """
    error = power * model.excess_hazard(tail_probability) * model.gamma_error()
    is_whole = (error <= 1e-9) | model.has_free_scale
    margin = z * where(is_whole, np.sqrt(point.variance), error) * abs(point.value)
    is_infinite = point.value == np.inf
    low = where(is_infinite, np.nan, point.value - margin)
    return low, where(is_infinite, np.inf, point.value + margin)
