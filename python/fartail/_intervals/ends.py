"""The interval of any functional of the fitted law, from the curve's covariance or its draws."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from fartail._base.numbers import Values, any_of, exp, where
from fartail._law.law import Law
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure
from fartail._models.curve import Curve
from fartail._models.fit import Fit
from fartail._models.generalised import GeneralisedParetoCurve, GeneralisedParetoModel
from fartail._models.model import Ends, NormalModel, TailModel
from fartail._numerics.quadrature import padded
from fartail._samples.source import BeyondTheTailError

#: A function of a law and of arrays that broadcast against its rows.
Functional: TypeAlias = Callable[..., Values]
#: From this γ on, the delta method reaches high enough for a likelihood fit. From simulation.
_STEEP = 0.4


def over_curves(model: TailModel, law: Law, functional: Functional, *questions: Values) -> Values:
    """The functional at each of the model's alternative curves, along a first axis."""
    shape = np.broadcast(model.k, *questions).shape
    place = len(shape) - model.k.ndim
    asked = [padded(each, shape)[(slice(None),) * place + (None,)] for each in questions]
    batches = []
    for curve in model.alternatives():
        found = functional(law.with_curve(curve), *asked) + np.zeros(curve.gamma.shape)
        axis = found.ndim - 1 - model.k.ndim
        batches.append(np.moveaxis(found, axis, 0) if axis else found)
    return batches[0] if len(batches) == 1 else np.concatenate(batches)


def log_variance(
    fit: Fit, functional: Functional, tail_probability: Values, value: Values
) -> Values:
    """That of `value`, by the delta method."""
    assert isinstance(fit.model, NormalModel)
    values = over_curves(fit.model, Law.of(fit), functional, tail_probability)
    return fit.model.variance(values / where(value == 0, 1.0, value))


def with_ends(
    fit: Fit, measure: Measure, functional: Functional, tail_probability: Values, z: float
) -> tuple[Values, Values, Values]:
    """A measure's value and interval. The errors of the curve and of the body add in squares."""
    # This comes first, since the pass that gives it also fits the curve.
    quick = None
    if type(measure) in (VaR, ES):
        reach = fit.model.reach(tail_probability)
        quick = fit.model.quantile_ends(where(reach < 0, 0.0, reach), type(measure) is ES, z)
    model, law = fit.model, Law.of(fit)
    value, is_inside = functional(law, tail_probability), law.is_inside(tail_probability)
    if quick is not None and not any_of(is_inside):
        return (
            value,
            where(value < quick[0], value, quick[0]),
            where(value > quick[1], value, quick[1]),
        )
    has_body = is_inside | measure.is_two_sided
    if any_of(is_inside) and not measure._follows_body:
        # The relative error at the threshold, which rests on fewer losses, stands in for it.
        at = np.minimum(tail_probability, law.edge)
        fitted, low, high = with_ends(fit, measure, functional, at, z)
        low, high = (
            where(is_inside & (value < np.inf), value + abs(value) * (end / fitted - 1), end)
            for end in (low, high)
        )
        return value, where(is_inside & (value == np.inf), 0.0, low), high
    if isinstance(model, NormalModel):
        error = np.sqrt(log_variance(fit, functional, tail_probability, value)) * abs(value)
        # The body may bring a value near 0, where a relative error means nothing.
        size = where(has_body, np.maximum(abs(value), error), abs(value))
        low, high = normal_ends(
            fit,
            measure,
            functional,
            tail_probability,
            value,
            where(size == 0, 0.0, error / size),
            z,
            size,
        )
    else:
        low, high = model.ends(over_curves(model, law, functional, tail_probability), z)
        if quick is not None:
            low, high = where(is_inside, low, quick[0]), where(is_inside, high, quick[1])
        low, high = np.minimum(low, value), np.maximum(high, value)
    if any_of(has_body):
        asked = where(has_body, tail_probability, np.nan)
        for_body = (BeyondTheTailError,) * (not any_of(is_inside))
        with suppress(*for_body):
            lower, higher = (functional(replace(law, z=side), asked) for side in (-z, z))
            if measure == _VAR and not fit.is_complete and isinstance(model, NormalModel):
                # A survival curve may end at the threshold, and the fitted one then takes over.
                higher = where(higher >= law.threshold, Band(model, z).quantile(0 * value), higher)
            is_known = has_body & np.isfinite(value)
            low = where(is_known, value - np.hypot(value - low, value - lower), low)
            high = where(is_known, value + np.hypot(high - value, higher - value), high)
    if measure != _VAR and (any_of(is_inside) or isinstance(model, NormalModel)):
        low = np.minimum(np.fmax(low, _least(fit, measure, tail_probability, low, z)), value)
    return value, low, high


def _least(fit: Fit, measure: Measure, tail_probability: Values, low: Values, z: float) -> Values:
    """The measure if no loss exceeded the lower end of VaR; NaN where that cannot matter."""
    law = Law.of(fit)
    if not (measure.is_beyond_var or (measure.is_two_sided and any_of(low < law.threshold))):
        return np.nan * low
    at = tail_probability if measure.is_beyond_var else law.edge
    least = with_ends(fit, _VAR, _VAR._of_law, at, z)[1]
    if measure.is_beyond_var:
        return least if measure.power == 1 else np.maximum(least, 0) ** measure.power
    flat = GeneralisedParetoCurve(least, 1e-9 * law.curve.scale(0 * least), 0 * least - 1)
    with suppress(BeyondTheTailError):
        return measure._of_law(replace(law, curve=flat, z=-z), tail_probability)
    return np.nan * low


def normal_ends(
    fit: Fit,
    measure: Measure,
    functional: Functional,
    tail_probability: Values,
    value: Values,
    relative_error: Values,
    z: float,
    size: Values | None = None,
) -> Ends:
    """Built on the logarithm of a value of this `size`, and open where γ may make it infinite."""
    model, size = fit.model, abs(value) if size is None else size
    of_gamma = model.gamma_interval(z)
    # A spread is overstated more often than a quantile, so its lower end is not drawn in.
    below = of_gamma.below if measure.rises_with_level else z
    low = value - size + size / exp(below * relative_error)
    high = value - size + size * exp(of_gamma.above * relative_error)
    may_diverge = of_gamma.high >= measure.diverges_at
    # With a free scale the delta method fails well before that.
    is_rough = may_diverge
    if isinstance(model, GeneralisedParetoModel) and measure.diverges_at < np.inf:
        is_rough = is_rough | (below * relative_error > 0.5)
    if isinstance(model, GeneralisedParetoModel) and model.skew:
        high = np.fmax(high, value + _rise_with_gamma(fit, functional, tail_probability, z))
    if any_of(is_rough):
        may_diverge = may_diverge & ~np.isnan(value)
        floor = _lowest(fit, measure, functional, tail_probability, z)
        # A published estimate may lie below the law's own value.
        share = value / functional(Law.of(fit), tail_probability)
        floor = floor * where((share > 0) & (share < 1), share, 1.0)
        low = where(is_rough & ~np.isnan(value), np.fmin(np.fmax(low, floor), value), low)
        low, high = where(value == np.inf, floor, low), where(may_diverge, np.inf, high)
    return low, high


def _rise_with_gamma(
    fit: Fit, functional: Functional, tail_probability: Values, z: float
) -> Values:
    """What the upper end of γ adds, with the scale that goes with it. Where γ came out low the
    functional is flat, so its slope there says too little."""
    model, law = fit.model, Law.of(fit)
    assert isinstance(model, NormalModel)
    of_gamma = model.gamma_interval(z)
    # The error of a negative γ is taken as it would be at 0.
    step = of_gamma.above * np.maximum(of_gamma.error, model.k**-0.5)
    step = np.maximum(np.minimum(step, _STEEP - model.gamma), 0)
    with_scale = -step / (1 + np.maximum(model.gamma + step, -0.5))
    moved = law.with_curve(model.moved((step, with_scale, 0.0)))
    return functional(moved, tail_probability) - functional(law, tail_probability)


def _lowest(
    fit: Fit, measure: Measure, functional: Functional, tail_probability: Values, z: float
) -> Values:
    """Near divergence the delta method fails, so γ and the quantile are both taken lowest."""
    model, law = fit.model, Law.of(fit)
    assert isinstance(model, NormalModel)
    of_gamma, at = model.gamma_interval(z), np.minimum(tail_probability, law.edge)
    quantile = Band(model, -z).quantile(law.reach(at))
    found = np.nan * quantile
    # A ratio of moments may fall with γ before it rises.
    for share in np.linspace(0, 0.95, 20 if measure.power == 0 else 1):
        gamma = of_gamma.low + share * np.maximum(measure.diverges_at - of_gamma.low, 0)
        moved = law.with_curve(model.moved((gamma - law.curve.gamma, 0.0, 0.0)))
        ratio = where(law.is_inside(tail_probability), 1.0, quantile / moved.isf(at))
        found = np.fmin(found, functional(moved, tail_probability) * ratio**measure.power)
    return found


def rising_ends(
    fit: Fit, functional: Functional, questions: tuple[Values, ...], value: Values, band: "Band"
) -> Ends:
    """The interval of a functional that rises with every quantile, such as a premium.

    The errors at nearby losses all but move together, so their sum is only a little too wide.
    """
    model, law = fit.model, Law.of(fit)
    ends = []
    if isinstance(model, NormalModel):
        for z in (-band.z, band.z):
            ends.append(functional(replace(law, curve=replace(band, z=z), z=z), *questions))
    else:
        drawn = model.ends(over_curves(model, law, functional, *questions), band.z)
        for z, end in zip((-band.z, band.z), drawn, strict=True):
            ends.append(end + np.nan_to_num(functional(replace(law, z=z), *questions) - value))
    return np.clip(ends[0], 0, value), np.maximum(ends[1], value)


@dataclass
class Band(Curve):
    """The lower ends of the quantiles' intervals for a negative `z`, else the upper ends."""

    model: TailModel
    z: float

    def __post_init__(self) -> None:
        of_gamma = self.model.gamma_interval(abs(self.z))
        self.gamma = of_gamma.high if self.z > 0 else of_gamma.low
        self._score = of_gamma.above if self.z > 0 else -of_gamma.below

    def quantile(self, reach: Values) -> Values:
        value, error = self._with_error(reach)
        return value * exp(self._score * error)

    def scale(self, reach: Values) -> Values:
        step = np.clip(reach / 2, 1e-7, 1e-4)
        # The lower end may turn down far out.
        return np.maximum(self.quantile(reach + step) - self.quantile(reach - step), 0) / (2 * step)

    def _with_error(self, reach: Values) -> tuple[Values, Values]:
        """The fitted quantile, and its relative error."""
        model, axis = self.model, -1 - np.ndim(self.model.k)
        assert isinstance(model, NormalModel)
        (curves,), value = model.alternatives(), model.curve.quantile(reach)
        moved = curves.quantile(np.expand_dims(reach + 0 * model.k, axis))
        return value, np.sqrt(model.variance(np.moveaxis(moved, axis, 0) / value))


_VAR = VaR()
