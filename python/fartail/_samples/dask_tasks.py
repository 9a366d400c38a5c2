"""What a Dask worker does with one partition.

Each task uses one thread, since Dask already runs a task on every core.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from dask.sizeof import sizeof

from fartail import _core
from fartail._base.numbers import Values
from fartail._samples.batches import depth_below
from fartail._samples.chronology import Dates, dates_spanned, require_time_order
from fartail._samples.inputs import as_matrix
from fartail._samples.prices import last_prices, long_gaps, losses_from_prices
from fartail._samples.table import Table

_THREADS = 1


def _bytes_held(tails: _core.Tails) -> int:
    """Dask places, moves and spills results by their size, which it cannot see in Rust."""
    *_, values, events = tails.counts()
    return int(8 * (7 * len(tails) + values.sum() + 2 * events.sum()))


sizeof.register(_core.Tails, _bytes_held)  # type: ignore[no-untyped-call]


class Reading(NamedTuple):
    """How to see a partition as losses."""

    axis: int
    kind: str
    series: int
    number: int
    #: The `last_prices` before this partition; None at the start.
    earlier: Values | None = None
    #: A frame's columns, which a partition may hold in another order.
    columns: tuple[Any, ...] | None = None

    def stored(self, partition: Any) -> Any:
        """The partition with a series in each row."""
        if 0 in partition.shape:
            return np.empty((self.series, 0))
        if self.columns is not None and (own := tuple(partition.columns)) != self.columns:
            if len(own) != len(self.columns) or set(own) != set(self.columns):
                raise ValueError(
                    f"Partition {self.number} has the columns {own!r:.200}, but the frame has "
                    f"{self.columns!r:.200}. Give all its files the same columns."
                )
            partition = partition[list(self.columns)]
        if self.columns is not None:
            # Each column of a Dask frame is a series: its dates are in its index.
            return Table.of(partition).floats()
        return as_matrix(partition, self.axis)[0]

    def losses(self, partition: Any) -> tuple[Any, bool]:
        """A matrix, and whether the losses are its negatives."""
        matrix = self.stored(partition)
        if self.kind == "prices":
            if self.earlier is None:
                return losses_from_prices(matrix), False
            losses = losses_from_prices(np.hstack([self.earlier, matrix]))
            return losses[:, self.earlier.shape[1] - 1 :], False
        return matrix, self.kind == "returns"

    def samples(self, partition: Any) -> _core.Samples:
        return _core.Samples(*self.losses(partition))


class Seam(NamedTuple):
    """What joins a partition of prices to its neighbours."""

    #: None if the partition is empty.
    last_prices: Values | None
    length: int
    has_missing: bool
    dates: Dates | None


def seam(partition: Any, reading: Reading) -> Seam:
    """Also checks the prices, while their positions are those of the partition."""
    matrix = reading.stored(partition)
    times = getattr(partition, "index", None)
    try:
        require_time_order(times)
        losses_from_prices(matrix)
    except ValueError as error:
        raise ValueError(f"In partition {reading.number}: {error}") from None
    return Seam(
        last_prices(matrix) if matrix.size else None,
        matrix.shape[1],
        bool(np.isnan(matrix).any()),
        dates_spanned(times),
    )


def select(partition: Any, reading: Reading, depth: int) -> _core.Tails:
    return _core.Tails.select(reading.samples(partition), depth, _THREADS)


def select_above(partition: Any, reading: Reading, depth: int, floors: Values) -> _core.Tails:
    """The top `depth` values, but only one that is not above its series' floor (1 × series)."""
    matrix, negate = reading.losses(partition)
    depth = min(depth, depth_below(matrix, negate, floors.T))
    tails = _core.Tails.select(_core.Samples(matrix, negate), depth, _THREADS)
    return _core.partitions.cut(tails, floors[0].tolist())


def merge_tails(parts: list[_core.Tails], depth: int) -> _core.Tails:
    return _core.partitions.merge(parts, depth)


def histograms(partition: Any, reading: Reading, low: Values, high: Values) -> Values:
    """The counts, the least and the greatest values, each as bins × questions × series."""
    return _core.partitions.histograms(reading.samples(partition), low, high, _THREADS).T


def merge_histograms(parts: list[Values]) -> Values:
    merges = np.add, np.minimum, np.maximum
    fields = zip(*parts, strict=True)
    return np.stack([functools.reduce(*pair) for pair in zip(merges, fields, strict=True)])


def moment_totals(
    partition: Any, reading: Reading, power: float, at: Values, cap: Values, unit: Values
) -> Values:
    """The sum below, the sum above and the count, each as questions × series."""
    samples = reading.samples(partition)
    n = _core.Tails.select(samples, 0, _THREADS).counts()[0]
    below, above = _core.lp.partial_moments(samples, power, at, cap, unit, _THREADS)
    return np.where(n > 0, np.stack([below, above, np.ones_like(at)]) * n, 0.0)


def own_roots(partition: Any, reading: Reading, p: float, tail_probabilities: Values) -> Values:
    return _core.lp.quantiles(reading.samples(partition), p, tail_probabilities, _THREADS)


def sums(partition: Any, reading: Reading, p: float, points: Values) -> Values:
    """What the searches need at `points`, as questions × series × numbers."""
    return _core.lp.sums(reading.samples(partition), p, points, _THREADS).swapaxes(0, 1)


def gaps(partition: Any, reading: Reading) -> list[tuple[int, int, int]]:
    """The `long_gaps` that end in this partition, with positions from its start."""
    matrix = reading.stored(partition)
    earlier = matrix[:, :0] if reading.earlier is None else reading.earlier
    start = earlier.shape[1]
    found = long_gaps(np.hstack([earlier, matrix]))
    return [(series, before - start, after - start) for series, before, after in found]
