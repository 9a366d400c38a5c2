"""From the user's table to `Claims`."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from fartail._annual.building import ONE_SERIES, fitted
from fartail._annual.rows import Claims, read_dates
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._samples.alignment import read_matrix
from fartail._samples.column import Column
from fartail._samples.columns import read_column, split_columns, unused_columns
from fartail._samples.lazy import is_lazy
from fartail._samples.records import Marks, read_marks, refuse_rows
from fartail._samples.table import Table

#: The name of the sum of an event's parts.
_SUM = "all lines"


def read_claims(data: Any, years: Any, lines: Any, options: Mapping[str, Any]) -> Claims:
    if is_lazy(data):
        raise ValueError(ONE_SERIES)
    if options["kind"] == "prices":
        raise ValueError('ft.annual adds up claims, and kind="prices" gives none. Pass amounts.')
    given = years, options["by"], *(options[name] for name in Marks._fields)
    names: tuple[Hashable, ...] = ()
    parts = rows = None
    if lines is None:
        issues = unused_columns(data, *given)
        data, years, by, *marks = split_columns(data, *given)
    else:
        # The lines are named, so no other column is passed over by a choice of ours.
        issues = []
        names = _names_of(lines)
        table = Table.of(data)
        years, by, *marks = (table[each] if isinstance(each, str) else each for each in given)
        index = table.index if years is not None else table.dated().index
        parts = _read_parts(table.select(names), options)
        rows = table.file_rows
        data = Column(parts.sum(axis=1), _SUM, index)
    matrix, labels = read_matrix(data, options["axis"])
    if len(matrix) > 1:
        raise ValueError(ONE_SERIES)
    labels = labels if rows is None else labels._replace(file_rows=rows)
    if options["kind"] == "losses":
        rule = "A year's total is for claims of 0 or more"
        remedy = "Leave out recoveries and gains, or net them against their claims."
        refuse_rows(matrix < 0, matrix, labels, rule, remedy)
    claims = _marked(matrix, Marks(*marks), labels, data)
    is_known = ~np.isnan(claims.amounts)
    if not is_known.any() or (options["nan_policy"] != "omit" and not is_known.all()):
        fitted(claims, options)  # It refuses them, and names the row.

    rows = np.arange(len(is_known)) if labels.file_rows is None else labels.file_rows
    claims = claims._replace(dates=read_dates(years, labels, is_known, rows), issues=tuple(issues))
    if by is None:
        return claims._replace(parts=parts, names=names)
    codes, found = read_column(by, "by=", labels, len(is_known)).categories()
    if (is_unlabelled := (codes < 0) & is_known).any():
        raise ValueError(
            f"by= has no label in row {rows[np.argmax(is_unlabelled)]}. Give those rows one, such "
            'as "unknown", or leave them out.'
        )
    return claims._replace(groups=codes, names=tuple(found))


def _marked(matrix: Values, given: Marks, labels: Labels, data: Any) -> Claims:
    read = read_marks(given, matrix, 0, labels, "losses")
    marks = Marks(*(None if each is None else each[0] for each in read))
    amounts = matrix[0]
    if marks.censored is not None:
        amounts = np.where(np.isnan(marks.censored), np.nan, amounts)
    return Claims(amounts, marks, None, None if labels.times is None or labels.width else data)


def _names_of(lines: Any) -> tuple[Hashable, ...]:
    names = () if isinstance(lines, str) or not np.iterable(lines) else tuple(lines)
    if not names or len(set(names)) < len(names):
        raise ValueError(
            "lines= lists the columns that hold an event's parts, each once, as in ['Building', "
            f"'Contents'], not {lines!r}. Where a column names each claim's line, use by=."
        )
    return names


def _read_parts(table: Table, options: Mapping[str, Any]) -> Values:
    """Events × lines. Under nan_policy="omit", an event may lack all its parts, but not some."""
    for name, usual in (("censored", None), ("weights", None), ("kind", "losses"), ("axis", 0)):
        if type(options[name]) is not type(usual) or options[name] != usual:
            raise ValueError(f"lines= takes whole events, one in each row. Leave out {name}=.")
    parts = table.floats().astype(np.float64)
    is_omitted = np.isnan(parts).all(axis=0) & (options["nan_policy"] == "omit")
    refuse_rows(
        ~((parts >= 0) & (parts < np.inf)) & ~is_omitted,
        parts,
        Labels(len(parts), table.names, table.index, file_rows=table.file_rows),
        "Each part of an event must be finite and 0 or more",
        "Put 0 where a line had no loss.",
    )
    return parts.T
