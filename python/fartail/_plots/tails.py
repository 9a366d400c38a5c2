"""The largest losses beside the fitted tail."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._api.answers import answer
from fartail._api.results import Estimate
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import whole_number
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure, check_measure
from fartail._plots import canvas
from fartail._plots.series import FittedSeries, thinned
from fartail._published.method import Method, parse_method

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 2.5}


@np.errstate(all="ignore")
def pareto_quantile(tail: Any, *, column: Hashable = None, ax: "Axes | None" = None) -> "Axes":
    """The j-th largest loss, on a log scale, against log((n + 1)/j), with the fitted tail.

    A Pareto tail is a straight line of slope γ (Beirlant, Vynckier and Teugels 1996, JASA 91,
    1659–1667). `tail` is the result of `ft.fit`, or data to fit with the defaults.

    >>> import numpy as np, fartail as ft
    >>> ft.plots.pareto_quantile(np.random.default_rng(0).standard_t(3, 5000)).get_yscale()
    'log'
    """
    series = FittedSeries(tail, column)
    chosen, model = series.chosen, series.fit.model
    ranks = thinned(0, series.deepest(3 * series.k))
    chances = np.geomspace(chosen.of(model.edge), 1 / (series.n + 1), 50)
    fitted = chosen.of(model.quantile(chosen.question(chances)))
    ax = canvas.axes(ax)
    ax.set_yscale("log")
    scores = np.log((series.n + 1) / (ranks + 1))
    ax.plot(scores, series.top(ranks), **_DOTS, color=canvas.DATA, label=_losses(series))
    ax.plot(-np.log(chances), fitted, color=canvas.MODEL, label="Fitted tail")
    ax.axvline(-np.log(chances[0]), color=canvas.MARK, linestyle="--", label="Threshold")
    canvas.amounts(ax.yaxis)
    canvas.label(ax, "Exponential quantile, −log(1 − level)", "Loss", chosen.name)
    canvas.legend(ax, "lower right")
    return ax


def mean_excess(
    tail: Any, *, cut: int | Estimate = 0, column: Hashable = None, ax: "Axes | None" = None
) -> "Axes":
    """The mean of X − u over X > u, against each of the top losses u down to the threshold.

    A generalised Pareto tail with γ < 1 is a line of slope γ/(1 − γ). `cut` is a number of top
    losses, or a trimmed or winsorised estimate: the points at those losses are marked, and the
    least-squares line is of the others (El Methni and Stupfler 2018, Econometrics and Statistics
    6, 129–148). `tail` is the result of `ft.fit`, or data to fit with the defaults.

    >>> import numpy as np, fartail as ft
    >>> ax = ft.plots.mean_excess(np.random.default_rng(0).standard_t(3, 5000), cut=10)
    >>> ax.get_ylabel()
    'Mean excess'
    """
    series = FittedSeries(tail, column)
    count = _number_cut(cut, series)
    top = series.top(np.arange(series.k + 1, dtype=np.float64))
    above = np.searchsorted(-top, -top)
    ranks = np.flatnonzero(above)
    levels, excesses = top[ranks], np.cumsum(top)[above[ranks] - 1] / above[ranks] - top[ranks]
    is_cut = ranks < count
    is_shown = np.isin(ranks, thinned(0, series.k))
    ax = canvas.axes(ax)
    kept = is_shown & ~is_cut
    ax.plot(levels[kept], excesses[kept], **_DOTS, color=canvas.DATA, label=_losses(series))
    if is_cut.any():
        marked, name = is_shown & is_cut, f"The {count:,} largest, cut"
        ax.plot(levels[marked], excesses[marked], "^", markersize=4, color=canvas.MARK, label=name)
    if len(ends := np.unique(levels[~is_cut])) > 1:
        line = np.polynomial.Polynomial.fit(levels[~is_cut], excesses[~is_cut], 1)
        ax.plot(ends[[0, -1]], line(ends[[0, -1]]), color=canvas.MODEL, label="Least squares")
    canvas.amounts(ax.xaxis)
    canvas.amounts(ax.yaxis)
    canvas.label(ax, "Threshold", "Mean excess", series.chosen.name)
    canvas.legend(ax, "upper left")
    return ax


@np.errstate(all="ignore")
def risk_curve(
    tail: Any,
    measure: Measure | None = None,
    *,
    up_to: LevelLike | None = None,
    method: str | Method = "indirect",
    column: Hashable = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A measure (VaR by default) against the level, with its band and the largest losses.

    Levels run from 1 − k/n to `up_to`, by default 1 − 1/(20n). The j-th largest loss stands at
    level 1 − j/(n + 1). `tail` is the result of `ft.fit`, or data to fit with the defaults.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000))
    >>> ft.plots.risk_curve(tail, ft.ES(), up_to=0.9999).get_xlabel()
    'Level'
    """
    measure = VaR() if measure is None else check_measure(measure)
    series = FittedSeries(tail, column)
    chosen, options = series.chosen, series.tail._options
    edge = chosen.of(series.fit.model.edge)
    rarest = 0.05 / series.n if up_to is None else np.min(parse_levels(up_to).tail_probability)
    if rarest >= edge:
        raise ValueError(f"up_to must be above 1 − k/n = {1 - edge:.6g}, where the tail starts.")
    chances = np.geomspace(edge, rarest, 60)
    found = answer(series.fit, measure, parse_method(method), chosen.question(chances), options)
    ax = canvas.axes(ax)
    ax.set(xscale="log", yscale="log")
    is_loss = measure.power == 1 and measure.level_multiplier(chances) is None
    if is_loss:
        ranks = thinned(0, series.k)
        periods = (series.n + 1) / (ranks + 1)
        ax.plot(periods, series.top(ranks), **_DOTS, color=canvas.DATA, label=_losses(series))
    value, low, high = map(chosen.of, (found.value, found.low, found.high))
    canvas.curve(
        ax, 1 / chances, value, low, high, canvas.name_of(measure), options.confidence_level
    )
    _as_levels(ax)
    canvas.amounts(ax.yaxis)
    canvas.label(ax, "Level", "Loss" if is_loss else canvas.name_of(measure), chosen.name)
    canvas.legend(ax, "upper left")
    return ax


def _losses(series: FittedSeries) -> str:
    return "Losses" if series.fit.is_complete else "Losses, reweighted"


def _number_cut(cut: int | Estimate, series: FittedSeries) -> int:
    if not isinstance(cut, Estimate):
        return whole_number("cut", cut, 0)
    if "cut" not in cut.details:
        raise ValueError("This estimate cuts nothing. Use method=ft.Trimmed() or ft.Winsorised().")
    return int(np.max(series.chosen.of(cut.details["cut"])))


def _as_levels(ax: "Axes") -> None:
    """Labels an axis of 1/(1 − level) with the levels."""
    from matplotlib import ticker

    ax.xaxis.set_major_locator(ticker.LogLocator(numticks=7))
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda period, _: f"{1 - 1 / period:.14g}"))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
