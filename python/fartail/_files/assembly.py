"""From the columns of a reader to tables: in order, and one for each group."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fartail._files.cells import quoted, tidy
from fartail._files.columns import Coded, Columns
from fartail._files.layout import TableLayout, counted
from fartail._files.options import ReadOptions
from fartail._files.order import (
    AS_IS,
    Rows,
    Timeline,
    by_date,
    by_year,
    joined_dates,
    pick,
    stable_order,
)
from fartail._files.roles import DATE_WORDS, Selection, listed, words
from fartail._files.table import LossTable
from fartail._samples.codes import suspected_codes

UNGROUPED = ""
#: How a note begins that is a reason to doubt the values.
WARNING = "Warning: "
_NO_LABEL = "(blank)"


def assemble(
    columns: Columns,
    layout: TableLayout,
    selection: Selection,
    options: ReadOptions,
    notes: Sequence[str],
) -> dict[str, LossTable]:
    """The table of each group, or of `UNGROUPED`; `notes` is what is known so far."""
    names = _distinct_names(layout, selection.losses)
    values = _side_by_side(columns, selection.losses)
    timeline = _timeline(columns, layout, selection, options)
    rows = timeline.rows
    notes = [*notes, *layout.notes, *columns.notes, *timeline.notes]
    notes += [
        f"{quoted(layout.names[at])} looks like {layout.roles[at]}s, not losses"
        for at in selection.losses
        if layout.roles[at] in ("date", "year", "id", "flag")
    ]
    notes += [
        f"{WARNING}{code} in {quoted(layout.names[at])} looks like a code for a missing value; if "
        f'it is, pass missing="{code}" with nan_policy="omit"'
        for at in selection.losses
        for code in suspected_codes(columns.numbers[at])
    ]
    notes += _passed_over(layout, selection, options)
    if "*" in options.column:
        notes += [
            f"left out {quoted(name)}, which is empty in the first rows"
            for at, (name, role) in enumerate(zip(layout.names, layout.roles, strict=True))
            if role == "empty" and at not in selection.losses
        ]
    given = _side_by_side(columns, selection.given) if selection.given else None
    flags = None if selection.censored is None else columns.numbers[selection.censored]
    if options.nan_policy != "raise":
        gaps = {at: np.isnan(column) for at, column in columns.numbers.items()}
        notes += [
            f"{counted(int(gap.sum()), 'value')} missing in {quoted(layout.names[at])} "
            f"(first: row {columns.rows[int(gap.argmax())]})"
            for at, gap in gaps.items()
            if gap.any()
        ]
        # A flag cannot be NaN, so its loss is; and omitting must leave no gap in `given`.
        needed = selection.given if options.nan_policy == "omit" else ()
        for at in (*needed, selection.censored):
            if at is not None and gaps[at].any():
                values = np.where(gaps[at], np.nan, values.T).T
        if options.nan_policy == "omit":
            empty = np.asarray(np.isnan(values).reshape(len(values), -1).all(axis=1))
            rows = np.arange(len(values))[rows][~empty[rows]]
    groups: dict[str, Rows] = {UNGROUPED: rows}
    if columns.groups is not None:
        groups = _split(columns.groups, rows)
        spellings = Counter(label.casefold() for label in groups)
        if alike := [quoted(label) for label in groups if spellings[label.casefold()] > 1]:
            notes.append(f"groups that differ only in case are kept apart: {', '.join(alike[:6])}")
    numbers = columns.rows
    numbers = np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
    dated = (selection.date, *selection.rival_dates) if selection.rival_dates else ()
    return {
        label: LossTable(
            values=np.asfortranarray(pick(values, members)),
            columns=names,
            index=timeline.dates_of(members),
            censored=None if flags is None else flags[members] == 1,
            given=None if given is None else given[members],
            notes=tuple(notes),
            rows=pick(np.asarray(numbers), members),
            rival_dates=tuple(layout.names[at] for at in dated if at is not None),
        )
        for label, members in groups.items()
    }


def _passed_over(layout: TableLayout, selection: Selection, options: ReadOptions) -> list[str]:
    """Names the columns that were not taken for the losses or the dates, unless the user chose."""
    used = {*selection.numeric, *selection.textual, selection.censored}
    unused = [at for at in range(len(layout.names)) if at not in used]
    amounts = [
        at
        for at in unused
        if layout.roles[at] in ("id", "flag")
        or (layout.roles[at] == "text" and at in layout.doubtful)
    ]
    dates = [at for at in unused if layout.roles[at] in ("date", "year")]
    notes = []
    if amounts and (not options.column or "*" in options.column):
        names = listed([layout.names[at] for at in amounts])
        notes.append(f"passed over the numbers in {names}; if they are losses, use column=")
    if dates and selection.date is not None and not options.date:
        names = listed([layout.names[at] for at in dates])
        notes.append(f"passed over the dates in {names}; to go by one of them, use date=")
    return notes


def _side_by_side(columns: Columns, positions: Sequence[int]) -> NDArray[np.float64]:
    chosen = [columns.numbers[at] for at in positions]
    return chosen[0] if len(chosen) == 1 else np.array(chosen).T


def _distinct_names(layout: TableLayout, positions: Sequence[int]) -> tuple[str, ...]:
    uses = Counter(layout.names[at] for at in positions)
    return tuple(
        layout.names[at] + ((f" ({at + 1})") if (uses[layout.names[at]] > 1) else "")
        for at in positions
    )


def _timeline(
    columns: Columns, layout: TableLayout, selection: Selection, options: ReadOptions
) -> Timeline:
    if selection.date is None or columns.dates is None:
        unread = [
            f"found no dates in {quoted(name)}, so the rows keep the file's order"
            for name, role in zip(layout.names, layout.roles, strict=True)
            if role in ("text", "id") and not DATE_WORDS.isdisjoint(words(name))
        ]
        return Timeline(None, AS_IS, unread[:1])
    name = layout.names[selection.date]
    if layout.roles[selection.date] == "year" and isinstance(columns.dates, Coded):
        for used in range(len(columns.date_parts), 0, -1):
            if dates := joined_dates([columns.dates, *columns.date_parts[:used]]):
                name = ", ".join([name, *(layout.names[at] for at in selection.date_parts[:used])])
                return by_date(dates, columns.rows, name, options)
        return by_year(columns.dates, name, options)
    return by_date(columns.dates, columns.rows, name, options)


def _split(column: Coded, rows: Rows) -> dict[str, Rows]:
    """The members of each group, in the order of `rows`."""
    labels = [tidy(cell) or _NO_LABEL for cell in column.cells]
    ranks = {label: rank for rank, label in enumerate(sorted(set(labels), key=natural))}
    keys: NDArray[np.int64] = np.array([ranks[label] for label in labels])[column.codes][rows]
    if not len(keys):
        return {}
    members = np.arange(len(column.codes))[rows][stable_order(keys)]
    parts = np.split(members, np.cumsum(np.bincount(keys, minlength=len(ranks)))[:-1])
    return {label: part for label, part in zip(ranks, parts, strict=True) if len(part)}


def natural(label: str) -> tuple[str, str]:
    """A sort key that ignores case and puts "line 2" before "line 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold()), label
