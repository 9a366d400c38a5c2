"""What a forecast must say of its data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of
from fartail._measures.measure import Measure
from fartail._rolling.history import History
from fartail._rolling.latest import Latest
from fartail._samples.calendar import DAY, local_times
from fartail._samples.prices import level_issues

#: The name of a step between rows, with the fewest and the most days that it spans.
_STEPS = {
    "second": (1 / 86400, 1 / 86400),
    "minute": (1 / 1440, 1 / 1440),
    "hour": (1 / 24, 1 / 24),
    "day": (1, 3),
    "week": (7, 7),
    "month": (28, 31),
    "quarter": (89, 92),
    "year": (365, 366),
}
_RECENT_ROWS = 50
#: A sum of simple returns that loses this share is about a sixth above the compounded loss.
_LARGE_LOSS = 1 / 3
_CLUSTERS = (
    "Large losses cluster in time, so tomorrow's risk depends on how calm today is, and a forecast "
    'without a filter ignores that. Use volatility="gjr".'
)
_SUMMED = (
    "The returns of the horizon are summed, not compounded, which is right for log returns and for "
    "profits in money. For simple returns it overstates so large a loss: pass "
    'numpy.log1p(returns), or prices with kind="prices", and read a figure x as a fall by '
    "1 − exp(−x)."
)


def issues_of_window(
    history: History, latest: Latest, of_fit: Sequence[PendingIssue], kind: str
) -> list[PendingIssue]:
    """Those of the data, of its filter and of the residuals' tail, each without its echoes."""
    price_levels = price_level_issues(history, kind)
    issues = [*history.issues, *price_levels, *latest.issues]
    # Where the filter failed there are no residuals, and the fit can only say that again.
    failures = [each for each in latest.issues if each.is_failure]
    for issue in of_fit:
        if issue.code != "clustering":
            issues += _apart_from(issue, failures)
        elif not latest.is_filtered:
            # Filtering is the remedy for clusters, unless they come of prices taken for losses.
            issues += _apart_from(issue._replace(template=_CLUSTERS), price_levels)
    return issues


def _apart_from(issue: PendingIssue, causes: Sequence[PendingIssue]) -> list[PendingIssue]:
    if issue.rows is None:
        return [issue]
    rows = issue.rows
    for cause in causes:
        rows = rows & ~cause.rows
    return [issue._replace(rows=rows)] if np.any(rows) else []


@np.errstate(all="ignore")
def price_level_issues(history: History, kind: str) -> list[PendingIssue]:
    if kind == "prices":
        return []
    given = -history.losses if kind == "returns" else history.losses
    positive = np.flatnonzero(~(given <= 0).any(axis=1)).tolist()
    return level_issues(given, positive, history.layout.labels) if positive else []


def compounding_issues(
    history: History, kind: str, measure: Measure, total: Values
) -> list[PendingIssue]:
    """For returns that look like fractions, and whose `total` over a horizon is a large one."""
    if kind != "returns" or measure.power != 1:
        return []
    are_fractions = ~(history.losses > 1).any(axis=1).reshape(history.layout.labels.width or ())
    rows = are_fractions & (total > _LARGE_LOSS)
    return [PendingIssue("summed-returns", rows, _SUMMED)] if any_of(rows) else []


def step_name(times: Any) -> str:
    """What a row spans, by its dates. Rows without dates are taken for days."""
    dates = None if times is None else local_times(times[-_RECENT_ROWS:])
    if dates is None:
        return "day"
    steps = np.diff(dates.astype("datetime64[us]")) / DAY
    if not (steps > 0).any():
        return "day"
    days = np.quantile(steps[steps > 0], 0.5, method="lower")
    for name, (fewest, most) in _STEPS.items():
        if 0.99 * fewest <= days <= 1.01 * most:
            return name
    for name in ("day", "hour", "minute"):
        if days > _STEPS[name][0]:
            return f"{days / _STEPS[name][0]:.3g}-{name} step"
    return f"{days * 86400:.3g}-second step"
