"""Peaks: the default tail fitted to the highest reading of each cluster, at a Poisson rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fartail._api.functions import fit
from fartail._api.tail import Tail
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, as_values
from fartail._maxima.clusters import (
    Separation,
    choose_separation,
    highest_peaks,
    isolation,
    judge_separation,
)
from fartail._maxima.fits import ALARM, FEWEST, Settings, StationFit
from fartail._maxima.laws import PeaksLaw
from fartail._maxima.stations import Station
from fartail._measures.distortion.basic import VaR
from fartail._uncertainty.uncertainty import Estimated, in_squares

#: The highest so many peaks for each year observed are kept. The default fits their top third.
_KEPT = 30
#: What the tail's own checks mean for peaks.
_MESSAGES = {
    "cap": "The most extreme peaks are all equal, which looks like the end of an instrument's "
    "range or a natural bound. No level beyond it can be learned from this record.",
    "ties": "Many peaks are tied at one value, enough to move the levels. Use unrounded readings.",
    "misfit": "The highest peaks do not follow one smooth tail: they may come from two causes, or "
    'hold a wrong value. Look at the plot of return levels, and compare with method="gev".',
}
_COARSE = (
    "With one row a month or fewer, a row hides all of its events but one, so the peaks give too "
    'mild a level for periods under about 10 years. Use method="gev", or finer readings.'
)


@dataclass(frozen=True, eq=False)
class PeaksFit(StationFit):
    tail: Tail
    #: `Separation.z` and `Separation.error`.
    clustering: float
    clustering_error: float

    @cached_property
    def law(self) -> PeaksLaw:
        return PeaksLaw(self.tail._uncertainty.law, as_values(self._per_year))

    @property
    def observed_years(self) -> float:
        return self.station.observed_years

    def levels(self, rate: Values) -> Estimated:
        """A level is a VaR of the peaks and has its limits, with the error of the rate."""
        found = self.tail._uncertainty.of_measure(VaR(), np.minimum(rate / self._per_year, 1))
        factor = np.exp(self.options.z * np.hypot(len(self.chosen) ** -0.5, self.clustering_error))
        return in_squares(found, self.law.level(rate * factor), self.law.level(rate / factor))

    def issues(self) -> list[PendingIssue]:
        codes = {each.code for each in self.tail.issues}
        issues = [PendingIssue(code, None, _MESSAGES[code]) for code in _MESSAGES if code in codes]
        if self.clustering > ALARM:
            message = (
                f"At a separation of {self.separation:.3g} days the high peaks still come in "
                "clusters, so the levels of short periods are too extreme. Use a longer "
                'separation=, or method="gev".'
            )
            issues.append(PendingIssue("clustering", None, message))
        if _is_coarse(self.station):
            issues.append(PendingIssue("coarse-readings", None, _COARSE))
        return issues

    @property
    def _per_year(self) -> float:
        return len(self.chosen) / self.observed_years


def _is_coarse(station: Station) -> bool:
    """Whether the rows come at a regular step of a month or more, as a list of events does not."""
    short, usual = np.quantile(np.diff(station.days), [0.05, 0.5])
    return bool(usual >= 28 and short >= 0.9 * usual)


def decluster(station: Station, given: float | None, judged: Values) -> tuple[Mask, Separation]:
    """Which readings are peaks. The `judged` values, which have no trend, rank them over years."""
    values, days, years = station.values, station.days, station.observed_years
    if station.is_annual:
        raise ValueError('With one row a year there are no peaks to pick. Use method="gev".')
    if years < 0.99:
        raise ValueError(
            f"Only {years:.2g} years were observed, so some seasons were never seen. Use a record "
            "of a year or more."
        )
    isolated = isolation(days, values)
    if given is None:
        separation = choose_separation(days, judged, isolated, years)
    else:
        separation = judge_separation(given, days, judged, isolated, years)
    # The first day of a dry spell is no peak.
    return (isolated > separation.days) & (values > values.min()), separation


def fit_peaks(station: Station, settings: Settings) -> PeaksFit:
    declustered = decluster(station, settings.separation, station.values)
    return fit_declustered(station, settings, station.values, *declustered)


def fit_declustered(
    station: Station, settings: Settings, values: Values, is_peak: Mask, separation: Separation
) -> PeaksFit:
    """The `values` are the station's, or those that a trend has carried to one year."""
    options = settings.options
    chosen = highest_peaks(values, is_peak, round(_KEPT * station.observed_years))
    if len(chosen) < FEWEST:
        raise ValueError(
            f"A fit needs {FEWEST} or more peaks, but at a separation of {separation.days:.3g} "
            f"days there are {len(chosen)}. Use a longer record, or a shorter separation=."
        )
    if np.mean(values[chosen] == values[chosen].max()) > 1 / 3:
        raise ValueError(
            "Over a third of the peaks have the most extreme value, as where a river runs dry or a "
            "gauge ends, so they have no tail to fit. Count the years that reach that value."
        )
    return PeaksFit(
        station=station,
        chosen=chosen,
        separation=separation.days,
        for_year=settings.for_year,
        options=options,
        clustering=separation.z,
        clustering_error=separation.error,
        tail=fit(values[chosen], confidence_level=options.confidence_level, on_warning="ignore"),
    )
