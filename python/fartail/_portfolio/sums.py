"""Columns that add up others, and would count their positions twice."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Values

#: The rows that show whether a column is a sum; a wide table needs twice its width.
_ROWS = 200
#: A sum misses by the rounding of its parts, and never by more than this share of its size.
_WIDEST_MISS = 0.05


def total_issues(matrix: NDArray[np.floating[Any]], labels: Labels) -> list[PendingIssue]:
    """For a `matrix` with a position in each row."""
    # So few scenarios keep the search quick in a wide book, and still show its grand total.
    scenarios = matrix[:, :: max(1, matrix.shape[1] // _ROWS)].T.astype(np.float64)
    if not (found := summed_columns(scenarios)):
        return []
    named = labels.name(np.isin(np.arange(len(matrix)), list(found)), "column")
    message = (
        f"Other columns add up to {named}, so they count twice. Leave out each column that is a "
        "total, and not a position of its own."
    )
    return [PendingIssue("total-column", None, message)]


def summed_columns(table: Values) -> set[int]:
    """The columns that add up two others or more: a grand total, or the subtotal of a desk."""
    width = table.shape[1]
    # A spreadsheet's sum takes an empty cell for 0.
    is_known = np.isfinite(table)
    rows = np.where(is_known, table, 0.0)[is_known.any(axis=1)]
    rows = rows[:: max(1, len(rows) // max(_ROWS, 2 * width))]
    if len(rows) < 5 or width < 3:
        return set()
    step = _rounding(rows)
    unit = np.abs(rows).max() or 1.0
    rows, step = rows / unit, step / unit
    whole = rows.sum(axis=1)
    nearest = int(np.abs(whole[:, None] - 2 * rows).sum(axis=0).argmin())
    found = {nearest} if _is_sum(rows[:, nearest], np.delete(rows, nearest, 1), step) else set()
    for order in (np.arange(width), np.arange(width)[::-1]):
        order = order[~np.isin(order, list(found))]
        found |= {int(order[at]) for at in _sums_of_earlier(rows[:, order], step)}
    return found


def _sums_of_earlier(rows: Values, step: float) -> Iterator[int]:
    """The columns that are the sum of some to their left."""
    rows = rows[:, : len(rows) // 2]
    # The diagonal of R is what the columns to the left do not explain.
    unexplained = np.abs(np.diag(np.linalg.qr(rows, mode="r")))
    is_explained = unexplained <= _WIDEST_MISS * np.linalg.norm(rows, axis=0)
    is_free = np.ones(rows.shape[1], dtype=bool)
    for at in np.flatnonzero(is_explained & rows.any(axis=0))[:_ROWS].tolist():
        earlier = rows[:, :at][:, is_free[:at]]
        weights = np.linalg.lstsq(earlier, rows[:, at], rcond=None)[0]
        if _is_sum(rows[:, at], earlier[:, weights > 0.4], step):
            is_free[at] = False
            yield at


def _is_sum(column: Values, parts: Values, step: float) -> bool:
    if np.count_nonzero(parts.any(axis=0)) < 2 or not column.any():
        return False
    miss = np.abs(column - parts.sum(axis=1))
    # Files round to a number of decimals, or to five significant digits or more.
    slack = step * (parts.shape[1] + 1) / 2 + 1e-4 * np.abs(parts).sum(axis=1)
    # A few cells may have been typed over.
    is_near = np.mean(miss <= slack) >= 0.95
    return bool(is_near and miss.sum() <= _WIDEST_MISS * np.abs(column).sum())


def _rounding(rows: Values) -> float:
    """The last decimal place of the column that has the fewest."""
    is_moving = rows.any(axis=0)
    for places in range(9):
        # The first row rules out most columns.
        columns = rows[:, is_moving & (np.round(rows[0], places) == rows[0])]
        if (np.round(columns, places) == columns).all(axis=0).any():
            return 10.0**-places
    return 0.0
