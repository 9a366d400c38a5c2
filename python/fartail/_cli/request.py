"""What the flags of one command ask for, in the library's terms."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import click
import numpy as np

from fartail._api.options import parse_options
from fartail._base.issues import SomeSeriesError
from fartail._base.levels import ReturnPeriod, parse_levels
from fartail._cli import flags
from fartail._cli.wording import in_flags
from fartail._files import LossTable, check_output
from fartail._files.assembly import UNGROUPED
from fartail._files.options import ReadOptions
from fartail._files.reading import LossFile
from fartail._measures.distortion.basic import ES, VaR
from fartail._published.method import Indirect

_Answer = TypeVar("_Answer")

#: Text under one of these extensions would be a file that its program cannot open.
_FOREIGN = ("gz", "htm", "html", "ods", "parquet", "pdf", "tsv", "xls", "xlsx", "zip")


class Series(NamedTuple):
    """One column of one group; `data` is a `LossTable` or the summary of a long one."""

    column: str
    group: str | None
    data: Any
    #: The options that say something of each loss.
    marks: Mapping[str, Any] = MappingProxyType({})
    #: Its share of the rows of all groups.
    share: float = 1.0

    @property
    def title(self) -> str:
        """What messages call it."""
        return f"column {self.column!r}" + (f", group {self.group!r}" if self.group else "")

    @property
    def heading(self) -> str:
        """What results call it."""
        return self.column + (f" ({self.group})" if self.group else "")


class Request:
    """The flags, checked before the file is read."""

    def __init__(self, values: dict[str, Any], default_levels: Sequence[float]) -> None:
        self.values = values
        self.measures = list(values["measure"]) or [VaR(), ES()]
        self.methods = list(values["method"]) or [Indirect()]
        self.method = self.methods[0]
        if len(self.methods) > 1 and ("expanding" not in values or values["window"] is None):
            raise click.UsageError("--method can be given only once, but for a backtest.")
        self.options = flags.fit.given(values)
        if "interval" in values:
            self.options |= flags.interval.given(values)
        #: The columns that hold a number for each loss, by their option.
        self._marked: dict[str, str] = {}
        self._marks: dict[str, Any] = {}
        for name in ("weights", "reported_above", "maximum", "years"):
            if (given := values.get(name)) is not None:
                is_amount = name not in ("weights", "years") and re.fullmatch(
                    r"-?[\d.]+(e[+-]?\d+)?", str(given)
                )
                if is_amount:
                    self._marks[name] = float(given)
                else:
                    self._marked[name] = given
        parse_options(self.options)
        self.levels = _levels(values, default_levels)
        self.output: str | None = None if values["output"] == "-" else values["output"]
        self.format = _format(values, self.output)
        if self.output is not None:
            check_output(self.output, self.inputs)
        if "given" not in values and any(measure in flags.MES for measure in self.measures):
            raise click.UsageError("Only fartail estimate takes --measure mes.")
        if (
            flags.HISTORICAL in self.methods
            and "horizon" not in values
            and not values.get("window")
            and "forecasts" not in values
        ):
            raise click.UsageError("Only fartail backtest and forecast take --method historical.")

    @property
    def inputs(self) -> list[str]:
        """The paths that output must not replace."""
        return ["/dev/stdin" if self.values["file"] == "-" else self.values["file"]]

    @property
    def is_marked(self) -> bool:
        return bool(self._marked or self._marks or self.values.get("censored"))

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """Stop if the user gave one of the flags `names`, which would have no effect."""
        for name in names:
            if self.values[name] not in (None, ()):
                raise click.UsageError(f"--{name.replace('_', '-')} {reason}.")

    def open(self, given: Sequence[str] = ()) -> LossFile:
        """The file, with the columns `given` to be read beside the losses."""
        values = self.values
        options = ReadOptions(
            **flags.columns.given(values),
            **flags.reading.given(values),
            censored=values.get("censored"),
            given=[*given, *self._marked.values()],
            # Gaps stay in place, since windows and returns count rows; the fit omits them.
            nan_policy="raise" if values["nan_policy"] in (None, "raise") else "propagate",
        )
        return LossFile(values["file"], options)

    def read(self, file: LossFile) -> list[Series]:
        """Every series of `file`, after saying how it was read."""
        tables = file.read()
        announce(file, next(iter(tables.values())).notes)
        if self.values["kind"] == "prices" and any(map(_repeats_dates, tables.values())):
            say(
                "Warning: some rows share a date. If the file holds the prices of several "
                "assets, name the column that tells them apart with --by."
            )
        if self.values["keep_order"]:
            tables = {label: _as_it_stands(table) for label, table in tables.items()}
        return [self._with_marks(each) for each in split_series(tables)]

    def _with_marks(self, series: Series) -> Series:
        table = series.data
        marks = dict(self._marks)
        if table.censored is not None:
            marks["censored"] = table.censored
        if count := len(self._marked):
            given = table.given.reshape(len(table), -1)
            marks |= dict(zip(self._marked, given.T[-count:], strict=True))
            rest = given[:, :-count]
            table = replace(
                table, given=None if not rest.size else rest[:, 0] if rest.shape[1] == 1 else rest
            )
        return series._replace(data=table, marks=marks)

    def levels_of(self, series: Series) -> list[float | ReturnPeriod]:
        """Each group of losses has its share of --per-year. Returns and prices have every day."""
        share = series.share if self.values["kind"] in (None, "losses") else 1.0
        return [
            ReturnPeriod(each.years, per_year=each.per_year * share)
            if isinstance(each, ReturnPeriod)
            else each
            for each in self.levels
        ]

    def each(
        self, everything: Sequence[Series], work: Callable[[Series], _Answer]
    ) -> list[tuple[Series, _Answer]]:
        """Each series with what `work` makes of it. Errors say which one is at fault."""
        done = []
        failures = []
        for series in everything:
            try:
                done.append((series, work(series)))
            except ValueError as error:
                if len(everything) == 1:
                    raise
                cause = error.args[0] if isinstance(error, SomeSeriesError) else error
                failures.append(f"In {series.title}: {cause}")
                if self.values["errors"] != "nan":
                    raise SomeSeriesError(failures[0]) from None
        if not done:
            raise ValueError(failures[0])
        for failure in failures:
            say(f"Warning: a series is left out. {in_flags(failure)}")
        return done


def _levels(values: dict[str, Any], default: Sequence[float]) -> list[float | ReturnPeriod]:
    periods, per_year = values["return_period"], values["per_year"]
    if bool(periods) != (per_year is not None):
        raise click.UsageError(
            "--return-period and --per-year go together: levels are per observation, so a "
            "period needs the number of observations in a year, such as 250 trading days."
        )
    levels = [
        *(values["level"] or (() if periods else default)),
        *(ReturnPeriod(years, per_year=per_year) for years in periods),
    ]
    if levels:
        parse_levels(levels)
    return levels


def _format(values: dict[str, Any], output: str | None) -> str:
    extension = Path(output or "").suffix.lower().lstrip(".")
    if "format" not in values:
        if extension in (*_FOREIGN, "csv", "json") and not extension.startswith("htm"):
            raise click.UsageError(
                f"A report is HTML or a workbook, not {extension}. End its name in .html or .xlsx."
            )
        return "html"
    if values["format"] is None and extension in _FOREIGN:
        raise click.UsageError(
            f"The output cannot be {extension}. End its name in .csv, which spreadsheets open, "
            ".json or .txt; for a page, use fartail report."
        )
    return values["format"] or (extension if extension in ("csv", "json") else "table")


def split_series(tables: Mapping[str, LossTable]) -> list[Series]:
    """The series of `tables`, column by column."""
    rows = max(1, sum(map(len, tables.values())))
    return [
        Series(
            column,
            None if group == UNGROUPED else group,
            table.column(column),
            share=len(table) / rows,
        )
        for column in next(iter(tables.values())).columns
        for group, table in tables.items()
    ]


def _as_it_stands(table: LossTable) -> LossTable:
    """Without its dates if they go backwards, for which prices and windows would be refused."""
    dates = table.index
    goes_back = dates is not None and (dates[1:] < dates[:-1]).any()
    return replace(table, index=None) if goes_back else table


def _repeats_dates(table: LossTable) -> bool:
    dates = table.index
    return dates is not None and 4 * int(np.count_nonzero(dates[1:] == dates[:-1])) > len(dates)


def announce(file: LossFile, notes: Sequence[str]) -> None:
    """Say what was detected and how many rows were read."""
    say(f"{file.name}: " + "\n  ".join(map(in_flags, notes)))


def say(text: str) -> None:
    """Print what is not a result."""
    click.echo(text, err=True)
