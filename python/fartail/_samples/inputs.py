"""The user's table as a matrix of series that Rust can read in place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._base.labels import Labels
from fartail._samples.floats import IN_PLACE
from fartail._samples.table import Table

_UNLABELLED = Labels()


def as_matrix(data: Any, axis: int = 0) -> tuple[NDArray[np.floating[Any]], Labels]:
    """One series in each row, with missing values as NaN. Float input is not copied."""
    is_ready = type(data) is np.ndarray and data.dtype in IN_PLACE and data.flags.aligned
    if is_ready and data.ndim in (1, 2) and data.size:
        _check_axis(axis, data.ndim)
        if data.ndim == 1:
            return data[None], _UNLABELLED
        matrix = data.T if axis % 2 == 0 else data
        return matrix, Labels(len(matrix))
    table = with_dates(Table.of(data))
    _check_axis(axis, 1 + table.is_frame)
    if not len(table):
        raise ValueError("The data is empty. Pass a sample of losses.")
    matrix, names, times = table.floats(), table.given_names, table.index
    if not table.is_frame:
        return matrix, Labels(None, names, times, table.library, table.file_rows)
    if axis % 2 == 0:
        return matrix, Labels(len(matrix), names, times, table.library, table.file_rows)
    return matrix.T, Labels(
        len(table), None if times is None else tuple(times), names, table.library
    )


def with_dates(table: Table) -> Table:
    """With a lone column of dates as its index. Others stay, to be named."""
    if len(dated := table.date_columns()) != 1:
        return table
    # A pandas frame has its own labels, which one date for all rows must not replace.
    if table.library == "pandas" and len(table) > 1 and dated[0].source.nunique() == 1:
        return table
    return table.dated()


def _check_axis(axis: int, axes: int) -> None:
    if type(axis) is bool or (axis != 0 and axis not in range(-axes, axes)):
        raise ValueError(f"axis={axis!r} does not exist in {axes}-D data. Use axis=0.")
