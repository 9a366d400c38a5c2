"""The years observed: how much of each, at what exposure and in what money."""

from typing import Any, NamedTuple

import numpy as np

from fartail._annual.basis import Basis
from fartail._annual.rows import LAST_YEAR, Dates
from fartail._annual.tables import Tables
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, whole_number
from fartail._samples import calendar
from fartail._samples.calendar import DAY, Years, new_year, year_of

_OBSERVED = (
    "observed= takes the first and the last year or day observed, as in (2015, 2024) or "
    "('2014-10-01', '2024-12-31')."
)


class Period(NamedTuple):
    """The first and the last day observed."""

    first: np.datetime64
    last: np.datetime64
    #: Whether the claims' dates gave it, and not the user.
    is_measured: bool = False


class Timeline(NamedTuple):
    """The years that count. Exposures and prices are over those of the year priced."""

    years: Years
    #: The share of each that was observed.
    shares: Values
    #: That of the part observed.
    exposures: Values
    prices: Values
    basis: Basis
    issues: list[PendingIssue]

    def has(self, dates: Dates) -> Mask:
        return np.isin(dates.years, self.years)

    def places(self, dates: Dates) -> Years:
        return np.searchsorted(self.years, dates.years)


def read_timeline(dates: Dates, is_known: Mask, observed: Any, tables: Tables) -> Timeline:
    """`is_known` marks the rows that have an amount."""
    given = _read_period(observed)
    is_dated = dates.years >= 0
    is_stray = np.zeros(len(is_dated), bool)
    is_stray[is_dated] = calendar.stray_years(dates.years[is_dated])
    if given:
        is_stray &= (dates.years < year_of(given.first)) | (dates.years > year_of(given.last))
    is_left_out = tables.is_left_out(dates.years)
    issues = _of_strays(dates, is_stray & is_known & ~is_left_out)
    is_counted = (is_known & ~is_left_out)[is_dated & ~is_stray]
    is_known = is_known[is_dated & ~is_stray]
    dates = dates.select(is_dated & ~is_stray)
    if not is_counted.any():
        raise ValueError(
            "No claim is in a year that counts. Give those years a positive exposure=."
        )

    period = given or _measured(dates)
    if (is_outside := _is_outside(dates, period) & is_counted).any():
        period, issue = _widened(period, dates, is_outside)
        issues.append(issue)
    years, shares = calendar.period_shares(period.first, period.last)
    shares = shares - _missing(dates, is_known, period, years)
    is_kept = ~tables.is_left_out(years) & (shares > 1e-9)
    years, shares = years[is_kept], shares[is_kept]

    issues += _of_silence(dates, years)
    applied, doubts = _applied_shares(years, shares, tables, period.is_measured)
    basis = Basis(
        for_year=tables.for_year,
        observed_years=float(shares.sum()),
        period=_named(period, years, dates.times is not None),
        exposure=tables.exposure,
        index=tables.index,
    )
    exposures = tables.relative("exposure", years) * applied
    prices = tables.relative("index", years)
    return Timeline(years, shares, exposures, prices, basis, issues + doubts + tables.issues())


def common_period(groups: list[Dates]) -> Period:
    """A group is observed for as long as all are, even where it has no claim."""
    years = np.concatenate([each.years for each in groups])
    times = [each.times for each in groups if each.times is not None]
    dates = Dates(years, np.concatenate(times) if times else None, years).select(years >= 0)
    return _measured(dates.select(~calendar.stray_years(dates.years)))


def _read_period(observed: Any) -> Period | None:
    if observed is None or isinstance(observed, Period):
        return observed
    if isinstance(observed, str) or not hasattr(observed, "__len__") or len(observed) != 2:
        raise ValueError(_OBSERVED)
    first, last = observed
    period = Period(_days_of(first)[0], _days_of(last)[1])
    if period.first > period.last:
        raise ValueError(f"observed= starts at {first}, after its end at {last}. Swap the two.")
    return period


def _days_of(given: Any) -> tuple[np.datetime64, np.datetime64]:
    """The first and last days of a year, a month, a day or a pandas period."""
    if hasattr(given, "start_time"):
        return _days_of(given.start_time.date())[0], _days_of(given.end_time.date())[1]
    if isinstance(given, str) and given.isdecimal():
        given = int(given)
    if isinstance(given, int | float | np.number):
        if (year := whole_number("Each year of observed=", given, 0)) > LAST_YEAR:
            raise ValueError(f"observed= takes years up to {LAST_YEAR:,}, not {year}. {_OBSERVED}")
        return _whole_years(year, year)[:2]
    is_month = isinstance(given, str) and len(given) == len("2024-12")
    times = calendar.local_times([f"{given}-01" if is_month else given])
    if times is None or np.isnat(times[0]):
        raise ValueError(f"{given!r} is not a date. {_OBSERVED}")
    is_whole = isinstance(given, np.datetime64) and np.datetime_data(given.dtype)[0] in "YMW"
    start = given if is_whole else times[0].astype("datetime64[M]" if is_month else "datetime64[D]")
    return start.astype("datetime64[D]"), (start + 1).astype("datetime64[D]") - DAY


def _measured(dates: Dates) -> Period:
    if dates.times is None:
        return _whole_years(dates.years.min(), dates.years.max())._replace(is_measured=True)
    if dates.are_one_day():
        day = dates.times[0].astype("datetime64[D]")
        raise ValueError(
            f"Every claim has the same date, {day}, which cannot say how long they took to "
            "come. Give each claim's own date or year as years=, the period as observed=, or the "
            "rate as per_year=."
        )
    return Period(*calendar.event_period(dates.times), is_measured=True)


def _whole_years(first: Any, last: Any) -> Period:
    start, after = new_year([first, last + 1])
    return Period(start, after - DAY)


def _is_outside(dates: Dates, period: Period) -> Mask:
    if dates.times is None:
        return (dates.years < year_of(period.first)) | (dates.years > year_of(period.last))
    # A month is inside if any of its days is.
    first = period.first.astype(dates.times.dtype)
    return (dates.times < first) | (dates.times >= period.last + DAY)


def _widened(period: Period, dates: Dates, is_outside: Mask) -> tuple[Period, PendingIssue]:
    """Whole years stretch to hold every claim. Days are meant exactly."""
    first, last = year_of(period.first), year_of(period.last)
    outside = f"but {dates.name_first(is_outside)}"
    if period[:2] != _whole_years(first, last)[:2]:
        raise ValueError(
            f"observed= runs from {period.first} to {period.last}, {outside}. Leave out the claims "
            "that lie outside it, or widen it."
        )
    years = [first, last, dates.years[is_outside].min(), dates.years[is_outside].max()]
    message = (
        f"observed= runs from {first} to {last}, {outside}, so the years from {min(years)} to "
        f"{max(years)} are counted. To count fewer, leave out the other years' claims."
    )
    return _whole_years(min(years), max(years)), PendingIssue("outside-observed", None, message)


def _missing(dates: Dates, is_known: Mask, period: Period, years: Years) -> Values:
    """The share of each year that rows with no amount show not to have been observed."""
    if is_known.all():
        return np.zeros(len(years))
    own, places, rows = np.unique(dates.years, return_inverse=True, return_counts=True)
    is_blank = np.bincount(places, is_known) == 0
    if dates.times is not None:
        is_inside = ~_is_outside(dates, period)
        missing = calendar.missing_shares(dates.times[is_inside], is_known[is_inside], years)
        if missing is not None:
            # What is left of a year of NaN is the edge of its first or last step.
            return np.where(np.isin(years, own[is_blank]) & (missing > 0.5), 1.0, missing)
    # Claims with no amount say nothing of the time, unless they fill a year beyond chance.
    is_yearly = len(own) == len(is_known) == np.ptp(own) + 1
    is_lost = is_blank & (is_yearly | (np.mean(~is_known) ** rows < 0.001 / len(own)))
    return np.isin(years, own[is_lost]).astype(np.float64)


def _of_strays(dates: Dates, is_stray: Mask) -> list[PendingIssue]:
    if not (count := int(is_stray.sum())):
        return []
    found = f"The dates are far apart: {dates.name_first(is_stray)}"
    remedy = "Correct such dates, or if they are right, give the whole period as observed=."
    if count > max(2, 0.01 * len(is_stray)):
        raise ValueError(f"{found}, and {count - 1:,} more are as far from the rest. {remedy}")
    left_out = "That claim is" if count == 1 else f"It and {count - 1:,} more like it are"
    return [PendingIssue("stray-date", None, f"{found}. {left_out} left out. {remedy}")]


def _of_silence(dates: Dates, years: Years) -> list[PendingIssue]:
    """An issue for months with no claim. Whole years with none have their own."""
    if dates.times is None or (gap := calendar.longest_silence(dates.times)) is None:
        return []
    first, last = year_of(gap[0] + DAY), year_of(gap[1] - DAY)
    if year_of(gap[1]) - year_of(gap[0]) > 1 or not np.isin([first, last], years).all():
        return []
    message = (
        f"There is no claim between {gap[0]} and {gap[1]}, and that lowers the rate. If that time "
        "was not recorded, leave out its years with an exposure= of 0 for each."
    )
    return [PendingIssue("empty-months", None, message)]


def _applied_shares(
    years: Years, shares: Values, tables: Tables, is_measured: bool
) -> tuple[Values, list[PendingIssue]]:
    """The shares that the table of exposures does not hold already."""
    applied = shares.copy()
    issues = []
    for at in sorted({0, len(years) - 1}):
        held = tables.share_in_exposure(int(years[at]))
        if shares[at] > 0.9 or held > shares[at] ** 0.5:
            continue
        outcome = "Both apply: give that year the exposure that the whole of it would have had."
        if is_measured:
            applied[at] = 1.0
            outcome = (
                "So that is taken as the exposure of the part observed. If it is that of a whole "
                "year, give the period as observed=."
            )
        message = (
            f"Only {shares[at]:.0%} of {years[at]} was observed, and exposure= gives it {held:.0%} "
            f"of the year next to it. {outcome}"
        )
        issues.append(PendingIssue("part-year-exposure", None, message))
    return applied, issues


def _named(period: Period, years: Years, has_days: bool) -> tuple[str, str]:
    """Less the years at either end that are left out."""
    whole = _whole_years(years[0], years[-1])
    ends = max(period.first, whole.first), min(period.last, whole.last)
    if not has_days and ends == whole[:2]:
        return str(years[0]), str(years[-1])
    return str(ends[0]), str(ends[1])
