"""Windows of a series, whose tails are updated as the window slides."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.numbers import Values
from fartail._samples.source import Source

Positions: TypeAlias = NDArray[np.int64]


class Windows(NamedTuple):
    """Spans of one vector of losses, in which the series of a panel lie end to end."""

    losses: Values
    starts: Positions
    stops: Positions

    def part(self, rows: Any) -> "Windows":
        return Windows(self.losses, self.starts[rows], self.stops[rows])

    def trimmed(self) -> "Windows":
        """The same windows with only the losses that they span, to be sent elsewhere."""
        first = self.starts[0]
        return Windows(self.losses[first : self.stops[-1]], self.starts - first, self.stops - first)

    def samples(self) -> _core.Samples:
        losses, starts, stops = map(_aligned, self)
        return _core.Samples(losses[None], False, (starts, stops))


def _aligned(array: NDArray[Any]) -> NDArray[Any]:
    """An array that came over a network may lie at any address."""
    return np.require(array, requirements="A")


class WindowSource(Source):
    """One row for each window. Its tails have no time order, unless `in_time` asks for it."""

    def __init__(self, windows: Windows, threads: int, in_time: bool = False) -> None:
        super().__init__(windows.starts.shape, threads)
        self._samples = windows.samples()
        self._in_time = in_time
        #: The first window of each row, which serves all up to the first of the next.
        self.firsts = np.arange(len(windows.starts))

    def samples(self) -> _core.Samples:
        return self._samples

    def _select(self, depth: int) -> _core.Tails:
        if self._in_time:
            return _core.Tails.select(self._samples, depth, self.threads)
        return _core.rolling.slide(self._samples, depth, self.threads)[0]

    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        if self._in_time:
            return plan.select(self._samples, self.threads)
        return _core.rolling.slide(self._samples, plan, self.threads)[0]


class UnsharedError(Exception):
    """A question needs more of the windows than they share."""


class SharedTails(Source):
    """One row for each run of windows that have the same size and top values.

    It holds `least_depth` values and serves one fit by `plan`. Whatever else could differ within
    a run raises `UnsharedError`; the question then needs a `WindowSource`.
    """

    def __init__(
        self,
        windows: Windows,
        threads: int,
        least_depth: int,
        plan: _core.indices.Plan | None = None,
        reads_positives: bool = False,
    ) -> None:
        tails, self.firsts = _core.rolling.slide(
            windows.samples(),
            plan or 0,
            threads,
            least_depth=least_depth,
            share=True,
            ignore_positives=not reads_positives,
        )
        super().__init__(self.firsts.shape, threads)
        self._held = tails
        self._unread = [] if plan is None else [tails]

    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        if not self._unread:
            raise UnsharedError("Windows that share a tail may differ in another fit.")
        return self._unread.pop()

    def _select(self, depth: int) -> _core.Tails:
        raise UnsharedError("Windows that share a tail may differ below it.")

    def samples(self) -> _core.Samples:
        raise UnsharedError("Windows that share a tail differ in their other values.")

    def count_above(self, loss: Values) -> Values:
        raise UnsharedError("Windows that share a tail may differ below it.")

    def means(self) -> Values:
        raise UnsharedError("Windows that share a tail differ in their means.")
