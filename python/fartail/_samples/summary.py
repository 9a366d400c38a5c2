"""A summary of a stream of losses, which merges exactly."""

import copy
import sys
from collections.abc import Hashable
from typing import Any, Literal, Self

import numpy as np

from fartail import _core
from fartail._base.issues import raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values, one_of, whole_number
from fartail._samples.batches import Dispersion, counts_and_means, depth_below, first_present
from fartail._samples.body import TailAndBody
from fartail._samples.chronology import Dates, dates_spanned, join_dates, require_time_order
from fartail._samples.held import HeldTails
from fartail._samples.inputs import as_matrix
from fartail._samples.prices import gap_issues, long_gaps, losses_from_prices
from fartail._samples.source import Source
from fartail._samples.summary_format import Contents, decode, encode

#: Small batches wait for one another, since each merge costs as much as the capacity.
_MOST_WAITING = 1024


class TailSummary:
    """The counts, the sum and the largest values of losses that arrive in batches.

    `ft.fit` and `ft.estimate` take it in place of the data and give the same answer, for any k up
    to `capacity`. A larger k raises, and so does a question that needs the whole sample. The
    default capacity serves the automatic k at any sample size. A level inside the sample needs a
    little more than n(1 − level). A series takes 24 bytes for each unit of capacity, and a few
    times that while batches are merged.

    A batch is one series, or a table with a series in each column. Missing values are counted
    and left to the `nan_policy` of the fit. `kind` is given here, since it decides which end of
    the data is kept. Order matters only for prices and for what is said of serial dependence.

    A summary that is pickled, or stored with `to_bytes`, opens in every later release.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 9000)
    >>> early = ft.TailSummary().update(losses[:2000]).update(losses[2000:5000])
    >>> late = ft.TailSummary().update(losses[5000:])
    >>> ft.fit(early + late).tail_index.value == ft.fit(losses).tail_index.value
    True
    """

    # Pickles then name the public class, wherever its code may move.
    __module__ = "fartail"

    def __init__(
        self,
        capacity: int | None = None,
        *,
        kind: Literal["losses", "returns", "prices"] = "losses",
    ) -> None:
        if capacity is None:
            capacity = _core.indices.Plan("regression").depth(2**53, 2**53) - 1
        self._capacity = min(whole_number("capacity", capacity, 1), sys.maxsize)
        self._kind = one_of("kind", kind, ("losses", "returns", "prices"))
        self._labels: Labels | None = None
        #: Tails of consecutive stretches, and the values held by all but the first.
        self._parts: list[_core.Tails] = []
        self._waiting = 0
        self._spread = Dispersion.of_nothing()
        #: The first and the last price of each series that is not missing.
        self._prices: tuple[Values, Values] | None = None
        #: What the prices span, if their rows have dates.
        self._dates: Dates | None = None

    @property
    def capacity(self) -> int:
        """The largest k that it serves. It keeps the top `capacity` + 1 values."""
        return self._capacity

    @property
    def kind(self) -> str:
        """What the batches hold: "losses", "returns" or "prices"."""
        return self._kind

    @property
    def columns(self) -> tuple[Hashable, ...] | None:
        """The names of the series, if the batches have them."""
        return self._labels.columns if self._labels else None

    @property
    def n(self) -> Any:
        """The number of finite losses seen, for each series."""
        n = np.sum([part.counts()[0] for part in self._parts], axis=0).astype(np.int64)
        return n if self._labels and self._labels.width is not None else int(n.sum())

    def update(self, batch: Any, *, threads: int | None = None) -> Self:
        """Adds the next batch, in place, and returns the summary. No batch is kept or changed."""
        if _is_empty(batch):
            return self
        matrix, labels = as_matrix(batch)
        self._check_series(labels)
        prices = dates = None
        if self._kind == "prices":
            require_time_order(labels.times)
            dates = dates_spanned(labels.times)
            prices = first_present(matrix), first_present(matrix[:, ::-1])
            raise_or_warn(gap_issues(long_gaps(matrix), labels), "raise", labels)
            matrix = losses_from_prices(matrix, labels)
        threads = _core.default_threads() if threads is None else threads
        threads = whole_number("threads", threads, 1)
        samples = _core.Samples(matrix, self._kind == "returns")
        tails = _core.Tails.select(samples, self._depth_for(matrix), threads)
        spread = Dispersion.of(samples, tails, threads)
        return self._append(
            [tails], spread, labels._replace(times=None, file_rows=None), prices, dates
        )

    def merge(self, other: "TailSummary") -> Self:
        """Adds the batches of `other` after its own, in place, and returns the summary.

        The capacity becomes the smaller of the two. `a + b` gives a new summary instead.
        """
        if not isinstance(other, TailSummary):
            raise TypeError(
                f"merge takes a TailSummary, not a {type(other).__name__}. Add data with update."
            )
        if other._kind != self._kind:
            raise ValueError(
                f"A summary of {self._kind} cannot merge with one of {other._kind}. Make both "
                "with the same kind."
            )
        if other._labels is not None:
            self._check_series(other._labels)
            self._append(other._parts, other._spread, other._labels, other._prices, other._dates)
        self._capacity = min(self._capacity, other._capacity)
        return self

    def __add__(self, other: "TailSummary") -> Self:
        if not isinstance(other, TailSummary):
            return NotImplemented
        return copy.copy(self).merge(other)

    def to_bytes(self) -> bytes:
        """The summary in a versioned form with a checksum, for a file or a database column.

        Names of series that are not text, numbers or tuples of them are stored as text.

        >>> import fartail as ft
        >>> ft.TailSummary.from_bytes(ft.TailSummary(50).update([1, 2, 4]).to_bytes())
        <TailSummary of losses: n=3, capacity=50>
        """
        tails = self._merged() if self._parts else None
        data = self._labels, tails, self._spread.squares, self._prices, self._dates
        return encode(Contents(self._capacity, self._kind, *data))

    @classmethod
    def from_bytes(cls, stored: bytes | bytearray | memoryview) -> Self:
        """The summary that `to_bytes` gave, here or in an earlier release. No code is run."""
        if not isinstance(stored, bytes | bytearray | memoryview):
            raise TypeError(
                f"from_bytes takes what to_bytes() gave, not a {type(stored).__name__}. For a "
                "file, pass Path(name).read_bytes()."
            )
        summary = cls.__new__(cls)
        summary.__setstate__((bytes(stored), None))
        return summary

    def __getstate__(self) -> tuple[bytes, tuple[Hashable, ...] | None]:
        # A pickle can keep names of any type.
        return self.to_bytes(), self.columns

    def __setstate__(self, state: tuple[bytes, tuple[Hashable, ...] | None]) -> None:
        stored, columns = state
        contents = decode(stored)
        self._capacity, self._kind, labels, tails, squares, self._prices, self._dates = contents
        self._spread = (
            Dispersion(*counts_and_means(tails), squares) if tails else Dispersion.of_nothing()
        )
        self._labels = labels._replace(columns=columns) if labels and columns else labels
        self._parts = [tails] if tails else []
        self._waiting = 0

    def __copy__(self) -> Self:
        # Fields are replaced and never changed in place, so they can be shared.
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        return f"<TailSummary of {self._kind}: n={self.n}, capacity={self._capacity}>"

    def _depth_for(self, matrix: Any) -> int:
        """How many of a batch's top values may be kept. Late in a stream, few are."""
        depth = min(self._capacity + 1, int(matrix.shape[1]))
        if not self._parts:
            return depth
        least_kept = self._parts[0].at(np.full((1, len(matrix)), float(self._capacity))).T
        if np.isnan(least_kept).any():
            return depth
        return min(depth, depth_below(matrix, self._kind == "returns", least_kept))

    def _append(
        self,
        parts: list[_core.Tails],
        spread: Dispersion,
        labels: Labels,
        prices: tuple[Values, Values] | None,
        dates: Dates | None,
    ) -> Self:
        dates = join_dates(self._dates, dates)
        if prices is not None and self._prices is not None:
            (start, end), (next_start, next_end) = self._prices, prices
            junction = _core.Samples(losses_from_prices(np.column_stack([end, next_start])))
            parts = [_core.Tails.select(junction, 1, 1), *parts]
            spread = spread.merge(Dispersion.of(junction, parts[0], 1))
            prices = (
                np.where(np.isnan(start), next_start, start),
                np.where(np.isnan(next_end), end, next_end),
            )
        waiting = self._waiting + sum(int(part.counts()[5].max()) for part in parts)
        parts = self._parts + parts
        if waiting > self._capacity or len(parts) > _MOST_WAITING:
            parts = [_core.partitions.merge(parts, self._capacity + 1)]
            waiting = 0
        self._parts, self._waiting, self._prices, self._dates = parts, waiting, prices, dates
        self._spread = self._spread.merge(spread)
        self._labels = self._labels or labels
        return self

    def _check_series(self, labels: Labels) -> None:
        own = self._labels
        if own is None:
            return
        is_renamed = own.width and own.columns and labels.columns and own.columns != labels.columns
        if own.width != labels.width or is_renamed:
            raise ValueError(
                f"The summary holds {_describe(own)}, but was given {_describe(labels)}. Every "
                "batch needs the same series in the same order."
            )

    def _merged(self) -> _core.Tails:
        return _core.partitions.merge(self._parts, self._capacity + 1)

    def _open_source(self, axis: int, kind: str, threads: int) -> tuple[Source, Labels]:
        if kind not in ("losses", self._kind):
            raise ValueError(
                f'This summary kept the tail for kind="{self._kind}". Make it with '
                f'ft.TailSummary(kind="{kind}") instead.'
            )
        if axis != 0:
            raise ValueError("A summary's series are the columns of its batches. Use axis=0.")
        if self._labels is None:
            raise ValueError("The summary is empty. Give it losses with update first.")
        shape = () if self._labels.width is None else (self._labels.width,)
        remedy = (
            f"This TailSummary has a capacity of {self._capacity:,}: use a larger one for a deeper "
            "tail, or pass the data itself, in memory or as a Dask collection."
        )
        tails = self._merged()
        if tails.counts()[0].max() <= self._capacity:
            remedy = "A TailSummary of any capacity serves only the tail: pass the data itself."
        source = SummarySource(tails, shape, threads, remedy, self._spread.squares)
        return source, self._labels


class SummarySource(HeldTails):
    def __init__(
        self, tails: _core.Tails, shape: tuple[int, ...], threads: int, remedy: str, squares: Values
    ) -> None:
        super().__init__(tails, shape, threads, remedy)
        self._squares = squares

    def lp_quantiles(self, p: float, tail_probability: Values) -> Values:
        if p != 2:
            return super().lp_quantiles(p, tail_probability)
        return self.ask(lambda at: self._known(self._split().expectiles(at)), tail_probability)

    def saved_entries(self) -> dict[str, Any]:
        return {"summary": {"squares": self._squares, "remedy": self._remedy}}

    def _split(self) -> TailAndBody:
        return TailAndBody(self._tails, self.threads, self._squares)

    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        return _core.partitions.trim(self._tails, plan)

    def detached(self, keep_sample: bool, tails: _core.Tails) -> Source:
        return self if keep_sample else HeldTails.without_sample(self, tails)


def _is_empty(batch: Any) -> bool:
    """Whether a batch has no rows, as a filter may leave it."""
    shape = getattr(batch, "shape", None)
    if isinstance(shape, tuple):
        return bool(shape) and type(shape[0]) is int and shape[0] == 0
    return hasattr(batch, "__len__") and not isinstance(batch, str | bytes) and len(batch) == 0


def _describe(labels: Labels) -> str:
    if labels.width is None:
        return "one series"
    return f"the columns {list(labels.columns)}" if labels.columns else f"{labels.width} columns"


#: The name that the pickles of versions 0.1 and 0.2 know it by.
_SummarySource = SummarySource
