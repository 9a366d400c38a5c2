"""Asymptotic variances of the estimators, for independent losses.

Unless a function says otherwise, it gives k × the variance of the logarithm of an estimate (its
relative error), with γ estimated by Hill from the same top k losses. So a 95% interval that
ignores bias is estimate × exp(±1.96·√(variance/k)).

>>> import fartail as ft
>>> ft.variances.direct(ft.Expectile(), [0.25, 0.5])
array([0.0625,    inf])
"""

from fartail._published.variances.distortions import (
    direct_covariance,
    extrapolated_covariance,
    indirect_bias,
    indirect_covariance,
    trimmed,
    winsorised,
)
from fartail._published.variances.expectiles import joint_with_hill, weighted
from fartail._published.variances.extremiles import ordinary_extremile
from fartail._published.variances.general import direct, indirect, matched
from fartail._published.variances.indices import tail_index

__all__ = [
    "direct",
    "direct_covariance",
    "extrapolated_covariance",
    "indirect",
    "indirect_bias",
    "indirect_covariance",
    "joint_with_hill",
    "matched",
    "ordinary_extremile",
    "tail_index",
    "trimmed",
    "weighted",
    "winsorised",
]
