"""Volatility filters: the tail is fitted to losses over their volatility, then scaled back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, one_of, real_number
from fartail._rolling.filtered import Filtered, Recursion
from fartail._rolling.garch import GARCH as GARCH
from fartail._rolling.history import History, refuse_missing
from fartail._rolling.schedule import Schedule
from fartail._rolling.workers import Workers
from fartail._samples.alignment import require_positive
from fartail._stored import Stored

SEED_DAYS = 30
_STALE_DAYS = 10
#: A volatility has seen its own day if its changes have at least this rank correlation with that
#: day's residuals, and the correlation is so many standard errors from zero.
_SEEN_CORRELATION, _SEEN_Z = 0.15, 5
_UNOPENED = (
    f"volatility is zero in part of the window: the series begins with {SEED_DAYS} zeros "
    "or more, as when a desk opens late. Use a shorter window, or make those days missing, with "
    'nan_policy="omit".'
)
_OUT_OF_RANGE = (
    "The EWMA volatility is zero or overflows. Leave out long runs of zeros, change the unit, or "
    "give your own volatility."
)
_STALE = (
    f"{_STALE_DAYS} losses in a row or more are exactly 0, which looks like stale prices. The "
    "volatility decays meanwhile, so the next move seems huge and the forecasts are wrong. "
    'Make those days missing, with nan_policy="omit".'
)
_SEEN = (
    "The given volatility moves with the loss of its own day, so it seems to have seen that loss, "
    "which makes the tail too light and a backtest too kind. Each entry must be known the day "
    "before: shift it by one day, as volatility.shift(1) does."
)


@dataclass(frozen=True)
class EWMA(Stored):
    """Exponentially weighted volatility, for `volatility=`. `"ewma"` is `EWMA(0.94)`.

    Tomorrow's variance is decay × today's + (1 − decay) × loss², for 0 < decay < 1. It starts
    at the mean square of the first 30 losses, all in the first window. A missing day leaves it
    as it was. A series that begins with 30 zeros or more is taken to open after them.
    J.P. Morgan (1996), RiskMetrics Technical Document.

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

    def _filter(
        self, losses: Values, schedule: Schedule, workers: Workers, threads: int
    ) -> Filtered:
        seed_days = min(SEED_DAYS, schedule.window)
        is_counted = np.isfinite(losses)
        counted = np.where(is_counted, losses, np.nan)
        seen = np.cumsum(is_counted, axis=1)
        first = np.where(is_counted & (seen <= seed_days), losses**2, 0).sum(axis=1) / seed_days
        recursions = Recursion(first, 0.0, 1 - self.decay, 1 - self.decay, self.decay)
        volatility = recursions.volatilities(counted)
        daily = volatility[:, :-1]
        is_out_of_range = is_counted & ((daily == 0) | (daily == np.inf))
        windows = schedule.windows(np.where(is_out_of_range, np.nan, losses / daily))
        # Where missing days delay the starting value, no earlier forecast may use it.
        is_known = seen[:, schedule.window - 1 :] >= seed_days
        ahead = np.where(is_known, volatility[:, schedule.window :], np.nan)
        filtered = Filtered(windows, ahead, (), recursions.part(np.s_[:, None]))
        has_failed = _in_windows(is_out_of_range, schedule)
        return _failing(filtered, has_failed, "no-ewma", _OUT_OF_RANGE, schedule)


@dataclass(frozen=True, eq=False, repr=False)
class Given:
    """The user's own volatility: series × days, and the day after the last (NaN if unknown)."""

    volatility: Values

    def __repr__(self) -> str:
        return "the given volatility"

    def _filter(
        self, losses: Values, schedule: Schedule, workers: Workers, threads: int
    ) -> Filtered:
        days = losses.shape[1]
        windows = schedule.windows(losses / self.volatility[:, :days])
        issues = [
            issue._replace(rows=issue.rows.repeat(schedule.fits(days)))
            for issue in own_day_issues(losses, self.volatility)
        ]
        return Filtered(windows, self.volatility[:, schedule.window : days + 1], issues)


Filter = EWMA | GARCH | Given
_NAMED: dict[str, Filter] = {"ewma": EWMA(), "garch": GARCH(), "gjr": GARCH(asymmetric=True)}


@np.errstate(all="ignore")
def apply_filter(
    chosen: Filter | None, losses: Values, schedule: Schedule, workers: Workers, threads: int
) -> Filtered:
    if chosen is None:
        return Filtered(schedule.windows(losses))
    if isinstance(chosen, Given):
        return chosen._filter(losses, schedule, workers, threads)
    is_unopened = _before_opening(losses, min(SEED_DAYS, schedule.window))
    filtered = chosen._filter(np.where(is_unopened, np.nan, losses), schedule, workers, threads)
    code, name = ("no-ewma", "EWMA") if isinstance(chosen, EWMA) else ("no-garch", "GARCH")
    has_unopened = _in_windows(is_unopened, schedule)
    filtered = _failing(filtered, has_unopened, code, f"The {name} {_UNOPENED}", schedule)
    is_stale = _stale_windows(losses, schedule, remembers=isinstance(chosen, EWMA))
    for issue in filtered.issues:
        if issue.is_failure:
            is_stale &= ~issue.rows
    if not is_stale.any():
        return filtered
    stale = PendingIssue("stale-prices", is_stale, _STALE)
    return filtered._replace(issues=[*filtered.issues, stale])


def _failing(
    filtered: Filtered, has_failed: Any, code: str, reason: str, schedule: Schedule
) -> Filtered:
    """The windows that have failed get no volatility, and no issue but this one."""
    if filtered.ahead is None or not has_failed.any():
        return filtered
    count, days = filtered.ahead.shape
    is_unknown = has_failed.reshape(count, -1).repeat(schedule.step, axis=1)[:, :days]
    others = [issue._replace(rows=issue.rows & ~has_failed) for issue in filtered.issues]
    issues = [PendingIssue(code, has_failed, reason, is_failure=True), *others]
    return filtered._replace(
        ahead=np.where(is_unknown, np.nan, filtered.ahead),
        issues=[issue for issue in issues if issue.rows.any()],
    )


def _stale_windows(losses: Values, schedule: Schedule, remembers: bool) -> Any:
    """Those with a run of zeros. If the filter `remembers` earlier days, its end is enough."""
    zeros = np.cumsum(np.pad(losses == 0, ((0, 0), (_STALE_DAYS, 0))), axis=1)
    ends_a_run = zeros[:, _STALE_DAYS:] - zeros[:, :-_STALE_DAYS] == _STALE_DAYS
    return _in_windows(ends_a_run, schedule, skipped=0 if remembers else _STALE_DAYS - 1)


def _in_windows(flags: Any, schedule: Schedule, skipped: int = 0) -> Any:
    """Whether each window holds a flagged day, after its first `skipped`."""
    flat, starts, stops = schedule.windows(flags)
    if not flat.any():
        return np.zeros(len(starts), dtype=bool)
    before = np.r_[0, np.cumsum(flat)]
    return before[stops] > before[np.minimum(starts + skipped, stops)]


def _before_opening(losses: Values, fewest: int) -> Any:
    """The zeros with which a series begins, if there are at least `fewest`."""
    is_zero = losses == 0
    is_leading = is_zero & np.logical_and.accumulate(is_zero | np.isnan(losses), axis=1)
    return is_leading & (is_leading.sum(axis=1, keepdims=True) >= fewest)


@np.errstate(all="ignore")
def own_day_issues(losses: Values, volatility: Values) -> list[PendingIssue]:
    """For each series whose given volatility seems to have seen the loss of its own day.

    How a true forecast has just changed says nothing of the size or the sign of the next residual.
    """
    volatility = volatility[:, : losses.shape[1]]
    changes = volatility[:, 1:] / volatility[:, :-1]
    residuals = (losses / volatility)[:, 1:]
    has_seen = np.zeros(len(losses), dtype=bool)
    for series, (change, residual) in enumerate(zip(changes, residuals, strict=True)):
        is_used = np.isfinite(change) & np.isfinite(residual) & (residual != 0)
        if (days := is_used.sum()) > _SEEN_Z**2:
            # Each residual is set against the next, so that trends in both prove nothing.
            contrasts = [-np.diff(_ranks(each[is_used])) for each in (abs(residual), residual)]
            _, by_size, by_sign = np.corrcoef([_ranks(change[is_used])[:-1], *contrasts])[0]
            least = max(_SEEN_CORRELATION, _SEEN_Z / np.sqrt(days))
            has_seen[series] = by_size > least or abs(by_sign) > least
    return [PendingIssue("look-ahead", has_seen, _SEEN)] if has_seen.any() else []


def _ranks(values: Values) -> Any:
    """Equal values share their mean rank. scipy's would take a second to import."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[places]


def parse_filter(volatility: Any, history: History, nan_policy: str) -> Filter | None:
    if volatility is None or isinstance(volatility, EWMA | GARCH):
        return volatility
    if isinstance(volatility, str):
        return _NAMED[one_of("volatility", volatility, tuple(_NAMED))]
    if isinstance(volatility, type):
        raise TypeError(f"volatility is a class. Call it: ft.backtests.{volatility.__name__}().")
    given = history.alongside(volatility, "volatility", spare=1)
    require_positive(given, "volatility")
    if np.isinf(given).any():
        raise ValueError("volatility has infinite values. Correct them, or make them missing.")
    refuse_missing(given, "volatility", history.layout.labels, nan_policy)
    lacking = history.losses.shape[1] + 1 - given.shape[1]
    return Given(np.pad(given, ((0, 0), (0, lacking)), constant_values=np.nan))
