"""Figures of a year's maximum: return levels against their period, and the series' peaks."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from fartail._maxima.blocks import block_maxima
from fartail._maxima.fits import StationFit
from fartail._maxima.laws import rate_for
from fartail._maxima.maximum import AnnualMaximum, parse_periods
from fartail._plots.canvas import DATA, MARK, amounts, axes, curve, expect, label, legend
from fartail._plots.series import choose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A longer series is drawn by the lowest and highest readings of so many stretches.
_STRETCHES = 1500


@np.errstate(all="ignore")
def return_levels(
    maxima: AnnualMaximum, *, up_to: float = 200, column: Hashable = None, ax: "Axes | None" = None
) -> "Axes":
    """The return level against its period, `up_to` so many years, with its interval.

    The annual maxima that were observed stand at Gringorten's positions. With a trend, they are
    moved along it to the year that the levels are for. Draw twice on one `ax` to compare methods.

    >>> import numpy as np, fartail as ft
    >>> maxima = ft.annual_maximum(np.random.default_rng(0).gumbel(size=60), per_year=1)
    >>> ft.plots.return_levels(maxima).get_xlabel()
    'Return period in years'
    """
    fit, name = _one_fit(maxima, column)
    longest = float(parse_periods(up_to))
    ax = axes(ax)
    observed = np.sort(fit.carried(block_maxima(fit.station)))[::-1]
    positions = (len(observed) + 0.12) / (np.arange(len(observed)) + 0.56)
    ax.set_xscale("log")
    if not ax.lines:
        text = "Annual maxima" if maxima.extremes == "high" else "Annual minima"
        text += "" if fit.for_year is None else f", moved to {fit.for_year}"
        ax.plot(positions, maxima._sign * observed, ".", color=DATA, label=text, zorder=3)
    periods = -1 / np.expm1(-np.geomspace(3, rate_for(1 / positions.max(initial=longest)), 80))
    found = maxima._signed(*fit.levels(rate_for(1 / periods))[:3])
    method = "GEV" if maxima.method == "gev" else "Peaks"
    curve(ax, periods, **found, name=method, level=fit.options.confidence_level)
    amounts(ax.xaxis)
    amounts(ax.yaxis)
    label(ax, "Return period in years", "Return level", name)
    legend(ax, "upper left" if maxima.extremes == "high" else "lower left")
    return ax


@np.errstate(all="ignore")
def peaks(maxima: AnnualMaximum, *, column: Hashable = None, ax: "Axes | None" = None) -> "Axes":
    """The series, with the peaks or the block maxima that were fitted.

    >>> import numpy as np, fartail as ft
    >>> daily = np.random.default_rng(0).exponential(size=20 * 365)
    >>> ft.plots.peaks(ft.annual_maximum(daily, per_year=365)).get_xlabel()
    'Year'
    """
    fit, name = _one_fit(maxima, column)
    ax = axes(ax)
    station = fit.station
    times = station.moments() + 0.5 if station.times is None else station.times
    values = maxima._sign * station.values
    stretches = np.array_split(np.arange(len(values)), min(len(values), _STRETCHES))
    shown = np.unique([at[[values[at].argmin(), values[at].argmax()]] for at in stretches])
    steps = np.diff(station.days[shown])
    gaps = 1 + np.flatnonzero(steps > max(5 * np.median(steps), 31))
    line = np.insert(times[shown], gaps, times[shown][gaps]), np.insert(values[shown], gaps, np.nan)
    ax.plot(*line, color=DATA, alpha=0.6, linewidth=0.5, label="Series")
    text = "Peaks" if maxima.method == "peaks" else "Each year's extreme"
    ax.plot(times[fit.chosen], values[fit.chosen], ".", color=MARK, markersize=3, label=text)
    amounts(ax.yaxis)
    label(ax, "Year", "Value", name)
    legend(ax, "upper left" if maxima.extremes == "high" else "lower left")
    return ax


def _one_fit(maxima: AnnualMaximum, column: Hashable) -> tuple[StationFit, str]:
    expect(maxima, AnnualMaximum, "the result of ft.annual_maximum")
    chosen = choose(maxima.columns, maxima._labels.width, column)
    if (fit := maxima._fits[chosen.place or 0]) is None:
        raise ValueError("This series could not be fitted: see the fit's warnings.")
    return fit, chosen.name
