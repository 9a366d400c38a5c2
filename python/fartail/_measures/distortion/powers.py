"""Distortions made of powers of s and of 1 − s."""

import math
from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.distortion.parameters import check_parameter


def _dual_power(s: Values, exponent: float) -> Values:
    """Return 1 − (1 − s)^exponent without losing a small s to rounding."""
    with np.errstate(divide="ignore"):
        return -np.expm1(exponent * np.log1p(-s))


def _beta_moment(shifted: Values, a: float, b: float) -> Values:
    """Return B(shifted, b)/B(a, b)."""
    from scipy import special

    # A rising factorial keeps its digits for a large b, where log-gammas cancel.
    with np.errstate(all="ignore"):
        ratio = special.poch(shifted + b, a - shifted) * special.gamma(shifted) / special.gamma(a)
        by_logs = np.exp(special.betaln(shifted, b) - special.betaln(a, b))
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, by_logs)


@dataclass(frozen=True)
class _OfAlpha(DistortionMeasure):
    """A concave family in which α = 1 gives the ES and a smaller α more weight to the extremes."""

    alpha: float
    concave = True

    def __post_init__(self) -> None:
        check_parameter(self, "alpha", "(0, 1]", reciprocal=True)

    @property
    def diverges_at(self) -> float:
        return self.alpha


@dataclass(frozen=True)
class ProportionalHazard(_OfAlpha):
    """The proportional hazard transform: the mean of a loss whose hazard rate is α times ours.

    g(s) = s^α for 0 < α ≤ 1, and I(γ) = α/(α − γ) for γ < α.
    From Wang (1996), ASTIN Bulletin, whose index is 1/α.

    >>> import fartail as ft
    >>> round(float(ft.distortions.ProportionalHazard(0.75).factor(0.3)), 6)
    1.666667
    """

    name = "proportional-hazard"

    @property
    def formula(self) -> str:
        return f"s^{self.alpha:g}"

    def _distort(self, s: Values) -> Values:
        return s**self.alpha

    def _factor(self, gamma: Values) -> Values:
        return self.alpha / (self.alpha - gamma)


@dataclass(frozen=True)
class DualPower(_OfAlpha):
    """The dual power transform: the mean of the largest of 1/α losses from the tail.

    g(s) = 1 − (1 − s)^(1/α) for 0 < α ≤ 1, and I(γ) = B(1 − γ, 1/α)/α for γ < 1.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.DualPower(0.75).factor(0.3)), 6)
    1.523346
    """

    name = "dual-power"
    diverges_at = 1.0

    @property
    def formula(self) -> str:
        return f"1 − (1 − s)^{1 / self.alpha:g}"

    def _distort(self, s: Values) -> Values:
        return _dual_power(s, 1 / self.alpha)

    def _factor(self, gamma: Values) -> Values:
        return _beta_moment(1 - gamma, 1, 1 / self.alpha)


@dataclass(frozen=True)
class MaxMinVaR(_OfAlpha):
    """MAXMINVAR: the proportional hazard transform of the dual power transform.

    g(s) = (1 − (1 − s)^(1/α))^α for 0 < α ≤ 1; I(γ), by quadrature, is finite for γ < α.
    From Cherny and Madan (2009). El Methni and Stupfler (2017), Statistica Sinica, print it
    with α and 1/α swapped, which is convex.

    >>> import fartail as ft
    >>> round(float(ft.distortions.MaxMinVaR(0.75).factor(0.3)), 6)
    1.787711
    """

    name = "max-min-var"

    @property
    def formula(self) -> str:
        return f"(1 − (1 − s)^{1 / self.alpha:g})^{self.alpha:g}"

    def _distort(self, s: Values) -> Values:
        return _dual_power(s, 1 / self.alpha) ** self.alpha


@dataclass(frozen=True)
class MinMaxVaR(_OfAlpha):
    """MINMAXVAR: the dual power transform of the proportional hazard transform.

    g(s) = 1 − (1 − s^α)^(1/α) for 0 < α ≤ 1, and I(γ) = B(1 − γ/α, 1/α)/α for γ < α.
    From Cherny and Madan (2009). El Methni and Stupfler (2017), Statistica Sinica, print it
    with α and 1/α swapped, which is convex.

    >>> import fartail as ft
    >>> round(float(ft.distortions.MinMaxVaR(0.75).factor(0.3)), 6)
    1.821128
    """

    name = "min-max-var"

    @property
    def formula(self) -> str:
        return f"1 − (1 − s^{self.alpha:g})^{1 / self.alpha:g}"

    def _distort(self, s: Values) -> Values:
        return _dual_power(s**self.alpha, 1 / self.alpha)

    def _factor(self, gamma: Values) -> Values:
        return _beta_moment((self.alpha - gamma) / self.alpha, 1, 1 / self.alpha)


@dataclass(frozen=True)
class Beta(DistortionMeasure):
    """The beta transform, which holds the proportional hazard (b = 1) and dual power (a = 1).

    g is the distribution function of the Beta(a, b) law, for a, b > 0, and is concave if
    a ≤ 1 ≤ b. I(γ) = B(a − γ, b)/B(a, b) for γ < a.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.Beta(0.75, 2).factor(0.3)), 6)
    2.011494
    """

    a: float
    b: float
    name = "beta"

    def __post_init__(self) -> None:
        check_parameter(self, "a", "(0, inf)")
        check_parameter(self, "b", "(0, inf)")

    @property
    def concave(self) -> bool:
        return self.a <= 1 <= self.b

    @property
    def diverges_at(self) -> float:
        return self.a

    @property
    def formula(self) -> str:
        return f"P(Beta({self.a:g}, {self.b:g}) ≤ s)"

    def _distort(self, s: Values) -> Values:
        from scipy import special

        return special.betainc(self.a, self.b, s)

    def _log_residual(self, t: Values) -> Values:
        from scipy import special

        a = self.a
        b = self.b
        s = np.exp(-t)
        g = self._distort(s)
        # Where g underflows, its series in s is nearly geometric.
        series = b * np.log1p(-s) - np.log1p(-s * (a + b) / (a + 1))
        leading = series - math.log(a) - special.betaln(a, b)
        return np.where((g > 1e-280) & (t < 600), np.log(g) + a * t, leading)

    def _factor(self, gamma: Values) -> Values:
        return _beta_moment(self.a - gamma, self.a, self.b)
