"""Rows from oldest to newest, which returns, windows and dependence all assume."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail._files.cells import quoted
from fartail._files.columns import Coded, RowNumbers
from fartail._files.dates import ORDERS, ambiguity, parse_date, parse_dates, utc_offsets
from fartail._files.layout import counted
from fartail._files.options import ReadOptions
from fartail._samples.clocks import Moments

Rows: TypeAlias = slice | NDArray[np.intp]
AS_IS, REVERSED = slice(None), slice(None, None, -1)


def pick(array: NDArray[Any], rows: Rows) -> NDArray[Any]:
    """`array[rows]`, by the quicker way for scattered rows."""
    return array[rows] if isinstance(rows, slice) else array.take(rows, axis=0)


class Dates(NamedTuple):
    """The date of each row in the file's order, as `keys` that sort as the dates do.

    They are positions in `distinct`, since small keys are quick to sort and to move, or without
    that the dates themselves.
    """

    keys: NDArray[Any]
    distinct: NDArray[np.datetime64] | None = None
    #: Where the keys are in UTC: the same dates on the local clock.
    local: "Dates | None" = None

    def unknown(self) -> NDArray[np.bool_]:
        """Which rows have no date; empty if it is plain that all have one."""
        if self.distinct is None:
            return np.asarray(np.isnat(self.keys))
        is_unknown = np.isnat(self.distinct)
        return is_unknown[self.keys] if is_unknown.any() else is_unknown[:0]


class Timeline(NamedTuple):
    """The dates, the rows in their order, and what there is to say."""

    dates: Dates | None
    rows: Rows
    notes: list[str]

    def dates_of(self, rows: Rows) -> NDArray[np.datetime64] | None:
        """The dates of `rows`, if there are dates."""
        if self.dates is None:
            return None
        keys, distinct, _ = self.dates.local or self.dates
        is_all_sorted = rows is self.rows and not isinstance(rows, slice) and not self.dates.local
        if is_all_sorted and distinct is not None and not np.isnat(distinct).any():
            # Counting is far quicker than fetching scattered rows.
            return distinct.repeat(np.bincount(keys, minlength=len(distinct)))
        keys = pick(keys, rows)
        return keys if distinct is None else distinct[keys]


def by_year(years: Coded, name: str, options: ReadOptions) -> Timeline:
    """Years are too coarse to sort by, but they do show a file that runs backwards."""
    starts = (re.match(r" *([0-9]{4})\b", cell) for cell in years.cells)
    keys = np.array([int(year[1]) if year else -1 for year in starts])[years.codes]
    if options.keep_order or _direction(keys[keys >= 0]) is not REVERSED:
        return Timeline(None, AS_IS, [])
    return Timeline(None, REVERSED, [f"newest first by {quoted(name)}, so reversed"])


def joined_dates(parts: Sequence[Coded]) -> Coded | None:
    """Columns of years, months and perhaps days as one, unless they mostly make no dates."""
    shape = [len(part.cells) for part in parts]
    keys = np.ravel_multi_index([part.codes for part in parts], shape)
    distinct, codes = np.unique(keys, return_inverse=True)
    fields = (
        [part.cells[code].strip().removesuffix(".0") for code in used]
        for part, used in zip(parts, np.unravel_index(distinct, shape), strict=True)
    )
    cells = ["-".join([*date, "1"][:3]) for date in zip(*fields, strict=True)]
    is_date = np.array([bool(parse_date(cell)) for cell in cells])
    return Coded(cells, codes) if is_date[codes].mean() > 0.5 else None


def by_date(
    column: Coded | NDArray[np.datetime64], rows: RowNumbers, name: str, options: ReadOptions
) -> Timeline:
    """Read the dates of `column`, which stand in `rows` of the file, and order the rows."""
    spelling = ""
    if isinstance(column, Coded):
        readings = parse_dates(column.cells, options.date_order)
        if readings.ambiguous is not None:
            row = rows[int((column.codes == readings.ambiguous).argmax())]
            issue = ambiguity(row, name, column.cells[readings.ambiguous])
            one, other = (_order(_of_rows(dates, column)) for dates in readings.by_order.values())
            if options.keep_order:
                return Timeline(None, AS_IS, [issue])
            if not isinstance(one, slice) or one is not other:
                raise ValueError(issue)
            turned = (["newest first, so reversed"]) if (one is REVERSED) else []
            return Timeline(None, one, [f"{issue} (the rows have one order either way)", *turned])
        ((spelling, of_cells),) = readings.by_order.items()
        dates = _of_rows(of_cells, column)
    else:
        dates = Dates(column)
    note = f"dates in {quoted(name)}" + (f", {ORDERS[spelling]}" if spelling else "")
    order = AS_IS if options.keep_order else _order(dates)
    if order is REVERSED:
        note += ", newest first, so reversed"
    elif order is not AS_IS:
        note += ", out of order, so sorted"
    notes = [note]
    if order is REVERSED and (dates.keys[1:] == dates.keys[:-1]).any():
        notes.append("rows that share a date are reversed too; a separate time column is not read")
    if (unknown := dates.unknown()).any():
        notes.append(
            f"{counted(int(unknown.sum()), 'row')} with no readable date, each kept beside its "
            f"neighbour (first: row {rows[int(unknown.argmax())]})"
        )
    return Timeline(dates, order, notes)


def _of_rows(dates: NDArray[np.datetime64], column: Coded) -> Dates:
    """From the local date of each distinct cell to that of each row."""
    offsets = utc_offsets(column.cells)
    if (offsets == offsets[:1]).all():
        return _spread(dates, column)
    instants = _spread(dates - offsets, column)
    if instants.distinct is not None:
        return instants._replace(local=_spread(Moments(dates, dates - offsets).steady(), column))
    local = Moments(instants.keys + offsets[column.codes], instants.keys).steady()
    return instants._replace(local=Dates(local))


def _spread(dates: NDArray[np.datetime64], column: Coded) -> Dates:
    """The same in one time zone, in days if they are whole."""
    if column.seconds is not None and column.seconds.any():
        times = np.rint(column.seconds * 1e6).astype(np.int64).view("timedelta64[us]")
        return Dates(dates[column.codes] + times)
    days = dates.astype("datetime64[D]")
    are_whole = ((days == dates) | np.isnat(dates)).all()
    distinct, ranks = np.unique(days if are_whole else dates, return_inverse=True)
    return Dates(ranks.astype(np.min_scalar_type(len(distinct)))[column.codes], distinct)


def _direction(keys: NDArray[np.integer[Any]]) -> slice | None:
    if (keys[1:] >= keys[:-1]).all():
        return AS_IS
    return REVERSED if (keys[1:] <= keys[:-1]).all() else None


def _order(dates: Dates) -> Rows:
    keys = dates.keys.view(np.int64) if dates.distinct is None else dates.keys
    if (unknown := dates.unknown()).any():
        known = np.where(unknown, unknown.argmin(), np.arange(len(keys)))
        keys = keys[np.maximum.accumulate(known)]
    return _direction(keys) or stable_order(keys)


def stable_order(keys: NDArray[np.integer[Any]]) -> NDArray[np.intp]:
    """Argsort. Where a key and a position fit in one integer, a plain sort is far quicker."""
    low = keys.min()
    bits = len(keys).bit_length()
    if (int(keys.max()) - int(low)).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    packed: NDArray[np.intp] = np.subtract(keys, low, dtype=np.int64)
    packed <<= bits
    packed |= np.arange(len(keys), dtype=np.min_scalar_type(-len(keys) - 1))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed
