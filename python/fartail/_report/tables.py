"""Tables as data, which a page shows as text and a workbook as cells."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail._base.results import cell
from fartail._report.sections import rounded

#: So many columns of intervals fit a printed page, beside the first. Plain numbers need half.
_MOST_INTERVALS = 4


class Share(float):
    """A number that is shown as a percentage."""


class Year(int):
    """A number that is shown with no comma."""


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, answer: Any) -> list["Interval"]:
        """One for each of its values."""
        ends = (np.ravel(each).tolist() for each in (answer.value, answer.low, answer.high))
        return [cls(*each) for each in zip(*ends, strict=True)]


class Table(NamedTuple):
    #: Its heading on a page, and the name of its sheet.
    name: str
    headings: Sequence[str]
    #: Text, numbers and intervals; None where nothing applies.
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    #: Whether a page shows each row as a column, as suits a few rows of many figures.
    is_turned: bool = False

    @classmethod
    def of_records(
        cls,
        name: str,
        records: Sequence[dict[str, Any]],
        notes: Sequence[str] = (),
        is_turned: bool = False,
    ) -> "Table":
        """Columns that apply to no record are left out."""
        headings = [key for key in records[0] if any(each[key] is not None for each in records)]
        rows = [[each[key] for key in headings] for each in records]
        return cls(name, headings, rows, notes, is_turned)

    def grids(self) -> list[list[list[str]]]:
        """As text, in parts that each fit the page and repeat the first column."""
        grid = [list(self.headings), *([text(each) for each in row] for row in self.rows)]
        if self.is_turned:
            grid = [list(column) for column in zip(*grid, strict=True)]
        is_wide = self.is_turned or any(isinstance(each, Interval) for each in self.rows[0])
        most = _MOST_INTERVALS if is_wide else 2 * _MOST_INTERVALS - 1
        return [
            [[row[0], *row[start : start + most]] for row in grid]
            for start in range(1, max(len(grid[0]), 2), most)
        ]


def text(value: Any) -> str:
    if isinstance(value, Interval):
        middle, low, high = (_short(each) for each in value)
        return middle if value.low == value.high else f"{middle} ({low} to {high})"
    if isinstance(value, str | Year):
        return str(value)
    if value is None or np.isnan(value):
        return "–"
    if isinstance(value, Share):
        return f"{rounded(100 * value)}%"
    return cell(value).replace("inf", "∞")


def _short(value: float) -> str:
    return text(value) if isinstance(value, Share) or np.isnan(value) else rounded(value)
