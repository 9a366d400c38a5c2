"""`fartail annual`."""

import shlex
from pathlib import Path
from typing import Any

import click

import fartail as ft
from fartail._annual.prices import Load
from fartail._base.labels import printable
from fartail._base.writing import check_output
from fartail._cli import flags, treaties, years
from fartail._cli.records import Record, say_warnings, write_records
from fartail._cli.request import Request, Series, say
from fartail._cli.wording import in_flags
from fartail._cli.year_answers import Programme, answers, programme_of, table_of
from fartail._cli.year_tables import split_settings

#: The flags that `fartail report` takes for a year.
treaty = flags.FlagGroup(
    "A year",
    *years.CALENDAR,
    flags.flag("--layer", treaties.LAYER_HELP, type=treaties.LayerType(), multiple=True),
)
_year = flags.FlagGroup(
    "A year",
    *years.CALENDAR,
    flags.flag("--rates", "The annual rate of each event, taken as given.", metavar="COLUMN"),
)
_book = flags.FlagGroup(
    "A book of lines",
    flags.flag(
        "--lines",
        "The columns that hold the parts of each event; repeatable.",
        multiple=True,
        metavar="COLUMN[,...]",
    ),
    flags.flag(
        "--correlation",
        "Join the groups of --by into a book; 0 for independent ones. The file is a matrix under "
        "the lines' names.",
        metavar="NUMBER|FILE",
    ),
    flags.flag("--copula-df", "For a Student copula, not a Gaussian one.", type=float),
)
_question = flags.FlagGroup(
    "Question",
    flags.flag(
        "--return-period",
        "Once in so many years; repeatable. [default: 10 to 1000]",
        type=float,
        multiple=True,
        metavar="YEARS",
    ),
    flags.flag("--per-year", "The known number of claims a year.", type=float, metavar="COUNT"),
    flags.flag(
        "-m --measure",
        "Of a year's total; repeatable. [default: var]",
        type=flags.Spec("measure"),
        multiple=True,
    ),
    flags.flag("--amount", "Give its return period; repeatable.", type=float, multiple=True),
    flags.flag(
        "--capital",
        "The level of a book's capital; repeatable. [default: 0.995]",
        type=float,
        multiple=True,
        is_flag=False,
        flag_value=0.995,
        metavar="LEVEL",
    ),
)
_saving = flags.FlagGroup(
    "Output",
    flags.flag(
        "--save", "Save the year with its treaties, as JSON.", type=click.Path(), metavar="FILE"
    ),
    flags.flag("--currency", "The unit of the amounts, as a report's label.", metavar="TEXT"),
)
_REPORTS = (".xlsx", ".html", ".htm")


class _Command(flags.Command):
    """It keeps the order of the flags, which is that in which treaties inure."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = years.with_one_period(args)
        ctx.meta["order"] = [each.name for each in self.make_parser(ctx).parse_args(list(args))[2]]
        return super().parse_args(ctx, args)


@click.command(cls=_Command)
@flags.file
@flags.columns
@flags.marks
@_question
@_year
@treaties.programme
@_book
@flags.fit
@flags.interval
@flags.output
@_saving
@flags.reading
def annual(**values: Any) -> None:
    """A year's total and largest claim, the prices of treaties, and a book's capital.

    FILE holds claims, or a year or fit that was saved. With no flags on a file with dates, this
    gives the total and the largest claim at 10 to 1,000 years. With --by, each group has its own
    rate, or its share of --per-year. An --output that ends in .xlsx or .html is a report.
    """
    order = click.get_current_context().meta["order"]
    steps = list(treaties.in_inuring_order(values, order))
    if not steps and (values["sd_load"] is not None or values["distortion"]):
        raise click.UsageError("A load is on the price of a treaty. Add one, such as --layer.")
    report = values["output"] if Path(values["output"] or "").suffix.lower() in _REPORTS else None
    report = None if values["format"] else report
    _check_outputs(values, report)
    # The questions are for a year, and not for one claim as a request takes them.
    for_reading = values | {"return_period": (), "per_year": None, "level": (), "method": ()}
    if report:
        for_reading["output"] = None
    if years.is_saved(values["file"]):
        request, found = _of_saved(for_reading, values, order)
    else:
        request, found = _of_claims(for_reading, values, is_whole=bool(report or values["save"]))
    if values["capital"] and not hasattr(found[0][1], "lines"):
        raise click.UsageError("--capital is for a book of lines. Add --lines or --by.")

    programmes = [(series, programme_of(year, steps, values["rng"])) for series, year in found]
    _answer(request, programmes, values)
    if values["save"]:
        programmes[0][1].net.save(values["save"])
        say(f"Saved {printable(values['save'])}")
    if report:
        _write_report(programmes[0], report, values)


def _check_outputs(values: dict[str, Any], report: str | None) -> None:
    if values["currency"] and not report:
        raise click.UsageError("--currency labels a report. Add -o report.xlsx or -o report.html.")
    tables = [split_settings(values[name])[0] for name in ("exposure", "index") if values[name]]
    inputs = [values["file"], *tables, *filter(None, [values["correlation"]])]
    outputs = [path for path in (values["output"], values["save"]) if path not in (None, "-")]
    for path in outputs:
        check_output(path, inputs)
    if len({Path(path).resolve() for path in outputs}) < len(outputs):
        raise click.UsageError("--output and --save name one file. Give each its own.")


def _of_saved(
    for_reading: dict[str, Any], values: dict[str, Any], order: list[str]
) -> tuple[Request, list[tuple[Series, Any]]]:
    groups = (_question, treaties.programme, flags.output, _saving)
    allowed = {"file", "rng"}.union(*(group.given(values) for group in groups))
    if refused := [name for name in order if name not in allowed]:
        raise click.UsageError(
            f"--{refused[0].replace('_', '-')} does not apply to a saved file, which is fitted "
            "already. Leave it out, or give the claims."
        )
    series = Series(Path(values["file"]).stem, None, None)
    return Request(for_reading, ()), [(series, years.saved_year(values))]


def _of_claims(
    for_reading: dict[str, Any], values: dict[str, Any], is_whole: bool
) -> tuple[Request, list[tuple[Series, Any]]]:
    """`is_whole` says that the output has room for one year or book."""
    are_joined = values["correlation"] is not None or values["copula_df"] is not None
    if values["lines"] and (values["column"] or values["by"] or values["rates"] or are_joined):
        raise click.UsageError(
            "With --lines a row is an event, and those columns are its parts. Leave out --column, "
            "--by, --rates, --correlation and --copula-df."
        )
    if are_joined and (values["by"] is None or values["rates"]):
        raise click.UsageError("--correlation and --copula-df join the groups of claims of --by.")
    if values["lines"]:
        for_reading["column"] = [name for each in values["lines"] for name in each.split(",")]
    request, everything = years.read_series(for_reading)
    shared = years.year_options(request, values)
    if values["lines"]:
        book = years.book_of_columns(everything, shared)
        return request, [(Series(" + ".join(book.lines), None, None), book)]
    if values["by"] and not values["rates"] and (are_joined or is_whole or values["capital"]):
        book = years.book_of_groups(everything, shared, values)
        return request, [(Series(everything[0].column, None, None), book)]
    if is_whole and len(everything) > 1:
        raise click.UsageError(
            "A report or a saved file holds one year or book. Choose one --column, or name the "
            "columns as --lines."
        )
    if values["rates"]:
        return request, request.each(everything, lambda each: years.year_of_events(each, shared))
    return request, request.each(
        everything, lambda each: years.year_of_series(each, everything, shared)
    )


def _answer(
    request: Request, programmes: list[tuple[Series, Programme]], values: dict[str, Any]
) -> None:
    results = []
    records: list[Record] = []
    tables = []
    for series, programme in programmes:
        year = programme.gross
        own = []
        for result, found in answers(programme, values):
            results.append((series, result))
            names = {"column": series.column, "group": series.group}
            warnings = list(map(in_flags, result.warnings))
            basis = {"per_year": year.per_year, **year._basis.fields(), "warnings": warnings}
            own += [{**names, **each, **basis} for each in found]
        records += own
        tables.append(table_of(series.heading, year, own))
    write_records(request, records, lambda: "\n\n".join(tables))
    say_warnings(results)


def _write_report(found: tuple[Series, Programme], path: str, values: dict[str, Any]) -> None:
    from fartail._report.losses import sections_of_year, write_report
    from fartail._report.sections import Asked

    series, programme = found
    asked = Asked(
        values["currency"],
        Load(values["sd_load"], values["distortion"]),
        values["return_period"],
        values["measure"],
        values["capital"] or [0.995],
    )
    sections = sections_of_year(programme.net, series.heading, asked)
    command = shlex.join(["fartail", "annual", *click.get_current_context().meta["arguments"]])
    write_report(sections, path, series.heading, command, in_flags)
    say(f"Wrote {printable(path)}")


def year_of(
    series: Series, everything: list[Series], request: Request, values: dict[str, Any]
) -> "ft.Annual":
    """For `fartail report`."""
    return years.year_of_series(series, everything, years.year_options(request, values))
