"""A frozen scipy distribution as a law."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from fartail._base.numbers import Values, any_of, as_values, where
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.law import Law
from fartail._laws.spliced import SplicedLaw
from fartail._models.piecewise import PiecewiseCurve

#: Their steps grow smoothly, since each piece takes its shape from its neighbours.
_HAZARDS = np.r_[np.geomspace(1e-14, 0.5, 700)[:-1], np.geomspace(0.5, 700, 1500)]
#: A discrete law with more atoms than this is as good as continuous.
_MOST_ATOMS = 10**6


def is_frozen(given: object) -> bool:
    """Whether it has the methods of a scipy distribution, of the old kind or the new."""
    kinds = (("sf", "isf", "ppf", "support"), ("ccdf", "iccdf", "icdf", "support"))
    return any(all(callable(getattr(given, name, None)) for name in kind) for kind in kinds)


@dataclass
class FrozenLaw(Law):
    """Its γ is the shape at the rarest level at which scipy's quantiles can be trusted."""

    frozen: Any

    def __post_init__(self) -> None:
        if not hasattr(new := self.frozen, "isf"):
            self.frozen = SimpleNamespace(
                sf=new.ccdf, isf=new.iccdf, ppf=new.icdf, support=new.support
            )
            if not np.isfinite(new.pdf(new.median())).all() and new.pmf(new.median()) > 0:
                self.frozen.pmf = new.pmf
        try:
            median = self.frozen.isf(0.5)
        except TypeError:
            raise TypeError(
                "The distribution needs its parameters. Call it, as in scipy.stats.lognorm(1.5)."
            ) from None
        if np.ndim(median) or not np.isfinite(median):
            raise ValueError(
                "The distribution must be one law, with valid parameters that are single numbers."
            )

    @property
    def gamma(self) -> Values:
        return self.spliced.gamma

    def sf(self, loss: Values) -> Values:
        return as_values(self.frozen.sf(loss))

    def isf(self, tail_probability: Values) -> Values:
        # For a discrete law scipy's isf(1) lies one step below its support.
        least = self.frozen.support()[0]
        found = as_values(np.maximum(self.frozen.isf(tail_probability), least))
        if any_of(is_lost := ~np.isfinite(found) & (tail_probability > 0) & (tail_probability < 1)):
            return where(is_lost, self.spliced.isf(tail_probability), found)
        return found

    def prepared(self) -> SplicedLaw:
        """Some of scipy's quantiles take milliseconds each."""
        return self.spliced

    @cached_property
    def spliced(self) -> SplicedLaw:
        if hasattr(self.frozen, "pmf") and (atoms := self._atoms()) is not None:
            return atoms.spliced
        hazards, quantiles = self._trusted_quantiles()
        if np.isfinite(least := self.frozen.support()[0]):
            quantiles[0] = least
        hazards[0] = 0
        return SplicedLaw.of_curve(
            PiecewiseCurve.through(hazards, quantiles, self._last_shape(hazards[-1]))
        )

    def _atoms(self) -> DiscreteLaw | None:
        """Those of a discrete law, unless they are too many."""
        least = self.frozen.ppf(1e-15)
        if (listed := getattr(getattr(self.frozen, "dist", self.frozen), "xk", None)) is not None:
            losses = np.sort(listed) + (self.frozen.support()[0] - np.min(listed))
        elif self.frozen.sf(least + _MOST_ATOMS) < 1e-14:
            losses = np.arange(least, self.frozen.isf(1e-14) + 1)
        else:
            return None
        survival = np.r_[1.0, self.frozen.sf(losses[:-1])]
        is_possible = survival > 0
        return DiscreteLaw.of_columns(
            as_values(losses[is_possible][::-1]), survival[is_possible][::-1]
        )

    def _trusted_quantiles(self) -> tuple[Values, Values]:
        """Far out, many of scipy's quantiles overflow or lose all their digits."""
        is_low = _HAZARDS < 0.5
        probabilities = np.exp(-_HAZARDS[~is_low])
        with warnings.catch_warnings(action="ignore"):
            lower = self.frozen.ppf(-np.expm1(-_HAZARDS[is_low]))
            upper = _upper_quantiles(self.frozen, probabilities)
        quantiles = np.r_[lower, upper]
        is_finite = np.isfinite(quantiles)
        return _HAZARDS[: len(quantiles)][is_finite], quantiles[is_finite]

    def _last_shape(self, hazard: float) -> Values:
        if np.isfinite(self.frozen.support()[1]):
            return as_values(-1.0)
        span = min(hazard / 8, 8.0)
        lower, upper = np.diff(self.frozen.isf(np.exp(-hazard + span * np.array([2, 1, 0]))))
        # Rounding must not decide whether a mean exists at γ = 1.
        return as_values(np.maximum(np.round(np.log(upper / lower) / span, 6), 0))


def _upper_quantiles(frozen: Any, probabilities: Values) -> Values:
    """The first of those at these falling probabilities, as far as `sf` bears them out."""
    found = []
    for batch in np.array_split(probabilities, 40):
        try:
            quantiles = frozen.isf(batch)
        except (OverflowError, ValueError, RuntimeError):
            break
        # Rounding, or an atom, may put a quantile a little off.
        margin = 1.0 if hasattr(frozen, "pmf") else 1e-9 * abs(quantiles)
        is_right = (
            (frozen.sf(quantiles + margin) <= batch * (1 + 1e-6))
            & (frozen.sf(quantiles - margin) >= batch * (1 - 1e-6))
            & (abs(quantiles) < 1e300)
        )
        found.append(quantiles[np.logical_and.accumulate(is_right)])
        if not is_right.all():
            break
    return np.concatenate(found)
