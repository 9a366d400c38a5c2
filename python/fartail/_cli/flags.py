"""The flags that commands share. Each has the name and meaning of its Python option."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import click

from fartail._api.keywords import Dependence, Errors, Interval, Kind, NanPolicy, OnWarning
from fartail._cli import specs
from fartail._cli.wording import in_flags
from fartail._measures.distortion.base import DistortionMeasure

if TYPE_CHECKING:
    ParamType = click.ParamType[Any]
else:  # generic only in recent versions of click
    ParamType = click.ParamType

_Command = TypeVar("_Command", bound=Callable[..., Any])

#: Not measures of one series, so not in the registry: see `ft.marginal_expected_shortfall`.
MES = {"mes": "var", "mes:expectile": "expectile"}
HISTORICAL = "historical"
ESTIMATE_LEVELS = (0.99, 0.995, 0.999)
BACKTEST_LEVELS = (0.99,)


class Spec(ParamType):
    """A measure, method or tail index by name; `words` stand for themselves."""

    name = "name[:settings]"

    def __init__(self, kind: str, *words: str) -> None:
        self._kind, self._words = kind, words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        if value.lower() in self._words:
            return value.lower()
        try:
            return specs.parse(self._kind, value)
        except (ValueError, TypeError) as error:
            hint = (
                (". For a known γ write known:GAMMA")
                if (self._kind == "tail-index" and value[:1] in "0123456789.")
                else ""
            )
            self.fail(in_flags(str(error)) + hint, param, ctx)


class DistortionSpec(Spec):
    """A measure that is a distortion."""

    def __init__(self) -> None:
        super().__init__("measure")

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(measure := super().convert(value, param, ctx), DistortionMeasure):
            known = specs.registry("measure").items()
            names = ", ".join(name for name, kind in known if issubclass(kind, DistortionMeasure))
            self.fail(f"{value!r} is not a distortion; choose from {names}", param, ctx)
        return measure


class _K(ParamType):
    name = "auto|stable|integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == "auto" or str(value).startswith("stable"):
            return value
        try:
            return int(value)
        except ValueError:
            self.fail(f"{value!r} is not auto, stable or a whole number.", param, ctx)


class Numbers(ParamType):
    """One number, or several with commas between them."""

    name = "number[,...]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return tuple(map(float, value.split(","))) if isinstance(value, str) else value
        except ValueError:
            self.fail(f"{value!r} is not a number, or numbers with commas between.", param, ctx)


class FlagGroup:
    """Flags that go together, as a decorator. The help lists them under `title`."""

    def __init__(self, title: str, *flags: tuple[str, str, dict[str, Any]]) -> None:
        self._title, self._flags = title, flags

    def __call__(self, command: _Command) -> _Command:
        for names, text, settings in reversed(self._flags):
            command = click.option(
                *names.split(), cls=_Flag, title=self._title, help=text, **settings
            )(command)
        return command

    def given(self, values: dict[str, Any]) -> dict[str, Any]:
        """This group's share of `values`, less those that are left to the library's default."""
        names = (
            names.partition("--")[2].split()[0].replace("-", "_") for names, _, _ in self._flags
        )
        return {name: values[name] for name in names if values[name] not in (None, ())}


class _Flag(click.Option):
    def __init__(self, *args: Any, title: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.title = title


class Command(click.Command):
    """A command whose help has a section for each group of flags."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        # Click would keep the last value, and answer another question than the one asked.
        for param, uses in Counter(self.make_parser(ctx).parse_args(list(args))[2]).items():
            if uses > 1 and isinstance(param, _Flag) and not (param.multiple or param.is_flag):
                ctx.fail(f"{max(param.opts, key=len)} can be given only once.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections.setdefault(getattr(param, "title", "Other"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def flag(names: str, text: str, **settings: Any) -> tuple[str, str, dict[str, Any]]:
    """One member of a `Group`."""
    return names, text, settings


def choice(*words: str) -> click.Choice[str]:
    """One of `words`, in any case."""
    return click.Choice(words, case_sensitive=False)


file = click.argument("file", type=click.Path(allow_dash=True))

columns = FlagGroup(
    "Columns",
    flag(
        "-c --column",
        "Loss column, by name or position; repeatable; '*' for all. [default: the only one]",
        multiple=True,
        metavar="COLUMN",
    ),
    flag("--by", "A result for each label in this column.", metavar="COLUMN"),
)

question = FlagGroup(
    "Question",
    flag(
        "-m --measure",
        "Such as es or dual-power:0.33; repeatable; see fartail measures. [default: var, es]",
        type=Spec("measure", *MES),
        multiple=True,
    ),
    flag("-l --level", "A probability such as 0.999; repeatable.", type=float, multiple=True),
    flag(
        "--return-period",
        "The level exceeded once in so many years; repeatable.",
        type=float,
        multiple=True,
        metavar="YEARS",
    ),
    flag("--per-year", "Observations a year, for a return period.", type=float, metavar="COUNT"),
    flag(
        "--method",
        "indirect (default), direct, trimmed, matched:lp-quantile:1.3 and others; repeatable for "
        "a backtest.",
        multiple=True,
        type=Spec("method", HISTORICAL),
    ),
)

fit = FlagGroup(
    "Fit",
    flag("--kind", "What the numbers are. [default: losses]", type=choice(*get_args(Kind))),
    flag("-k --k", "The number of top losses to fit. [default: auto]", type=_K()),
    flag("--threshold", "Fit the losses above this one, instead of the top k.", type=float),
    flag(
        "--tail-index",
        "auto (default), regression, hill, peng:tau=0.5, gpd, known:0.3 and others; see fartail "
        "measures.",
        type=Spec("tail-index"),
    ),
    flag("--nan-policy", "For missing values. [default: raise]", type=choice(*get_args(NanPolicy))),
    flag(
        "--errors",
        "For a series that cannot be fitted. [default: raise]",
        type=choice(*get_args(Errors)),
    ),
    flag(
        "--on-warning",
        "raise stops at the first. [default: warn]",
        type=choice(*get_args(OnWarning)),
    ),
    flag("--threads", "[default: all cores]", type=int, metavar="COUNT"),
)

interval = FlagGroup(
    "Interval",
    flag(
        "--interval",
        "asymptotic is as published. [default: auto]",
        type=choice(*get_args(Interval)),
    ),
    flag("--confidence-level", "[default: 0.95]", type=float),
    flag(
        "--dependence",
        "serial if extremes cluster in time. [default: none]",
        type=choice(*get_args(Dependence)),
    ),
    flag(
        "--rng --seed",
        "The seed of the bootstrap. [default: 0]",
        type=int,
        default=0,
        metavar="SEED",
    ),
)

marks = FlagGroup(
    "Columns",
    flag("--censored", "Flags of losses that are only lower bounds.", metavar="COLUMN"),
    flag("--weights", "The weight of each loss.", metavar="COLUMN"),
    flag("--reported-above", "The loss's reporting threshold.", metavar="COLUMN|AMOUNT"),
    flag("--maximum", "The largest loss possible.", type=float, metavar="AMOUNT"),
)

windows = FlagGroup(
    "Backtest",
    flag("-w --window", "Forecast each row from so many before it.", type=int, metavar="ROWS"),
    flag("--expanding", "Let the window grow from that size.", is_flag=True, default=None),
    flag("--decay", "Age weights, such as 0.99 for each row.", type=float),
    flag("--step", "Refit after so many rows. [default: 1]", type=int, metavar="ROWS"),
    flag(
        "--volatility",
        "Filter by ewma[:DECAY], garch[:REFIT], gjr[:REFIT], gjr:shrink, or a column of each row's "
        "volatility forecast, or none; repeatable.",
        multiple=True,
        metavar="FILTER",
    ),
)

reading = FlagGroup(
    "Reading the file (all detected by default)",
    flag("--encoding", "Such as cp1250.", metavar="NAME"),
    flag("--delimiter", "comma, semicolon, tab, pipe, space or none.", metavar="NAME"),
    flag("--decimal", "point or comma.", metavar="MARK"),
    flag("--header-row", "The row of column names; 0 for none.", type=int, metavar="ROW"),
    flag("--last-row", "The last row of the table.", type=int, metavar="ROW"),
    flag("--sheet", "The sheet of a workbook.", metavar="NAME"),
    flag("--skip-row", "Leave this row out; repeatable.", type=int, multiple=True, metavar="ROW"),
    flag("--missing", "Text that means no value; repeatable.", multiple=True, metavar="TEXT"),
    flag("--totals", "For a row of totals. [default: raise]", type=choice("raise", "omit", "keep")),
    flag("--date", "The column that orders the rows.", metavar="COLUMN"),
    flag("--date-order", "Day, month or year first.", type=choice("dmy", "mdy", "ymd")),
    flag("--keep-order", "Do not put the oldest row first.", is_flag=True, default=None),
)

output = FlagGroup(
    "Output",
    flag(
        "-f --format",
        "[default: by the extension of --output, else table]",
        type=choice("table", "json", "csv"),
    ),
    flag(
        "-o --output", "Write to this file, not standard output.", type=click.Path(allow_dash=True)
    ),
)
