"""The expectile-based expected shortfall."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._base.numbers import (
    Values,
    any_of,
    as_values,
    broadcast_like,
    largest,
    where,
    zeros_like,
)
from fartail._laws.moments import Moments
from fartail._laws.spliced import Mean, SplicedLaw
from fartail._measures import lp_constants
from fartail._measures.expectile import Expectile
from fartail._measures.measure import Measure
from fartail._numerics.quadrature import integrate
from fartail._samples.source import Source

_EXPECTILE = Expectile()


@dataclass(frozen=True)
class ExpectileES(Measure):
    """The mean of the expectiles above the level. Coherent from level ½ up, and finite for γ < 1.

    Its factor is (1/γ − 1)^−γ/(1 − γ). `method="direct"` averages the sample expectiles, and is
    normal in the limit for γ < ½. `ft.Matched(ft.Expectile())` and `ft.Weighted(w)` divide the
    LAWS and the weighted expectile by 1 − γ.

    Daouia, Girard and Stupfler (2020), Bernoulli 26, 531–556.

    >>> import fartail as ft
    >>> round(ft.empirical([0, 1], ft.ExpectileES(), 0.8), 6)
    0.9
    """

    name: ClassVar[str] = "expectile-es"

    @property
    def diverges_at(self) -> float:
        return 1.0

    def factor(self, gamma: ArrayLike) -> Values:
        gamma = as_values(gamma)
        return _EXPECTILE.factor(gamma) * where(
            gamma >= 1, np.inf, lp_constants.mean_depth(gamma, 2)
        )

    @property
    def is_two_sided(self) -> bool:
        return True

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        """The expectile e, plus ∫ P(u) du/(1 − level) over u > e, where u is the expectile of level
        1 − P(u). The sum is stationary in e, so other curves may share the fitted e in the body."""
        curve = law.curve
        moments = Moments(law, 1.0)
        original = law.original
        position = _EXPECTILE._position(law, tail_probability)
        average = law.mean()
        fitted = position if law is original else _EXPECTILE._position(original, tail_probability)
        excess_hazard = where(fitted < 0, zeros_like(position), np.maximum(position, 0))

        def on_curve(at: Values) -> Values:
            excess = law.threshold_probability * curve.mean_excess(at)
            return (
                excess / (2 * excess * np.exp(-at) + curve.quantile(at) - average) * curve.scale(at)
            )

        def in_body(loss: Values) -> Values:
            below, above = map(
                np.add,
                moments.of_body(loss),
                moments.of_curve(loss, zeros_like(law.threshold_probability)),
            )
            return as_values(above / (above + below))

        start = curve.quantile(excess_hazard)
        total = np.exp(-excess_hazard) * law.integral(
            Mean(), on_curve, -excess_hazard, excess_hazard, np.inf
        )
        if any_of(fitted < 0):
            join = original.curve.quantile(zeros_like(law.threshold_probability))
            low = where(fitted < 0, Moments(original, 1.0).loss(fitted), np.nan)
            body = integrate(
                lambda share: in_body(low + share * (join - low)) * (join - low),
                as_values(0.0),
                as_values(1.0),
                np.linspace(0, 1, 5),
                shape=np.shape(start),
                order=6,
            )
            total = where(fitted < 0, total + body + (start - join) * in_body(join), total)
            start = where(fitted < 0, low, start)
        return where(
            curve.gamma >= 1,
            broadcast_like(np.inf, tail_probability),
            start + total / tail_probability,
        )

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        n = source.counts().n
        # An expectile is exceeded more often than its level says, by a factor not known ahead.
        depth = 4 * largest(n * tail_probability) + 16
        while True:
            value = self._from_top(source, int(depth), tail_probability)
            if not any_of(np.isnan(value) & (tail_probability > 0) & (depth < n)):
                return value
            depth *= 4

    def _from_top(self, source: Source, depth: int, tail_probability: Values) -> Values:
        tails = source.tails(depth)
        return source.ask(
            lambda at: _core.expectiles.shortfalls(tails, at, source.threads), tail_probability
        )
