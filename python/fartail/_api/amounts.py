"""Questions in money: the probability of exceeding a loss, and the premium of a layer."""

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, first
from fartail._diagnostics import checks
from fartail._measures.distortion.base import DistortionMeasure
from fartail._uncertainty.fitted import FitUncertainty
from fartail._uncertainty.uncertainty import Estimated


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


def exceedance(uncertainty: FitUncertainty, loss: Values) -> Estimated:
    fit = uncertainty.fit
    found = uncertainty.of_probability(loss)
    issues = checks.of_levels(fit, found.value) + checks.of_amounts(fit, loss)
    return found._replace(issues=[*issues, *found.issues])


def premium(
    uncertainty: FitUncertainty, g: DistortionMeasure, bottom: Values, top: Values
) -> Estimated:
    fit = uncertainty.fit
    found = uncertainty.of_premium(g, bottom, top)
    issues = checks.of_levels(fit, uncertainty.law.sf(bottom)) + checks.of_amounts(fit, bottom)
    issues += found.issues
    if any_of(is_infinite := found.value == np.inf):
        message = (
            "The premium of an unlimited layer is infinite: the fitted γ is <0:.3g>, and it is "
            f"finite only for γ < {g.diverges_at:.4g}. Give the layer a limit."
        )
        issues.append(PendingIssue("infinite", is_infinite, message, numbers=(fit.model.gamma,)))
    return found._replace(issues=issues)
