"""`ft.extremal_index`: how strongly large losses cluster in time."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from fartail import _core
from fartail._api.functions import unusable_rows
from fartail._api.options import Errors, Kind, NanPolicy, parse_options
from fartail._base.doubts import Doubt, raise_or_warn
from fartail._base.numbers import Values, any_of, as_values, where
from fartail._base.results import Count, Number, Result, as_counts, as_text
from fartail._intervals.serial import at_each_k, in_time_order, sorted_by_size
from fartail._models.fit import stable_window
from fartail._models.options import Options
from fartail._samples.opening import open_source
from fartail._samples.source import Source

#: With fewer exceedances, the gaps between them say nothing.
_FEWEST = 5


class ExtremalIndex(Result):
    """What `ft.extremal_index` gives, from the `k` of `n` losses above `threshold`.

    >>> import numpy as np, fartail as ft
    >>> index = ft.extremal_index(np.random.default_rng(0).standard_t(3, 5000))
    >>> index.k, index.high
    (212, 1.0)
    """

    value: Number
    low: Number
    high: Number
    confidence_level: float
    k: Count
    n: Count
    threshold: Number
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]

    def _title(self) -> str:
        return f"Extremal index: intervals estimator, {100 * self.confidence_level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        series = {"column": as_text(self.columns)} if self.columns else {}
        fields = ("value", "low", "high", "threshold", "k", "n")
        return {**series, **{name: getattr(self, name) for name in fields}}

    def _notes(self) -> Sequence[str]:
        return ["Large losses come in clusters whose mean size is 1 / the extremal index."]


@np.errstate(all="ignore")
def extremal_index(
    data: Any,
    *,
    k: int | Literal["auto"] = "auto",
    threshold: float | None = None,
    confidence_level: float = 0.95,
    kind: Kind = "losses",
    axis: int = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    threads: int | None = None,
) -> ExtremalIndex:
    """The extremal index θ of a stationary series: 1 / the mean size of a cluster of large losses.

    It lies in (0, 1], and is 1 for independent losses. With T the m gaps in time between the top k
    losses, the intervals estimator of Ferro and Segers (2003, JRSS B 65, 545–556) is
    min(1, 2·(Σ(T − 1))² / (m·Σ(T − 1)(T − 2))). The interval takes (2/θ − 1)/m as the variance of
    its logarithm, as for independent gaps. `k="auto"` is 3√n, and at most n/2. The tail need not
    be heavy. The other options are those of `estimate`.

    >>> import numpy as np, fartail as ft
    >>> in_pairs = np.random.default_rng(0).standard_t(3, 5000).repeat(2)
    >>> index = ft.extremal_index(in_pairs)
    >>> index.low < 0.5 < index.high < 1
    True
    """
    if stable_window(k):
        raise ValueError('The stable-region rule is for γ. Use k="auto" or a whole number.')
    options = parse_options(
        k=k,
        threshold=threshold,
        confidence_level=confidence_level,
        kind=kind,
        nan_policy=nan_policy,
        errors=errors,
        threads=threads,
    )
    source, labels = open_source(data, axis, kind, options.threads)
    is_unusable, doubts = unusable_rows(source, nan_policy)
    n = source.counts().n
    rank = _rank(source, n, options)
    rank = where(~is_unusable & (rank >= 0) & (rank < n), rank, np.nan)
    tails = in_time_order(source, source.tails(rank + 1), rank)
    edge = source.ask(tails.at, rank)
    count = source.ask(tails.count_above, edge)

    if any_of(is_short := ~is_unusable & (count < _FEWEST)):
        message = (
            f"The extremal index needs {_FEWEST} or more of these <0:,.0f> losses "
            "above the threshold, and one at or below it. Use another k or threshold, or a longer "
            "series."
        )
        doubts.append(Doubt("k-out-of-range", is_short, message, is_failure=True, numbers=(n,)))
    if any_of(is_sorted := sorted_by_size(source, tails, rank) & ~is_short):
        message = "The losses are sorted by size, which hides clusters. Put them in time order."
        doubts.append(Doubt("sorted", is_sorted, message, is_failure=True))
    count = where(is_unusable | is_short | is_sorted, np.nan, count)
    value = at_each_k(_core.diagnostics.extremal_index, source, tails, count)
    spread = np.exp(options.z * np.sqrt((2 / value - 1) / (count - 1)))
    return ExtremalIndex(
        value=value,
        low=value / spread,
        high=np.minimum(value * spread, 1),
        confidence_level=options.confidence_level,
        k=as_counts(count),
        n=as_counts(n),
        threshold=where(count > 0, edge if threshold is None else options.threshold, np.nan),
        columns=labels.columns,
        warnings=raise_or_warn(doubts, errors, labels),
    )


def _rank(source: Source, n: Values, options: Options) -> Values:
    """The rank of the largest loss that is not an exceedance."""
    if options.threshold is not None:
        return source.count_above(0 * n + options.threshold)
    if isinstance(options.k, int):
        return 0 * n + min(options.k, 2**62)
    return as_values(np.floor(np.minimum(3 * np.sqrt(n), n / 2)))
