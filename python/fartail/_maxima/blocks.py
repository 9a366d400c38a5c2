"""Block maxima: the highest reading of each year, and the GEV fitted to them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import listing
from fartail._base.numbers import Mask, Values, as_values, normal_sf
from fartail._maxima.fits import FEWEST, Settings, Slope, StationFit
from fartail._maxima.gev import GREATEST_SHAPE, Likelihood, from_l_moments
from fartail._maxima.laws import GEVLaw
from fartail._maxima.stations import Station
from fartail._samples.calendar import Years
from fartail._uncertainty.uncertainty import Estimated

#: A year counts if this share of it was observed.
ENOUGH = 0.8
#: Below this shape, the usual theory of maximum likelihood fails (Smith 1985).
_REGULAR = -0.5


def left_out(station: Station) -> Years:
    return station.years[~_are_full(station)]


def _are_full(station: Station) -> Mask:
    """A series that was read on far fewer days than usual may have missed its maximum, too."""
    is_new_day = np.r_[True, np.diff(np.floor(station.days)) > 0]
    days = np.bincount(station.blocks[is_new_day] - station.years[0], minlength=len(station.years))
    usual = np.median(days[days > 0])
    # The number of rows in a list of events varies by chance.
    fewest = max(min(usual / 2, usual - 4 * usual**0.5), 1)
    return np.asarray((station.shares >= ENOUGH) & (days >= fewest))


def block_maxima(station: Station, separation: float | None = None) -> Years:
    """Their positions. With a `separation`, an event that spans two years counts for one."""
    values, days = station.values, station.days
    years = station.years[_are_full(station)]
    starts, stops = (np.searchsorted(station.blocks, years + step) for step in (0, 1))
    spans = [np.arange(*each) for each in zip(starts, stops, strict=True)]
    found = np.array([span[values[span].argmax()] for span in spans], np.int64)
    for pair in pairwise(range(len(found) if separation else 0)):
        higher, lower = sorted(pair, key=lambda year: -values[found[year]])
        apart = spans[lower][abs(days[spans[lower]] - days[found[higher]]) > separation]
        if len(apart):
            spans[lower] = apart
            found[lower] = apart[values[apart].argmax()]
    return found


@dataclass(frozen=True, eq=False)
class BlocksFit(StationFit):
    """The likelihood is that of standardised maxima and years, so no unit matters to it."""

    @cached_property
    def law(self) -> GEVLaw:
        return self._laws(self._best)

    @property
    def observed_years(self) -> float:
        return float(len(self.chosen))

    def levels(self, rate: Values) -> Estimated:
        value = self.law.level(rate)
        around = self._laws(self._region).level(rate[:, None])
        return Estimated(value, np.fmin(around.min(1), value), np.fmax(around.max(1), value))

    def slope(self) -> Slope:
        """With the p-value of the likelihood ratio."""
        steady, trending = map(self._likelihood.negative_log, (self._steady, self._best))
        slopes = np.r_[self._best[3], self._region[3]] * self._unit / self._years.std()
        p_value = 2 * normal_sf(max(2 * float(steady - trending), 0) ** 0.5)
        return Slope(slopes[0], slopes.min(), slopes.max(), p_value)

    def issues(self) -> list[PendingIssue]:
        issues = []
        if len(years := left_out(self.station)) and not self.station.is_annual:
            message = (
                "Years with too few observations are left out: "
                f'{listing(list(map(str, years)), len(years))}. method="peaks" uses part years too.'
            )
            issues.append(PendingIssue("incomplete-year", None, message))
        if not _REGULAR < (shape := self.law.shape) < GREATEST_SHAPE - 0.01:
            message = (
                f"The GEV has the shape {shape:.2f}, at which its likelihood is irregular, so "
                "neither the levels nor their intervals can be trusted. Look for a cap, tied "
                "values or a wrong value, or use a longer record."
            )
            issues.append(PendingIssue("irregular-likelihood", None, message))
        return issues

    @property
    def _maxima(self) -> Values:
        return self.station.values[self.chosen]

    @property
    def _years(self) -> Years:
        return self.station.blocks[self.chosen]

    @cached_property
    def _unit(self) -> float:
        """Unlike the standard deviation, a quartile range is not swamped by one flood."""
        return float(np.ptp(np.quantile(self._maxima, [0.25, 0.75])))

    @cached_property
    def _likelihood(self) -> Likelihood:
        maxima, years = self._maxima, self._years
        times = (years - years.mean()) / years.std()
        return Likelihood((maxima - np.median(maxima)) / self._unit, times)

    @cached_property
    def _steady(self) -> Values:
        return self._likelihood.maximised(from_l_moments(self._likelihood.maxima))

    @cached_property
    def _best(self) -> Values:
        if self.for_year is None:
            return self._steady
        maxima, times = likelihood = self._likelihood
        slope = np.mean(maxima * times)
        starts = np.r_[self._steady, 0], np.r_[from_l_moments(maxima - slope * times), slope]
        return min(map(likelihood.maximised, starts), key=likelihood.negative_log_at)

    @cached_property
    def _region(self) -> Values:
        return self._likelihood.region(self._best, self.options.z)

    def _laws(self, parameters: Values) -> GEVLaw:
        location = parameters[0]
        if self.for_year is not None:
            time = (self.for_year - self._years.mean()) / self._years.std()
            location = location + parameters[3] * time
        return GEVLaw(
            np.median(self._maxima) + self._unit * location,
            self._unit * np.exp(parameters[1]),
            as_values(parameters[2]),
        )


def fit_blocks(station: Station, settings: Settings) -> BlocksFit:
    chosen = block_maxima(station, settings.separation)
    if len(chosen) < FEWEST:
        other = "" if station.is_annual else ', or method="peaks"'
        raise ValueError(
            f"The GEV needs {FEWEST} or more annual maxima, but there are {len(chosen)}, from the "
            f"years of which at least {ENOUGH:.0%} was observed. Use a longer record{other}."
        )
    fit = BlocksFit(station, chosen, settings.separation, settings.for_year, settings.options)
    if not fit._unit or fit.law.scale < 1e-4 * fit._unit:
        raise ValueError(
            "Too many of the annual extremes are equal, or lie on one line, for a GEV to fit "
            "them. Use unrounded readings that no cap or floor has cut off."
        )
    return fit
