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
from fartail._backtesting.record import Record
from fartail._backtesting.results import Backtest
from fartail._base.issues import PendingIssue, raise_or_warn, worded
from fartail._base.levels import LevelLike, Levels
from fartail._base.numbers import Values, one_of
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure, check_measure
from fartail._models.failures import infinite_values
from fartail._models.options import Options
from fartail._rolling.filters import Given, parse_filter
from fartail._rolling.history import History, read_history, refuse_missing
from fartail._rolling.rolling import choose_job, describe, name_question
from fartail._rolling.schedule import parse_schedule
from fartail._rolling.sweep import Sweep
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
    missing: Literal["skip", "violation"] = "skip",
    progress: ProgressCallback | None = None,
    executor: Any = None,
    **options: Unpack[_Options],
) -> Backtest:
    """Forecasts each day from the `window` days before it, and judges the forecasts.

    VaR gets the tests of Kupiec and Christoffersen and the Basel traffic light. ES gets these on
    the VaR of the same fit, and those of Acerbi and Székely, McNeil and Frey, and Nolde and
    Ziegel. `ft.backtests` documents each. The options not listed here are those of `ft.rolling`.

    Parameters
    ----------
    forecasts : instead of `window`, forecasts made elsewhere: as losses whatever `kind` is, one
        for each row of the data (or each return of prices), under the day that it is for.
        `volatility` may then be the series behind them, by which the ES tests standardise.
    var_forecasts : with `forecasts` of ES, those of VaR at the same level.
    nan_policy : unless it is "raise", a day without a loss or a forecast is skipped, and the
        result counts it in `skipped`.
    missing : with "violation", a day that has a loss but no forecast counts as a violation of VaR.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 3000)
    >>> test = ft.backtest(losses, ft.VaR(), 0.99, window=1000)
    >>> len(test.forecasts), round(test.expected_violations), test.tests["kupiec"].passed
    (2000, 20, True)
    """
    measure = check_measure(measure)
    levels = backtest_levels(level)
    settings = parse_options(options)
    is_strict = one_of("missing", missing, ("skip", "violation")) == "violation"
    history, issues = read_backtest_history(data, options["axis"], settings)
    if forecasts is not None:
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
        given = forecasts, var_forecasts, volatility
        return _judge(history, measure, levels, *given, settings, issues, is_strict)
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
    sweep = Sweep(history, schedule, volatility, settings, workers, spare=1)
    daily = sweep.run(job)
    record = Record(
        history.losses[:, schedule.window :].copy(),
        daily.spread("value", measure.power),
        daily.spread("var", 1) if "var" in measures else None,
        daily.ahead,
    )
    return Backtest(
        measure=measure,
        level=levels.level,
        method=method_name,
        **schedule._asdict(),
        filter=sweep.filter,
        columns=history.layout.labels.columns,
        warnings=sweep.report(issues),
        _model=describe(measure, levels.level, method_name, schedule, sweep.filter),
        _record=(record.with_violations() if is_strict else record).with_days(),
        _options=settings,
        _tail_probability=levels.tail_probability,
        _layout=history.layout.later(schedule.window),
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


def _judge(
    history: History,
    measure: Measure,
    levels: Levels,
    forecasts: Any,
    var_forecasts: Any,
    volatility: Any,
    options: Options,
    issues: list[PendingIssue],
    is_strict: bool,
) -> Backtest:
    if levels.level.ndim:
        raise ValueError("forecasts= holds the forecasts of one level. Pass the levels one by one.")
    if isinstance(measure, ES) != (var_forecasts is not None):
        raise ValueError(
            "var_forecasts= goes with ft.ES() and no other measure: ES can be tested and scored "
            "only beside the VaR at the same level."
        )
    layout = history.layout

    def read(given: Any, name: str) -> Values:
        values = history.alongside(given, name)
        refuse_missing(values, name, layout.labels, "omit" if is_strict else options.nan_policy)
        if np.any(values == -np.inf):
            raise ValueError(f"{name} has values of minus infinity. Give forecasts as losses.")
        return values

    values = read(forecasts, "forecasts")
    var = None if var_forecasts is None else read(var_forecasts, "var_forecasts")
    scale = parse_filter(volatility, history, options.nan_policy)
    if scale is not None and not isinstance(scale, Given):
        raise ValueError("With forecasts=, volatility= must be the series behind them, or None.")
    record = Record(
        history.losses.copy(), values, var, None if scale is None else scale.volatility[:, :-1]
    )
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
    warnings = raise_or_warn(issues, options.errors, layout.labels, options.on_warning)
    return Backtest(
        measure=measure,
        level=levels.level,
        method="given",
        window=None,
        expanding=False,
        step=1,
        filter=None,
        columns=layout.labels.columns,
        warnings=warnings,
        _model=f"{name_question(measure, levels.level)}: the given forecasts",
        _record=(record.with_violations() if is_strict else record).with_days(),
        _options=options,
        _tail_probability=levels.tail_probability,
        _layout=layout,
    )
