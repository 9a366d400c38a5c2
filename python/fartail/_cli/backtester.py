"""Backtests as the flags describe them, for `fartail backtest` and `fartail report`."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import click

import fartail as ft
from fartail._base.levels import LevelLike
from fartail._cli import flags
from fartail._cli.progress import progress_bar
from fartail._cli.request import Request, Series
from fartail._cli.specs import spell
from fartail._measures.measure import Measure
from fartail._published.method import Indirect

VOLATILITY_USAGE = "Write --volatility as in ewma:0.94, garch:20, gjr, gjr:shrink or gjr:20,shrink."


class Model(NamedTuple):
    """One way to forecast, as the flags name it."""

    method: Any
    volatility: str | None
    forecasts: str | None
    var_forecasts: str | None

    @property
    def name(self) -> str:
        return ", ".join(filter(None, [self.forecasts or spell(self.method), self.volatility]))

    @property
    def options(self) -> dict[str, Any]:
        method = {} if isinstance(self.method, Indirect) else {"method": self.method}
        return {**method, "volatility": self.volatility and parse_volatility(self.volatility)}

    @property
    def columns(self) -> dict[str, str]:
        """The options that are columns of the file."""
        is_filter = self.volatility == "none" or self.options["volatility"]
        names = self._replace(volatility=None if is_filter else self.volatility)._asdict()
        return {option: name for option, name in names.items() if name and option != "method"}


class Backtester:
    """The options of `ft.backtest`, some of which are columns of the file."""

    def __init__(self, request: Request) -> None:
        values = request.values
        self._options = flags.fit.given(values) | flags.windows.given(values)
        self._options.pop("volatility", None)
        if values.get("missing_forecasts"):
            self._options["missing"] = values["missing_forecasts"]
        if values.get("horizon") is not None:
            self._options["horizon"] = values["horizon"]
        forecasts = values.get("forecasts") or [None]
        quantiles = values.get("var_forecasts")
        if quantiles and len(quantiles) != len(forecasts):
            raise click.UsageError("Give one --var-forecasts for each --forecasts.")
        pairs = zip(forecasts, quantiles or [None] * len(forecasts), strict=True)
        self.models = [
            Model(method, volatility, *pair)
            for pair, method, volatility in itertools.product(
                pairs, request.methods, values["volatility"] or [None]
            )
        ]

    @property
    def columns(self) -> list[str]:
        """The columns to read beside the losses."""
        return list(dict.fromkeys(name for model in self.models for name in model.columns.values()))

    def run(self, series: Series, measure: Measure, level: LevelLike) -> dict[Model, "ft.Backtest"]:
        """A backtest of each model, with a progress bar if it is long."""
        table = series.data
        found = {}
        given = (
            dict(zip(self.columns, table.given.reshape(len(table), -1).T, strict=False))
            if self.columns
            else {}
        )
        for model in self.models:
            options = {
                **self._options,
                **model.options,
                **{name: given[column] for name, column in model.columns.items()},
            }
            with progress_bar(f"{series.heading}, {spell(measure)}") as advance:
                found[model] = ft.backtest(table, measure, level, progress=advance, **options)
        return found


def compared(tests: Mapping[Model, "ft.Backtest"]) -> list["ft.Comparison"]:
    return (
        [ft.compare({model.name: test for model, test in tests.items()})] if len(tests) > 1 else []
    )


def parse_volatility(text: str) -> Any:
    """The volatility filter that `text` describes, or None if it names a column."""
    name, _, setting = text.lower().partition(":")
    if name not in ("ewma", "garch", "gjr"):
        return None
    if not setting:
        return name
    parts = [part.strip() for part in setting.split(",")]
    shrink = name != "ewma" and "shrink" in parts
    if shrink:
        parts.remove("shrink")
    try:
        (given,) = parts or [str(ft.backtests.GARCH().refit)]
        number = (float if name == "ewma" else int)(given.rpartition("=")[2])
    except ValueError:
        raise click.UsageError(VOLATILITY_USAGE) from None
    if name == "ewma":
        return ft.backtests.EWMA(number)
    return ft.backtests.GARCH(refit=int(number), asymmetric=name == "gjr", shrink=shrink)
