"""`ft.fit`, `ft.estimate` and `ft.empirical`."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack, overload

import numpy as np

from fartail._api.fitting import detached, for_method, foresee
from fartail._api.keywords import (
    EstimateOptions,
    FitOptions,
    SampleOptions,
    defaults_of,
    takes_options,
)
from fartail._api.opening import fit_data, is_complete, open_sample
from fartail._api.options import parse_options
from fartail._api.packing import pack_estimate
from fartail._api.results import Estimate, Estimates
from fartail._api.short import short_value
from fartail._api.tail import Tail, pack_tail
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, any_of, where
from fartail._laws.fitted import empirical_law
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.distortion.finite import Finite
from fartail._measures.measure import Measure, check_measure, check_measures
from fartail._models.failures import infinite_values, missing_values
from fartail._models.sizes import require_answers
from fartail._published.method import Indirect, parse_method
from fartail._samples.bands import by_band
from fartail._samples.sample import Sample
from fartail._samples.source import Source

_USUAL = defaults_of(SampleOptions).items()


@overload
def estimate(
    data: Any, measure: Measure, level: LevelLike, **options: Unpack[EstimateOptions]
) -> Estimate: ...
@overload
def estimate(
    data: Any, measure: Sequence[Measure], level: LevelLike, **options: Unpack[EstimateOptions]
) -> Estimates: ...
@takes_options
def estimate(
    data: Any,
    measure: Measure | Sequence[Measure],
    level: LevelLike,
    **options: Unpack[EstimateOptions],
) -> Estimate | Estimates:
    """A risk measure at a high level, also beyond the largest loss seen, with an interval.

    A tail is fitted to the top k losses, and the answer is the measure of the law that has this
    tail and the sample below it. By default the tail is generalised Pareto with a shape that
    drifts; a Pareto one grows as (k/(n(1 − level)))^γ (Weissman 1978, JASA 73, 812–815).
    `data` is read in place: no other thread may write to it
    during the call.

    Parameters
    ----------
    data : a list, array, pandas or polars series or frame, Dask collection or `TailSummary`.
    measure : such as `ft.VaR()` or `ft.ES()`. A list of them gives `Estimates`, from one fit.
    level : a probability per observation such as 0.999, a list of them, or a `ft.ReturnPeriod`.
    k : the number of top losses: "auto", "stable" (the stable-region rule) or an integer.
    threshold : instead of `k`, fit the losses above this one.
    tail_index : "auto", "regression", "hill", "peng", "mvrb", "moment", "gpd", an object such as
        `ft.Peng(tau=0.5)` or `ft.Known(gamma=0.3)`, or the `tail_index` of another result.
    method : "indirect" (from the fitted tail), "direct" (from the sample's own value at 1 − k/n),
        or an object such as `ft.Trimmed()`. With the last two, and with `interval="asymptotic"`,
        `tail_index="auto"` is the regression.
    interval : "auto" (the one that covers), "asymptotic" (as published) or "bootstrap".
    confidence_level : of the interval.
    kind : "losses", "returns" (loss = −x) or "prices" (loss = −log return).
    dependence : "none", or "serial" for a time series whose extremes cluster.
    censored : flags that are true where a loss is only known to be at least its value.
    weights : one for each loss; only their ratios matter.
    reported_above : a number, or one for each loss: it would be missing had it been smaller.
    maximum : the largest loss possible, where the law is cut off.
    by : a label for each loss, which gives one series for each label, in sorted order. With a
        frame, this and the three marks above may name its columns.
    on_warning : "warn", "log", "ignore" or "raise". Results list their warnings in any case.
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
    measures = check_measures(measure)
    method = parse_method(options["method"])
    levels = parse_levels(level)
    settings = parse_options(options)

    settings = for_method(settings, method, is_complete(data, options))
    foreseen = foresee(measures[0], levels.tail_probability)
    fitted, labels = fit_data(data, options, settings, foreseen)
    earlier = raise_or_warn(fitted.issues, options["errors"], labels, options["on_warning"])
    found = [
        pack_estimate(fitted, None, each, method, levels, settings, labels, earlier)
        for each in measures
    ]
    return Estimates(found) if isinstance(measure, list | tuple) else found[0]


@takes_options
def fit(data: Any, *, keep_sample: bool = True, **options: Unpack[FitOptions]) -> Tail:
    """Selects and fits the tail once, for many questions. The options are those of `estimate`.

    The result keeps a private copy of the data. With `keep_sample=False` it keeps the tail
    alone, and a question that needs more raises.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000))
    >>> tail.estimate(ft.ES(), 0.999).value > tail.estimate(ft.VaR(), 0.999).value
    True
    """
    settings = parse_options(options)

    settings = for_method(settings, Indirect(), is_complete(data, options))
    fitted, labels = fit_data(data, options, settings)
    return pack_tail(detached(fitted, settings, keep_sample), settings, labels)


@takes_options
def empirical(
    data: Any, measure: Measure, level: LevelLike, **options: Unpack[SampleOptions]
) -> Any:
    """The measure of the sample's own distribution, with no model and no extrapolation.

    With x sorted descending, VaR is x[⌊n(1 − level)⌋] and ES integrates that quantile. The
    result is a float, or an array with the levels first and the series last; for a pandas frame
    it is a pandas series or frame. The options are those of `estimate`.

    >>> import fartail as ft
    >>> ft.empirical([1, 2, 3, 4, 10], ft.ES(), 0.6)
    7.0
    """
    if all(options.get(name) is usual for name, usual in _USUAL) and type(measure) in (VaR, ES):
        quick = short_value(data, type(measure) is ES, level)
        if quick is not None:
            return quick
    measure = check_measure(measure)
    levels = parse_levels(level)
    settings = parse_options(options)
    sample, labels = open_sample(data, options, settings)
    source = sample.source
    require_answers(levels.level.size * (labels.width or 1))
    is_unusable, issues = unusable_rows(source, options["nan_policy"])
    raise_or_warn(
        issues + ([] if measure.is_two_sided else levels.issues(below=0.11)),
        options["errors"],
        labels,
        options["on_warning"],
    )
    probability = where(is_unusable, np.nan, levels.before(len(source.shape)))
    value = sample_value(measure, sample, probability)
    if any_of(is_undefined := ~np.isfinite(value) & ~is_unusable):
        message = (
            f"{measure} is undefined or overflows on this sample: the losses beyond the level may "
            "all be equal. Use a lower level."
        )
        raise_or_warn(
            [PendingIssue("undefined", is_undefined, message)],
            options["errors"],
            labels,
            options["on_warning"],
        )
    return _labelled(value, levels.level, labels)


def sample_value(measure: Measure, sample: Sample, tail_probability: Values) -> Values:
    """The measure of the law that gives each loss its weight."""
    if sample.bands:
        found: Values = by_band(sample.bands, partial(sample_value, measure), tail_probability)
        return found
    if sample.is_plain:
        value = measure.sample_value(sample.source, tail_probability)
        return measure._finished(value, tail_probability)
    if isinstance(measure, Finite) or getattr(measure, "estimator", None) not in (None, "L"):
        raise ValueError(f"{measure} has no weighted sample version. Leave out weights=.")
    return measure._of(empirical_law(sample), tail_probability)


def unusable_rows(source: Source, nan_policy: str) -> tuple[Any, list[PendingIssue]]:
    """The rows that are empty or hold values that cannot be used, and what to say of them."""
    counts = source.counts()
    issues = []
    has_missing = (counts.missing > 0) & (nan_policy != "omit")
    if any_of(has_missing):
        issues += missing_values(has_missing, nan_policy)
    if any_of(has_infinite := counts.infinite > 0):
        issues.append(infinite_values(has_infinite))
    if any_of(is_empty := (counts.n == 0) & ~has_missing & ~has_infinite):
        message = "The data has no losses once missing values are left out. Pass a larger sample."
        issues.append(PendingIssue("empty", is_empty, message, is_failure=True))
    return has_missing | has_infinite | is_empty, issues


def _labelled(value: Values, level: Values, labels: Labels) -> Any:
    if labels.library == "pandas" and labels.width is not None:
        import pandas as pd

        if level.ndim:
            return pd.DataFrame(value, pd.Index(level, name="level"), labels.columns)
        return pd.Series(value, labels.columns)
    return value if value.ndim else float(value)
