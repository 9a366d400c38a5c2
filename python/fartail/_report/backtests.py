"""Backtests as a page shows them: under their models' names, and in plain words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fartail._backtesting.results import Backtest
from fartail._backtesting.verdicts import TITLES
from fartail._base.results import Result, cell
from fartail._plots.canvas import measure_label
from fartail._report import figures
from fartail._samples.chronology import day_name

_QUESTIONS = {
    TITLES["kupiec"]: "Is VaR violated as often as it should be?",
    TITLES["independence"]: "Are violations free of runs?",
    TITLES["conditional_coverage"]: "Do both of those hold at once?",
    TITLES["acerbi_szekely"]: "Is ES high enough?",
    TITLES["mcneil_frey"]: "Does ES cover the losses beyond VaR?",
    TITLES["nolde_ziegel"]: "Are VaR and ES right on average?",
}
_HEADINGS = {
    "column": "Series",
    "var_violations": "VaR violations",
    "worse_than_best": "Clearly worse than the best",
    "traffic_light": "Zone",
    "failed_tests": "Tests failed",
}
_MOST_LISTED = 10


def question(measure: object, level: Any, horizon: int = 1, step: str = "day") -> str:
    """Such as "ES at 97.5% over 10 days"."""
    levels = ", ".join(f"{100 * each:.10g}%" for each in np.ravel(level))
    span = "" if horizon == 1 else f" over {horizon} {step}s"
    return f"{measure_label(measure)} at {levels}{span}"


def of_backtest(name: str, test: Backtest, is_plotted: bool = True) -> dict[str, Any]:
    """`name` is that of its model; if it is empty, the model is described."""
    asked = question(test.measure, test.level, test.horizon)
    is_one = test._layout.labels.width is None
    return {
        "title": f"Backtest of {asked}: {name or _short_name(test)}",
        "notes": [_model_in_words(test), *test._notes()],
        "rows": _with_questions(test._rows()),
        "figure": figures.of_backtest(test) if is_plotted and is_one else None,
        "violations": _latest_violations(test) if is_one and not np.ndim(test.level) else [],
    }


def of_comparison(comparison: Result) -> dict[str, Any]:
    headings, *rows = comparison._rows()
    words = {"True": "yes", "False": "no"}
    verdict = headings.index("worse_than_best")
    return {
        "rows": [
            [_HEADINGS.get(each, each) for each in headings],
            *([*row[:verdict], words.get(row[verdict], "…"), *row[verdict + 1 :]] for row in rows),
        ],
        "notes": [
            "A lower score is better. A model is clearly worse if the Diebold–Mariano test finds "
            "it so at 5%, with Holm's correction."
        ],
    }


def _law(test: Backtest) -> str:
    names = {"historical": "historical simulation", "indirect": "a fitted tail"}
    return names.get(test.method, f"a fitted tail ({test.method})")


def _volatility(test: Backtest) -> list[str]:
    if test.filter is None:
        return []
    name = "GJR-GARCH" if "asymmetric=True" in test.filter else test.filter.partition("(")[0]
    return [f"scaled by {name.removesuffix(' volatility')} volatility"]


def _short_name(test: Backtest) -> str:
    return ", ".join([_law(test), *_volatility(test)]) if test.window else "the given forecasts"


def _model_in_words(test: Backtest) -> str:
    if test.window is None:
        return "The forecasts were made elsewhere."
    days = "all the days" if test.expanding else f"the {test.window:,} days"
    parts = [f"Each forecast is by {_law(test)} on {days} before it", *_volatility(test)]
    if test.step > 1:
        parts.append(f"refitted every {test.step:,} days")
    return ", ".join(parts) + "."


def _with_questions(rows: Sequence[list[str]]) -> list[list[str]]:
    if "test" not in rows[0]:
        return list(rows)
    at = rows[0].index("test")
    asked = ["question", *(_QUESTIONS.get(row[at], "") for row in rows[1:])]
    return [[*row[:at], text, *row[at:]] for row, text in zip(rows, asked, strict=True)]


def _latest_violations(test: Backtest) -> list[list[str]]:
    """The rows of a table, the newest first."""
    record = test._record
    if not test._is_tested:
        return []
    days = np.flatnonzero(record.above(record.quantiles)[0])[::-1][:_MOST_LISTED]
    labels = test.index
    var = record.genuine(record.quantiles)[0]
    rows = [
        [
            test._layout.day_name(day) if labels is None else day_name(labels[day]),
            cell(record.losses[0, day]),
            cell(var[day]),
        ]
        for day in days.tolist()
    ]
    return [["Latest violations", "Loss", "VaR"], *rows] if rows else []
