"""The claims as the user gave them: amounts, dates and marks, row by row."""

from typing import Any, NamedTuple, Self

import numpy as np

from fartail._base.labels import Labels
from fartail._base.numbers import Mask, Values
from fartail._samples.alignment import label_order
from fartail._samples.calendar import Times, Years, local_times, year_of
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

    def select(self, kept: Mask) -> Self:
        if kept.all():
            return self
        return self._replace(
            amounts=self.amounts[kept],
            marks=Marks(*(None if each is None else each[kept] for each in self.marks)),
            dates=self.dates and self.dates.select(kept),
            original=self.original[kept] if hasattr(self.original, "iloc") else None,
        )

    def indexed(self, factors: Values) -> Self:
        """In other money."""
        floors = self.marks.reported_above
        return self._replace(
            amounts=self.amounts * factors,
            marks=self.marks._replace(reported_above=None if floors is None else floors * factors),
            original=self.original.astype(float) * factors
            if hasattr(self.original, "iloc")
            else None,
        )


def read_dates(given: Any, labels: Labels, is_known: Mask, rows: Any = None) -> Dates | None:
    """From `years=`, or else from the dates of the data. A row with no amount needs none."""
    source = labels.times if given is None else given
    if source is None:
        return None
    times = local_times(source)
    if times is None and given is None and not hasattr(source, "year"):
        return None
    found = _numbers(source) if times is None else np.where(np.isnat(times), np.nan, year_of(times))
    if found.shape != is_known.shape:
        raise ValueError(
            f"years= has {found.size:,} rows, but the losses have {len(is_known):,}. Give one for "
            "each."
        )
    if labels.times is not None and hasattr(given, "iloc"):
        order = label_order(given.index, labels.times, "years=", "row") or ...
        found = found[order]
        times = None if times is None else times[order]
    if times is not None and np.datetime_data(times.dtype)[0] == "Y":
        times = None
    rows = np.arange(len(found)) if rows is None else rows
    _require_years(found, is_known, rows)
    return Dates(np.nan_to_num(found, nan=-1).astype(np.int64), times, rows)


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
    dated = years[~is_undated]
    if len(dated) and np.all((abs(dated - 200_000) < 20_000) & (abs(dated % 100 - 6.5) < 6)):
        raise ValueError(
            f"years= holds years with their months, such as {dated[0]:.0f}. Give dates, or the "
            "years alone."
        )
