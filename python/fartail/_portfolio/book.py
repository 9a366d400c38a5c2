"""`ft.Book`."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, Literal, TypeVar, Unpack

import numpy as np

from fartail._api.keywords import (
    Errors,
    MethodOption,
    ModelOptions,
    OnWarning,
    TableOptions,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._api.results import Estimate
from fartail._backtesting.results import Backtest
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike
from fartail._base.numbers import Values, real_number
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._measures.distortion.basic import ES
from fartail._measures.measure import Measure
from fartail._portfolio import answers
from fartail._portfolio.contributions import Contributions
from fartail._portfolio.model import Model, read_model
from fartail._portfolio.positions import named, read_positions
from fartail._portfolio.sums import total_issues
from fartail._rolling.history import refuse_missing
from fartail._rolling.workers import ProgressCallback
from fartail._samples.alignment import read_matched
from fartail._stored import Stored

_ES = ES()
_Warned = TypeVar("_Warned", Estimate, Contributions)


class _Options(TableOptions, ModelOptions, MethodOption, total=False):
    pass


class Book(Stored):
    """Positions and their desks, with one model behind every figure.

    The firm's forecast is `ft.forecast` of the sum of the positions, and is the one that is
    backtested. Scenarios and shares filter each position alone, so that one whose volatility has
    just risen takes a larger share (Hull and White 1998, Journal of Risk 1, 5–19).

    Parameters
    ----------
    pnl : a day in each row, oldest first, and a position in each column, in money. They are
        losses, or profits with `kind="returns"`.
    window, volatility, decay : as in `ft.forecast`. `volatility` is a filter, not a series.
    desks : each position's desk, as a mapping or in the order of the columns. By default, columns
        with several levels have their desk in the first.
    errors : by default a desk that cannot be fitted is NaN, with a warning. The firm raises.
    options : those of `ft.estimate`. With `nan_policy="omit"`, a day on which a position is
        missing is left out, unless that position had not yet opened.

    >>> import numpy as np, fartail as ft
    >>> pnl = np.random.default_rng(0).standard_t(5, (800, 3))
    >>> book = ft.Book(pnl, window=500, volatility="ewma", kind="returns", desks=["a", "a", "b"])
    >>> shares = book.contributions(ft.ES(), 0.975, by_desk=True)
    >>> shares.columns, bool(np.isclose(shares.value.sum(), book.forecast(ft.ES(), 0.975).value))
    (('a', 'b'), True)
    """

    @takes_options
    def __init__(
        self,
        pnl: Any,
        *,
        window: int | None = None,
        volatility: Any = None,
        decay: float | None = None,
        desks: Any = None,
        errors: Errors = "nan",
        **options: Unpack[_Options],
    ) -> None:
        settings = parse_options(options, errors=errors)
        self._positions = positions = read_positions(pnl, desks, options["axis"], settings)
        self._errors = errors
        self._model = read_model(positions.losses.shape[1], window, volatility, decay, options)
        latest = positions.losses[:, -self._model.window :]
        refuse_missing(latest, "The window", positions.labels, settings.nan_policy)
        self._doubts = self._say(total_issues(latest, positions.labels), self._model)

    @property
    def positions(self) -> tuple[Any, ...]:
        """The names of the positions."""
        return self._positions.names

    @property
    def desks(self) -> tuple[Any, ...]:
        """The names of the desks; empty if the book has none."""
        return tuple(dict.fromkeys(self._positions.desks or ()))

    def forecast(
        self,
        measure: Measure | Sequence[Measure],
        level: LevelLike,
        *,
        by_desk: bool = False,
        horizon: int = 1,
        on_warning: OnWarning | None = None,
    ) -> Any:
        """`ft.forecast` of the firm, or of each desk alone.

        Every method takes `on_warning`, which is the book's unless it is given.
        """
        model = self._model.warning(on_warning)
        positions = self._positions
        if by_desk:
            found = model.forecast(positions.by_desk(), measure, level, horizon, self._errors)
            late = self._say_of_desks(found if isinstance(found, Estimate) else found[0], model)
        else:
            found = model.forecast(positions.table(positions.total()), measure, level, horizon)
            late = self._say(positions.late_issues(model.window), model) + self._doubts
        if isinstance(found, Estimate):
            return _warned(found, late)
        return type(found)(_warned(each, late) for each in found)

    def contributions(
        self,
        measure: Measure,
        level: float,
        *,
        by_desk: bool = False,
        horizon: int = 1,
        on_warning: OnWarning | None = None,
    ) -> Contributions:
        """Each position's share of the firm's forecast, or each desk's subtotal. They sum to it.

        They are `ft.contributions` of the `scenarios`, all scaled by the one factor that brings
        their total to the forecast.
        """
        g = check_distortion("measure", measure)
        model = self._model.warning(on_warning)
        positions = self._positions
        members = positions.members() if by_desk else {}
        level = real_number("level", level)
        total = self.forecast(g, level, horizon=horizon, on_warning=on_warning)
        scenarios, warnings = self._scenarios(model)
        labels = positions.labels
        if by_desk:
            scenarios = np.array([scenarios[each].sum(axis=0) for each in members.values()])
            labels = labels._replace(columns=tuple(members))
        parts = model.shares(scenarios, labels, g, total)
        return _warned(parts, warnings)

    def what_if(
        self,
        trade_pnl: Any,
        measure: Measure,
        level: float,
        *,
        horizon: int = 1,
        on_warning: OnWarning | None = None,
    ) -> answers.WhatIf:
        """The change in the firm's forecast if it held a trade too, with `before` and `after`.

        `trade_pnl` is what the trade would have made on each of the book's days, in the book's
        `kind`; the columns of a table are its legs. The interval is that of the trade's share,
        averaged over the book without it and the book with it, and widened to lie around the
        change as well. A day on which the trade is missing is left out of `before` too, unless the
        trade had not yet opened.
        """
        model = self._model.warning(on_warning)
        positions = self._positions
        held = positions.total()
        legs, own = read_matched(trade_pnl, 0, "trade_pnl", positions.labels, len(held))
        refuse_missing(legs[:, -model.window :], "trade_pnl", own, model.settings.nan_policy)
        legs_held = positions._replace(losses=positions.sign * legs, labels=own, desks=None)
        trade = legs_held.total()
        if np.isnan(trade[-model.window :]).all():
            raise ValueError("trade_pnl is missing on every day of the window. Fill it in.")
        if positions.may_open_late:
            trade[: np.argmax(~np.isnan(trade))] = 0
        # The change must not come of days that only one of the two forecasts has seen.
        held = np.where(np.isnan(trade), np.nan, held)
        level = real_number("level", level)
        before = model.forecast(positions.table(held), measure, level, horizon)
        before = _warned(before, self._say(positions.late_issues(model.window), model))
        late = self._say(legs_held.late_issues(model.window, "the trade"), model)
        # What is left of a book that the trade closes is rounding error.
        if (np.abs(held + trade) > 1e-12 * np.abs(held)).any():
            after = model.forecast(positions.table(held + trade), measure, level, horizon)
        else:
            after = type(before)._of(vars(before) | {"value": 0.0, "low": 0.0, "high": 0.0})
        if not np.isfinite([before.value, after.value]).all():
            raise ValueError(f"{measure} is infinite, so it has no change. Use VaR.")
        change = after.value - before.value
        fall, rise = _margins(model, held, trade, before, after)
        return answers.WhatIf(
            value=change,
            low=change - fall,
            high=change + rise,
            before=before,
            after=after,
            warnings=_joined([before, after]) + late,
        )

    def scenarios(self, *, on_warning: OnWarning | None = None) -> Any:
        """Tomorrow's losses, as days of the window × positions. A gain is negative.

        Each is a past loss over its day's volatility, times tomorrow's. Days with a missing loss
        are left out. pandas and polars data give a frame, and other data an array.
        """
        model = self._model.warning(on_warning)
        labels = self._positions.labels
        self._say(self._positions.late_issues(model.window), model)
        scenarios, _ = self._scenarios(model)
        is_whole = ~np.isnan(scenarios).any(axis=0)
        scenarios = scenarios[:, is_whole]
        if labels.library == "polars":
            import polars as pl

            return pl.DataFrame(dict(zip(map(str, self.positions), scenarios, strict=True)))
        if labels.library == "pandas":
            import pandas as pd

            days = pd.Index(labels.times)[-model.window :][is_whole]
            return pd.DataFrame(scenarios.T, days, pd.Index(self.positions))
        return scenarios.T

    def backtest(
        self,
        measure: Measure,
        level: LevelLike,
        *,
        by_desk: bool = False,
        horizon: int = 1,
        step: int = 1,
        missing: Literal["skip", "violation"] = "skip",
        progress: ProgressCallback | None = None,
        executor: Any = None,
        on_warning: OnWarning | None = None,
    ) -> Backtest:
        """`ft.backtest` of the book's model, for the firm or for each desk alone."""
        positions = self._positions
        return self._model.warning(on_warning).backtest(
            positions.by_desk() if by_desk else positions.table(positions.total()),
            measure,
            level,
            errors=self._errors if by_desk else "raise",
            horizon=horizon,
            step=step,
            missing=missing,
            progress=progress,
            executor=executor,
        )

    def regulatory_es(
        self, liquidity_horizons: Any = None, *, on_warning: OnWarning | None = None
    ) -> answers.RegulatoryES:
        """ES at 0.975, adjusted for liquidity as in the Basel Committee's (2019) MAR33.4.

        It is √Σ ES(j)² (LH(j) − LH(j − 1)) / 10 over the horizons LH = 10, 20, 40, 60 and 120
        days, with LH(0) = 0. ES(j) is the ten-day forecast of the positions whose horizon is LH(j)
        or more. The limits are the same sum of those forecasts' limits.

        `liquidity_horizons` maps positions or desks to their horizon, which is else 10 days.
        """
        model = self._model.warning(on_warning)
        positions = self._positions
        base, *longer = answers.LIQUIDITY_HORIZONS
        given = [base] * len(positions.names) if liquidity_horizons is None else liquidity_horizons
        horizons, lacking = answers.read_horizons(positions, given)
        level = answers.REGULATORY_LEVEL
        forecasts = {base: self.forecast(_ES, level, horizon=base, on_warning=on_warning)}
        for shorter, days in zip(answers.LIQUIDITY_HORIZONS, longer, strict=False):
            if shorter in forecasts and shorter not in horizons:
                forecasts[days] = forecasts[shorter]
            elif np.nan_to_num(losses := positions.total(horizons >= days))[-model.window :].any():
                try:
                    forecasts[days] = model.forecast(positions.table(losses), _ES, level, base)
                except ValueError as error:
                    names = named(list(compress(positions.names, horizons >= days)))
                    raise ValueError(
                        f"The positions with a liquidity horizon of {days} days or more, {names}, "
                        f"need a forecast of their own. {error}"
                    ) from None
        message = (
            f"No liquidity horizon is given for {named(lacking)}, so the shortest, {base} days, "
            "is taken. Give one for every position."
        )
        issues = [PendingIssue("liquidity-horizon", None, message)] if lacking else []
        warnings = _joined(list(forecasts.values())) + self._say(issues, model)
        return answers.adjusted_for_liquidity(forecasts, warnings)

    def __repr__(self) -> str:
        positions, days = self._positions.losses.shape
        desks = f" in {len(self.desks):,} desks" if self.desks else ""
        return f"Book of {positions:,} positions{desks}, over {days:,} days: {self._model.words}"

    def _scenarios(self, model: Model) -> tuple[Values, tuple[str, ...]]:
        labels = self._positions.labels
        scenarios, issues = model.scenarios(self._positions.losses, labels)
        return scenarios, raise_or_warn(issues, "nan", labels, model.settings.on_warning)

    def _say_of_desks(self, found: Estimate, model: Model) -> tuple[str, ...]:
        """A desk that has failed has its reason already."""
        desks = self.desks
        is_answered = np.asarray(~np.isnan(found.value).reshape(-1, len(desks)).all(axis=0))
        issues = self._positions.late_desk_issues(model.window, is_answered)
        labels = self._positions.labels._replace(width=len(desks), columns=desks)
        return raise_or_warn(issues, "nan", labels, model.settings.on_warning)

    def _say(self, issues: list[PendingIssue], model: Model) -> tuple[str, ...]:
        return raise_or_warn(issues, "raise", Labels(), model.settings.on_warning)


def _warned(result: _Warned, more: tuple[str, ...]) -> _Warned:
    return type(result)._of(vars(result) | {"warnings": result.warnings + more}) if more else result


def _joined(results: Sequence[Estimate]) -> tuple[str, ...]:
    """The warnings of several forecasts, less those that repeat."""
    return sum(dict.fromkeys(each.warnings for each in results), ())


def _margins(
    model: Model, held: Values, trade: Values, before: Estimate, after: Estimate
) -> tuple[float, float]:
    """How far the change may lie below and above its value.

    The change is the integral of the trade's Euler share as the trade grows from nothing.
    """
    if not isinstance(g := before.measure, DistortionMeasure) or not after.value:
        fall = after.value - after.low + before.high - before.value
        return float(fall), float(after.high - after.value + before.value - before.low)
    labels = Labels(2)
    (book, legs), _ = model.scenarios(np.array([held, trade]), labels)
    ends = [
        model.shares(np.array([book - legs, legs]), labels, g, before),
        model.shares(np.array([book, legs]), labels, g, after),
    ]
    share, low, high = np.mean(
        [[each.value[1], each.low[1], each.high[1]] for each in ends], axis=0
    )
    # The refitted change is noisier than the share, so the margins also span the gap between them.
    gap = after.value - before.value - share
    return float(share - low + max(gap, 0)), float(high - share + max(-gap, 0))
