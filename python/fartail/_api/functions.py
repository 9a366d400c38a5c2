"""`ft.fit`, `ft.estimate` and `ft.empirical`."""

from typing import Any

import numpy as np

from fartail._api.answers import fit_source
from fartail._api.options import (
    Dependence,
    Errors,
    Interval,
    Kind,
    KLike,
    NanPolicy,
    Seed,
    TailIndexLike,
    parse_options,
)
from fartail._api.packing import pack_estimate, pack_tail_index, report
from fartail._api.results import Estimate
from fartail._api.tail import Tail, pack_tail
from fartail._base.doubts import Doubt
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, any_of, where
from fartail._measures.measure import Measure, check_measure
from fartail._models.failures import infinite_values, missing_values
from fartail._models.fit import Fit
from fartail._models.given import require_same_series
from fartail._models.options import Options
from fartail._published.method import Method, parse_method
from fartail._samples.opening import open_source
from fartail._samples.source import Source


@np.errstate(all="ignore")
def estimate(
    data: Any,
    measure: Measure,
    level: LevelLike,
    *,
    k: KLike = "auto",
    threshold: float | None = None,
    tail_index: TailIndexLike = "auto",
    method: str | Method = "indirect",
    interval: Interval = "auto",
    confidence_level: float = 0.95,
    kind: Kind = "losses",
    dependence: Dependence = "none",
    censored: Any = None,
    axis: int = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    threads: int | None = None,
    rng: Seed = None,
) -> Estimate:
    """A risk measure at a high level, also beyond the largest loss seen, with an interval.

    The top k losses give a tail index γ. The measure at level 1 − k/n is then extrapolated, by
    (k/(n(1 − level)))^γ for the Pareto-type estimators (Weissman 1978, JASA 73, 812–815). Below
    1 − k/n the sample itself answers. `data` is read in place: no other thread may write to it
    during the call.

    Parameters
    ----------
    data : a list, array, pandas or polars series or frame, Dask collection or `TailSummary`.
    measure : such as `ft.VaR()` or `ft.ES()`.
    level : a probability per observation such as 0.999, a list of them, or a `ft.ReturnPeriod`.
    k : the number of top losses: "auto", "stable" (the stable-region rule) or an integer.
    threshold : instead of `k`, fit the losses above this one.
    tail_index : "auto", "hill", "peng", "mvrb", "moment", "gpd", an object such as
        `ft.Peng(tau=0.5)` or `ft.Known(gamma=0.3)`, or the `tail_index` of another result.
    method : "indirect" (a factor times the quantile), "direct" (from the sample's own value at
        1 − k/n), or an object such as `ft.Trimmed()`.
    interval : "auto" (the one that covers), "asymptotic" (as published) or "bootstrap".
    confidence_level : of the interval.
    kind : "losses", "returns" (loss = −x) or "prices" (loss = −log return).
    dependence : "none", or "serial" for a time series whose extremes cluster.
    censored : flags that are true where a loss is only known to be at least its value.
    axis : the axis of a 2-D input along which each series runs.
    nan_policy : "raise", "omit" or "propagate".
    errors : "raise", or "nan" to get NaN and a warning for a series that cannot be fitted.
    threads : by default all cores, within RAYON_NUM_THREADS, else OMP_NUM_THREADS.
    rng : a seed or a Generator for the bootstrap.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 5000)
    >>> var = ft.estimate(losses, ft.VaR(), 0.9999)
    >>> var.low < 22.2 < var.high  # the true value
    True
    """
    measure, method, levels = check_measure(measure), parse_method(method), parse_levels(level)
    options = parse_options(
        k=k,
        threshold=threshold,
        tail_index=tail_index,
        interval=interval,
        confidence_level=confidence_level,
        kind=kind,
        dependence=dependence,
        nan_policy=nan_policy,
        errors=errors,
        threads=threads,
        rng=rng,
    )
    fitted, labels = _fit_data(data, censored, axis, options)
    earlier = report(fitted.doubts, errors, labels)
    index = pack_tail_index(fitted, options, labels)
    return pack_estimate(fitted, index, measure, method, levels, options, labels, earlier)


@np.errstate(all="ignore")
def fit(
    data: Any,
    *,
    k: KLike = "auto",
    threshold: float | None = None,
    tail_index: TailIndexLike = "auto",
    interval: Interval = "auto",
    confidence_level: float = 0.95,
    kind: Kind = "losses",
    dependence: Dependence = "none",
    censored: Any = None,
    axis: int = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    threads: int | None = None,
    rng: Seed = None,
    keep_sample: bool = True,
) -> Tail:
    """Selects and fits the tail once, for many questions. The options are those of `estimate`.

    The result keeps a private copy of the data. With `keep_sample=False` it keeps the tail
    alone, and a question that needs more raises.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000))
    >>> tail.estimate(ft.ES(), 0.999).value > tail.estimate(ft.VaR(), 0.999).value
    True
    """
    options = parse_options(
        k=k,
        threshold=threshold,
        tail_index=tail_index,
        interval=interval,
        confidence_level=confidence_level,
        kind=kind,
        dependence=dependence,
        nan_policy=nan_policy,
        errors=errors,
        threads=threads,
        rng=rng,
    )
    fitted, labels = _fit_data(data, censored, axis, options)
    return pack_tail(fitted, options, labels, keep_sample)


@np.errstate(all="ignore")
def empirical(
    data: Any,
    measure: Measure,
    level: LevelLike,
    *,
    kind: Kind = "losses",
    axis: int = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    threads: int | None = None,
) -> Any:
    """The measure of the sample's own distribution, with no model and no extrapolation.

    With x sorted descending, VaR is x[⌊n(1 − level)⌋] and ES integrates that quantile. The
    result is a float, or an array with the levels first and the series last; for a pandas frame
    it is a pandas series or frame. The options are those of `estimate`.

    >>> import fartail as ft
    >>> ft.empirical([1, 2, 3, 4, 10], ft.ES(), 0.6)
    7.0
    """
    measure, levels = check_measure(measure), parse_levels(level)
    options = parse_options(kind=kind, nan_policy=nan_policy, errors=errors, threads=threads)
    source, labels = open_source(data, axis, kind, options.threads)
    is_unusable, doubts = unusable_rows(source, nan_policy)
    report(doubts + ([] if measure.is_two_sided else levels.doubts(below=0.11)), errors, labels)
    probability = where(is_unusable, np.nan, levels.before(len(source.shape)))
    value = measure._finished(measure.sample_value(source, probability), probability)
    if any_of(is_undefined := ~np.isfinite(value) & ~is_unusable):
        message = (
            f"{measure} is undefined or overflows on this sample: the losses beyond the level may "
            "all be equal. Use a lower level."
        )
        report([Doubt("undefined", is_undefined, message)], errors, labels)
    return _labelled(value, levels.level, labels)


def unusable_rows(source: Source, nan_policy: str) -> tuple[Any, list[Doubt]]:
    """The rows that are empty or hold values that cannot be used, and what to say of them."""
    counts, doubts = source.counts(), []
    has_missing = (counts.missing > 0) & (nan_policy != "omit")
    if any_of(has_missing):
        doubts += missing_values(has_missing, nan_policy)
    if any_of(has_infinite := counts.infinite > 0):
        doubts.append(infinite_values(has_infinite))
    if any_of(is_empty := (counts.n == 0) & ~has_missing & ~has_infinite):
        message = "The data has no losses once missing values are left out. Pass a larger sample."
        doubts.append(Doubt("empty", is_empty, message, is_failure=True))
    return has_missing | has_infinite | is_empty, doubts


def _labelled(value: Values, level: Values, labels: Labels) -> Any:
    if labels.library == "pandas" and labels.width is not None:
        import pandas as pd

        if level.ndim:
            return pd.DataFrame(value, pd.Index(level, name="level"), labels.columns)
        return pd.Series(value, labels.columns)
    return value if value.ndim else float(value)


def _fit_data(data: Any, censored: Any, axis: int, options: Options) -> tuple[Fit, Labels]:
    if censored is not None or type(data).__name__ == "CensoredData":
        from fartail._api.censoring import fit_censored

        return fit_censored(data, censored, axis, options)
    source, labels = open_source(data, axis, options.kind, options.threads)
    if labels.columns:
        require_same_series(options.estimator, labels)
    return fit_source(source, options), labels
