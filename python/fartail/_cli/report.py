"""`fartail report`."""

import hashlib
import shlex
from pathlib import Path
from typing import Any

import click
import numpy as np

import fartail as ft
from fartail._api.options import parse_options
from fartail._base.extras import require
from fartail._base.labels import printable
from fartail._base.writing import check_output, write_output
from fartail._cli import flags
from fartail._cli.annual import treaty, year_of
from fartail._cli.backtester import Backtester, compared
from fartail._cli.records import say_warnings, write
from fartail._cli.request import Request, Series, say
from fartail._cli.specs import spell
from fartail._cli.wording import in_flags

_output = flags.FlagGroup(
    "Output",
    flags.flag(
        "-o --output",
        "The page to write, a workbook if it ends in .xlsx, or - for standard output.",
        type=click.Path(allow_dash=True),
        required=True,
    ),
    flags.flag("--currency", "The unit of the amounts, as a label.", metavar="TEXT"),
)


@click.command(cls=flags.Command)
@flags.file
@_output
@flags.columns
@flags.marks
@flags.question
@treaty
@flags.fit
@flags.interval
@flags.windows
@flags.reading
def report(**values: Any) -> None:
    """Write the estimates, warnings and plots as one HTML page, or as a workbook.

    Claims with dates get the figures for a year, and --layer their prices.
    With --window it holds a backtest too, at the levels given or else at 0.99.
    """
    from fartail._report.page import render, render_workbook
    from fartail._report.sections import Asked, Section
    from fartail._report.workbook import is_workbook

    as_workbook = is_workbook(values["output"])
    for_reading = values | ({} if values["return_period"] else {"per_year": None})
    # A request writes only text.
    request = Request(for_reading | ({"output": "-"} if as_workbook else {}), flags.ESTIMATE_LEVELS)
    if as_workbook:
        check_output(values["output"], request.inputs)
        request.refuse(["window"], "is for a backtest, which has no workbook: write a .html file")
    else:
        require("matplotlib", "plot", "A report")
    if values["window"] is None:
        request.refuse(
            ["expanding", "step", "volatility", "decay"], "is for the backtest: add --window"
        )
    else:
        request.refuse(
            ["censored", "weights", "reported_above", "maximum"],
            "does not apply to a backtest: leave out --window",
        )
    backtester = Backtester(request)
    tested = request.levels if values["level"] or values["return_period"] else flags.BACKTEST_LEVELS

    def section(series: Series) -> Section:
        year = None
        if values["window"] is None and _are_claims(series, values):
            year = year_of(series, everything, request, values)
        elif treaty.given(values):
            raise click.UsageError(
                "Layers, exposure and index are for claims with dates, --years or --per-year, "
                "and no --window."
            )
        tail = year.tail if year else ft.fit(series.data, **series.marks, **request.options)
        method = "indirect" if request.method == flags.HISTORICAL else request.method
        estimates = tail.estimate(request.measures, request.levels_of(series), method=method)
        runs = [
            backtester.run(series, measure, level)
            for measure in request.measures
            for level in (() if values["window"] is None else tested)
        ]
        backtests = [test for run in runs for test in run.values()]
        comparisons = [each for run in runs for each in compared(run)]
        return Section(
            series.heading,
            tail,
            estimates,
            backtests,
            year,
            values["layer"],
            comparisons,
            values["per_year"],
            asked=Asked(values["currency"]),
        )

    file = request.open(backtester.columns)
    everything = request.read(file)
    found = request.each(everything, section)
    arguments = click.get_current_context().meta["arguments"]
    content = (render_workbook if as_workbook else render)(
        [each for _, each in found],
        source=Path(file.name).name,
        reading=[in_flags(note) for note in found[0][0].data.notes],
        command=shlex.join(["fartail", "report", *arguments]),
        settings=_settings(request),
        reword=in_flags,
    )
    if isinstance(content, bytes):
        write_output(values["output"], content, request.inputs)
        say(f"Wrote {printable(values['output'])}")
    else:
        write(request, content)
    say_warnings(
        [
            (series, each)
            for series, part in found
            for each in (*(([part.year]) if (part.year) else []), *part.estimates, *part.backtests)
        ]
    )


def _are_claims(series: Series, values: dict[str, Any]) -> bool:
    """Whether a series is of amounts that add up over a year, and something says how many."""
    has_years = series.data.index is not None or values["years"] or values["per_year"]
    is_fitted = values["errors"] != "nan" or len(np.unique(series.data.values)) > 20
    return (
        bool(has_years and is_fitted)
        and values["kind"] in (None, "losses")
        and not (series.data.values < 0).any()
    )


def _settings(request: Request) -> dict[str, str]:
    """Defaults too, since a later version may have others, and which file it was."""
    options = parse_options(request.options)
    names = ("kind", "interval", "confidence_level", "dependence", "nan_policy")
    settings = {
        **({"k": options.k} if options.threshold is None else {"threshold": options.threshold}),
        "tail_index": options.estimator,
        "method": request.method,
        **{name: getattr(options, name) for name in names},
        **({"rng": request.values["rng"]} if options.interval == "bootstrap" else {}),
        **{
            name: " ".join(each) if isinstance(each, tuple) else each
            for name, each in flags.windows.given(request.values).items()
        },
    }
    texts = {f"--{name.replace('_', '-')}": spell(value) for name, value in settings.items()}
    if request.values["file"] != "-" and (path := Path(request.values["file"])).is_file():
        with path.open("rb") as file:
            texts["SHA-256 of the file"] = hashlib.file_digest(file, "sha256").hexdigest()
    return texts
