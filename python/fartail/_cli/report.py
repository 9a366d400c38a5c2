"""`fartail report`."""

import hashlib
import shlex
from pathlib import Path
from typing import Any

import click

import fartail as ft
from fartail._api.options import parse_options
from fartail._base.extras import require
from fartail._cli import flags
from fartail._cli.backtester import Backtester
from fartail._cli.records import say_warnings, write
from fartail._cli.request import Request, Series
from fartail._cli.specs import spell
from fartail._cli.wording import in_flags

_output = flags.Group(
    "Output",
    flags.flag(
        "-o --output",
        "The page to write, or - for standard output.",
        type=click.Path(allow_dash=True),
        required=True,
    ),
)


@click.command(cls=flags.Command)
@flags.file
@_output
@flags.columns
@flags.marks
@flags.question
@flags.fit
@flags.interval
@flags.windows
@flags.reading
def report(**values: Any) -> None:
    """Write the estimates, warnings and plots as one HTML page.

    With --window it holds a backtest too, at the levels given or else at 0.99.
    """
    from fartail._report import Section, render

    request = Request(values, flags.ESTIMATE_LEVELS)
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
        tail = ft.fit(series.data, **series.marks, **request.options)
        estimates = [
            tail.estimate(measure, request.levels_of(series), method=request.method)
            for measure in request.measures
        ]
        backtests = [
            backtester.run(series, measure, level)
            for measure in request.measures
            for level in (() if values["window"] is None else tested)
        ]
        return Section(series.heading, tail, estimates, backtests)

    file = request.open(backtester.columns)
    found = request.each(request.read(file), section)
    arguments = click.get_current_context().meta["arguments"]
    page = render(
        [each for _, each in found],
        source=Path(file.name).name,
        reading=[in_flags(note) for note in found[0][0].data.notes],
        command=shlex.join(["fartail", "report", *arguments]),
        settings=_settings(request),
        reword=in_flags,
    )
    write(request, page)
    say_warnings(
        [(series, each) for series, part in found for each in (*part.estimates, *part.backtests)]
    )


def _settings(request: Request) -> dict[str, str]:
    """Defaults too, since a later version may have others, and which file it was."""
    options = parse_options(**request.options)
    names = ("kind", "interval", "confidence_level", "dependence", "nan_policy")
    settings = {
        **({"k": options.k} if options.threshold is None else {"threshold": options.threshold}),
        "tail_index": options.estimator,
        "method": request.method,
        **{name: getattr(options, name) for name in names},
        **({"rng": request.values["rng"]} if options.interval == "bootstrap" else {}),
        **flags.windows.given(request.values),
    }
    texts = {f"--{name.replace('_', '-')}": spell(value) for name, value in settings.items()}
    if request.values["file"] != "-" and (path := Path(request.values["file"])).is_file():
        with path.open("rb") as file:
            texts["SHA-256 of the file"] = hashlib.file_digest(file, "sha256").hexdigest()
    return texts
