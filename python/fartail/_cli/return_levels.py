"""`fartail return-levels`."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import click
import numpy as np

import fartail as ft
from fartail._api.keywords import Errors, OnWarning
from fartail._cli import flags
from fartail._cli.records import Record, say_warnings, write, write_records
from fartail._cli.request import Request, Series
from fartail._cli.table import record_lines
from fartail._cli.wording import in_flags
from fartail._maxima.maximum import PERIODS, parse_periods

_question = flags.FlagGroup(
    "Question",
    flags.flag(
        "--return-period",
        "Once in so many years; repeatable. [default: 2 to 100]",
        type=float,
        multiple=True,
        metavar="YEARS",
    ),
    flags.flag("--amount", "Give its return period too; repeatable.", type=float, multiple=True),
)
_years = flags.FlagGroup(
    "Columns",
    flags.flag("--years", "The year of each annual maximum. [default: detected]", metavar="COLUMN"),
)
_fit = flags.FlagGroup(
    "Fit",
    flags.flag(
        "--method",
        "[default: peaks, or gev for one row a year]",
        type=flags.choice("auto", "peaks", "gev"),
    ),
    flags.flag("--extremes", "[default: high]", type=flags.choice("high", "low")),
    flags.flag("--per-year", "Rows in a year, if there are no dates.", type=float, metavar="COUNT"),
    flags.flag(
        "--separation",
        "The least time between peaks, such as 7D or 36h. [default: from the data]",
        metavar="TIME",
    ),
    flags.flag("--year-start", "10 for a water year. [default: 1]", type=int, metavar="MONTH"),
    flags.flag("--trend", "Fit a trend, and test it.", is_flag=True, default=None),
    flags.flag("--for-year", "With a trend. [default: the last]", type=int, metavar="YEAR"),
    flags.flag("--confidence-level", "[default: 0.95]", type=float),
    flags.flag(
        "--nan-policy",
        "omit takes missing values for time not observed. [default: omit]",
        type=flags.choice("omit", "raise"),
    ),
    flags.flag(
        "--errors",
        "For a series that cannot be fitted. [default: raise]",
        type=flags.choice(*get_args(Errors)),
    ),
    flags.flag(
        "--on-warning",
        "raise stops at the first. [default: warn]",
        type=flags.choice(*get_args(OnWarning)),
    ),
)
#: What a `Request` reads of the flags that this command lacks, or has in another sense.
_ABSENT = dict.fromkeys(("kind", "k", "threshold", "tail_index", "threads", "per_year"))
_ABSENT |= dict.fromkeys(("measure", "method", "level", "return_period"), ())


@click.command("return-levels", cls=flags.Command)
@flags.file
@flags.columns
@_years
@_question
@_fit
@flags.output
@flags.reading
def return_levels(**values: Any) -> None:
    """The level that a series passes once in so many years: floods, storms, heat.

    The rows are readings at any step, or one maximum for each year. An --output that ends in .html
    is a report, with plots and both methods side by side.
    """
    periods = values["return_period"] or PERIODS
    parse_periods(periods)
    request = _request(values)
    options: dict[str, Any] = _fit.given(values) | {"errors": "raise"}
    if (values["separation"] or "").isdecimal():
        options["separation"] = int(values["separation"])
    file = request.open()
    # Standard input cannot be opened twice.
    may_detect = not values["years"] and values["per_year"] in (None, 1) and values["file"] != "-"
    if may_detect and file.year_column:
        request = _request(values | {"years": file.year_column})
        file = request.open()

    def fitted(series: Series) -> "ft.AnnualMaximum":
        return ft.annual_maximum(series.data, dates=series.marks.get("years"), **options)

    found = request.each(request.read(file), fitted)
    answers = [
        (series, maxima, answer)
        for series, maxima in found
        for answer in _answers(maxima, periods, values["amount"])
    ]
    if request.format == "html":
        write(request, _page(found, periods, file.name, _fit.given(values)))
    else:
        records = [record for each in answers for record in _records(*each)]
        write_records(request, records, lambda: _table(found, records))
    say_warnings([(series, answer) for series, _, answer in answers])


def _request(values: dict[str, Any]) -> Request:
    given = values | _ABSENT | {"nan_policy": values["nan_policy"] or "omit"}
    if values["format"] is None and (values["output"] or "").lower().endswith((".html", ".htm")):
        del given["format"]
        if values["amount"]:
            raise click.UsageError("A report has no place for --amount. Ask for a table.")
    return Request(given, ())


def _answers(maxima: "ft.AnnualMaximum", periods: Any, amounts: Any) -> Iterator[Any]:
    yield maxima.return_level(periods)
    if amounts:
        yield maxima.return_period(amounts)


def _records(series: Series, maxima: "ft.AnnualMaximum", answer: Any) -> Iterator[Record]:
    is_level = isinstance(answer, ft.ReturnLevel)
    fit = maxima.to_dict()
    names = ("method", "extremes", "per_year", "observed_years", "separation_days", "for_year")
    shared = {name: fit[name] for name in (*names, "left_out", "parameters")}
    if trend := fit["trend"]:
        shared["trend"] = {name: trend[name] for name in ("value", "low", "high", "p_value")}
    asked = answer.years if is_level else answer.amount
    for question, value, low, high in np.c_[asked, answer.value, answer.low, answer.high].tolist():
        yield {
            "column": series.column,
            "group": series.group,
            "of": "level" if is_level else "period",
            "return_period" if is_level else "amount": question,
            "value": value,
            "low": low,
            "high": high,
            "confidence_level": answer.confidence_level,
            **shared,
            "warnings": list(map(in_flags, answer.warnings)),
        }


def _table(found: Sequence[tuple[Series, "ft.AnnualMaximum"]], records: Sequence[Record]) -> str:
    blocks = []
    for series, maxima in found:
        own = [each for each in records if (each["column"], each["group"]) == series[:2]]
        levels = [each for each in own if each["of"] == "level"]
        lines = [f"{series.heading}: {maxima._title()}"]
        lines += record_lines(levels, ("return_period", "value", "low", "high"))
        if periods := own[len(levels) :]:
            lines += ["", "Return periods in years:"]
            lines += record_lines(periods, ("amount", "value", "low", "high"))
        blocks.append("\n".join([*lines, *maxima._notes()]))
    return "\n\n".join(blocks)


def _page(
    found: Sequence[tuple[Series, "ft.AnnualMaximum"]],
    periods: Sequence[float],
    source: str,
    options: dict[str, Any],
) -> str:
    from fartail._report.return_levels import render

    arguments = click.get_current_context().meta["arguments"]
    return render(
        [(series.heading, maxima) for series, maxima in found],
        periods,
        source=Path(source).name,
        reading=[in_flags(note) for note in found[0][0].data.notes],
        command=shlex.join(["fartail", "return-levels", *arguments]),
        settings={f"--{name.replace('_', '-')}": str(each) for name, each in options.items()},
        reword=in_flags,
    )
