"""Panels and Gauss rules on the half-line of t = −log s."""

import functools
from collections.abc import Callable, Iterable

import numpy as np

from fartail._base.numbers import Values

_rule = functools.cache(np.polynomial.legendre.leggauss)

# The smoothness test samples a panel's ends too, or a kink beyond the last node would be missed.
PROBES = (1 - np.cos(np.pi * np.arange(17) / 16)) / 2
TO_COEFFICIENTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * PROBES - 1, 16))

_FIRST, _LAST = -6, 70  # powers of two; exp(−gap·t) has died by 2⁷⁰ for any gap a float can hold
_REFINED_UNTIL = 1024.0  # s underflows at t = 745: beyond, g is a formula with no features
_NARROWEST = 1e-10
MOST_PANELS = 60_000


def geometric(breaks: Iterable[float], per_octave: int = 1) -> Values:
    """Return edges that widen geometrically, which suits exp(−gap·t) whatever the gap."""
    octaves = np.arange(_FIRST * per_octave, _LAST * per_octave + 1) / per_octave
    return np.unique(np.concatenate([[0.0], 2.0**octaves, np.fromiter(breaks, float)]))


def refine(
    edges: Values,
    log_function: Callable[[Values], Values],
    resolution: Callable[[Values], Values | float],
    negligible: float,
) -> Values:
    """Halve panels until exp(log_function) is nearly a polynomial on each.

    A panel is done when its relative error is below the `resolution` at its right edge, or
    that error times its width is `negligible`.
    """
    near = edges[edges <= _REFINED_UNTIL]
    left, right = near[:-1], near[1:]
    while left.size and edges.size < MOST_PANELS:
        logs = log_function(inside(left, right, PROBES))
        peak = logs.max(axis=1, keepdims=True)
        values = np.exp(logs - np.where(np.isfinite(peak), peak, 0))
        error = np.abs(np.einsum("ij,kj->ik", values, TO_COEFFICIENTS[-3:])).max(axis=1)
        width = right - left
        rough = (error > resolution(right)) & (error * width > negligible) & (width > _NARROWEST)
        left, right = left[rough], right[rough]
        middle = (left + right) / 2
        edges = np.concatenate([edges, middle])
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    return np.sort(edges)


def inside(left: Values, right: Values, fractions: Values) -> Values:
    """Return points at these fractions of each panel, kept off its ends, where g may jump."""
    left, right = left[:, None], right[:, None]
    margin = np.minimum(1e-3 * (right - left), 1e-14 * np.maximum(1, right))
    return np.clip(left + (right - left) * fractions, left + margin, right - margin)


def gauss(left: Values, right: Values, order: int = 16) -> tuple[Values, Values]:
    """Return Gauss–Legendre nodes and weights for each panel, along a new last axis."""
    half = (right - left)[..., None] / 2
    (nodes, weights) = _rule(order)
    return left[..., None] + half * (1 + nodes), half * weights
