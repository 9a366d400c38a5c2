"""The papers' indirect estimator, c(γ) × the quantile, and their interval."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from fartail._base.doubts import Doubt
from fartail._base.numbers import Values, any_of, as_values, exp, where
from fartail._intervals.ends import Band, log_variance
from fartail._law.law import Law
from fartail._measures.extremile import Extremile
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._models.generalised import GeneralisedParetoModel
from fartail._models.model import Ends, TailModel
from fartail._models.pareto import ParetoModel
from fartail._samples.source import BeyondTheTailError

#: A published estimate is far from the fitted law's own value beyond so many standard errors.
_FAR = 2.0


class Point(NamedTuple):
    """An estimate before it has an interval."""

    value: Values
    #: The variance of its logarithm.
    variance: Values
    doubts: Sequence[Doubt] = ()
    #: What a method chose for each series, such as the number cut.
    details: Mapping[str, Values] = MappingProxyType({})


def plug_in(measure: Measure, fit: Fit, tail_probability: Values) -> Point | None:
    """c(γ) × Weissman's quantile^power; None where no paper defines such an estimator."""
    model = fit.model
    if isinstance(model, GeneralisedParetoModel) and isinstance(measure, Extremile):
        return _generalised_extremile(measure, fit, tail_probability)
    if not (isinstance(model, ParetoModel) and measure._defines("factor")):
        return None
    gamma, power, reach = model.gamma, measure.power, model.reach(tail_probability)
    value = measure.factor(gamma) * (model.threshold * exp(gamma * reach)) ** power
    on_gamma = power * reach + measure.factor_slope(gamma)
    variance = on_gamma**2 * model.gamma_variance + (power * gamma) ** 2 / model.effective_k
    return Point(as_values(value), variance * model.inflation)


def _generalised_extremile(measure: Measure, fit: Fit, tail_probability: Values) -> Point:
    """Its paper also applies c(γ) to a generalised Pareto quantile, for a heavy tail."""
    own, is_light = Lenient(measure), fit.model.gamma <= 0

    def functional(law: Law, at: Values) -> Values:
        value = measure.factor(law.curve.gamma) * law.isf(at)
        return (
            where(is_light, own(law, where(is_light, at, np.nan)), value)
            if any_of(is_light)
            else value
        )

    value = functional(Law.of(fit), tail_probability)
    return Point(value, log_variance(fit, functional, tail_probability, value), own.doubts)


def indirect_point(measure: Measure, fit: Fit, tail_probability: Values) -> Point:
    """`plug_in`, or else the fitted law's own value with the variance of the delta method."""
    if (point := plug_in(measure, fit, tail_probability)) is not None:
        return point
    law, functional = Law.of(fit), Lenient(measure)
    value = functional(law, tail_probability)
    return Point(value, log_variance(fit, functional, tail_probability, value), functional.doubts)


def asymptotic_ends(
    model: TailModel, point: Point, power: float, tail_probability: Values, z: float
) -> Ends:
    """value·(1 ± z·power·sd(γ)·log(k/(n(1 − level)))), where only the error of γ counts.

    Where that term is absent, as at level 1 − k/n, the error of the value itself does. So it does
    for a generalised Pareto fit.
    """
    error = power * model.reach(tail_probability) * model.gamma_error()
    is_whole = (error <= 1e-9) | isinstance(model, GeneralisedParetoModel)
    margin = z * where(is_whole, np.sqrt(point.variance), error) * abs(point.value)
    is_infinite = point.value == np.inf
    return where(is_infinite, np.nan, point.value - margin), where(
        is_infinite, np.inf, point.value + margin
    )


def far_from_law(measure: Measure, fit: Fit, tail_probability: Values, point: Point) -> list[Doubt]:
    """A doubt where a paper's estimate is not what the fitted law itself gives."""
    with suppress(BeyondTheTailError):
        own = measure._of_law(Law.of(fit), tail_probability)
        gap = where(own * point.value > 0, np.log(point.value / own), np.inf)
        is_far = (gap**2 > _FAR**2 * point.variance) & np.isfinite(own + point.value)
        if any_of(is_far):
            message = (
                f"The published estimator of {measure} gives <0:.5g>, but the fitted law's own "
                'value is <1:.5g>: its limit theory does not hold here. Use method="indirect" with '
                'tail_index="auto".'
            )
            shown = tuple(measure._finished(each, tail_probability) for each in (point.value, own))
            return [Doubt("far-from-law", is_far, message, numbers=shown)]
    return []


class AsymptoticBand(Band):
    """The ends of the published intervals of the quantiles."""

    def quantile(self, reach: Values) -> Values:
        value, error = self._with_error(reach)
        # The published interval is singular at the threshold itself.
        at = self.model.edge * np.exp(-np.clip(reach, 1e-6, 700))
        return asymptotic_ends(self.model, Point(value, error**2), 1, at, abs(self.z))[self.z > 0]
