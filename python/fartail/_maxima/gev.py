"""The likelihood of the generalised extreme value law (GEV), with or without a trend.

Parameters run along a first axis: the location, log scale, shape and perhaps a trend's slope.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fartail._base.numbers import Values
from fartail._numerics.roots import root

#: Beyond these shapes the likelihood of a short record can grow without bound.
LEAST_SHAPE, GREATEST_SHAPE = -1.0, 3.0
#: The rays of each pass that traces a region, for each parameter beyond two.
_RAYS = (150, 300, 1500)


class Likelihood(NamedTuple):
    """Of `maxima` at `times`, which are both standardised."""

    maxima: Values
    times: Values
    #: Where 0 lies among the maxima, for a trend that multiplies them; None for one that adds.
    zero: float | None = None

    def at(self, parameters: Values, time: Values | float) -> tuple[Values, Values, Values]:
        """The location, log scale and shape at a time."""
        location, log_scale, shape, *slope = parameters
        if not slope:
            return location, log_scale, shape
        change = slope[0] * time
        if self.zero is None:
            return location + change, log_scale, shape
        # Divided thus, a slope moves the median about as far as one that adds.
        growth = change / -self.zero
        return location + (location - self.zero) * np.expm1(growth), log_scale + growth, shape

    def negative_log(self, parameters: Values) -> Values:
        location, log_scale, shape = self.at(parameters[..., None], self.times)
        reduced = (self.maxima - location) * np.exp(-log_scale)
        shape = np.where(shape == 0, 1e-100, shape)
        gumbel = np.log1p(shape * reduced) / shape
        total = (log_scale + (1 + shape) * gumbel + np.exp(-gumbel)).sum(axis=-1)
        is_allowed = (parameters[2] >= LEAST_SHAPE) & (parameters[2] <= GREATEST_SHAPE)
        return np.where(is_allowed & np.isfinite(total), total, np.inf)

    def negative_log_at(self, point: Values) -> float:
        return float(self.negative_log(point))

    def maximised(self, start: Values) -> Values:
        from scipy.optimize import minimize

        best = start.copy()
        # A shape of 0 has no endpoint that a maximum could lie beyond.
        if self.negative_log(best) == np.inf:
            best[2] = 0
        # A simplex can collapse too soon, so a second starts where the first has ended.
        for step, tolerance in ((0.1, 1e-3), (0.01, 1e-7)):
            simplex = np.vstack([best, best + step * np.eye(len(best))])
            settings: Any = {"initial_simplex": simplex, "xatol": tolerance, "maxfev": 3000}
            best = minimize(self.negative_log_at, best, method="Nelder-Mead", options=settings).x
        return best

    def region(self, best: Values, z: float) -> Values:
        """Points all over the boundary of the region in which the deviance is at most z².

        The least and the greatest value of any function on it are that function's profile
        likelihood limits (Coles 2001, section 2.6.6).
        """
        least = self.negative_log(best)
        size = len(best)
        axes = np.eye(size) * z / len(self.maxima) ** 0.5
        found = []
        for count in _RAYS:
            rays = axes @ _directions(size, count * (size - 2) ** 2)
            offsets = rays * self._lengths(best, rays, least, z)
            found.append(best[:, None] + offsets)
            # The next pass spreads its rays evenly over the shape that this one found.
            spreads, turn = np.linalg.eigh(size * offsets @ offsets.T / offsets.shape[1])
            axes = turn * np.sqrt(np.maximum(spreads, 1e-12))
        return np.hstack(found)

    def _lengths(self, best: Values, rays: Values, least: Values, z: float) -> Values:
        def excess(log_length: Values) -> Values:
            miss = np.full(len(log_length), np.nan)
            is_open = ~np.isnan(log_length)
            points = best[:, None] + rays[:, is_open] * np.exp(log_length[is_open])
            deviance = 2 * (self.negative_log(points) - least)
            miss[is_open] = np.log(np.clip(deviance / z**2, 0.05, 20)) / 2
            return miss

        return np.exp(root(excess, np.zeros(rays.shape[1]), -20.0, 5.0, tolerance=1e-4))


def _directions(size: int, count: int) -> Values:
    """Unit vectors from a low-discrepancy sequence."""
    from scipy.special import ndtri

    steps = np.sqrt([2.0, 3.0, 5.0, 7.0])[:size, None]
    normals = ndtri(steps * np.arange(1, count + 1) % 1)
    return np.asarray(normals / np.linalg.norm(normals, axis=0))


def from_l_moments(maxima: Values) -> Values:
    """The estimate of Hosking, Wallis and Wood (1985, Technometrics 27, 251–261)."""
    ordered = np.sort(maxima)
    count = len(ordered)
    ranks = np.arange(count)
    mean = ordered.mean()
    first = np.mean(ordered * ranks / (count - 1))
    second = np.mean(ordered * ranks * (ranks - 1) / ((count - 1) * (count - 2)))
    spread = 2 * first - mean
    c = spread / (3 * second - mean) - math.log(2) / math.log(3)
    shape = float(np.clip(-7.859 * c - 2.9554 * c**2, -0.9, 0.9)) or 1e-6
    scale = spread * shape / (math.gamma(1 - shape) * (2**shape - 1))
    return np.array([mean - scale * (math.gamma(1 - shape) - 1) / shape, math.log(scale), shape])
