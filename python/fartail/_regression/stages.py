"""The fit, stage by stage: location, threshold, scale and shape, and the shared law."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fartail._base.numbers import Mask, Values, as_values
from fartail._regression.balance import fit_bend
from fartail._regression.equations import Equations, origin_of
from fartail._regression.excesses import fit_excesses, hazard_of, scale_and_shape
from fartail._regression.factors import Codes, Factor
from fartail._regression.law import Parameters, RowLaw
from fartail._regression.observations import Observations
from fartail._regression.quantile import QuantileFit
from fartail._regression.residual import fit_residual
from fartail._regression.screening import best_step, uneven_pairs
from fartail._regression.terms import Design, Main, Pair, Term

#: The share of the losses above the threshold.
SHARE = 0.25
#: An amount is a heap if this share of the losses have it. So many losses stay above a threshold
#: that is raised to clear one.
_HEAP, _CLEAR_OF_HEAPS = 0.1, 250
#: The fewest exact losses above the threshold from which a tail is fitted.
_FEWEST_EXCESSES = 10
#: Stands for the logarithm of a distance of 0 or less, relative to a typical one.
_LOG_OF_NOTHING = -50.0


@dataclass
class Training:
    """The losses of a fit, and their cells in each factor."""

    losses: Observations
    codes: dict[Factor, Codes]
    #: The pairs that the user named.
    pairs: list[tuple[Factor, Factor]]
    #: Whether effects shift the median as well, or only multiply.
    shifts: bool
    floor: float
    threads: int

    def take(self, is_kept: Mask) -> "Training":
        codes = {factor: each[is_kept] for factor, each in self.codes.items()}
        return replace(self, losses=self.losses.take(is_kept), codes=codes)

    def design(self, terms: Sequence[Term]) -> Design:
        codes = [term.codes(self.codes) for term in terms]
        return Design(terms, codes, len(self.losses.values), self.threads)

    def pair(self, first: Factor, second: Factor) -> Pair:
        return Pair.of(first, second, self.codes, self.losses.weights)


class _Body:
    """The location and the threshold of each row, in a `unit` near the losses."""

    def __init__(self, training: Training, design: Design) -> None:
        origin = 0.0 if training.shifts else origin_of(training.floor)
        losses = training.losses.mapped(lambda values: values - origin)
        top, median = losses.survival().isf(np.array([0.05, 0.5]))
        self.unit = float(top - median if training.shifts else top) or 1.0
        self._losses = losses.mapped(lambda values: values / self.unit)
        self.location = QuantileFit(design, self._losses, 0.5) if training.shifts else None
        self.threshold = QuantileFit(design, self._log_distances(), _share_clear_of_heaps(losses))

    def extend(self, design: Design) -> None:
        if self.location:
            self.location.extend(design, self._losses)
        self.threshold.extend(design, self._log_distances())

    def relative(self) -> Observations:
        """Each loss's excess over its threshold, in units of that threshold's distance."""
        distance = np.exp(self.threshold.additive.values)
        return self._distances().mapped(lambda values: values / distance - 1)

    def _distances(self) -> Observations:
        location = self.location.additive.values if self.location else 0.0
        return self._losses.mapped(lambda values: values - location)

    def _log_distances(self) -> Observations:
        return self._distances().mapped(lambda values: np.fmax(np.log(values), _LOG_OF_NOTHING))


def _share_clear_of_heaps(losses: Observations) -> float:
    """Lump sums must stay below every row's threshold, or they pass for a short tail."""
    exact = losses.values if losses.censored is None else losses.values[~losses.censored]
    distinct, counts = np.unique(exact, return_counts=True)
    if not len(heaps := distinct[counts > _HEAP * len(losses.values)]):
        return SHARE
    above = np.average(losses.values > heaps[-1], weights=losses.weights)
    return float(np.clip(max(above / 2, _CLEAR_OF_HEAPS / len(losses.values)), 0.05, SHARE))


def fit_equations(training: Training) -> Equations:
    terms: list[Term] = [Main(factor) for factor in training.codes]
    terms += [training.pair(*pair) for pair in training.pairs]
    design = training.design(terms)
    body = _Body(training, design)
    if further := _missed_terms(training, body):
        design = training.design([*terms, *further])
        body.extend(design)
    relative = body.relative()
    is_over = relative.values > 1e-9
    excesses = _require_excesses(relative, is_over)
    first, second = fit_excesses(design.take(is_over), excesses, _suspects(body))
    scale, shape = scale_and_shape(first.values, second.values)
    mean_shape = float(np.average(shape, weights=excesses.weights))
    mean_scale = float(np.exp(np.average(np.log(scale), weights=excesses.weights)))

    def as_residual(values: Values) -> Values:
        """An excess is carried to the mean shape through its hazard."""
        residuals = np.minimum(values, 0) / mean_scale
        hazard = hazard_of(np.maximum(values[is_over], 0), scale, shape)
        residuals[is_over] += np.expm1(mean_shape * hazard) / mean_shape
        return residuals

    share = relative.survival().share_above(1e-9)
    residual = fit_residual(relative.mapped(as_residual), share, mean_scale, training.threads)
    bend = None
    # One fit of incomplete losses need not be the mixture of their rows.
    if not training.shifts and relative.censored is None and relative.entries is None:
        scales, shapes = scale_and_shape(first.values_of(design), second.values_of(design))
        thresholds = body.unit * np.exp(body.threshold.additive.values)
        zeros = np.zeros(design.rows)
        origin = zeros + origin_of(training.floor)
        rows = Parameters(origin, thresholds, scales, shapes - mean_shape, 1 + shapes, *[zeros] * 4)
        bend = fit_bend(RowLaw(residual, rows, training.floor), training.losses, training.threads)
    return Equations(
        terms=list(design.terms),
        location=body.location.additive.predictor() if body.location else None,
        unit=body.unit,
        threshold=body.threshold.additive.predictor(),
        scale=first.predictor(),
        shape=second.predictor(),
        mean_shape=mean_shape,
        residual=residual,
        floor=training.floor,
        bend=bend,
    )


def _missed_terms(training: Training, body: _Body) -> list[Term]:
    weights = training.losses.weights
    surprises = body.threshold.score().surprises(body.threshold.additive.values)
    named = [set(pair) for pair in training.pairs]
    found: list[Term] = [
        training.pair(*pair)
        for pair in uneven_pairs(training.codes, surprises, weights, training.threads)
        if set(pair) not in named
    ]
    additive = (fit := body.location or body.threshold).additive
    pinball = fit.score()
    by_row = pinball.slopes(additive.values), pinball.information(additive.values)
    for term, effects in additive.effects().items():
        if isinstance(term, Main):
            cells = training.codes[term.factor]
            scores, information = (
                as_values(np.bincount(cells, each, len(effects))) for each in by_row
            )
            if step := best_step(term.factor, effects, scores, information):
                found.append(step)
    return found


def _suspects(body: _Body) -> dict[Factor, float]:
    """A factor that moves the body is the likelier to move the tail: the factor on its odds."""
    moves: dict[Factor, float] = {}
    for fit in filter(None, (body.location, body.threshold)):
        for term, probability in fit.additive.probabilities().items():
            for factor in term.factors:
                moves[factor] = max(moves.get(factor, 0.0), probability)
    return {factor: 10 ** (probability - 0.5) for factor, probability in moves.items()}


def _require_excesses(relative: Observations, is_over: Mask) -> Observations:
    is_exact = is_over if relative.censored is None else is_over & ~relative.censored
    if (count := int(is_exact.sum())) < _FEWEST_EXCESSES:
        raise ValueError(
            f"Only {count} exact losses lie above their threshold, and a tail needs "
            f"{_FEWEST_EXCESSES}. The others are censored, tied or of little weight. Pass more "
            "losses, or use ft.fit without covariates."
        )
    return relative.take(is_over)
