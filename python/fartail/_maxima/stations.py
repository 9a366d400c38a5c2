"""The user's data as stations: readings in order of time, and the years that they cover."""

from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values
from fartail._maxima.clusters import YEAR
from fartail._samples.calendar import (
    DAY,
    Times,
    Years,
    decimal_years,
    series_shares,
    year_of,
)
from fartail._stored import Stored


@dataclass(frozen=True, eq=False)
class Station(Stored):
    """The readings that are not missing. Low extremes are negated, so that high is extreme."""

    values: Values
    #: None for an undated series, whose years are numbered from 1.
    times: Times | None
    #: The position of each reading among the user's rows.
    rows: Years
    days: Values
    #: The year of each reading, by the calendar year in which it starts.
    blocks: Years
    #: Every year from the first to the last, and the share of each that was observed.
    years: Years
    shares: Values
    first_month: int
    #: Whether there is one reading a year.
    is_annual: bool

    @property
    def observed_years(self) -> float:
        return float(self.shares.sum())

    def moments(self) -> Values:
        """The time of each reading on a scale on which the middle of a year is its number."""
        if self.times is None:
            return self.days / YEAR + 0.5
        return decimal_years(self.times) - 0.5 - (self.first_month - 1) / 12


@dataclass
class Readings:
    """One series as the user gave it."""

    values: Values
    times: Times | None
    rows: Years

    def station(self, per_year: float | None, first_month: int) -> Station:
        if np.isinf(self.values).any():
            raise ValueError(
                f"The value at position {self.rows[np.isinf(self.values)][0]} is infinite. "
                "Correct it, or make it NaN."
            )
        if np.isnan(self.values).all():
            raise ValueError("The series has no values. Leave it out.")
        if self.times is None:
            assert per_year is not None
            return self._undated(per_year)
        station = self._dated(self.times, first_month)
        seen = len(station.values) / max(station.observed_years, 1e-9)
        if per_year is not None and not 0.9 < per_year / seen < 1.1:
            raise ValueError(
                f"per_year={per_year:g}, but by its dates the series has {seen:.4g} observations "
                "a year. Leave per_year out."
            )
        return station

    def _undated(self, per_year: float) -> Station:
        places = np.flatnonzero(~np.isnan(self.values))
        blocks = 1 + np.floor(places / per_year + 1e-9).astype(np.int64)
        return Station(
            values=self.values[places],
            times=None,
            rows=self.rows[places],
            days=places.astype(np.float64) * (YEAR / per_year),
            blocks=blocks,
            years=np.arange(blocks[0], blocks[-1] + 1),
            shares=np.bincount(blocks - blocks[0]) / per_year,
            first_month=1,
            is_annual=per_year == 1,
        )

    def _dated(self, times: Times, first_month: int) -> Station:
        is_known = ~np.isnan(self.values)
        if (is_undated := np.isnat(times) & is_known).any():
            raise ValueError(
                f"The value at position {self.rows[is_undated][0]} has no date. Give it one, or "
                "leave it out."
            )
        places = np.flatnonzero(is_known)
        places = places[np.argsort(times[places], kind="stable")]
        known = times[places]
        if len(np.unique(known)) < 0.75 * len(known):
            raise ValueError(
                "Many rows share their date. Give each reading its day and time, or name the "
                "column that tells stations apart with by=."
            )
        annual_month = _month_of_annual_rows(known, first_month)
        blocks = _blocks(known, annual_month or first_month)
        if annual_month:
            years = np.arange(blocks[0], blocks[-1] + 1)
            shares = np.isin(years, blocks).astype(np.float64)
        else:
            is_inside = (times >= known[0]) & (times <= known[-1])
            years, shares = series_shares(times[is_inside], is_known[is_inside], first_month)
        return Station(
            values=self.values[places],
            times=known,
            rows=self.rows[places],
            days=(known - known[0]) / DAY,
            blocks=blocks,
            years=years,
            shares=shares,
            first_month=annual_month or first_month,
            is_annual=bool(annual_month),
        )


def _blocks(times: Times, first_month: int) -> Years:
    return year_of(times.astype("datetime64[M]") - np.timedelta64(first_month - 1, "M"))


def _month_of_annual_rows(times: Times, first_month: int) -> int | None:
    """A month from which no year has two rows. Annual floods are often those of water years."""
    if len(times) > np.ptp(year_of(times[[0, -1]])) + 2:
        return None
    months = (first_month, 10, *range(1, 13))
    return next((month for month in months if np.diff(_blocks(times, month)).all()), None)
