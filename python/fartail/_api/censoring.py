"""Right-censored losses: a tail fitted by exposure, on top of the Kaplan–Meier curve."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._api.answers import fit_rows
from fartail._base.doubts import Doubt
from fartail._base.labels import Labels
from fartail._base.numbers import Mask, Values, any_of, first, largest, where
from fartail._diagnostics import checks
from fartail._models.exposures import Exposures, effective_count, fit_exposures, trend
from fartail._models.failures import Failure, explain
from fartail._models.fit import Fit, fit_at
from fartail._models.given import require_same_series
from fartail._models.model import Effective, TailModel
from fartail._models.options import Options
from fartail._samples.alignment import as_losses, in_order_of, read_matched, read_matrix
from fartail._samples.arrays import ArraySource
from fartail._samples.survival import SurvivalCurve

_ESTIMATORS = ("auto", "hill", "moment", "known", "fitted")
_FEW_EVENTS = 15
_LARGEST_BEND, _MOST_HALVINGS, _FEWEST_AFTER_RETREAT = 2.5, 3, 20


class _Ranked(NamedTuple):
    """Matrices of rows × ranks, largest loss first, padded with NaN."""

    values: Values
    events: Values
    at_risk: Values
    survival: Values
    variance: Values


def fit_censored(data: Any, censored: Any, axis: int, options: Options) -> tuple[Fit, Labels]:
    if type(data).__name__ == "CensoredData":
        data, censored = _from_scipy(data, censored, options.kind)
    matrix, labels = read_matrix(data, axis)
    require_same_series(options.estimator, labels)
    flags = read_flags(censored, axis, matrix, labels, options.kind)
    shape = () if labels.width is None else (labels.width,)
    losses = np.where(np.isnan(flags), np.nan, as_losses(matrix, labels, options.kind))
    return fit_weighted(losses, flags == 1, None, shape, options), labels


def read_flags(censored: Any, axis: int, matrix: Values, labels: Labels, kind: str) -> Values:
    """1 where a loss is censored, 0 where it is exact, and NaN where that is not known."""
    if kind == "prices":
        raise ValueError('censored= flags losses, not prices. Pass losses, without kind="prices".')
    if np.isscalar(censored):
        raise TypeError(
            f"censored= takes one flag for each loss, not {censored!r}. For a limit, pass "
            "censored=losses >= limit."
        )
    flags, own = read_matched(censored, axis, "censored=", labels, matrix.shape[1])
    flags = in_order_of(labels, flags, own, "censored=")
    if len(flags) != len(matrix):
        raise ValueError(
            f"censored= has flags for {len(flags)} series, but the data has {len(matrix)}. "
            "Give one flag for each loss."
        )
    if (is_other := (flags != 0) & (flags != 1) & (flags == flags)).any():
        raise ValueError(
            f"censored= takes True or 1 where a loss is at least its value and False or 0 where "
            f"it is exact, not {flags[is_other][0]:g}. For a limit, pass censored=losses >= limit."
        )
    return flags


def _from_scipy(data: Any, censored: Any, kind: str) -> tuple[Values, Mask]:
    if censored is not None:
        raise ValueError("CensoredData already says what is censored. Leave out censored=.")
    # CensoredData has no public way to read it.
    exact, right = data._uncensored, data._right
    if kind != "losses" or len(exact) + len(right) < len(data):
        raise ValueError(
            'CensoredData must hold losses (kind="losses") that are exact or right-censored. '
            "Left- and interval-censored values cannot be used."
        )
    return np.concatenate([exact, right]), np.arange(len(data)) >= len(exact)


def fit_weighted(
    losses: Values, flags: Mask, weights: Values | None, shape: tuple[int, ...], options: Options
) -> Fit:
    """Fits each row of `losses`, of which those with a flag are censored."""
    if weights is None and not flags.any():
        return fit_rows(losses, shape, options, check=True)
    subject = "censored data" if flags.any() else "a kernel with weights"
    check_options(options, subject)
    if (name := options.estimator.name) not in _ESTIMATORS:
        raise ValueError(
            f'tail_index="{name}" is not available for {subject}. Use "auto", "hill" or "moment".'
        )
    weights = np.broadcast_to(1.0, losses.shape) if weights is None else weights
    table = _core.censoring.product_limit(losses, flags, weights, options.threads)
    ranked = _Ranked(*table.transpose(1, 0, 2))
    n = _count(ranked.values == ranked.values)
    k, doubts = _choose_k(ranked, n, _count(np.isnan(losses)) > 0, options)
    is_default = name == "auto"
    if options.has_adaptive_k:
        k = _retreat(ranked, n, k)
    top = _exposures(ranked, n, k, shape, is_default, options.threshold)
    model, estimates, more = fit_exposures(top, options.estimator)
    doubts += [_with_moment_remedy(doubt) for doubt in more + _check(top, more, options)]
    events = (top.events > 0).sum(axis=0)
    if model.estimates_gamma and any_of(is_few := (events < _FEW_EVENTS) & (events < top.k)):
        message = (
            f"Only {first(events, is_few):.0f} of the top {first(top.k, is_few):.0f} losses are "
            "uncensored, too few for the interval to be trusted. Use a larger k, or more data."
        )
        doubts.append(Doubt("few-uncensored", is_few, message))
    doubts += _inverted(ranked, n, shape)
    curve = SurvivalCurve(ranked.values, ranked.survival, ranked.variance)
    effective = Effective(top.edge, top.effective_k, effective_count(top.events))
    return incomplete_fit(curve, model.changed(effective=effective), options, estimates, doubts)


def _check(top: Exposures, said: list[Doubt], options: Options) -> list[Doubt]:
    """The checks of every fit: for a cap that has no flags, ties, a light tail and misfit."""
    source = ArraySource(top.uncensored_equivalent(), np.shape(top.k), False, options.threads)
    events = (top.events > 0).sum(axis=0)
    fit = fit_at(source, options.estimator, where(events > 3, events + 0 * top.k, np.nan), "raise")
    fit.doubts = said
    return checks.of_fit(fit, options._replace(k=0, dependence="serial"))


def _inverted(ranked: _Ranked, n: Values, shape: tuple[int, ...]) -> list[Doubt]:
    """A doubt if the losses at a limit are the only ones without a flag."""
    is_exact = ranked.events > 0
    exact, at_limit = _count(is_exact), _count(is_exact & (ranked.values == ranked.values[:, :1]))
    is_inverted = (at_limit > 1) & (at_limit == exact) & (exact < n)
    message = (
        "Every loss is flagged but those that tie at the maximum, so the flags seem to be the "
        "wrong way round. censored= is true where a loss is at least its value."
    )
    doubt = Doubt("inverted-flags", is_inverted.reshape(shape), message)
    return [doubt] if is_inverted.any() else []


def _with_moment_remedy(doubt: Doubt) -> Doubt:
    return doubt._replace(message=doubt.message.replace('"gpd"', '"moment"'))


def _count(mask: Mask) -> Values:
    return np.asarray(mask.sum(axis=1), dtype=np.float64)


def _at(matrix: Values, rank: Values) -> Values:
    """Each row's entry at its own rank; NaN for a rank that is NaN."""
    index = np.nan_to_num(rank).clip(0, matrix.shape[1] - 1).astype(np.int64)
    return np.where(np.isnan(rank), np.nan, matrix[np.arange(len(matrix)), index])


def _choose_k(
    ranked: _Ranked, n: Values, has_missing: Mask, options: Options
) -> tuple[Values, list[Doubt]]:
    """k for each row, NaN where there can be no fit, and the reasons for that."""
    values, plan = ranked.values, options.plan
    positives, exact = _count(values > 0), np.cumsum(ranked.events > 0, axis=1, dtype=np.float64)
    if options.threshold is not None:
        k = _count(values > options.threshold)
    elif isinstance(options.k, int):
        k = np.full(len(n), float(min(max(options.k, 0), 2**62)))
    else:
        k = _automatic_k(ranked, exact, positives, plan)
    failure = np.zeros(len(n))
    for code, rows in (
        (
            Failure.K_OUT_OF_RANGE,
            (k < plan.smallest_k) | (k >= positives + ((options.threshold or 0) > 0)),
        ),
        (Failure.TOO_FEW_POSITIVES, positives <= plan.smallest_k),
        (Failure.INFINITE, np.isinf(values).any(axis=1)),
        (Failure.MISSING, has_missing & (options.nan_policy != "omit")),
    ):
        failure[rows] = code
    k = np.where(failure > 0, np.nan, k)
    doubts = _too_censored(ranked, exact, k, options)
    for doubt in doubts:
        k[doubt.rows] = np.nan
    failure[(values[:, 0] == _at(values, k)) & (k < n)] = Failure.CONSTANT
    k[failure > 0] = np.nan
    return k, explain(failure, n, positives, plan, options.nan_policy) + doubts


def _automatic_k(
    ranked: _Ranked, exact: Values, positives: Values, plan: _core.indices.Plan
) -> Values:
    """The estimator's own k, with the losses that pile up at a limit not counted.

    It grows further if need be, until a third as many are uncensored.
    """
    counts, places = np.unique(positives.astype(np.int64), return_inverse=True)
    depths = np.array([plan.depth(count, count) for count in counts.tolist()])
    usual = np.maximum(depths - 1, plan.smallest_k)[places, None]
    is_censored = ranked.events == 0
    piles = is_censored[:, 1:] & is_censored[:, :-1] & (np.diff(ranked.values, axis=1) == 0)
    at_limit = np.pad(piles, ((0, 0), (1, 0))) | np.pad(piles, ((0, 0), (0, 1)))
    is_short = (np.cumsum(~at_limit, axis=1) < usual) | (3 * exact < usual)
    # Near 0 the log spacings are no part of any tail.
    deepest = np.maximum(np.floor((positives + _count(exact == 0)) / 2), usual[:, 0])
    k = np.minimum(_count(is_short) + 1, np.minimum(deepest, positives - 1))
    return np.asarray(k)


def _retreat(ranked: _Ranked, n: Values, k: Values) -> Values:
    """The default estimator's k splits no run of ties, and is halved while the spacings bend."""
    exact = np.cumsum(ranked.events > 0, axis=1, dtype=np.float64)

    def lowered(k: Values, to: Values) -> Values:
        return np.where(_at(exact, to - 1) >= _FEWEST_AFTER_RETREAT, to, k)

    def above_ties(k: Values) -> Values:
        return lowered(k, _count(ranked.values > _at(ranked.values, k)[:, None]) + 0 * k)

    k = above_ties(k)
    for _ in range(_MOST_HALVINGS):
        is_bent = abs(trend(_exposures(ranked, n, k, n.shape, True)).bend) > _LARGEST_BEND
        if not is_bent.any():
            break
        halved = _count(2 * exact < _at(exact, k - 1)[:, None])
        k = np.where(is_bent, above_ties(lowered(k, halved)), k)
    return k


def _too_censored(ranked: _Ranked, exact: Values, k: Values, options: Options) -> list[Doubt]:
    """The rows whose top k losses say too little about γ for this estimator."""
    events, name = _at(exact, k - 1), options.estimator.name
    needed = 0 if name in ("known", "fitted") else options.plan.smallest_k
    if (is_short := events < needed).any():
        enough = _count((exact < needed) & (ranked.values > 0)) + 1
        remedy = (
            f"Use k={first(enough, is_short):.0f} or more."
            if first(enough < _count(ranked.values > 0), is_short)
            else "No k has enough: check that censored= is true only for the censored losses."
        )
        message = (
            f"Of the top {first(k, is_short):.0f} losses {first(events, is_short):.0f} are "
            f"uncensored, and this estimator needs {needed}. {remedy}"
        )
        doubts = [Doubt("all-censored", is_short, message, is_failure=True)]
    else:
        doubts = []
    # A run of censored losses at the top that ties, or that chance would not give, is a limit.
    run = _count(exact == 0)
    is_tied = (run > 1) & (ranked.values[:, 0] == _at(ranked.values, np.minimum(run - 1, 1)))
    is_limited = (is_tied | ((1 - events / k) ** run < 1e-3)) & (events >= needed)
    if name == "moment" and is_limited.any():
        message = (
            f"The largest {first(run, is_limited):.0f} losses are all censored, as at a policy "
            "limit, which the moment estimator would take for the end of the tail. Use "
            'tail_index="auto", or "hill" for the censored Pareto likelihood.'
        )
        doubts.append(Doubt("fixed-limit", is_limited, message, is_failure=True))
    return doubts


def _exposures(
    ranked: _Ranked,
    n: Values,
    k: Values,
    shape: tuple[int, ...],
    unround: bool,
    given: float | None = None,
) -> Exposures:
    depth = max(int(largest(k)), 1)
    threshold, last, before = (_at(ranked.values, k - back) for back in range(3))
    threshold = threshold if given is None else given + 0 * k
    is_rounded = unround & (last == before) & (_at(ranked.events, k - 2) > 0)
    anchor = np.where(is_rounded, (threshold + last) / 2, threshold)
    values, events, at_risk, survival, _ = (each[:, :depth].T for each in ranked)
    is_top, edge = np.arange(depth)[:, None] < k, _at(ranked.survival, k - 1)
    # Greenwood's variance is 1/k − 1/n on complete data, where the models use 1/k.
    effective_k = 1 / (_at(ranked.variance, k - 1) + 1 / n)
    log_excesses = np.log(np.where(is_top, values / anchor, 1.0))
    matrices = (
        np.diff(at_risk, axis=0, prepend=0),
        events,
        log_excesses,
        at_risk * -np.diff(log_excesses, axis=0, append=0),
        survival / edge,
    )
    # Adding 0·k keeps the rows that failed NaN.
    return Exposures(
        *(each.reshape(shape)[()] for each in (n, k, threshold, anchor, edge, effective_k)),
        *((where(is_top, each, 0.0) + 0 * k).reshape(depth, *shape) for each in matrices),
    )


def check_options(options: Options, data: str) -> None:
    """Refuses the options that have no theory for this kind of `data`."""
    for is_refused, option, instead in (
        (options.interval == "bootstrap", 'interval="bootstrap"', 'interval="auto"'),
        (options.dependence == "serial", 'dependence="serial"', "independent losses"),
        (options.k == "stable", 'k="stable"', 'k="auto" or a whole number'),
    ):
        if is_refused:
            raise ValueError(f"{option} is not available for {data}. Use {instead}.")


def incomplete_fit(
    curve: SurvivalCurve,
    model: TailModel,
    options: Options,
    estimates: Sequence[Values],
    doubts: Sequence[Doubt],
) -> Fit:
    """The fit whose source is the losses as they were recorded."""
    source = ArraySource(curve.values, np.shape(model.k), False, options.threads)
    tails = source.tails(model.k + 1)
    return Fit(
        source, tails, model, options.estimator, options.nan_policy, estimates, doubts, curve
    )
