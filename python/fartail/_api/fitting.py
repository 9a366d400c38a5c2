"""From what the user passed to a fit."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fartail._base.doubts import Doubt
from fartail._base.labels import Labels
from fartail._base.numbers import Values, any_of, largest, where
from fartail._diagnostics import checks
from fartail._diagnostics.incomplete import of_records
from fartail._intervals.serial import in_time_order, widen
from fartail._models.cutoff import cut_off
from fartail._models.drift import Drift
from fartail._models.failures import infinite_values
from fartail._models.fit import Fit, fit_plan
from fartail._models.given import require_same_series
from fartail._models.incomplete import fit_records
from fartail._models.named import Hill
from fartail._models.options import Options
from fartail._models.regression import Regression
from fartail._published.method import Indirect, Method
from fartail._samples.alignment import as_losses, read_matrix
from fartail._samples.arrays import ArraySource
from fartail._samples.groups import (
    GroupSource,
    losses_within,
    padded_rows,
    read_groups,
    split_columns,
)
from fartail._samples.inputs import as_matrix
from fartail._samples.opening import open_source
from fartail._samples.prices import gap_doubts, level_doubts, long_gaps
from fartail._samples.records import Marks, Records, from_scipy, read_marks, refuse_rows
from fartail._samples.source import BeyondTheTailError, Source

#: The doubts that prices taken for losses or returns give rise to, and one that needs a position.
_SUSPECT = {"clustering", "no-positive-loss", "too-few-positives", "infinite-data"}


def fit_data(data: Any, marks: Marks, by: Any, axis: int, options: Options) -> tuple[Fit, Labels]:
    source, labels, losses, marks = open_data(data, marks, by, axis, options)
    if labels.columns:
        require_same_series(options.estimator, labels)
    if losses is None:
        fit = fit_source(source, options)
    else:
        fit = fit_marked(losses, marks, source.shape, options, source)
    if (fit.doubts or options.kind == "prices") and by is None and isinstance(source, ArraySource):
        fit.doubts = _with_the_data(list(fit.doubts), data, axis, options.kind)
    elif source.price_gaps:
        fit.doubts = [*gap_doubts(source.price_gaps, labels), *fit.doubts]
    return fit, labels


def _with_the_data(doubts: list[Doubt], data: Any, axis: int, kind: str) -> list[Doubt]:
    """Adds what only the data as the user gave them can show."""
    codes = {each.code for each in doubts}
    if type(data).__name__ == "CensoredData" or (kind != "prices" and codes.isdisjoint(_SUSPECT)):
        return doubts
    try:
        matrix, labels = as_matrix(data, axis)
    except TypeError:  # a frame that also holds its marks
        return doubts
    if "infinite-data" in codes:
        places = np.isinf(matrix).argmax(axis=1).reshape(labels.width or ())[()]
        doubts = [
            infinite_values(each.rows, places) if each.code == "infinite-data" else each
            for each in doubts
        ]
    if kind == "prices":
        return gap_doubts(long_gaps(matrix), labels) + doubts
    suspects = sorted(
        {at for each in doubts if each.code in _SUSPECT for at in labels.positions(each.rows)}
    )
    if (levels := level_doubts(matrix, suspects, labels)) and levels[0].rows.all():
        # Its remedy would leave the prices taken for losses.
        doubts = [each for each in doubts if each.code != "clustering"]
    return levels + doubts


def open_data(
    data: Any, marks: Marks, by: Any, axis: int, options: Options
) -> tuple[Source, Labels, Values | None, Marks]:
    """The source and its labels; and, if anything is said of each loss, those losses and marks."""
    if type(data).__name__ == "CensoredData":
        data, censored = from_scipy(data, marks.censored, options.kind)
        marks = marks._replace(censored=censored)
    has_marks = is_marked(data, marks)
    if not has_marks and by is None and options.maximum is None:
        return *open_source(data, axis, options.kind, options.threads), None, marks
    data, by, *given = split_columns(data, by, *marks)
    matrix, labels = read_matrix(data, axis)
    if by is not None and len(matrix) > 1:
        raise ValueError(
            "by= splits one series of losses. Pass one column, or name that of the labels."
        )
    if by is not None and options.kind == "prices" and has_marks:
        raise ValueError('With by=, weights= goes with losses or returns, not with kind="prices".')
    losses = (
        matrix
        if by is not None and options.kind == "prices"
        else as_losses(matrix, labels, options.kind)
    )
    marks = read_marks(Marks(*given), losses, axis, labels, options.kind)
    if options.maximum is not None and options.kind != "prices":
        rule = f"No loss may be above maximum={options.maximum:g}"
        refuse_rows(losses > options.maximum, losses, labels, rule, "Correct one or the other.")
    if marks.censored is not None:
        losses = np.where(np.isnan(marks.censored), np.nan, losses)
    shape = () if labels.width is None else (labels.width,)
    if by is None:
        return ArraySource(losses, shape, False, options.threads), labels, losses, marks
    groups, threads = read_groups(by, labels, losses.shape[1]), options.threads
    windows, names = groups.gather(losses[0], threads)
    if options.kind == "prices":
        groups.require_time_order(labels.times, threads)
        windows = losses_within(windows)
    source, labels = GroupSource(windows, threads), Labels(len(names), names, None, labels.library)
    if not has_marks and options.maximum is None:
        return source, labels, None, marks
    rows = (x if x is None else padded_rows(groups.gather(x[0], threads)[0]) for x in marks)
    return source, labels, padded_rows(windows), Marks(*rows)


def fit_marked(
    losses: Values,
    marks: Marks,
    shape: tuple[int, ...],
    options: Options,
    source: Source | None = None,
    check: bool = True,
) -> Fit:
    """Fits each row of `losses`. A `source` of the same losses tells padding from missing
    values."""
    source = source or ArraySource(losses, shape, False, options.threads)
    if options.maximum is not None and options.dependence != "serial":
        # A loss that reached the maximum would have been larger without it.
        flags = 0.0 if marks.censored is None else marks.censored
        marks = marks._replace(censored=np.maximum(flags, losses >= options.maximum))
    has_likelihood = options.maximum is not None and not isinstance(options.estimator, Drift)
    if is_plain(losses, marks) and not has_likelihood:
        fit = fit_source(source, options, check)
    else:
        has_missing = np.atleast_1d(source.counts().missing) > 0
        fit = fit_records(Records.of(losses, marks, options.threads), shape, options, has_missing)
        if check:
            fit.doubts = [*fit.doubts, *of_records(fit, options)]
    if (entries := marks.reported_above) is not None:
        seen = np.where(losses == losses, entries, np.nan)
        fit.reported = tuple(
            end.reduce(seen, axis=1).reshape(shape)[()] for end in (np.fmin, np.fmax)
        )
    return cut_off(fit, options.maximum)


def is_marked(data: Any, marks: Marks) -> bool:
    censored, weights, entries = marks
    return (
        not (censored is None and weights is None and entries is None)
        or type(data).__name__ == "CensoredData"
    )


def is_plain(losses: Values, marks: Marks) -> bool:
    """Whether the marks of each row are all alike, so that they say nothing."""
    is_present = losses == losses

    def varies(mark: Values | None) -> bool:
        if mark is None:
            return False
        seen = np.where(is_present, mark, np.nan)
        return any_of(np.fmin.reduce(seen, axis=1) < np.fmax.reduce(seen, axis=1))

    is_censored = marks.censored is not None and any_of(is_present & (marks.censored == 1))
    return not (is_censored or varies(marks.weights) or varies(marks.reported_above))


def fit_source(source: Source, options: Options, check: bool = True) -> Fit:
    fit = allow_for_dependence(
        fit_plan(source, options.estimator, options.plan, options.nan_policy), options
    )
    if check and (doubts := checks.of_fit(fit, options)):
        fit.doubts = [*fit.doubts, *doubts]
    return fit


def fit_rows(losses: Values, shape: tuple[int, ...], options: Options, check: bool = False) -> Fit:
    """Fits each row of a matrix of losses."""
    return fit_source(ArraySource(losses, shape, False, options.threads), options, check)


def allow_for_dependence(fit: Fit, options: Options) -> Fit:
    return widen(fit) if options.dependence == "serial" else fit


def for_method(options: Options, method: Method, is_complete: bool = True) -> Options:
    """The papers' methods and their interval rest on a Pareto-type fit, which the default is
    not."""
    if isinstance(method, Indirect) and options.interval != "asymptotic":
        return options
    if options.maximum is not None:
        raise ValueError(
            "The papers' methods and their interval assume a tail with no end. With maximum=, use "
            'method="indirect" and interval="auto".'
        )
    return pareto_type(options, is_complete)


def pareto_type(options: Options, is_complete: bool = True) -> Options:
    if not isinstance(options.estimator, Drift):
        return options
    return options._replace(estimator=Regression() if is_complete else Hill())


def fitted_again(fit: Fit, options: Options) -> Fit:
    """The same data with another estimator. If too little is kept for its own k, at that of
    `fit`."""
    if not fit.is_complete:
        again = fit_records(fit.kept_records(), fit.source.shape, options, np.zeros(1, bool))
        return cut_off(replace(again, reported=fit.reported), options.maximum)
    again = fit_source(fit.source, options, check=False)
    if any(doubt.code == "shallow" for doubt in again.doubts):
        k = np.minimum(fit.model.k, fit.source.counts().positives - 1)
        k = where(again.model.k > 0, again.model.k, k)
        again = allow_for_dependence(fit.refit(k, options.estimator), options)
    again.doubts = [*again.doubts, *checks.of_fit(again, options)]
    return cut_off(replace(again, reported=fit.reported), options.maximum)


def detached(fit: Fit, options: Options, keep_sample: bool) -> Fit:
    """A fit that later changes to the user's data do not reach."""
    tails = fit.tails
    if keep_sample:
        return replace(fit, source=fit.source.detached(True, tails))
    if fit.is_complete and isinstance(options.estimator, Drift) and options.k == "auto":
        # The papers' methods may read deeper than the default does.
        counts, plan = fit.source.counts(), pareto_type(options).plan
        with suppress(BeyondTheTailError):
            tails = fit.source.tails(
                plan.depth(int(largest(counts.n)), int(largest(counts.positives)))
            )
    if fit.is_complete:
        with suppress(BeyondTheTailError):
            tails = in_time_order(fit.source, tails, tails.counts()[-2] - 1)
    return replace(fit, source=fit.source.detached(False, tails), survival=None, records=None)
