"""The curve of a law that has no formula for it."""

from collections.abc import Callable

import numpy as np

from fartail._base.numbers import Values
from fartail._laws.law import Law
from fartail._models.piecewise import PiecewiseCurve
from fartail._numerics.quadrature import leading

#: Excess hazards between which a curve is one generalised Pareto piece, to about four digits.
HAZARDS = np.r_[0, 2.0 ** np.arange(-12, -3), np.arange(0.125, 16, 0.125), np.arange(16, 41)]


def tabulated_curve(
    isf: Callable[[Values], Values], threshold_probability: Values, like: Law
) -> PiecewiseCurve:
    """The quantiles `isf` from a threshold up, for the rows of a law that has their γ."""
    hazards = leading(HAZARDS, np.broadcast(like.gamma, threshold_probability).shape)
    quantiles = isf(threshold_probability * np.exp(-hazards))
    return PiecewiseCurve.through(HAZARDS, quantiles, like.gamma, like.is_coarse)
