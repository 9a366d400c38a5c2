"""Fits and estimates as plain arrays, with their doubts as data. Nothing here warns.

Call these with NumPy's floating-point warnings off.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fartail._base.doubts import Doubt
from fartail._base.numbers import Mask, Values, any_of, where
from fartail._diagnostics import checks
from fartail._intervals.ends import normal_ends, with_ends
from fartail._law.law import Law
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.failures import no_posterior
from fartail._models.fit import Fit
from fartail._models.model import NormalModel
from fartail._models.options import Options
from fartail._models.pareto import ParetoModel
from fartail._published.indirect import asymptotic_ends, far_from_law, indirect_point
from fartail._published.method import Direct, Indirect, Method


@dataclass(slots=True)
class Answer:
    value: Values
    #: False where the sample answers below the threshold, and the fitted curve above it.
    extrapolated: Mask
    #: Those of this question; the fit has its own.
    doubts: list[Doubt]
    details: Mapping[str, Values]
    low: Values
    high: Values


def answer(
    fit: Fit,
    measure: Measure,
    method: Method,
    tail_probability: Values,
    options: Options | None,
    check: bool = False,
) -> Answer:
    """The estimate, with its interval if there are `options`.

    `tail_probability` broadcasts against the rows. With `check`, a paper's estimate is compared
    with the fitted law's own value.
    """
    if not (fit.is_complete or isinstance(method, Indirect)):
        raise ValueError(
            f"The {method.name} method needs every large loss in full and with equal weight, which "
            'censored, truncated or weighted data lacks. Use method="indirect".'
        )
    model, functional = fit.model, Lenient(measure)
    edge = model.edge
    is_inside = tail_probability > edge + 1e-15
    on_curve = where(tail_probability < edge, tail_probability, edge)
    inside = where(is_inside, tail_probability, np.nan)
    point, extrapolated = method._estimate(measure, fit, on_curve), ~is_inside
    has_default_ends = options is not None and options.interval == "auto"
    if options and point is None and has_default_ends:
        value, low, high = with_ends(fit, measure, functional, tail_probability, options.z)
    elif point is None:
        value = functional(Law.of(fit), tail_probability)
    elif any_of(is_inside):
        sample = functional(Law.of(fit), inside)
        if not isinstance(method, Indirect):
            sample = measure.sample_value(fit.source, inside)
        # A paper's estimate need not meet the law at the threshold, and must not fall there.
        is_capped = (sample > point.value) & measure.rises_with_level | ~(point.value < np.inf)
        extrapolated = extrapolated | is_capped
        value = where(extrapolated, point.value, sample)
    else:
        value = point.value
    doubts, details = functional.doubts, point.details if point else {}
    if point is not None:
        doubts = [*doubts, *point.doubts]
        # For a Pareto law c(γ) is exact, unless the body counts; a direct value has seen the body.
        if check and not isinstance(method, Direct if measure.is_two_sided else Indirect):
            doubts += far_from_law(measure, fit, where(is_inside, np.nan, on_curve), point)
    if options is None or options.interval == "bootstrap":
        low = high = value
    elif point is not None or not has_default_ends:
        z = options.z
        if options.interval == "asymptotic":
            point = point or indirect_point(measure, fit, on_curve)
            low, high = asymptotic_ends(model, point, measure.power, on_curve, z)
        elif point is not None:
            error = point.variance**0.5
            low, high = normal_ends(
                fit,
                measure,
                measure._plug_in if isinstance(model, ParetoModel) else functional,
                on_curve,
                point.value,
                error,
                z,
            )
        if any_of(is_inside):
            _, lower, higher = with_ends(fit, measure, functional, inside, z)
            low = where(is_inside, np.minimum(lower, value), low)
            high = where(is_inside, np.maximum(higher, value), high)
    if any_of(value != value):
        doubts += no_posterior(model.k, model.gamma)
    if (multiplier := measure.level_multiplier(tail_probability)) is not None:
        value, low, high = value * multiplier, low * multiplier, high * multiplier
    if options is not None:
        doubts += checks.of_levels(fit, tail_probability)
        if fit.reported is not None:
            doubts += checks.of_amounts(fit, Law.of(fit).isf(tail_probability))
        if options.interval == "bootstrap":
            from fartail._intervals import bootstrap

            low, high, more = bootstrap.measure_ends(
                fit,
                options,
                lambda replicate, at: answer(replicate, measure, method, at, None).value,
                tail_probability,
                value,
            )
            if not isinstance(model, NormalModel):
                # No replicate shows what the shape may do beyond the largest loss.
                own = answer(
                    fit, measure, method, tail_probability, options._replace(interval="auto")
                )
                low, high = np.minimum(low, own.low), np.maximum(high, own.high)
            may_diverge = model.may_diverge(measure.diverges_at, options.z)
            high, doubts = where(may_diverge, np.inf, high), doubts + more
        if type(measure) not in (VaR, ES):
            doubts += _of_unit(fit, measure, value)
        if any_of(high == np.inf):
            doubts += of_infinities(fit, measure, value, high)
    return Answer(value, extrapolated, doubts, details, low, high)


def _of_unit(fit: Fit, measure: Measure, value: Values) -> list[Doubt]:
    """Powers of losses near the ends of the range of floats overflow or vanish."""
    model = fit.model
    digits = abs(np.log10(abs(model.threshold) + model.curve.scale(0 * model.k)))
    is_lost = ~np.isfinite(value) & (model.gamma < measure.diverges_at)
    is_lost = (digits > 50) & (is_lost | (digits > 300 * measure.diverges_at))
    message = f"{measure} cannot be computed well at this size of loss. Use a unit nearer to them."
    return [Doubt("overflow", is_lost, message)] if any_of(is_lost) else []


def tail_index_fields(fit: Fit, options: Options) -> dict[str, Any]:
    """The numbers of a `TailIndex`."""
    model = fit.model
    default = model.gamma_interval(options.z)
    low, high, error = default.low, default.high, default.error
    if options.interval == "asymptotic":
        low, high = model.gamma - options.z * error, model.gamma + options.z * error
    elif options.interval == "bootstrap" and model.estimates_gamma:
        from fartail._intervals import bootstrap

        low, high = bootstrap.gamma_ends(fit, options)
        if not isinstance(model, NormalModel):
            # γ lies beyond the data, where no replicate shows its error.
            low, high = np.minimum(low, default.low), np.maximum(high, default.high)
    return {"value": model.gamma, "low": low, "high": high, "standard_error": error}


def of_infinities(fit: Fit, measure: Measure, value: Values, high: Values) -> list[Doubt]:
    gamma, limit, doubts = fit.model.gamma, measure.diverges_at, []
    if any_of(is_infinite := (value == np.inf) & (gamma >= limit)):
        message = (
            f"{measure} is infinite: the fitted γ is <0:.3g>, and it is "
            f"finite only for γ < {limit:.4g}. Use ft.Finite({measure!r}), which is finite for "
            "every γ, or VaR."
        )
        doubts.append(Doubt("infinite", is_infinite, message, numbers=(gamma,)))
    if fit.estimator._warns_of_open_end and any_of(is_open := (high == np.inf) & (value < np.inf)):
        message = (
            f"{measure} may be infinite, so its interval has no upper end: the data do not rule "
            f"out γ ≥ {limit:.4g}, where no such mean exists. Use VaR, or maximum= if losses have "
            "one."
        )
        doubts.append(Doubt("may-be-infinite", is_open, message))
    if any_of(overflows := (value == np.inf) & (gamma < limit)):
        message = f"{measure} is too large for a float. Use a larger unit, or a lower level."
        doubts.append(Doubt("overflow", overflows, message))
    return doubts
