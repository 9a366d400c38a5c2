"""The last window of each series, filtered for tomorrow."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values
from fartail._models.options import Options
from fartail._rolling.filtered import Recursion
from fartail._rolling.filters import EWMA, GARCH, SEED_DAYS, Given, apply_filter, parse_filter
from fartail._rolling.history import History, refuse_missing
from fartail._rolling.schedule import Schedule, parse_schedule
from fartail._rolling.workers import Workers

_NOT_GIVEN = "Tomorrow's volatility is not known. Give one entry more than the data has."
_NOT_SEEDED = (
    f"Tomorrow's volatility is not known: the EWMA needs {SEED_DAYS} losses to start. Give a "
    "longer history, or leave out volatility=."
)
_OUT_OF_DATE = (
    "The last day is missing, so the volatility is that which followed the last day with a loss, "
    "and may be out of date. Fill in the latest days. A position that was closed has zeros."
)


class Latest(NamedTuple):
    #: Series × days of the window: the losses over their volatility; NaN if the filter failed.
    residuals: Values
    #: Tomorrow's, for each series; 1 without a filter.
    volatility: Values
    #: How the variance goes on from tomorrow's; None for a given volatility.
    recursion: Recursion | None
    #: The filter in words, if there is one.
    filter: str | None
    #: Their masks are shaped as the series.
    issues: list[PendingIssue]

    @property
    def window(self) -> int:
        return int(self.residuals.shape[1])

    @property
    def is_filtered(self) -> bool:
        return self.filter is not None


def filter_latest(
    history: History, volatility: Any, window: int | None, options: Options
) -> Latest:
    """As a backtest has it on a day when it refits: GARCH is fitted to the window alone, and an
    EWMA runs over the whole history."""
    labels = history.layout.labels
    count, days = history.losses.shape
    window = parse_schedule(days if window is None else window, False, 1, days).window
    recent = history.losses[:, -window:]
    refuse_missing(recent, "The window", labels, options.nan_policy)
    chosen = parse_filter(volatility, history, "propagate")
    if isinstance(chosen, Given):
        if np.isnan(chosen.volatility[:, -1]).all():
            raise ValueError(_NOT_GIVEN)
        given = chosen.volatility[:, -window - 1 : -1]
        refuse_missing(given, "volatility", labels, options.nan_policy)

    # Only the whole history tells the zeros before a series opened from stale prices.
    losses = recent if chosen is None else history.losses
    # One step leads from the first window to the last, which gets a fit of its own.
    schedule = Schedule(window, False, max(losses.shape[1] - window, 1))
    refitted = replace(chosen, refit=1) if isinstance(chosen, GARCH) else chosen
    filtered = apply_filter(refitted, losses, schedule, Workers(None, None), options.threads)
    fits = schedule.fits(losses.shape[1])
    series = np.arange(count)
    last = series * fits + fits - 1
    flat, starts, _ = filtered.windows.part(last)
    residuals = flat[starts[:, None] + np.arange(window)]
    ahead = np.ones(count) if filtered.ahead is None else filtered.ahead[:, -1]

    issues = [issue._replace(rows=issue.rows[last]) for issue in filtered.issues]
    is_explained = np.isnan(residuals).any(axis=1) & (options.nan_policy == "propagate")
    for issue in issues:
        if issue.is_failure:
            is_explained |= issue.rows
    message = _NOT_GIVEN if isinstance(chosen, Given) else _NOT_SEEDED
    issues.append(PendingIssue("no-volatility", np.isnan(ahead) & ~is_explained, message, True))
    if isinstance(chosen, EWMA | GARCH) and options.nan_policy == "omit":
        is_out_of_date = np.isnan(recent[:, -1]) & ~np.isnan(ahead)
        issues.append(PendingIssue("out-of-date", is_out_of_date, _OUT_OF_DATE))
    residuals[np.isnan(ahead)] = np.nan
    shape = labels.width or ()
    return Latest(
        residuals,
        ahead,
        filtered.onward(series, np.full(count, -1), np.full(count, -1)),
        None if chosen is None else repr(chosen),
        [each._replace(rows=each.rows.reshape(shape)[()]) for each in issues if each.rows.any()],
    )
