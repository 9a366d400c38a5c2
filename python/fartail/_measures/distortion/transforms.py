"""Distortions whose factor is found by quadrature."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, as_values
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.distortion.parameters import check_parameter


@dataclass(frozen=True)
class _OfRate(DistortionMeasure):
    """g(s) = f(r·s)/f(r) for a concave f, which tends to g(s) = s as r → 0."""

    r: float
    concave = True
    diverges_at = 1.0

    def __post_init__(self) -> None:
        check_parameter(self, "r", "[0, inf)")

    @property
    def formula(self) -> str:
        return self._pattern.format(r=self.r) if self.r else "s"

    _pattern = ""

    @abstractmethod
    def _curve(self, x: Values) -> Values: ...

    def _distort(self, s: Values) -> Values:
        if self.r < 1e-17:  # g is s to the last digit
            return s
        return self._curve(self.r * s) / self._curve(np.array(self.r))


@dataclass(frozen=True)
class Exponential(_OfRate):
    """The exponential transform.

    g(s) = (1 − exp(−rs))/(1 − exp(−r)) for r > 0, and s for r = 0; I(γ) is finite for γ < 1.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.Exponential(2).factor(0.3)), 6)
    1.707291
    """

    name = "exponential"
    _pattern = "(1 − exp(−{r:g}·s))/(1 − exp(−{r:g}))"

    def _curve(self, x: Values) -> Values:
        return -np.expm1(-x)


@dataclass(frozen=True)
class Logarithmic(_OfRate):
    """The logarithmic transform.

    g(s) = log(1 + rs)/log(1 + r) for r > 0, and s for r = 0; I(γ) is finite for γ < 1.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.Logarithmic(2).factor(0.3)), 6)
    1.593736
    """

    name = "logarithmic"
    _pattern = "log(1 + {r:g}·s)/log(1 + {r:g})"

    def _curve(self, x: Values) -> Values:
        return np.log1p(x)


@dataclass(frozen=True)
class SquareRoot(_OfRate):
    """The square-root transform.

    g(s) = (√(1 + rs) − 1)/(√(1 + r) − 1) for r > 0, and s for r = 0; I(γ) is finite for γ < 1.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.SquareRoot(2).factor(0.3)), 6)
    1.506631
    """

    name = "square-root"
    _pattern = "(√(1 + {r:g}·s) − 1)/(√(1 + {r:g}) − 1)"

    def _curve(self, x: Values) -> Values:
        return as_values(x / (np.sqrt(1 + x) + 1))


@dataclass(frozen=True)
class Wang(DistortionMeasure):
    """Wang's transform, which shifts the normal score of each probability by Φ⁻¹(α).

    g(s) = Φ(Φ⁻¹(s) + Φ⁻¹(α)) for 0 < α < 1, concave for α ≥ ½; I(γ) is finite for γ < 1.
    From Wang (2000), Journal of Risk and Insurance, whose λ is Φ⁻¹(α).

    >>> import fartail as ft
    >>> round(float(ft.distortions.Wang(0.75).factor(0.3)), 6)
    1.91182
    """

    alpha: float
    name = "wang"
    diverges_at = 1.0
    # Near γ = 1 the integrand is a narrow peak far out in t.
    _panels_per_octave = 5

    def __post_init__(self) -> None:
        hint = "for a shift λ of the normal score, pass Φ(λ)"
        check_parameter(self, "alpha", "(0, 1)", hint=hint)

    @property
    def concave(self) -> bool:
        return self.alpha >= 0.5

    @property
    def formula(self) -> str:
        return f"Φ(Φ⁻¹(s) + Φ⁻¹({self.alpha:g}))"

    def _distort(self, s: Values) -> Values:
        from scipy import special

        return special.ndtr(special.ndtri(s) + special.ndtri(self.alpha))

    def _log_residual(self, t: Values) -> Values:
        from scipy import special

        z = special.ndtri_exp(-t)
        shift = float(special.ndtri(self.alpha))
        # Far out, log g and log s are huge and nearly equal: cancel their z²/2 by hand.
        mills = special.erfcx(-(z + shift) / math.sqrt(2)) / special.erfcx(-z / math.sqrt(2))
        far = np.log(mills) - shift * (z + shift / 2)
        return np.where(t > 30, far, special.log_ndtr(z + shift) + t)
