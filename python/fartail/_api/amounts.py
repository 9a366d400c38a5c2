"""Questions in money: the chance of exceeding a loss, and the premium of a layer."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.doubts import Doubt
from fartail._base.numbers import Values, any_of, first, where
from fartail._diagnostics import checks
from fartail._intervals.ends import Band, Functional, rising_ends
from fartail._law.law import Law
from fartail._measures.distortion.base import DistortionMeasure
from fartail._models.fit import Fit
from fartail._models.model import Ends, NormalModel
from fartail._models.options import Options
from fartail._numerics.proportions import wilson_ends
from fartail._published.indirect import AsymptoticBand

#: The value, the ends of its interval, and the doubts.
Found: TypeAlias = tuple[Values, Values, Values, list[Doubt]]


def parse_layers(retention: ArrayLike, limit: ArrayLike | None) -> tuple[Values, Values]:
    """A user's retentions and limits, as two scalars or two vectors of one length."""
    given = {"retention": retention, "limit": np.inf if limit is None else limit}
    for name, amounts in given.items():
        if np.asarray(amounts).dtype.kind not in "fiu":
            raise TypeError(
                f"{name} must be an amount of money or a list of amounts, not {amounts!r}. In a "
                'list of limits, float("inf") stands for none.'
            )
    retentions, limits = (np.array(amounts, dtype=np.float64) for amounts in given.values())
    shapes = {retentions.shape, limits.shape} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
        raise ValueError(
            "retention and limit must each be one amount, or flat lists of one length."
        )
    if any_of(is_outside := ~((retentions >= 0) & (retentions < np.inf))):
        raise ValueError(
            f"retention must be finite and 0 or more, not {first(retentions, is_outside):g}."
        )
    if any_of(is_outside := ~(limits > 0)):
        raise ValueError(
            "limit is the most that the layer pays for one loss, so it must be positive, not "
            f"{first(limits, is_outside):g}. Leave it out for an unlimited layer."
        )
    retentions, limits = np.broadcast_arrays(retentions, limits)
    return retentions.copy()[()], limits.copy()[()]


def exceedance(fit: Fit, loss: Values, options: Options) -> Found:
    law = Law.of(fit)
    value = law.sf(loss)
    doubts = checks.of_levels(fit, value) + checks.of_amounts(fit, loss)
    if options.interval == "bootstrap":
        from fartail._intervals import bootstrap

        low, high, more = bootstrap.probability_ends(
            fit, options, lambda replicate, at: Law.of(replicate).sf(at), loss, value
        )
        return value, *_widened(fit, Law.sf, (loss,), value, (low, high), options), doubts + more
    low, high = rising_ends(fit, Law.sf, (loss,), value, _band(fit, options))
    # Where the interval runs back past the threshold, the count has more to say than the curve.
    counted = wilson_ends(value, law.size, options.z)[1]
    return value, low, where(high >= law.edge * (1 - 1e-9), np.maximum(high, counted), high), doubts


def premium(fit: Fit, g: DistortionMeasure, bottom: Values, top: Values, options: Options) -> Found:
    def functional(law: Law, bottom: Values, top: Values) -> Values:
        return law.layer(g, bottom, top)

    model, law = fit.model, Law.of(fit)
    value, reached = functional(law, bottom, top), law.sf(bottom)
    doubts = checks.of_levels(fit, reached) + checks.of_amounts(fit, bottom)
    if options.interval == "bootstrap":
        from fartail._intervals import bootstrap

        # Replicates are the rows of a panel, with the layers in front.
        stacked = [np.reshape(end, (-1, 1)) for end in (bottom, top)]
        low, high, more = bootstrap.measure_ends(
            fit, options, lambda refit, _: functional(Law.of(refit), *stacked), reached, value
        )
        (low, high), doubts = (
            _widened(fit, functional, (bottom, top), value, (low, high), options),
            doubts + more,
        )
    else:
        low, high = rising_ends(fit, functional, (bottom, top), value, _band(fit, options))
    may_diverge = (top == np.inf) & model.may_diverge(g.diverges_at, options.z)
    high = where(may_diverge, np.inf, np.maximum(np.minimum(high, top - bottom), value))
    if any_of(is_infinite := value == np.inf):
        message = (
            f"The premium of an unlimited layer is infinite: the fitted γ is "
            f"<0:.3g>, and it is finite only for "
            f"γ < {g.diverges_at:.4g}. Give the layer a limit."
        )
        doubts.append(Doubt("infinite", is_infinite, message, numbers=(model.gamma,)))
    return value, low, high, doubts


def _widened(
    fit: Fit,
    functional: Functional,
    questions: tuple[Values, ...],
    value: Values,
    resampled: Ends,
    options: Options,
) -> Ends:
    """No replicate shows what a drifting shape may do beyond the largest loss, so its draws count
    too."""
    if isinstance(fit.model, NormalModel):
        return resampled
    low, high = rising_ends(fit, functional, questions, value, _band(fit, options))
    return np.minimum(low, resampled[0]), np.maximum(high, resampled[1])


def _band(fit: Fit, options: Options) -> Band:
    return (AsymptoticBand if options.interval == "asymptotic" else Band)(fit.model, options.z)
