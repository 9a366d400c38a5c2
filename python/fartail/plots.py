"""Figures, drawn with matplotlib. Each takes `ax=` to draw on, and returns the axes.

Names of columns are shown as they are, never read as mathtext.

>>> import numpy as np, fartail as ft
>>> ax = ft.plots.risk_curve(np.random.default_rng(0).standard_t(3, 5000))
>>> ax.get_xlabel()
'Level'
"""

from fartail._plots.against_k import estimate_path, tail_index
from fartail._plots.backtests import forecasts, score_map
from fartail._plots.distortions import distortion
from fartail._plots.joint import conditional_tail_index, geometric_contours, tail_dependence
from fartail._plots.maxima import peaks, return_levels
from fartail._plots.regression import effect, importance
from fartail._plots.tails import local_shape, mean_excess, pareto_quantile, risk_curve

__all__ = [
    "conditional_tail_index",
    "distortion",
    "effect",
    "estimate_path",
    "forecasts",
    "geometric_contours",
    "importance",
    "local_shape",
    "mean_excess",
    "pareto_quantile",
    "peaks",
    "return_levels",
    "risk_curve",
    "score_map",
    "tail_dependence",
    "tail_index",
]
