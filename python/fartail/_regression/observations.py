"""Losses on some scale, with what is said of each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fartail._base.numbers import Mask, Values, as_values
from fartail._samples.records import Marks, Records
from fartail._samples.sample import Sample


class Survival(NamedTuple):
    """Values in descending order, and the probability of reaching each."""

    values: Values
    probabilities: Values

    def isf(self, tail_probability: Values | float) -> Values:
        rank = np.searchsorted(self.probabilities, tail_probability + 1e-12)
        return as_values(self.values[np.minimum(rank, len(self.values) - 1)])

    def share_above(self, value: float) -> float:
        count = np.count_nonzero(self.values > value)
        return float(self.probabilities[count - 1]) if count else 0.0


class Observations(NamedTuple):
    values: Values
    #: They sum to the number of equally weighted losses that they are worth.
    weights: Values
    censored: Mask | None = None
    #: The reporting thresholds; −inf for none.
    entries: Values | None = None

    def take(self, is_kept: Mask) -> "Observations":
        return Observations(
            self.values[is_kept],
            effective(self.weights[is_kept]),
            None if self.censored is None else self.censored[is_kept],
            None if self.entries is None else self.entries[is_kept],
        )

    def mapped(self, rising: Callable[[Values], Values]) -> "Observations":
        """On another scale, which may differ between rows."""
        values = rising(self.values)
        if self.entries is None:
            return self._replace(values=values)
        entries = np.where(self.entries > -np.inf, rising(self.entries), -np.inf)
        return self._replace(values=values, entries=np.minimum(entries, values))

    @property
    def is_weighted(self) -> bool:
        return bool(self.weights.min() < self.weights.max())

    def _marks(self) -> Marks:
        censored = None if self.censored is None else as_values(self.censored)
        given = censored, self.weights if self.is_weighted else None, self.entries
        return Marks(*(None if each is None else each[None] for each in given))

    def sample(self, threads: int) -> Sample:
        return Sample.of_rows(self.values[None], (), threads, self._marks())

    def survival(self) -> Survival:
        """The product-limit estimate."""
        if (marks := self._marks()).are_absent:
            count = len(self.values)
            return Survival(np.sort(self.values)[::-1], np.arange(1, count + 1) / count)
        records = Records.of(self.values[None], marks, 1)
        return Survival(records.values[0], records.survival[0])


def effective(weights: Values) -> Values:
    """Scaled to sum to Kish's effective size, since only their ratios matter."""
    weights = weights / weights.max()
    return as_values(weights * weights.sum() / (weights @ weights))
