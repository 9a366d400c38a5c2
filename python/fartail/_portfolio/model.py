"""A way to forecast, which gives the same figure whether it is asked for it or tested on it."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fartail._api.options import parse_options, parse_seed
from fartail._api.results import Estimate
from fartail._backtesting.backtest import backtest
from fartail._backtesting.results import Backtest
from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike
from fartail._base.numbers import Values, as_values
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.measure import Measure
from fartail._models.options import Options
from fartail._portfolio.contributions import Contributions, shared_out
from fartail._portfolio.forecast import Forecast, forecast
from fartail._portfolio.scenarios import scenarios_of
from fartail._published.method import parse_method
from fartail._rolling.filters import EWMA, GARCH, parse_filter
from fartail._rolling.history import History, Layout
from fartail._rolling.rolling import HISTORICAL, parse_decay
from fartail._rolling.schedule import parse_schedule
from fartail._samples.table import Table
from fartail._stored import reduced


class Model(NamedTuple):
    window: int
    #: A filter, None, or for a lone forecast the user's own series.
    volatility: Any
    decay: float | None
    #: Those of `ft.estimate`, as the user gave them.
    options: Mapping[str, Any]

    @property
    def settings(self) -> Options:
        return parse_options(self.options)

    @property
    def is_historical(self) -> bool:
        return isinstance(method := self.options["method"], str) and method == HISTORICAL

    @property
    def is_plain(self) -> bool:
        return self.is_historical and self.volatility is None and self.decay is None

    def plain(self) -> "Model":
        """Historical simulation on the same window, with no filter: the usual benchmark."""
        kept = {name: self.options[name] for name in ("kind", "nan_policy", "on_warning")}
        return Model(self.window, None, None, {**kept, "method": HISTORICAL})

    @property
    def words(self) -> str:
        """The model, for a reader who does not know the options."""
        law = "historical simulation" if self.is_historical else "a fitted tail"
        parts = [f"{law} on the last {self.window:,} days"]
        if self.volatility is not None:
            parts.append(f"scaled by {filter_name(self.volatility)}")
        if self.decay is not None:
            parts.append(f"each day weighing {self.decay:g} of the next")
        return ", ".join(parts)

    def warning(self, on_warning: str | None) -> "Model":
        """The same, with another `on_warning` if one is given."""
        if on_warning is None:
            return self
        return self._replace(options={**self.options, "on_warning": on_warning})

    def forecast(
        self, losses: Table, measure: Any, level: LevelLike, horizon: int = 1, errors: str = "raise"
    ) -> Any:
        arguments: dict[str, Any] = self._arguments() | {"horizon": horizon, "errors": errors}
        return forecast(losses, measure, level, **arguments)

    def backtest(self, losses: Table, measure: Measure, level: LevelLike, **more: Any) -> Backtest:
        if self.window >= len(losses):
            raise ValueError(
                f"The window takes all {len(losses):,} days, which leaves none to test on. Give "
                "a shorter window=, or a longer history."
            )
        # A backtest has no intervals, and so none of their options.
        known = inspect.signature(backtest).parameters
        arguments = {name: each for name, each in self._arguments().items() if name in known}
        return backtest(losses, measure, level, **arguments | more)

    def scenarios(self, losses: Values, labels: Labels) -> tuple[Values, list[PendingIssue]]:
        with np.errstate(all="ignore"):
            return scenarios_of(losses, labels, self.window, self.volatility, self.settings)

    def shares(
        self, scenarios: Values, labels: Labels, g: DistortionMeasure, total: Estimate
    ) -> Contributions:
        """The Euler shares of positions × days of `scenarios`, scaled to sum to `total`."""
        sums = Table([scenarios.sum(axis=0)], is_frame=False)
        options = {**self.options, "kind": "losses", "on_warning": "ignore"}
        unfiltered = self._replace(volatility=None, options=options)
        with np.errstate(all="ignore"):
            factor = np.divide(
                total.value, unfiltered.forecast(sums, g, total.level, 1, "nan").value
            )
            scaled = scenarios * factor if 0 < factor < np.inf else scenarios
            ages = np.arange(self.window)[::-1]
            weights = None if self.decay is None else as_values(self.decay**ages)
            return shared_out(scaled, 1.0, labels, weights, g, total)

    def _arguments(self) -> dict[str, Any]:
        own = {"window": self.window, "volatility": self.volatility, "decay": self.decay}
        return {**self.options, **own, "axis": 0}

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


def read_model(
    days: int, window: int | None, volatility: Any, decay: float | None, options: Mapping[str, Any]
) -> Model:
    if np.ndim(volatility) or isinstance(volatility, int | float):
        raise ValueError(
            'A book filters the firm, its desks and its positions, so volatility= must be "ewma", '
            '"garch", "gjr" or a filter of ft.backtests. ft.forecast takes your own series.'
        )
    chosen = parse_filter(
        volatility, History(np.empty((1, days)), Layout(Labels(), False)), "raise"
    )
    schedule = parse_schedule(days if window is None else window, False, 1, days)
    options = dict(options)
    if isinstance(options["rng"], np.random.Generator):
        # Drawn once, so that every figure comes from the same simulation.
        options["rng"] = parse_seed(options["rng"])
    model = Model(schedule.window, chosen, parse_decay(decay), options)
    if not model.is_historical:
        parse_method(options["method"])
    return model


def model_of(found: Forecast) -> tuple[Model, Table]:
    """The model that made a forecast of one series, and that series."""
    inputs = found._inputs
    if not inputs:
        raise ValueError("This forecast was saved without its data. Make it again.")
    series = Table([inputs["losses"]], None, inputs["times"], found._library, is_frame=False)
    return Model(
        found.details["window"], inputs["volatility"], inputs["decay"], inputs["options"]
    ), series


def filter_name(volatility: Any) -> str:
    if isinstance(volatility, EWMA):
        return f"EWMA volatility with decay {volatility.decay:g}"
    if isinstance(volatility, GARCH):
        name = "GJR-GARCH" if volatility.asymmetric else "GARCH"
        return f"{'shrunk ' if volatility.shrink else ''}{name} volatility"
    return "the given volatility"
