"""`ft.extremal_index`: how strongly large losses cluster in time."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from fartail import _core
from fartail._api.functions import unusable_rows
from fartail._api.keywords import (
    ConfidenceOption,
    SeriesOptions,
    ThresholdOptions,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._base.answers import Answer
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.numbers import Values, any_of, as_values, broadcast_like, where
from fartail._base.results import Count, Number, as_counts, as_text
from fartail._models.fit import stable_window
from fartail._models.options import Options
from fartail._samples.opening import open_source
from fartail._samples.source import Source
from fartail._uncertainty.serial import at_each_k, in_time_order, sorted_by_size

#: With fewer exceedances, the gaps between them say nothing.
_FEWEST = 5


class ExtremalIndex(Answer):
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
    _propagates_nan: bool = False

    def _title(self) -> str:
        return f"Extremal index: intervals estimator, {100 * self.confidence_level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        series = {"column": as_text(self.columns)} if self.columns else {}
        fields = ("value", "low", "high", "threshold", "k", "n")
        return {**series, **{name: getattr(self, name) for name in fields}}

    def _notes(self) -> Sequence[str]:
        return ["Large losses come in clusters whose mean size is 1 / the extremal index."]


class _Options(SeriesOptions, ThresholdOptions, ConfidenceOption, total=False):
    pass


@takes_options
def extremal_index(data: Any, **options: Unpack[_Options]) -> ExtremalIndex:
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
    if stable_window(options["k"]):
        raise ValueError('The stable-region rule is for γ. Use k="auto" or a whole number.')
    settings = parse_options(options)
    source, labels = open_source(data, options["axis"], options["kind"], settings.threads)
    is_unusable, issues = unusable_rows(source, options["nan_policy"])
    issues += source.price_issues
    n = source.counts().n
    rank = _rank(source, n, settings)
    rank = where(~is_unusable & (rank >= 0) & (rank < n), rank, np.nan)
    tails = in_time_order(source, source.tails(rank + 1), rank)
    boundary = source.ask(tails.at, rank)
    count = source.ask(tails.count_above, boundary)

    if any_of(is_short := ~is_unusable & (count < _FEWEST)):
        message = (
            f"The extremal index needs {_FEWEST} or more of these <0:,.0f> losses "
            "above the threshold, and one at or below it. Use another k or threshold, or a longer "
            "series."
        )
        issues.append(
            PendingIssue("k-out-of-range", is_short, message, is_failure=True, numbers=(n,))
        )
    if any_of(is_sorted := sorted_by_size(source, tails, rank) & ~is_short):
        message = "The losses are sorted by size, which hides clusters. Put them in time order."
        issues.append(PendingIssue("sorted", is_sorted, message, is_failure=True))
    count = where(is_unusable | is_short | is_sorted, np.nan, count)
    value = at_each_k(_core.diagnostics.extremal_index, source, tails, count)
    spread = np.exp(settings.z * np.sqrt((2 / value - 1) / (count - 1)))
    return ExtremalIndex(
        value=value,
        low=value / spread,
        high=np.minimum(value * spread, 1),
        confidence_level=settings.confidence_level,
        k=as_counts(count),
        n=as_counts(n),
        threshold=where(
            count > 0, boundary if options["threshold"] is None else settings.threshold, np.nan
        ),
        columns=labels.columns,
        _propagates_nan=settings.nan_policy == "propagate",
        warnings=raise_or_warn(issues, options["errors"], labels, settings.on_warning),
    )


def _rank(source: Source, n: Values, options: Options) -> Values:
    """The rank of the largest loss that is not an exceedance."""
    if options.threshold is not None:
        return source.count_above(broadcast_like(options.threshold, n))
    if isinstance(options.k, int):
        return broadcast_like(min(options.k, 2**62), n)
    return as_values(np.floor(np.minimum(3 * np.sqrt(n), n / 2)))
