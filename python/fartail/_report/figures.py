"""The figures of a report, as images to embed."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fartail._base.extras import require
from fartail._plots.tails import local_shape, mean_excess, pareto_quantile, risk_curve
from fartail._report.sections import Section, all_lines

if TYPE_CHECKING:
    from fartail._backtesting.results import Backtest

# The salt makes the same figure the same bytes.
_STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.hashsalt": "fartail",
}


class Figure(NamedTuple):
    address: str
    name: str
    caption: str


def of_tail(section: Section) -> list[Figure]:
    tail = section.tail
    if not tail.k:
        return []
    highest = max([1 - 0.05 / tail.n, *(line.level for line in all_lines(section))])
    cut = max((int(np.max(each.details.get("cut", 0))) for each in section.estimates), default=0)
    plots = {
        "Loss against level": (
            partial(risk_curve, tail, up_to=highest),
            "The fitted VaR with its interval, which should run through the largest losses.",
        ),
        "Shape along the tail": (
            partial(local_shape, tail),
            "The higher, the heavier the tail. Beyond the largest loss it rests on the model.",
        ),
        "Pareto quantile plot": (
            partial(pareto_quantile, tail),
            "A heavy tail straightens out to the right, with slope γ.",
        ),
        "Mean excess plot": (
            partial(mean_excess, tail, cut=cut),
            "A heavy tail rises along a line. The last few points are always erratic.",
        ),
    }
    return [figure(draw, name, caption) for name, (draw, caption) in plots.items()]


def of_backtest(test: "Backtest") -> Figure:
    from fartail._plots.backtests import forecasts

    caption = "Each forecast uses only the rows before it. Dots are the violations counted."
    return figure(partial(forecasts, test), "Forecasts and losses", caption, width=7.0)


def figure(draw: Callable[..., Any], name: str, caption: str, width: float = 4.2) -> Figure:
    require("matplotlib", "plot", "A report")
    import matplotlib.figure
    import matplotlib.style

    image = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):
        drawing = matplotlib.figure.Figure((width, 3.0), layout="constrained")
        # The page names the series, in a font that has the user's letters.
        draw(ax=drawing.subplots()).set_title("")
        drawing.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    address = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    return Figure(address, name, caption)
