"""The figures of a tail regression."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._plots.canvas import (
    AS_TEXT,
    DATA,
    MODEL,
    amounts,
    axes,
    curve,
    expect,
    label,
    legend,
    measure_label,
)
from fartail._regression.effects import FactorEffects, FactorImportance, label_of
from fartail._regression.factors import Category
from fartail._regression.model import TailRegression
from fartail._regression.terms import Pair

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Of more levels or factors than this, the extremes or the first are shown.
_MOST_SHOWN = 20


def effect(model: Any, factor: Hashable = None, *, ax: "Axes | None" = None) -> "Axes":
    """A measure as one factor varies; by default the factor that matters most.

    `model` is the result of `ft.regress`, or its `effects` for any measure.

    >>> import numpy as np, fartail as ft
    >>> size, noise = np.random.default_rng(0).random((2, 3000))
    >>> ft.plots.effect(ft.regress(np.exp(size) * noise**-0.3, given={"size": size})).get_xlabel()
    'size'
    """
    effects = model.effects if isinstance(model, TailRegression) else model
    expect(effects, FactorEffects, "the result of ft.regress, or its effects")
    if factor is None:
        factor = next(name for name in effects._model.importance if name in effects.factor)
    own = effects[factor]
    term = next(each for each in effects._model._equations.terms if each.name == factor)
    ax = axes(ax)
    measure = f"{measure_label(own.measure)} at {own.level:.10g}"
    if all(isinstance(each, Category) for each in term.factors):
        _levels(ax, own)
        label(ax, measure, str(factor))
        return ax
    along = next(each for each in term.factors if not isinstance(each, Category))
    if getattr(along, "spread", 0) and min(along.shown()[0], key=lambda x: x or np.inf) > 0:
        ax.set_xscale("log" if getattr(along, "centre", 0) == 0 else "linear")
    _lines(ax, own, isinstance(term, Pair))
    label(ax, str(along.name), measure)
    return ax


def _lines(ax: "Axes", own: FactorEffects, is_pair: bool) -> None:
    points = own.at if is_pair else [(each, "") for each in own.at]
    numbers = np.array([own.value, own.low, own.high])
    for other in dict.fromkeys(second for _, second in points):
        rows = [row for row, (x, second) in enumerate(points) if second == other and x is not None]
        name = label_of(other) if is_pair else "Estimate"
        value, low, high = numbers[:, rows]
        curve(ax, [points[row][0] for row in rows], value, low, high, name, own.confidence_level)
    for band in ax.collections[1:]:
        band.set_label("")
    ax.axhline(own.average, color=DATA, linewidth=0.8, linestyle=":", label="Average row")
    if ax.get_xscale() == "log":
        amounts(ax.xaxis)
    amounts(ax.yaxis)
    legend(ax)


def _levels(ax: "Axes", own: FactorEffects) -> None:
    rows = np.argsort(own.value)
    if len(rows) > _MOST_SHOWN:
        rows = np.r_[rows[: _MOST_SHOWN // 2], rows[-_MOST_SHOWN // 2 :]]
    value, low, high = np.array([own.value, own.low, own.high])[:, rows]
    places = np.arange(len(rows))
    ax.hlines(places, low, high, color=MODEL, alpha=0.5)
    ax.plot(value, places, "o", color=MODEL, markersize=4)
    ax.axvline(own.average, color=DATA, linewidth=0.8, linestyle=":")
    ax.set_yticks(places, [label_of(own.at[row])[:30] for row in rows], **AS_TEXT)
    amounts(ax.xaxis)


def importance(model: Any, *, ax: "Axes | None" = None) -> "Axes":
    """The factors by their share of a measure's variance over the rows.

    `model` is the result of `ft.regress`, or its `importance` for any measure.

    >>> import numpy as np, fartail as ft
    >>> size, noise = np.random.default_rng(0).random((2, 3000))
    >>> model = ft.regress(np.exp(size) * noise**-0.3, given={"size": size})
    >>> ft.plots.importance(model).get_ylabel()
    'Factor'
    """
    ranking = model.importance if isinstance(model, TailRegression) else model
    expect(ranking, FactorImportance, "the result of ft.regress, or its importance")
    ax = axes(ax)
    names = [str(name)[:30] for name in ranking.factor[:_MOST_SHOWN]]
    places = -np.arange(len(names))
    ax.barh(places, 100 * np.asarray(ranking.share)[:_MOST_SHOWN], color=MODEL)
    ax.set_yticks(places, names, **AS_TEXT)
    label(ax, f"Share of the variance of {measure_label(ranking.measure)} (%)", "Factor")
    return ax
