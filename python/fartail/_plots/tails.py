"""The largest losses beside the fitted tail."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._api.answers import answer
from fartail._api.results import Estimate
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, whole_number
from fartail._laws.fitted import fitted_law
from fartail._laws.spliced import SplicedLaw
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
    probabilities = np.geomspace(
        chosen.of(model.threshold_probability), series.probabilities(np.zeros(1))[0], 50
    )
    fitted = chosen.of(model.quantile(chosen.question(probabilities)))
    ax = canvas.axes(ax)
    ax.set_yscale("log")
    _losses(ax, series, ranks, -np.log(series.probabilities(ranks)))
    ax.plot(-np.log(probabilities), fitted, color=canvas.MODEL, label="Fitted tail")
    ax.axvline(-np.log(probabilities[0]), color=canvas.MARK, linestyle="--", label="Threshold")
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
    probabilities = series.probabilities(np.arange(series.k + 1.0))
    areas = np.cumsum(probabilities[:-1] * -np.diff(top))
    levels, excesses = top[ranks], areas[ranks - 1] / probabilities[above[ranks] - 1]
    is_cut = ranks < count
    is_shown = np.isin(ranks, thinned(0, series.k))
    ax = canvas.axes(ax)
    kept = is_shown & ~is_cut
    ax.plot(levels[kept], excesses[kept], **_DOTS, color=canvas.DATA, label="Losses")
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
def local_shape(tail: Any, *, column: Hashable = None, ax: "Axes | None" = None) -> "Axes":
    """The local shape dσ/dx of the fitted tail against the level, with its band.

    σ is the slope of the quantile against −log(1 − level). The shape is constant for a generalised
    Pareto law, and tends to γ. `tail` is the result of `ft.fit`, or data to fit with the defaults.

    >>> import numpy as np, fartail as ft
    >>> ft.plots.local_shape(np.random.default_rng(0).standard_t(3, 5000)).get_ylabel()
    'Local shape'
    """
    series = FittedSeries(tail, column)
    chosen, options, model = series.chosen, series.tail._options, series.fit.model
    probabilities = np.geomspace(0.9 * chosen.of(model.threshold_probability), 0.01 / series.n, 80)

    def shape(law: SplicedLaw, at: Values) -> Values:
        return law.curve.shape(law.excess_hazard(at))

    law = fitted_law(series.fit)
    asked = chosen.question(probabilities)
    value = shape(law, asked)
    low, high = series.tail._uncertainty.of_curve(shape, asked)
    ax = canvas.axes(ax)
    ax.set_xscale("log")
    value, low, high = map(chosen.of, (value, low, high))
    canvas.curve(ax, 1 / probabilities, value, low, high, "Shape", options.confidence_level)
    ax.axvline(
        1 / series.probabilities(np.zeros(1))[0],
        color=canvas.MARK,
        linestyle="--",
        label="Largest loss",
    )
    _as_levels(ax)
    canvas.label(ax, "Level", "Local shape", chosen.name)
    canvas.legend(ax)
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
    threshold_probability = chosen.of(series.fit.model.threshold_probability)
    rarest = 0.05 / series.n if up_to is None else np.min(parse_levels(up_to).tail_probability)
    if rarest >= threshold_probability:
        raise ValueError(
            f"up_to must be above 1 − k/n = {1 - threshold_probability:.6g}, where the tail starts."
        )
    probabilities = np.geomspace(threshold_probability, rarest, 60)
    asked = series.tail._overridden(None, None, None, parse_method(method))
    found = answer(
        asked._fit, measure, parse_method(method), chosen.question(probabilities), options
    )
    ax = canvas.axes(ax)
    ax.set(xscale="log", yscale="log")
    is_loss = measure.power == 1 and measure.level_multiplier(probabilities) is None
    if is_loss:
        ranks = thinned(0, series.k)
        _losses(ax, series, ranks, 1 / series.probabilities(ranks))
    value, low, high = map(chosen.of, (found.value, found.low, found.high))
    canvas.curve(
        ax,
        1 / probabilities,
        value,
        low,
        high,
        canvas.measure_label(measure),
        options.confidence_level,
    )
    _as_levels(ax)
    canvas.amounts(ax.yaxis)
    canvas.label(ax, "Level", "Loss" if is_loss else canvas.measure_label(measure), chosen.name)
    canvas.legend(ax, "upper left")
    return ax


def _losses(ax: "Axes", series: FittedSeries, ranks: Values, places: Values) -> None:
    losses = series.top(ranks)
    is_censored = series.is_censored(ranks)
    ax.plot(places[~is_censored], losses[~is_censored], **_DOTS, color=canvas.DATA, label="Losses")
    if is_censored.any():
        style: dict[str, Any] = _DOTS | {"marker": "^", "markersize": 4, "color": canvas.MARK}
        ax.plot(places[is_censored], losses[is_censored], **style, label="Censored: at least")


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


def exceedance_curves(years: Any, estimates: Mapping[str, Estimate], *, ax: "Axes") -> "Axes":
    """Amounts, with their bands, against their return periods."""
    ax.set(xscale="log", yscale="log")
    for name, found in estimates.items():
        (line,) = ax.plot(years, found.value, label=name)
        ax.fill_between(
            years, found.low, found.high, color=line.get_color(), alpha=0.15, linewidth=0
        )
    ax.set_xticks(years, [f"{each:,}" for each in years])
    canvas.amounts(ax.yaxis)
    canvas.label(ax, "Once in so many years", "Amount", "")
    canvas.legend(ax, "upper left")
    return ax
