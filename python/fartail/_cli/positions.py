"""The columns of a file as the positions of a book: all of them, and none of their totals."""

from collections.abc import Sequence

import numpy as np

from fartail._base.numbers import Values
from fartail._cli.request import Request, Series, say
from fartail._files.cells import quoted
from fartail._files.totals import is_mentioned
from fartail._portfolio.sums import summed_columns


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
