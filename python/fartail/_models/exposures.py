"""The published tail indices, for censored, truncated and weighted losses.

In the logarithm of the loss a Pareto tail has the constant hazard 1/γ. So γ is the exposure (the
weighted log distance from entry to exit) per uncensored loss, wherever the censored ones lie. On
complete, unweighted data each estimator here is the ordinary one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fartail._base.doubts import Doubt
from fartail._base.numbers import Values, any_of, where
from fartail._models.estimator import Estimator
from fartail._models.further import GumbelCensoring
from fartail._models.generalised import SKEW, GeneralisedParetoModel, moment_covariance
from fartail._models.model import TailModel
from fartail._models.named import GPD, Moment
from fartail._numerics.quadrature import added

_MOST_STEPS = 60


class Exposures(NamedTuple):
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


def fit_exposures(
    top: Exposures, estimator: Estimator
) -> tuple[TailModel, list[Values], list[Doubt]]:
    """The model but for its edge, what a `TailIndex` shows of it, and doubts."""
    if isinstance(estimator, Moment | GPD):
        model = _moment(top) if isinstance(estimator, Moment) else _generalised(top)
        return model, [model.gamma, model.scale], []
    if isinstance(estimator, GumbelCensoring):
        if any_of(top.entries > 0) or any_of(top.maximum < np.inf):
            raise ValueError("ft.GumbelCensoring takes censored= alone. Leave out the others.")
        means = [_total(w * np.log1p(top.excesses)) / _total(w) for w in (top.weights, top.events)]
        fitted, doubts = estimator._model(
            top.n, top.k, top.threshold, [*means, effective_count(top.events)]
        )
        return fitted, [fitted.gamma], doubts
    exposure = _total(top.weights * (np.log1p(top.excesses) - np.log1p(top.entries)))
    gamma = exposure / _total(top.events)
    variance = gamma**2 / effective_count(top.events)
    if any_of(top.maximum < np.inf):
        (log_gamma,), ((spread,),) = _maximised(
            top, lambda at: (np.exp(at[0]), at[0]), [np.log(gamma)]
        )
        gamma, variance = np.exp(log_gamma), np.exp(2 * log_gamma) * spread
    fitted, doubts = estimator._model(top.n, top.k, top.threshold, [gamma])
    return (
        fitted.changed(gamma_variance=variance) if fitted.estimates_gamma else fitted,
        [gamma],
        doubts,
    )


def effective_count(weights: Values) -> Values:
    return _total(weights) ** 2 / _total(weights**2)


def _total(terms: Values) -> Values:
    return added(0 * terms[0], terms)


def _moment(top: Exposures) -> GeneralisedParetoModel:
    """Einmahl, Fils-Villetard and Guillou (2008): γ and σ over the uncensored share."""
    weight, count = _total(top.weights), effective_count(top.weights)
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


def _generalised(top: Exposures) -> GeneralisedParetoModel:
    typical = np.exp(_total(top.weights * np.log(top.excesses + 1e-9)) / _total(top.weights))
    (gamma, log_scale), covariance = _maximised(
        top, tuple, [0 * typical + 0.3, np.log(1.5 * typical)]
    )
    (of_gamma, joint), (_, of_scale) = covariance
    scale = top.threshold * np.exp(log_scale)
    return GeneralisedParetoModel(
        top.n, top.k, top.threshold, gamma, of_gamma, scale, of_scale, joint, SKEW
    )


def _maximised(
    top: Exposures, shape_and_log_scale: Callable[[Values], tuple[Values, ...]], start: list[Values]
) -> tuple[Values, Values]:
    """The parameters of greatest generalised Pareto likelihood, by Newton's method from `start`,
    and their covariance from the observed information."""
    unit, is_exact = _total(top.weights) / _total(top.weights**2), top.events > 0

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

    at, size, step = np.array(start), len(start), 1e-4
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
        newton, now = newton / np.maximum(2 * abs(newton).max(axis=0), 1), height(at)
        for _ in range(20):
            if not any_of(is_worse := is_open & ~(height(at + newton) >= now - 1e-9)):
                break
            newton = np.where(is_worse, newton / 2, newton)
        at = np.where(is_open & ~is_worse, at + newton, at)
    return np.where(is_usable & ~is_open, at, np.nan), covariance
