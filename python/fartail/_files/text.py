"""CSV and its relatives."""

import codecs
import csv
import io
import sys
from collections.abc import Iterator, Sequence
from itertools import islice

from fartail._files import max_sizes
from fartail._files.columns import Columns
from fartail._files.content import Content, as_utf8
from fartail._files.dialect import check_spaces, find_delimiter, split
from fartail._files.fast import DataRows, read_fast
from fartail._files.layout import SAMPLE_ROWS, Row, find_layout, is_value
from fartail._files.options import DELIMITERS, NO_DELIMITER, ReadOptions
from fartail._files.roles import Selection
from fartail._files.scan import Scan

# Below this size the careful read is quick enough.
FAST_FROM_BYTES = 1 << 20


class TextFile:
    """A delimited text file whose dialect and layout have been worked out."""

    def __init__(self, content: Content, options: ReadOptions) -> None:
        self._options = options
        self._content, encoding = as_utf8(content, options.encoding)
        self._start = _first_lines(self._content, options.header_row or 0)
        self._delimiter = find_delimiter(self._start, options)
        rows = min(SAMPLE_ROWS + (options.header_row or 0), options.last_row or sys.maxsize)
        self._head = split(self._start, self._delimiter, rows)
        for row in options.skip_row:
            self._head[row - 1 : row] = ([[]]) if (0 < row <= len(self._head)) else []
        if self._head and "".join(self._head[0]).startswith("sep="):
            self._head[0] = []
        has_row_names = options.header_row in (None, 1) and _has_row_names(self._start, self._head)
        if has_row_names:
            self._head[0] = ["", *self._head[0]]
        self.layout = find_layout(self._head, options.header_row)
        if self._delimiter == NO_DELIMITER and not options.separator:
            check_spaces(self._head, self.layout)
        name = next(name for name, mark in DELIMITERS.items() if mark == self._delimiter)
        self.description = [
            f"{encoding} text",
            "one column" if self._delimiter == NO_DELIMITER else f"{name}-separated",
            "R's row names before the first column" if has_row_names else "",
        ]

    def read(self, selection: Selection) -> Columns:
        """The selected columns."""
        # The compiled reader would take each of a run of spaces for a delimiter.
        is_quick = len(self._content.data) >= FAST_FROM_BYTES and self._delimiter != " "
        if is_quick and (columns := read_fast(self._body(), self.layout, selection, self._options)):
            return columns
        with io.TextIOWrapper(self._content.open(), "utf-8-sig", newline="") as lines:
            scan = Scan(self.layout, selection, self._options, self._delimiter)
            return scan.read(self._rows(lines))

    def _body(self) -> DataRows:
        lines = io.StringIO(self._start, newline="")
        self._skip_to_data(lines)
        mark = codecs.BOM_UTF8 * (self._content.data[:3] == codecs.BOM_UTF8)
        offset = len(mark + self._start[: lines.tell()].encode())
        return DataRows(self._content, offset, self._delimiter, self._head[self.layout.start :])

    def _skip_to_data(self, lines: Iterator[str]) -> int:
        above = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        return sum(1 for _ in islice(above, self.layout.start))

    def _rows(self, lines: Iterator[str]) -> Iterator[Row]:
        row = self._skip_to_data(lines)
        if len(self.layout.names) == 1:
            # This is how pandas writes a missing value. Quoted again, it is no empty row.
            lines = ('""""""' if line.rstrip() == '""' else line for line in lines)
        # Only a strict reader notices a quote that never closes and swallows the rows after it.
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        try:
            line = 0
            for row, cells in enumerate(reader, self.layout.start + 1):
                if reader.line_num > line + 1:
                    self._refuse_swallowed(row, cells)
                line = reader.line_num
                yield cells
        except csv.Error as error:
            raise ValueError(
                f"row {row + 1} has a quote that is not closed, or a cell too long ({error}); "
                "close the quote, and double the quotes inside a cell"
            ) from None

    def _refuse_swallowed(self, row: int, cells: Row) -> None:
        """Two stray quotes make one cell of all the rows between them."""
        valued = [at for at, role in enumerate(self.layout.roles) if role in ("number", "date")]
        for cell in cells:
            inner = [line.split(self._delimiter) for line in cell.splitlines()[1:]]
            like_rows = sum(
                len(each) > min(valued) + (min(valued) == 0 < len(cells) - 1)
                and all(is_value(each[at]) for at in valued if at < len(each))
                for each in inner * bool(valued)
            )
            if 2 * like_rows > len(inner):
                raise ValueError(
                    f"a quote in row {row} makes one cell of rows {row} to {row + len(inner)}; "
                    "remove the stray quotes, or put quotes around their cells and double them"
                )


def _has_row_names(text: str, head: Sequence[Row]) -> bool:
    """Whether each row starts with a name in quotes that has no heading, as R writes a table."""
    if len(head) < 3 or not all(line.startswith('"') for line in text.splitlines()[:3]):
        return False
    body = [row for row in head[1:] if row]
    return (
        {len(row) for row in body} == {len(head[0]) + 1}
        and any(row[-1].strip() for row in body)
        and len({row[0] for row in body}) == len(body)
    )


def _first_lines(content: Content, above: int) -> str:
    """Whole lines from the start: enough to hold a header and data at any allowed length."""
    start = content.data[: 4 * max_sizes.LINE_BYTES]
    if start.count(b"\n", 0, 1 << 18) > SAMPLE_ROWS + above:
        start = start[: 1 << 18]
    if len(start) < len(content.data):
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1]
    text = start.decode("utf-8-sig")
    if text.lstrip().startswith(("{", "[{", "<?xml", "<!", "<html")):
        raise ValueError("this is JSON, XML or HTML; the formats are CSV, TSV, Excel and Parquet")
    return text
