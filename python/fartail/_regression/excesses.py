"""Generalised Pareto regression (Chavez-Demoulin and Davison 2005, JRSS C 54, 207–222).

Its two predictors are log(scale × (1 + shape)) and the shape, which are orthogonal.
"""

from collections.abc import Mapping

import numpy as np

from fartail._base.numbers import Values, as_values
from fartail._regression.additive import Additive
from fartail._regression.factors import Factor
from fartail._regression.observations import Observations
from fartail._regression.terms import Design

#: Below −½ the likelihood is not regular.
LEAST_SHAPE = -0.45
#: Typical effects on the two predictors.
_TYPICAL_SCALE, _TYPICAL_SHAPE = 0.1, 0.05
_MOST_TURNS = 30
_WEIGHED = (0, 1, 3, 10)
_SETTLED = 0.03


def scale_and_shape(first: Values, second: Values) -> tuple[Values, Values]:
    shape = np.maximum(second, LEAST_SHAPE)
    return np.exp(first) / (1 + shape), np.where(abs(shape) < 1e-5, 1e-5, shape)


def hazard_of(excess: Values, scale: Values, shape: Values) -> Values:
    return as_values(np.log(_stretch(excess / scale, shape)) / shape)


def _stretch(excess: Values, shape: Values) -> Values:
    """A loss beyond the end of its tail counts as one just short of it."""
    return np.maximum(1 + shape * excess, 1e-3)


def fit_excesses(
    design: Design, excesses: Observations, suspects: Mapping[Factor, float]
) -> tuple[Additive, Additive]:
    """The two predictors, for excesses above 0."""
    median, upper = excesses.survival().isf(np.array([0.5, 0.25]))
    # Pickands' estimate from the quartiles.
    start = float(np.clip(np.log2(max(upper / median - 1, 1e-9)), 0.1, 1.5))
    first = np.log(median * start / (2**start - 1) * (1 + start))
    scale = Additive(design, float(first), _TYPICAL_SCALE, suspects, longest=1.0)
    shape = Additive(design, start, _TYPICAL_SHAPE, suspects, longest=0.2)
    weights = excesses.weights
    # A censored excess tells less, and as much less as it is censored more often.
    seen = weights if excesses.censored is None else weights * np.mean(~excesses.censored)
    for turn in range(_MOST_TURNS):
        if turn in _WEIGHED:
            regular = np.maximum(shape.values, -0.3)
            by_scale, by_shape = slopes(excesses, scale.values, shape.values)
            # The squared slopes keep one huge loss from passing for the evidence of many.
            scale.weigh((seen / (1 + 2 * regular) + weights * by_scale**2) / 2)
            shape.weigh((seen / (1 + regular) ** 2 + weights * by_shape**2) / 2)
        changes = [
            scale.step(lambda values: weights * slopes(excesses, values, shape.values)[0]),
            shape.step(lambda values: weights * slopes(excesses, scale.values, values)[1]),
        ]
        if max(changes) < _SETTLED and turn >= 2:
            break
    return scale, shape


def slopes(excesses: Observations, first: Values, second: Values) -> tuple[Values, Values]:
    """Those of each log likelihood in the two predictors."""
    scale, shape = scale_and_shape(first, second)

    def of_log_survival(excess: Values) -> tuple[Values, Values]:
        stretch = _stretch(excess / scale, shape)
        damped = (1 - 1 / stretch) / shape
        return damped, (np.log(stretch) / shape - damped) / shape

    damped, by_shape = of_log_survival(excesses.values)
    is_exact = 1.0 if excesses.censored is None else ~excesses.censored
    by_scale = damped + is_exact * (shape * damped - 1)
    by_shape = by_shape - is_exact * damped
    if excesses.entries is not None:
        at_entry = of_log_survival(np.maximum(excesses.entries, 0))
        by_scale = by_scale - at_entry[0]
        by_shape = by_shape - at_entry[1]
    by_shape = by_shape - by_scale / (1 + shape)
    return by_scale, np.where(second > LEAST_SHAPE, by_shape, np.maximum(by_shape, 0))
