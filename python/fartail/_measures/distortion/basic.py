"""Value at risk and expected shortfall."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import (
    Values,
    any_of,
    as_values,
    broadcast_like,
    reciprocal,
    tail_count,
    where,
    zeros_like,
)
from fartail._laws.law import Law
from fartail._laws.spliced import Mean, SplicedLaw
from fartail._measures.distortion.base import DistortionMeasure
from fartail._samples.source import Source


@dataclass(frozen=True)
class VaR(DistortionMeasure):
    """Value at risk: the loss that is exceeded with probability 1 − level. Finite for every γ.

    Its sample value is x[⌊n(1 − level)⌋], with x sorted descending. It is extrapolated as in
    Weissman (1978), JASA 73, 812–815.

    >>> import fartail as ft
    >>> ft.empirical(range(1, 101), ft.VaR(), 0.95)
    95.0
    """

    name: ClassVar[str] = "var"
    concave = False
    jumps = (1.0,)

    def __str__(self) -> str:
        return repr(self)

    @property
    def formula(self) -> str:
        return "1 if s = 1, else 0"

    @property
    def score_power(self) -> float:
        return 1.0

    def _distort(self, s: Values) -> Values:
        return where(s >= 1, 1.0, 0.0)

    def factor(self, gamma: ArrayLike) -> Values:
        return broadcast_like(1, as_values(gamma))

    def factor_slope(self, gamma: ArrayLike) -> Values:
        return zeros_like(as_values(gamma))

    def left_limit(self, s: Values) -> Values:
        return zeros_like(s)

    def _of(self, law: Law, tail_probability: Values) -> Values:
        return law.isf(tail_probability)

    _of_law = _of

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        n = source.counts().n
        return source.order_statistics(np.minimum(np.floor(tail_count(n, tail_probability)), n - 1))

    def _loading_square(self, gamma: Values) -> Values:
        return zeros_like(gamma)


@dataclass(frozen=True)
class ES(DistortionMeasure):
    """Expected shortfall: the mean of the quantiles above the level. Finite for γ < 1.

    Its factor is 1/(1 − γ), and the direct estimator is normal in the limit for γ < ½. See
    El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> ft.empirical(range(1, 101), ft.ES(), 0.95)
    98.0
    """

    name: ClassVar[str] = "es"
    concave = True
    power = 1.0
    diverges_at = 1.0

    def __str__(self) -> str:
        return repr(self)

    @property
    def formula(self) -> str:
        return "s"

    def _distort(self, s: Values) -> Values:
        return s

    # Most estimates pass here, so these skip the general checks.
    def factor(self, gamma: ArrayLike) -> Values:
        return reciprocal(1.0 - as_values(gamma))

    factor_slope = factor

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        is_inside = law.is_inside(tail_probability)
        threshold_probability = where(is_inside, law.threshold_probability, tail_probability)
        excess_hazard = law.excess_hazard(threshold_probability)
        beyond = law.curve.quantile(excess_hazard) + law.curve.mean_excess(excess_hazard)
        if not any_of(is_inside):
            return beyond
        return where(
            is_inside,
            law.inside(
                Mean(), tail_probability, 1.0, beyond * law.threshold_probability / tail_probability
            ),
            beyond,
        )

    def _loading_square(self, gamma: Values) -> Values:
        return where(gamma >= 0.5, np.inf, 1 / (1 - 2 * gamma))

    def _trimmed_factor(self, gamma: Values, fraction: Values) -> Values:
        return _integral_from(fraction, gamma) / (1 - fraction)

    def _winsorised_factor(self, gamma: Values, fraction: Values) -> Values:
        return _integral_from(fraction, gamma) + fraction ** (1 - gamma)


def _integral_from(start: Values, gamma: Values) -> Values:
    """∫ s^−γ ds from `start` to 1."""
    depth = -np.log(start)
    return where(gamma == 1, depth, np.expm1((gamma - 1) * depth) / (gamma - 1))
