"""The losses in a Dask collection, which stay on its workers."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from fartail import _core
from fartail._base.numbers import (
    Values,
    any_of,
    as_values,
    broadcast_like,
    largest,
    tail_count,
    where,
)
from fartail._samples import dask_tasks as tasks
from fartail._samples.batches import counts_and_means
from fartail._samples.body import TailAndBody
from fartail._samples.dask_passes import Partitioned, run_pass
from fartail._samples.held import HeldTails
from fartail._samples.source import BeyondTheTailError, Source

#: The most values that the client gathers, at 24 bytes each: of one series, and of all.
MOST_OF_A_SERIES, MOST_GATHERED = 20_000_000, 200_000_000
#: A partition sends no more than so many values unasked, unless its tails are shorter than
#: `SHORT`: then the histograms that would find the few values needed are no smaller.
MOST_SENT, SHORT = 500_000, 4096
#: Every pass gathers so many values in all, which often saves the next pass.
GLANCE = 10_000
#: Above this size, sums of distances could overflow.
_LARGEST_LOSS = 1e280


class DaskSource(Source):
    is_lazy = True

    def __init__(
        self, groups: list[Partitioned], length: int, shape: tuple[int, ...], threads: int
    ) -> None:
        """No series is longer than `length`."""
        super().__init__(shape, threads)
        self._groups, self._length = groups, length
        self._rows = groups[-1].rows.stop
        self._widest = max(group.rows.stop - group.rows.start for group in groups)
        #: The deepest tails so far.
        self._gathered: _core.Tails | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # The graph may hold all the data, or futures that mean nothing elsewhere.
        remedy = "A pickled fit leaves its Dask collection behind. Fit the collection again."
        return HeldTails, (self.tails(0), self.shape, self.threads, remedy)

    def samples(self) -> _core.Samples:
        raise BeyondTheTailError(
            "This cannot be distributed: it needs the whole sample in one place. Use "
            'method="indirect" and interval="auto" at a high level, or pass data.compute().'
        )

    def detached(self, keep_sample: bool, tails: _core.Tails) -> Source:
        # A task graph does not change, so it needs no copy.
        return self if keep_sample else HeldTails.without_sample(self, tails)

    def _select(self, depth: int) -> _core.Tails:
        return _core.partitions.merge([self._gather(depth)], depth)

    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        # The counts are not known before a pass, but a plan's depth does not fall with them.
        depth = plan.depth(self._length, self._length)
        if self._gathered is not None or not self._takes_one_pass(depth):
            n, positives = self._gather(0).counts()[:2].max(axis=1).astype(int).tolist()
            # A k that is out of range is for the fit to report.
            depth = min(plan.depth(n, positives), positives + 1)
        if plan.threshold is not None:
            self._gather(depth)
            depth = max(depth, int(largest(self.count_above(as_values(plan.threshold)))) + 1)
        return _core.partitions.trim(self._gather(depth), plan)

    def _can_gather(self, depth: float) -> bool:
        depth = min(depth, self._length)
        return depth <= MOST_OF_A_SERIES and depth * self._rows <= MOST_GATHERED

    def _takes_one_pass(self, depth: int) -> bool:
        depth = min(depth, self._length)
        is_small = depth < SHORT or depth * self._widest <= MOST_SENT
        return self._can_gather(depth) and (is_small or len(self._groups[0].partitions) == 1)

    def _gather(self, depth: int) -> _core.Tails:
        """At least the top `depth` values of each row, or all that it has."""
        if self._gathered is None and not self._takes_one_pass(depth):
            self._gather(0)
        known = self._gathered
        if known is not None and known.holds(depth):
            return known
        depth = min(max(depth, GLANCE // self._rows, 1), self._length)
        if not self._can_gather(depth):
            raise BeyondTheTailError(self._too_deep(depth))
        if self._takes_one_pass(depth):
            merge = functools.partial(tasks.merge_tails, depth=depth)
            found = run_pass(self._groups, tasks.select, depth, merge=merge)
            tails = _core.partitions.stack([top for (top,) in found])
        else:
            # An interval soon asks for a little more than its estimate did.
            ample = depth + depth // 32
            tails = self._gather_deep(ample if self._can_gather(ample) else depth)
        if known is not None:
            _check_unchanged(_marks(known), _marks(tails))
        self._gathered = tails
        self._length = int(tails.counts()[0].max())
        return tails

    def _gather_deep(self, depth: int) -> _core.Tails:
        """Finds how far down the tails reach, so that each partition sends only its share."""
        last = np.minimum(depth, self._gather(0).counts()[:1]) - 1
        floors = np.nan_to_num(self._narrow(last, slack=depth // 4), nan=-np.inf)
        found = run_pass(self._groups, tasks.select_above, depth, floors)
        tails = _core.partitions.stack([tasks.merge_tails(parts, depth) for parts in found])
        return _core.partitions.fill(tails, depth)

    def _narrow(self, rank: Values, slack: int = 0) -> Values:
        """A loss from x[rank] down to x[rank + slack], by histograms of ever smaller ranges."""
        is_open = (rank >= 0) & (rank < self._gather(0).counts()[0])
        high = np.where(is_open, sys.float_info.max, np.nan)
        low = -high
        found = broadcast_like(np.nan, high)
        while is_open.any():
            whole = run_pass(
                self._groups, tasks.histograms, low, high, merge=tasks.merge_histograms
            )
            bins = np.concatenate([each for (each,) in whole], axis=-1)
            reached = bins[0].cumsum(axis=0)
            _check_unchanged(is_open, reached[-1] > np.where(is_open, rank, 0))
            chosen = np.argmax(reached > rank, axis=0)[None]
            count, least, greatest = np.take_along_axis(bins, chosen[None], axis=1)[:, 0]
            rank = rank - (np.take_along_axis(reached, chosen, axis=0)[0] - count)
            found = np.where(is_open, least, found)
            is_open &= (least < greatest) & (count - 1 - rank > slack)
            low, high = np.where(is_open, [least, greatest], np.nan)
        return found

    def _too_deep(self, depth: int) -> str:
        if depth > MOST_OF_A_SERIES:
            return (
                f"This cannot be distributed: it needs the largest {depth:,} values in one place, "
                f"and at most {MOST_OF_A_SERIES:,} are gathered. Use a smaller k, a higher level "
                'or threshold, or tail_index="auto"; or pass data.compute().'
            )
        return (
            f"This cannot be distributed: it needs the largest {depth:,} values of {self._rows:,} "
            f"series in one place, and at most {MOST_GATHERED:,} are gathered. Use a smaller k, "
            f"or pass {MOST_GATHERED // depth:,} series at a time."
        )

    def _on_partitions(self, task: Callable[..., Values], *arguments: Any) -> list[Values]:
        """One pass: for each group, the results of its partitions along a first axis."""
        return list(map(np.stack, run_pass(self._groups, task, *arguments)))

    def order_statistics(self, rank: Values) -> Values:
        if self._can_gather(largest(rank) + 1):
            return super().order_statistics(rank)
        return self.ask(self._narrow, rank)

    def tails_reaching(self, rank: Values) -> _core.Tails:
        super().order_statistics(rank)
        return self.tails(0)

    def count_above(self, loss: Values) -> Values:
        tails = self._gather(0)
        n, *_, held, _ = self.per_row(tails.counts())
        count = self.ask(tails.count_above, loss)
        if not any_of((count == held) & (held < n)):
            return count
        return np.rint(self.partial_moments(0.0, loss)[1] * n)

    def _partial_moments(self, power: float, at: Values, cap: Values, unit: Values) -> Values:
        if np.isnan(at).all():
            return np.stack([at, at])
        if power in (1, 2) and (split := self._split()).serves(np.minimum(at, cap)):
            if power == 2:
                split.squares = self._squares
            if (known := split.partial_moments(power, at, cap, unit)) is not None:
                return known
        return self._summed_moments(power, at, cap, unit)

    def _split(self) -> TailAndBody:
        return TailAndBody(self._gather(0), self.threads)

    @functools.cached_property
    def _squares(self) -> Values:
        """Each row's sum of squared distances from its mean."""
        n, mean = counts_and_means(self._gather(0))
        ones = np.ones_like(mean[None])
        squares: Values = n * self._summed_moments(2.0, mean[None], np.inf * ones, ones).sum((0, 1))
        return squares

    def _summed_moments(self, power: float, at: Values, cap: Values, unit: Values) -> Values:
        parts = self._on_partitions(tasks.moment_totals, power, at, cap, unit)
        totals: Values = np.concatenate([part.sum(axis=0) for part in parts], axis=-1)
        _check_unchanged(self._gather(0).counts()[0], totals[2, 0])
        means: Values = totals[:2] / totals[2]
        return means

    def lp_quantiles(self, p: float, tail_probability: Values) -> Values:
        if p == 1:
            n = self.counts().n
            rank = np.minimum(np.floor(tail_count(n, tail_probability)), n - 1)
            return self.order_statistics(where(rank >= 0, rank, np.nan))
        return self.ask(functools.partial(self._roots, p), tail_probability)

    def _roots(self, p: float, tail_probabilities: Values) -> Values:
        """All searches advance together, one pass a step."""
        if np.isnan(tail_probabilities).all():
            return tail_probabilities
        if p == 2 and (known := self._split().expectiles(tail_probabilities)) is not None:
            return known
        shape = tail_probabilities.shape
        searches = _core.lp.Searches(p, self._starts(p, tail_probabilities).reshape(-1, 4))
        while not np.isnan(points := searches.points()).all():
            parts = self._on_partitions(tasks.sums, p, points.reshape(shape))
            sums = np.concatenate(parts, axis=2)
            searches.advance(sums.reshape(len(sums), points.size, -1))
        return searches.roots().reshape(shape)

    def _starts(self, p: float, tail_probabilities: Values) -> Values:
        """The partitions' ends give each search its bracket, and their own roots its guess."""
        ends = np.array([[1.0], [0.0]]) * np.ones(self._rows)
        parts = self._on_partitions(tasks.own_roots, p, np.vstack([ends, tail_probabilities]))
        own = np.concatenate(parts, axis=2)
        # Sorting puts the NaN of empty partitions last.
        middle = np.count_nonzero(own == own, axis=0, keepdims=True) // 2
        guess = np.take_along_axis(np.sort(own, axis=0), middle, axis=0)[0, 2:]
        if len(own) == 1:
            low = high = guess
        elif any_of(abs(own) > _LARGEST_LOSS):
            raise ValueError(
                f"Losses beyond {_LARGEST_LOSS:g} are too large to be summed over partitions. "
                "Give them in a larger unit."
            )
        else:
            low, high = np.fmin.reduce(own[:, 0]), np.fmax.reduce(own[:, 1])
        return np.stack(np.broadcast_arrays(tail_probabilities, low, high, guess), axis=-1)


def _marks(tails: _core.Tails) -> Values:
    """What must not differ between two passes: the counts and the largest loss."""
    return np.vstack([tails.counts()[:4], tails.at(np.zeros((1, len(tails))))])


def _check_unchanged(before: Any, now: Any) -> None:
    if not np.array_equal(before, now, equal_nan=True):
        raise ValueError(
            "The Dask collection gave other values when it was read again. Seed its randomness "
            "and keep its files as they are, or pass data.persist()."
        )
