"""The intervals of a share, and of weighted draws."""

import numpy as np

from fartail._base.numbers import Values


def wilson_limits(share: Values, n: Values, z: float) -> tuple[Values, Values]:
    """Wilson (1927), JASA 22, 209–212."""
    centre = share + z**2 / (2 * n)
    margin = z * np.sqrt(share * (1 - share) / n + (z / n) ** 2 / 4)
    low, high = ((centre + side * margin) / (1 + z**2 / n) for side in (-1, 1))
    return np.maximum(low, 0), np.minimum(high, 1)


def weighted_limits(values: Values, weights: Values, outside: float) -> tuple[Values, Values]:
    """The quantiles of draws, along the first axis, that leave a weight of `outside` beyond
    each."""
    weights = weights.reshape(
        len(weights), *(1,) * (values.ndim - weights.ndim), *weights.shape[1:]
    )
    weights = np.where(np.isnan(values), 0, weights)
    order = np.argsort(values, axis=0)
    reached = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    places = [
        (reached <= outside * reached[-1]).sum(axis=0),
        (reached < (1 - outside) * reached[-1]).sum(axis=0),
    ]
    chosen = np.take_along_axis(order, np.minimum(places, len(values) - 1), axis=0)
    low, high = np.take_along_axis(values, chosen, axis=0)
    return low, high
