"""The quick read of a large, regular text file.

The first rows go through the careful read, which settles how the numbers are written. The
compiled reader then converts the cells that are written that way, and hands back the others.
A file that might need more judgement than that is left to the careful read.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._files import totals
from fartail._files.cells import CURRENCY, parse_number
from fartail._files.columns import Coded, Columns, RowNumbers
from fartail._files.content import Content
from fartail._files.dialect import split
from fartail._files.layout import Row, TableLayout, is_blank
from fartail._files.numbers import NumberColumn
from fartail._files.options import ReadOptions
from fartail._files.roles import Selection
from fartail._files.scan import Scan, skipped_note

#: Each task learns the distinct dates anew, so smaller ones cost more.
TASK_BYTES = 8 << 20
_UNIT = re.compile(rf"[\xa0\u202f]?({CURRENCY}|%)[\xa0\u202f]?")
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")


class DataRows(NamedTuple):
    """The rows below the header: from byte `offset` of `content`, and the first as `sample`."""

    content: Content
    offset: int
    delimiter: str
    sample: Sequence[Row]


class _Found(NamedTuple):
    """A column as `_core.delimited.read` gives it."""

    values: NDArray[np.float64]
    codes: NDArray[np.uint32]
    cells: list[str]


class _Irregular(Exception):
    """The file needs the careful read."""


def read_fast(
    body: DataRows, layout: TableLayout, selection: Selection, options: ReadOptions
) -> Columns | None:
    """The selected columns, or None if the careful read must do the work."""
    try:
        return _FastRead(body, layout, selection, options).columns()
    except _Irregular:
        return None


class _FastRead:
    def __init__(
        self, body: DataRows, layout: TableLayout, selection: Selection, options: ReadOptions
    ) -> None:
        self._body, self._layout, self._selection, self._options = body, layout, selection, options
        trial = Scan(layout, selection, replace(options, totals="keep"), body.delimiter)
        try:
            trial.read(iter(body.sample))
        except ValueError:
            raise _Irregular from None  # a later row may settle it
        if any(map(parse_number, options.missing)) or options.last_row is not None:
            raise _Irregular
        self._parsers = trial.numbers

    def columns(self) -> Columns:
        body, selection = self._body, self._selection
        wanted = [self._how_to_read_numbers(at) for at in self._parsers]
        if selection.date is not None:
            wanted.append((selection.date, self._kind_of_dates(selection.date), None, ""))
        if selection.by is not None:
            wanted.append((selection.by, "text", None, ""))
        wanted += [(at, "text", None, "") for at in selection.date_parts]
        text = np.frombuffer(body.content.data, np.uint8)[body.offset :]
        shape = ord(body.delimiter), len(self._layout.names)
        table = _core.delimited.read(text, *shape, wanted, TASK_BYTES, _core.default_threads())
        if table is None:
            raise _Irregular
        rows, kept, skipped = self._rows(*table[1:])
        self._has_blanks = bool(table[2])
        found = (_without(_Found(*column), kept) for column in table[0])
        numbers = {
            at: self._numbers(parser, next(found), rows) for at, parser in self._parsers.items()
        }
        dates = None if selection.date is None else _dates(next(found))
        groups = None if selection.by is None else _coded(next(found))
        if self._options.totals != "keep":
            self._check_totals(numbers[selection.losses[0]], rows)
        notes = dict.fromkeys(note for parser in self._parsers.values() for note in parser.notes)
        return Columns(rows, numbers, dates, groups, [*notes, *skipped], [*map(_coded, found)])

    def _sampled(self, at: int) -> list[str]:
        return [row[at].strip() for row in self._body.sample if row[at : at + 1] not in ([], [""])]

    def _how_to_read_numbers(self, at: int) -> tuple[int, str, str | None, str]:
        if at == self._selection.censored:
            return at, "text", None, ""
        parser = self._parsers[at]
        units = (_UNIT.search(cell) for cell in self._sampled(at) if parse_number(cell))
        unit = next(filter(None, units), None) if parser.has_unit else None
        return at, "number", parser.mark, unit[0] if unit else ""

    def _kind_of_dates(self, at: int) -> str:
        """Times are nearly all distinct, so they must not come back as text."""
        cells = self._sampled(at)
        if cells and all(map(_UNIX_TIME.fullmatch, cells)):
            return "number"
        return "timestamp" if any(":" in cell for cell in cells) else "text"

    def _rows(
        self, lines: int, empty: Sequence[int]
    ) -> tuple[RowNumbers, NDArray[np.bool_] | None, list[str]]:
        """The numbers of the rows of data, which of those read they are, and what to say."""
        span = range(self._layout.start + 1, self._layout.start + 1 + lines)
        unwanted = sorted({row for row in self._options.skip_row if row in span})
        blank = sorted({span[line] for line in empty}.difference(unwanted))
        skipped = [
            skipped_note(*each, self._layout)
            for each in [("row", unwanted), ("empty row", blank)]
            if each[1]
        ]
        if not skipped:
            return span, None, []
        rows = np.delete(np.arange(span.start, span.stop), empty)
        kept = np.isin(rows, unwanted, invert=True) if unwanted else None
        return rows if kept is None else rows[kept], kept, skipped

    def _numbers(
        self, parser: NumberColumn, found: _Found, rows: RowNumbers
    ) -> NDArray[np.float64]:
        values, codes, cells = found
        if not cells:
            return values
        odd = np.flatnonzero(np.isnan(values)) if len(values) else np.arange(len(codes))
        firsts = odd[np.unique(codes, return_index=True)[1]]
        try:
            parser.extend([int(rows[at]) for at in firsts], cells)
            known = parser.finish(self._layout.decimal_mark, self._body.delimiter == ",")
        except ValueError:
            # A stray word or a gap is a fault whatever else the file holds, unless it is a total
            # or starts a second table.
            is_open = any(parse_number(cell) or totals.is_mentioned(cell) for cell in cells)
            is_stacked = self._has_blanks or parser.name in cells
            if is_open or is_stacked or self._options.totals == "omit":
                raise _Irregular from None
            raise
        values = values if len(values) else np.empty(len(codes))
        values[odd] = known[-len(cells) :][codes]
        return values

    def _check_totals(self, losses: NDArray[np.float64], rows: RowNumbers) -> None:
        """Look at the rows where a total would stand, since a search of all text costs a read."""
        content, offset, delimiter, sample = self._body
        end = content.data[max(offset, len(content.data) - (1 << 14)) :].decode(errors="replace")
        ending = [*filterfalse(is_blank, split(end.partition("\n")[2], delimiter, len(end)))]
        suspects = [*islice(filterfalse(is_blank, sample), 1), *ending[-3:]]
        for _, subtotal, _ in islice(totals.matching(losses, 0), 3):
            with content.open() as file:
                file.seek(offset)
                line = next(islice(file, rows[subtotal] - self._layout.start - 1, None))
            suspects.append([line.decode()])
        strange = totals.strangers(ending[-totals.LAST_ROWS :], self._layout)
        if any(totals.is_mentioned(" ".join(row)) for row in suspects) or totals.find(
            losses, {}, strange
        ):
            raise _Irregular


def _without(found: _Found, kept: NDArray[np.bool_] | None) -> _Found:
    """The rows `kept` of a column, and only the cells that they use."""
    if kept is None:
        return found
    values, codes, cells = found
    is_coded = kept if len(codes) == len(kept) else kept[np.isnan(values)]
    used, renumbered = np.unique(codes[is_coded], return_inverse=True)
    values = values[kept] if len(values) else values
    return _Found(values, renumbered.astype(np.uint32), [cells[code] for code in used])


def _coded(found: _Found) -> Coded:
    return Coded(found.cells, found.codes, found.values if len(found.values) else None)


def _dates(found: _Found) -> Coded | NDArray[np.datetime64]:
    if len(found.codes) >= len(found.values):
        if totals.is_mentioned("\n".join(found.cells)):
            raise _Irregular
        return _coded(found)
    for per_second in (1, 1000):
        if 1e9 * per_second <= found.values.min() <= found.values.max() < 2e9 * per_second:
            return (found.values.astype(np.int64) * (10**6 // per_second)).view("datetime64[us]")
    raise _Irregular
