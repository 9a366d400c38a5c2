"""The time that a record was observed, measured from its dates."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import Mask, Values
from fartail._samples import column

Times: TypeAlias = NDArray[np.datetime64]
Years: TypeAlias = NDArray[np.int64]

DAY = np.timedelta64(1, "D")
#: −log of 0.001 for one wait between events, and of the same chance for the sum of two.
_IMPROBABLE, _IMPROBABLE_PAIR = 6.9, 9.2
#: −log of 0.05.
_UNUSUAL = 3.0
#: Weekends, holidays and nights are no gaps in a series.
_SHORTEST_GAP = 4 * 86_400


def local_times(dates: Any) -> Times | None:
    """Dates on the local clock, to the second; None if they are not dates.

    Whole years and months keep that unit.
    """
    if (times := column.local_times(dates)) is None:
        return None
    return times if np.datetime_data(times.dtype)[0] in "YM" else times.astype("datetime64[s]")


def year_of(times: Any) -> Years:
    return np.asarray(times).astype("datetime64[Y]").astype(np.int64) + 1970


def new_year(years: Any) -> Times:
    """The first day of each year."""
    return np.asarray(np.asarray(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]")


def _years_between(first: np.datetime64, last: np.datetime64) -> Years:
    return np.arange(int(year_of(first)), int(year_of(last)) + 1)


def decimal_years(times: Any) -> Values:
    """2020.5 is the middle of 2020."""
    years = year_of(times)
    start = new_year(years)
    return np.asarray(years + (times - start) / (new_year(years + 1) - start))


def is_series(times: Times) -> bool:
    """Whether the rows come at a regular step, as readings do and events do not."""
    steps = np.diff(np.sort(times).astype("datetime64[s]").astype(np.int64))
    if len(steps) < 10 or (usual := np.median(steps)) == 0:
        return False
    return bool(np.mean(abs(steps - usual) <= 0.15 * usual) >= 0.75)


def series_shares(times: Times, is_known: Mask, first_month: int = 1) -> tuple[Years, Values]:
    """The years of a series of readings, and the share of each that was observed.

    A reading stands until the next, but for no more than the usual step before a gap. A year that
    starts in another month than January has the number of the year in which it starts.
    """
    order = np.argsort(times, kind="stable")
    starts = times[order].astype("datetime64[s]").astype(np.int64)
    lengths = _lengths(starts)
    shift = np.timedelta64(first_month - 1, "M")
    first, last = year_of(times[order[[0, -1]]].astype("datetime64[M]") - shift)
    years = np.arange(first, last + 1)
    months = new_year(np.r_[years, last + 1]).astype("datetime64[M]") + shift
    edges = months.astype("datetime64[s]").astype(np.int64)

    seen = lengths * is_known[order]
    before = np.cumsum(seen) - seen
    row = np.maximum(np.searchsorted(starts, edges, "right") - 1, 0)
    elapsed = before[row] + np.clip(edges - starts[row], 0, seen[row])
    return years, np.diff(elapsed) / np.diff(edges)


def _lengths(starts: NDArray[np.int64]) -> Values:
    """The seconds for which each reading stands."""
    steps = np.diff(starts).astype(np.float64)
    if not steps.any():
        return np.zeros(len(starts))
    longest = max(3 * np.quantile(steps[steps > 0], 0.9), _SHORTEST_GAP)
    lengths: Values = np.r_[steps, np.median(steps[steps > 0][-11:])]
    for row in np.flatnonzero(steps > longest):
        # The step may have changed over the record, so the neighbours have the last word.
        near = steps[max(row - 5, 0) : row + 6]
        if steps[row] > 3 * (usual := np.median(near)):
            lengths[row] = usual
    return lengths


def event_period(times: Times) -> tuple[np.datetime64, np.datetime64]:
    """The first and the last day on which events were being recorded.

    The first and last years count in full, unless so long a wait for an event is improbable. Then
    the record ends with a quarter or a month, if that wait is not unusual, or else with the event.
    """
    days = np.unique(times.astype("datetime64[D]"))
    if is_series(days) and 7 <= (step := np.median(np.diff(days) / DAY)) <= 92:
        return _period_of_batches(days, int(step))
    ends = days[0], days[-1]
    if np.datetime_data(times.dtype)[0] == "M":
        ends = days[0], _bounds(days[-1], 1)[1]
    waits = [_wait(days, ends[side], _bounds(ends[side], 12)[side]) for side in (0, 1)]
    limit = _UNUSUAL if sum(waits) > _IMPROBABLE_PAIR and min(waits) > _UNUSUAL else _IMPROBABLE

    def end(side: int) -> np.datetime64:
        if waits[side] <= limit:
            return _bounds(ends[side], 12)[side]
        bounds = (_bounds(ends[side], months)[side] for months in (3, 1))
        return next((day for day in bounds if _wait(days, ends[side], day) <= _UNUSUAL), ends[side])

    return end(0), end(1)


def _period_of_batches(days: Times, step: int) -> tuple[np.datetime64, np.datetime64]:
    """Each date stands for the week, the month or the quarter of its events."""
    if step >= 28:
        months = round(step / 30)
        return _bounds(days[0], months)[0], _bounds(days[-1], months)[1]
    return days[0], min(days[-1] + (step - 1) * DAY, _bounds(days[-1], 12)[1])


def _bounds(day: np.datetime64, months: int) -> tuple[np.datetime64, np.datetime64]:
    """The first and last days of the month, quarter or year of a day."""
    month = int(day.astype("datetime64[M]").astype(np.int64)) // months * months
    first, after = np.array([month, month + months], "datetime64[M]").astype("datetime64[D]")
    return first, after - DAY


def _wait(days: Times, end: np.datetime64, bound: np.datetime64) -> float:
    """−log of the chance of no event from the `end` of a record out to a `bound` beyond it."""
    length = abs(bound - end) / DAY
    if not length:
        return 0.0
    # The rate may have changed, so it is that of the nearest year, or of the nearest 50 days.
    distances = np.sort(abs(days - end) / DAY)
    near = distances[: max(50, np.searchsorted(distances, 365))]
    busy = (len(near) - 1) / max(near[-1] + 1, len(near))

    # A season in which the other years have few events is no gap.
    start = bound if bound < end else end + DAY
    offset = start - new_year(year_of(start))
    starts = new_year(_years_between(days[0], days[-1])) + offset
    stops = starts + int(length) * DAY
    is_inside = (starts >= days[0]) & (stops <= days[-1] + DAY)
    counts = (np.searchsorted(days, stops) - np.searchsorted(days, starts))[is_inside]
    if len(counts) and counts.mean() < busy * length / 4:
        return float(counts.mean())
    return float(-length * np.log1p(-busy))


def longest_silence(times: Times) -> tuple[np.datetime64, np.datetime64] | None:
    """The days of the events around the longest wait, if that is far beyond chance and season."""
    days = np.unique(times.astype("datetime64[D]"))
    if len(days) < 2:
        return None
    at = np.argmax(np.diff(days))
    before, after = days[at], days[at + 1]
    # It is the longest of many, and events that come in bursts make long waits likelier.
    limit = 2 * (_IMPROBABLE + np.log(len(days)))
    is_long = after - before > 62 * DAY and _wait(days, before, after - DAY) > limit
    return (before, after) if is_long else None


def period_shares(first: np.datetime64, last: np.datetime64) -> tuple[Years, Values]:
    """The years from a first day to a last, and the share of each that lies between."""
    years = _years_between(first, last)
    edges = new_year(np.r_[years, years[-1] + 1])
    return years, np.diff(np.clip(edges, first, last + DAY)) / np.diff(edges)


def missing_shares(times: Times, is_known: Mask, years: Years) -> Values | None:
    """The share of each of the `years`, which run in a row, whose only rows have no value.

    None unless the record has a row, or the same number of rows, for each day or other step.
    """
    steps, places, rows = np.unique(times, return_inverse=True, return_counts=True)
    if not is_series(steps) or np.mean(rows == np.median(rows)) < 0.75:
        return None
    own, everything = series_shares(steps, np.ones(len(steps), bool))
    missing = everything - series_shares(steps, np.bincount(places, is_known) > 0)[1]
    is_inside = (own >= years[0]) & (own <= years[-1])
    return np.bincount(own[is_inside] - years[0], missing[is_inside], len(years)).astype(np.float64)


def stray_years(years: Years) -> Mask:
    """The rows whose year lies far from the record, such as 9999 or 1900 for an unknown date."""
    distinct, counts = np.unique(years, return_counts=True)
    steps = np.diff(distinct)
    usual = np.quantile(np.r_[1, steps], 0.5, method="lower")
    typical = np.quantile(counts, 0.5, method="higher")
    expected = (steps - 1) * typical / usual
    parts = np.r_[0, np.cumsum((steps > 10 * usual) & (expected > 3 * _IMPROBABLE))]
    is_record = np.bincount(parts) > 2
    if not is_record.any():
        is_record[np.argmax(np.bincount(parts, counts))] = True
    # A claim or two are stray beyond a shorter gap too, if the years before it are busy.
    beside = np.minimum(np.maximum(counts[:-1], counts[1:]), typical)
    runs = np.r_[0, np.cumsum((steps > usual) & (beside > 3 * _IMPROBABLE))]
    is_lone = np.bincount(runs, counts) <= min(max(2, 0.01 * len(years)), max(2, typical / 20))
    is_kept = is_record[parts] & ~is_lone[runs]
    record = distinct[is_kept if is_kept.any() else is_record[parts]]
    return np.asarray((years < record[0]) | (years > record[-1]))
