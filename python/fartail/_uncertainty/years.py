"""What a year's laws inherit from the law of a claim, with the error of the rate."""

from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, where
from fartail._laws.compound import CompoundLaw
from fartail._laws.frequency import Frequency
from fartail._laws.largest import LargestLaw
from fartail._laws.law import Law
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure
from fartail._uncertainty.fitted import FitUncertainty
from fartail._uncertainty.uncertainty import (
    Draws,
    Estimated,
    Inherited,
    Uncertainty,
    even_normals,
    in_squares,
)


def of_total(claim: Uncertainty, frequency: Frequency, rate_error: float) -> Inherited:
    """`rate_error` is the standard error of the logarithm of the rate."""

    def with_drawn_rates(claims: Law) -> Law:
        normals = np.random.RandomState(1).permutation(even_normals(len(claims.gamma) - 1))
        rates = frequency.rate * np.exp(rate_error * np.r_[0, normals])
        return CompoundLaw(claims, frequency._replace(rate=rates))

    return claim.built(lambda law: CompoundLaw(law.prepared(), frequency), with_drawn_rates)


@dataclass
class OfLargest(Uncertainty):
    """That of a year's largest claim. Its quantiles are those of a claim, and have their limits."""

    claim: Uncertainty
    frequency: Frequency
    rate_error: float

    def __post_init__(self) -> None:
        total = of_total(self.claim, self.frequency, self.rate_error)
        self._inherited = total.built(lambda year: year.largest)
        self.law, self.z = self._inherited.law, self.claim.z

    def draws(self) -> Draws:
        return self._inherited.draws()

    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated:
        if measure != VaR():
            return self._inherited.of_measure(measure, tail_probability)
        share = self.frequency.share_for(tail_probability)
        *numbers, issues = self.claim.of_measure(measure, np.minimum(share, 1))
        value, low, high = (where(share >= 1, 0.0, each) for each in numbers)
        rates = self.frequency.rate * np.exp(self.rate_error * np.array([-self.z, self.z]))
        lower, higher = (
            LargestLaw(self.claim.law, self.frequency._replace(rate=rate)).isf(tail_probability)
            for rate in rates
        )
        end = np.maximum(self.claim.maximum, value)
        found = in_squares(Estimated(value, low, high, issues), lower, higher)
        return found._replace(low=np.maximum(found.low, 0), high=np.minimum(found.high, end))

    def of_probability(self, loss: Values) -> Estimated:
        """P(largest claim > loss), from the limits of a claim's own probability."""
        if not isinstance(self.claim, FitUncertainty):
            return self._inherited.of_functional(lambda law, at: law.sf(at), loss)
        share, low, high, issues = self.claim.of_probability(loss)
        of_rate = self.z * self.rate_error
        fall, rise = (np.hypot(np.log(each / share), of_rate) for each in (low, high))
        low = where(share > 0, share * np.exp(-fall), low)
        high = where(share > 0, share * np.exp(rise), high)
        value, low, high = map(self.frequency.probability_of_any, (share, low, high))
        return Estimated(value, low, high, issues)
