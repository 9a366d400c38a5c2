"""What all figures share: axes, colours, bands and labels."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._base.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODEL, DATA, MARK = "#1f5fa8", "#4d4d4d", "#c8401f"
#: For any text that may hold a user's name, in which $ and \ must not be markup.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
GAMMA = "Tail index γ"
TOP_LOSSES = "Number of top losses k"
#: The ticks of a logarithmic axis that reaches much further overflow.
_HIGHEST = 1e200


def axes(ax: "Axes | None") -> "Axes":
    """The user's axes, or those of a new figure."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "A plot")
        ax = pyplot.subplots(layout="constrained")[1]
    elif not hasattr(ax, "fill_between"):
        raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def expect(value: object, kind: type, origin: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"This plot takes {origin}, not a {type(value).__name__}.")


def measure_label(measure: object) -> str:
    """Its call, without empty brackets or long fractions."""
    return re.sub(
        r"\d\.\d{7,}", lambda number: f"{float(number[0]):.6g}", repr(measure)
    ).removesuffix("()")


def label(ax: "Axes", x: str, y: str, title: str = "") -> None:
    ax.set_xlabel(x, **AS_TEXT)
    ax.set_ylabel(y, **AS_TEXT)
    if title:
        ax.set_title(title, **AS_TEXT)


def legend(ax: "Axes", place: Any = "best") -> None:
    for text in ax.legend(loc=place, edgecolor="none", fontsize="small").get_texts():
        text.set(**AS_TEXT)


def curve(ax: "Axes", x: Any, value: Any, low: Any, high: Any, name: str, level: float) -> None:
    """A line in its interval. An infinite upper end reaches the top of the axes.

    Set the scale and draw any data first, since that fixes the limits.
    """
    value, low, high = (np.asarray(each, dtype=float) for each in (value, low, high))
    if (value < _HIGHEST).any():
        value, low, high = (np.where(each > _HIGHEST, np.inf, each) for each in (value, low, high))
    # Axes that are drawn on twice get a second colour.
    colour = f"C{len(ax.collections)}" if ax.collections else MODEL
    ax.plot(x, np.where(np.isfinite(value), value, np.nan), color=colour, label=name)
    if (is_open := high == np.inf).any():
        shown = np.concatenate([value, low, high, [ax.dataLim.ymax]])
        top = 2 * np.max(shown, where=np.isfinite(shown), initial=0.0) or 1.0
        high = np.where(is_open, top, high)
    text = f"{100 * level:g}% interval" + (", in part unbounded" if is_open.any() else "")
    ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0, label=text)
    if is_open.any():
        ax.set_ylim(top=top)


def amounts(axis: Any) -> None:
    """Ticks such as 2.5M, on a linear or a logarithmic axis."""
    from matplotlib import ticker

    if axis.get_scale() == "log":
        low, high = np.sort(axis.get_view_interval())
        steps = (1,) if high > 300 * low else (1, 2, 5)
        is_narrow = high < 4 * low
        axis.set_major_locator(ticker.MaxNLocator(5) if is_narrow else ticker.LogLocator(10, steps))
        axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_formatter(ticker.FuncFormatter(lambda amount, _: _short(amount)))


def _short(amount: float) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(amount) < 1000 * size:
            return f"{amount / size:g}{suffix}"
    return f"{amount:,g}"
