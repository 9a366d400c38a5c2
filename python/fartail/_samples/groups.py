"""`by=`: one series for each label."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._samples.arrays import ArraySource
from fartail._samples.bands import Band, banded_rows
from fartail._samples.chronology import require_time_order
from fartail._samples.prices import group_gap_issues, losses_from_prices, require_prices
from fartail._samples.records import Marks
from fartail._samples.sample import Sample
from fartail._samples.source import Source
from fartail._samples.windows import Windows

#: Plain losses are never padded, and lose only time to the longest group, so bands pay off later.
_PLAIN_WASTE = 32


class Groups(NamedTuple):
    """Each row's group is its code less `lowest`; some of the `span` codes may be unused."""

    codes: NDArray[np.int64]
    lowest: int
    span: int
    #: The label of each code; None where the codes are the labels.
    names: list[Hashable] | None

    def gather(self, values: Values, threads: int) -> tuple[Windows, tuple[Hashable, ...]]:
        """The values of each group that has any, in their own order, and those groups' labels."""
        gathered = np.empty(len(values))
        values = np.ascontiguousarray(values, np.float64)
        stops = _core.groups.gather(values, self.codes, self.lowest, self.span, gathered, threads)
        starts = np.r_[0, stops[:-1]]
        used = np.flatnonzero(stops > starts)
        names = (
            (used + self.lowest).tolist() if self.names is None else [self.names[at] for at in used]
        )
        return Windows(gathered, starts[used], stops[used]), tuple(names)

    def sample(
        self, values: Values, marks: Marks | None, are_prices: bool, threads: int
    ) -> tuple[Sample, tuple[Hashable, ...]]:
        """The groups' losses and their labels. With `marks` the sample has them as rows too."""
        windows, names = self.gather(values, threads)
        if are_prices:
            windows = losses_within(windows)
        if marks is not None:
            marks = Marks(
                *(
                    None if mark is None else self.gather(mark[0], threads)[0].losses
                    for mark in marks
                )
            )
        sizes = windows.stops - windows.starts
        rows = banded_rows(sizes, _PLAIN_WASTE) if marks is None else banded_rows(sizes)
        if len(rows) == 1:
            return _sample(windows, marks, threads), names
        bands = [Band(each, _sample(windows.part(each), marks, threads)) for each in rows]
        return Sample(GroupSource(windows, threads), bands=bands), names

    def checked_prices(self, prices: Values, labels: Labels, threads: int) -> list[PendingIssue]:
        """Refuses prices that are invalid or run backwards in a group, and names their gaps."""
        require_prices(prices[None], labels)
        if labels.times is None and not np.isnan(prices).any():
            return []
        places = self.gather(np.arange(len(prices), dtype=np.float64), threads)[0]
        groups = np.split(places.losses.astype(np.intp), places.stops[:-1])
        if labels.times is not None:
            for rows in groups:
                require_time_order(labels.times[rows])
        return group_gap_issues(prices, groups, labels)


def _sample(windows: Windows, marks: Marks | None, threads: int) -> Sample:
    """Each of the `marks` is a vector like that of the losses."""
    source = GroupSource(windows, threads)
    if marks is None:
        return Sample(source)
    rows = (None if mark is None else padded_rows(windows._replace(losses=mark)) for mark in marks)
    return Sample(source, padded_rows(windows), Marks(*rows))


def padded_rows(windows: Windows) -> Values:
    """One group in each row, padded with NaN."""
    sizes = windows.stops - windows.starts
    matrix = np.full((len(sizes), sizes.max()), np.nan)
    matrix[np.arange(sizes.max()) < sizes[:, None]] = windows.losses[_places(windows)]
    return matrix


def _places(windows: Windows) -> NDArray[np.int64]:
    """The positions of the groups' losses, end to end."""
    sizes = windows.stops - windows.starts
    return np.asarray(np.arange(sizes.sum()) + np.repeat(windows.stops - sizes.cumsum(), sizes))


class GroupSource(ArraySource):
    """One row for each group, which lie in a private vector."""

    def __init__(self, windows: Windows, threads: int) -> None:
        super().__init__(windows.losses[None], windows.starts.shape, False, threads)
        self._windows = windows

    def samples(self) -> _core.Samples:
        return self._windows.samples()

    def saved_entries(self) -> dict[str, Any]:
        windows = self._windows
        stops = np.cumsum(windows.stops - windows.starts)
        return {"groups": {"losses": windows.losses[_places(windows)], "stops": stops}}

    def detached(self, keep_sample: bool, tails: _core.Tails) -> Source:
        return self if keep_sample else super().detached(keep_sample, tails)


def losses_within(prices: Windows) -> Windows:
    """The losses between each group's own prices."""
    sizes = prices.stops - prices.starts - 1
    stops = np.cumsum(sizes)
    found = Windows(np.empty(stops[-1]), stops - sizes, stops)
    for rows in banded_rows(sizes):
        losses = losses_from_prices(padded_rows(prices.part(rows)))
        is_held = np.arange(losses.shape[1]) < sizes[rows, None]
        found.losses[_places(found.part(rows))] = losses[is_held]
    return found
