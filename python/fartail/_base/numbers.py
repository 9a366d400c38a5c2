"""Helpers that let one formula serve one series and many."""

import functools
import math
import numbers
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail._core.values import any_of as any_of
from fartail._core.values import as_values as as_values
from fartail._core.values import exp as exp
from fartail._core.values import log as log
from fartail._core.values import reciprocal as reciprocal
from fartail._core.values import where as where

#: A number for each series, after any axes of levels. One series at one level has a float64
#: scalar in its place: it behaves alike, and is many times faster than an array.
Values: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


def broadcast_like(value: Any, other: Any) -> Values:
    """`value` broadcast against `other`, and NaN where that is: a row that failed stays failed."""
    return as_values(where(other != other, np.nan, value))


def zeros_like(other: Any) -> Values:
    """`broadcast_like(0, other)`."""
    return broadcast_like(0.0, other)


def first(values: Any, mask: Any) -> float:
    """The first of `values` where `mask` holds, to quote in a message."""
    values, mask = np.broadcast_arrays(values, mask)
    return float(values[mask][0])


def largest(values: Any) -> float:
    """The largest of some counts, NaN aside; 0 if there is none."""
    return float(np.fmax.reduce(values, axis=None, initial=0.0))


def tail_count(n: Values, tail_probability: Values) -> Values:
    """n·(1 − level), snapped to a whole number that it misses only by rounding."""
    count = n * tail_probability
    whole = np.rint(count)
    return where((abs(count - whole) <= n * 1e-15) & (whole > 0), whole, count)


@functools.lru_cache(maxsize=32)
def two_sided_z(confidence_level: float) -> float:
    """The z with P(|Z| ≤ z) = `confidence_level`."""
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - confidence_level) / 2)


def normal_sf(z: float) -> float:
    """P(Z > z)."""
    return math.erfc(z / math.sqrt(2)) / 2


def real_number(name: str, value: object) -> float:
    """An argument as a finite float."""
    if type(value) is not float and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    return number


def whole_number(name: str, value: object, least: int) -> int:
    """An argument as an int of `least` or more."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be {least} or more, not {value}.")
    return int(value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    """An argument that is one of some words."""
    if isinstance(value, str) and value in choices:
        return value
    listed = ", ".join(f'{name}="{choice}"' for choice in choices)
    raise ValueError(f"{name} cannot be {value!r}. Use one of {listed}.")
