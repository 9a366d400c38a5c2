"""Distortions that are polynomials piece by piece, and so have elementary factors."""

import math
from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, zeros_like
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.distortion.parameters import check_parameter


@dataclass(frozen=True)
class ValueAtRisk(DistortionMeasure):
    """The quantile at level `beta` of the losses beyond the level asked for.

    g(s) = 1{s ≥ 1 − β} for 0 ≤ β < 1, and I(γ) = (1 − β)^−γ. At a level τ it is the VaR at
    1 − (1 − τ)(1 − β): β = 0 gives `ft.VaR()`, and β = ½ the median shortfall.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.ValueAtRisk(0.9).factor(0.3)), 6)
    1.995262
    """

    beta: float
    name = "value-at-risk"
    concave = False
    diverges_at = math.inf

    def __post_init__(self) -> None:
        check_parameter(self, "beta", "[0, 1)")

    @property
    def formula(self) -> str:
        return f"1{{s ≥ {1 - self.beta:g}}}"

    @property
    def jumps(self) -> tuple[float, ...]:
        return (1 - self.beta,)

    def _distort(self, s: Values) -> Values:
        return (s >= 1 - self.beta).astype(np.float64)

    def _factor(self, gamma: Values) -> Values:
        return np.exp(-gamma * math.log1p(-self.beta))


@dataclass(frozen=True)
class TailValueAtRisk(DistortionMeasure):
    """The mean of the worst 1 − `beta` of the losses beyond the level asked for.

    g(s) = min(s/(1 − β), 1) for 0 ≤ β < 1, and I(γ) = (1 − β)^−γ/(1 − γ) for γ < 1. At a
    level τ it is the ES at 1 − (1 − τ)(1 − β): β = 0 gives `ft.ES()`.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.TailValueAtRisk(0.9).factor(0.3)), 6)
    2.850375
    """

    beta: float
    name = "tail-value-at-risk"
    concave = True
    diverges_at = 1.0

    def __post_init__(self) -> None:
        check_parameter(self, "beta", "[0, 1)")

    @property
    def formula(self) -> str:
        return f"min(s/{1 - self.beta:g}, 1)"

    @property
    def _kinks(self) -> tuple[float, ...]:
        return (1 - self.beta,)

    def _distort(self, s: Values) -> Values:
        return np.minimum(s / (1 - self.beta), 1)

    def _factor(self, gamma: Values) -> Values:
        return np.exp(-gamma * math.log1p(-self.beta)) / (1 - gamma)


@dataclass(frozen=True)
class Gini(DistortionMeasure):
    """Gini's principle: the tail's mean, loaded by half its mean absolute difference times α.

    g(s) = (1 + α)s − αs² for 0 < α ≤ 1, and I(γ) = (1 + α)/(1 − γ) − 2α/(2 − γ) for γ < 1.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.Gini(0.75).factor(0.3)), 6)
    1.617647
    """

    alpha: float
    name = "gini"
    concave = True
    diverges_at = 1.0

    def __post_init__(self) -> None:
        check_parameter(self, "alpha", "(0, 1]")

    @property
    def formula(self) -> str:
        return f"{1 + self.alpha:g}·s − {self.alpha:g}·s²"

    def _distort(self, s: Values) -> Values:
        return s + self.alpha * s * (1 - s)

    def _factor(self, gamma: Values) -> Values:
        return (2 - (1 - self.alpha) * gamma) / ((1 - gamma) * (2 - gamma))


@dataclass(frozen=True)
class Denneberg(DistortionMeasure):
    """Denneberg's principle: the tail's mean plus α times its mean deviation from its median.

    g(s) = (1 + α)s up to ½ and α + (1 − α)s from there, for 0 < α ≤ 1, and
    I(γ) = (1 − α + α·2^γ)/(1 − γ) for γ < 1.
    From El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.distortions.Denneberg(0.75).factor(0.3)), 6)
    1.676226
    """

    alpha: float
    name = "denneberg"
    concave = True
    diverges_at = 1.0
    _kinks = (0.5,)

    def __post_init__(self) -> None:
        check_parameter(self, "alpha", "(0, 1]")

    @property
    def formula(self) -> str:
        return f"s + {self.alpha:g}·min(s, 1 − s)"

    def _distort(self, s: Values) -> Values:
        return s + self.alpha * np.minimum(s, 1 - s)

    def _factor(self, gamma: Values) -> Values:
        return (1 - self.alpha + self.alpha * np.exp2(gamma)) / (1 - gamma)


@dataclass(frozen=True)
class SInverse(DistortionMeasure):
    """The inverse-S transform, which weights both ends of the tail above its middle.

    g(s) = a·(s³/6 − δs²/2 + (δ²/2 + β)s), with a such that g(1) = 1, for 0 ≤ δ ≤ 1 and β ≥ 0.
    It is concave for δ = 1 alone. I(γ) = a·(1/(6 − 2γ) − δ/(2 − γ) + (δ²/2 + β)/(1 − γ)) for
    γ < 1, or γ < 3 if δ = β = 0. From El Methni and Stupfler (2017), Statistica Sinica, who
    allow any real β; a small negative one makes g decrease around δ.

    >>> import fartail as ft
    >>> round(float(ft.distortions.SInverse(0.5, 0.1).factor(0.3)), 6)
    1.499973
    """

    delta: float
    beta: float
    name = "s-inverse"

    def __post_init__(self) -> None:
        check_parameter(self, "delta", "[0, 1]")
        check_parameter(self, "beta", "[0, inf)", hint="g′(delta) is proportional to beta")

    @property
    def concave(self) -> bool:
        return self.delta == 1

    @property
    def diverges_at(self) -> float:
        return 1.0 if self._coefficients[0] else 3.0

    @property
    def formula(self) -> str:
        linear, square, cube = self._coefficients
        return f"{linear:g}·s − {abs(square):g}·s² + {cube:g}·s³"

    @property
    def _coefficients(self) -> tuple[float, float, float]:
        linear = self.delta**2 / 2 + self.beta
        total = 1 / 6 - self.delta / 2 + linear
        return linear / total, -self.delta / 2 / total, 1 / 6 / total

    def _distort(self, s: Values) -> Values:
        linear, square, cube = self._coefficients
        return s * (linear + s * (square + s * cube))

    def _factor(self, gamma: Values) -> Values:
        terms = enumerate(self._coefficients, start=1)
        return sum((c * j / (j - gamma) for j, c in terms if c), start=zeros_like(gamma))


@dataclass(frozen=True)
class GlueVaR(DistortionMeasure):
    """GlueVaR: a blend of the VaR and the ES at the level asked for, and the ES at a higher one.

    For the levels τ < τ′, `ratio` is (1 − τ′)/(1 − τ): the default 0.1 pairs 0.95 with 0.995.
    g rises linearly to `h1` at s = `ratio`, then to `h2` at 1, where it jumps to 1, for
    0 ≤ h1 ≤ h2 ≤ 1. The measure is w₁·ES(τ′) + w₂·ES(τ) + (1 − h2)·VaR(τ), with
    w₂ = (h2 − h1)/(1 − ratio) and w₁ = h2 − w₂, which may be negative.
    From Belles-Sampera, Guillén and Santolino (2014), Risk Analysis.

    >>> import fartail as ft
    >>> [round(w, 6) for w in ft.GlueVaR(11 / 30, 2 / 3, ratio=0.1).weights]
    [0.333333, 0.333333, 0.333333]
    """

    h1: float
    h2: float
    ratio: float = 0.1
    name = "glue-var"

    def __post_init__(self) -> None:
        check_parameter(self, "h1", "[0, 1]")
        check_parameter(self, "h2", f"[{self.h1!r}, 1]", hint="g cannot fall below h1")
        check_parameter(self, "ratio", "(0, 1)", hint="it is (1 − higher level)/(1 − level)")

    @property
    def weights(self) -> tuple[float, float, float]:
        """The weights of the ES at the higher level, and of the ES and the VaR at the lower."""
        lower = (self.h2 - self.h1) / (1 - self.ratio)
        return self.h2 - lower, lower, 1 - self.h2

    @property
    def concave(self) -> bool:
        return self.h2 == 1 and self.h1 >= self.ratio

    @property
    def diverges_at(self) -> float:
        return 1.0 if self.h1 else math.inf

    @property
    def formula(self) -> str:
        return f"linear through (0, 0), ({self.ratio:g}, {self.h1:g}), (1, {self.h2:g}); 1 at 1"

    @property
    def jumps(self) -> tuple[float, ...]:
        return (1.0,) if self.h2 < 1 else ()

    @property
    def _kinks(self) -> tuple[float, ...]:
        return (self.ratio,)

    def _distort(self, s: Values) -> Values:
        return np.where(s < 1, np.interp(s, (0, self.ratio, 1), (0, self.h1, self.h2)), 1.0)
