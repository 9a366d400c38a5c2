"""The claims as the user gave them: amounts, dates and marks, row by row."""

from collections.abc import Hashable
from typing import Any, NamedTuple, Self

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Mask, Values
from fartail._samples.calendar import Times, Years, local_times, new_year, year_of
from fartail._samples.columns import read_column
from fartail._samples.records import Marks

#: A year-loss table numbers its years from 0 or 1, and each year takes memory.
LAST_YEAR = 2_000_000


class Dates(NamedTuple):
    """When each claim happened. A row with no date has the year −1."""

    years: Years
    #: None where only the years are known.
    times: Times | None
    #: What messages call each row: its number in the file, or else its position.
    rows: Years

    def select(self, kept: Mask) -> Self:
        times = None if self.times is None else self.times[kept]
        return self._replace(years=self.years[kept], times=times, rows=self.rows[kept])

    def are_one_day(self) -> bool:
        """As the date of an extract is, which says nothing of when the claims happened."""
        if self.times is None:
            return False
        days = self.times[self.years >= 0].astype("datetime64[D]")
        return bool(days.min() == days.max())

    def name_first(self, chosen: Mask) -> str:
        """As in "row 7 has 9999-12-31"."""
        at = np.argmax(chosen)
        when = self.years[at] if self.times is None else self.times[at].astype("datetime64[D]")
        return f"row {self.rows[at]} has {when}"


class Claims(NamedTuple):
    amounts: Values
    #: Each is None, or has one value for each claim.
    marks: Marks
    dates: Dates | None
    #: The same amounts in the user's own container, whose name and labels the fit keeps.
    original: Any = None
    #: Those of the lines; and each claim's place among them, or else its part in each.
    names: tuple[Hashable, ...] = ()
    groups: Years | None = None
    parts: Values | None = None
    #: Those of the table, such as a column that is passed over.
    issues: tuple[PendingIssue, ...] = ()

    def select(self, kept: Mask) -> Self:
        if kept.all():
            return self
        return self._replace(
            amounts=self.amounts[kept],
            marks=Marks(*(None if each is None else each[kept] for each in self.marks)),
            dates=self.dates and self.dates.select(kept),
            original=self.original[kept] if hasattr(self.original, "iloc") else None,
            groups=None if self.groups is None else self.groups[kept],
            parts=None if self.parts is None else self.parts[kept],
        )

    def indexed(self, factors: Values) -> Self:
        """In other money."""
        floors = self.marks.reported_above
        return self._replace(
            amounts=self.amounts * factors,
            parts=None if self.parts is None else self.parts * factors[:, None],
            marks=self.marks._replace(reported_above=None if floors is None else floors * factors),
            original=self.original.astype(float) * factors
            if hasattr(self.original, "iloc")
            else None,
        )


def read_dates(given: Any, labels: Labels, is_known: Mask, rows: Any = None) -> Dates | None:
    """From `years=`, or else from the dates of the data. A row with no amount needs none."""
    source = labels.times if given is None else read_column(given, "years=", labels, len(is_known))
    times = local_times(source)
    if times is not None:
        found = np.where(np.isnat(times), np.nan, year_of(times))
    elif given is not None or hasattr(source, "year"):
        found = _numbers(source)
    else:
        return None
    if times is not None and _are_years(times[~np.isnat(times)]):
        times = None
    rows = np.arange(len(found)) if rows is None else rows
    _require_years(found, is_known, rows)
    return Dates(np.nan_to_num(found, nan=-1).astype(np.int64), times, rows)


def _are_years(times: Times) -> bool:
    """Whether the dates only stand for their years, as the first of January does."""
    if np.datetime_data(times.dtype)[0] == "Y":
        return True
    years = year_of(times)
    return bool(len(times) and np.ptp(years) and np.all(times == new_year(years)))


def _numbers(years: Any) -> Values:
    found = np.asarray(getattr(years, "year", years))
    if found.dtype.kind == "O":
        found = np.array([getattr(each, "year", each) for each in found.flat])
    if found.dtype.kind in "fiuO":
        try:
            return found.astype(np.float64)
        except (TypeError, ValueError):
            pass
    raise TypeError("years= must hold whole years, such as 2024, or dates.")


def _require_years(years: Values, is_known: Mask, rows: Years) -> None:
    is_undated = np.isnan(years)
    if (is_lost := is_undated & is_known).any():
        raise ValueError(
            f"Each claim needs a date or a whole year, such as 2024, but row "
            f"{rows[np.argmax(is_lost)]} has none. Give it one, or take that row out."
        )
    is_wrong = ~is_undated & ~((years >= 0) & (years <= LAST_YEAR) & (years % 1 == 0))
    if is_wrong.any():
        at = np.argmax(is_wrong)
        raise ValueError(
            f"Each claim needs a whole year from 0 to {LAST_YEAR:,}, such as 2024, but row "
            f"{rows[at]} has {years[at]:.10g}. Correct it."
        )
    if (first := np.fmin.reduce(years)) > 9999:
        raise ValueError(
            f"years= starts at {first:.0f}, which looks like a coded date. Give dates, or years "
            "such as 2024; number those of a year-loss table from 1."
        )
