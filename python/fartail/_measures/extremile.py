"""Extremiles."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._base.numbers import (
    Mask,
    Values,
    any_of,
    as_values,
    broadcast_like,
    first,
    largest,
    log,
    one_of,
    where,
)
from fartail._laws.spliced import EDGES, SplicedLaw
from fartail._measures.measure import Measure
from fartail._samples.source import BeyondTheTailError, Source

_LOG_2 = math.log(2)


@dataclass(frozen=True, kw_only=True, repr=False)
class Extremile(Measure):
    """The expected maximum of r = log ½ / log level draws. Finite for γ < 1.

    Below level ½ it is the expected minimum of log ½ / log(1 − level) draws. Its factor is
    Γ(1 − γ)·(log 2)^γ, so with a published tail index "indirect" is the published Q estimator;
    the others integrate their quantiles. "direct" extrapolates the M estimator, and is
    normal in the limit for γ < ½.

    `estimator` chooses another sample version than L for `ft.empirical`, or than M for "direct":

    - "L": the extremile of the empirical distribution.
    - "LM": the mean of r·(i/n)^(r−1)·xᵢ, with x ascending. It does not follow a shift of the data.
    - "M": the same weights, scaled to sum to 1.
    - "PWM": the mean maximum of all subsets of r losses. It is unbiased, and needs a whole r ≤ n.

    Daouia, Gijbels and Stupfler (2019), JASA 114, 1366–1381.

    >>> import fartail as ft
    >>> round(ft.empirical([1, 2, 6], ft.Extremile(estimator="PWM"), 0.5 ** (1 / 2)), 4)
    4.6667
    """

    estimator: Literal["L", "LM", "M", "PWM"] | None = None

    name: ClassVar[str] = "extremile"

    def __post_init__(self) -> None:
        if self.estimator is not None:
            one_of("estimator", self.estimator, ("L", "LM", "M", "PWM"))

    def __repr__(self) -> str:
        return f"Extremile(estimator={self.estimator!r})" if self.estimator else "Extremile()"

    @property
    def diverges_at(self) -> float:
        return 1.0

    @property
    def is_two_sided(self) -> bool:
        return True

    @np.errstate(all="ignore")
    def factor(self, gamma: ArrayLike) -> Values:
        from scipy import special

        gamma = as_values(gamma)
        return where(gamma >= 1, np.inf, special.gamma(1 - gamma) * _LOG_2**gamma)

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        count = count_draws(tail_probability)
        is_largest = tail_probability <= 0.5
        # The top share of the law that has all but e^−25 of the weight.
        span = where(is_largest, -np.expm1(-25 / count), broadcast_like(1, count))
        try:
            return law.distorted(_Draws(count, is_largest, span), span)
        except BeyondTheTailError:
            if any_of(
                ~is_largest & (count > 0) | ((1 - law.threshold_probability) ** count > 1e-3)
            ):
                raise
        span = np.minimum(span, law.threshold_probability)
        return law.distorted(_Draws(count, is_largest, span), span)

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        return sample_extremile(source, self.estimator or "L", tail_probability)


def count_draws(tail_probability: Values) -> Values:
    """r, the number of draws of which the extremile is the expected maximum or minimum."""
    return as_values(np.log(0.5) / np.log1p(-np.minimum(tail_probability, 1 - tail_probability)))


class _Draws:
    """The distortion that gives the mean of the largest of `count` draws, or of the smallest."""

    diverges_at = 1.0
    _edges = np.union1d(EDGES, [1.5, 2.5, 3, 3.5, 5, 6, 12])

    def __init__(self, count: Values, is_largest: Mask, span: Values) -> None:
        self._count, self._is_largest, self._span = count, is_largest, span

    def left_limit(self, s: Values) -> Values:
        probability = np.minimum(s, 1) * self._span
        return where(
            self._is_largest,
            -np.expm1(self._count * np.log1p(-probability)),
            probability**self._count,
        )

    def _log_at(self, depth: Values) -> Values:
        kept = np.minimum(depth, 600)
        return log(self.left_limit(np.exp(-kept))) - (depth - kept)


def sample_extremile(source: Source, estimator: str, tail_probability: Values) -> Values:
    n = source.counts().n
    if estimator == "PWM":
        _check_draws(n, tail_probability)
    tails = source.tails(_core.extremiles.depth(int(largest(n)), largest(tail_probability)))
    return source.ask(
        lambda at: _core.extremiles.of_tails(tails, estimator, at, source.threads), tail_probability
    )


def _check_draws(n: Values, tail_probability: Values) -> None:
    draws = count_draws(tail_probability)
    whole = np.rint(draws)
    if any_of(is_unfit := (abs(draws - whole) > 1e-6 * draws) | (whole > n)):
        level = 1 - first(tail_probability, is_unfit)
        nearest = first(np.minimum(whole, n), is_unfit)
        raise ValueError(
            f"The PWM extremile needs a whole number of draws, n at most, but level {level:.12g} "
            f"gives {first(draws, is_unfit):.7g}. Use level={'1 - ' if level < 0.5 else ''}0.5 ** "
            f"(1 / {nearest:.0f}), or ft.Extremile()."
        )
