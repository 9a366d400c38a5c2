"""The page of return levels, with the two methods side by side."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fartail._base.results import cell
from fartail._base.writing import PathLike, write_output
from fartail._maxima.answers import ReturnLevel
from fartail._maxima.maximum import PERIODS, AnnualMaximum, trend_sentence
from fartail._maxima.panels import by_other_method, stations_of
from fartail._plots.maxima import peaks, return_levels
from fartail._report.figures import Figure, figure
from fartail._report.frame import fill

_METHODS = {"peaks": "Peaks", "gev": "Block maxima (GEV)"}


class _Station(NamedTuple):
    title: str
    #: Sentences, each in three parts around its amount.
    answers: list[tuple[str, str, str]]
    trend: str
    basis: str
    confidence: str
    levels: list[list[str]]
    methods: list[str]
    figures: list[Figure]
    warnings: list[str]


def report_levels(maxima: AnnualMaximum, path: PathLike | None, title: str) -> str:
    """What `ft.report` gives for a year's maximum."""
    stations = stations_of(maxima)
    titled = [(str(each.columns[0]) if each.columns else title, each) for each in stations]
    settings = {
        "method": maxima.method,
        "extremes": maxima.extremes,
        "confidence_level": str(maxima._options.confidence_level),
    }
    page = render(titled, PERIODS, source=title, reading=[], command="", settings=settings)
    if path is not None:
        write_output(path, page)
    return page


def render(
    stations: Sequence[tuple[str, AnnualMaximum]], periods: Sequence[float], **frame: Any
) -> str:
    """Each station has a title, and `frame` holds the arguments of `fill`."""
    parts = [_station(title, maxima._quiet(), periods) for title, maxima in stations]
    return fill("return_levels.html", subject="Return levels", stations=parts, **frame)


def _station(title: str, maxima: AnnualMaximum, periods: Sequence[float]) -> _Station:
    fits = [maxima]
    try:
        fits.append(by_other_method(maxima))
        missing = []
    except ValueError as error:
        missing = [f"The other method has no answer. {str(error).partition('. ')[0]}."]
    found = [each.return_level(periods) for each in fits]
    names = [_METHODS[each.method] for each in fits]
    rows = [
        [f"{years:,g} years", *cells]
        for years, *cells in zip(periods, *map(_cells, found), strict=True)
    ]
    methods = [f"{name}: {' '.join(each._notes())}" for name, each in zip(names, fits, strict=True)]
    return _Station(
        title=title,
        answers=[
            _sentence(maxima, years) for years in sorted({10, 100} & {*periods} | {max(periods)})
        ],
        trend=trend_sentence(trend) if (trend := maxima.trend) else "",
        basis=" ".join(maxima.notes),
        confidence=f"{100 * found[0].confidence_level:g}%",
        levels=[["Once in", *names], *rows],
        methods=methods + missing,
        figures=_figures(fits, max(periods)),
        warnings=list(found[0].warnings),
    )


def _cells(found: ReturnLevel) -> list[str]:
    numbers = np.array([found.value, found.low, found.high]).T
    return [f"{cell(value)} ({cell(low)} to {cell(high)})" for value, low, high in numbers]


def _sentence(maxima: AnnualMaximum, years: float) -> tuple[str, str, str]:
    found = maxima.return_level(years)
    verb = "rises above" if maxima.extremes == "high" else "falls below"
    interval = f"{100 * found.confidence_level:g}% interval {cell(found.low)} to {cell(found.high)}"
    return f"Once in {years:,g} years the series {verb} ", cell(found.value), f" ({interval})."


def _figures(fits: Sequence[AnnualMaximum], longest: float) -> list[Figure]:
    def together(ax: Any) -> Any:
        for each in fits:
            return_levels(each, up_to=longest, ax=ax)
        return ax

    of_levels = "The observed extremes should lie along the line. The rarest of them always stray."
    of_series = "Dots mark the peaks, whose most extreme third gives the tail, or the block maxima."
    return [
        figure(together, "Return level against period", of_levels, width=7.0),
        figure(partial(peaks, fits[0]), "The series", of_series, width=7.0),
    ]
