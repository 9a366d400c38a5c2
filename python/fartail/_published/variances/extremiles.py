"""The variance of sample extremiles at a fixed level."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.levels import parse_levels
from fartail._base.numbers import Values, real_number

#: The grid spans log odds of ± this many units, beyond which 1 − t has too few digits.
_UNITS = 24
_CELLS_PER_UNIT = 1000


@np.errstate(all="ignore")
def ordinary_extremile(quantile: Callable[[Values], ArrayLike], level: float) -> float:
    """n·Var of the L, LM, M or PWM extremile at a fixed level, for the law with this quantile
    function, which must take an array.

    It is ∫∫ (min(s, t) − st)·J(s)·J(t) dQ(s) dQ(t), with J the extremile's weight function, by
    quadrature to about four digits. It is inf for a tail with γ ≥ ½ on the side of the level.

    Daouia, Gijbels and Stupfler (2019), JASA 114, 1366–1381.

    >>> import fartail as ft
    >>> round(ft.variances.ordinary_extremile(lambda t: t, 0.5), 4)  # of the uniform mean
    0.0833
    """
    level = float(parse_levels(real_number("level", level)).level)
    if not 1e-7 <= level <= 1 - 1e-7:
        raise ValueError("level is too extreme. Use ft.variances.direct(ft.Extremile(), gamma).")
    odds = np.exp(np.linspace(-_UNITS, _UNITS, 2 * _UNITS * _CELLS_PER_UNIT + 1))
    edges = odds / (1 + odds)
    losses = np.asarray(quantile(edges), dtype=np.float64)
    if losses.shape != edges.shape or not np.isfinite(losses).all() or losses[0] > losses[-1]:
        raise ValueError("quantile must give a finite, rising value for each t in an array.")
    draws = np.log(0.5) / np.log(max(level, 1 - level))
    middles = (edges[1:] + edges[:-1]) / 2
    weights = draws * (middles if level >= 0.5 else 1 - middles) ** (draws - 1)
    # The double integral is the variance of ∫ J dQ, taken up to a uniform point.
    rises = weights * np.diff(losses)
    influence = np.cumsum(rises) - rises / 2
    widths = np.diff(edges)
    squares = widths * (influence - widths @ influence) ** 2
    parts = squares.reshape(-1, _CELLS_PER_UNIT).sum(axis=1)
    total = parts.sum()
    # Beyond the grid, each end goes on as a geometric series.
    for last, before in (parts[:2], parts[:-3:-1]):
        if last > 1e-12 * total:
            total += last**2 / (before - last) if last < 0.999 * before else np.inf
    return float(total)
