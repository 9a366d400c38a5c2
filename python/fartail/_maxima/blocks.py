"""Block maxima: the highest reading of each year, and the GEV fitted to them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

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
        likelihood, best, _ = self._kinds[0]
        return self._laws(likelihood, best, self.for_year)

    @property
    def observed_years(self) -> float:
        return float(len(self.chosen))

    def levels(self, rate: Values) -> Estimated:
        value = self.law.level(rate)
        laws = (self._laws(*each, self.for_year) for each in self._regions)
        around = np.hstack([each.level(rate[:, None]) for each in laws])
        return Estimated(value, np.fmin(around.min(1), value), np.fmax(around.max(1), value))

    def slope(self) -> Slope:
        """That of the median in the middle of the record, with the likelihood ratio's test."""
        likeliest = self._kinds[0]
        found = [likeliest.best[3:], *(region[3] for _, region in self._regions)]
        slopes = np.concatenate(found) * self._unit / self._years.std()
        deviance = 2 * (self._likelihood.negative_log_at(self._steady) - likeliest.negative_log)
        return Slope(slopes[0], slopes.min(), slopes.max(), 2 * normal_sf(max(deviance, 0) ** 0.5))

    def carried(self, positions: Years) -> Values:
        if self.for_year is None:
            return super().carried(positions)
        likelihood, best, _ = self._kinds[0]
        own = self._laws(likelihood, best, self.station.blocks[positions])
        reduced = (self.station.values[positions] - own.location) / own.scale
        return self.law.location + self.law.scale * reduced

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
    def _kinds(self) -> list["_Maximised"]:
        """The likeliest first. A trend adds to the maxima, or multiplies positive ones."""
        adding = self._likelihood
        if self.for_year is None:
            return [_Maximised.of(adding, [self._steady])]
        slope = np.mean(adding.maxima * adding.times)
        detrended = from_l_moments(adding.maxima - slope * adding.times)
        starts = [np.r_[self._steady, 0], np.r_[detrended, slope]]
        kinds = [adding]
        if self._maxima.min() > 0:
            kinds.append(adding._replace(zero=-float(np.median(self._maxima)) / self._unit))
        found = [_Maximised.of(each, list(map(each.maximised, starts))) for each in kinds]
        return sorted(found, key=lambda each: each.negative_log)

    @cached_property
    def _regions(self) -> list[tuple[Likelihood, Values]]:
        """The parameters, of either kind, whose deviance from the likeliest is z²."""
        found = []
        for likelihood, best, negative_log in self._kinds:
            room = self.options.z**2 - 2 * (negative_log - self._kinds[0].negative_log)
            if room > 1e-3:
                found.append((likelihood, likelihood.region(best, room**0.5)))
        return found

    def _laws(self, likelihood: Likelihood, parameters: Values, year: Any) -> GEVLaw:
        time = 0.0 if year is None else (year - self._years.mean()) / self._years.std()
        location, log_scale, shape = likelihood.at(parameters, time)
        return GEVLaw(
            np.median(self._maxima) + self._unit * location,
            self._unit * np.exp(log_scale),
            as_values(shape),
        )


class _Maximised(NamedTuple):
    likelihood: Likelihood
    best: Values
    negative_log: float

    @classmethod
    def of(cls, likelihood: Likelihood, candidates: list[Values]) -> "_Maximised":
        best = min(candidates, key=likelihood.negative_log_at)
        return cls(likelihood, best, likelihood.negative_log_at(best))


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
