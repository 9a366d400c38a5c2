"""The slope of a straight line in the model, in the unit of the losses."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from fartail._base.answers import Answer
from fartail._base.levels import parse_levels
from fartail._base.numbers import real_number
from fartail._models.options import Options
from fartail._regression.equations import Equations
from fartail._regression.factors import Number, Placed
from fartail._regression.law import RowLaw, RowUncertainty
from fartail._regression.predictor import NewRows
from fartail._samples.table import named

#: The share of a column's range over which the slope is taken.
_STEP = 1e-4


class Slope(Answer):
    """The change in the average row's VaR at `level` for one unit of `column`, or for a year."""

    column: Hashable
    level: float
    standard_error: float
    #: The slope over that VaR.
    relative: float
    confidence_level: float

    def _title(self) -> str:
        return f"Slope of VaR at {self.level:.10g}, {100 * self.confidence_level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        numbers = {"value": self.value, "low": self.low, "high": self.high}
        return {"column": str(self.column), **numbers, "relative": self.relative}


def slope_of(equations: Equations, column: Hashable, level: float, options: Options) -> Slope:
    trends = {f.column: f for f in equations.factors if isinstance(f, Number) and f.is_trend}
    if column not in trends:
        known = f"The model has one in {named(list(trends))}. " if trends else ""
        raise ValueError(f"{column!r} has no straight line. {known}Name it in linear= for one.")
    factor = trends[column]
    probability = parse_levels(real_number("level", level)).tail_probability
    step = _STEP * float(np.ptp(factor.nodes))
    # The cell of a missing value has no line, and so stands for the average row.
    cells = np.full(2, len(factor.nodes), np.float64)
    rows = NewRows.of(equations.terms, {factor: Placed(cells, np.array([0, step]))}, 2)
    rows = rows._replace(
        matrix=rows.matrix - rows.matrix[0], is_unknown=np.zeros_like(rows.is_unknown)
    )
    law = RowLaw(equations.residual, equations.parameters(rows), -np.inf, equations.bend)
    before, after = law.isf(probability)
    moved = RowUncertainty(law, 1.0, has_shared_error=False).shifted(1.0).isf(probability)
    error = float(moved[1] - after) / step
    value = float(after - before) / step
    return Slope(
        value=value,
        low=value - options.z * error,
        high=value + options.z * error,
        standard_error=error,
        relative=value / float(before),
        column=column,
        level=level,
        confidence_level=options.confidence_level,
    )
