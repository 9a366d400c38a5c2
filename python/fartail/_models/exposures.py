"""Tail index estimators for censored and weighted losses.

In the logarithm of the loss a Pareto tail has the constant hazard 1/γ. So γ is the exposure (the
weight at risk, summed over log spacings) per uncensored loss, wherever the censored ones lie. On
complete, unweighted data each estimator here is the ordinary one.
"""

from typing import NamedTuple

import numpy as np

from fartail._base.doubts import Doubt
from fartail._base.numbers import Values, where
from fartail._models.estimator import Estimator
from fartail._models.generalised import GeneralisedParetoModel, moment_covariance
from fartail._models.model import TailModel
from fartail._models.named import Hill, Moment
from fartail._models.regression import Regression

_SHRINKAGE, _TRUST, _OVERSTATEMENT = 0.85, 0.65, 2.0


class Exposures(NamedTuple):
    """The top k losses of each row. Matrices have the ranks first, and are 0 from rank k on."""

    n: Values
    k: Values
    threshold: Values
    #: The threshold, or for the default estimator half a step above it on rounded data.
    anchor: Values
    #: The probability of exceeding it, and the k of a complete sample that gives it as precisely.
    edge: Values
    effective_k: Values
    #: The weight of each loss, and the same with 0 for those censored.
    weights: Values
    events: Values
    #: The logarithm of each loss over the anchor.
    log_excesses: Values
    #: The weight at risk times the log spacing below each loss.
    exposures: Values
    #: The probability of reaching each loss from the threshold.
    survival: Values

    def hill(self) -> Values:
        return _total(self.exposures) / _total(self.events)

    def uncensored_equivalent(self) -> Values:
        """Complete samples (rows × ranks) with the exposure between each two uncensored losses.

        They are Pareto if the losses are, and keep their ties. Weights are left out.
        """
        logs = self.log_excesses.reshape(len(self.events), -1)
        is_event = self.events.reshape(logs.shape) > 0
        ranks = np.arange(1, len(logs) + 1)[:, None]
        below = np.cumsum((ranks * -np.diff(logs, axis=0, append=0))[::-1], axis=0)[::-1]
        order = np.argsort(~is_event, axis=0, kind="stable")
        at_events = np.take_along_axis(np.where(is_event, below, 0.0), order, axis=0)
        spacings = -np.diff(at_events, axis=0, append=np.zeros((2, logs.shape[1])))
        spacings[:-1] /= ranks
        return np.asarray(np.exp(np.cumsum(spacings[::-1], axis=0)[::-1]).T)


def fit_exposures(
    top: Exposures, estimator: Estimator
) -> tuple[TailModel, list[Values], list[Doubt]]:
    """The model but for its anchor, what a `TailIndex` shows of it, and doubts."""
    if isinstance(estimator, Moment):
        generalised = _moment(top)
        return generalised, [generalised.gamma, generalised.scale], []
    estimates = _regression(top) if isinstance(estimator, Regression) else [top.hill()]
    model, doubts = estimator._model(top.n, top.k, top.threshold, estimates)
    if isinstance(estimator, Hill):
        model = model.changed(gamma_variance=model.gamma**2 / effective_count(top.events))
    return model, estimates, doubts


def _total(terms: Values) -> Values:
    total: Values = terms.sum(axis=0)
    return total


def effective_count(weights: Values) -> Values:
    return _total(weights) ** 2 / _total(weights**2)


def _moment(top: Exposures) -> GeneralisedParetoModel:
    """Einmahl, Fils-Villetard and Guillou (2008): γ and σ over the uncensored share."""
    weight, count = _total(top.weights), effective_count(top.weights)
    first = _total(top.weights * top.log_excesses) / weight
    second = _total(top.weights * top.log_excesses**2) / weight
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


class _Trend(NamedTuple):
    """The exposure per uncensored loss, in units of its mean, against √survival."""

    line: Values
    slope: Values
    #: The t statistics of the linear and the quadratic term, were the tail exactly Pareto.
    score: Values
    bend: Values


def trend(top: Exposures) -> _Trend:
    events, root = top.events, np.sqrt(top.survival)
    residuals = top.exposures / top.hill() - events
    line = root - _total(events * root) / _total(events)
    second = _total(events * line**2)
    parabola = line * (line - _total(events * line**3) / second) - second / _total(events)
    scores = (
        _total(each * residuals) / np.sqrt(_total((events * each) ** 2))
        for each in (line, parabola)
    )
    return _Trend(line, _total(line * residuals) / second, *scores)


def _regression(top: Exposures) -> list[Values]:
    """The default estimator's regression, with the survival curve in the place of the rank.

    src/indices/regression.rs explains the constants, and a test holds the two equal.
    """
    k, events, pilot = top.k, top.events, trend(top)
    evidence = pilot.score**2 / (pilot.score**2 + 0.3 + k / 10_000)
    rho = -np.clip(0.62 * (k / 500) ** (0.24 - 0.42 * evidence), 0.3, 1.3)
    regressor = (top.survival * k / (k + 1)) ** -rho
    weights = np.maximum(1 + _TRUST * pilot.slope * pilot.line, 0.3) ** -2
    total = _total(weights * events)
    level, centre = (_total(weights * each) / total for each in (top.exposures, events * regressor))
    centred = regressor - centre
    on_slope = centred / _total(weights * events * centred**2)
    on_gamma = 1 / total - centre * on_slope
    # The fitted γ at the threshold must not be negative, or quantiles would fall.
    slope = np.maximum(
        _SHRINKAGE * _total(weights * on_slope * top.exposures), -level / (1 - centre)
    )
    gamma, small_sample = level - slope * centre, 1 + 3 / effective_count(events)
    noise = small_sample * (weights * events * (level + _OVERSTATEMENT * slope * centred)) ** 2
    misfit = (slope * where(slope > 0, 0.075, 0.15)) ** 2
    step = 2 * (1 - top.threshold / top.anchor)
    return [
        gamma,
        slope,
        rho,
        _total(noise * on_gamma**2) + misfit,
        _total(noise * on_gamma * on_slope) - 1.4 * misfit,
        _total(noise * on_slope**2) + 1.4**2 * misfit,
        _total(top.weights * np.expm1(top.log_excesses)) / _total(events),
        top.anchor,
        small_sample * (gamma + slope) ** 2 / top.effective_k + step**2 / 12,
    ]
