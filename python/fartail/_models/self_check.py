"""The default checks its curve against the sample, and moves its threshold up until they agree."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, where
from fartail._models.drift import DriftModel, settled_k
from fartail._models.fit import Fit, fit_at
from fartail._models.incomplete import fit_records
from fartail._models.options import Options
from fartail._models.sizes import require_answers
from fartail._samples.held import HeldTails

#: What k is divided by after a miss.
_RETREAT = 1.5
#: A threshold that has moved past so many losses leaves too few to tell a tail from a cluster.
_FEWEST = 16
_NO_TAIL = (
    "The largest losses are no smooth tail: a few lie far from the rest, or many pile up. The fit "
    "rests on the top <0:,.0f>, so answers among and beyond them may be far off. Check those "
    "losses, and fit a separate kind, such as total losses, on its own."
)
_AS_GIVEN = (
    "The fitted curve misses the top <0:,.0f> losses, which may hold a separate cluster, so its "
    "answers may be far off. Leave out k= and threshold=, and the threshold moves by itself."
)


class Foreseen(NamedTuple):
    """The VaR or ES that a fit is about to be asked for. One pass then serves check and limits."""

    #: That of one level, or of several.
    tail_probability: Values
    is_shortfall: bool


def self_checked(fit: Fit, options: Options, foreseen: Foreseen | None = None) -> Fit:
    """`fit`, with a lower k in each row whose curve misses its sample, or else an issue."""
    if not fit.estimator._checks_itself:
        return fit
    if foreseen and options.maximum is None and options.dependence != "serial":
        probability = foreseen.tail_probability
        if probability.ndim:
            require_answers(probability.size * fit.model.k.size)
            probability = probability.reshape(-1, *(1,) * len(fit.source.shape))
        hazard = fit.model.hazard_on_curve(probability)
        fit.model.quantile_limits(hazard, foreseen.is_shortfall, options.z)
    if (misses := _misses(fit, options)) is None:
        return fit
    if options.k != "auto" or options.threshold is not None:
        return _doubted(fit, misses, _AS_GIVEN)
    k, misses = _retreated(fit, options, misses)
    if any_of(is_moved := k < fit.model.k):
        again = _at(fit, options, k)
        fit = replace(fit, model=again.model, fields=again.fields, is_moved=is_moved)
    return _doubted(fit, misses | is_moved & (k < _FEWEST), _NO_TAIL)


def _misses(fit: Fit, options: Options) -> Mask | None:
    """The rows that are missed; None if there is none."""
    model, rooms = fit.model, None
    if options.maximum is not None:
        is_atom = fit.source.ask(fit.tails.at, 0) >= options.maximum
        model, room = cast(DriftModel, model).cut_off(options.maximum, is_atom)
        rooms = np.ravel(room)
    model.gamma_interval(options.z)
    pieces = cast(DriftModel, model).curve.pieces
    estimates = fit.survival and (fit.survival.survival, fit.survival.variance)
    k = model.k.reshape(-1)
    found = _core.drift.misses(fit.tails, k, pieces, rooms, estimates, options.threads)
    return None if found is None else found.reshape(fit.source.shape)[()]


def _retreated(fit: Fit, options: Options, misses: Mask) -> tuple[Values, Mask]:
    """The first k of each row that passes, or the last that has a fit; and which still miss."""
    k, is_open = fit.model.k, misses
    while any_of(is_open):
        # Rows that are done are NaN, which costs next to nothing.
        lower = settled_k(fit.tails, where(is_open, np.floor(k / _RETREAT), np.nan), fit.records)
        trial = _at(fit, options, lower)
        has_fit = trial.model.k > 0
        again = _misses(trial, options)
        is_open = has_fit & (False if again is None else again)
        k, misses = where(has_fit, lower, k), is_open | misses & ~has_fit
    return k, misses


def _at(fit: Fit, options: Options, k: Values) -> Fit:
    if fit.records is not None:
        return fit_records(fit.records, fit.source.shape, options, k=k)
    # Windows that share their tails cannot select them again.
    return fit_at(HeldTails.without_sample(fit.source, fit.tails), fit.estimator, k, "omit")


def _doubted(fit: Fit, rows: Mask, message: str) -> Fit:
    if any_of(rows):
        fit.issues = [*fit.issues, PendingIssue("misfit", rows, message, numbers=(fit.model.k,))]
    return fit
