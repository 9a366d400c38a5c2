"""Series that go together day by day: losses, forecasts and volatilities."""

from typing import Any

import numpy as np

from fartail._base.levels import LevelLike, Levels, parse_levels
from fartail._base.numbers import Values
from fartail._samples.alignment import is_number, read_matrix, require_same_labels


def aligned(*, infinite: tuple[str, ...] = (), **series: Any) -> list[Values]:
    """Complete series of one length. After the first, a number stands for every day.

    Only those named in `infinite` may hold +inf.
    """
    found: list[Values] = []
    times = None
    for name, given in series.items():
        if found and is_number(given):
            given = np.full(len(found[0]), given)
        matrix, labels = read_matrix(given, 0, name)
        if len(matrix) > 1:
            raise ValueError(f"{name} must be one series. Pass the columns one by one.")
        values = matrix[0]
        if found and len(values) != len(found[0]):
            raise ValueError(
                f"{name} has length {len(values):,}, but there are {len(found[0]):,} days. Give "
                "one value for each day."
            )
        require_same_labels(times, labels.times, name)
        times = labels.times if times is None else times
        if (missing := np.flatnonzero(np.isnan(values))).size:
            raise ValueError(
                f"{name} has missing values, the first at position {missing[0]}. Leave those days "
                'out of every series, or use ft.backtest(..., forecasts=..., nan_policy="omit").'
            )
        if np.any(values == -np.inf if name in infinite else np.isinf(values)):
            raise ValueError(f"{name} has infinite values. Correct them, or leave those days out.")
        found.append(values)
    return found


def backtest_levels(level: LevelLike) -> Levels:
    """Levels of the upper tail: with any other, every verdict would be wrong."""
    levels = parse_levels(level)
    for issue in levels.issues():
        raise ValueError(issue.message)
    return levels


def tail_probability(level: LevelLike) -> float:
    """1 − level, for the one high level of a test."""
    levels = backtest_levels(level)
    if levels.level.ndim:
        raise ValueError("A series of forecasts has one level. Pass the levels one by one.")
    return float(levels.tail_probability)
