"""The columns that a reader hands over, before they are put in order."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail._files.cells import is_missing

RowNumbers: TypeAlias = Sequence[int] | NDArray[np.intp]


class Coded(NamedTuple):
    """A column of text as its distinct cells, and for each row the index of its cell."""

    cells: Sequence[str]
    codes: NDArray[np.integer[Any]]
    #: For dates whose time of day is held apart from the cell: that time.
    seconds: NDArray[np.float64] | None = None


@dataclass
class Columns:
    """The selected columns in the file's order; `numbers` is keyed by position."""

    rows: RowNumbers
    numbers: dict[int, NDArray[np.float64]]
    dates: Coded | NDArray[np.datetime64] | None = None
    groups: Coded | None = None
    notes: list[str] = field(default_factory=list)
    #: The month and the day, where `dates` holds only the year.
    date_parts: Sequence[Coded] = ()

    @property
    def has_one_date(self) -> bool:
        """Whether there are several rows, and all that have a date have the same."""
        dates = self.dates
        if dates is None or self.date_parts or len(self.rows) < 2:
            return False
        if not isinstance(dates, Coded):
            return bool(dates[0] == dates[-1] and (dates == dates[0]).all())
        is_one_day = sum(not is_missing(cell) for cell in dates.cells) == 1
        return is_one_day and (dates.seconds is None or not np.ptp(dates.seconds))
