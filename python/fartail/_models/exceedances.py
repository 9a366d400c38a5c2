"""The published tail indices, for censored, truncated and weighted losses.

In the logarithm of the loss a Pareto tail has the constant hazard 1/γ. So γ is the exposure (the
weighted log distance from entry to exit) per uncensored loss, wherever the censored ones lie. On
complete, unweighted data each estimator here is the ordinary one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fartail import _core
from fartail._base.numbers import Mask, Values, any_of, broadcast_like, largest, where, zeros_like
from fartail._models.generalised import (
    SKEW,
    GeneralisedParetoModel,
    likelihood_covariance,
    moment_covariance,
)
from fartail._numerics.quadrature import added
from fartail._samples.records import Records, at_limits, count

_MOST_STEPS = 60


class TopRecords(NamedTuple):
    """Records whose top k are to be fitted. Vectors have one entry for each row."""

    records: Records
    k: Values
    threshold: Values
    #: Whether the user gave the threshold.
    is_threshold_given: bool
    #: The largest loss possible; inf if none is given.
    maximum: float
    #: That of the rows in the model.
    shape: tuple[int, ...]
    threads: int

    def padded(self, matrix: Values) -> Values:
        """Ranks × rows, down to the largest k, with 0 from each row's own k on."""
        depth = max(int(largest(self.k)), 1)
        return np.where(np.arange(depth) < self.k[:, None], matrix[:, :depth], 0.0).T

    def shaped(self, values: Values) -> Values:
        """With the last axis, of the rows, as the model has it."""
        return values.reshape((*values.shape[:-1], *self.shape))[()]


class Exceedances(NamedTuple):
    """The top k losses of each row. Matrices have the ranks first, and are 0 from rank k on."""

    n: Values
    k: Values
    threshold: Values
    #: The weight of each loss, and the same with 0 for those censored.
    weights: Values
    events: Values
    #: Each loss, and its reporting threshold, less `threshold` and in its units; 0 at least.
    excesses: Values
    entries: Values
    #: The largest loss possible, likewise; inf if the sample is not cut off.
    maximum: Values

    @classmethod
    def of(cls, top: TopRecords) -> "Exceedances":
        records = top.records.head(top.k)

        def by_rank(matrix: Values) -> Values:
            return top.shaped(broadcast_like(top.padded(matrix), top.k))

        def excess(matrix: Values) -> Values:
            return by_rank(np.maximum(matrix / top.threshold[:, None] - 1, 0))

        # Losses at the maximum are an atom, which the tail runs on through.
        is_cut = records.values[:, 0] < top.maximum
        return cls(
            n=top.shaped(top.records.n),
            k=top.shaped(top.k),
            threshold=top.shaped(top.threshold),
            weights=by_rank(records.weights),
            events=by_rank(records.events),
            excesses=excess(records.values),
            entries=excess(records.entries),
            maximum=top.shaped(np.where(is_cut, top.maximum / top.threshold - 1, np.inf)),
        )

    @property
    def is_complete(self) -> Mask:
        """Whether none of them is censored or truncated, whatever their weights."""
        is_partial = (self.events < self.weights) | (self.entries > 0)
        return np.asarray(~is_partial.any(axis=0) & (self.maximum == np.inf))[()]

    def mean_log(self, weights: Values) -> Values:
        """Hill's estimator, with these weights."""
        return _total(weights * np.log1p(self.excesses)) / _total(weights)


def automatic_k(records: Records, plan: _core.indices.Plan) -> Values:
    """An estimator's own k, with the losses that pile up at a limit not counted.

    It grows further if need be, until a third as many are uncensored.
    """
    positives = count(records.values > 0)
    uncensored = records.uncensored_counts()
    counts, places = np.unique(positives.astype(np.int64), return_inverse=True)
    depths = np.array([plan.depth(each, each) for each in counts.tolist()])
    usual = np.maximum(depths - 1, plan.smallest_k)[places, None]
    is_short = (np.cumsum(~at_limits(records), axis=1) < usual) | (3 * uncensored < usual)
    # Near 0 the log spacings are no part of any tail.
    deepest = np.maximum(np.floor((positives + count(uncensored == 0)) / 2), usual[:, 0])
    return np.asarray(np.minimum(count(is_short) + 1, np.minimum(deepest, positives - 1)))


def pareto_index(top: Exceedances) -> tuple[Values, Values]:
    """γ of greatest Pareto likelihood, and its variance."""
    exposure = _total(top.weights * (np.log1p(top.excesses) - np.log1p(top.entries)))
    gamma = exposure / _total(top.events)
    if not any_of(top.maximum < np.inf):
        return gamma, gamma**2 / effective_count(top.events)
    # A Pareto law is the generalised one whose scale is γ thresholds.
    (log_gamma,), ((variance,),) = _maximised(
        top, lambda at: (np.exp(at[0]), at[0]), [np.log(gamma)]
    )
    return np.exp(log_gamma), np.exp(2 * log_gamma) * variance


def effective_count(weights: Values) -> Values:
    return _total(weights) ** 2 / _total(weights**2)


def _total(terms: Values) -> Values:
    return added(zeros_like(terms[0]), terms)


def moment_model(top: Exceedances) -> GeneralisedParetoModel:
    """Einmahl, Fils-Villetard and Guillou (2008): γ and σ over the uncensored share."""
    weight = _total(top.weights)
    count = effective_count(top.weights)
    first, second = (_total(top.weights * np.log1p(top.excesses) ** j) / weight for j in (1, 2))
    negative = 1 - 0.5 / (1 - first**2 / second)
    share = _total(top.events) / weight
    gamma, scale = (first + negative) / share, top.threshold * first * (1 - negative) / share
    of_gamma, of_scale, joint = moment_covariance(first + negative)
    of_share = (1 - share) / share
    return GeneralisedParetoModel(
        top.n,
        top.k,
        top.threshold,
        gamma,
        (of_gamma / share**2 + gamma**2 * of_share) / count,
        scale,
        (of_scale + of_share) / count,
        (joint / share + gamma * of_share) / count,
    )


def likelihood_model(top: Exceedances, threads: int) -> GeneralisedParetoModel:
    """The generalised Pareto law of greatest likelihood.

    Complete exceedances have the solver and the expected information of a plain sample.
    """
    by_row = (
        np.ascontiguousarray(each.reshape(len(each), -1).T) for each in (top.excesses, top.weights)
    )
    excesses, weights = by_row
    gamma, scale = _core.indices.weighted_gpd(excesses, weights, threads).reshape(2, *top.k.shape)
    covariance = (each / effective_count(top.weights) for each in likelihood_covariance(gamma))
    fields = [gamma, scale, *covariance]
    if any_of(~top.is_complete):
        both = zip(fields, _partial_likelihood(top), strict=True)
        fields = [where(top.is_complete, complete, partial) for complete, partial in both]
    gamma, scale, of_gamma, of_scale, joint = fields
    return GeneralisedParetoModel(
        top.n, top.k, top.threshold, gamma, of_gamma, top.threshold * scale, of_scale, joint, SKEW
    )


def _partial_likelihood(top: Exceedances) -> list[Values]:
    """γ, the scale and their `likelihood_covariance` under censoring or truncation."""
    typical = np.exp(_total(top.weights * np.log(top.excesses + 1e-9)) / _total(top.weights))
    start = [broadcast_like(0.3, typical), np.log(1.5 * typical)]
    (gamma, log_scale), ((of_gamma, joint), (_, of_scale)) = _maximised(top, tuple, start)
    return [gamma, np.exp(log_scale), of_gamma, of_scale, joint]


def _maximised(
    top: Exceedances,
    shape_and_log_scale: Callable[[Values], tuple[Values, ...]],
    start: list[Values],
) -> tuple[Values, Values]:
    """The parameters of greatest generalised Pareto likelihood, by Newton's method from `start`,
    and their covariance from the observed information."""
    unit = _total(top.weights) / _total(top.weights**2)
    is_exact = top.events > 0

    def height(at: Values) -> Values:
        shape, log_scale = shape_and_log_scale(at)
        shape = where(abs(shape) < 1e-9, 1e-9, shape)
        hazard, entered, end = (
            np.log1p(np.maximum(shape * each / np.exp(log_scale), -1)) / shape
            for each in (top.excesses, top.entries, top.maximum)
        )
        reached = np.where(is_exact, -log_scale - shape * hazard, np.log(-np.expm1(hazard - end)))
        terms = reached - hazard + entered - np.log(-np.expm1(entered - end))
        total = unit * _total(np.where(top.weights > 0, top.weights * terms, 0))
        return where((shape > -1) & (total < np.inf), total, -np.inf)

    at = np.array(start)
    size = len(start)
    step = 1e-4
    moves = step * np.eye(size).reshape(size, size, *(1,) * (at.ndim - 1))
    is_open = np.isfinite(height(at))
    for _ in range(_MOST_STEPS):
        slope = np.array([height(at + move) - height(at - move) for move in moves]) / (2 * step)
        corners = [
            [
                sum(a * b * height(at + a * one + b * two) for a in (-1, 1) for b in (-1, 1))
                for one in moves
            ]
            for two in moves
        ]
        information = np.moveaxis(np.array(corners) / (-4 * step**2), (0, 1), (-2, -1))
        is_usable = np.isfinite(information).all(axis=(-2, -1))
        sizes, directions = np.linalg.eigh(np.where(is_usable[..., None, None], information, 1.0))
        # Away from the peak the likelihood need not be concave.
        inverse = directions / np.maximum(abs(sizes), 1e-9)[..., None, :] @ directions.mT
        covariance = np.moveaxis(inverse, (-2, -1), (0, 1))
        newton = (covariance * slope).sum(axis=1)
        is_open = is_open & is_usable & (abs(newton).max(axis=0) > 1e-7)
        if not any_of(is_open):
            break
        newton = newton / np.maximum(2 * abs(newton).max(axis=0), 1)
        now = height(at)
        for _ in range(20):
            if not any_of(is_worse := is_open & ~(height(at + newton) >= now - 1e-9)):
                break
            newton = np.where(is_worse, newton / 2, newton)
        at = np.where(is_open & ~is_worse, at + newton, at)
    return np.where(is_usable & ~is_open, at, np.nan), covariance
