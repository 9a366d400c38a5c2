"""A report as an Excel workbook: a sheet for each table, with its headings in the first row."""

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fartail._base.writing import PathLike
from fartail._report.tables import Interval, Share, Table, Year, text

_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".xlsm", ".ods")
#: In characters. Longer text wraps.
_WIDEST = 90
_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "bottom": 1, "text_wrap": True},
    "text": {"num_format": "@", "text_wrap": True},
    "year": {"num_format": "0"},
    "share": {"num_format": "0.00%"},
    "whole": {"num_format": "#,##0"},
    "small": {},
}


def is_workbook(path: PathLike | None) -> bool:
    suffix = Path(path or "").suffix.lower()
    if suffix in _OTHER_SPREADSHEETS:
        raise ValueError(f"A report cannot be written as {suffix}. End its name in .xlsx or .html.")
    return suffix == ".xlsx"


def workbook(series: Sequence[tuple[str, Sequence[Table]]], title: str) -> bytes:
    """Tables of one name share a sheet, where a first column says whose each row is."""
    import xlsxwriter

    sheets: dict[str, list[tuple[str, Table]]] = {}
    for owner, tables in series:
        for table in tables:
            sheets.setdefault(table.name, []).append((owner, table))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": _encodable(title)})
        styles = {name: book.add_format({"valign": "top", **x}) for name, x in _STYLES.items()}
        for name, parts in sheets.items():
            _fill(book.add_worksheet(name), _stacked(parts), styles)
    return content.getvalue()


def _stacked(parts: Sequence[tuple[str, Table]]) -> list[list[Any]]:
    records = [
        ({"Series": owner} if len(parts) > 1 else {}) | dict(_cells(table.headings, row))
        for owner, table in parts
        for row in table.rows
    ]
    headings = list(dict.fromkeys(key for record in records for key in record))
    return [headings, *([record.get(key) for key in headings] for record in records)]


def _cells(headings: Sequence[str], row: Sequence[Any]) -> Iterator[tuple[str, Any]]:
    """An interval takes three."""
    for heading, value in zip(headings, row, strict=True):
        if isinstance(value, Interval):
            yield from zip((heading, f"{heading}, low", f"{heading}, high"), value, strict=True)
        else:
            yield heading, value


def _fill(sheet: Any, rows: Sequence[Sequence[Any]], styles: Mapping[str, Any]) -> None:
    for column, (heading, *values) in enumerate(zip(*rows, strict=True)):
        _write_text(sheet, 0, column, heading, styles["heading"])
        for row, value in enumerate(values, 1):
            if isinstance(value, str) or value in (np.inf, -np.inf):
                _write_text(sheet, row, column, text(value), styles["text"])
            elif value is not None and not np.isnan(value):
                sheet.write_number(row, column, float(value), styles[_style(value)])
        width = max(12, len(heading) // 2, *(len(text(each)) for each in values))
        sheet.set_column(column, column, min(width + 3, _WIDEST))
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _style(number: float) -> str:
    if isinstance(number, Year):
        return "year"
    if isinstance(number, Share):
        return "share"
    return "whole" if abs(number) >= 1000 else "small"


def _write_text(sheet: Any, row: int, column: int, words: str, style: Any) -> None:
    """Never as a formula, a link or markup."""
    words = _encodable(words)
    if words.startswith("<r>"):
        # XlsxWriter would take the whole for its own markup, but it escapes the pieces.
        sheet.write_rich_string(row, column, words[0], words[1], words[2:], style)
    else:
        sheet.write_string(row, column, words, style)


def _encodable(words: str) -> str:
    return words.encode("utf-8", "backslashreplace").decode()
