"""Estimates as plain arrays, with their issues as data. Nothing here warns.

Call these with NumPy's floating-point warnings off.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, where, zeros_like
from fartail._diagnostics import checks
from fartail._laws.empirical import point_law
from fartail._laws.fitted import fitted_law
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.failures import no_posterior
from fartail._models.fit import Fit
from fartail._models.options import Options
from fartail._published.asymptotic import Asymptotic
from fartail._published.indirect import far_from_law
from fartail._published.method import Direct, Indirect, Method
from fartail._samples.bands import Band, joined, joined_fields, joined_issues, of_rows
from fartail._uncertainty.banded import Banded
from fartail._uncertainty.bootstrap import Bootstrap
from fartail._uncertainty.fitted import FitUncertainty, Point
from fartail._uncertainty.kinds import own_uncertainty
from fartail._uncertainty.uncertainty import Estimated


@dataclass(slots=True)
class Reply:
    value: Values
    low: Values
    high: Values
    #: False where the sample answers below the threshold, and the fitted curve above it.
    extrapolated: Mask
    #: Those of this question; the fit has its own.
    issues: list[PendingIssue]
    details: Mapping[str, Values]


def uncertainty_of(fit: Fit, options: Options) -> FitUncertainty:
    """The kind that `interval=` asks for."""
    if fit.bands:
        bands = [Band(rows, uncertainty_of(part, options)) for rows, part in fit.bands]
        return Banded(fit, options.z, bands)
    if options.interval == "asymptotic":
        return Asymptotic(fit, options.z)
    own = own_uncertainty(fit, options.z)
    return Bootstrap(own, options) if options.interval == "bootstrap" else own


def answer(
    fit: Fit,
    measure: Measure,
    method: Method,
    tail_probability: Values,
    options: Options | None,
    check: bool = False,
) -> Reply:
    """The estimate, with its interval if there are `options`.

    `tail_probability` broadcasts against the rows. With `check`, a paper's estimate is compared
    with the fitted law's own value.
    """
    if not (fit.is_complete or isinstance(method, Indirect)):
        raise ValueError(
            f"The {method.name} method needs every large loss in full and with equal weight, which "
            'censored, truncated or weighted data lacks. Use method="indirect".'
        )
    if fit.bands:
        parts = [
            answer(part, measure, method, of_rows(tail_probability, rows), options, check)
            for rows, part in fit.bands
        ]
        return _joined(fit.bands, parts)
    at_threshold = fit.model.threshold_probability
    on_curve = where(tail_probability < at_threshold, tail_probability, at_threshold)
    point = method._estimate(measure, fit, on_curve)
    if point is None:
        reply = _of_fitted_law(fit, measure, tail_probability, options)
    else:
        reply = _as_published(fit, measure, method, point, tail_probability, options)
        # For a Pareto law c(γ) is exact, unless the body counts; a direct value has seen the body.
        if check and not isinstance(method, Direct if measure.is_two_sided else Indirect):
            beyond = where(_is_inside(fit, tail_probability), np.nan, on_curve)
            reply.issues += far_from_law(measure, fit, beyond, point)
    if any_of(reply.value != reply.value):
        reply.issues += no_posterior(fit.model.k, fit.model.gamma)
    if options is not None:
        if fit.model.maximum < np.inf:
            _keep_within(fit.model.maximum, measure, tail_probability, reply)
        reply.issues += _of_question(fit, measure, tail_probability, reply)
    return reply


def _joined(bands: Sequence[Band[Fit]], parts: Sequence[Reply]) -> Reply:
    numbers = [(each.value, each.low, each.high, each.extrapolated) for each in parts]
    value, low, high, is_extrapolated = joined_fields(bands, numbers)
    issues = joined_issues(bands, [each.issues for each in parts])
    return Reply(
        value, low, high, is_extrapolated, issues, _by_name(bands, [each.details for each in parts])
    )


def _by_name(bands: Sequence[Band[Fit]], parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {name: joined(bands, [each[name] for each in parts]) for name in parts[0]}


def _keep_within(maximum: float, measure: Measure, tail_probability: Values, reply: Reply) -> None:
    """A measure that gives a sure loss its own size, or a power of that, cannot pass the end."""
    if measure.rises_with_level and measure.power > 0:
        end = np.float64(maximum) ** measure.power
        sure = Lenient(measure)(
            point_law(np.asarray(maximum, np.float64)).spliced, tail_probability
        )
        is_size = np.isclose(sure, end, atol=0) & (reply.value <= end + 1e-6 * abs(end))
        reply.value, reply.low, reply.high = (
            where(is_size, np.minimum(each, end), each)
            for each in (reply.value, reply.low, reply.high)
        )


def _is_inside(fit: Fit, tail_probability: Values) -> Mask:
    return tail_probability > fit.model.threshold_probability + 1e-15


def _of_fitted_law(
    fit: Fit, measure: Measure, tail_probability: Values, options: Options | None
) -> Reply:
    if options is None:
        functional = Lenient(measure)
        value = measure._finished(functional(fitted_law(fit), tail_probability), tail_probability)
        found = Estimated(value, value, value, functional.issues)
    else:
        found = uncertainty_of(fit, options).of_measure(measure, tail_probability)
    is_extrapolated = ~_is_inside(fit, tail_probability)
    return Reply(found.value, found.low, found.high, is_extrapolated, list(found.issues), {})


def _as_published(
    fit: Fit,
    measure: Measure,
    method: Method,
    point: Point,
    tail_probability: Values,
    options: Options | None,
) -> Reply:
    functional = Lenient(measure)
    value = point.value
    is_inside = _is_inside(fit, tail_probability)
    is_extrapolated = ~is_inside
    if any_of(is_inside):
        inside = where(is_inside, tail_probability, np.nan)
        sample = functional(fitted_law(fit), inside)
        if not isinstance(method, Indirect):
            sample = measure.sample_value(fit.source, inside)
        # A paper's estimate need not meet the law at the threshold, and must not fall there.
        is_capped = (sample > point.value) & measure.rises_with_level | ~(point.value < np.inf)
        is_extrapolated = is_extrapolated | is_capped
        value = where(is_extrapolated, point.value, sample)

    def statistic(replicate: Fit, at: Values) -> Values:
        return answer(replicate, measure, method, at, None).value

    if options is None:
        value = measure._finished(value, tail_probability)
        found = Estimated(value, value, value)
    else:
        uncertainty = uncertainty_of(fit, options)
        found = uncertainty.of_published(measure, point, value, tail_probability, statistic)
    issues = [*functional.issues, *point.issues, *found.issues]
    return Reply(found.value, found.low, found.high, is_extrapolated, issues, point.details)


def _of_question(
    fit: Fit, measure: Measure, tail_probability: Values, reply: Reply
) -> list[PendingIssue]:
    issues = checks.of_levels(fit, tail_probability)
    if fit.reported is not None:
        issues += checks.of_amounts(fit, fitted_law(fit).isf(tail_probability))
    if type(measure) not in (VaR, ES):
        issues += _of_unit(fit, measure, reply.value)
    if any_of(reply.high == np.inf):
        issues += of_infinities(measure, fit.model.gamma, reply.value)
        issues += of_open_end(fit, measure, reply.value, reply.high)
    return issues


def _of_unit(fit: Fit, measure: Measure, value: Values) -> list[PendingIssue]:
    """Powers of losses near the ends of the range of floats overflow or vanish."""
    model = fit.model
    digits = abs(np.log10(abs(model.threshold) + model.curve.scale(zeros_like(model.k))))
    is_lost = ~np.isfinite(value) & (model.gamma < measure.diverges_at)
    is_lost = (digits > 50) & (is_lost | (digits > 300 * measure.diverges_at))
    message = f"{measure} cannot be computed well at this size of loss. Use a unit nearer to them."
    return [PendingIssue("overflow", is_lost, message)] if any_of(is_lost) else []


def tail_index_fields(fit: Fit, options: Options) -> dict[str, Any]:
    """The numbers of a `TailIndex`."""
    if fit.bands:
        return _by_name(fit.bands, [tail_index_fields(part, options) for _, part in fit.bands])
    error = fit.model.gamma_interval(options.z).error
    low, high = uncertainty_of(fit, options).of_gamma()
    return {"value": fit.model.gamma, "low": low, "high": high, "standard_error": error}


def of_infinities(measure: Measure, gamma: Values, value: Values) -> list[PendingIssue]:
    limit = measure.diverges_at
    issues = []
    if any_of(is_infinite := (value == np.inf) & (gamma >= limit)):
        message = (
            f"{measure} is infinite: the fitted γ is <0:.3g>, and it is "
            f"finite only for γ < {limit:.4g}. Use ft.Finite({measure!r}), which is finite for "
            "every γ, or VaR."
        )
        issues.append(PendingIssue("infinite", is_infinite, message, numbers=(gamma,)))
    if any_of(overflows := (value == np.inf) & (gamma < limit)):
        message = f"{measure} is too large for a float. Use a larger unit, or a lower level."
        issues.append(PendingIssue("overflow", overflows, message))
    return issues


def of_open_end(fit: Fit, measure: Measure, value: Values, high: Values) -> list[PendingIssue]:
    is_open = (high == np.inf) & (value < np.inf)
    if not (fit.estimator._warns_of_open_end and any_of(is_open)):
        return []
    message = (
        f"{measure} may be infinite, so its interval has no upper end: the data do not rule out "
        f"γ ≥ {measure.diverges_at:.4g}, where no such mean exists. Use VaR, or maximum= if losses "
        "have one."
    )
    return [PendingIssue("may-be-infinite", is_open, message)]
