"""Tails beside covariates, and beside each other."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._api.tail import ConditionalTail
from fartail._joint.dependence import TailDependence
from fartail._multivariate.geometric import geometric_quantile
from fartail._multivariate.points import read_points
from fartail._plots import canvas
from fartail._samples.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _MOST_NUMBERED = 40, 10


def conditional_tail_index(tail: ConditionalTail, *, ax: "Axes | None" = None) -> "Axes":
    """γ against one covariate with its pointwise band, or as a map over two.

    >>> import numpy as np, fartail as ft
    >>> age, noise = np.random.default_rng(0).random((2, 20_000))
    >>> local = ft.fit_conditional(noise ** -(0.2 + 0.4 * age), given=age)
    >>> ft.plots.conditional_tail_index(local).get_ylabel()
    'Tail index γ'
    """
    canvas.expect(tail, ConditionalTail, "the result of ft.fit_conditional")
    index = tail.tail_index
    value, low, high = map(np.atleast_1d, (index.value, index.low, index.high))
    points = np.reshape(tail.at, (len(value), -1))
    if (count := points.shape[1]) > 2:
        raise ValueError(f"A plot shows one or two covariates, not {count}. Fit with fewer.")
    unnamed = ["Covariate"] if count == 1 else ["First covariate", "Second covariate"]
    names = [str(name) for name in tail.covariates or unnamed]
    ax = canvas.axes(ax)
    if count == 2:
        dots = ax.scatter(points[:, 0], points[:, 1], c=value, s=160, marker="s")
        ax.figure.colorbar(dots, ax=ax, label=canvas.GAMMA)
        canvas.label(ax, *names)
        return ax
    order = np.argsort(points[:, 0])
    name, level = f"γ ({index.estimator})", index.confidence_level
    canvas.curve(ax, points[order, 0], value[order], low[order], high[order], name, level)
    canvas.label(ax, names[0], canvas.GAMMA)
    canvas.legend(ax)
    return ax


def tail_dependence(matrix: TailDependence, *, ax: "Axes | None" = None) -> "Axes":
    """The result of `ft.tail_dependence`, shaded from 0 (none) to 1 (extremes always coincide).

    >>> import numpy as np, fartail as ft
    >>> shocks = np.random.default_rng(0).standard_t(3, (5000, 4))
    >>> len(ft.plots.tail_dependence(ft.tail_dependence(shocks + shocks[:, :1])).images)
    1
    """
    canvas.expect(matrix, TailDependence, "the result of ft.tail_dependence")
    ax = canvas.axes(ax)
    count = len(matrix.value)
    image = ax.imshow(matrix.value, vmin=0, vmax=1, cmap="Blues")
    ax.figure.colorbar(image, ax=ax, label="Tail dependence")
    if count <= _MOST_NAMED:
        names = [str(name) for name in matrix.columns or range(count)]
        ax.set_xticks(range(count), names, rotation=45, ha="right", **canvas.AS_TEXT)
        ax.set_yticks(range(count), names, **canvas.AS_TEXT)
    if count <= _MOST_NUMBERED:
        for (row, place), share in np.ndenumerate(matrix.value):
            colour = "white" if share > 0.6 else "black"
            ax.text(place, row, f"{share:.2f}", ha="center", va="center", color=colour)
    return ax


def geometric_contours(
    points: Any,
    levels: Sequence[float] = (0.5, 0.8, 0.95),
    *,
    extreme: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """Points in the plane, and for each level the geometric quantiles with ‖u‖ = that level.

    >>> import numpy as np, fartail as ft
    >>> len(ft.plots.geometric_contours(np.random.default_rng(0).normal(size=(500, 2))).lines)
    4
    """
    table = read_points(points)
    angles = np.linspace(0, 2 * np.pi, 121)
    if table.shape[1] != 2:
        raise ValueError(f"A plot shows two variables, not {table.shape[1]}. Choose two columns.")
    circles = np.multiply.outer(levels, np.c_[np.cos(angles), np.sin(angles)])
    contours = geometric_quantile(table, circles, extreme=extreme)
    ax = canvas.axes(ax)
    ax.plot(*table.T, ".", markersize=2, color=canvas.DATA, rasterized=True)
    for level, contour in zip(levels, contours, strict=True):
        ax.plot(*contour.T, label=f"‖u‖ = {level:g}")
    across, up = map(
        str, Table.of(points).dated().given_names or ("First variable", "Second variable")
    )
    canvas.label(ax, across, up)
    canvas.legend(ax)
    return ax
