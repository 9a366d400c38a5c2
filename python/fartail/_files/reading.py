"""`fartail.read`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypedDict, Unpack, overload

import numpy as np

from fartail._api.keywords import OnWarning
from fartail._api.options import parse_options
from fartail._base.issues import TailWarning, emit
from fartail._files.assembly import UNGROUPED, WARNING, assemble
from fartail._files.cells import quoted
from fartail._files.columns import Columns
from fartail._files.content import File, file_name, open_content
from fartail._files.layout import counted
from fartail._files.options import ReadOptions
from fartail._files.parquet import ParquetFile
from fartail._files.roles import Role, Selection, select_columns
from fartail._files.table import LossTable
from fartail._files.text import TextFile
from fartail._files.workbook import Workbook


class LossFile:
    """An open file of any format, whose columns are chosen but not yet read."""

    def __init__(self, source: File, options: ReadOptions) -> None:
        self.name = file_name(source)
        self._options = options
        with self._named_errors():
            content = open_content(source)
            self._reader: TextFile | Workbook | ParquetFile
            if content.format == "Parquet":
                self._reader = ParquetFile(content, options)
            elif content.format == "workbook":
                self._reader = Workbook(content, options)
            else:
                self._reader = TextFile(content, options)
            self._layout = self._reader.layout
            self._selection = self._select(self._layout.roles)
        self._format = ", ".join(filter(None, [content.packing, *self._reader.description]))

    def _select(self, roles: Sequence[Role]) -> Selection:
        return select_columns(self._layout.names, roles, self._layout.constant, self._options)

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    def _summary(self, rows: int) -> str:
        names = [quoted(self._layout.names[at]) for at in self._selection.losses]
        listed = ", ".join(names) if len(names) <= 6 else counted(len(names), "column")
        return f"read {counted(rows, 'row')} of {listed} ({self._format})"

    def take_all_amounts(self) -> list[str]:
        """Takes the doubtful columns as losses too, and gives the names of those still unread."""
        chosen = self._selection
        used = {*chosen.numeric, *chosen.textual, chosen.censored}
        more = set(self._layout.doubtful) - used
        self._selection = replace(chosen, losses=tuple(sorted({*chosen.losses, *more})))
        kinds = enumerate(zip(self._layout.names, self._layout.roles, strict=True))
        return [name for at, (name, role) in kinds if at not in used | more and role != "empty"]

    def read(self) -> dict[str, LossTable]:
        """The table of each group, or of `UNGROUPED`."""
        with self._named_errors():
            columns = self._read_dated()
            notes = [self._summary(len(columns.rows))]
            tables = assemble(columns, self._layout, self._selection, self._options, notes)
            if not any(map(len, tables.values())):
                raise ValueError("every loss is missing")
            return tables

    def _read_dated(self) -> Columns:
        """A date that all rows share is that of the extract, and yields to any other."""
        roles = list(self._layout.roles)
        while True:
            columns = self._reader.read(chosen := self._selection)
            if self._options.date or chosen.date is None or not columns.has_one_date:
                return columns
            roles[chosen.date] = "text"
            if (other := self._select(roles)).date is None:
                return columns
            self._selection = replace(other, losses=chosen.losses)

    @property
    def batched_rows(self) -> int | None:
        """The number of rows, if the format can be read in batches."""
        return self._reader.row_count if isinstance(self._reader, ParquetFile) else None

    @property
    def width(self) -> int:
        """The number of loss columns."""
        return len(self._selection.losses)

    @property
    def given(self) -> list[str]:
        """The names of the `given` columns, as the file spells them."""
        return [self._layout.names[at] for at in self._selection.given]

    @property
    def year_column(self) -> str | None:
        """The name of the column that orders the rows, if it holds only their years."""
        at = self._selection.date
        if at is None or self._selection.date_parts or self._layout.roles[at] != "year":
            return None
        return self._layout.names[at]

    @property
    def may_reorder(self) -> bool:
        """Whether `read` puts the rows in the order of some column, which `batches` cannot."""
        return self._selection.date is not None and not self._options.keep_order

    def batches(self, notes: list[str]) -> Iterator[dict[str, LossTable]]:
        """What `read` gives, some rows at a time. `notes` gets what there is to say of them all."""
        assert isinstance(self._reader, ParquetFile)
        selection = replace(self._selection, date=None, date_parts=())
        missing = Counter[int]()
        with self._named_errors():
            for columns in self._reader.batches(selection):
                if self._options.nan_policy != "raise":
                    missing.update(
                        {at: int(np.isnan(c).sum()) for at, c in columns.numbers.items()}
                    )
                yield assemble(columns, self._layout, selection, self._options, ())
        notes.append(self._summary(self._reader.row_count) + " in batches, in the file's order")
        notes += [
            f"{counted(gaps, 'value')} missing in {quoted(self._layout.names[at])}"
            for at, gaps in missing.items()
            if gaps
        ]


class _Keywords(TypedDict, total=False):
    column: str | Sequence[str] | None
    censored: str | None
    given: str | Sequence[str] | None
    date: str | None
    date_order: str | None
    keep_order: bool
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header_row: int | None
    last_row: int | None
    sheet: str | None
    skip_row: int | Sequence[int]
    missing: str | Sequence[str]
    totals: str
    nan_policy: str
    on_warning: OnWarning


@overload
def read(source: File, *, by: None = None, **options: Unpack[_Keywords]) -> LossTable: ...
@overload
def read(source: File, *, by: str, **options: Unpack[_Keywords]) -> dict[str, LossTable]: ...
def read(
    source: File,
    *,
    column: str | Sequence[str] | None = None,
    by: str | None = None,
    censored: str | None = None,
    given: str | Sequence[str] | None = None,
    date: str | None = None,
    date_order: str | None = None,
    keep_order: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    sheet: str | None = None,
    skip_row: int | Sequence[int] = (),
    missing: str | Sequence[str] = (),
    totals: str = "raise",
    nan_policy: str = "raise",
    on_warning: OnWarning = "warn",
) -> LossTable | dict[str, LossTable]:
    r"""Read the losses of a CSV, TSV, Excel or Parquet file, compressed or not.

    The encoding, delimiter, header, decimal mark and dates are detected, and the result's
    `notes` say how. What is ambiguous raises a ValueError that names the row and the option
    that settles it. Rows are numbered from 1, as a spreadsheet shows them.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input.
    column
        The loss column or columns, by name in any case or by position from "1"; "*" takes
        every column of amounts. By default, the only one there is.
    by
        A column of labels. The result is then a dict with a table for each label.
    censored, given
        A column of yes/no flags, and one or more other variables, for the result's
        attributes of those names.
    date, date_order, keep_order
        The date column, by default the first that varies; "dmy", "mdy" or "ymd"; and whether to
        leave the rows as they are instead of putting the oldest first.
    encoding, delimiter, decimal
        Such as "cp1250"; "comma", "semicolon", "tab", "pipe", "space" or "none"; "point" or
        "comma".
    header_row, last_row, sheet
        The row of the column names, 0 if there is none; the table's last row; the sheet of a
        workbook.
    skip_row, missing
        Rows to leave out; text that stands for a missing value, besides the usual ones.
    totals
        For a row of totals: "raise", "omit", or "keep" it as a loss.
    nan_policy
        For a missing loss: "raise"; "propagate" it as NaN; or "omit" the row, unless another
        loss column has a value there.

    Examples
    --------
    >>> import io
    >>> table = read(io.StringIO("Datum;Schaden\n14.03.2024;1.250,50 €\n02.01.2024;(80,00 €)\n"))
    >>> table.name, table.values.tolist()
    ('Schaden', [-80.0, 1250.5])
    """
    options = ReadOptions(
        column=_several(column),
        by=by,
        censored=censored,
        given=_several(given),
        date=date,
        date_order=date_order,
        keep_order=keep_order,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        last_row=last_row,
        sheet=sheet,
        skip_row=(skip_row,) if isinstance(skip_row, int) else tuple(skip_row),
        missing=_several(missing),
        totals=totals,
        nan_policy=nan_policy,
    )
    tables = LossFile(source, options).read()
    notes = next(iter(tables.values())).notes
    found = [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)]
    emit(
        (TailWarning(each, "missing-code") for each in found),
        parse_options(on_warning=on_warning).on_warning,
    )
    return tables[UNGROUPED] if by is None else tables


def _several(names: str | Sequence[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    return (names,) if isinstance(names, str | int) else tuple(names)
