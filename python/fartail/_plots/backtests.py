"""Forecasts and their scores."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._backtesting.grid import Grid
from fartail._backtesting.results import Backtest
from fartail._plots import canvas
from fartail._plots.series import choose

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def forecasts(test: Backtest, *, column: Hashable = None, ax: "Axes | None" = None) -> "Axes":
    """Each day's loss beside its rolling forecast, with the violations marked.

    `test` is the result of `ft.backtest`. ES is drawn above its VaR, and the violations are those
    of that VaR, which the tests count.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 3000)
    >>> ft.plots.forecasts(ft.backtest(losses, ft.VaR(), 0.99, window=1000)).get_ylabel()
    'Loss'
    """
    canvas.expect(test, Backtest, "the result of ft.backtest")
    chosen = choose(test.columns, test._layout.labels.width, column)
    record = test._record
    losses, row = record.losses[chosen.place or 0], chosen.place or 0
    days = _days(test.index, len(losses))
    ax = canvas.axes(ax)
    ax.plot(days, losses, color=canvas.DATA, alpha=0.45, linewidth=0.5, label="Losses")
    lines, quantiles, violations = (
        each[..., row, :].reshape(-1, len(losses))
        for each in (
            record.genuine(record.forecasts),
            record.genuine(record.quantiles),
            record.above(record.quantiles),
        )
    )
    for number, level in enumerate(np.atleast_1d(test.level)):
        colour = f"C{number}" if number else canvas.MODEL
        name = f"{canvas.measure_label(test.measure)} at {level:.10g}"
        if record.var is not None:
            shortfall = _finite(lines[number])
            ax.plot(days, shortfall, color=colour, alpha=0.4, linewidth=0.7, label=name)
            name = f"VaR at {level:.10g}"
        ax.plot(days, _finite(quantiles[number]), color=colour, linewidth=1, label=name)
        above = violations[number]
        name = f"Losses above {'it' if record.var is None else 'VaR'} ({above.sum():,})"
        dots = colour if len(lines) > 1 else canvas.MARK
        # A missing loss that counts as a violation is marked on its forecast.
        heights = np.where(np.isfinite(losses), losses, np.nan_to_num(_finite(quantiles[number])))
        ax.plot(days[above], heights[above], "o", markersize=3, color=dots, label=name)
    is_dated = days.dtype.kind == "M"
    if is_dated:
        from matplotlib import dates

        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    canvas.amounts(ax.yaxis)
    canvas.label(ax, "Date" if is_dated else "Forecast number", "Loss", chosen.name)
    canvas.legend(ax, "lower left")
    return ax


def score_map(grid: Grid, *, ax: "Axes | None" = None) -> "Axes":
    """The mean score of each k and p, with the lowest marked; a curve if the grid has no p.

    `grid` is the result of `ft.backtests.grid`.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 1200)
    >>> grid = ft.backtests.grid(losses, ft.VaR(), 0.99, window=1000, k=[50, 99], p=[1.2, 1.5])
    >>> ft.plots.score_map(grid).get_ylabel()
    'Power p'
    """
    canvas.expect(grid, Grid, "the result of ft.backtests.grid")
    ax = canvas.axes(ax)
    best = grid.best
    name = "Mean score (lower is better)"
    sizes, rows = np.unique(grid.k, return_index=True)
    if grid.p is None:
        ax.plot(sizes, grid.scores[rows], color=canvas.MODEL)
    else:
        powers, places = np.unique(grid.p, return_index=True)
        scores = np.ma.masked_invalid(grid.scores[rows][:, places].T)
        mesh = ax.pcolormesh(_edges(sizes), _edges(powers), scores, cmap="viridis_r")
        ax.figure.colorbar(mesh, ax=ax, label=name)
    if best is not None:
        height = best["score" if grid.p is None else "p"]
        ax.plot(best["k"], height, "*", markersize=12, color=canvas.MARK, label="Lowest score")
        canvas.legend(ax)
    title = str(grid.columns[0]) if grid.columns else ""
    canvas.label(ax, canvas.TOP_LOSSES, name if grid.p is None else "Power p", title)
    return ax


def _finite(line: Any) -> Any:
    return np.where(line < np.inf, line, np.nan)


def _days(index: Any, count: int) -> Any:
    """The dates, if the labels are dates in order; else 1, 2, …"""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is not None:
        index = index.tz_localize(None)
    days = np.asarray(index)
    if days.dtype.kind == "M" and (days[1:] >= days[:-1]).all():
        return days
    return np.arange(1, count + 1)


def _edges(centres: Any) -> Any:
    """The bounds of cells around ascending values, of which there may be only one."""
    if len(centres) == 1:
        return centres * np.array([0.95, 1.05])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
