"""A distortion function."""

from typing import TYPE_CHECKING

import numpy as np

from fartail._measures.distortion.base import DistortionMeasure
from fartail._plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def distortion(measure: DistortionMeasure, *, ax: "Axes | None" = None) -> "Axes":
    """g(s) on [0, 1], beside the diagonal, which is ES. A concave g gives a coherent measure.

    >>> import fartail as ft
    >>> ft.plots.distortion(ft.VaR()).get_ylabel()
    'Distorted probability g(s)'
    """
    canvas.expect(measure, DistortionMeasure, "a distortion such as ft.distortions.Gini(0.5)")
    # Many distortions are steep at 0.
    shares = np.union1d(np.linspace(0, 1, 1001), np.geomspace(1e-8, 1e-3, 30))
    ax = canvas.axes(ax)
    if not ax.has_data():
        ax.plot([0, 1], [0, 1], color=canvas.DATA, linestyle=":", linewidth=1)
    ax.plot(shares, measure(shares), label=canvas.measure_label(measure))
    canvas.label(ax, "Probability s, as a share of the tail", "Distorted probability g(s)")
    canvas.legend(ax, "lower right")
    return ax
