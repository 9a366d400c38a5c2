"""A column of cells as numbers: the decimal mark is what the whole column proves it to be."""

import math
import re
from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fartail._files.cells import (
    UNCALCULATED,
    Numeral,
    is_missing,
    is_quoted_whole,
    parse_flag,
    parse_number,
    parse_scaled,
    quoted,
)
from fartail._files.options import ReadOptions

_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}]*") for mark in ("", ".", ",")}
_SPACED = re.compile(r"\d \d")
MARK_NAMES = {".": "point", ",": "comma"}


class NumberColumn:
    """Collects the cells of one column, a batch at a time."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name = name
        self.mark = options.decimal_mark
        self.notes: list[str] = []
        self._options = options
        self._missing = {text.strip().lower() for text in options.missing}
        self._codes = missing_codes(options)
        self._values = array("d")
        self._proof = f'you passed decimal="{options.decimal}"'
        self._unit: tuple[str, int] | None = None
        self._first_bare: int | None = None
        self._is_spaced = False
        # Cells such as 12.000 hold their value under a point until the mark is known.
        self._undecided, self._under_comma = array("q"), array("d")
        self._first_undecided: tuple[int, str] | None = None

    @property
    def has_unit(self) -> bool:
        """Whether some cell so far has a currency or a percent sign."""
        return self._unit is not None

    def extend(self, rows: Sequence[int], cells: Sequence[str]) -> None:
        """Add `cells`, which stand in `rows` of the file."""
        if cells and not self._extend_plain(rows[0], cells):
            for row, cell in zip(rows, cells, strict=True):
                self._values.append(self._value(row, cell))

    def _extend_plain(self, first_row: int, cells: Sequence[str]) -> bool:
        """Convert bare numbers with no Python call per cell; False if there are others."""
        if self._missing or self._unit or not _PLAIN[self.mark or ""].fullmatch("".join(cells)):
            return False
        if self.mark == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = array("d", map(float, cells))
        except ValueError:
            return False
        if not np.isfinite(values).all():
            return False
        if any(values):
            self._first_bare = self._first_bare or first_row
        self._values.extend(values)
        return True

    def _value(self, row: int, cell: str) -> float:
        declared = bool(self._missing) and cell.strip().lower() in self._missing
        number = None if declared else self._parse(cell)
        if number is None:
            return self._gap(row, cell, declared or is_missing(cell))
        point, comma, unit = number
        if self.mark is None and (point is None or comma is None):
            self.mark = "," if point is None else "."
            self._proof = f"row {row} has {quoted(cell)}"
        value = comma if self.mark == "," else point
        if value is None:
            raise ValueError(
                f"{self._place(row)}: {quoted(cell)} is no number with a decimal "
                f"{MARK_NAMES[self.mark or '.']}, and {self._proof}; write all numbers one way"
            )
        if value in self._codes:
            return self._gap(row, cell, True)
        if math.isinf(value):
            raise ValueError(f"{self._place(row)}: {quoted(cell)} is infinite; correct the cell")
        if self.mark is None and comma is not None and comma != value:
            self._first_undecided = self._first_undecided or (row, cell)
            self._undecided.append(len(self._values))
            self._under_comma.append(comma)
        self._is_spaced = self._is_spaced or (" " in cell and bool(_SPACED.search(cell)))
        if unit:
            self._unit = self._unit or (unit, row)
            if unit != self._unit[0]:
                raise ValueError(
                    f"{self._place(row)}: {quoted(cell)} is in {unit} but row {self._unit[1]} "
                    f"is in {self._unit[0]}; convert the column to one unit"
                )
        elif value:
            self._first_bare = self._first_bare or row
        return value

    def _parse(self, cell: str) -> Numeral | None:
        if (number := parse_number(cell)) is None and (number := parse_scaled(cell)):
            self.notes[:] = ["K, M and B as thousands, millions and billions"]
        return number

    def _gap(self, row: int, cell: str, missing: bool) -> float:
        if cell == UNCALCULATED and not missing:
            raise ValueError(
                f"{self._place(row)}: the cell holds an uncalculated formula; open the workbook in "
                "a spreadsheet program, and save it again"
            )
        if not missing:
            as_gap = f', or pass missing={quoted(cell)} with nan_policy="omit"'
            raise ValueError(
                f"{self._place(row)}: {self._fault(cell)}; correct it, leave the row out with "
                f"skip_row={row}{as_gap if is_quoted_whole(cell) else ''}"
            )
        if self._options.nan_policy == "raise":
            raise missing_value(self._place(row), cell)
        return math.nan

    def _fault(self, cell: str) -> str:
        infinite = cell.strip().lstrip("+-").lower() in ("inf", "infinity", "∞")
        return f"{quoted(cell)} is {'infinite' if infinite else 'not a number'}"

    def _place(self, row: int) -> str:
        return f"row {row}, column {quoted(self.name)}"

    def finish(self, file_mark: str | None, comma_separated: bool) -> NDArray[np.float64]:
        """The values, given the mark that the other columns prove, if any."""
        values = np.array(self._values, dtype=np.float64)
        if self._first_undecided:
            self.mark = self.mark or file_mark or self._assumed_mark(values, comma_separated)
            if self.mark == ",":
                values[np.asarray(self._undecided)] = self._under_comma
        if self.mark == ",":
            self.notes.append("decimal comma")
        if self._is_spaced:
            self.notes.append("spaces as thousands separators")
        if self._unit:
            unit, row = self._unit
            if unit == "%" and self._first_bare:
                raise ValueError(
                    f"{self._place(row)} has a percent sign but row {self._first_bare} has "
                    "none; write the whole column in percent or in fractions"
                )
            self.notes.append("percentages as fractions" if unit == "%" else f"amounts in {unit}")
        return values

    def _assumed_mark(self, values: NDArray[np.float64], comma_separated: bool) -> str:
        assert self._first_undecided is not None
        row, cell = self._first_undecided
        undecided = values[np.asarray(self._undecided)]
        issue = (
            f"{self._place(row)}: {quoted(cell)} is {undecided[0]:.12g} with a decimal point "
            f"but {self._under_comma[0]:.12g} with a decimal comma"
        )
        # Those who separate fields by commas write decimal points, but a program that
        # rounds to three decimals does so in every cell, and not always to .000.
        everywhere = len(undecided) == np.count_nonzero(np.nan_to_num(values))
        if comma_separated and ("," in cell or (everywhere and (undecided % 1).any())):
            self.notes.append(
                f"{issue}: took the point, as commas separate the fields "
                '(decimal="comma" overrides)'
            )
            return "."
        raise ValueError(
            f'{issue}, and no other cell settles it; pass decimal="point" or decimal="comma"'
        )


class FlagColumn(NumberColumn):
    """A column of yes and no, as 1 and 0."""

    def _extend_plain(self, first_row: int, cells: Sequence[str]) -> bool:
        return False

    def _parse(self, cell: str) -> Numeral | None:
        flag = parse_flag(cell)
        return None if flag is None else Numeral(flag, flag)

    def _fault(self, cell: str) -> str:
        return f"{quoted(cell)} is not a flag (1 or 0, true or false, yes or no)"


def missing_codes(options: ReadOptions) -> set[float]:
    """The numbers among `missing`, also as single precision stores them."""
    numbers = filter(None, map(parse_number, options.missing))
    codes = {each.comma if each.point is None else each.point for each in numbers}
    with np.errstate(over="ignore"):
        return {float(kind(each or 0)) for each in codes for kind in (np.float64, np.float32)}


def missing_value(place: str, cell: str = "") -> ValueError:
    """The error for a gap at `place`."""
    shown = f" ({quoted(cell)})" if cell.strip(' \t"') else ""
    return ValueError(
        f'{place}: the value is missing{shown}; fill it in, or pass nan_policy="omit" '
        "to leave missing values out"
    )
