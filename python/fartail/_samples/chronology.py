"""Rows whose order matters, as for prices and windows, must run from oldest to newest."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from fartail._samples.clocks import is_blank
from fartail._samples.column import local_times

#: The first and the last date of some rows, as text that sorts as dates do.
Dates: TypeAlias = tuple[str, str]

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def day_name(label: Any) -> str:
    return str(label).removesuffix(" 00:00:00")


def require_time_order(times: Any) -> None:
    """Refuses row labels that are dates and go backwards."""
    if (days := _days(times)) is None:
        return
    if (falls := np.flatnonzero(days[1:] < days[:-1])).size:
        raise ValueError(
            f"The rows are not in time order: {day_name(times[falls[0] + 1])} follows "
            f"{day_name(times[falls[0]])}. Put the oldest first, as data.sort_index() does, or "
            "pass an array to take the rows as they stand."
        )


def dates_spanned(times: Any) -> Dates | None:
    """The dates at both ends of row labels that are in time order, if they are dates."""
    if (days := _days(times)) is None or not len(days := days[days == days]):
        return None
    ends = days[[0, -1]]
    if ends.dtype.kind == "M":
        # In UTC, so that batches from different time zones compare.
        ends = np.datetime_as_string(np.asarray(ends, "datetime64[us]"))
    return str(ends[0]), str(ends[1])


def join_dates(earlier: Dates | None, later: Dates | None) -> Dates | None:
    """The span of two parts of a series. Refuses a later one that starts before the other ends."""
    if earlier is None or later is None:
        return earlier or later
    # A bare day is neither before nor after a time on that day.
    digits = min(len(earlier[1]), len(later[0]))
    if later[0][:digits] < earlier[1][:digits]:
        end, start = (day.removesuffix("T00:00:00.000000") for day in (earlier[1], later[0]))
        raise ValueError(
            f"The parts are not in time order: one that starts on {start} follows one that ends "
            f"on {end}. Put the oldest first, or pass arrays to take the rows as they stand."
        )
    return earlier[0], later[1]


def _days(times: Any) -> Any:
    """Row labels in a form that compares as dates; None if they are not dates."""
    if times is None:
        return None
    if hasattr(times, "get_level_values") and times.nlevels > 1:
        levels = (_days(times.get_level_values(at)) for at in range(times.nlevels))
        return next((each for each in levels if each is not None), None)
    dtype = getattr(times, "dtype", None)
    if getattr(dtype, "kind", "") == "M" or str(dtype).startswith("period"):
        return times
    if is_blank(label := next(iter(times), None)):
        return local_times(times)
    if not _ISO_DATE.match(first := str(label)):
        return None
    if len(first) > len("2024-01-31"):
        with suppress(ValueError):
            moments = (datetime.fromisoformat(str(each)) for each in times)
            in_utc = [x.replace(tzinfo=None) - (x.utcoffset() or timedelta()) for x in moments]
            return np.array(in_utc, "datetime64[us]")
    # Date objects and ISO text sort as their text does.
    return np.asarray(times, dtype=object).astype("U10")


def date_jumps(times: Any) -> list[int]:
    """The rows that come over a fortnight, and ten times the usual step, after the one before."""
    if (days := _days(times)) is None or len(days) < 3:
        return []
    with suppress(ValueError, TypeError):
        steps = np.diff(np.asarray(days, "datetime64[us]")) / np.timedelta64(1, "D")
        return [int(at) + 1 for at in np.flatnonzero(steps > max(14, 10 * np.nanmedian(steps)))]
    return []
