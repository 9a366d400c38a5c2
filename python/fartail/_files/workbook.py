"""Excel and OpenDocument workbooks, by calamine."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from fartail._base.extras import require
from fartail._files.cells import UNCALCULATED, Stored, parse_number, quoted
from fartail._files.columns import Columns
from fartail._files.content import Content
from fartail._files.layout import SAMPLE_ROWS, Row, counted, find_layout
from fartail._files.options import ReadOptions
from fartail._files.roles import Selection
from fartail._files.scan import Scan
from fartail._files.sheets import Facts, inspect


class Workbook:
    """The one sheet of a workbook that holds the table."""

    def __init__(self, content: Content, options: ReadOptions) -> None:
        calamine = require("python_calamine", "excel", "Reading a workbook")
        self._options = options
        try:
            facts = inspect(content)
            with content.open() as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            name, self._cells = _choose_sheet(book, options.sheet, facts)
            self._merged = getattr(book.get_sheet_by_name(name), "merged_cell_ranges", None) or []
        except (ValueError, ImportError, MemoryError, KeyboardInterrupt):
            raise
        # A damaged file fails in many ways, down to a panic in calamine, which is no Exception.
        except BaseException as error:
            raise ValueError(
                f"the workbook is damaged or has a password ({error}); save it again, or as CSV"
            ) from None
        self._hidden = facts.get(name, Facts()).hidden
        rows = min(SAMPLE_ROWS + (options.header_row or 0), options.last_row or len(self._cells))
        head = [
            [] if row in options.skip_row else cells
            for row, cells in enumerate(self._rows(0, rows), 1)
        ]
        self.layout = find_layout(head, options.header_row)
        self.description = [f"workbook, sheet {quoted(name)}"]

    def read(self, selection: Selection) -> Columns:
        """The selected columns."""
        for (top, left), (bottom, _) in self._merged:
            # A merged label is that of all its rows. A merged amount is one loss.
            if left in selection.textual and top >= self.layout.start:
                for cells in self._cells[top + 1 : bottom + 1]:
                    cells[left] = self._cells[top][left]
        columns = Scan(self.layout, selection, self._options).read(self._rows(self.layout.start))
        if hidden := len(self._hidden.intersection(columns.rows)):
            columns.notes.append(f"included {counted(hidden, 'row')} hidden or filtered out")
        return columns

    def _rows(self, start: int, stop: int | None = None) -> Iterator[Row]:
        return ([as_cell(value) for value in row] for row in self._cells[start:stop])


def as_cell(value: object) -> str:
    """A typed value as the text of a cell."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | None):
        return "" if value is None else str(value)
    if isinstance(value, date):
        return value.isoformat()
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return str(value)
    text = str(value).removesuffix(".0")
    return Stored(text) if number - number == 0 else text


def _choose_sheet(
    book: Any, wanted: str | None, facts: dict[str, Facts]
) -> tuple[str, list[list[object]]]:
    def cells(name: str) -> list[list[object]]:
        rows: list[list[object]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for row, column, text in facts.get(name, Facts()).lost:
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        return rows

    names = list(book.sheet_names)
    if wanted is not None:
        for name in sorted(names, key=lambda name: name != wanted):
            if name.strip().casefold() == str(wanted).strip().casefold():
                return name, cells(name)
        listed = ", ".join(map(quoted, names))
        raise ValueError(f"there is no sheet {quoted(str(wanted))}; the sheets are {listed}")
    sheets = {name: cells(name) for name in names}
    tables = [name for name, rows in sheets.items() if _holds_numbers(rows)]
    if len(tables) > 1:
        raise ValueError(
            f"several sheets hold numbers: {', '.join(map(quoted, tables))}; "
            f"choose, as in sheet={quoted(tables[0])}"
        )
    if not sheets:
        raise ValueError("the workbook has no sheets")
    name = tables[0] if tables else max(sheets, key=lambda name: len(sheets[name]))
    return name, sheets[name]


def _holds_numbers(rows: list[list[object]]) -> bool:
    """Whether a sheet has more rows with numbers than a cover page would."""
    cells = (map(as_cell, row) for row in rows[:100])
    return sum(any(parse_number(x) or x == UNCALCULATED for x in row) for row in cells) >= 5
