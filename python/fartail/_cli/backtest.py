"""`fartail backtest`."""

from collections.abc import Iterator, Sequence
from typing import Any

import click
import numpy as np

import fartail as ft
from fartail._backtesting.results import TOTALS
from fartail._base.results import plain
from fartail._cli import flags
from fartail._cli.backtester import Backtester, Model, compared
from fartail._cli.records import Record, level_fields, say_warnings, write_records
from fartail._cli.request import Request, Series
from fartail._cli.specs import spell
from fartail._cli.table import aligned_lines, record_lines
from fartail._cli.wording import in_flags

_RANKING = ("model", "rank", "worse_than_best", "against_best_pvalue")

_forecasts = flags.FlagGroup(
    "Backtest",
    flags.flag(
        "--forecasts",
        "Instead of a window, judge these forecasts; repeatable.",
        multiple=True,
        metavar="COLUMN",
    ),
    flags.flag(
        "--var-forecasts", "With forecasts of ES, those of VaR.", multiple=True, metavar="COLUMN"
    ),
    flags.flag(
        "--horizon", "Judge sums of so many days, without overlap.", type=int, metavar="DAYS"
    ),
    flags.flag(
        "--missing-forecasts",
        "How a day without a forecast or a loss counts. [default: skip]",
        type=flags.choice("skip", "violation"),
    ),
)
_daily = flags.FlagGroup(
    "Output", flags.flag("--daily", "Each day's loss and forecast, not the tests.", is_flag=True)
)


@click.command(cls=flags.Command)
@flags.file
@flags.columns
@flags.windows
@_forecasts
@flags.question
@flags.fit
@flags.output
@_daily
@flags.reading
def backtest(**values: Any) -> None:
    """Forecast each day from the days before it, and test the forecasts.

    By default this tests VaR and ES at 0.99. With --method historical, each window's own
    value is the forecast.
    """
    if values["missing_forecasts"] == "violation" and values["nan_policy"] is None:
        values["nan_policy"] = "omit"
    request = Request(values, flags.BACKTEST_LEVELS)
    if values["forecasts"]:
        request.measures = list(values["measure"]) or [
            ft.ES() if values["var_forecasts"] else ft.VaR()
        ]
        if len(request.measures) > 1 or len(values["level"] + values["return_period"]) != 1:
            raise click.UsageError(
                "--forecasts holds one measure at one level. Say which, as in --level 0.99."
            )
    elif values["window"] is None:
        raise click.UsageError(
            "Give --window, the number of days behind each forecast (such as 1000), or your "
            "own forecasts as --forecasts COLUMN."
        )
    backtester = Backtester(request)
    levels = request.levels if len(request.levels) > 1 else request.levels[0]
    found = request.each(
        request.read(request.open(backtester.columns)),
        lambda series: [backtester.run(series, measure, levels) for measure in request.measures],
    )
    rows_of = _days if values["daily"] else _totals
    results = []
    records = []
    comparisons = []
    for series, tests in ((series, tests) for series, by_measure in found for tests in by_measure):
        comparisons += (own := compared(tests))
        ranks = {(row["model"], row.get("level")): row for each in own for row in each.rows}
        for model, test in tests.items():
            results.append((series, test))
            for record in rows_of(request, series, model, test):
                row = ranks.get((model.name, record["level"])) or ranks.get((model.name, None), {})
                records.append(
                    record
                    | {
                        name: row[name]
                        for name in _RANKING
                        if row and (name == "model" or not values["daily"])
                    }
                )
    write_records(
        request,
        records,
        lambda: (
            "\n".join(record_lines(records, list(records[0])))
            if values["daily"]
            else _table(results, comparisons)
        ),
    )
    say_warnings(results)


def _questions(request: Request, series: Series, model: Model, test: "ft.Backtest") -> list[Record]:
    asked = {
        "column": series.column,
        "group": series.group,
        "measure": spell(test.measure),
        "method": spell(model.method) if test.window else test.method,
    }
    return [asked | level_fields(level) for level in request.levels]


def _totals(
    request: Request, series: Series, model: Model, test: "ft.Backtest"
) -> Iterator[Record]:
    """A record for each level."""
    outcomes = {
        **{name: getattr(test, name) for name in TOTALS},
        "traffic_light": test.traffic_light or {},
        "tests": test.tests,
    }
    for at, question in enumerate(_questions(request, series, model, test)):
        found = _at_level(plain(outcomes), at)
        for verdict in found["tests"].values():
            del verdict["name"]
            if np.isnan(verdict["pvalue"]):
                verdict["passed"] = None
        yield {
            **question,
            "window": test.window,
            "expanding": test.expanding,
            "step": test.step,
            "horizon": test.horizon,
            "volatility": model.volatility,
            **found,
            "warnings": [in_flags(text) for text in test.warnings],
        }


def _at_level(field: Any, at: int) -> Any:
    if isinstance(field, dict):
        return {name: _at_level(each, at) for name, each in field.items()}
    return field[at] if isinstance(field, list) else field


def _days(request: Request, series: Series, model: Model, test: "ft.Backtest") -> Iterator[Record]:
    """A record for each level and day."""
    count = len(test.losses)
    # The first price has no loss.
    first = 1 + (test.window or 0) + (request.values["kind"] == "prices")
    is_dated = series.data.index is not None
    days = {
        "day": range(first, first + count * test.horizon, test.horizon),
        "date": plain(test.index) if is_dated else [None] * count,
        "loss": test.losses.tolist(),
    }
    forecasts = {"forecast": test.forecasts, "violated": test.violated}
    if test.var_forecasts is not None:
        forecasts |= {"var_forecast": test.var_forecasts, "var_violated": test.var_violated}
    for at, question in enumerate(_questions(request, series, model, test)):
        fields = days | {name: np.atleast_2d(each)[at].tolist() for name, each in forecasts.items()}
        for day in zip(*fields.values(), strict=True):
            yield question | dict(zip(fields, day, strict=True))


def _table(
    results: Sequence[tuple[Series, "ft.Backtest"]], comparisons: Sequence["ft.Comparison"]
) -> str:
    blocks = []
    for series, test in results:
        rows = test._rows()
        words = [at for at, name in enumerate(rows[0]) if name in ("test", "outcome")]
        lines = [f"{series.heading}: {test._title()}", *aligned_lines(rows, words)]
        blocks.append("\n".join([*lines, *map(in_flags, test._notes())]))
    blocks += [
        "\n".join([each._title(), *aligned_lines(each._rows()), *each._notes()])
        for each in comparisons
    ]
    return "\n\n".join(blocks)
