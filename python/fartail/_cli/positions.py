"""The columns of a file as the positions of a book: all of them, and none of their totals."""

from collections.abc import Iterator, Sequence

import numpy as np

from fartail._base.numbers import Values
from fartail._cli.request import Request, Series, say
from fartail._files.cells import quoted
from fartail._files.totals import is_mentioned

#: The rows that show whether a column is a sum; a wide table needs twice its width.
_ROWS = 200
#: A sum misses by the rounding of its parts, and never by more than this share of its size.
_WIDEST_MISS = 0.05


def read_positions(request: Request) -> dict[str | None, list[Series]]:
    """The positions of each group. Without --column, they are all columns that hold amounts."""
    file = request.open()
    is_chosen = list(request.values["column"]) != ["*"]
    left_out = [] if is_chosen else file.take_all_amounts()
    books: dict[str | None, list[Series]] = {}
    for series in request.read(file):
        books.setdefault(series.group, []).append(series)
    for name in left_out:
        say(f"  left out {quoted(name)}, which holds no amounts; --column names the positions")
    names = [series.column for series in next(iter(books.values()))]
    table = np.vstack([np.column_stack([s.data.values for s in book]) for book in books.values()])
    totals = _totals(names, table, request.values["totals"], is_chosen)
    return {
        group: [series for series in book if series.column not in totals]
        for group, book in books.items()
    }


def _totals(names: Sequence[str], table: Values, policy: str | None, is_chosen: bool) -> list[str]:
    """The columns to leave out. Only where name and numbers agree is the user not asked."""
    if policy == "keep" or len(names) == 1:
        return []
    sums = summed_columns(table)
    found = []
    for at, name in enumerate(names):
        is_named = is_mentioned(name.replace("_", " "))
        if at not in sums and (is_chosen or not is_named):
            continue
        reason = "is the sum of other columns" if at in sums else "is named like a total"
        if policy == "omit" or (policy is None and is_named and at in sums and not is_chosen):
            say(f"  left out {quoted(name)}, which {reason}")
            found.append(name)
        elif policy is None and is_chosen:
            say(f"Warning: {quoted(name)} {reason}, so those count twice.")
        else:
            raise ValueError(
                f'The column {quoted(name)} {reason}, and would count as a position. Pass totals="'
                'omit" to leave it out, or totals="keep" if it is one.'
            )
    if len(found) == len(names):
        raise ValueError("Every column is named like a total. Name the positions with column=.")
    return found


def summed_columns(table: Values) -> set[int]:
    """The columns that add up two others or more: a grand total, or the subtotal of a desk."""
    width = table.shape[1]
    # A spreadsheet's sum takes an empty cell for 0.
    rows = np.nan_to_num(table[np.isfinite(table).any(axis=1)], posinf=0, neginf=0)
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
    moving = rows[:, rows.any(axis=0)]
    for places in range(9):
        if (np.round(moving, places) == moving).all(axis=0).any():
            return 10.0**-places
    return 0.0
