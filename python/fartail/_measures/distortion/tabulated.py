"""A user's distortion function, copied into piecewise polynomials.

The copy can be pickled where a lambda cannot, is fast where the function takes one float at a
time, and stays as it was if a variable that the function refers to changes.
"""

import math
from collections.abc import Iterable

import numpy as np

from fartail._base.numbers import Values
from fartail._measures.distortion.inspection import Function, rounding_noise
from fartail._numerics import mesh
from fartail._stored import Stored


class Tabulated(Stored):
    """g(s)/s^diverges_at as a function of t = −log s, held constant beyond `depth`."""

    def __init__(self, g: Function, diverges_at: float, depth: float, jumps: Iterable[float]):
        self._vanishes = not math.isfinite(diverges_at)
        self._exponent = 0.0 if self._vanishes else diverges_at

        def residual(t: Values) -> Values:
            s = np.exp(-t)
            return np.maximum(np.nan_to_num(g(s)), 0) * s**-self._exponent

        depths = np.linspace(0, depth, 65)
        noise = np.minimum(np.maximum.accumulate(rounding_noise(g, depths)), 1e-4)
        edges = mesh.geometric([depth, *(-math.log(at) for at in jumps)])
        with np.errstate(all="ignore"):
            self.edges = mesh.refine(
                edges[edges <= depth],
                lambda t: np.log(residual(t)),
                lambda t: 1e-13 + 30 * np.interp(t, depths, noise),
                1e-17,
            )
        values = residual(mesh.inside(self.edges[:-1], self.edges[1:], mesh.PROBES))
        # Taking out the first value keeps a flat stretch exactly flat.
        self._coefficients = np.einsum("kj,ij->ki", mesh.TO_COEFFICIENTS, values - values[:, :1])
        self._coefficients[0] += values[:, 0]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Tabulated)
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self._coefficients, other._coefficients)
        )

    def __hash__(self) -> int:
        return hash(self._coefficients[0, :64].tobytes())

    def __call__(self, s: Values) -> Values:
        """Return g(s), right-continuous."""
        with np.errstate(divide="ignore"):
            g = np.minimum(self.residual(-np.log(s)) * s**self._exponent, 1)
        return np.where(s >= 1, 1.0, g)

    def residual(self, t: Values) -> Values:
        """Return g(s)/s^diverges_at at s = exp(−t)."""
        within = np.minimum(t, self.edges[-1])
        # A few roundings of slack put s on the upper side of a jump that it sits on.
        panel = np.searchsorted(self.edges[1:-1], within * (1 - 1e-15))
        left, right = self.edges[panel], self.edges[panel + 1]
        z = np.clip(2 * (within - left) / (right - left) - 1, -1, 1)
        current = previous = np.zeros_like(z)
        for row in self._coefficients[:0:-1]:  # Clenshaw's recurrence
            current, previous = row[panel] + 2 * z * current - previous, current
        values = np.maximum(self._coefficients[0][panel] + z * current - previous, 0)
        return np.where(self._vanishes & (t > self.edges[-1]), 0.0, values)
