"""Measures that are made of distortion measures of powers of the loss."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._base.numbers import Values, broadcast_like, tail_count
from fartail._laws.spliced import SplicedLaw
from fartail._measures.measure import Measure
from fartail._samples.source import Source

if TYPE_CHECKING:
    from fartail._measures.distortion.base import DistortionMeasure


class Term(NamedTuple):
    """The distortion measure of X^power."""

    distortion: "DistortionMeasure"
    power: float = 1.0

    @property
    def diverges_at(self) -> float:
        return self.distortion.diverges_at / self.power

    def factor(self, gamma: Values) -> Values:
        return self.distortion.factor(self.power * gamma)

    def sums(
        self,
        source: Source,
        count: Values,
        *,
        trimmed: Values | float = 0.0,
        winsorised: Values | float = 0.0,
        excess: bool = False,
    ) -> Values:
        """The L-statistic of the top `count` values, a fraction of the last one included.

        The top `trimmed` are left out, or the top `winsorised` lowered to the next. With `excess`
        it is of the excesses over the last value.
        """
        span = count - trimmed
        spans, places = np.unique(np.nan_to_num(span, nan=1.0), return_inverse=True)
        lengths = spans.astype(np.int64) + 1
        starts = np.cumsum(lengths) - lengths
        ranks = np.arange(1, lengths.sum() + 1) - np.repeat(starts, lengths)
        shares = ranks / np.repeat(spans, lengths)
        cumulative = np.where(shares > 1, 1.0, self.distortion.left_limit(np.minimum(shares, 1)))
        last = np.minimum(np.floor(count), source.counts().n - 1)
        tails = source.tails_reaching(last)
        return source.ask(
            lambda at, firsts, lasts: _core.lstatistics.sums(
                tails, cumulative, at, firsts, lasts, self.power, excess, source.threads
            ),
            starts[places].reshape(np.shape(span)) + winsorised,
            trimmed + winsorised,
            last,
        )


def elasticities(function: Callable[[Sequence[Any]], Any], at: Sequence[Values]) -> list[Values]:
    """The derivative of the logarithm of an analytic function in that of each argument.

    A step along the imaginary axis gives it without a difference, so no digit is lost.
    """
    step = 1e-30
    found = []
    for place, argument in enumerate(at):
        moved = function([*at[:place], argument * complex(1, step), *at[place + 1 :]])
        found.append(np.imag(moved) / np.real(moved) / step)
    return found


class WangMeasure(Measure):
    """A smooth function of some `Term`s: what the theorems of El Methni and Stupfler cover."""

    @property
    @abstractmethod
    def _terms(self) -> tuple[Term, ...]: ...

    def _assemble(self, terms: Sequence[Values]) -> Values:
        """The measure, from the values of its terms."""
        return terms[0]

    def _loads(self, gamma: Values) -> list[Values]:
        """The elasticity of the measure in each term, for a Pareto law."""
        return [broadcast_like(1, gamma)]


class LStatistic(WangMeasure):
    """A measure of one term, whose sample value is a weighted sum of order statistics."""

    @property
    def is_beyond_var(self) -> bool:
        return True

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        distortion, power = self._terms[0]
        return law.distorted(distortion, tail_probability, power)

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        return self._terms[0].sums(source, tail_count(source.counts().n, tail_probability))
