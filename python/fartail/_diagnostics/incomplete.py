"""The checks of censored, truncated and weighted losses."""

from dataclasses import replace

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, largest
from fartail._diagnostics import checks
from fartail._models.drift import Drift
from fartail._models.fit import Fit
from fartail._models.options import Options
from fartail._samples.arrays import ArraySource
from fartail._samples.records import Records, at_limits, count

_FEW_EVENTS = 15
#: A standard normal score lies above this once in 200 times.
_ALARM = 2.576


def of_records(fit: Fit, options: Options) -> list[PendingIssue]:
    records = fit.kept_records()
    model = fit.model
    shape = fit.source.shape
    assert model.effective is not None
    k = np.atleast_1d(model.k)
    top = records.head(k)
    events = count((np.arange(top.values.shape[1]) < k[:, None]) & (top.events > 0))
    weights = records.weights
    if np.isnan(weights[:, -1]).any():
        weights = np.nan_to_num(weights)
    worth = weights.sum(axis=1) ** 2 / np.einsum("ij,ij->i", weights, weights)
    worth = np.minimum(worth, np.atleast_1d(model.effective.events))
    is_exact = records.events > 0
    at_limit = count(is_exact & (records.values == records.values[:, :1]))
    findings = [
        PendingIssue(
            "few-uncensored",
            (events < _FEW_EVENTS) & (events < k) & model.estimates_gamma,
            "Only <0:.0f> of the top <1:.0f> losses are uncensored, too few for the interval to be "
            "trusted. Use a larger k, or more data.",
            numbers=(events, k),
        ),
        PendingIssue(
            "dominant-weights",
            (worth < _FEW_EVENTS) & (3 * worth < events),
            "A few weights dominate: the top <0:.0f> losses are worth only <1:.1f> of equal "
            "weight, too few for the interval to be trusted. Use more even weights, or more data.",
            numbers=(k, worth),
        ),
        PendingIssue(
            "inverted-flags",
            (at_limit > 1) & (at_limit == count(is_exact)) & (at_limit < records.n),
            "Every loss is flagged but those that tie at the maximum, so the flags seem to be the "
            "wrong way round. censored= is true where a loss is at least its value.",
        ),
        PendingIssue(
            "dependent-censoring",
            (dependence_z(records, k) > _ALARM) & fit.estimator._needs_independent_censoring,
            "The larger a loss, the likelier it is to be censored, so the uncensored ones have a "
            "lighter tail than all together. If limits rise with the risk, or the flags mark open "
            "claims, the estimate may be many times too high. Flag only losses that reached a "
            "limit, and compare with the fit without flags.",
        ),
    ]
    issues = [
        each._replace(
            rows=each.rows.reshape(shape), numbers=tuple(x.reshape(shape) for x in each.numbers)
        )
        for each in findings
        if each.rows.any()
    ]
    return issues + checks.of_fit(
        uncensored_equivalent(fit), options._replace(k=0, dependence="serial")
    )


def dependence_z(records: Records, k: Values) -> Values:
    """A normal score of how the censored share rises along the top k. Piles at a limit are left
    out.

    Under independence the uncensored losses have the tail index of all together (Stupfler 2019,
    Extremes 22, 97–129), so the flags are unrelated to the log ranks.
    """
    records = records.head(k + 1)
    is_counted = (np.arange(records.values.shape[1]) < k[:, None]) & ~at_limits(records)
    size = count(is_counted)[:, None]
    heights = np.where(is_counted, -np.log(np.cumsum(is_counted, axis=1) / size), 0)
    heights = np.where(is_counted, heights - heights.sum(axis=1, keepdims=True) / size, 0)
    flags = is_counted & (records.events == 0)
    share = count(flags) / size[:, 0]
    z = (flags * heights).sum(axis=1) / np.sqrt(share * (1 - share) * (heights**2).sum(axis=1))
    return np.where(count(flags) >= 10, z, np.nan)


def uncensored_equivalent(fit: Fit) -> Fit:
    """`fit`, with tails that have the exposure between each two uncensored losses.

    They are complete samples that are Pareto if the losses are, and keep their ties.
    """
    records = fit.kept_records()
    model = fit.model
    k = np.atleast_1d(model.k)
    depth = max(int(largest(k)), 1)
    is_top = np.arange(depth) < k[:, None]
    values = records.values[:, :depth]
    threshold = np.reshape(model.threshold, (-1, 1))
    unit = np.where(threshold > 0, threshold, values[:, :1] - threshold)
    logs = np.where(is_top, np.log1p((values - threshold) / unit), 0)
    is_event = is_top & (records.events[:, :depth] > 0)
    ranks = np.arange(1, depth + 1)
    exposures = (
        np.nan_to_num(records.at_risk[:, :depth] / records.weights[:, :depth].cumsum(axis=1))
        * ranks
        * -np.diff(logs, append=0)
    )
    below = np.cumsum(exposures[:, ::-1], axis=1)[:, ::-1]
    at_events = np.take_along_axis(below * is_event, np.argsort(~is_event, kind="stable"), axis=1)
    spacings = -np.diff(at_events, append=np.zeros((len(k), 2))) / np.r_[ranks, 1]
    losses = np.exp(np.cumsum(spacings[:, ::-1], axis=1)[:, ::-1])
    source = ArraySource(losses, fit.source.shape, False, fit.source.threads)
    events = np.where(count(is_event) > 3, count(is_event), np.nan).reshape(fit.source.shape)[()]
    # Under uneven weights the order of the losses says nothing of their law, but caps still show.
    estimator = Drift() if any_of(records.weights < 1) else fit.estimator
    return replace(
        fit,
        estimator=estimator,
        source=source,
        tails=source.tails(depth + 1),
        model=model.changed(k=events),
    )
