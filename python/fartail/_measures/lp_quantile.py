"""Lp-quantiles."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, as_values, broadcast_like, real_number, where
from fartail._laws.moments import Moments
from fartail._laws.spliced import SplicedLaw
from fartail._measures import lp_constants
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure
from fartail._numerics import lp_ratio
from fartail._samples.source import Source


def check_power(p: object) -> None:
    if (power := real_number("p", p)) < 1:
        hint = " The level is not given here, but to ft.estimate." if power > 0 else ""
        raise ValueError(f"p is the power of the loss function: 1 or more, not {p}.{hint}")


class LpFamily(Measure):
    """The minimiser of the asymmetric Lp score."""

    p: float

    @property
    def is_two_sided(self) -> bool:
        return True

    @property
    def diverges_at(self) -> float:
        return lp_ratio.divergence(self.p)

    @property
    def score_power(self) -> float:
        return float(self.p)

    @np.errstate(all="ignore")
    def factor(self, gamma: ArrayLike) -> Values:
        return lp_constants.factor(as_values(gamma), self.p)

    def factor_slope(self, gamma: ArrayLike) -> Values:
        gamma = as_values(gamma)
        log_ratio = lp_ratio.log_exceedance_ratio(gamma, self.p)
        return lp_constants.mean_depth(gamma, self.p) - log_ratio

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        if self.p == 1:
            return VaR().sample_value(source, tail_probability)
        return source.lp_quantiles(self.p, tail_probability)

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        # At p = 1 the balance has jumps, and the body does not matter.
        if self.p == 1:
            return law.isf(tail_probability)
        value = Moments(law, self.p - 1).loss(self._position(law, tail_probability))
        return where(
            law.curve.gamma >= self.diverges_at, broadcast_like(np.inf, tail_probability), value
        )

    def _position(self, law: SplicedLaw, tail_probability: Values) -> Values:
        log_odds = np.log(tail_probability) - np.log1p(-tail_probability)
        guess = np.log(law.threshold_probability / tail_probability)
        return Moments(law, self.p - 1).balance(log_odds, guess)


@dataclass(frozen=True)
class LpQuantile(LpFamily):
    """The u that minimises E |level − 1{X ≤ u}|·|X − u|^p, for p ≥ 1. Finite for γ < 1/(p − 1).

    p = 1 is VaR and p = 2 the expectile. Its factor is (γ/B(p, 1/γ − p + 1))^−γ, and the direct
    estimator is normal in the limit for γ < 1/(2p − 2). With a Pareto fit, "indirect" is the
    published plug-in estimator; other fits give the Lp-quantile of their law.

    Daouia, Girard and Stupfler (2019), Bernoulli 25, 264–309.

    >>> import fartail as ft
    >>> round(ft.empirical([0, 1], ft.LpQuantile(1.5), 0.75), 6)
    0.9
    """

    p: float

    name: ClassVar[str] = "lp-quantile"

    def __post_init__(self) -> None:
        check_power(self.p)

    @property
    def is_beyond_var(self) -> bool:
        return self.p == 1
