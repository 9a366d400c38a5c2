"""Options that have a value for each loss, or name the column that has."""

from dataclasses import replace
from typing import Any

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._samples.column import Column, library_of, local_times
from fartail._samples.groups import Groups
from fartail._samples.inputs import with_dates
from fartail._samples.table import Table, axes_of, matched


def split_columns(data: Any, *options: Any, are_prices: bool = False) -> list[Any]:
    """The losses and the `options`, where a string stands for that column of the data."""
    names = [each for each in options if isinstance(each, str)]
    if not names and not (library_of(data) == "pandas" and data.ndim == 2):
        return [data, *options]
    table = Table.of(data)
    rest = _beside(table, names, are_prices)
    found = [rest.amounts() if names else data]
    for option in options:
        if isinstance(option, str):
            found.append(replace(table[option], index=rest.index))
        else:
            found.append(_relabelled(option, table.index, rest.index))
    return found


def unused_columns(data: Any, *options: Any, are_prices: bool = False) -> list[PendingIssue]:
    """Names the columns that `split_columns` passes over."""
    if not (names := [each for each in options if isinstance(each, str)]):
        return []
    rest = _beside(Table.of(data), names, are_prices)
    return rest.passed_over([rest.amounts().name])


def _beside(table: Table, names: list[str], are_prices: bool) -> Table:
    """The columns other than these. Their dates label the rows, unless one of these has dates."""
    kinds = [table[name].kind for name in names]
    rest = table.without(names) if names else table
    if are_prices:
        # Only their dates show the order of prices, so none may be passed over.
        return rest.dated()
    return rest if "date" in kinds else with_dates(rest)


def _relabelled(option: Any, old: Any, new: Any) -> Any:
    """A series that has the labels of a frame, once the frame's dates have replaced them."""
    if old is new or old is None or not library_of(option) or not axes_of(option):
        return option
    own = Table.of(option)
    is_like_the_frame = own.shape in ((len(old),), (len(old), 1)) and own.index is not None
    if not is_like_the_frame or local_times(own.index) is not None:
        return option
    return replace(matched(own.columns[0], old, "an option"), index=new)


def read_column(given: Any, name: str, labels: Labels, length: int) -> Column:
    """One value for each of the losses, which have these `labels` and `length`.

    Rows are matched by label if both have labels, and by position otherwise.
    """
    shape: tuple[int, ...] = ()
    if not np.isscalar(given):
        table = with_dates(Table.of(given))
        shape = table.shape
    if shape not in ((length,), (length, 1)):
        raise ValueError(
            f"{name} has the shape {shape}, but the losses have {length:,} rows. Give one value "
            "for each loss."
        )
    return replace(matched(table.columns[0], labels.times, name), name=name)


def read_groups(by: Any, labels: Labels, length: int) -> Groups:
    column = read_column(by, "by=", labels, length)
    if (given := column.values).dtype.kind == "i":
        lowest, highest = int(given.min()), int(given.max())
        if highest - lowest < max(length, 2**16):
            return Groups(np.ascontiguousarray(given, np.int64), lowest, highest - lowest + 1, None)
    codes, names = column.categories()
    if (codes < 0).any():
        place = labels.place(int(np.argmin(codes)), "row")
        raise ValueError(
            f'by= has no label in {place}. Give those rows one, such as "unknown", or leave '
            "them out."
        )
    return Groups(codes, 0, len(names), names)
