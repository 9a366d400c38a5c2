"""From prices to losses, and what may be wrong with prices."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._samples.chronology import date_jumps, day_name
from fartail._samples.column import local_times

#: A gap of more than so many of a series' usual steps is no holiday.
_LONGEST_GAP = 10
_ONE_STEP = (
    "but that return counts as one step's. Keep the rows without a price, as NaN, or pass returns "
    "without it."
)


def losses_from_prices(
    prices: NDArray[np.floating[Any]], labels: Labels | None = None
) -> NDArray[np.float64]:
    """Minus the log returns of each row, one fewer than the prices.

    A missing price gives a missing loss, and the next return spans the gap, unless that is long.
    """
    prices = prices.astype(np.float64, copy=False)
    require_prices(prices, labels or Labels())
    earlier = prices[:, :-1]
    if (is_missing := np.isnan(earlier)).any():
        last_seen = np.where(is_missing, 0, np.arange(earlier.shape[1]))
        earlier = np.take_along_axis(earlier, np.maximum.accumulate(last_seen, axis=1), axis=1)
        for series, _, after in long_gaps(prices):
            earlier[series, after - 1] = np.nan
    return np.asarray(np.log(earlier / prices[:, 1:]))


def require_prices(prices: NDArray[np.floating[Any]], labels: Labels) -> None:
    if (is_invalid := (prices <= 0) | (prices == np.inf)).any():
        series, position = np.argwhere(is_invalid)[0]
        place = labels.place(position)
        raise ValueError(
            f'kind="prices" needs positive, finite prices, but there is '
            f"{prices[series, position]:g} at {place}. For returns or profits use "
            'kind="returns".'
        )


def long_gaps(prices: NDArray[np.floating[Any]]) -> Iterator[tuple[int, int, int]]:
    """The series, and the positions of the prices before and after each."""
    for series in np.flatnonzero(np.isnan(prices).sum(axis=1) >= _LONGEST_GAP).tolist():
        seen = np.flatnonzero(prices[series] == prices[series])
        if len(steps := np.diff(seen)):
            for at in np.flatnonzero(steps > _LONGEST_GAP * np.median(steps)):
                yield series, int(seen[at]), int(seen[at + 1])


def gap_issues(found: Iterable[tuple[int, int, int]], labels: Labels) -> list[PendingIssue]:
    """For each of the `long_gaps`, and for the first jump in the dates."""

    def between(*rows: int) -> str:
        times = labels.times
        return " and ".join(
            labels.place(at) if times is None else day_name(times[at]) for at in rows
        )

    issues = []
    places = np.arange(labels.width or 1).reshape(labels.width or ())
    gaps: dict[tuple[int, int], list[int]] = {}
    for series, before, after in sorted(found):
        gaps.setdefault((before, after), []).append(series)
    for rows, affected in gaps.items():
        message = f"There is no price between {between(*rows)}, so that return is left out."
        issues.append(PendingIssue("price-gap", np.isin(places, affected)[()], message))
    if jumps := date_jumps(labels.times):
        message = f"There is no row between {between(jumps[0] - 1, jumps[0])}, {_ONE_STEP}"
        issues.append(PendingIssue("price-gap", None, message))
    return issues


def group_gap_issues(
    prices: Values, groups: list[NDArray[np.intp]], labels: Labels
) -> list[PendingIssue]:
    """The same for `groups` of the rows of one series, each by its first gap and its first jump."""
    gaps, jumps = np.full((2, len(groups), 2), -1)
    times = local_times(labels.times)
    has_missing = np.isnan(prices).any()
    for group, rows in enumerate(groups):
        if has_missing and (gap := next(long_gaps(prices[None, rows]), None)):
            gaps[group] = rows[[gap[1], gap[2]]]
        if times is not None and (after := date_jumps(times[rows])):
            jumps[group] = rows[[after[0] - 1, after[0]]]
    noun = "positions" if labels.file_rows is None else "rows"
    between = f"between {noun} <0:.0f> and <1:.0f>"
    issues = []
    for ends, message in (
        (gaps, f"There is no price {between}, so the return over each such gap is left out."),
        (jumps, f"The dates jump {between}, {_ONE_STEP}"),
    ):
        if (has_one := ends[:, 0] >= 0).any():
            places = ends if labels.file_rows is None else labels.file_rows[ends]
            numbers = tuple(places.T.astype(np.float64))
            issues.append(PendingIssue("price-gap", has_one, message, numbers=numbers))
    return issues


def level_issues(
    matrix: NDArray[np.floating[Any]], series: list[int], labels: Labels
) -> list[PendingIssue]:
    """For those `series` that are positive and wander by small steps, both up and down, as prices
    do."""
    # A look at the start spares most series the rest.
    start = matrix[series, :32]
    is_rough = (abs(np.diff(start)) > 0.2 * abs(start[:, 1:])).sum(axis=1) > 4
    series = np.compress(~is_rough, series).tolist()
    logs = np.log(values := matrix[series, :2000])
    steps = np.diff(logs)
    is_seen = ~np.isnan(values)
    count = (steps == steps).sum(axis=1)
    spread = np.fmax.reduce(logs, axis=1) - np.fmin.reduce(logs, axis=1)
    are_prices = (
        (np.isfinite(logs) == is_seen).all(axis=1)
        & (count >= 50)
        & (np.nansum(steps**2, axis=1) < count * (spread / 12) ** 2)
        & (np.nansum(steps[:, 1:] * steps[:, :-1], axis=1) > -0.3 * np.nansum(steps**2, axis=1))
        & (5 * np.minimum((steps > 0).sum(axis=1), (steps < 0).sum(axis=1)) > count)
    )
    message = 'The values move by small steps, as prices do. If they are prices, use kind="prices".'
    rows = np.isin(np.arange(len(matrix)), np.compress(are_prices, series)).reshape(
        labels.width or ()
    )[()]
    return [PendingIssue("prices-as-losses", rows, message)] if are_prices.any() else []


def last_prices(prices: NDArray[np.floating[Any]]) -> Values:
    """The last columns that the next returns need: each series' last price, and the gap since."""
    since = np.argmax(~np.isnan(prices[:, ::-1]), axis=1)
    last = prices[np.arange(len(prices)), -1 - since]
    since = np.minimum(since, _LONGEST_GAP**3)
    kept = np.full((len(prices), since.max() + 1), np.nan)
    kept[np.arange(len(prices)), -1 - since] = last
    return kept


def joined_prices(earlier: Values, later: Values, length: int) -> Values:
    """The `last_prices` of two parts from their own, of which the later has `length` columns."""
    gap = np.full((len(later), max(min(length, _LONGEST_GAP**3) - later.shape[1], 0)), np.nan)
    return last_prices(np.hstack([earlier, gap, later]))
