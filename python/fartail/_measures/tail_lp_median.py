"""Tail Lp-medians."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._base.numbers import (
    Values,
    any_of,
    as_values,
    broadcast_like,
    first,
    real_number,
    tail_count,
    where,
    zeros_like,
)
from fartail._laws.moments import Moments
from fartail._laws.spliced import SplicedLaw
from fartail._measures import tail_median_constants as constants
from fartail._measures.lp_quantile import check_power
from fartail._measures.measure import Measure, parse_gamma
from fartail._numerics.lp_ratio import divergence
from fartail._numerics.roots import root
from fartail._samples.source import Source


@dataclass(frozen=True)
class TailLpMedian(Measure):
    """The m that minimises E(|X − m|^p | X > VaR), for p ≥ 1. Finite for γ < 1/(p − 1).

    It runs from the median shortfall at p = 1 to ES at p = 2. Its factor is 1/κ. Its sample value
    is the Lp-median of the ⌊n(1 − level)⌋ largest losses (one at least), and is normal in the
    limit for γ < 1/(2p − 2).

    Gardes, Girard and Stupfler (2019), Scandinavian Journal of Statistics.

    >>> import fartail as ft
    >>> round(ft.empirical([1, 2, 3, 4, 10], ft.TailLpMedian(1.5), 0.6), 6)
    7.0
    """

    p: float

    name: ClassVar[str] = "tail-lp-median"

    def __post_init__(self) -> None:
        check_power(self.p)

    @classmethod
    def blend(cls, median_weight: float, *, gamma: float) -> Self:
        """The one that tends to λ × median shortfall + (1 − λ) × ES, for 0 ≤ λ ≤ 1 and 0 < γ < 1.

        >>> round(TailLpMedian.blend(0.5, gamma=0.67).p, 2)
        1.71
        """
        weight, gamma = real_number("median_weight", median_weight), real_number("gamma", gamma)
        if not 0 <= weight <= 1:
            raise ValueError(f"median_weight must be from 0 (ES) to 1 (the median), not {weight}.")

        with np.errstate(all="ignore"):
            p = root(
                lambda p: weight - cls(float(p)).median_weight(gamma), as_values(2 - weight), 1, 2
            )
        return cls(float(p))

    @np.errstate(all="ignore")
    def kappa(self, gamma: ArrayLike) -> Values:
        """κ, the limit of VaR over this measure, for γ > 0. It is 0 from γ = 1/(p − 1) on.

        It solves ∫ (1 − u)^(p−1)·u^(−1/γ−1) du = B(p, 1/γ − p + 1), over κ < u < 1.

        >>> print(TailLpMedian(1.5).kappa(0.4).round(4))
        0.6843
        """
        return 1 / self.factor(parse_gamma(gamma))

    def median_weight(self, gamma: ArrayLike) -> Values:
        """λ = (1 − (1 − γ)/κ)/(1 − 2^γ·(1 − γ)), for 0 < γ < 1.

        At high levels this measure is λ × median shortfall + (1 − λ) × ES.

        >>> print(TailLpMedian(1.5).median_weight(0.4).round(4))
        0.5916
        """
        index = parse_gamma(gamma)
        limit = min(1, self.diverges_at)
        if any_of(is_infinite := index >= limit):
            raise ValueError(
                f"A blend needs both ES and {self} to be finite, so γ < {limit:.4g}, not "
                f"{first(index, is_infinite):.4g}. Choose p below 1 + 1/γ yourself."
            )
        over_es, median_over_es = (
            np.expm1(index * depth + np.log1p(-index))
            for depth in (constants.median_depth(index, self.p), np.log(2))
        )
        return np.divide(over_es, median_over_es)

    @property
    def diverges_at(self) -> float:
        return divergence(self.p)

    @property
    def is_beyond_var(self) -> bool:
        return True

    @np.errstate(all="ignore")
    def factor(self, gamma: ArrayLike) -> Values:
        gamma = as_values(gamma)
        finite = np.exp(np.maximum(gamma, 0) * constants.median_depth(gamma, self.p))
        return where(gamma >= self.diverges_at, np.inf, finite)

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        count = np.maximum(np.floor(tail_count(source.counts().n, tail_probability)), 1)
        tails = source.tails_reaching(count - 1)
        return source.ask(
            lambda top: _core.lp.tail_medians(tails, self.p, top, source.threads), count
        )

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        if self.p == 1:
            return law.isf(tail_probability / 2)
        moments = Moments(law, self.p - 1, tail_probability)
        guess = np.log(2 * law.threshold_probability / tail_probability)
        value = moments.loss(moments.balance(zeros_like(tail_probability), guess))
        return where(
            law.curve.gamma >= self.diverges_at, broadcast_like(np.inf, tail_probability), value
        )
