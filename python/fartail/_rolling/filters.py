"""Volatility filters: the tail is fitted to losses over their volatility, then scaled back."""

import itertools
import math
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._base.extras import require
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, one_of, real_number, whole_number
from fartail._rolling.history import History, refuse_missing
from fartail._rolling.schedule import Schedule
from fartail._rolling.workers import Workers
from fartail._samples.alignment import require_positive
from fartail._samples.windows import Windows
from fartail._stored import Stored

_SEED_DAYS = 30
_FEWEST_FOR_GARCH = 100
_STALE_DAYS = 10
#: arch's fit changes the global warning filters, and only one thread at a time can restore them.
_WARNING_FILTERS = threading.Lock()


class Filtered(NamedTuple):
    windows: Windows
    #: Series × days from the end of the first window on: the volatility of the day after.
    ahead: Values | None = None
    #: Their masks are over the windows.
    issues: Sequence[PendingIssue] = ()
    #: For each series the latest ω, α and β of variance = ω + α × loss² + β × the one before.
    recursion: Values | None = None


@dataclass(frozen=True)
class EWMA(Stored):
    """Exponentially weighted volatility, for `volatility=`. `"ewma"` is `EWMA(0.94)`.

    Tomorrow's variance is decay × today's + (1 − decay) × loss², for 0 < decay < 1. It starts
    at the mean square of the first 30 losses, all in the first window. A missing day leaves it
    as it was. J.P. Morgan (1996), RiskMetrics Technical Document.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 1500)
    >>> smooth = ft.backtests.EWMA(decay=0.97)
    >>> ft.backtest(losses, ft.VaR(), 0.99, window=1000, volatility=smooth).days
    500
    """

    decay: float = 0.94

    def __post_init__(self) -> None:
        if not 0 < real_number("decay", self.decay) < 1:
            raise ValueError(f"decay must lie between 0 and 1, such as 0.94, not {self.decay}.")

    def _filter(self, losses: Values, schedule: Schedule, workers: Workers) -> Filtered:
        is_finite = np.isfinite(losses)
        seed_days = min(_SEED_DAYS, schedule.window)
        seen = np.cumsum(is_finite, axis=1)
        start = np.where(is_finite & (seen <= seed_days), losses**2, 0).sum(axis=1) / seed_days
        parameters = np.stack(np.broadcast_arrays(start, 0.0, 1 - self.decay, self.decay), axis=1)
        volatility = np.sqrt(_core.rolling.variances(losses, parameters))
        is_unusable = is_finite & ((volatility[:, :-1] == 0) | (volatility[:, :-1] == np.inf))
        windows = schedule.windows(np.where(is_unusable, np.nan, losses / volatility[:, :-1]))
        # Where missing days delay the starting value, no earlier forecast may use it.
        is_known = seen[:, schedule.window - 1 :] >= seed_days
        issues = []
        if is_unusable.any():
            before = np.r_[0, np.cumsum(is_unusable)]
            fails = before[windows.stops] > before[windows.starts]
            daily = fails.reshape(len(losses), -1).repeat(schedule.step, axis=1)
            is_known &= ~daily[:, : is_known.shape[1]]
            message = (
                "The EWMA volatility is zero or overflows, as when a series begins with "
                f"{seed_days} zeros. Start later, change the unit, or give your own volatility."
            )
            issues.append(PendingIssue("no-ewma", fails, message, is_failure=True))
        ahead = np.where(is_known, volatility[:, schedule.window :], np.nan)
        return Filtered(windows, ahead, issues, parameters[:, 1:])


@dataclass(frozen=True, kw_only=True)
class GARCH(Stored):
    """GARCH(1, 1) volatility, for `volatility=`. `"garch"` is `GARCH(refit=20)`.

    Tomorrow's variance is ω + α × loss² + β × today's, with a mean of zero. Every `refit` days
    the `arch` package fits ω, α and β by normal quasi-likelihood to the window, rescaled to a
    mean square of 1 so that the unit does not matter. Between fits the variance is updated daily.
    McNeil and Frey (2000), Journal of Empirical Finance 7, 271–300, who refit daily.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(5, 1500)
    >>> yearly = ft.backtests.GARCH(refit=250)
    >>> ft.backtest(losses, ft.VaR(), 0.99, window=1000, volatility=yearly).days
    500
    """

    refit: int = 20

    def __post_init__(self) -> None:
        whole_number("refit", self.refit, 1)

    def _filter(self, losses: Values, schedule: Schedule, workers: Workers) -> Filtered:
        count, days = losses.shape
        starts, stops = schedule.spans(days)
        # New parameters change every residual, so they come only with a new fit of the tail.
        every = math.ceil(self.refit / schedule.step)
        refits = list(itertools.product(range(count), range(0, len(stops), every)))
        ahead = np.full((count, days - schedule.window + 1), np.nan)
        is_unfitted, is_unsettled = np.zeros((2, count, len(stops)), dtype=bool)
        residuals = []
        shifts = np.empty((count, len(stops)), dtype=np.int64)
        length = 0
        workers.expect(shifts.size)
        latest = np.empty((count, 3))
        samples = (losses[series, starts[fit] : stops[fit]] for series, fit in refits)
        found = zip(refits, workers.map(_fit_garch, samples), strict=True)
        for (series, fit), (parameters, has_converged) in found:
            fits = slice(fit, fit + every)
            start = int(starts[fit])
            stop = int(stops[fit])
            stretch = losses[series, start : min(days, stop + every * schedule.step - 1)]
            volatility = np.sqrt(_core.rolling.variances(stretch[None], np.array([parameters]))[0])
            served, entry = volatility[stop - start :], stop - schedule.window
            ahead[series, entry : entry + len(served)] = served
            is_unfitted[series, fits] = np.isnan(parameters[0])
            latest[series] = parameters[1:]
            is_unsettled[series, fits] = not has_converged
            residuals.append(stretch / volatility[:-1])
            shifts[series, fits] = length - start
            length += len(stretch)
            workers.advance(len(stops[fits]))
        spans = (starts + shifts).ravel(), (stops + shifts).ravel()
        issues = [
            PendingIssue("no-garch", is_unfitted.ravel(), _UNFITTED, is_failure=True),
            PendingIssue("garch-unsettled", is_unsettled.ravel(), _UNSETTLED),
        ]
        windows = Windows(np.concatenate(residuals), *spans)
        return Filtered(windows, ahead, [issue for issue in issues if issue.rows.any()], latest)


_UNFITTED = (
    f"GARCH needs {_FEWEST_FOR_GARCH} losses or more, not all zero. Use a longer window, or "
    'volatility="ewma".'
)
_UNSETTLED = (
    "The GARCH fit did not converge, so the volatility may be poor. Use a longer window, or "
    'volatility="ewma".'
)


def _fit_garch(window: Values) -> tuple[Values, bool]:
    """The first variance, ω, α and β (NaN if there is no fit), and whether the fit converged."""
    arch = require("arch", "garch", "A GARCH filter")
    losses = window[np.isfinite(window)]
    if len(losses) < _FEWEST_FOR_GARCH or not 0 < (square := np.mean(losses**2)) < np.inf:
        return np.full(4, np.nan), True
    model = arch.arch_model(losses / np.sqrt(square), mean="Zero", rescale=False)
    with _WARNING_FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        fit = model.fit(disp="off", show_warning=False)
    constant, reaction, persistence = fit.params
    start = fit.conditional_volatility[0] ** 2
    parameters = np.array([start * square, constant * square, reaction, persistence])
    return parameters, fit.convergence_flag == 0


@dataclass(frozen=True, eq=False, repr=False)
class Given:
    """The user's own volatility: series × days, and the day after the last (NaN if unknown)."""

    volatility: Values

    def __repr__(self) -> str:
        return "the given volatility"

    def _filter(self, losses: Values, schedule: Schedule, workers: Workers) -> Filtered:
        days = losses.shape[1]
        windows = schedule.windows(losses / self.volatility[:, :days])
        return Filtered(windows, self.volatility[:, schedule.window : days + 1])


Filter = EWMA | GARCH | Given


def apply_filter(chosen: Filter, losses: Values, schedule: Schedule, workers: Workers) -> Filtered:
    filtered = chosen._filter(losses, schedule, workers)
    zeros = np.cumsum(np.pad(losses == 0, ((0, 0), (_STALE_DAYS, 0))), axis=1)
    runs, starts, stops = schedule.windows(zeros[:, _STALE_DAYS:] - zeros[:, :-_STALE_DAYS])
    before = np.r_[0, np.cumsum(runs == _STALE_DAYS)]
    is_stale = before[stops] > before[np.minimum(starts + _STALE_DAYS - 1, stops)]
    if isinstance(chosen, Given) or not is_stale.any():
        return filtered
    message = (
        f"{_STALE_DAYS} losses in a row or more are exactly 0, which looks like stale prices. The "
        "volatility decays meanwhile, so the next move seems huge and the forecasts are wrong. "
        'Make those days missing, with nan_policy="omit".'
    )
    return filtered._replace(
        issues=[*filtered.issues, PendingIssue("stale-prices", is_stale, message)]
    )


def parse_filter(volatility: Any, history: History, nan_policy: str) -> Filter | None:
    if volatility is None or isinstance(volatility, EWMA | GARCH):
        return volatility
    if isinstance(volatility, str):
        return EWMA() if one_of("volatility", volatility, ("ewma", "garch")) == "ewma" else GARCH()
    if isinstance(volatility, type):
        raise TypeError(f"volatility is a class. Call it: ft.backtests.{volatility.__name__}().")
    given = history.alongside(volatility, "volatility", spare=1)
    require_positive(given, "volatility")
    if np.isinf(given).any():
        raise ValueError("volatility has infinite values. Correct them, or make them missing.")
    refuse_missing(given, "volatility", history.layout.labels, nan_policy)
    lacking = history.losses.shape[1] + 1 - given.shape[1]
    return Given(np.pad(given, ((0, 0), (0, lacking)), constant_values=np.nan))
