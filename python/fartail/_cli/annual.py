"""`fartail annual`."""

from collections.abc import Iterator
from typing import Any

import click
import numpy as np

import fartail as ft
from fartail._annual.rows import read_dates
from fartail._annual.timeline import common_period
from fartail._base.labels import Labels
from fartail._base.results import cell
from fartail._cli import flags
from fartail._cli.records import Record, say_warnings, write_records
from fartail._cli.request import Request, Series
from fartail._cli.specs import spell
from fartail._cli.table import aligned_lines, record_lines
from fartail._cli.wording import in_flags

PERIODS = (10, 20, 50, 100, 200, 500, 1000)


class _Layer(flags.ParamType):
    name = "retention:limit[,terms]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        amounts, *terms = str(value).lower().replace(" ", "").split(",")
        try:
            numbers = amounts.split("xs")[::-1] if "xs" in amounts else amounts.split(":")
            settings: dict[str, Any] = dict(
                zip(("retention", "limit"), map(float, numbers), strict=len(numbers) > 2)
            )
            for name, _, text in (
                term.replace("-", "_", term.partition("=")[0].count("-")).partition("=")
                for term in terms
            ):
                settings[name] = (
                    [float(each) for each in text.split("/") if each]
                    if name == "reinstatements"
                    else float(text)
                )
            return ft.Layer(**settings)
        except (ValueError, TypeError) as error:
            self.fail(
                f"{error}. Write a layer as in 50:100, or "
                "100xs50,aggregate-deductible=20,reinstatements=1/0.5.",
                param,
                ctx,
            )


treaty = flags.FlagGroup(
    "A year",
    flags.flag("--years", "The year of each claim. [default: from the dates]", metavar="COLUMN"),
    flags.flag(
        "--exposure", "A table of years and their exposure.", type=click.Path(), metavar="FILE"
    ),
    flags.flag(
        "--index", "A table of years and their price index.", type=click.Path(), metavar="FILE"
    ),
    flags.flag(
        "--layer",
        "Such as 50:100 or 100xs50, then perhaps ,aggregate-deductible=20 ,aggregate-limit=300 "
        "or ,reinstatements=1/0.5; repeatable.",
        type=_Layer(),
        multiple=True,
    ),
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
)


@click.command(cls=flags.Command)
@flags.file
@flags.columns
@flags.marks
@_question
@treaty
@flags.fit
@flags.interval
@flags.output
@flags.reading
def annual(**values: Any) -> None:
    """A year's total and largest claim, and the prices of layers.

    With no flags on a file with dates, this gives both at 10 to 1,000 years. With --by, each group
    has its own rate, or its share of --per-year.
    """
    periods = values["return_period"] or PERIODS
    request = Request(
        values | {"return_period": (), "per_year": None, "level": (), "method": ()}, ()
    )
    everything = request.read(request.open())
    found = request.each(everything, lambda series: year_of(series, everything, request, values))
    results = []
    records = []
    for series, year in found:
        for question, result in _answers(year, values, periods):
            results.append((series, result))
            records += [
                {
                    "column": series.column,
                    "group": series.group,
                    **each,
                    "per_year": year.per_year,
                    "warnings": list(map(in_flags, result.warnings)),
                }
                for each in question
            ]
    write_records(request, records, lambda: _table(found, records))
    say_warnings(results)


def year_of(
    series: Series, everything: list[Series], request: Request, values: dict[str, Any]
) -> "ft.Annual":
    options = {**request.options, **series.marks}
    options |= {
        name: _by_year(values[name], name) for name in ("exposure", "index") if values[name]
    }
    if values["per_year"] is not None:
        options["per_year"] = values["per_year"] * series.share
    else:
        dates = [
            read_dates(
                each.marks.get("years"), Labels(times=each.data.index), ~np.isnan(each.data.values)
            )
            for each in everything
        ]
        if len(everything) > 1 and (known := [each for each in dates if each]):
            options["observed"] = common_period(known)
    return ft.annual(series.data, **options)


def _by_year(path: str, name: str) -> dict[int, float]:
    """A table's first column as years, and as numbers the column `name`, or else its second."""
    plain: dict[str, Any] = {"keep_order": True, "totals": "keep"}
    try:
        years, numbers = ft.read(path, column=["1", name], **plain).values.T
    except ValueError:
        years, numbers = ft.read(path, column=["1", "2"], **plain).values.T
    if (years % 1).any() or len(set(years)) < len(years):
        raise ValueError(f"{path}: the first column must hold whole years, each once.")
    return dict(zip(map(int, years), numbers.tolist(), strict=True))


def _answers(
    year: "ft.Annual", values: dict[str, Any], periods: Any
) -> Iterator[tuple[list[Record], Any]]:
    levels = ft.ReturnPeriod(periods, per_year=1)
    totals: dict[str, Any] = {
        "total": year,
        **({"net": year.net_of(values["layer"], rng=values["rng"])} if values["layer"] else {}),
    }
    asked = [
        (name, each, owner.estimate(each, levels))
        for name, owner in totals.items()
        for each in values["measure"] or [ft.VaR()]
    ]
    for name, measure, found in [*asked, ("largest", ft.VaR(), year.largest(periods))]:
        rows = zip(
            periods,
            *(
                np.ravel(each).tolist()
                for each in (found.level, found.value, found.low, found.high)
            ),
            strict=True,
        )
        names = ("return_period", "level", "value", "low", "high")
        yield (
            [
                {"of": name, "measure": spell(measure), **dict(zip(names, row, strict=True))}
                for row in rows
            ],
            found,
        )
    for layer in values["layer"]:
        price = year.price(layer)
        numbers = {name: each for name, each in vars(price).items() if isinstance(each, float)}
        yield [{"of": "layer", "layer": str(layer), **numbers}], price


def _table(found: list[tuple[Series, "ft.Annual"]], records: list[Record]) -> str:
    blocks = []
    for series, year in found:
        own = [each for each in records if (each["column"], each["group"]) == series[:2]]
        years = [each for each in own if each["of"] != "layer"]
        lines = [f"{series.heading}: {cell(year.per_year)} claims a year ({year.frequency})"]
        lines += record_lines(years, ("of", "measure", "return_period", "value", "low", "high"))
        for each in own[len(years) :]:
            names = [name for name in list(each)[4:-2] if name != "confidence_level"]
            names.sort(key=lambda name: name not in ("value", "low", "high"))
            lines += [
                "",
                f"Layer {each['layer']}, a year:",
                *aligned_lines(
                    [
                        [name.replace("_", " ").replace("value", "expected loss"), cell(each[name])]
                        for name in names
                    ]
                ),
            ]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)
