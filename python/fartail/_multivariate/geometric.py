"""Geometric quantiles."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._api.keywords import ThreadsOption, WarningOption, takes_options
from fartail._api.options import parse_options
from fartail._base.numbers import Values
from fartail._multivariate.points import read_points, read_vectors, warn_if_no_variance


class _Options(ThreadsOption, WarningOption, total=False):
    pass


@takes_options
def geometric_quantile(
    points: Any, u: ArrayLike, *, extreme: bool = False, **options: Unpack[_Options]
) -> Values:
    """The q that minimises the mean of ‖X − q‖ − ⟨u, q⟩, for ‖u‖ < 1. u = 0 gives the spatial
    median.

    `points` has one in each row, in two or more dimensions and not on a line. `u` is one vector, or
    has one in each row. Chaudhuri (1996), JASA 91, 862–872.

    With `extreme`, it is the limit for ‖u‖ near 1 and a finite covariance Σ: from the mean, along
    v = u/‖u‖, at the distance √((tr Σ − v'Σv)/(2(1 − ‖u‖))). That rests on Girard and Stupfler
    (2017), REVSTAT 15, 107–139. It lies furthest where the points spread least, so it bounds no
    risk region.

    >>> import fartail as ft
    >>> ft.multivariate.geometric_quantile([[0, 0], [0, 2], [2, 0], [2, 2]], [0, 0]).tolist()
    [1.0, 1.0]
    """
    settings = parse_options(options)
    table = read_points(points)
    median = np.median(table, axis=0)
    sizes = abs(table - median).max(axis=1)
    scale = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    table = (table - median) / scale
    # As directions from one of them, so that no outlier hides the others.
    ways = table - table[sizes.argmin()]
    if (
        np.linalg.matrix_rank(
            ways / np.maximum(abs(ways).max(axis=1, keepdims=True), 1), rtol=1e-10
        )
        < 2
    ):
        raise ValueError(
            "The points lie on one line, where a geometric quantile is not unique. Use "
            "ft.empirical on their positions along it."
        )
    vectors = read_vectors(u, "u", table.shape[1])
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    if (length >= 1).any() or (extreme and (length == 0).any()):
        raise ValueError(
            "u must lie inside the unit ball, and not be 0 for extreme=True. Multiply a unit "
            "vector by a level such as 0.99."
        )
    if extreme:
        warn_if_no_variance(
            np.linalg.norm(table, axis=1), "Use extreme=False.", settings.on_warning
        )
        covariance = np.cov(table.T)
        unit = vectors / length
        across = np.trace(covariance) - (unit @ covariance * unit).sum(axis=-1, keepdims=True)
        found = table.mean(axis=0) + unit * np.sqrt(across / (2 * (1 - length)))
    else:
        rows = np.ascontiguousarray(vectors.reshape(-1, table.shape[1]))
        found = _core.geometric.quantiles(table, rows, settings.threads).reshape(vectors.shape)
    return np.asarray(median + scale * found)
