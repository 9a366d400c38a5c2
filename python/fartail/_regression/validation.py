"""Checks out of sample, by cross-validation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail._api.fitting import fit_sample
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values, as_values
from fartail._base.results import Number, Result, cell
from fartail._laws.fitted import fitted_law
from fartail._laws.law import Law
from fartail._models.options import Options
from fartail._regression.factors import Placed
from fartail._regression.observations import Observations
from fartail._regression.stages import Training, fit_equations

_BATCH = 4096
#: A check fails at this many standard errors; a layer's cost only if it is this far off as well.
_FAILS_AT, _COST_TOLERANCE = 3.3, 0.1


class RegressionDiagnosis(Result):
    """How a tail regression does on losses that it was not fitted to."""

    level: float
    folds: int
    #: The losses above their VaR, and the number expected: in all, and in each tenth of the rows
    #: from the lowest VaR up.
    exceedances: float
    expected: float
    exceedances_by_tenth: Number
    expected_by_tenth: Number
    #: The mean quantile score, which is of log losses for amounts. Lower is better.
    score: float
    score_of_one_fit: float
    #: The layer, its cost summed over the rows, what it paid, and the standard error of that.
    retention: float
    limit: float
    layer_cost: float
    burning_cost: float
    burning_cost_error: float
    warnings: tuple[str, ...]
    _is_censored: bool

    @property
    def score_ratio(self) -> float:
        """Below 1 if the covariates do better than one fit."""
        return self.score / self.score_of_one_fit

    def _title(self) -> str:
        return f"Checks of VaR at {self.level:.10g} out of sample, in {self.folds} folds"

    def _table(self) -> Mapping[str, Any]:
        tenths = [f"exceedances in tenth {each} of risk" for each in range(1, 11)]
        layer = f"cost of {cell(self.limit)} xs {cell(self.retention)}"
        counts = np.r_[self.exceedances, self.exceedances_by_tenth].round(1)
        expected = np.r_[self.expected, self.expected_by_tenth].round(1)
        return {
            "check": np.array(["exceedances", *tenths, layer]),
            "observed": np.r_[counts, self.burning_cost],
            "model": np.r_[expected, self.layer_cost],
        }

    def _notes(self) -> Sequence[str]:
        notes = [f"The quantile score is {self.score_ratio:.3f} times that of one fit."]
        if self._is_censored:
            notes.append("A censored loss is drawn from its row's law, which flatters the model.")
        return notes


class _Forecasts(NamedTuple):
    """For each loss, from the fits that did not see it, and given that it was reported."""

    loss: Values
    var: Values
    var_of_one_fit: Values
    cost: Values


def cross_validate(
    training: Training,
    level: float,
    layer: tuple[float, float] | None,
    folds: int,
    options: Options,
    progress: bool,
) -> RegressionDiagnosis:
    from tqdm import tqdm

    losses = training.losses
    retention, limit = layer or _usual_layer(losses)
    # A fixed seed, so that a report can be reproduced.
    rng = np.random.RandomState(0)
    fold = rng.permutation(len(losses.values)) % folds
    table = np.empty((len(_Forecasts._fields), len(fold)))
    hidden = None if progress else True
    for each in tqdm(range(folds), "Cross-validation", leave=False, disable=hidden, delay=0.5):
        seen = training.take(fold != each)
        one_fit = fit_sample(seen.losses.sample(training.threads), options, check=False)
        for rows, law in _laws(training, seen, np.flatnonzero(fold == each)):
            laws = law, fitted_law(one_fit)
            table[:, rows] = _forecasts(laws, losses, rows, 1 - level, (retention, limit), rng)
    found = _Forecasts(*table)
    weights = losses.weights
    scores = [
        _scores(found.loss, var, level, training) for var in (found.var, found.var_of_one_fit)
    ]
    tenth = np.argsort(np.argsort(found.var)) * 10 // len(fold)
    observed = as_values(np.bincount(tenth, weights * (found.loss > found.var)))
    expected = as_values(np.bincount(tenth, weights * (1 - level)))
    paid = weights * np.clip(found.loss - retention, 0, limit)
    cost = float(weights @ found.cost)
    error = float(np.hypot.reduce(paid - weights * found.cost))
    issues = [
        *_of_counts(observed, expected, level),
        *_of_scores(weights * (scores[1] - scores[0])),
        *_of_cost(cost, paid.sum(), error),
    ]
    return RegressionDiagnosis(
        level=level,
        folds=folds,
        exceedances=observed.sum(),
        expected=expected.sum(),
        exceedances_by_tenth=observed,
        expected_by_tenth=expected,
        score=np.average(scores[0], weights=weights),
        score_of_one_fit=np.average(scores[1], weights=weights),
        retention=retention,
        limit=limit,
        layer_cost=cost,
        burning_cost=paid.sum(),
        burning_cost_error=error,
        warnings=raise_or_warn(issues, "raise", Labels(), options.on_warning),
        _is_censored=losses.censored is not None,
    )


def _usual_layer(losses: Observations) -> tuple[float, float]:
    """From the top tenth of the losses to where about ten are left."""
    rarest = min(max(1e-3, 10 / len(losses.values)), 0.02)
    bottom, top = losses.survival().isf(np.array([0.1, rarest]))
    return float(bottom), float(top - bottom)


def _laws(training: Training, seen: Training, unseen: Any) -> Iterator[tuple[Any, Law]]:
    equations = fit_equations(seen)
    for start in range(0, len(unseen), _BATCH):
        rows = unseen[start : start + _BATCH]
        places = {factor: Placed(as_values(each[rows])) for factor, each in training.codes.items()}
        yield rows, equations.law(places, len(rows))


def _forecasts(
    laws: tuple[Law, Law],
    losses: Observations,
    rows: Any,
    tail_probability: float,
    layer: tuple[float, float],
    rng: np.random.RandomState,
) -> _Forecasts:
    law = laws[0]
    loss = losses.values[rows]
    if losses.censored is not None:
        drawn = law.isf(np.maximum(law.sf(loss) * rng.random(len(rows)), 1e-12))
        loss = np.where(losses.censored[rows], np.maximum(drawn, loss), loss)
    entries = np.full(len(rows), -np.inf) if losses.entries is None else losses.entries[rows]
    reported = [np.where(entries > -np.inf, np.maximum(each.sf(entries), 1e-9), 1) for each in laws]
    var, of_one_fit = (
        each.isf(tail_probability * share) for each, share in zip(laws, reported, strict=True)
    )
    retention, limit = layer
    certain = np.clip(entries - retention, 0, limit)
    cost = certain + law.limited_moment(1, retention + certain, limit - certain) / reported[0]
    return _Forecasts(loss, var, of_one_fit, cost)


def _scores(loss: Values, var: Values, level: float, training: Training) -> Values:
    """The pinball loss. For amounts it is of logarithms, so that no one claim decides it."""
    if training.shifts:
        miss = loss - var
    else:
        least = training.losses.values[training.losses.values > 0].min()
        miss = np.log(np.maximum(loss, least) / np.maximum(var, least))
    return as_values(miss * (level - (miss <= 0)))


def _of_counts(observed: Values, expected: Values, level: float) -> list[PendingIssue]:
    from scipy.special import chdtrc, ndtr

    overall = abs(observed.sum() - expected.sum()) / np.sqrt(level * expected.sum())
    # Square roots make small counts nearly normal.
    uneven = 4 * np.sum((np.sqrt(observed + 3 / 8) - np.sqrt(expected + 1 / 8)) ** 2) / level
    if overall < _FAILS_AT and chdtrc(len(observed), uneven) > 2 * ndtr(-_FAILS_AT):
        return []
    message = (
        f"Out of sample {observed.sum():,.0f} losses exceed their VaR, where {expected.sum():,.0f} "
        f"are expected, and from {observed.min():,.0f} to {observed.max():,.0f} do in a tenth of "
        "the rows. That is too far off for chance: add a missing factor, or name interactions=."
    )
    return [PendingIssue("miscalibrated", None, message)]


def _of_scores(gains: Values) -> list[PendingIssue]:
    if gains.sum() > np.hypot.reduce(gains - gains.mean()):
        return []
    message = (
        "Out of sample the covariates do no better than one fit: the gain in quantile score is "
        "below its standard error. Use ft.fit, or other covariates."
    )
    return [PendingIssue("no-better-than-one-fit", None, message)]


def _of_cost(cost: float, paid: float, error: float) -> list[PendingIssue]:
    if abs(cost - paid) <= max(_COST_TOLERANCE * paid, _FAILS_AT * error):
        return []
    message = (
        f"Out of sample the layer costs {cell(cost)} over all rows, but it paid {cell(paid)}. That "
        "is too far off for chance: scale the rows' premiums to the book's, or add a factor."
    )
    return [PendingIssue("miscalibrated", None, message)]
