"""What all distortion risk measures share."""

import functools
import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, any_of, as_values, first, where
from fartail._measures.distortion.quadrature import Quadrature
from fartail._measures.distortion.terms import LStatistic, Term

#: Values of s this close, relatively, are one point: 1 − 0.9 is meant to be 10/100.
_SNAP = 1e-12
#: Beyond this −log s, g is taken as a pure power of s, since s is about to underflow.
_DEEPEST = 600.0


class DistortionMeasure(LStatistic):
    """∫ q(1 − (1 − level)·s) dg(s) over 0 < s ≤ 1, whose factor is I(γ) = ∫ s^−γ dg(s).

    A subclass gives g by `_distort`. Without a `_factor` of its own, I(γ) is by quadrature.
    """

    @property
    @abstractmethod
    def formula(self) -> str:
        """g(s), in words or symbols."""

    @property
    @abstractmethod
    def concave(self) -> bool:
        """Whether g is concave, which is when the measure is coherent."""

    @property
    def jumps(self) -> tuple[float, ...]:
        """The values of s at which g jumps."""
        return ()

    def __str__(self) -> str:
        return f"{self!r} [g(s) = {self.formula}]"

    @np.errstate(all="ignore")
    def __call__(self, s: ArrayLike) -> Values:
        """g(s), for a number or an array in [0, 1]."""
        share = as_values(s)
        if any_of(is_outside := (share < 0) | (share > 1)):
            raise ValueError(
                f"A distortion takes probabilities in [0, 1], not {first(share, is_outside):g}."
            )
        # Rounding must not move the ends.
        inner = np.clip(self._distort(share), 0, 1)
        return where((share > 0) & (share < 1), inner, share)

    def left_limit(self, s: Values) -> Values:
        """g just below s, which differs from g(s) only at a jump."""
        if jumps := self.jumps:
            places = np.array(jumps)
            near = places[np.searchsorted(places[:-1], s * (1 - _SNAP))]
            s = where(abs(s - near) <= _SNAP * near, near * (1 - _SNAP / 10), s)
        return self(np.minimum(s, 1))

    @np.errstate(all="ignore")
    def factor(self, gamma: ArrayLike) -> Values:
        """I(γ) = ∫ s^−γ dg(s), for a number or an array; inf from `diverges_at` on."""
        index = as_values(gamma)
        return where(index >= self.diverges_at, np.inf, self._factor(index))

    @abstractmethod
    def _distort(self, s: Values) -> Values:
        """g(s), right-continuous, with no check of s."""

    @property
    def _terms(self) -> tuple[Term, ...]:
        return (Term(self),)

    @property
    def _kinks(self) -> tuple[float, ...]:
        """The values of s at which g is known to bend."""
        return ()

    @property
    def _panels_per_octave(self) -> int:
        return 1

    @property
    def _quadrature(self) -> Quadrature:
        return _quadrature_of(self)

    @property
    def _edges(self) -> Values:
        return self._quadrature.edges

    def _log_at(self, depth: Values) -> Values:
        return self._quadrature.log_distortion(depth)

    def _log_residual(self, t: Values) -> Values:
        """log(g(s)/s^diverges_at) at s = exp(−t), or log g(s) if it never diverges."""
        if self.diverges_at == math.inf:
            return np.log(self._distort(np.exp(-t)))
        t = np.minimum(t, _DEEPEST / max(self.diverges_at, 1))
        return np.log(self._distort(np.exp(-t)) * np.exp(self.diverges_at * t))

    def _factor(self, gamma: Values) -> Values:
        return self._quadrature.factor(gamma)

    def _loading_square(self, gamma: Values) -> Values:
        return self._quadrature.loading_square(gamma)

    def _trimmed_factor(self, gamma: Values, fraction: Values) -> Values:
        return self._quadrature.trimmed_factor(gamma, fraction)

    def _winsorised_factor(self, gamma: Values, fraction: Values) -> Values:
        return self._quadrature.winsorised_factor(gamma, fraction)


# Kept apart from the measure, so that equal measures share their tables and all of them pickle.
@functools.lru_cache(maxsize=64)
def _quadrature_of(measure: DistortionMeasure) -> Quadrature:
    breaks = [-math.log(at) for at in (*measure.jumps, *measure._kinks)]
    return Quadrature(
        measure._log_residual, measure.diverges_at, breaks, per_octave=measure._panels_per_octave
    )


def check_distortion(name: str, measure: object) -> DistortionMeasure:
    if isinstance(measure, DistortionMeasure):
        return measure
    raise TypeError(
        f"{name} must be a distortion, not {measure!r}. Use ft.VaR(), ft.ES(), an object from "
        "ft.distortions, or a function wrapped in ft.Distortion."
    )
