"""From a file of claims, or a saved one, to years and books of lines."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import fartail as ft
from fartail._annual.rows import read_dates
from fartail._annual.timeline import common_period
from fartail._base.labels import Labels
from fartail._cli import flags
from fartail._cli.request import Request, Series
from fartail._cli.year_tables import by_year


class _Observed(flags.ParamType):
    name = "first:last"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        ends = re.split(r"\s*(?:[:,/ ]|\.\.)\s*", str(value).strip())
        if len(ends) != 2:
            self.fail("Write it as in 2015:2024, or 2014-10-01:2024-12-31.", param, ctx)
        return tuple(ends)


def with_one_period(arguments: list[str]) -> list[str]:
    """--observed FIRST LAST as --observed FIRST:LAST."""
    if "--observed" in arguments:
        at = arguments.index("--observed") + 1
        if re.fullmatch(r"[\d-]+:\d[\d-]*", period := ":".join(arguments[at : at + 2])):
            return [*arguments[:at], period, *arguments[at + 2 :]]
    return arguments


_TABLE = "; add ,column=NAME or a reading flag, as in ,decimal=comma, if it needs one."
CALENDAR = (
    flags.flag(
        "--years", "The year or date of each claim. [default: from the dates]", metavar="COLUMN"
    ),
    flags.flag(
        "--observed", "The years or days observed. [default: from the dates]", type=_Observed()
    ),
    flags.flag("--exposure", f"A table of years and their exposure{_TABLE}", metavar="FILE"),
    flags.flag("--index", "A table of years and their price index, likewise.", metavar="FILE"),
    flags.flag(
        "--for-year", "The year priced. [default: the tables' last]", type=int, metavar="YEAR"
    ),
)


def is_saved(path: str) -> bool:
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return bool(re.match(rb'\s*\{\s*"format":\s*"fartail', file.read(200)))


def saved_year(values: dict[str, Any]) -> Any:
    """A saved fit needs a rate, and a saved year takes none."""
    found = ft.load(values["file"])
    if isinstance(found, ft.Tail):
        if values["per_year"] is None:
            raise click.UsageError("This file holds the fit of one claim. Add --per-year.")
        return ft.annual(found, per_year=values["per_year"])
    if not hasattr(found, "net_of"):
        raise click.UsageError("This file holds neither a year nor a fit. Give the claims.")
    if values["per_year"] is not None:
        raise click.UsageError("This file holds a year, with its rate. Leave out --per-year.")
    return found


def read_series(values: dict[str, Any]) -> tuple[Request, list[Series]]:
    """--years may name a column of dates, which is then read as --date would read it."""
    rates = [values["rates"]] if values["rates"] else []
    request = Request(values, ())
    try:
        return request, request.read(request.open(rates))
    except ValueError as error:
        if values["years"] is None or values["date"] is not None or values["file"] == "-":
            raise
        request = Request(values | {"years": None, "date": values["years"]}, ())
        try:
            return request, request.read(request.open(rates))
        except ValueError:
            raise error from None


def year_options(request: Request, values: dict[str, Any]) -> dict[str, Any]:
    """Those that all series share."""
    tables = {name: by_year(values[name], name) for name in ("exposure", "index") if values[name]}
    given = {name: values[name] for name in ("for_year", "observed", "per_year")}
    return {**request.options, **tables, **given}


def year_of_series(series: Series, everything: list[Series], shared: dict[str, Any]) -> "ft.Annual":
    options = {**shared, **series.marks}
    if options["per_year"] is not None:
        options["per_year"] *= series.share
    elif options["observed"] is None and series.group is not None:
        dates = [
            read_dates(
                each.marks.get("years"),
                Labels(times=each.data.index),
                ~np.isnan(each.data.values),
                each.data.rows,
            )
            for each in everything
            if each.column == series.column
        ]
        if known := [each for each in dates if each]:
            options["observed"] = common_period(known)
    year: ft.Annual = ft.annual(series.data, **options)
    return year


def year_of_events(series: Series, shared: dict[str, Any]) -> "ft.Annual":
    # No seed is used, but the flag has a default.
    options = {**shared, **series.marks, "rng": None}
    year: ft.Annual = ft.annual(series.data, rates=series.data.given, **options)
    return year


def book_of_columns(everything: list[Series], shared: dict[str, Any]) -> Any:
    names = tuple(each.column for each in everything)
    parts = np.column_stack([each.data.values for each in everything])
    table = replace(everything[0].data, values=parts, columns=names)
    return ft.annual(table, lines=names, **shared, **everything[0].marks)


def book_of_groups(everything: list[Series], shared: dict[str, Any], values: dict[str, Any]) -> Any:
    if len({each.column for each in everything}) > 1:
        raise click.UsageError("A book has one column of claims. Choose it with --column.")

    def joined(columns: list[Any]) -> Any:
        return np.concatenate(columns) if np.ndim(columns[0]) else columns[0]

    first = everything[0]
    fields = {
        name: joined([getattr(each.data, name) for each in everything])
        for name in ("values", "index", "rows", "censored")
    }
    marks = {name: joined([each.marks[name] for each in everything]) for name in first.marks}
    names = [str(each.group) for each in everything]
    return ft.annual(
        replace(first.data, **fields),
        by=np.repeat(names, [len(each.data) for each in everything]),
        correlation=_correlation(values["correlation"], sorted(names)),
        copula_df=values["copula_df"],
        **shared,
        **marks,
    )


def _correlation(given: str | None, names: list[str]) -> Any:
    """A number, or a file whose header names the lines and whose rows are in the header's order."""
    if given is None:
        return None
    if re.fullmatch(r"[-+]?[\d.]+(e[+-]?\d+)?", given):
        return float(given)
    plain: dict[str, Any] = {"keep_order": True, "totals": "keep", "header_row": 1}
    table = ft.read(given, column="*", **plain)
    if sorted(table.columns) != names or len(table) != len(names):
        raise ValueError(
            f"{given} must have a column and a row for each of the lines {', '.join(names)}, under "
            "a header that names them. Correct it, or give --correlation one number."
        )
    order = [table.columns.index(name) for name in names]
    return table.values[np.ix_(order, order)]
