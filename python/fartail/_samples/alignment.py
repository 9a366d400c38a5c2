"""Inputs that come in pairs: losses, and their flags, limits or covariates in the same order."""

from typing import Any

import numpy as np

from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._samples.chronology import require_time_order
from fartail._samples.column import local_times
from fartail._samples.floats import NotNumbersError
from fartail._samples.inputs import as_matrix
from fartail._samples.lazy import is_lazy
from fartail._samples.matching import label_order as label_order
from fartail._samples.matching import require_same_labels as require_same_labels
from fartail._samples.prices import losses_from_prices
from fartail._samples.table import axes_of


def read_matrix(data: Any, axis: int, name: str = "") -> tuple[Values, Labels]:
    """One series in each row, as float64. Errors start with the argument's `name`."""
    if is_lazy(data):
        raise TypeError(f"{name or 'The data'} must be in memory here. Call its compute() first.")
    try:
        matrix, labels = as_matrix(data, axis)
    except (TypeError, ValueError) as error:
        if not name:
            raise
        if isinstance(error, NotNumbersError):
            raise TypeError(f"In {name}: {error.args[0]}. Code it as numbers.") from None
        raise type(error)(f"In {name}: {error}") from None
    return matrix.astype(np.float64, copy=False), labels


def as_losses(matrix: Values, labels: Labels, kind: str) -> Values:
    if kind == "prices":
        require_time_order(labels.times)
        return losses_from_prices(matrix, labels)
    return -matrix if kind == "returns" else matrix


def as_paired_losses(matrix: Values, labels: Labels, kind: str) -> Values:
    """As `as_losses`, but a return never spans a missing price: its row would hold longer ones."""
    losses = as_losses(matrix, labels, kind)
    return np.where(np.isnan(matrix[:, :-1]), np.nan, losses) if kind == "prices" else losses


def read_matched(
    data: Any, axis: int, name: str, labels: Labels, length: int
) -> tuple[Values, Labels]:
    """`data` with its rows in the order of the losses, which have these `labels` and `length`.

    Rows are matched by label if both have labels, and by position otherwise.
    """
    matrix, own = read_matrix(data, axis if axes_of(data) == 2 else 0, name)
    is_dated_by_column = own.library == "pandas" and own.width and own.width < data.shape[1]
    if is_dated_by_column and axis % 2 == 0 and local_times(labels.times) is None:
        raise TypeError(
            f"{name} has a column of dates, but the losses have none to match them by. Leave the "
            "column out, or code it as numbers."
        )
    if own.times is not None and labels.times is not None:
        order = label_order(own.times, labels.times, name, "row")
        return matrix if order is None else matrix[:, order], own
    if matrix.shape[1] != length:
        raise ValueError(
            f"{name} has {matrix.shape[1]:,} rows, but the losses have {length:,}. "
            "Give one for each loss."
        )
    return matrix, own


def in_order_of(labels: Labels, matrix: Values, own: Labels, name: str) -> Values:
    """The series of `matrix` in the order of the losses', where both are tables with names."""
    if own.width is None or labels.width is None or not (own.columns and labels.columns):
        return matrix
    if own.width == labels.width == 1:
        return matrix
    return matrix[label_order(own.columns, labels.columns, name, "column") or ...]


def is_number(given: Any) -> bool:
    value = given[()] if isinstance(given, np.ndarray) else given
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def require_positive(values: Values, name: str) -> None:
    if (wrong := np.argwhere(values <= 0)).size:
        raise ValueError(
            f"{name} must be positive, but is {values[tuple(wrong[0])]:g} at position "
            f"{wrong[0][-1]}. Give it in the unit of the losses, where a loss is above zero."
        )
