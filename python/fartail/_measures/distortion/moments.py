"""Tail moments, and the measures that are made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fartail._base.numbers import Values, as_values
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._measures.distortion.basic import ES
from fartail._measures.distortion.of_moments import OfMoments
from fartail._measures.distortion.parameters import check_parameter
from fartail._measures.distortion.terms import LStatistic, Term

_MEAN = ES()


@dataclass(frozen=True)
class TailMoment(LStatistic):
    """The conditional tail moment E(X^a | X > VaR), or with `distortion` that measure of X^a.

    For a > 0 its factor is I(aγ), which is 1/(1 − aγ) for the mean. It is extrapolated by the
    a-th power of the quantile's growth. Unless a is whole, a negative loss counts as 0.

    El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> ft.empirical([1, 2, 3, 4, 10], ft.TailMoment(2), 0.6)
    58.0
    >>> ft.TailMoment(2, ft.distortions.ProportionalHazard(0.8)).diverges_at
    0.4
    """

    a: float
    distortion: DistortionMeasure = _MEAN

    name: ClassVar[str] = "tail-moment"

    def __post_init__(self) -> None:
        check_parameter(self, "a", "(0, inf)")
        check_distortion("TailMoment's distortion", self.distortion)

    def __repr__(self) -> str:
        distortion = "" if self.distortion == _MEAN else f", distortion={self.distortion!r}"
        return f"TailMoment(a={self.a!r}{distortion})"

    @property
    def power(self) -> float:
        return self.a

    @property
    def diverges_at(self) -> float:
        return self._terms[0].diverges_at

    def factor(self, gamma: Values) -> Values:
        return self._terms[0].factor(as_values(gamma))

    @property
    def _terms(self) -> tuple[Term, ...]:
        return (Term(self.distortion, self.a),)


@dataclass(frozen=True)
class StopLoss(OfMoments):
    """The stop-loss premium E(X − VaR)₊ = (1 − level)·(ES − VaR). Finite for γ < 1.

    It is the net premium, per observation, of an unlimited cover above VaR. For a retention in
    money, or a limit, see `Tail.layer_premium`.

    El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> ft.empirical([1, 2, 3, 4, 10], ft.StopLoss(), 0.6)
    1.6
    """

    name: ClassVar[str] = "stop-loss"
    _order: ClassVar[int] = 1

    def level_multiplier(self, tail_probability: Values) -> Values:
        return tail_probability

    def _combine(self, parts: Sequence[Any]) -> Any:
        return parts[1]


@dataclass(frozen=True)
class TailVariance(OfMoments):
    """The conditional tail variance Var(X | X > VaR). Finite for γ < ½.

    Its factor, on the square of the quantile, is γ²/((1 − γ)²(1 − 2γ)).

    El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> ft.empirical([1, 2, 3, 4, 10], ft.TailVariance(), 0.6)
    9.0
    """

    name: ClassVar[str] = "tail-variance"
    _order: ClassVar[int] = 2
    power = 2.0

    def _combine(self, parts: Sequence[Any]) -> Any:
        return parts[2]


@dataclass(frozen=True)
class TailStandardDeviation(OfMoments):
    """The tail standard deviation premium, ES + `loading` × √(tail variance). Finite for γ < ½.

    `loading` is the papers' λ, and must be positive: at 0 the measure would be `ft.ES()`.

    Furman and Landsman (2006), ASTIN Bulletin 36, 433–462; El Methni and Stupfler (2017).

    >>> import fartail as ft
    >>> ft.empirical([1, 2, 3, 4, 10], ft.TailStandardDeviation(0.5), 0.6)
    8.5
    """

    loading: float

    name: ClassVar[str] = "tail-standard-deviation"
    _order: ClassVar[int] = 2

    def __post_init__(self) -> None:
        check_parameter(self, "loading", "(0, inf)", hint="with no loading it is ft.ES()")

    @property
    def is_beyond_var(self) -> bool:
        return True

    def _combine(self, parts: Sequence[Any]) -> Any:
        quantile, excess, variance = parts
        return quantile + excess + self.loading * np.sqrt(variance)


@dataclass(frozen=True)
class TailSkewness(OfMoments):
    """The skewness of the losses beyond VaR: E((X − ES)³ | X > VaR)/(tail variance)^1.5.

    For a Pareto tail it is 2(1 + γ)√(1 − 2γ)/(1 − 3γ) at every level, and finite for γ < ⅓.
    The "conditional tail skewness" of El Methni and Stupfler (2017), Statistica Sinica 27,
    907–930, is not centred: that is `ft.UncentredTailSkewness`.

    >>> import fartail as ft
    >>> round(float(ft.TailSkewness().factor(0.2)), 3)
    4.648
    """

    name: ClassVar[str] = "tail-skewness"
    _order: ClassVar[int] = 3
    power = 0.0

    def _combine(self, parts: Sequence[Any]) -> Any:
        return parts[3] / parts[2] ** 1.5


@dataclass(frozen=True)
class UncentredTailSkewness(OfMoments):
    """E(X³ | X > VaR)/(tail variance)^1.5, the papers' conditional tail skewness. Finite for γ < ⅓.

    Its third moment is not centred, so it grows as the tail gets lighter. `ft.TailSkewness` is
    the skewness in the usual sense.

    El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> round(float(ft.UncentredTailSkewness().factor(0.2)), 2)
    74.36
    """

    name: ClassVar[str] = "uncentred-tail-skewness"
    _order: ClassVar[int] = 3
    power = 0.0

    def _combine(self, parts: Sequence[Any]) -> Any:
        quantile, excess, variance, third = parts
        mean = quantile + excess
        return (third + 3 * mean * variance + mean**3) / variance**1.5
