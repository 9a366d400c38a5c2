"""The largest claim of a year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fartail._base.numbers import Values, where
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.frequency import Frequency
from fartail._laws.law import Law
from fartail._laws.spliced import SplicedLaw
from fartail._laws.tabulated import tabulated_curve
from fartail._models.piecewise import PiecewiseCurve

_TINY = np.finfo(float).tiny


@dataclass
class LargestLaw(Law):
    """For claims of 0 or more. A year with no claim has 0."""

    claim: Law
    frequency: Frequency

    @property
    def gamma(self) -> Values:
        return self.claim.gamma

    @property
    def is_coarse(self) -> bool:
        return self.claim.is_coarse

    def sf(self, loss: Values) -> Values:
        return where(loss < 0, 1.0, self.frequency.probability_of_any(self.claim.sf(loss)))

    def isf(self, tail_probability: Values) -> Values:
        share = self.frequency.share_for(tail_probability)
        return where(share >= 1, 0.0, self.claim.isf(np.minimum(share, 1)))

    @cached_property
    def spliced(self) -> SplicedLaw:
        claim = self.claim.spliced
        losses, survival = claim.body.discrete().columns()
        survival = self.frequency.probability_of_any(survival)
        probability = self.frequency.probability_of_any(claim.threshold_probability)
        # With very many claims the threshold is sure to be exceeded, and its level has no inverse.
        probability = np.minimum(probability, 1 - 1e-12)
        body = DiscreteLaw.of_columns(
            np.concatenate([losses, np.zeros_like(losses[:1])]),
            np.concatenate([survival, np.ones_like(survival[:1])]),
        )
        curve = tabulated_curve(self.isf, probability, self)
        return SplicedLaw(body, curve, probability, claim.threshold)


def curve_of_total(
    largest: Law, total: Values, probability: Values, scale: Values, end: float = np.inf
) -> PiecewiseCurve:
    """The tail of a year's total, from a `total` that is exceeded with this `probability`.

    So far out, a year is its `largest` claim and the same rest. Where claims are too light for
    that, the total goes on as an exponential with this `scale`, up to its `end`.
    """
    rest = total - largest.isf(probability)

    def isf(rarer: Values) -> Values:
        exponential = total + scale * np.log(probability / np.maximum(rarer, _TINY))
        return np.minimum(np.maximum(rest + largest.isf(rarer), exponential), end)

    return tabulated_curve(isf, probability, largest)
