"""Expectiles and low moments from a tail and the sums of the body below it."""

import numpy as np

from fartail import _core
from fartail._base.numbers import Values, any_of, broadcast_like, zeros_like

#: The body's sums are the whole's less the tail's, and may lose this factor in accuracy.
_MOST_CANCELLED = 1e4


class TailAndBody:
    """Arguments and answers are matrices of questions × rows.

    An answer is None if it depends on how the body's values lie, or would have too few digits.
    """

    def __init__(self, tails: _core.Tails, threads: int, squares: Values | None = None) -> None:
        """`squares` is each row's sum of squared distances from its mean."""
        self._tails, self._threads, self.squares = tails, threads, squares
        self._n, _, _, _, self._total, self._held, _ = tails.counts()
        ranks = np.arange(max(self._held.max(), 1.0))[:, None]
        self._top = tails.at(broadcast_like(ranks, self._n))
        self._count = self._n - self._held
        self._least = np.where(self._count > 0, tails.at(self._held[None] - 1)[0], -np.inf)
        self._mean = (self._total - np.nansum(self._top, axis=0)) / np.maximum(self._count, 1)
        self._size = abs(self._total) + np.nansum(abs(self._top), axis=0)

    def partial_moments(self, power: float, at: Values, cap: Values, unit: Values) -> Values | None:
        """As `Source.partial_moments`, with the two sides along a first axis."""
        is_known = power == 1 or (power == 2 and self.squares is not None)
        if not (is_known and self.serves(np.minimum(at, cap))):
            return None
        top = _core.Samples(self._top.T)
        totals = self._held * _core.lp.partial_moments(top, power, at, cap, unit, self._threads)
        of_body = self._count * ((at - self._mean) / unit) ** power
        if power == 2 and self.squares is not None:
            mean = self._total / self._n
            between = np.nansum((self._top - mean) ** 2, axis=0)
            between += self._count * (self._mean - mean) ** 2
            of_body += np.where(self._count > 0, self.squares - between, 0) / unit**2
            if self._cancels(self.squares / unit**2, of_body, at):
                return None
        totals[0] += of_body
        means: Values = totals / self._n
        return means

    def expectiles(self, tail_probability: Values) -> Values | None:
        """Newton's steps up from the end of the tail. Above level ½ none passes the root."""
        if any_of(tail_probability > 0.5):
            return None
        tops = np.vstack([zeros_like(self._n), np.nancumsum(self._top, axis=0)])
        excess_weight = 1 - 2 * tail_probability
        above = self._held + np.zeros_like(tail_probability)
        while True:
            top = np.take_along_axis(tops, above.astype(np.intp), axis=0)
            root = (excess_weight * top + tail_probability * self._total) / (
                excess_weight * above + tail_probability * self._n
            )
            # A root that rounds up to the largest loss still has that loss above it.
            fewer = np.maximum(self._tails.count_above(root), 1)
            if not any_of(fewer < above):
                return root if self.serves(root) else None
            above = np.minimum(above, fewer)

    def serves(self, loss: Values) -> bool:
        """Whether the whole body lies below each loss, and its sum is accurate enough."""
        of_body = self._count * (loss - self._mean)
        return not (any_of(loss < self._least) or self._cancels(self._size, of_body, loss))

    def _cancels(self, size: Values, rest: Values, asked: Values) -> bool:
        is_accurate = (size <= _MOST_CANCELLED * rest) & (size < np.inf)
        is_needed = (self._count > 0) | ~(size < np.inf)
        return any_of(~is_accurate & is_needed & ~np.isnan(asked))
