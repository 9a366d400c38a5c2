"""Peaks with a trend: the tail regression's threshold carries them all to one year.

A record of peaks says next to nothing about a trend in their scale or shape, so the whole tail
moves with the threshold.
"""

from dataclasses import dataclass

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values
from fartail._maxima.clusters import highest_peaks
from fartail._maxima.fits import ALARM, FEWEST, Settings, Slope
from fartail._maxima.peaks import PeaksFit, decluster, fit_declustered
from fartail._maxima.stations import Station
from fartail._regression.fitting import fit_model
from fartail._samples.calendar import Years
from fartail._stored import Stored
from fartail._uncertainty.uncertainty import Estimated, in_squares

#: The line is fitted to so many peaks of each year. One cut for all years would flatten it.
_KEPT = 12
#: The regression needs so many rows, and has its threshold at this level.
_FEWEST_PEAKS, _LEVEL = 100, 0.75


@dataclass(frozen=True)
class TrendLine(Stored):
    """Each year adds the `slope` to the peaks, or to their logarithm."""

    multiplies: bool
    slope: float
    error: float
    #: The mean time of the peaks, and the number of years less 2.
    middle: float
    freedom: int

    def moved(self, values: Values, change: Values | float) -> Values:
        return values * np.exp(change) if self.multiplies else values + change

    def margin(self, confidence_level: float) -> float:
        from scipy.special import stdtrit

        return self.error * float(stdtrit(self.freedom, (1 + confidence_level) / 2))


@dataclass(frozen=True, eq=False)
class TrendFit(PeaksFit):
    line: TrendLine
    #: The other kind of line, unless the data rule it out.
    rival: TrendLine | None
    for_year: int

    def levels(self, rate: Values) -> Estimated:
        found, line = super().levels(rate), self.line
        years = self.for_year - line.middle
        change = line.margin(self.options.confidence_level) * abs(years)
        value, low, high, _ = in_squares(
            found, *(line.moved(found.value, s * change) for s in (-1, 1))
        )
        if (rival := self.rival) is None:
            return Estimated(value, low, high)
        gap = rival.moved(line.moved(value, -line.slope * years), rival.slope * years) - value
        return Estimated(value, low + np.minimum(gap, 0), high + np.maximum(gap, 0))

    def slope(self) -> Slope:
        """That of the 2-year level in the middle of the record."""
        from scipy.special import stdtr

        line = self.line
        level = line.moved(self.law.isf(np.array(0.5)), line.slope * (line.middle - self.for_year))
        unit = float(level) if line.multiplies else 1.0
        value, margin = unit * line.slope, unit * line.margin(self.options.confidence_level)
        p_value = 2 * stdtr(line.freedom, -abs(line.slope) / line.error)
        return Slope(value, value - margin, value + margin, float(p_value))

    def carried(self, positions: Years) -> Values:
        return _carried(self.station, self.line, self.for_year)[positions]

    def issues(self) -> list[PendingIssue]:
        station = self.station
        years = station.years - np.average(station.years, weights=station.shares)
        spread = (self._per_year * station.shares @ years**2) ** 0.5
        z = years[station.blocks[self.chosen] - station.years[0]].sum() / spread
        if abs(z) <= ALARM:
            return super().issues()
        message = (
            f"Peaks get {'more' if z > 0 else 'less'} frequent over the years, but only their size "
            'has a trend in the fit. Compare with method="gev".'
        )
        return [*super().issues(), PendingIssue("count-trend", None, message)]


def fit_trend(station: Station, settings: Settings) -> TrendFit:
    assert settings.for_year is not None
    is_peak, separation = decluster(station, settings.separation, _detrended(station))
    highest = _highest_of_each_year(station, is_peak)
    if (years := len(np.unique(station.blocks[highest]))) < FEWEST or len(highest) < _FEWEST_PEAKS:
        raise ValueError(
            f"A trend needs {FEWEST} years and {_FEWEST_PEAKS} peaks, but there are {years} and "
            f'{len(highest)}. Use a longer record, or method="gev".'
        )
    line, rival = _choose_line(station, highest)
    carried = _carried(station, line, settings.for_year)
    fit = fit_declustered(station, settings, carried, is_peak, separation)
    return TrendFit(**fit._stored_fields(), line=line, rival=rival)


def _choose_line(station: Station, highest: Years) -> tuple[TrendLine, TrendLine | None]:
    """The kind that leaves less of a trend in the peaks' spread, and its rival."""
    adding = _fit_line(station, highest, multiplies=False)
    if station.values[highest].min() <= 0:
        return adding, None
    lines = adding, _fit_line(station, highest, multiplies=True)
    z = {each: _trend_in_spread(station, highest, each) for each in lines}
    line, rival = sorted(lines, key=z.__getitem__)
    return line, rival if z[rival] <= ALARM else None


def _carried(station: Station, line: TrendLine, year: float) -> Values:
    return line.moved(station.values, line.slope * (year - station.moments()))


def _fit_line(station: Station, highest: Years, multiplies: bool) -> TrendLine:
    peaks, times = station.values[highest], station.moments()[highest]
    model = fit_model(
        peaks, {"year": times}, linear=["year"], shifts=not multiplies, on_warning="ignore"
    )
    found = model.slope("year", _LEVEL)
    slope = found.relative if multiplies else float(found.value)

    # The peaks of a wet year are high together, so this is a quantile regression's sandwich error
    # with years, not peaks, taken as independent.
    centred = times - times.mean()
    residuals = (np.log(peaks) if multiplies else peaks) - slope * centred
    below, threshold, above = np.quantile(residuals, [_LEVEL - 0.1, _LEVEL, _LEVEL + 0.1])
    is_over = residuals > threshold
    years = np.unique(station.blocks[highest], return_inverse=True)[1]
    scores = np.bincount(years, centred * (is_over - is_over.mean()))
    freedom = len(scores) - 2
    error = (scores @ scores * len(scores) / freedom) ** 0.5 * (above - below) / 0.2
    if not error > 0:
        raise ValueError(
            'Too many peaks are equal for a trend. Use unrounded readings, or method="gev".'
        )
    return TrendLine(
        multiplies, slope, float(error / (centred @ centred)), float(times.mean()), freedom
    )


def _trend_in_spread(station: Station, highest: Years, line: TrendLine) -> float:
    """The size of the z of a rank correlation with the years."""
    peaks = _carried(station, line, line.middle)[highest]
    ranks = abs(peaks - np.median(peaks)).argsort().argsort()
    return float(abs(np.corrcoef(ranks, station.blocks[highest])[0, 1]) * len(ranks) ** 0.5)


def _starts_of_years(station: Station) -> Years:
    return np.flatnonzero(np.r_[True, np.diff(station.blocks) > 0])


def _detrended(station: Station) -> Values:
    """Less the median slope between the years' maxima."""
    starts = _starts_of_years(station)
    maxima = np.maximum.reduceat(station.values, starts)
    years = station.blocks[starts]
    earlier, later = np.triu_indices(len(years), 1)
    slopes = (maxima[later] - maxima[earlier]) / (years[later] - years[earlier])
    slope = np.median(slopes) if len(slopes) else 0.0
    return np.asarray(station.values - slope * (station.blocks - years[0]))


def _highest_of_each_year(station: Station, is_peak: Mask) -> Years:
    found = []
    for rows in np.split(np.arange(len(is_peak)), _starts_of_years(station)[1:]):
        share = station.shares[station.blocks[rows[0]] - station.years[0]]
        if count := round(_KEPT * share):
            found.append(rows[highest_peaks(station.values[rows], is_peak[rows], count)])
    return np.concatenate([np.empty(0, np.int64), *found])
