"""From what the user passed to a sample, and to its fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fartail._api.fitting import fit_sample
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._models.failures import infinite_values
from fartail._models.fit import Fit
from fartail._models.options import Options
from fartail._models.self_check import Foreseen
from fartail._samples.alignment import as_losses, read_matrix
from fartail._samples.arrays import ArraySource
from fartail._samples.columns import read_groups, split_columns, unused_columns
from fartail._samples.inputs import as_matrix
from fartail._samples.opening import open_source
from fartail._samples.prices import gap_issues, level_issues, long_gaps
from fartail._samples.records import Marks, from_scipy, read_marks, refuse_rows
from fartail._samples.sample import Sample

#: The issues that prices taken for losses or returns give rise to, and one that needs a position.
_SUSPECT = {"clustering", "no-positive-loss", "too-few-positives", "infinite-data"}


def fit_data(
    data: Any, given: Mapping[str, Any], options: Options, foreseen: Foreseen | None = None
) -> tuple[Fit, Labels]:
    """`given` holds the keywords that describe the data."""
    sample, labels = _open(data, given, options)
    options.estimator._require_series(labels)
    fit = fit_sample(sample, options, foreseen=foreseen)
    is_array = given["by"] is None and isinstance(sample.source, ArraySource)
    if is_array and fit.issues:
        losses = split_columns(data, *_per_loss(given))[0]
        fit.issues = _with_the_data(list(fit.issues), losses, given["axis"], options.kind)
    if of_input := _input_issues(data, given, options, sample):
        fit.issues = [*of_input, *fit.issues]
    return fit, labels


def _per_loss(given: Mapping[str, Any]) -> list[Any]:
    """The options that may name a column."""
    return [given.get(name) for name in ("by", *Marks._fields)]


def _input_issues(
    data: Any, given: Mapping[str, Any], options: Options, sample: Sample
) -> list[PendingIssue]:
    unused = unused_columns(data, *_per_loss(given), are_prices=options.kind == "prices")
    return [*unused, *sample.source.price_issues]


def _with_the_data(
    issues: list[PendingIssue], data: Any, axis: int, kind: str
) -> list[PendingIssue]:
    """Adds what only the data as the user gave them can show."""
    codes = {each.code for each in issues}
    if type(data).__name__ == "CensoredData" or kind == "prices" or codes.isdisjoint(_SUSPECT):
        return issues
    try:
        matrix, labels = as_matrix(data, axis)
    except TypeError:  # a summary
        return issues
    if "infinite-data" in codes:
        places = np.isinf(matrix).argmax(axis=1).reshape(labels.width or ())[()]
        issues = [
            infinite_values(each.rows, places) if each.code == "infinite-data" else each
            for each in issues
        ]
    suspects = sorted(
        {at for each in issues if each.code in _SUSPECT for at in labels.positions(each.rows)}
    )
    if (levels := level_issues(matrix, suspects, labels)) and levels[0].rows.all():
        # Its remedy would leave the prices taken for losses.
        issues = [each for each in issues if each.code != "clustering"]
    return levels + issues


def open_sample(data: Any, given: Mapping[str, Any], options: Options) -> tuple[Sample, Labels]:
    """The losses of the user's data, with whatever is said of each."""
    sample, labels = _open(data, given, options)
    raise_or_warn(_input_issues(data, given, options, sample), "raise", labels, options.on_warning)
    return sample, labels


def _open(data: Any, given: Mapping[str, Any], options: Options) -> tuple[Sample, Labels]:
    marks = Marks(given.get("censored"), given.get("weights"), given.get("reported_above"))
    by, axis = given["by"], given["axis"]
    if type(data).__name__ == "CensoredData":
        data, censored = from_scipy(data, marks.censored, options.kind)
        marks = marks._replace(censored=censored)
    if marks.are_absent and by is None and options.maximum is None:
        source, labels = open_source(data, axis, options.kind, options.threads)
        return Sample(source), labels
    are_prices = options.kind == "prices"
    data, by, *columns = split_columns(data, by, *marks, are_prices=are_prices)
    matrix, labels = read_matrix(data, axis)
    if by is not None:
        return _in_groups(matrix, Marks(*columns), by, axis, labels, options)
    losses = as_losses(matrix, labels, options.kind)
    losses, marks = _marked(losses, Marks(*columns), axis, labels, options)
    shape = () if labels.width is None else (labels.width,)
    sample = Sample.of_rows(losses, shape, options.threads, marks)
    if are_prices:
        sample.source.price_issues = gap_issues(long_gaps(matrix), labels)
    return sample, labels


def _marked(
    losses: Values, given: Marks, axis: int, labels: Labels, options: Options
) -> tuple[Values, Marks]:
    marks = read_marks(given, losses, axis, labels, options.kind)
    if options.maximum is not None and options.kind != "prices":
        rule = f"No loss may be above maximum={options.maximum:g}"
        refuse_rows(losses > options.maximum, losses, labels, rule, "Correct one or the other.")
    if marks.censored is not None:
        losses = np.where(np.isnan(marks.censored), np.nan, losses)
    return losses, marks


def _in_groups(
    matrix: Values, given: Marks, by: Any, axis: int, labels: Labels, options: Options
) -> tuple[Sample, Labels]:
    are_prices = options.kind == "prices"
    if len(matrix) > 1:
        raise ValueError(
            "by= splits one series of losses. Pass one column, or name that of the labels."
        )
    if are_prices and not given.are_absent:
        raise ValueError('With by=, weights= goes with losses or returns, not with kind="prices".')
    values = matrix if are_prices else as_losses(matrix, labels, options.kind)
    values, marks = _marked(values, given, axis, labels, options)
    groups = read_groups(by, labels, values.shape[1])
    gaps = groups.checked_prices(values[0], labels, options.threads) if are_prices else []
    needs_rows = not marks.are_absent or options.maximum is not None
    sample, names = groups.sample(
        values[0], marks if needs_rows else None, are_prices, options.threads
    )
    sample.source.price_issues = gaps
    return sample, Labels(len(names), names, None, labels.library)


def is_complete(data: Any, given: Mapping[str, Any]) -> bool:
    """Whether nothing is said of any loss."""
    is_marked = any(given[name] is not None for name in Marks._fields)
    return not is_marked and type(data).__name__ != "CensoredData"
