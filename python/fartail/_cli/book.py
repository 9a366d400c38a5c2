"""`fartail forecast` and `fartail contributions`."""

import itertools
from dataclasses import replace
from typing import Any

import click
import numpy as np

import fartail as ft
from fartail._base.results import plain
from fartail._cli import flags
from fartail._cli.backtester import VOLATILITY_USAGE, parse_volatility
from fartail._cli.positions import read_positions
from fartail._cli.records import Record, level_fields, records_of, say_warnings, write_records
from fartail._cli.request import Request, Series, say
from fartail._cli.specs import spell
from fartail._cli.table import estimate_table, record_lines
from fartail._cli.wording import in_flags

_LEVELS = (0.975, 0.99)
_STRESSED_DAYS = 250
_weights = flags.FlagGroup(
    "Columns", flags.flag("--weights", "The weight of each row.", metavar="COLUMN")
)
_forecast = flags.FlagGroup(
    "Forecast",
    flags.flag(
        "-w --window", "Use the last so many rows. [default: all]", type=int, metavar="ROWS"
    ),
    flags.flag(
        "--volatility",
        "Filter by gjr, garch or ewma[:DECAY]. For stocks, use gjr:shrink.",
        metavar="FILTER",
    ),
    flags.flag(
        "--horizon", "The days whose losses are summed. [default: 1]", type=int, metavar="DAYS"
    ),
    flags.flag("--decay", "Age weights, such as 0.99 for each row.", type=float),
    flags.flag(
        "--stressed",
        "Use the window with the highest ES, not the last.",
        is_flag=True,
        default=None,
    ),
)


@click.command(cls=flags.Command)
@flags.file
@flags.columns
@_weights
@_forecast
@flags.question
@flags.fit
@flags.interval
@flags.output
@flags.reading
def forecast(**values: Any) -> None:
    """Tomorrow's risk measures, with intervals.

    By default this gives VaR and ES at 0.975 and 0.99.
    """
    request = Request(values, _LEVELS)
    options = request.options | _forecast.given(values) | {"method": request.method}
    if options.pop("stressed", False):
        request.refuse(["weights"], "does not go with --stressed")
    if values["volatility"]:
        options["volatility"] = parse_volatility(values["volatility"])
        if not options["volatility"]:
            raise click.UsageError(VOLATILITY_USAGE)

    def answers(series: Series) -> tuple["ft.Estimates", Record]:
        data = series.data
        own = options | dict(series.marks)
        period: Record = {}
        if values["stressed"]:
            own["window"] = values["window"] or _STRESSED_DAYS
            data, period = _stressed(series, own)
        return ft.forecast(data, request.measures, request.levels, **own), period

    results = []
    records: list[Record] = []
    for series, (found, period) in request.each(request.read(request.open()), answers):
        for result in found:
            results.append((series, result))
            asked = {"measure": spell(result.measure), "method": spell(request.method)}
            questions = [asked | level_fields(level) | period for level in request.levels]
            records += records_of(series, result, questions)
    write_records(request, records, lambda: estimate_table(records, results[0][1].notes))
    say_warnings(results)


def _stressed(series: Series, options: dict[str, Any]) -> tuple["ft.LossTable", Record]:
    """The rows of the period of stress, and the fields that record it."""
    table = series.data
    names = ("window", "horizon", "kind", "nan_policy")
    # The forecast gives the same warnings.
    worst = ft.stressed_window(
        table, on_warning="ignore", **{name: options[name] for name in names if name in options}
    )
    rows = slice(worst.start, worst.stop)
    dates = None if table.index is None else table.index[rows]
    first, last = (None, None) if dates is None else plain(dates[[0, -1]])
    places = table.rows[rows]
    span = f"rows {places[0]:,} to {places[-1]:,}"
    span += "" if dates is None else f": {first} to {last}"
    say(f"The stressed window of {series.heading} is {span}.")
    period = {
        "stressed_from": first,
        "stressed_to": last,
        "stressed_first_day": worst.start + 1,
        "stressed_last_day": worst.stop,
    }
    return ft.LossTable(table.values[rows], table.columns, dates, rows=places), period


@click.command(cls=flags.Command)
@flags.file
@flags.columns
@_weights
@flags.question
@flags.fit
@flags.interval
@flags.output
@flags.reading
def contributions(**values: Any) -> None:
    """Each position's share of the risk of their total.

    FILE has a scenario in each row and a position in each column, all of which count by default.
    A column that is the sum of others is no position: see --totals. By default this shares out
    ES at 0.975.
    """
    request = Request(
        values | {"column": values["column"] or ("*",), "measure": values["measure"] or (ft.ES(),)},
        _LEVELS[:1],
    )
    records = []
    results = []
    for group, book in read_positions(request).items():
        table = replace(
            book[0].data,
            values=np.column_stack([series.data.values for series in book]),
            columns=tuple(series.column for series in book),
        )
        for measure, level in itertools.product(request.measures, request.levels):
            asked = {"measure": spell(measure), **level_fields(level)}
            parts = ft.contributions(
                table,
                measure,
                asked["level"],
                method=request.method,
                **request.options,
                **book[0].marks,
            )
            results.append((Series("total", group, None), parts))
            rows = zip(
                [series.column for series in book], parts.value, parts.low, parts.high, strict=True
            )
            for name, *numbers in [
                *rows,
                ("(total)", parts.total.value, parts.total.low, parts.total.high),
            ]:
                value, low, high = map(float, numbers)
                records.append(
                    {
                        "column": name,
                        "group": group,
                        **asked,
                        "value": value,
                        "low": low,
                        "high": high,
                        "share": value / float(parts.total.value),
                        "warnings": list(map(in_flags, parts.warnings)),
                    }
                )
    write_records(request, records, lambda: "\n".join(record_lines(records, list(records[0])[:-1])))
    say_warnings(results)
