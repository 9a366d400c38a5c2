"""The one quadrature behind every integral of a law: Gauss–Legendre on panels."""

from collections.abc import Callable

import numpy as np

from fartail._base.numbers import Values, broadcast_like
from fartail._numerics import mesh

#: The numbers that one step may hold.
BATCH = 2**17


def integrate(
    integrand: Callable[[Values], Values],
    start: Values,
    stop: Values,
    edges: Values,
    *,
    shape: tuple[int, ...],
    order: int,
    knots: Values | None = None,
) -> Values:
    """∫ `integrand` from `start` to `stop`, which broadcast to `shape`, as its values do.

    Panels end at the vector `edges` and at the `knots`, which lie along a first axis and may differ
    between rows. The integrand gets its nodes along a first axis too.
    """
    start, stop = np.broadcast_arrays(padded(start, shape), np.maximum(start, stop))
    lowest = np.fmin.reduce(start, None)
    highest = np.fmax.reduce(stop, None)
    cuts = leading(edges[(edges > lowest) & (edges < highest)], shape)
    if knots is not None:
        knots = knots.reshape(len(knots), *padded(knots[0], shape).shape)
        rest = np.broadcast_shapes(start.shape, knots.shape[1:])
        parts = [np.broadcast_to(each, (len(each), *rest)) for each in (cuts, knots)]
        cuts = np.sort(np.concatenate(parts), axis=0)
    total = broadcast_like(np.zeros(shape), start + stop)
    step = max(1, BATCH // (order * max(1, total.size)))
    left = start
    for first in range(0, len(cuts) + 1, step):
        rights = np.clip(cuts[first : first + step], start, stop)
        last = (
            ([np.broadcast_to(stop, rights.shape[1:])[None]]) if (first + step > len(cuts)) else []
        )
        ends = np.concatenate([np.broadcast_to(left, rights.shape[1:])[None], rights, *last])
        nodes, weights = (
            np.moveaxis(each, -1, 1).reshape(-1, *ends.shape[1:])
            for each in mesh.gauss(ends[:-1], ends[1:], order)
        )
        total = added(total, np.where(weights > 0, weights * integrand(nodes), 0))
        left = ends[-1]
    return total[()]


def added(total: Values, terms: Values) -> Values:
    """`total` plus the `terms` along their first axis, one by one.

    So a row gets the same bits alone as in a batch, whatever zeros the other rows add.
    """
    shape = np.broadcast_shapes(np.shape(total), terms.shape[1:])
    stack = np.empty((len(terms) + 1, *shape))
    stack[0], stack[1:] = total, terms
    # NumPy sums in pairs only along the axis that is contiguous.
    summed: Values = stack.cumsum(axis=0)[-1] if stack[0].size == 1 else stack.sum(axis=0)
    return summed


def leading(vector: Values, shape: tuple[int, ...]) -> Values:
    """A vector as a new axis in front of `shape`."""
    return vector.reshape(-1, *(1,) * len(shape))


def padded(values: Values, shape: tuple[int, ...]) -> Values:
    """`values` with as many axes as `shape`."""
    return np.array(values, copy=None, ndmin=len(shape))


def knots_before(knots: Values, values: Values) -> Values:
    """`knots`, with its first axis in front of all those of `values`."""
    return knots.reshape(len(knots), *(1,) * (np.ndim(values) + 1 - knots.ndim), *knots.shape[1:])
