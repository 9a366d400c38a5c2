"""Rows that are not independent events: the readings of a series, or each year's maximum."""

import numpy as np

from fartail._annual.rows import Claims, Dates
from fartail._base.issues import PendingIssue
from fartail._samples.calendar import is_series, year_of

_REMEDY = (
    "The values, and not only their intervals, assume independent events that add up. For the "
    "level that a year's maximum exceeds, use ft.annual_maximum, or fartail return-levels."
)


def checked_issues(claims: Claims, of_fit: list[PendingIssue]) -> list[PendingIssue]:
    """Those of the fit as they bear on a year, and one if the rows are not independent events."""
    codes = {each.code for each in of_fit}
    has_times = claims.dates is not None and claims.dates.times is not None
    # Amounts that wander are a series, and ft.annual takes no prices. Rows with no dates are in no
    # order of time.
    dropped = {"prices-as-losses"} if has_times else {"prices-as-losses", "clustering"}
    issues = [*claims.issues, *(each for each in of_fit if each.code not in dropped)]
    if claims.dates and _is_one_a_year(claims.dates.select(~np.isnan(claims.amounts))):
        message = f"There is one row for each year, as for annual maxima, not claims. {_REMEDY}"
        issues.append(PendingIssue("one-row-a-year", None, message))
    elif "prices-as-losses" in codes or (has_times and "clustering" in codes) or _persists(claims):
        message = (
            "The rows are a clustered series, so one event, such as a flood, counts several "
            f"times. {_REMEDY}"
        )
        issues.append(PendingIssue("clustered-series", None, message))
    return issues


def _is_one_a_year(dates: Dates) -> bool:
    """In years that start in any month, as water years do."""
    count = len(dates.years)
    if count < 10 or not 0.7 * np.ptp(dates.years) <= count <= np.ptp(dates.years) + 2:
        return False
    if dates.times is None:
        return len(np.unique(dates.years)) == count
    months = dates.times.astype("datetime64[M]")
    return any(len(np.unique(year_of(months - shift))) == count for shift in range(12))


def _persists(claims: Claims) -> bool:
    """Whether the rows are readings at a regular step, whose high values come in runs."""
    if claims.dates is None or claims.dates.times is None or not is_series(claims.dates.times):
        return False
    amounts = claims.amounts[np.argsort(claims.dates.times, kind="stable")]
    is_high = amounts > np.nanquantile(amounts, 0.9)
    repeats = np.count_nonzero(is_high[1:] & is_high[:-1])
    expected = 0.1 * is_high.sum()
    return bool(repeats > max(2 * expected, expected + 4 * expected**0.5, 3))
