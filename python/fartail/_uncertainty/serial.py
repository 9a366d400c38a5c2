"""`dependence="serial"`: wider intervals for a time series whose extremes cluster."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, broadcast_like, largest, where
from fartail._models.fit import Fit
from fartail._samples.source import BeyondTheTailError, Source

#: What the kernel `order` gives for values that are sorted within runs, and wholly.
_IN_RUNS, _WHOLLY = 1, 2


def widen(fit: Fit) -> Fit:
    """The same fit, with every variance multiplied by what the clusters add, and never by less
    than 1."""
    source, k = fit.source, fit.model.k
    tails = in_time_order(source, fit.tails, k)
    inflation = at_each_k(_core.diagnostics.variance_inflation, source, tails, k)
    issues = list(fit.issues)
    if any_of(is_sorted := sorted_by_size(source, tails, k)):
        message = (
            'The losses are sorted by size, so dependence="serial" cannot see their clusters, and '
            "the interval is that for independent losses. Put them in time order."
        )
        issues.append(PendingIssue("sorted", is_sorted, message))
    inflation = where(is_sorted, 1.0, np.fmax(inflation, 1.0))
    return replace(fit, model=fit.model.changed(inflation=inflation), issues=issues)


def at_each_k(
    kernel: Callable[[_core.Tails, Values, int], Values],
    source: Source,
    tails: _core.Tails,
    k: Values,
) -> Values:
    return source.ask(lambda matrix: kernel(tails, matrix, source.threads), k)


def sorted_by_size(source: Source, tails: _core.Tails, k: Values) -> Mask:
    """Whether the rows are sorted by size, wholly or within groups such as years."""
    order = at_each_k(_core.diagnostics.order, source, tails, k)
    if not any_of(order == _IN_RUNS):
        return order >= _WHOLLY
    # So far down, the clusters of a time series run into each other, and then neighbours rise
    # as well as fall.
    n, *_, timed = source.per_row(tails.counts())
    deep = np.floor(np.minimum(10 * np.sqrt(n), n / 2))
    if any_of(is_undecided := (order == _IN_RUNS) & (np.minimum(k, timed) < deep)):
        # One answer serves all the k of a row.
        asked = is_undecided.reshape(-1, *source.shape).any(axis=0)
        order = where(is_undecided, _deeper_order(source, where(asked, deep, np.nan)), order)
    return order >= _IN_RUNS


def _deeper_order(source: Source, k: Values) -> Values:
    """The order of the top k, read from the rows that have a k; NaN if so much is not kept."""
    with suppress(BeyondTheTailError):
        table = _core.diagnostics.order_in_samples(source.samples(), k.ravel(), source.threads)
        return source.per_row(table)[0]
    with suppress(BeyondTheTailError):
        return at_each_k(_core.diagnostics.order, source, source.tails(k + 1), k)
    return broadcast_like(np.nan, k)


def lacks_time_order(tails: _core.Tails) -> bool:
    """Whether some row has top values above its last, but not the times at which they came."""
    *_, depth, timed = tails.counts()
    return any_of(timed < tails.count_above(tails.at(depth[None] - 1)))


def in_time_order(source: Source, tails: _core.Tails, k: Values) -> _core.Tails:
    """`tails`, which reach x[k], or the same again with the times of their values."""
    if not lacks_time_order(tails):
        return tails
    try:
        samples = source.samples()
    except BeyondTheTailError:
        raise BeyondTheTailError(
            "Serial dependence shows only in the time order of the losses, which this source does "
            "not keep. Pass the series itself, as an array."
        ) from None
    return _core.Tails.select(samples, int(largest(k)) + 1, source.threads)
