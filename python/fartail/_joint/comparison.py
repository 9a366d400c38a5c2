"""Whether several series have one tail index, and its pooled estimate."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from fartail._api.keywords import IntervalOptions, TableOptions, takes_options
from fartail._api.packing import pack_tail_index
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, broadcast_like, one_of
from fartail._base.results import Result, as_counts, as_text
from fartail._joint.bias import covering, without_bias
from fartail._joint.margins import (
    Panel,
    are_samples,
    equality_test,
    fit_margins,
    joint_options,
    read_samples,
    read_table,
    too_many_series,
    warned,
)
from fartail._models.fit import Fit
from fartail._models.given import GAMMA_NOTE, TailIndex
from fartail._models.named import Hill
from fartail._models.options import Options

#: The share of the regression's mean slope that may remain in a pooled γ as bias.
_LASTING_BIAS = 0.15
_IGNORES_BIAS = (
    "The test and the series' own intervals ignore the bias of Hill's estimator; with "
    'tail_index="auto" they allow for it.'
)


class TailComparison(Result):
    """The test of equal tail indices (`statistic`, `pvalue`), and their `pooled` estimate.

    >>> import numpy as np, fartail as ft
    >>> ft.compare_tails(np.random.default_rng(1).random((5000, 3)) ** -0.3).degrees_of_freedom
    2
    """

    statistic: float
    degrees_of_freedom: int
    pvalue: float
    #: Pass it as `tail_index=` to use it, with its standard error.
    pooled: TailIndex
    #: Each series' share in `pooled`.
    weights: Values
    #: Each series' own estimate, and the covariance matrix of those.
    tail_index: TailIndex
    covariance: Values
    #: Whether the series were taken to share their rows, or to be independent samples.
    paired: bool
    k: NDArray[np.int64]
    n: NDArray[np.int64]
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]

    def _title(self) -> str:
        return (
            f"Equal tail indices ({'paired series' if self.paired else 'independent samples'}): "
            f"χ²({self.degrees_of_freedom}) = {self.statistic:.4g}, p-value {self.pvalue:.3g}"
        )

    def _table(self) -> Mapping[str, Any]:
        index = self.tail_index
        names = as_text(self.columns or range(len(self.k)))
        own = {"γ": index.value, "low": index.low, "high": index.high}
        return {"series": names, "n": self.n, "k": self.k, **own, "weight": self.weights.round(4)}

    def _notes(self) -> Sequence[str]:
        pooled = self.pooled
        return [
            f"Pooled γ, if they are equal: {pooled.value:.4g} ({100 * pooled.confidence_level:g}% "
            f"interval {pooled.low:.4g} to {pooled.high:.4g}).",
            GAMMA_NOTE,
            *([_IGNORES_BIAS] if self.tail_index.estimator == "hill" else []),
        ]


class _Options(TableOptions, IntervalOptions, total=False):
    pass


@takes_options
def compare_tails(
    data: Any,
    *,
    k: Any = "auto",
    tail_index: Literal["hill", "auto"] | Hill = "hill",
    **options: Unpack[_Options],
) -> TailComparison:
    """Tests whether several series have the same tail index, and pools their Hill estimates.

    Two estimates have the covariance γᵢγⱼ·C/(kᵢkⱼ), where C counts the rows on which both series
    exceed their thresholds. The statistic is Wald's, or for three or more independent samples
    Bartlett's likelihood ratio; it is χ² with one degree of freedom fewer than there are series.
    The pooled estimate is the convex combination of least variance; see
    Dematteo and Clémençon (2016), Journal of Nonparametric Statistics 28, 152–176.

    Parameters
    ----------
    data : a table (an array or a frame), whose series share their rows; or independent samples
        of any lengths, as a list, a mapping or a pandas grouping.
    k : "auto", "stable", a whole number, or one for each series, in a list or by name.
    tail_index : "hill", or "auto" for the regression, whose test also holds its size
        where the series have one γ but tails of different shapes.
    interval : of the pooled index. "auto" allows for bias; "asymptotic" is as published.
    nan_policy : "raise" or "omit". In a table, "omit" leaves a row out of every series.

    The other options are those of `ft.estimate`.

    >>> import numpy as np, fartail as ft
    >>> rng = np.random.default_rng(0)
    >>> claims = {2023: rng.random(900) ** -0.3, 2024: rng.random(1500) ** -0.6}
    >>> ft.compare_tails(claims, k=100).pvalue < 0.001
    True
    """
    name = "hill" if isinstance(tail_index, Hill) else tail_index
    one_of("tail_index", name, ("hill", "auto", "regression"))
    settings = joint_options(options, k, name)
    if are_samples(data):
        panel = read_samples(data, options["kind"], options["nan_policy"])
    else:
        panel = read_table(data, options["axis"], options["kind"], options["nan_policy"])
    fit = fit_margins(panel, k, settings)
    model = fit.model
    pool = _pool(fit, panel)
    try:
        # Unequal estimates would hide that their errors are one and the same.
        equality_test(model.gamma, pool.correlation / np.sqrt(np.outer(model.k, model.k)))
        errors = model.sampling_error()
        covariance = pool.correlation * np.outer(errors, errors)
        statistic, pvalue = equality_test(model.gamma, covariance)
    except np.linalg.LinAlgError:
        raise ValueError(_degenerate(pool.correlation, panel)) from None
    issues = [*fit.issues, *_hidden_pairing(fit, panel)]
    if name == "hill" and not panel.is_paired and len(model.k) > 2:
        statistic, pvalue = _likelihood_ratio(model.gamma, model.k)
    else:
        issues += too_many_series(model.k)
    return TailComparison(
        statistic=statistic,
        degrees_of_freedom=len(model.k) - 1,
        pvalue=pvalue,
        pooled=_pack_pooled(pool, fit, panel, settings),
        weights=pool.weights,
        tail_index=pack_tail_index(fit, settings, panel.labels),
        covariance=covariance,
        paired=panel.is_paired,
        k=as_counts(model.k),
        n=as_counts(model.n),
        columns=panel.labels.columns,
        warnings=warned(issues, panel, settings),
    )


def _likelihood_ratio(gamma: Values, k: Values) -> tuple[float, float]:
    """Bartlett's test for the means of exponential spacings, which holds its size for many."""
    from scipy import special

    freedom = len(k) - 1
    total = k.sum()
    correction = 1 + (np.sum(1 / k) - 1 / total) / (6 * freedom)
    statistic = max(float(2 * k @ np.log(k @ gamma / total / gamma) / correction), 0.0)
    return statistic, float(special.chdtrc(freedom, statistic))


class _Pool(NamedTuple):
    value: Values
    error: Values
    weights: Values
    #: Of the series' own estimates.
    correlation: Values


def _pool(fit: Fit, panel: Panel) -> _Pool:
    model = fit.model
    correlation = _correlation(fit, panel)
    # If the series share one γ, each estimate's variance is in proportion to 1/k.
    relative = correlation / np.sqrt(np.outer(model.k, model.k))
    weights = _pooling_weights(relative)
    value = weights @ model.gamma
    if not model.corrects_bias:
        return _Pool(value, value * np.sqrt(weights @ relative @ weights), weights, correlation)
    parts = weights * model.sampling_error()
    # What is left of the bias has one sign in similar series, and does not average out.
    variance = parts @ correlation @ parts + (_LASTING_BIAS * weights @ model.bias_terms()) ** 2
    return _Pool(value, np.sqrt(variance), weights, correlation)


def _correlation(fit: Fit, panel: Panel) -> Values:
    model, threads = fit.model, fit.source.threads
    if not panel.is_paired:
        return np.eye(len(model.k))
    if (loads := model.rank_loads()) is not None:
        products = panel.products(model.threshold, loads.T, threads)
    else:
        products = panel.joint_counts(model.threshold, model.k, threads)
        np.fill_diagonal(products, model.k)
    norms = np.sqrt(np.diag(products))
    return np.asarray(products / np.outer(norms, norms))


def _pack_pooled(pool: _Pool, fit: Fit, panel: Panel, options: Options) -> TailIndex:
    z = options.z
    low, high = pool.value - z * pool.error, pool.value + z * pool.error
    if options.interval == "auto":
        default = without_bias(fit, options)
        if not np.isnan(default.model.k).any():
            value, error, weights, _ = pool if default is fit else _pool(default, panel)
            below, above = (
                weights @ broadcast_like(each, weights) for each in default.model.standard_errors(z)
            )
            limits = value - below * error, value + above * error
            low, high = covering(pool.value, pool.error, z, limits)
    return TailIndex(
        value=pool.value,
        low=low,
        high=high,
        standard_error=pool.error,
        confidence_level=options.confidence_level,
        estimator="pooled",
        columns=None,
    )


def _pooling_weights(covariance: Values) -> Values:
    """The w ≥ 0 with sum 1 that minimises w′Vw: it is proportional to argmin ½v′Vv − Σv."""
    from scipy import linalg, optimize

    scaled = covariance / covariance.diagonal().mean()
    root = np.linalg.cholesky(scaled + 1e-13 * np.eye(len(scaled)))
    target = linalg.solve_triangular(root, np.ones(len(root)), lower=True)
    weights = optimize.nnls(root.T, target, maxiter=30 * len(root))[0]
    weights[weights < 1e-10 * weights.max()] = 0
    return np.asarray(weights / weights.sum())


def _hidden_pairing(fit: Fit, panel: Panel) -> list[PendingIssue]:
    """An issue if samples of one length have their extremes in the same places."""
    from scipy import special

    model = fit.model
    if panel.is_paired or np.ptp(model.n) > 0:
        return []
    counts = panel.joint_counts(model.threshold, model.k, fit.source.threads)
    probability = np.outer(model.k, model.k) / model.n[0]
    is_related = special.pdtrc(counts - 1, probability) < 1e-4 / counts.size
    np.fill_diagonal(is_related, False)
    message = (
        "A list or a mapping is taken as independent samples, but these have one length and "
        "their largest values in the same places. If they share their rows, pass a table."
    )
    return (
        [PendingIssue("paired-samples", is_related.any(axis=0), message)]
        if is_related.any()
        else []
    )


def _degenerate(correlation: Values, panel: Panel) -> str:
    is_twin = (correlation > 1 - 1e-9).sum(axis=0) > 1
    names = panel.labels.name(is_twin) if is_twin.any() else "the series"
    return (
        f"The largest values of {names} fall on the same rows, so the test is degenerate. Drop a "
        "repeated series, or give each its own k. Pass independent samples as a list or a mapping."
    )
