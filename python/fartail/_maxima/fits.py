"""What the fit of one station offers, by either method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values
from fartail._maxima.laws import MaximumLaw
from fartail._maxima.stations import Station
from fartail._models.options import Options
from fartail._samples.calendar import Years
from fartail._stored import Stored
from fartail._uncertainty.uncertainty import Estimated

#: The fewest maxima, or peaks, that are fitted.
FEWEST = 10
#: Clusters and trends are warned of beyond this z.
ALARM = 3.0
#: Limits are inverted between these rates: periods from 1 year to 10¹².
_LOG_RATES = np.r_[np.arange(3, -8, -0.1), np.arange(-8, -28, -0.25)]


class Settings(NamedTuple):
    """The options that say how to fit a station."""

    #: In days; None to choose it.
    separation: float | None
    #: None without a trend.
    for_year: int | None
    options: Options


class Slope(NamedTuple):
    """The change of a typical year's maximum in a year."""

    value: float
    low: float
    high: float
    p_value: float


@dataclass(frozen=True, eq=False)
class StationFit(Stored, ABC):
    station: Station
    #: The positions, among the station's readings, of the peaks or the block maxima.
    chosen: Years
    #: In days; None for block maxima that were taken with none.
    separation: float | None
    #: The year that a trend is carried to; None without a trend.
    for_year: int | None
    options: Options

    @property
    @abstractmethod
    def law(self) -> MaximumLaw: ...

    @property
    @abstractmethod
    def observed_years(self) -> float:
        """The length of the record that was fitted."""

    @abstractmethod
    def levels(self, rate: Values) -> Estimated:
        """Those that peaks exceed at these mean rates a year, which are a vector."""

    def slope(self) -> Slope:
        raise NotImplementedError("This fit has no trend.")

    def carried(self, positions: Years) -> Values:
        """These readings, as they would be in the year that the levels are for."""
        return self.station.values[positions]

    @abstractmethod
    def issues(self) -> list[PendingIssue]: ...

    def rates(self, level: Values) -> Estimated:
        """The inverse of `levels`: a limit is the rate at which a level's limit is this level."""
        value = self.law.rate(level)
        _, *limits, _ = self.levels(np.exp(_LOG_RATES))
        low, high = (
            np.exp(np.interp(level, _rising(limit), _LOG_RATES, left=np.inf, right=-np.inf))
            for limit in limits
        )
        # Beyond the last rate that was tried, only that one is known to be too high.
        high = np.maximum(high, np.exp(_LOG_RATES[-1]))
        return Estimated(value, np.minimum(low, value), np.maximum(high, value))


def _rising(levels: Values) -> Values:
    return np.maximum.accumulate(np.clip(levels, -1e300, 1e300))
