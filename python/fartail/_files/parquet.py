"""Parquet, by pyarrow: whole, or in batches when it is larger than memory."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._base.extras import require
from fartail._files import max_sizes
from fartail._files.cells import quoted, tidy
from fartail._files.columns import Coded, Columns
from fartail._files.content import Content
from fartail._files.layout import TableLayout
from fartail._files.numbers import FlagColumn, NumberColumn, missing_codes, missing_value
from fartail._files.options import ReadOptions
from fartail._files.roles import Role, Selection, role_of
from fartail._files.workbook import as_cell
from fartail._samples.column import Column

_BATCH_CELLS = 1 << 20
_UNITS = {"A": "Y", "H": "h", "T": "m", "min": "m", "S": "s", "L": "ms", "U": "us", "N": "ns"}


class ParquetFile:
    """A Parquet file. Its schema says what a text file leaves to be guessed."""

    description = ("Parquet",)

    def __init__(self, content: Content, options: ReadOptions) -> None:
        parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
        self._arrow = require("pyarrow", "parquet", "Reading Parquet")
        self._options = options
        if options.skip_row or options.header_row is not None or options.last_row is not None:
            raise ValueError("skip_row=, header_row= and last_row= do not apply to Parquet")
        with self._damage_reported():
            self._file = parquet.ParquetFile(
                content.path or self._arrow.BufferReader(content.data),
                pre_buffer=False,
                buffer_size=1 << 20,
                page_checksum_verification=True,
            )
            schema = self._file.schema_arrow
            self._fields = schema.names
            max_sizes.check_columns(len(self._fields))
            self._periods = {field.name: _period(field) for field in schema}
            self.row_count: int = self._file.metadata.num_rows
            if not self.row_count:
                raise ValueError("there are no rows of data")
            head = next(self._file.iter_batches(200))
            roles = tuple(map(self._role, self._fields, head.columns))
            constant = tuple(at for at, cells in enumerate(head.columns) if _is_constant(cells))
        self.layout = TableLayout(tuple(map(tidy, self._fields)), roles, 0, None, constant=constant)

    def _role(self, name: str, head: Any) -> Role:
        if self._periods[name]:
            return "date"
        if self._arrow.types.is_temporal(head.type):
            return "date" if self._is_date(head) else "text"
        if name.startswith("__index_level_"):
            return "id"
        role = role_of(name, [as_cell(value) for value in head.to_pylist()])
        return "number" if role == "empty" and self._is_number(head) else role

    def _dates(self, column: Any, name: str) -> Coded | NDArray[np.datetime64]:
        if frequency := self._periods[name]:
            joined = column.combine_chunks()
            return _starts(
                getattr(joined, "storage", joined).fill_null(-(2**63)).to_numpy(), frequency
            )
        if not self._is_date(column):
            return _coded(column)
        is_zoned = getattr(column.type, "tz", None)
        dates: NDArray[np.datetime64] = Column(column).as_index() if is_zoned else column.to_numpy()
        return dates

    def _is_date(self, column: Any) -> bool:
        types = self._arrow.types
        return bool(types.is_date(column.type) or types.is_timestamp(column.type))

    def _is_number(self, column: Any) -> bool:
        types = self._arrow.types
        return bool(types.is_integer(column.type) or types.is_floating(column.type))

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except (self._arrow.ArrowException, OSError) as error:
            raise ValueError(
                f"the Parquet file cannot be read ({error}); export it again"
            ) from None

    def read(self, selection: Selection) -> Columns:
        """The selected columns."""
        with self._damage_reported():
            return self._columns(self._file.read(self._wanted(selection)), selection, 1)

    def batches(self, selection: Selection) -> Iterator[Columns]:
        """The selected columns, some rows at a time."""
        wanted = self._wanted(selection)
        first = 1
        with self._damage_reported():
            for batch in self._file.iter_batches(max(1, _BATCH_CELLS // len(wanted)), None, wanted):
                yield self._columns(self._arrow.table(batch), selection, first)
                first += len(batch)

    def _wanted(self, selection: Selection) -> list[str]:
        positions = {*selection.numeric, *selection.textual, selection.censored}
        return [self._fields[at] for at in positions if at is not None]

    def _columns(self, table: Any, selection: Selection, first: int) -> Columns:
        columns = Columns(range(first, first + len(table)), {})
        for at in selection.numeric:
            column = table[self._fields[at]]
            if self._is_number(column):
                columns.numbers[at] = self._checked(column, at, first)
            else:
                self._parse(column, at, NumberColumn, columns)
        if selection.censored is not None:
            self._parse(
                table[self._fields[selection.censored]], selection.censored, FlagColumn, columns
            )
        if selection.date is not None:
            name = self._fields[selection.date]
            columns.dates = self._dates(table[name], name)
        columns.date_parts = [_coded(table[self._fields[at]]) for at in selection.date_parts]
        if selection.by is not None:
            columns.groups = _coded(table[self._fields[selection.by]])
        return columns

    def _checked(self, column: Any, at: int, first: int) -> NDArray[np.float64]:
        values: NDArray[np.float64] = np.asarray(column.to_numpy(), dtype=np.float64)
        if codes := missing_codes(self._options):
            values = np.where(np.isin(values, list(codes)), np.nan, values)
        if infinite := [float(x) for x in self._options.missing if x.lower().lstrip("+-") == "inf"]:
            values = np.where(np.isin(values, infinite), np.nan, values)
        bad = ~np.isfinite(values) if self._options.nan_policy == "raise" else np.isinf(values)
        if bad.any():
            place = f"row {first + int(bad.argmax())}, column {quoted(self.layout.names[at])}"
            if np.isnan(values[bad.argmax()]):
                raise missing_value(place)
            raise ValueError(f"{place}: the value is infinite; correct it")
        return values

    def _parse(self, column: Any, at: int, kind: type[NumberColumn], columns: Columns) -> None:
        """Read each distinct cell of a column that is not stored as floats or integers."""
        cells, codes, _ = _coded(column)
        rows = columns.rows[0] + np.unique(codes, return_index=True)[1]
        parser = kind(self.layout.names[at], self._options)
        parser.extend(rows.tolist(), cells)
        columns.numbers[at] = parser.finish(None, comma_separated=False)[codes]
        columns.notes += parser.notes


def _is_constant(head: Any) -> bool:
    return bool(head.slice(1).equals(head.slice(0, len(head) - 1)))


def _period(field: Any) -> str | None:
    """The frequency, if pandas stored this column as periods."""
    # The type is known by name only once pandas has been loaded.
    if (metadata := field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return getattr(field.type, "freq", None)


def _starts(ordinals: NDArray[np.int64], frequency: str) -> NDArray[np.datetime64]:
    """About where each of pandas' periods starts. They are counted from 1970."""
    unit = frequency.lstrip("0123456789").partition("-")[0]
    is_known = ordinals > -(2**63)
    known = np.where(is_known, ordinals, 0)
    counts, step = {
        "Q": (3 * known, "M"),
        "W": (7 * known - 10, "D"),
        "B": (known + (known + 3) // 5 * 2, "D"),
    }.get(unit) or (known, _UNITS.get(unit, unit))
    dates = np.where(is_known, counts, ordinals).view(f"datetime64[{step}]")
    return dates.astype("datetime64[D]") if step in ("Y", "M") else dates


def _coded(column: Any) -> Coded:
    if hasattr(column.type, "precision"):
        # Arrow has no dictionaries of its narrower decimals.
        wide = require("pyarrow", "parquet", "Reading Parquet").decimal256
        column = column.cast(wide(column.type.precision, column.type.scale))
    plain = column.cast(getattr(column.type, "value_type", column.type)).combine_chunks()
    encoded = plain.dictionary_encode(null_encoding="encode")
    cells = [as_cell(value) for value in encoded.dictionary.to_pylist()]
    return Coded(cells, encoded.indices.to_numpy())
