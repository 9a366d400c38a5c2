"""From what the user passed to losses, their marks and a table of covariates."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Mask, Values
from fartail._regression.observations import Observations, effective
from fartail._samples.column import Column
from fartail._samples.records import Marks, read_marks, refuse_rows
from fartail._samples.table import Table, matched

FEWEST_LOSSES = 100
#: The shares of zero losses from which a fit warns, and from which it refuses.
_MANY_ZEROS, _MOSTLY_ZEROS = 0.25, 0.5


class Opened(NamedTuple):
    #: Those of the rows that are kept.
    losses: Observations
    #: Of all rows.
    covariates: Table
    is_kept: Mask
    #: The lowest and the highest reporting threshold, if there are any.
    reported: tuple[float, float] | None
    issues: list[PendingIssue]


def open_table(data: Any, given: Any, response: Hashable, options: Mapping[str, Any]) -> Opened:
    marks = Marks(*map(options.get, Marks._fields))
    if type(data).__name__ == "CensoredData":
        raise TypeError(
            "CensoredData does not keep the order of its losses, so they cannot be matched with "
            "their rows. Pass the losses, and their flags as censored=."
        )
    column, covariates, marks = _split(Table.of(data), given, response, marks)
    losses = column.numbers()[None]
    labels = Labels(times=column.index)
    marks = read_marks(marks, losses, 0, labels, "losses")
    refuse_rows(np.isinf(losses), losses, labels, "Losses must be finite", "Correct it.")
    is_kept = _kept(losses, marks, labels, options.get("nan_policy", "raise"))
    censored, weights, entries = (None if each is None else each[0, is_kept] for each in marks)
    values = losses[0, is_kept]
    weights = effective(np.ones(len(values)) if weights is None else weights)
    issues = _check_losses(values, weights)
    reported = None if entries is None else (float(entries.min()), float(entries.max()))
    # Every law is that of a loss above the lowest threshold, which is then no threshold at all.
    if entries is not None:
        is_higher = entries > entries.min()
        entries = np.where(is_higher, entries, -np.inf) if is_higher.any() else None
    observations = Observations(
        values,
        weights,
        censored == 1 if censored is not None and censored.any() else None,
        entries,
    )
    return Opened(observations, covariates, is_kept, reported, issues)


def _split(
    table: Table, given: Any, response: Hashable, marks: Marks
) -> tuple[Column, Table, Marks]:
    """The losses, the covariates in the same order, and the marks with their names looked up."""
    names = [each for each in marks if isinstance(each, str)]
    if given is None and response is None:
        raise TypeError(
            "ft.regress needs covariates. Pass the losses and given=frame, or a table and "
            'response="amount".'
        )
    if (chosen := _as_names(given, table)) is not None or given is None:
        rest = table.without([*names, *(chosen or ())])
        column = rest.amounts() if response is None else table[response]
        covariates = rest.without([response]) if chosen is None else table.select(chosen)
    else:
        rest = table.without(names) if names and table.has_names else table
        column = rest.amounts() if response is None else table[response]
        covariates = _beside(column, Table.of(given))
    found = [
        (table if each in table else covariates)[each] if isinstance(each, str) else each
        for each in marks
    ]
    if chosen is None and (own := [each for each in names if each not in table]):
        covariates = covariates.without(own)
    if not covariates.columns:
        raise ValueError("There are no covariates. Pass some, or use ft.fit.")
    return column, covariates, Marks(*found)


def _as_names(given: Any, table: Table) -> list[Hashable] | None:
    """`given` as names of columns, if that is what it holds."""
    if isinstance(given, str):
        return [given]
    is_short = isinstance(given, list | tuple) and len(given) != len(table)
    return list(given) if is_short and all(isinstance(each, str) for each in given) else None


def _beside(losses: Column, table: Table) -> Table:
    """Rows are matched by label if both have labels, and by position otherwise."""
    if len(table) != len(losses):
        raise ValueError(
            f"given= has {len(table):,} rows, but there are {len(losses):,} losses. Give one row "
            "of covariates for each loss."
        )
    index = table.index if losses.index is None else losses.index
    sources = [matched(each, losses.index, "given=").source for each in table.columns]
    return replace(table, sources=sources, given_names=table.names, index=index, is_frame=True)


def _kept(losses: Values, marks: Marks, labels: Labels, nan_policy: str) -> Mask:
    if nan_policy == "propagate":
        raise ValueError(
            'All rows share one fit, so nan_policy="propagate" would leave nothing. Use "omit".'
        )
    is_missing = np.isnan(losses)
    if marks.censored is not None:
        is_missing |= np.isnan(marks.censored)
    if nan_policy == "raise":
        remedy = 'Use nan_policy="omit" to leave such rows out.'
        rule = "No loss and no flag of censored= may be missing"
        refuse_rows(is_missing, np.full(losses.shape, np.nan), labels, rule, remedy)
    is_kept: Mask = ~is_missing[0] & (True if marks.weights is None else marks.weights[0] > 0)
    _require_enough(int(is_kept.sum()), "There are only {} losses")
    return is_kept


def _require_enough(count: int, finding: str) -> None:
    if count < FEWEST_LOSSES:
        raise ValueError(
            f"{finding.format(count)}, which is too few: a tail regression needs at least "
            f"{FEWEST_LOSSES}. Pass more losses, or use ft.fit without covariates."
        )


def _check_losses(values: Values, weights: Values) -> list[PendingIssue]:
    _require_enough(round(weights.sum()), "With these weights the losses are worth {} plain ones")
    zeros = np.average(values == 0, weights=weights)
    remedy = (
        "Fit the positive losses alone, and give their rate to ft.annual as per_year=, or multiply "
        "a premium by the probability of a claim."
    )
    if zeros > _MOSTLY_ZEROS:
        raise ValueError(
            f"{zeros:.0%} of the losses are zero, and this model is for the size of a claim, not "
            f"for whether there is one. {remedy}"
        )
    if values.min() == values.max():
        raise ValueError("The losses are constant, so there is no tail to fit. Check the column.")
    if zeros < _MANY_ZEROS:
        return []
    message = (
        f"{zeros:.0%} of the losses are zero, and every row gets that share of zeros. A row that "
        f"has far more or fewer is misjudged. {remedy}"
    )
    return [PendingIssue("many-zeros", None, message)]
