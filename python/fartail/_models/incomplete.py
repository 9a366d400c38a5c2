"""Fits of censored, truncated or weighted losses: the product-limit curve, and a tail above it."""

import numpy as np

from fartail import _core
from fartail._base.doubts import Doubt
from fartail._base.numbers import Mask, Values, any_of, first, largest
from fartail._models.drift import Drift, DriftModel
from fartail._models.exposures import Exposures, effective_count, fit_exposures
from fartail._models.failures import Failure, explain
from fartail._models.fit import Fit, stable_window
from fartail._models.model import Effective, TailModel
from fartail._models.options import Options
from fartail._samples.arrays import ArraySource
from fartail._samples.records import Records, at_limits, at_rank, count

_MOST_EVENTS = 4096


def fit_records(
    records: Records,
    shape: tuple[int, ...],
    options: Options,
    has_missing: Mask,
    k: Values | None = None,
) -> Fit:
    """Fits each row, at the k that the options give it unless there is a `k`."""
    _refuse(records, options)
    n, estimator = records.n, options.estimator
    k, doubts = _choose_k(records, has_missing, options, k)
    threshold = (
        at_rank(records.values, k) if options.threshold is None else options.threshold + 0 * k
    )
    edge, variance = at_rank(records.survival, k - 1), at_rank(records.variance, k - 1)
    is_top = np.arange(records.values.shape[1]) < k[:, None]
    events = np.where(is_top, records.events, 0).T

    def shaped(values: Values) -> Values:
        return values.reshape((*values.shape[:-1], *shape))[()]

    if isinstance(estimator, Drift):
        last = at_rank(records.values, k - 1)
        is_rounded = (last == at_rank(records.values, k - 2)) & (options.threshold is None)
        threshold = np.where(is_rounded, (threshold + last) / 2, threshold)
        table = _core.drift.incomplete_tables(
            np.stack(records, axis=1), k, threshold, variance, options.threads
        )
        table = table[:, :, : max(2, int(largest(count(table[:, 0] == table[:, 0]))))].copy()
        model: TailModel = DriftModel(
            shaped(n), shaped(k), shaped(threshold), table, options.threads
        )
        fields: list[Values] = []
    else:
        depth = max(int(largest(k)), 1)
        # Losses at the maximum are an atom, which the tail runs on through.
        bound = np.inf if options.maximum is None else options.maximum
        maximum = np.where(records.values[:, 0] < bound, bound / threshold - 1, np.inf)
        matrices = (
            records.weights,
            records.events,
            *(
                np.maximum(each / threshold[:, None] - 1, 0)
                for each in (records.values, records.entries)
            ),
        )
        tops = (np.where(is_top, each, 0.0)[:, :depth].T + 0 * k for each in matrices)
        top = Exposures(*map(shaped, (n, k, threshold, *tops, maximum)))
        model, fields, more = fit_exposures(top, estimator)
        doubts += more + explain(
            shaped(np.where(np.isnan(model.gamma).ravel() & (k > 0), Failure.UNDEFINED, 0.0)),
            shaped(n),
            shaped(n),
            options.plan,
            "omit",
        )
    # Greenwood's variance is 1/k − 1/n on complete data, where the models use 1/k.
    effective = Effective(
        *map(shaped, (edge, 1 / (variance + 1 / n), effective_count(events) + 0 * k))
    )
    source = ArraySource(records.values, shape, False, options.threads)
    doubts = [
        each if np.shape(each.rows) == shape else each._replace(rows=shaped(each.rows))
        for each in doubts
    ]
    model = model.changed(effective=effective)
    return Fit(
        source,
        source.tails(model.k + 1),
        model,
        estimator,
        options.nan_policy,
        fields,
        doubts,
        records.curve,
        records,
    )


def _refuse(records: Records, options: Options) -> None:
    name = options.estimator.name
    has_entries = any_of(records.entries > -np.inf)
    is_refused = not options.estimator._takes_records or (
        name == "moment" and (has_entries or options.maximum is not None)
    )
    for applies, option, instead in (
        (is_refused, f'tail_index="{name}"', '"auto", "hill" or "gpd"'),
        (options.dependence == "serial", 'dependence="serial"', "independent losses"),
        (stable_window(options.k), 'k="stable"', 'k="auto" or a whole number'),
    ):
        if applies:
            raise ValueError(
                f"{option} is not available for censored, truncated or weighted data. Use "
                f"{instead}."
            )


def _choose_k(
    records: Records, has_missing: Mask, options: Options, k: Values | None
) -> tuple[Values, list[Doubt]]:
    """k for each row, NaN where there can be no fit, and the reasons for that."""
    values, plan, n = records.values, options.plan, records.n
    is_drift = isinstance(options.estimator, Drift)
    positives, exact = count(values > 0), np.cumsum(records.events > 0, axis=1, dtype=np.float64)
    usable = n if is_drift else positives
    if k is not None:
        usable = usable + (k == n)
    elif options.threshold is not None:
        k, usable = count(values > options.threshold), usable + (is_drift or options.threshold > 0)
    elif isinstance(options.k, int):
        k = np.full(len(n), float(min(max(options.k, 0), 2**62)))
    else:
        k = _third(records, exact) if is_drift else _automatic_k(records, exact, positives, plan)
    failure = np.zeros(len(n))
    for code, rows in (
        (Failure.K_OUT_OF_RANGE, (k < plan.smallest_k) | (k >= usable)),
        (Failure.TOO_FEW_POSITIVES, usable <= plan.smallest_k),
        (Failure.INFINITE, np.isinf(values).any(axis=1)),
        (Failure.MISSING, has_missing & (options.nan_policy != "omit")),
    ):
        failure = np.where(rows, code, failure)
    k = np.where(failure > 0, np.nan, k)
    doubts = _too_censored(records, exact, k, options)
    for doubt in doubts:
        k[doubt.rows] = np.nan
    failure[(values[:, 0] == at_rank(values, k)) & (k < n)] = Failure.CONSTANT
    k[failure > 0] = np.nan
    return k, explain(failure, n, positives, plan, options.nan_policy) + doubts


def _third(records: Records, exact: Values) -> Values:
    """The default's k: a third of the law below the censored top, as on complete data."""
    values, least = records.values, _core.indices.Plan("drift").smallest_k
    hidden = at_rank(records.survival, count(exact == 0)) * (records.events[:, 0] == 0)
    is_top = records.survival <= (hidden + (1 - hidden) / 3 + 1e-12)[:, None]
    # Where a few weights dominate, the top third may hold too few losses.
    wanted = np.clip(exact[:, -1] // 10, least, 30)[:, None]
    k = np.minimum(
        np.maximum(count(is_top & (exact <= _MOST_EVENTS)), count(exact < wanted) + 1),
        records.n - 1,
    )

    def above(k: Values) -> Values:
        return count(values > at_rank(values, k)[:, None])

    def suffices(k: Values) -> Mask:
        return (k > 0) & (at_rank(exact, k - 1) >= least)

    clear = above(k) * 4 // 5
    k = np.where((20 * (k - above(k)) > k) & suffices(clear), clear, k)
    return np.where(suffices(above(k)) & (above(k) >= k // 2), above(k), k)


def _automatic_k(
    records: Records, exact: Values, positives: Values, plan: _core.indices.Plan
) -> Values:
    """The estimator's own k, with the losses that pile up at a limit not counted.

    It grows further if need be, until a third as many are uncensored.
    """
    counts, places = np.unique(positives.astype(np.int64), return_inverse=True)
    depths = np.array([plan.depth(count, count) for count in counts.tolist()])
    usual = np.maximum(depths - 1, plan.smallest_k)[places, None]
    is_short = (np.cumsum(~at_limits(records), axis=1) < usual) | (3 * exact < usual)
    # Near 0 the log spacings are no part of any tail.
    deepest = np.maximum(np.floor((positives + count(exact == 0)) / 2), usual[:, 0])
    k = np.minimum(count(is_short) + 1, np.minimum(deepest, positives - 1))
    return np.asarray(k)


def _too_censored(records: Records, exact: Values, k: Values, options: Options) -> list[Doubt]:
    """The rows whose top k losses say too little about γ for this estimator."""
    events, name = at_rank(exact, k - 1), options.estimator.name
    needed = 0 if name in ("known", "fitted") else options.plan.smallest_k
    if (is_short := events < needed).any():
        enough = count((exact < needed) & (records.values > 0)) + 1
        remedy = (
            f"Use k={largest(np.where(is_short, enough, 0)):.0f} or more."
            if first(enough < count(records.values > 0), is_short)
            else "No k has enough: check that censored= is true only for the censored losses."
        )
        message = (
            f"Of the top <0:.0f> losses <1:.0f> are "
            f"uncensored, and this estimator needs {needed}. {remedy}"
        )
        doubts = [
            Doubt(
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
        doubts = []
    # A run of censored losses at the top that ties, or that chance would not give, is a limit.
    run = count(exact == 0)
    is_tied = (run > 1) & (records.values[:, 0] == at_rank(records.values, np.minimum(run - 1, 1)))
    is_limited = (is_tied | ((1 - events / k) ** run < 1e-3)) & (events >= needed)
    if name == "moment" and is_limited.any():
        message = (
            "The largest <0:.0f> losses are all censored, as at a policy "
            "limit, which the moment estimator would take for the end of the tail. Use "
            'tail_index="auto", or "hill" for the censored Pareto likelihood.'
        )
        doubts.append(Doubt("fixed-limit", is_limited, message, is_failure=True, numbers=(run,)))
    return doubts
