"""The careful read: every row is accounted for, and every fault has a row number."""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from fartail._files import totals
from fartail._files.cells import is_missing, quoted, tidy
from fartail._files.columns import Coded, Columns
from fartail._files.layout import Row, TableLayout, counted, is_blank, is_value
from fartail._files.numbers import FlagColumn, NumberColumn
from fartail._files.options import ReadOptions
from fartail._files.roles import Selection

_BATCH_ROWS = 500
#: The most rows from the end of one table to the header of the next.
_TITLE_ROWS = 6


def skipped_note(kind: str, rows: Sequence[int], layout: TableLayout) -> str:
    """Say which rows of some kind were skipped."""
    listed = ", ".join(map(str, rows[:5])) + ((", ...") if (len(rows) > 5) else "")
    note = f"skipped {counted(len(rows), kind)} (row {listed})"
    if kind == "empty row" and len(layout.names) == 1:
        note += "; in a single column, a missing value looks the same"
    return note


class _TextColumn:
    def __init__(self) -> None:
        self._seen: dict[str, int] = {}
        self._codes = array("i")

    def extend(self, cells: Iterable[str]) -> None:
        seen = self._seen
        self._codes.extend([seen.setdefault(cell, len(seen)) for cell in cells])

    def finish(self) -> Coded:
        return Coded(list(self._seen), np.asarray(self._codes))


class Scan:
    """Reads the rows below the header into the selected columns."""

    def __init__(
        self, layout: TableLayout, selection: Selection, options: ReadOptions, delimiter: str = ""
    ) -> None:
        self._layout, self._selection, self._options = layout, selection, options
        self._delimiter = delimiter
        self.numbers = {at: NumberColumn(layout.names[at], options) for at in selection.numeric}
        if (at := selection.censored) is not None:
            self.numbers[at] = FlagColumn(layout.names[at], options)
        self._texts = {at: _TextColumn() for at in selection.textual}
        self._rows = array("q")
        self._labelled: dict[int, str] = {}
        self._last: deque[Row] = deque(maxlen=totals.LAST_ROWS)
        self._skipped: dict[str, list[int]] = {}
        self._unwanted = frozenset(options.skip_row)

    def read(self, rows: Iterator[Row]) -> Columns:
        """Consume `rows`, the first of which follows the header."""
        first = self._layout.start + 1
        if (last := self._options.last_row) is not None:
            rows = islice(rows, max(last - self._layout.start, 0))
        while batch := list(islice(rows, _BATCH_ROWS)):
            try:
                self._extend(range(first, first + len(batch)), batch)
            except ValueError:
                self._refuse_second_table(first, [*batch, *islice(rows, _TITLE_ROWS)])
                raise
            first += len(batch)
        if not self._rows:
            raise ValueError("there are no rows of data below the header")
        return self._finish()

    def _refuse_second_table(self, first: int, rows: Sequence[Row]) -> None:
        """Leaving out its header, as other advice would, pools two tables."""
        names, loss = self._layout.names, self._selection.losses[0]
        for at, cells in enumerate(rows[:-1]):
            if first + at in self._unwanted or len(cells) <= loss or any(map(is_value, cells)):
                continue
            start = at
            while start and at - start < _TITLE_ROWS and not any(map(is_value, rows[start - 1])):
                start -= 1
            is_header = tidy(cells[loss]) == names[loss] or (
                len(names) > 1
                and not any(map(is_missing, cells[1:] or [""]))
                and any(map(is_blank, rows[start:at]))
                and any(map(is_value, rows[at + 1]))
            )
            if is_header:
                raise ValueError(
                    f"a second table starts in row {first + at}; pass last_row={first + start - 1} "
                    f"for the first, or header_row={first + at} for the second"
                    + ((f", or skip_row={first + at} if it is one table") if (start == at) else "")
                ) from None

    def _extend(self, span: range, batch: list[Row]) -> None:
        width = len(self._layout.names)
        lines = list(map("".join, batch))
        text = "\n".join(lines).lower()
        ordinary = (
            set(map(len, batch)) == {width}
            and all(map(str.strip, lines))
            and not any(hint in text for hint in (*totals.HINTS, "```", "\x1a"))
            and self._unwanted.isdisjoint(span)
        )
        rows: list[int] | range = span
        if not ordinary:
            rows, batch = self._sift(span, batch)
        self._rows.extend(rows)
        self._last.extend(batch[-totals.LAST_ROWS :])
        for at, numbers in self.numbers.items():
            numbers.extend(rows, [cells[at] for cells in batch])
        for at, texts in self._texts.items():
            texts.extend([cells[at] for cells in batch])

    def _sift(self, span: range, batch: list[Row]) -> tuple[list[int], list[Row]]:
        """The rows of `batch` that are data, each padded to the table's width."""
        width = len(self._layout.names)
        rows: list[int] = []
        kept: list[Row] = []
        for row, cells in zip(span, batch, strict=True):
            if row in self._unwanted or is_blank(cells):
                self._skip("row" if row in self._unwanted else "empty row", row)
                continue
            if self._options.totals != "keep" and (
                label := totals.label_of(cells, self._layout, self._selection.losses)
            ):
                if label[1]:
                    self._skip_total(row, f"is a total ({quoted(label[0])})")
                    continue
                self._labelled[len(self._rows) + len(rows)] = label[0]
            if self._is_misaligned(cells):
                self._refuse_short_header(batch)
                raise ValueError(
                    f"row {row} has {counted(len(cells), 'field')} but the table has "
                    f"{counted(width, 'column')}; put quotes around cells that hold the delimiter, "
                    f"pass delimiter= or header_row=, or leave the row out with skip_row={row}"
                )
            rows.append(row)
            kept.append([*cells, *[""] * (width - len(cells))])
        return rows, kept

    def _refuse_short_header(self, batch: Sequence[Row]) -> None:
        """Where every row is too long, leaving them out one by one leads nowhere."""
        layout = self._layout
        widths = {len(cells) for cells in batch if not is_blank(cells[len(layout.names) :])}
        is_every_row = all(len(cells) in widths or is_blank(cells) for cells in batch)
        if len(widths) == 1 and is_every_row and len(batch) > 2 and layout.has_header:
            raise ValueError(
                f"row {layout.start + 1} has {counted(min(widths), 'field')}, as have those below "
                f"it, but the header has {counted(len(layout.names), 'name')}; name every column "
                "in the header, or put quotes around cells that hold the delimiter"
            )

    def _is_misaligned(self, cells: Row) -> bool:
        """Whether some of `cells` may not stand under their names."""
        width = len(self._layout.names)
        if not is_blank(cells[width:]):
            return True
        if self._delimiter == " ":  # an empty cell leaves no trace
            return len(cells) < width or not cells[width - 1]
        # The comma of a bare 1,234.50 pushes an empty last cell out of the table.
        is_long = self._delimiter == "," and len(cells) > max(width, self._layout.usual_fields)
        return is_long and any(
            cells[at][-1:].isdigit() and "." not in cells[at] and cells[at + 1][:1].isdigit()
            for at in self.numbers
        )

    def _skip(self, kind: str, row: int) -> None:
        self._skipped.setdefault(kind, []).append(row)

    def _skip_total(self, row: int, reason: str) -> None:
        if self._options.totals == "raise":
            raise totals.refusal(row, reason)
        self._skip("total", row)

    def _finish(self) -> Columns:
        values = {
            at: column.finish(self._layout.decimal_mark, self._delimiter == ",")
            for at, column in self.numbers.items()
        }
        texts = {at: column.finish() for at, column in self._texts.items()}
        rows = self._rows
        if self._options.totals != "keep":
            strange = totals.strangers(list(self._last), self._layout)
            found = totals.find(values[self._selection.losses[0]], self._labelled, strange)
            for at, reason in found.items():
                self._skip_total(rows[at], reason)
            if found:
                gone = list(found)
                rows = array("q", np.delete(rows, gone).tolist())
                values = {at: np.delete(column, gone) for at, column in values.items()}
                texts = {at: Coded(t.cells, np.delete(t.codes, gone)) for at, t in texts.items()}
        notes = list(dict.fromkeys(note for c in self.numbers.values() for note in c.notes))
        notes += [skipped_note(*each, self._layout) for each in self._skipped.items()]
        dates, groups = (
            None if at is None else texts[at] for at in (self._selection.date, self._selection.by)
        )
        parts = [texts[at] for at in self._selection.date_parts]
        return Columns(rows, values, dates, groups, notes, parts)
