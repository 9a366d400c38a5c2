"""`ft.contributions`."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fartail._api.functions import estimate
from fartail._api.keywords import EstimateOptions, takes_options
from fartail._api.results import Estimate
from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.issues import raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values, real_number, two_sided_z
from fartail._base.results import cell
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._measures.measure import Measure
from fartail._models.options import Options
from fartail._portfolio.sums import total_issues
from fartail._samples.inputs import as_matrix
from fartail._samples.records import Marks, read_marks


class Contributions(Answer):
    """Each position's part of the `total`: `value`, from `low` to `high`. The values sum to it.

    >>> import numpy as np, fartail as ft
    >>> parts = ft.contributions(np.random.default_rng(0).normal(size=(2000, 3)), ft.ES(), 0.975)
    >>> bool(np.isclose(parts.value.sum(), parts.total.value))
    True
    """

    value: Values
    low: Values
    high: Values
    total: Estimate
    #: The names of the positions, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    _library: str
    _options: Options | None

    def to_frame(self) -> Any:
        """One row for each position: a polars frame for polars input, else a pandas one."""
        return require(self._library or "pandas", "all", "to_frame()").DataFrame(
            {name: column.tolist() for name, column in self._table().items()}
        )

    def _title(self) -> str:
        total = self.total
        return (
            f"Contributions to {total.measure} at {total.level:.10g}, which is {cell(total.value)}"
        )

    def _table(self) -> Mapping[str, Any]:
        names = list(self.columns or range(len(self.value)))
        return {
            "column": np.fromiter(names, dtype=object),
            "value": self.value,
            "low": self.low,
            "high": self.high,
            "share": self.value / self.total.value,
        }


@takes_options
def contributions(
    data: Any, measure: Measure, level: float, **options: Unpack[EstimateOptions]
) -> Contributions:
    """Each position's Euler share of VaR, ES or a distortion of the total, with intervals.

    The share is ∫ E(Xᵢ | S = q(1 − (1 − level)·s)) dg(s), for the total S and its quantile q
    (Tasche 2008, in Pillar II in the New Basel Accord). That mean is taken as linear in S over the
    scenarios that the measure weights, and at least the worst max(30, √n). So the shares sum to the
    total's estimate, and are right for an elliptical law at any level. Intervals add the errors of
    that line and of the total.

    `data` has a scenario in each row and a position in each column. The `options` are those of
    `ft.estimate` for the total, such as `kind="returns"` and the scenarios' `weights`.

    >>> import numpy as np, fartail as ft
    >>> market, own = np.random.default_rng(0).standard_t(4, (2, 2500))
    >>> book = np.c_[2 * market + own, -market]
    >>> long, hedge = ft.contributions(book, ft.ES(), 0.975, kind="returns").value
    >>> bool(hedge < 0 < long)
    True
    """
    g = check_distortion("measure", measure)
    real_number("level", level)
    given: dict[str, Any] = dict(options)
    if given.get("kind") == "prices" or any(
        given.get(name) is not None for name in ("censored", "reported_above", "by")
    ):
        raise ValueError(
            "Contributions need profits and losses that add up across positions, in full. Pass "
            'them in money, with kind="returns" for profits, and no censored=, reported_above= '
            "or by=."
        )
    axis = given.pop("axis")
    matrix, labels = as_matrix(data, axis)
    if labels.width is None:
        raise ValueError("Contributions need a table with one position in each column.")
    sums = matrix.sum(axis=0, dtype=np.float64)
    weights = read_marks(
        Marks(weights=given.get("weights")), sums[None], 0, labels._replace(width=None), "losses"
    ).weights
    given["weights"] = weights = None if weights is None else weights[0]
    total = estimate(sums, g, level, **given)
    sign = -1.0 if given.get("kind") == "returns" else 1.0
    parts = shared_out(matrix, sign, labels, weights, g, total)
    doubts = raise_or_warn(total_issues(matrix, labels), "raise", Labels(), given["on_warning"])
    return parts._of(vars(parts) | {"warnings": parts.warnings + doubts}) if doubts else parts


def shared_out(
    matrix: NDArray[np.floating[Any]],
    sign: float,
    labels: Labels,
    weights: Values | None,
    g: DistortionMeasure,
    total: Estimate,
) -> Contributions:
    """The shares of `total` among the rows of `matrix`, whose losses are `sign` times it."""
    if not np.isfinite(total.value):
        raise ValueError(
            f"The total has no finite {g!r} to share out. Use VaR, or check the data. "
            f"{' '.join(total.warnings)}"
        )
    sums = matrix.sum(axis=0, dtype=np.float64)
    rows, kernel = _kernel(sign * sums, weights, g, 1 - float(total.level))
    # In units of the largest total no square overflows or vanishes.
    unit = abs(sums[rows]).max() or 1.0
    losses = sign * sums[rows] / unit
    parts = np.asarray(matrix[:, rows], np.float64) / unit
    whole = total.value / unit

    offsets = losses - kernel @ losses
    on_slope = np.nan_to_num(kernel * offsets / (kernel @ offsets**2))
    loads = kernel + on_slope * (whole - kernel @ losses)
    # Without any spread in the total, each position keeps its share of it.
    loads *= np.nan_to_num(whole / (loads @ losses), nan=1.0)
    mean, slope, value = (
        sign * np.einsum("pr,r->p", parts, each) for each in (kernel, on_slope, loads)
    )
    parts -= sign * mean[:, None]
    parts -= np.outer(sign * slope, offsets)
    # Each residual is stretched to what it would be had the line been fitted without it.
    stretched = loads / np.maximum(1 - kernel - on_slope * offsets, 0.1)
    value = unit * value
    error = (
        unit
        * two_sided_z(total.confidence_level)
        * np.sqrt(np.einsum("pr,pr,r->p", parts, parts, stretched**2))
    )
    fall, rise = (
        np.where(slope == 0, 0, slope * (end - total.value)) for end in (total.low, total.high)
    )
    return Contributions(
        value=value,
        low=value - np.hypot(error, np.minimum(fall, rise)),
        high=value + np.hypot(error, np.maximum(fall, rise)),
        total=total,
        columns=labels.columns,
        warnings=total.warnings,
        _library=labels.library,
        _options=total._options,
    )


def _kernel(
    losses: Values, weights: Values | None, g: DistortionMeasure, probability: float
) -> tuple[NDArray[np.intp], Values]:
    """The scenarios that count, and their weights, which sum to 1."""
    weights = np.ones(len(losses)) if weights is None else weights
    rows = np.flatnonzero((losses == losses) & (weights > 0))
    rows = rows[np.argsort(-losses[rows], kind="stable")]
    reached = np.cumsum(weights[rows]) / weights[rows].sum()
    top = max(probability, reached[min(max(30, math.isqrt(len(rows))), len(rows)) - 1])
    # A jump, as that of VaR, would rest on one scenario, so it is spread over those around.
    spreads = np.linspace(0.25, 2, 512) if g.jumps else np.ones(1)
    count = int(np.searchsorted(reached, top * spreads[-1])) + 1
    reached = reached[:count]
    grid = np.linspace(0, reached[-1], 33) if g.jumps else reached
    shares = np.minimum(grid[:, None] / np.minimum(top * spreads, reached[-1]), 1)
    kernel = np.diff(np.interp(reached, grid, g(shares).mean(axis=1)), prepend=0)
    # Scenarios with the same total share their weight.
    rows = rows[losses[rows] >= losses[rows[len(kernel) - 1]]]
    ties = np.unique(losses[rows], return_inverse=True)[1]
    of_ties = np.bincount(ties[: len(kernel)], kernel) / np.bincount(ties, weights[rows])
    return rows, of_ties[ties] * weights[rows]
