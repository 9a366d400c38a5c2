"""Tomorrow's scenarios: each position's past losses, rescaled to its volatility of today."""

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._models.options import Options
from fartail._rolling.filters import EWMA, GARCH
from fartail._rolling.history import History, Layout
from fartail._rolling.latest import filter_latest

_UNFILTERED = (
    "Its volatility cannot be filtered, as when it has just opened, so its scenarios are its "
    "losses as they were. Give it a longer history."
)


def scenarios_of(
    losses: Values, labels: Labels, window: int, volatility: EWMA | GARCH | None, options: Options
) -> tuple[Values, list[PendingIssue]]:
    """Positions × days of the window, and the issues of each position.

    A position has no loss before it opens, and NaN on a later day that is missing.
    """
    is_open = np.logical_or.accumulate(np.nan_to_num(losses) != 0, axis=1)
    plain = np.where(is_open, losses, 0)[:, -window:]
    if volatility is None:
        return plain, []
    history = History(np.where(is_open, losses, np.nan), Layout(labels, False))
    latest = filter_latest(history, volatility, window, options._replace(nan_policy="omit"))
    scaled = np.where(is_open[:, -window:], latest.residuals * latest.volatility[:, None], 0)
    has_failed = np.asarray((np.isnan(scaled) & ~np.isnan(plain)).any(axis=1))
    moves = np.nan_to_num(plain).any(axis=1)
    issues = [
        issue._replace(rows=issue.rows & moves & ~has_failed)
        for issue in latest.issues
        if not issue.is_failure
    ]
    issues.append(PendingIssue("unfiltered-position", has_failed & moves, _UNFILTERED))
    return np.where(has_failed[:, None], plain, scaled), [
        each for each in issues if each.rows.any()
    ]
