"""Excel and OpenDocument workbooks, by calamine."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from typing import Any
from xml.etree import ElementTree

from fartail._base.extras import require
from fartail._files import max_sizes
from fartail._files.cells import Stored, parse_number, quoted
from fartail._files.columns import Columns
from fartail._files.content import Content
from fartail._files.layout import SAMPLE_ROWS, Row, find_layout
from fartail._files.options import ReadOptions
from fartail._files.roles import Selection
from fartail._files.scan import Scan

_BLOCK = 1 << 22
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>/]*>')
# Calamine gives an empty cell for an error, and for a formula that was never calculated.
_LOST_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>/]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


class Workbook:
    """The one sheet of a workbook that holds the table."""

    def __init__(self, content: Content, options: ReadOptions) -> None:
        calamine = require("python_calamine", "excel", "Reading a workbook")
        self._options = options
        try:
            lost = _inspect(content)
            with content.open() as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            name, self._cells = _choose_sheet(book, options.sheet)
        except (
            calamine.CalamineError,
            zipfile.BadZipFile,
            zlib.error,
            ElementTree.ParseError,
            RuntimeError,
        ) as error:
            raise ValueError(
                f"the workbook is damaged or has a password ({error}); save it again, or as CSV"
            ) from None
        for row, column, text in lost.get(name, []):
            self._cells += [[] for _ in range(row + 1 - len(self._cells))]
            self._cells[row] += [""] * (column + 1 - len(self._cells[row]))
            self._cells[row][column] = text
        head = [
            [] if row in options.skip_row else cells
            for row, cells in enumerate(self._rows(0, SAMPLE_ROWS), 1)
        ]
        self.layout = find_layout(head, options.header_row)
        self.description = [f"workbook, sheet {quoted(name)}"]

    def read(self, selection: Selection) -> Columns:
        """The selected columns."""
        return Scan(self.layout, selection, self._options).read(self._rows(self.layout.start))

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


def _choose_sheet(book: Any, wanted: str | None) -> tuple[str, list[list[object]]]:
    def cells(name: str) -> list[list[object]]:
        rows: list[list[object]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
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
    return sum(any(parse_number(as_cell(value)) for value in row) for row in rows[:100]) >= 5


def _inspect(content: Content) -> dict[str, list[tuple[int, int, str]]]:
    """Check the limits before calamine allocates, and find by sheet the cells it would lose."""
    if content.data[:2] != b"PK":
        return {}
    with content.open() as file, zipfile.ZipFile(file) as archive:
        max_sizes.check_unpacked(
            sum(part.file_size for part in archive.infolist()), len(content.data)
        )
        parts = set(archive.namelist())
        if parts.isdisjoint({"[Content_Types].xml", "content.xml"}):
            raise ValueError("this is a zip archive and no workbook; unpack it first")
        if not parts >= {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
            return {}
        targets = {
            link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/")
            for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        }
        return {
            sheet.get("name", ""): _inspect_sheet(archive, targets[value])
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
                ".//{*}sheet"
            )
            for key, value in sheet.items()
            if key.endswith("}id") and targets.get(value) in parts
        }


def _inspect_sheet(archive: zipfile.ZipFile, part: str) -> list[tuple[int, int, str]]:
    lost = []
    height = width = 0
    rest = b""
    with archive.open(part) as xml:
        while block := xml.read(_BLOCK):
            done, _, rest = (rest + block).rpartition(b"row>")
            if cells := _FILLED_CELL.findall(done):
                height = max(height, int(cells[-1][1]))
                width = max(width, *(_position(letters) + 1 for letters in {c[0] for c in cells}))
            if height * width > max_sizes.SHEET_CELLS:
                raise ValueError(
                    f"a sheet spans {height:,} rows by {width:,} columns and the limit is "
                    f"{max_sizes.SHEET_CELLS:,} cells; clear the stray ones, or save as CSV"
                )
            if b'"e"' in done or b"<f" in done:
                lost += [
                    (int(row) - 1, _position(letters), error.decode() or "uncalculated formula")
                    for letters, row, error in _LOST_CELL.findall(done)
                ]
    return lost


def _position(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(letters[::-1])) - 1
