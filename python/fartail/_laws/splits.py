"""How events are split between lines: as the events seen of about their size were."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import Values

#: Its multiples, less their whole parts, fill the unit interval most evenly.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass
class Splits:
    """An event in the tail is split like any of the `top` largest, whatever its own size."""

    #: Events × lines, from the largest sum down.
    shares: Values
    sums: Values
    #: Those of the top events.
    weights: Values

    @classmethod
    def of(cls, parts: Values, weights: Values | float, top: int) -> Self:
        sums = parts.sum(axis=1)
        order = np.argsort(-sums, kind="stable")[: np.count_nonzero(sums)]
        shares = np.ascontiguousarray(parts[order] / sums[order, None])
        return cls(shares, sums[order], np.broadcast_to(weights, sums.shape)[order[:top]])

    @classmethod
    def all_to(cls, line: int, lines: int) -> Self:
        return cls.of(np.eye(lines)[[line]], 1.0, 1)

    @property
    def mean_of_top(self) -> Values:
        return np.average(self.shares[: len(self.weights)], axis=0, weights=self.weights)

    def chosen(self, amounts: Values, rng: np.random.Generator) -> NDArray[np.uint32]:
        """An event for each of rows × cells. All rows but the first, which are drawn laws, weigh
        the top events by a Bayesian bootstrap."""
        if len(self.sums) == 1:
            return np.zeros(amounts.shape, np.uint32)
        even = (rng.random() + _GOLDEN * np.arange(amounts.shape[1])) % 1
        top = self.shares[: len(self.weights)]
        # With like events side by side, a few evenly spread picks stand for them all.
        order = np.lexsort((top.max(axis=1), top.argmax(axis=1)))
        weights = self.weights[order] * rng.standard_exponential((len(amounts), len(top)))
        weights[0] = self.weights[order]
        in_tail = order[[np.searchsorted(row, even * row[-1]) for row in weights.cumsum(axis=1)]]

        first = np.searchsorted(-self.sums, -amounts * (1 + 1e-9))
        ties = np.searchsorted(-self.sums, -amounts * (1 - 1e-9)) - first
        in_body = np.minimum(first + (even * ties).astype(np.intp), len(self.sums) - 1)
        return np.where(first < len(top), in_tail, in_body).astype(np.uint32)
