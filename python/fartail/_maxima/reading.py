"""From what the user passed to the readings of each station."""

from typing import Any

import numpy as np

from fartail._base.labels import Labels
from fartail._maxima.stations import Readings
from fartail._samples.alignment import read_matrix
from fartail._samples.calendar import Times, new_year
from fartail._samples.column import local_times
from fartail._samples.columns import read_column
from fartail._samples.table import Table, require_one_date

#: Whole numbers between these, as the labels of rows, are years.
_EARLIEST, _LATEST = 1500, 2500


def read_series(
    series: Any, dates: Any, by: Any, per_year: float | None, first_month: int, axis: int
) -> tuple[list[Readings], Labels]:
    """A table with one column of readings is one series, unless `by` splits it."""
    table = Table.of(series)
    if dates is None:
        require_one_date(series)
    if dates is None and table.is_frame and len(table.names) > 1 and not table.date_columns():
        dates = next((name for name in table.names if str(name).lower() == "year"), None)
    if names := [each for each in (dates, by) if isinstance(each, str)]:
        dates, by = (table[each] if isinstance(each, str) else each for each in (dates, by))
        series = table.without(names)
    matrix, labels = read_matrix(series, axis)
    length = matrix.shape[1]
    # A frame's own column of dates has replaced the labels that options are matched by.
    rows_of = labels._replace(times=table.index) if axis == 0 else labels
    if dates is not None:
        column = read_column(dates, "dates=", rows_of, length)
        if (times := _times(column.source, None, first_month)) is None:
            raise ValueError("dates= must hold the date of each row, or the year of each maximum.")
        labels = labels._replace(times=None)
    elif (times := _times(labels.times, per_year, first_month)) is None and per_year is None:
        raise ValueError(
            "The series has no dates, so nothing says how long a year is. Give it dates, or "
            "the number of observations in a year as per_year=, which is 1 for annual maxima."
        )
    if by is None:
        rows = np.arange(length)
        found = [Readings(values, times, rows) for values in matrix]
        return found, labels._replace(width=labels.width if len(matrix) > 1 else None)
    if len(matrix) > 1:
        raise ValueError("by= splits one column of readings into stations. Select that column.")
    codes, stations = read_column(by, "by=", rows_of, length).categories()
    if (codes < 0).any():
        raise ValueError(f"by= has no label in row {codes.argmin()}. Give it one, or leave it out.")
    groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    found = [Readings(matrix[0, at], None if times is None else times[at], at) for at in groups]
    return found, labels._replace(width=len(stations), columns=tuple(stations))


def _times(given: Any, per_year: float | None, first_month: int) -> Times | None:
    if given is None:
        return None
    if (times := local_times(given)) is not None:
        return times.astype("datetime64[s]")
    years = np.asarray(given)
    if per_year not in (None, 1) or years.dtype.kind not in "iuf" or years.ndim != 1:
        return None
    if not ((years % 1 == 0) & (years >= _EARLIEST) & (years <= _LATEST)).all():
        return None
    januaries = new_year(years.astype(np.int64)).astype("datetime64[M]")
    return np.asarray(januaries + np.timedelta64(first_month - 1, "M"), "datetime64[s]")
