"""The one root finder. SciPy's takes longer to start than this takes to finish."""

from collections.abc import Callable

import numpy as np

from fartail._base.numbers import Values, any_of, as_values, broadcast_like, where

_MOST_STEPS = 200


def root(
    rising: Callable[[Values], Values],
    guess: Values,
    lowest: Values | float = -np.inf,
    highest: Values | float = np.inf,
    tolerance: float = 1e-13,
) -> Values:
    """Where `rising`, whose slope is of the order of 1, crosses 0; else the nearer bound.

    It takes secant steps inside a bracket. Each row stops on its own, whatever the others do, and
    is NaN from then on.
    """
    at = np.clip(guess, lowest, highest)
    found = last = last_miss = broadcast_like(np.nan, at)
    low, high = as_values(-np.inf), as_values(np.inf)
    for count in range(_MOST_STEPS):
        miss = rising(at)
        low, high = where(miss < 0, at, low), where(miss > 0, at, high)
        slope = (miss - last_miss) / (at - last)
        limit = np.maximum(abs(at), 3)
        blind = where(count > 1, limit * np.sign(miss), miss)
        step = -where((slope > 0) & (slope < np.inf), miss / slope, blind)
        trial = np.clip(at + np.clip(step, -limit, limit), lowest, highest)
        is_done = np.minimum(abs(trial - at), high - low) <= tolerance * limit
        found = where(is_done, np.clip(trial, low, high), found)
        # Where losses are tied the function can jump, and only halving is sure to close in.
        is_slow = count > 10 and count % 2 == 0
        halves = (is_slow | (trial <= low) | (trial >= high)) & (high - low < np.inf)
        last, last_miss = at, miss
        at = where(is_done | (miss != miss), np.nan, where(halves, (low + high) / 2, trial))
        if not any_of(at == at):
            break
    return found
