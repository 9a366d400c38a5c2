"""Piecewise Chebyshev interpolation, built on demand.

It lets a million values of γ share a few dozen quadratures.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values

_BATCH = 16_384  # points at a time, so that the recurrence stays in cache
_DEGREE = 15
_FINEST = 16  # pieces to a unit interval; what does not settle by then is rounding noise
_ANGLES = np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1)
_NODES = (1 + np.cos(_ANGLES)) / 2
_TO_COEFFICIENTS = np.cos(np.outer(np.arange(_DEGREE + 1), _ANGLES)) * 2 / (_DEGREE + 1)
_TO_COEFFICIENTS[0] /= 2


class Interpolant:
    """A smooth function of one real variable, tabulated on each unit interval that is asked for.

    The pieces do not depend on the points asked for, so a point gets the same bits alone as
    in a batch. The function may return a vector, whose axis comes last in the result.
    """

    def __init__(self, function: Callable[[float], ArrayLike], tolerance: float) -> None:
        self._function = function
        self._tolerance = tolerance
        self._units: dict[float, Values] = {}

    def __call__(self, x: Values) -> Values:
        """Interpolate at the finite points of a non-empty vector."""
        if x.size > _BATCH:
            return np.concatenate([self(x[at : at + _BATCH]) for at in range(0, x.size, _BATCH)])
        units = np.floor(x)
        parts = [(units == unit, float(unit)) for unit in np.unique(units)]
        values = [self._evaluate(unit, x[inside] - unit) for inside, unit in parts]
        result = np.empty(x.shape + values[0].shape[1:])
        for (inside, _), value in zip(parts, values, strict=True):
            result[inside] = value
        return result

    def _evaluate(self, unit: float, offset: Values) -> Values:
        if unit not in self._units:
            self._units[unit] = self._tabulate(unit)
        coefficients = self._units[unit]
        pieces = coefficients.shape[1]
        piece = np.minimum((offset * pieces).astype(np.intp), pieces - 1)
        z = (2 * (offset * pieces - piece) - 1).reshape((-1,) + (1,) * (coefficients.ndim - 2))
        chosen = piece if pieces > 1 else slice(None)
        twice = 2 * z
        current = np.zeros(1)
        previous = np.zeros(1)
        for row in coefficients[:0:-1]:  # Clenshaw's recurrence
            current, previous = row[chosen] + twice * current - previous, current
        result: Values = coefficients[0][chosen] + z * current - previous
        return result

    def _tabulate(self, unit: float) -> Values:
        """Return coefficients indexed by degree, piece and the function's own axis."""
        pieces = 1
        while True:
            points = unit + (_NODES[:, None] + np.arange(pieces)) / pieces
            values = np.array([[self._function(x) for x in row] for row in points.tolist()])
            coefficients: Values = np.einsum("ij,j...->i...", _TO_COEFFICIENTS, values)
            error = np.abs(coefficients[-2:]) / np.maximum(1, np.abs(coefficients[0]))
            if error.max() <= self._tolerance or pieces == _FINEST:
                return coefficients
            pieces *= 2
