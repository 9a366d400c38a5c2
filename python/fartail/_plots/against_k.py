"""Tail indices and estimates against k."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._api.fitting import allow_for_dependence
from fartail._api.results import Estimate
from fartail._models.incomplete import fit_records
from fartail._plots import canvas
from fartail._plots.series import FittedSeries, choose, thinned
from fartail._samples.records import Records

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@np.errstate(all="ignore")
def tail_index(tail: Any, *, column: Hashable = None, ax: "Axes | None" = None) -> "Axes":
    """γ against k, by the estimator of `tail`, with its band and the chosen k.

    `tail` is the result of `ft.fit`, or data to fit with the defaults. With Hill's estimator this
    is the Hill plot. Look for a stretch around the chosen k on which γ is level.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000), tail_index="hill")
    >>> ft.plots.tail_index(tail).get_ylabel()
    'Tail index γ'
    """
    series = FittedSeries(tail, column)
    chosen, options, index = series.chosen, series.tail._options, series.tail.tail_index
    # At a smaller k the band is so wide that it would flatten the rest.
    first = min(max(10, series.k // 8), series.k)
    sizes = np.union1d(thinned(first, series.deepest(3 * series.k), 200), series.k)
    if series.fit.is_complete:
        model = allow_for_dependence(series.fit.refit(chosen.question(sizes)), options).model
    else:
        sizes = np.union1d(sizes[:: 1 + len(sizes) // 40], series.k)
        rows = np.full(len(sizes), chosen.place or 0)
        records = Records(*(each[rows] for each in series.fit.kept_records()))
        model = fit_records(
            records, sizes.shape, options._replace(threshold=None), sizes < 0, sizes
        ).model
    interval = model.gamma_interval(options.z)
    ends = model.gamma, interval.low, interval.high
    value, low, high = map(chosen.of, ends) if series.fit.is_complete else ends
    ax = canvas.axes(ax)
    canvas.curve(ax, sizes, value, low, high, f"γ ({index.estimator})", index.confidence_level)
    ax.axvline(series.k, color=canvas.MARK, linestyle="--", label=f"Chosen k = {series.k:,}")
    ax.plot(series.k, chosen.of(index.value), "o", color=canvas.MARK)
    canvas.amounts(ax.xaxis)
    canvas.label(ax, canvas.TOP_LOSSES, canvas.GAMMA, chosen.name)
    canvas.legend(ax)
    return ax


def estimate_path(path: Estimate, *, column: Hashable = None, ax: "Axes | None" = None) -> "Axes":
    """Any estimate against k, with its band: `path` is the result of `ft.estimate_path`.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 5000)
    >>> path = ft.estimate_path(losses, ft.ES(), 0.999, k=range(100, 900, 10))
    >>> ft.plots.estimate_path(path).get_ylabel()
    'ES'
    """
    canvas.expect(path, Estimate, "the result of ft.estimate_path")
    if np.ndim(path.k) != 1 + path._is_panel:
        raise ValueError("This estimate has one k. Use ft.estimate_path(..., k=range(50, 500)).")
    chosen = choose(path.columns, np.shape(path.k)[-1] if path._is_panel else None, column)
    sizes = chosen.of(path.k)
    order = np.argsort(sizes)[np.count_nonzero(sizes == 0) :]
    numbers = (np.atleast_2d(chosen.of(each)) for each in (path.value, path.low, path.high))
    ax = canvas.axes(ax)
    for level, value, low, high in zip(np.atleast_1d(path.level), *numbers, strict=True):
        name = f"Level {level:.10g}, {path.method}"
        canvas.curve(
            ax, sizes[order], value[order], low[order], high[order], name, path.confidence_level
        )
    canvas.amounts(ax.yaxis)
    canvas.label(ax, canvas.TOP_LOSSES, canvas.measure_label(path.measure), chosen.name)
    canvas.legend(ax)
    return ax
