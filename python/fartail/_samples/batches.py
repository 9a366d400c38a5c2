"""Helpers for data that come in consecutive batches, each with a series in each row."""

from typing import Any, NamedTuple, Self

import numpy as np

from fartail import _core
from fartail._base.numbers import Values


class Dispersion(NamedTuple):
    """Each row's count, mean, and sum of squared distances from that mean."""

    n: Values
    mean: Values
    squares: Values

    @classmethod
    def of_nothing(cls) -> Self:
        return cls(np.zeros(1), np.zeros(1), np.zeros(1))

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, samples: _core.Samples, tails: _core.Tails, threads: int) -> Self:
        n, mean = counts_and_means(tails)
        ones = np.ones_like(mean[None])
        sides = _core.lp.partial_moments(samples, 2.0, mean[None], np.inf * ones, ones, threads)
        return cls(n, mean, np.where(n > 0, n * sides.sum(axis=(0, 1)), 0.0))

    @np.errstate(all="ignore")
    def merge(self, other: "Dispersion") -> "Dispersion":
        """By the update of Chan, Golub and LeVeque, in which nothing cancels."""
        n, gap = self.n + other.n, other.mean - self.mean
        step = gap * (other.n / np.maximum(n, 1))
        return Dispersion(n, self.mean + step, self.squares + other.squares + self.n * step * gap)


def counts_and_means(tails: _core.Tails) -> tuple[Values, Values]:
    n, _, _, _, total, *_ = tails.counts()
    return n, total / np.maximum(n, 1)


def depth_below(matrix: Any, negate: bool, loss: Values) -> int:
    """A depth at which the tail of each row reaches down to its `loss`, given as a column."""
    is_above = matrix < -loss if negate else matrix > loss
    # Counting along an axis is several times slower.
    counts = np.count_nonzero(is_above, axis=1 if len(matrix) > 1 else None)
    return int(np.max(counts)) + 1


def first_present(matrix: Any) -> Values:
    """The first value of each row that is not NaN, or NaN."""
    first = np.argmax(~np.isnan(matrix), axis=1)
    return np.asarray(matrix[np.arange(len(matrix)), first], dtype=np.float64)
