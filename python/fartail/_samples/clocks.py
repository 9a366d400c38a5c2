"""Dates on the local clock, which gives each its day and its year."""

import re
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._samples.floats import is_null

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Moments(NamedTuple):
    """Dates and times, with NaT for a missing one."""

    local: NDArray[np.datetime64]
    #: The same in UTC, if they have a time zone.
    utc: NDArray[np.datetime64] | None = None

    def steady(self) -> NDArray[np.datetime64]:
        """The local times, in the order of the instants: a clock that is put back stands still.

        No time moves into another year.
        """
        if self.utc is None:
            return self.local
        order = np.argsort(self.utc, kind="stable")[: np.count_nonzero(~np.isnat(self.utc))]
        held = self.local.copy()
        held[order] = np.maximum.accumulate(self.local[order])
        moved = np.flatnonzero(held > self.local)
        is_later_year = held[moved].astype("M8[Y]") > self.local[moved].astype("M8[Y]")
        held[moved[is_later_year]] = self.local[moved[is_later_year]]
        return held


def as_datetime(item: Any) -> datetime | None:
    """A date object, a pandas period or ISO text; None for anything else."""
    if isinstance(item, np.datetime64):
        item = item.astype("M8[us]").item()
    item = getattr(item, "start_time", item)
    if isinstance(item, datetime):
        return item
    if isinstance(item, date):
        return datetime(item.year, item.month, item.day)
    if not (isinstance(item, str) and _ISO_DATE.match(item)):
        return None
    try:
        return datetime.fromisoformat(item)
    except ValueError:
        return None


def is_blank(item: Any) -> bool:
    return is_null(item) or (isinstance(item, str) and not item)


def moments_of(items: list[Any]) -> Moments | None:
    """None unless each item is a date or missing, and some are dates."""
    found: list[datetime | None] = []
    for item in items:
        if is_blank(item):
            found.append(None)
        elif (moment := as_datetime(item)) is not None:
            found.append(moment)
        else:
            return None
    if not any(found):
        return None
    local = np.array([each and each.replace(tzinfo=None) for each in found], "M8[us]")
    offsets = np.array([(each and each.utcoffset()) or timedelta() for each in found], "m8[us]")
    return Moments(local, local - offsets if offsets.any() else None)
