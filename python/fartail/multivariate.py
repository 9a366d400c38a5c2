"""Geometric quantiles and characteristic functions of several variables at once."""

from fartail._multivariate.characteristics import (
    Characteristic,
    f_norm,
    max_characteristic,
    min_characteristic,
)
from fartail._multivariate.geometric import geometric_quantile

__all__ = [
    "Characteristic",
    "f_norm",
    "geometric_quantile",
    "max_characteristic",
    "min_characteristic",
]
