"""The papers' indirect estimator, c(γ) × the quantile."""

from contextlib import suppress

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, as_values, exp, where
from fartail._laws.fitted import fitted_law
from fartail._laws.spliced import SplicedLaw
from fartail._measures.extremile import Extremile
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._samples.source import BeyondTheTailError
from fartail._uncertainty.fitted import Point
from fartail._uncertainty.normal import log_variance

#: A published estimate is far from the fitted law's own value beyond so many standard errors.
_FAR = 2.0


def plug_in(measure: Measure, fit: Fit, tail_probability: Values) -> Point | None:
    """c(γ) × Weissman's quantile^power; None where no paper defines such an estimator."""
    model = fit.model
    if model.has_free_scale and isinstance(measure, Extremile):
        return _generalised_extremile(measure, fit, tail_probability)
    if not (model.is_power_law and measure._defines("factor")):
        return None
    gamma = model.gamma
    power = measure.power
    excess_hazard = model.excess_hazard(tail_probability)
    value = measure.factor(gamma) * (model.threshold * exp(gamma * excess_hazard)) ** power
    on_gamma = power * excess_hazard + measure.factor_slope(gamma)
    variance = on_gamma**2 * model.gamma_variance + (power * gamma) ** 2 / model.effective_k
    return Point(as_values(value), variance * model.inflation)


def _generalised_extremile(measure: Measure, fit: Fit, tail_probability: Values) -> Point:
    """Its paper also applies c(γ) to a generalised Pareto quantile, for a heavy tail."""
    own = Lenient(measure)
    is_light = fit.model.gamma <= 0

    def functional(law: SplicedLaw, at: Values) -> Values:
        value = measure.factor(law.curve.gamma) * law.isf(at)
        return (
            where(is_light, own(law, where(is_light, at, np.nan)), value)
            if any_of(is_light)
            else value
        )

    value = functional(fitted_law(fit), tail_probability)
    return Point(value, log_variance(fit, functional, tail_probability, value), own.issues)


def indirect_point(measure: Measure, fit: Fit, tail_probability: Values) -> Point:
    """`plug_in`, or else the fitted law's own value with the variance of the delta method."""
    if (point := plug_in(measure, fit, tail_probability)) is not None:
        return point
    law = fitted_law(fit)
    functional = Lenient(measure)
    value = functional(law, tail_probability)
    return Point(value, log_variance(fit, functional, tail_probability, value), functional.issues)


def far_from_law(
    measure: Measure, fit: Fit, tail_probability: Values, point: Point
) -> list[PendingIssue]:
    """An issue where a paper's estimate is not what the fitted law itself gives."""
    with suppress(BeyondTheTailError):
        own = measure._of_law(fitted_law(fit), tail_probability)
        gap = where(own * point.value > 0, np.log(point.value / own), np.inf)
        is_far = (gap**2 > _FAR**2 * point.variance) & np.isfinite(own + point.value)
        if any_of(is_far):
            message = (
                f"The published estimator of {measure} gives <0:.5g>, but the fitted law's own "
                'value is <1:.5g>: its limit theory does not hold here. Use method="indirect" with '
                'tail_index="auto".'
            )
            shown = tuple(measure._finished(each, tail_probability) for each in (point.value, own))
            return [PendingIssue("far-from-law", is_far, message, numbers=shown)]
    return []
