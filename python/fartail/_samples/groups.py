"""`by=`: one series for each label."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.numbers import Values
from fartail._samples.arrays import ArraySource
from fartail._samples.chronology import require_time_order
from fartail._samples.prices import losses_from_prices
from fartail._samples.records import Marks
from fartail._samples.sample import Sample
from fartail._samples.source import Source
from fartail._samples.windows import Windows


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
        source = GroupSource(windows, threads)
        if marks is None:
            return Sample(source), names
        rows = (
            None if mark is None else padded_rows(self.gather(mark[0], threads)[0])
            for mark in marks
        )
        return Sample(source, padded_rows(windows), Marks(*rows)), names

    def require_time_order(self, times: Any, threads: int) -> None:
        if times is not None:
            rows = self.gather(np.arange(len(self.codes), dtype=np.float64), threads)[0]
            for places in np.split(rows.losses.astype(np.intp), rows.stops[:-1]):
                require_time_order(times[places])


def padded_rows(windows: Windows) -> Values:
    """One group in each row, padded with NaN."""
    sizes = windows.stops - windows.starts
    matrix = np.full((len(sizes), sizes.max()), np.nan)
    matrix[np.arange(sizes.max()) < sizes[:, None]] = windows.losses
    return matrix


class GroupSource(ArraySource):
    """One row for each group, which lie end to end in a private vector."""

    def __init__(self, windows: Windows, threads: int) -> None:
        super().__init__(windows.losses[None], windows.starts.shape, False, threads)
        self._windows = windows

    def samples(self) -> _core.Samples:
        return self._windows.samples()

    def saved_entries(self) -> dict[str, Any]:
        return {"groups": {"losses": self._windows.losses, "stops": self._windows.stops}}

    def detached(self, keep_sample: bool, tails: _core.Tails) -> Source:
        return self if keep_sample else super().detached(keep_sample, tails)


def losses_within(prices: Windows) -> Windows:
    """The losses between each group's own prices."""
    losses = losses_from_prices(padded_rows(prices))
    sizes = prices.stops - prices.starts - 1
    stops = np.cumsum(sizes)
    return Windows(losses[np.arange(losses.shape[1]) < sizes[:, None]], stops - sizes, stops)
