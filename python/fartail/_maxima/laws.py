"""The law of a year's maximum, whose values may have either sign."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fartail._base.numbers import Values, as_values, broadcast_like, where
from fartail._laws.law import Law
from fartail._laws.spliced import SplicedLaw
from fartail._laws.tabulated import HAZARDS
from fartail._models.generalised import GeneralisedParetoCurve
from fartail._models.piecewise import PiecewiseCurve
from fartail._numerics.quadrature import leading

#: These curves start at the bottom of their law, so they need fine steps there too.
_HAZARDS = np.r_[np.geomspace(1e-12, 1, 400)[:-1], HAZARDS[HAZARDS >= 1]]


def rate_for(probability: Values) -> Values:
    """The mean number of Poisson events in a year that has one or more with this probability."""
    return -np.log1p(-probability)


class _Tabulated(Law):
    @cached_property
    def spliced(self) -> SplicedLaw:
        quantiles = self.isf(np.exp(-leading(_HAZARDS, np.shape(self.gamma))))
        hazards = np.r_[0, _HAZARDS[1:]]
        law = SplicedLaw.of_curve(PiecewiseCurve.through(hazards, quantiles, self.gamma))
        return replace(law, threshold_probability=broadcast_like(1.0, self.gamma))


class MaximumLaw(_Tabulated):
    """P(maximum ≤ x) = exp(−rate(x))."""

    @abstractmethod
    def rate(self, level: Values) -> Values:
        """The mean number of peaks above it in a year."""

    @abstractmethod
    def level(self, rate: Values) -> Values:
        """The inverse of `rate`."""

    def sf(self, loss: Values) -> Values:
        return -np.expm1(-self.rate(loss))

    def isf(self, tail_probability: Values) -> Values:
        return self.level(rate_for(tail_probability))

    def logcdf(self, loss: Values) -> Values:
        return -self.rate(loss)


@dataclass
class PeaksLaw(MaximumLaw):
    """The highest of a Poisson number of peaks. A year with none has the lowest peak."""

    peak: Law
    per_year: Values

    @property
    def gamma(self) -> Values:
        return self.peak.gamma

    def rate(self, level: Values) -> Values:
        is_below = level < self.peak.isf(as_values(1.0))
        return where(is_below, np.inf, self.per_year * self.peak.sf(level))

    def level(self, rate: Values) -> Values:
        return self.peak.isf(np.minimum(rate / self.per_year, 1))


@dataclass
class GEVLaw(MaximumLaw):
    """Its rate is (1 + shape·(x − location)/scale)^(−1/shape)."""

    location: Values
    scale: Values
    shape: Values

    @property
    def gamma(self) -> Values:
        return self.shape

    def rate(self, level: Values) -> Values:
        return np.exp(-self._curve.excess_hazard(level))

    def level(self, rate: Values) -> Values:
        return self._curve.quantile(-np.log(rate))

    @property
    def _curve(self) -> GeneralisedParetoCurve:
        return GeneralisedParetoCurve(self.location, self.scale, self.shape)


@dataclass
class MinimumLaw(_Tabulated):
    """That of a year's minimum, from the law of the maximum of the negated series."""

    negated: MaximumLaw

    @property
    def gamma(self) -> Values:
        """Of its upper tail, which is never heavy enough to matter."""
        return broadcast_like(0.0, self.negated.gamma)

    def sf(self, loss: Values) -> Values:
        return np.exp(-self.negated.rate(np.nextafter(-loss, -np.inf)))

    def isf(self, tail_probability: Values) -> Values:
        return -self.negated.level(abs(np.log(tail_probability)))

    def logcdf(self, loss: Values) -> Values:
        return np.log(self.negated.sf(np.nextafter(-loss, -np.inf)))

    def mean(self) -> Values:
        return -self.negated.mean()

    def std(self) -> Values:
        return self.negated.std()

    def standardised_moment(self, order: int) -> Values:
        moment = self.negated.standardised_moment(order)
        return -moment if order % 2 else moment


@dataclass
class PanelLaw(MaximumLaw):
    """A row for each station. One that has no fit is None, and NaN."""

    stations: Sequence[MaximumLaw | None]

    @property
    def gamma(self) -> Values:
        return np.array([np.nan if law is None else law.gamma for law in self.stations])

    def rate(self, level: Values) -> Values:
        return self._each("rate", level)

    def level(self, rate: Values) -> Values:
        return self._each("level", rate)

    def _each(self, method: str, asked: Values) -> Values:
        found = np.full(np.broadcast_shapes(np.shape(asked), (len(self.stations),)), np.nan)
        asked = np.broadcast_to(asked, found.shape)
        for row, law in enumerate(self.stations):
            if law is not None:
                found[..., row] = getattr(law, method)(as_values(asked[..., row].copy()))
        return found
