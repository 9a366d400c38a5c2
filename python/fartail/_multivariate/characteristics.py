"""Max- and min-characteristic functions, and the F-norm.

Each is estimated by its sample mean, which has no bias, and has the normal interval.
"""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fartail._api.keywords import ConfidenceOption, WarningOption, takes_options
from fartail._api.options import parse_options
from fartail._base.answers import Answer
from fartail._base.numbers import Values
from fartail._base.results import Number
from fartail._models.options import Options
from fartail._multivariate.points import read_points, read_vectors, warn_if_no_variance


class Characteristic(Answer):
    """A function of the law of some points, from `low` to `high`: one number for each x.

    >>> import fartail as ft
    >>> ft.multivariate.max_characteristic([[1, 2], [4, 1]], [1, 1]).value
    3.0
    """

    value: Number
    low: Number
    high: Number
    confidence_level: float
    warnings: tuple[str, ...]

    def _table(self) -> Mapping[str, Any]:
        return {"value": self.value, "low": self.low, "high": self.high}


class _Options(ConfidenceOption, WarningOption, total=False):
    pass


@takes_options
def max_characteristic(points: Any, x: ArrayLike, **options: Unpack[_Options]) -> Characteristic:
    """E max(1, x₁Z₁, …, x_d·Z_d), for Z ≥ 0 and x ≥ 0. The interval needs γ < ½.

    Less 1, it prices a cover on the worst of several lines, with retentions 1/xⱼ. Falk and
    Stupfler (2017), Journal of Multivariate Analysis 154, 85–95.

    >>> import fartail as ft
    >>> ft.multivariate.max_characteristic([1, 6], 0.5).value
    2.0
    """
    return _mean(np.maximum, *_read(points, x), parse_options(options))


@takes_options
def min_characteristic(points: Any, x: ArrayLike, **options: Unpack[_Options]) -> Characteristic:
    """E min(1, x₁Z₁, …, x_d·Z_d), for Z ≥ 0 and x ≥ 0. It exists for any tail.

    Falk and Stupfler (2019), The min-characteristic function, Sankhyā.

    >>> import fartail as ft
    >>> ft.multivariate.min_characteristic([1, 6], 0.5).value
    0.75
    """
    return _mean(np.minimum, *_read(points, x), parse_options(options))


@takes_options
def f_norm(points: Any, x: ArrayLike, **options: Unpack[_Options]) -> Characteristic:
    """E max(|x₀|, |x₁|Z₁, …, |x_d|Z_d), for Z ≥ 0. The interval needs γ < ½.

    With x₀ = 0 and means of 1 it is a D-norm. Falk and Stupfler, as in section 1.2.3 of Stupfler's
    habilitation thesis (2020).

    >>> import fartail as ft
    >>> ft.multivariate.f_norm([1, 6], [2, -1]).value
    4.0
    """
    table = read_points(points)
    return _mean(
        np.maximum, table, abs(read_vectors(x, "x", table.shape[1] + 1)), parse_options(options)
    )


def _read(points: Any, x: ArrayLike) -> tuple[Values, Values]:
    table = read_points(points)
    return table, np.insert(read_vectors(x, "x", table.shape[1]), 0, 1, axis=-1)


def _mean(extreme: np.ufunc, table: Values, x: Values, options: Options) -> Characteristic:
    if (table < 0).any() or (x < 0).any() or len(table) < 2:
        raise ValueError(
            "This needs two or more points, and they and x must be 0 or more. Clip gains at 0."
        )

    terms = (
        extreme(row[0], extreme.reduce(table * row[1:], axis=1))
        for row in x.reshape(-1, x.shape[-1])
    )
    moments = np.array([(each.mean(), each.std(ddof=1)) for each in terms])
    value, std = moments.T.reshape(2, *x.shape[:-1])
    error = options.z * std / len(table) ** 0.5
    remedy = "The interval is too narrow. Use min_characteristic."
    return Characteristic(
        value=value,
        low=value - error,
        high=value + error,
        confidence_level=options.confidence_level,
        warnings=warn_if_no_variance(table.max(axis=1), remedy, options.on_warning)
        if extreme is np.maximum
        else (),
    )
