"""`ft.backtest`."""

from typing import Any, Literal, Unpack

import numpy as np

from fartail._api.keywords import (
    EstimatorOption,
    MethodOption,
    SeriesOptions,
    ThresholdOptions,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._backtesting.inputs import backtest_levels
from fartail._backtesting.periods import Periods
from fartail._backtesting.record import Record
from fartail._backtesting.results import Backtest
from fartail._base.issues import PendingIssue, raise_or_warn, worded
from fartail._base.levels import LevelLike, Levels
from fartail._base.numbers import Values, one_of
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure, check_measure
from fartail._models.failures import infinite_values
from fartail._models.options import Options
from fartail._rolling.filters import Given, own_day_issues, parse_filter
from fartail._rolling.history import History, read_history, refuse_missing
from fartail._rolling.horizons import horizon_forecasts
from fartail._rolling.rolling import choose_job, describe, name_question
from fartail._rolling.schedule import parse_schedule
from fartail._rolling.sweep import Sweep
from fartail._rolling.totals import parse_horizon
from fartail._rolling.workers import ProgressCallback, Workers


class _Options(SeriesOptions, ThresholdOptions, EstimatorOption, MethodOption, total=False):
    pass


@takes_options
def backtest(
    data: Any,
    measure: Measure,
    level: LevelLike,
    *,
    window: int | None = None,
    forecasts: Any = None,
    var_forecasts: Any = None,
    expanding: bool = False,
    step: int = 1,
    volatility: Any = None,
    decay: float | None = None,
    horizon: int = 1,
    missing: Literal["skip", "violation"] = "skip",
    progress: ProgressCallback | None = None,
    executor: Any = None,
    **options: Unpack[_Options],
) -> Backtest:
    """Forecasts each day from the `window` days before it, and judges the forecasts.

    VaR gets the tests of Kupiec and Christoffersen and the traffic light. ES gets these on
    the VaR of the same fit, and those of Acerbi and Székely, McNeil and Frey, and Nolde and
    Ziegel. `ft.backtests` documents each. The options not listed here are those of `ft.rolling`.

    Parameters
    ----------
    forecasts : instead of `window`, forecasts made elsewhere: as losses whatever `kind` is, one
        for each row of the data (or each return of prices), under the day that it is for.
        `volatility` may then be the series behind them, by which the ES tests standardise.
    var_forecasts : with `forecasts` of ES, those of VaR at the same level.
    horizon : judge the sum of so many days' losses, forecast as `ft.forecast` does. The periods
        follow one another without overlap, which keeps every test valid. A period stands under
        its first day, and so does a given forecast of it.
    nan_policy : unless it is "raise", a day without a loss or a forecast is skipped, and the
        result counts it in `skipped`.
    missing : with "violation", a day that lacks its loss or its forecast counts as a violation, as
        in the Basel Committee's MAR32.5. Windows then omit missing days, and the days before a
        series opens are not counted.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 3000)
    >>> test = ft.backtest(losses, ft.VaR(), 0.99, window=1000)
    >>> len(test.forecasts), round(test.expected_violations), test.tests["kupiec"].passed
    (2000, 20, True)
    """
    measure = check_measure(measure)
    levels = backtest_levels(level)
    horizon = parse_horizon(horizon)
    settings = parse_options(options)
    is_strict = one_of("missing", missing, ("skip", "violation")) == "violation"
    if is_strict and settings.nan_policy == "raise":
        settings = settings._replace(nan_policy="omit")
    history, issues = read_backtest_history(data, options["axis"], settings)
    if is_strict:
        # No day is skipped: one with an infinite loss is a violation too.
        issues = []
    if forecasts is not None:
        if levels.level.ndim:
            raise ValueError(
                "forecasts= holds the forecasts of one level. Pass the levels one by one."
            )
        fitting = (
            window,
            expanding,
            step,
            options["k"],
            options["threshold"],
            settings.estimator.name,
            options["method"],
            decay,
        )
        if fitting != (None, False, 1, "auto", None, "auto", "indirect", None):
            raise ValueError(
                "forecasts= judges forecasts that are already made. Leave out window and the "
                "other options of a fit."
            )
        daily = _read_forecasts(history, measure, forecasts, var_forecasts, volatility, settings)
        periods = Periods.of(history, 0, horizon)
        return _judge(history, daily, periods, measure, levels, settings, issues, is_strict)
    if window is None or var_forecasts is not None:
        raise ValueError(
            "Give either window=, the number of days behind each forecast, or your own "
            "forecasts= (with var_forecasts= for ES)."
        )
    measures = {"value": measure, **({"var": VaR()} if isinstance(measure, ES) else {})}
    workers = Workers(executor, progress)
    inner = workers.options(settings, options["threads"])
    job, method_name = choose_job(
        measures, options["method"], levels, inner, in_full=False, decay=decay
    )
    schedule = parse_schedule(window, expanding, step, history.losses.shape[1], spare=1)
    periods = Periods.of(history, schedule.window, horizon)
    sweep = Sweep(history, schedule, volatility, settings, workers, spare=horizon)
    if horizon == 1:
        fits = sweep.run(job)
        found = {name: fits.spread(name, each.power) for name, each in measures.items()}
    else:
        found = horizon_forecasts(sweep, job, horizon, horizon * np.arange(periods.size))
    scale = None if sweep.ahead is None else sweep.ahead[:, ::horizon]
    record = Record(periods.totals(history.losses), found["value"], found.get("var"), scale)
    if is_strict:
        is_open = np.logical_or.accumulate(np.nan_to_num(history.losses) != 0, axis=1)
        record = record.with_violations(periods.totals(is_open.astype(np.float64)) > 0)
    return Backtest(
        measure=measure,
        level=levels.level,
        method=method_name,
        **schedule._asdict(),
        horizon=horizon,
        filter=sweep.filter,
        columns=history.layout.labels.columns,
        warnings=sweep.report(issues),
        _model=describe(measure, levels.level, method_name, schedule, sweep.filter)
        + _span(horizon),
        _record=record.with_days(),
        _options=settings,
        _tail_probability=levels.tail_probability,
        _layout=periods.layout(history.layout),
    )


def read_backtest_history(
    data: Any, axis: int, options: Options
) -> tuple[History, list[PendingIssue]]:
    """Also looks for infinite losses, which no fit would see on a day that is only judged."""
    history = read_history(data, axis, options)
    if not (is_infinite := np.asarray(np.isinf(history.losses).any(axis=1))).any():
        return history, []
    issue = infinite_values(is_infinite)._replace(is_failure=options.errors == "raise")
    (text,) = worded([issue], options.errors, history.layout.labels)
    return history, [PendingIssue("skipped", None, f"{text} Those days are not judged.")]


def _span(horizon: int) -> str:
    return "" if horizon == 1 else f", over {horizon} days"


def _read_forecasts(
    history: History,
    measure: Measure,
    forecasts: Any,
    var_forecasts: Any,
    volatility: Any,
    options: Options,
) -> Record:
    """The user's own forecasts, beside the loss of every day."""
    if isinstance(measure, ES) != (var_forecasts is not None):
        raise ValueError(
            "var_forecasts= goes with ft.ES() and no other measure: ES can be tested and scored "
            "only beside the VaR at the same level."
        )

    def read(given: Any, name: str) -> Values:
        values = history.alongside(given, name)
        if np.any(values == -np.inf):
            raise ValueError(f"{name} has values of minus infinity. Give forecasts as losses.")
        return values

    values = read(forecasts, "forecasts")
    var = None if var_forecasts is None else read(var_forecasts, "var_forecasts")
    scale = parse_filter(volatility, history, options.nan_policy)
    if scale is not None and not isinstance(scale, Given):
        raise ValueError("With forecasts=, volatility= must be the series behind them, or None.")
    return Record(history.losses, values, var, None if scale is None else scale.volatility[:, :-1])


def _judge(
    history: History,
    daily: Record,
    periods: Periods,
    measure: Measure,
    levels: Levels,
    options: Options,
    issues: list[PendingIssue],
    is_strict: bool,
) -> Backtest:
    layout = periods.layout(history.layout)
    values = periods.openings(daily.forecasts)
    var, scale = (
        None if each is None else periods.openings(each) for each in (daily.var, daily.volatility)
    )
    refuse_missing(values, "forecasts", layout.labels, options.nan_policy)
    if var is not None:
        refuse_missing(var, "var_forecasts", layout.labels, options.nan_policy)
    if daily.volatility is not None:
        issues = [*issues, *own_day_issues(daily.losses, daily.volatility)]
    record = Record(periods.totals(daily.losses), values, var, scale)
    gaps = (np.isfinite(record.losses) & ~record.judged()).sum(axis=-1)
    if gaps.any() and not is_strict:
        message = (
            "<0:,> days have a loss but no forecast, and are left out, so any violation among them "
            'is hidden. To count them against the model, use missing="violation".'
        )
        issues = [*issues, PendingIssue("missing-forecasts", gaps > 0, message, numbers=(gaps,))]
    if np.sum(values < 0) > np.sum(values >= 0):
        message = (
            "Most forecasts are negative, but they are read as losses whatever kind= is. If they "
            "are quantiles of returns, change their sign."
        )
        issues = [*issues, PendingIssue("negative-forecasts", None, message)]
    question = name_question(measure, levels.level)
    warnings = raise_or_warn(issues, options.errors, layout.labels, options.on_warning)
    return Backtest(
        measure=measure,
        level=levels.level,
        method="given",
        window=None,
        expanding=False,
        step=1,
        horizon=periods.horizon,
        filter=None,
        columns=layout.labels.columns,
        warnings=warnings,
        _model=f"{question}: the given forecasts{_span(periods.horizon)}",
        _record=(record.with_violations() if is_strict else record).with_days(),
        _options=options,
        _tail_probability=levels.tail_probability,
        _layout=layout,
    )
