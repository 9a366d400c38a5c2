"""Measures that are made of VaR and the moments beyond it."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from fartail._base.numbers import Values, as_values, broadcast_like, tail_count, where
from fartail._laws.moments import excess_moment
from fartail._laws.spliced import SplicedLaw
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.distortion.terms import Term, WangMeasure, elasticities
from fartail._samples.source import Source

#: Differences of moments lose too many digits below this γ, and have all but reached their limit.
LEAST_GAMMA = 1e-3


class OfMoments(WangMeasure):
    """A function of VaR and of the first `_order` spreads of the losses beyond it."""

    _order: ClassVar[int]

    @abstractmethod
    def _combine(self, parts: Sequence[Any]) -> Any:
        """The measure, from VaR, the mean excess and the central moments. They may be complex."""

    @property
    def diverges_at(self) -> float:
        return 1 / self._order

    @property
    def rises_with_level(self) -> bool:
        return False

    @np.errstate(all="ignore")
    def factor(self, gamma: Values) -> Values:
        gamma = as_values(gamma)
        return where(
            gamma >= self.diverges_at, np.inf, self._combine(_of_pareto(gamma)[: self._order + 1])
        )

    @property
    def _follows_body(self) -> bool:
        return False

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        moments = [excess_moment(law, order + 1, tail_probability) for order in range(self._order)]
        value = self._combine([law.isf(tail_probability), moments[0], *_centred(moments)])
        return where(moments[-1] == np.inf, np.inf, value)

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        # Moments about the quantile, unlike those about 0, keep their digits on shifted data.
        count = tail_count(source.counts().n, tail_probability)
        moments = [term.sums(source, count, excess=True) for term in self._terms[1:]]
        quantile = VaR().sample_value(source, tail_probability)
        return as_values(self._combine([quantile, moments[0], *_centred(moments)]))

    @property
    def _terms(self) -> tuple[Term, ...]:
        return (Term(VaR()), *(Term(ES(), order + 1) for order in range(self._order)))

    def _assemble(self, terms: Sequence[Values]) -> Values:
        quantile, *moments = terms
        value: Values = self._combine([quantile, moments[0] - quantile, *_centred(moments)])
        return value

    def _loads(self, gamma: Values) -> list[Values]:
        gamma = np.maximum(gamma, LEAST_GAMMA)
        return elasticities(self._assemble, [term.factor(gamma) for term in self._terms])


def _centred(moments: Sequence[Values]) -> list[Values]:
    """The central moments of order 2 and 3, as far as the moments about any point go."""
    mean, *higher = moments
    central = [higher[0] - mean**2] if higher else []
    if len(higher) > 1:
        central.append(higher[1] - 3 * mean * central[0] - mean**3)
    return central


def _of_pareto(gamma: Values) -> list[Values]:
    """VaR, the mean excess and two central moments, in units of VaR, with no digit lost."""
    excess = gamma / (1 - gamma)
    variance = excess**2 / (1 - 2 * gamma)
    return [
        broadcast_like(1, gamma),
        excess,
        variance,
        variance * excess * 2 * (1 + gamma) / (1 - 3 * gamma),
    ]
