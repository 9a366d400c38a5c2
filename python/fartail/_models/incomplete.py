"""Fits of censored, truncated or weighted losses: the product-limit curve, and a tail above it."""

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, broadcast_like, first, largest, where
from fartail._models.exceedances import TopRecords, effective_count
from fartail._models.failures import Failure, explain
from fartail._models.fit import Fit, stable_window
from fartail._models.model import Effective
from fartail._models.options import Options
from fartail._samples.arrays import ArraySource
from fartail._samples.records import Records, at_rank, count


def fit_records(
    records: Records,
    shape: tuple[int, ...],
    options: Options,
    has_missing: Mask | bool = False,
    k: Values | None = None,
) -> Fit:
    """Fits each row, at the k that the options give it unless there is a `k`."""
    _refuse(records, options)
    k, issues = _choose_k(records, has_missing, options, k)
    if options.threshold is None:
        threshold = at_rank(records.values, k)
    else:
        threshold = broadcast_like(options.threshold, k)
    maximum = np.inf if options.maximum is None else options.maximum
    is_given = options.threshold is not None
    top = TopRecords(records, k, threshold, is_given, maximum, shape, options.threads)
    model, fields, more = options.estimator._of_records(top)
    issues = [each._replace(rows=top.shaped(each.rows)) for each in issues] + more
    if fields:
        failure = where(np.isnan(model.gamma) & (model.k > 0), float(Failure.UNDEFINED), 0.0)
        issues += explain(failure, model.n, model.n, options.plan, "omit")
    source = ArraySource(records.values, shape, False, options.threads)
    return Fit(
        source=source,
        tails=source.tails(model.k + 1),
        model=model.changed(effective=_effective(top)),
        estimator=options.estimator,
        nan_policy=options.nan_policy,
        fields=fields,
        issues=issues,
        survival=records.curve,
        records=records,
    )


def _effective(top: TopRecords) -> Effective:
    records = top.records
    events = top.padded(records.events)
    # Greenwood's variance is 1/k − 1/n on complete data, where the models use 1/k.
    variance = at_rank(records.variance, top.k - 1) + 1 / records.n
    return Effective(
        threshold_probability=top.shaped(at_rank(records.survival, top.k - 1)),
        k=top.shaped(1 / variance),
        events=top.shaped(broadcast_like(effective_count(events), top.k)),
    )


def _refuse(records: Records, options: Options) -> None:
    estimator = options.estimator
    is_refused = not estimator._takes_records or (
        not estimator._takes_truncation
        and (options.maximum is not None or any_of(records.entries > -np.inf))
    )
    for applies, option, instead in (
        (is_refused, f'tail_index="{estimator.name}"', '"auto", "hill" or "gpd"'),
        (options.dependence == "serial", 'dependence="serial"', "independent losses"),
        (stable_window(options.k), 'k="stable"', 'k="auto" or a whole number'),
    ):
        if applies:
            raise ValueError(
                f"{option} is not available for censored, truncated or weighted data. Use "
                f"{instead}."
            )


def _choose_k(
    records: Records, has_missing: Mask | bool, options: Options, k: Values | None
) -> tuple[Values, list[PendingIssue]]:
    """k for each row, NaN where there can be no fit, and the reasons for that."""
    values, plan, n = records.values, options.plan, records.n
    takes_any_sign = not options.estimator._needs_positive_losses
    positives = count(values > 0)
    usable = n if takes_any_sign else positives
    if k is not None:
        usable = usable + (k == n)
    elif options.threshold is not None:
        k = count(values > options.threshold)
        usable = usable + (takes_any_sign or options.threshold > 0)
    elif isinstance(options.k, int):
        k = np.full(len(n), float(min(max(options.k, 0), 2**62)))
    else:
        k = options.estimator._k_of_records(records, plan)
    failure = np.zeros(len(n))
    for code, rows in (
        (Failure.K_OUT_OF_RANGE, (k < plan.smallest_k) | (k >= usable)),
        (Failure.TOO_FEW_POSITIVES, usable <= plan.smallest_k),
        (Failure.INFINITE, np.isinf(values[:, 0]) | np.isinf(at_rank(values, n - 1))),
        (Failure.MISSING, has_missing & (options.nan_policy != "omit")),
    ):
        failure = np.where(rows, code, failure)
    k = np.where(failure > 0, np.nan, k)
    issues = _too_censored(records, k, options)
    for issue in issues:
        k[issue.rows] = np.nan
    failure[(values[:, 0] == at_rank(values, k)) & (k < n)] = Failure.CONSTANT
    k[failure > 0] = np.nan
    return k, explain(failure, n, positives, plan, options.nan_policy) + issues


def _too_censored(records: Records, k: Values, options: Options) -> list[PendingIssue]:
    """The rows whose top k losses say too little about γ for this estimator."""
    exact = records.head(k, options.plan.smallest_k).uncensored_counts()
    events = at_rank(exact, k - 1)

    needed = options.plan.smallest_k if options.estimator._estimates_gamma else 0
    if (is_short := events < needed).any():
        enough = count((exact < needed) & (records.values[:, : exact.shape[1]] > 0)) + 1
        remedy = (
            f"Use k={largest(np.where(is_short, enough, 0)):.0f} or more."
            if first(enough < count(records.values > 0), is_short)
            else "No k has enough: check that censored= is true only for the censored losses."
        )
        message = (
            f"Of the top <0:.0f> losses <1:.0f> are "
            f"uncensored, and this estimator needs {needed}. {remedy}"
        )
        issues = [
            PendingIssue(
                "all-censored",
                is_short,
                message,
                is_failure=True,
                numbers=(
                    k,
                    events,
                ),
            )
        ]
    else:
        issues = []
    # A run of censored losses at the top that ties, or that chance would not give, is a limit.
    run = count(exact == 0)
    is_tied = (run > 1) & (records.values[:, 0] == at_rank(records.values, np.minimum(run - 1, 1)))
    is_limited = (is_tied | ((1 - events / k) ** run < 1e-3)) & (events >= needed)
    if not options.estimator._takes_fixed_limit and is_limited.any():
        message = (
            "The largest <0:.0f> losses are all censored, as at a policy "
            "limit, which the moment estimator would take for the end of the tail. Use "
            'tail_index="auto", or "hill" for the censored Pareto likelihood.'
        )
        issues.append(
            PendingIssue("fixed-limit", is_limited, message, is_failure=True, numbers=(run,))
        )
    return issues
