"""The one series of a fit or a result that a figure shows."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail._api.functions import fit
from fartail._api.tail import Tail
from fartail._base.labels import listing
from fartail._base.numbers import Mask, Values
from fartail._laws.fitted import fitted_law
from fartail._samples.source import BeyondTheTailError

#: More points than this add to a figure's size and not to what it shows.
_MOST_POINTS = 600


class Chosen(NamedTuple):
    #: Its place on the series axis; None if there is no such axis.
    place: int | None
    name: str

    def of(self, values: Any) -> Any:
        """This series' part of an array with the series last."""
        array = np.asarray(values)
        return array[()] if self.place is None else array[..., self.place]

    def question(self, values: Any) -> Any:
        """A vector, as an axis in front of the series."""
        return values if self.place is None else values[:, None]


def choose(columns: Sequence[Hashable] | None, width: int | None, column: Hashable) -> Chosen:
    """`column` is a name, or a position if there are no names. One series needs none."""
    names = list(columns or range(width or 1))
    if column is None and len(names) == 1:
        column = names[0]
    if column not in names:
        known = listing([repr(name) for name in names[:8]], len(names))
        raise ValueError(f"A plot shows one series. Pass column= as one of {known}.")
    name = str(column) if columns or width else ""
    return Chosen(None if width is None else names.index(column), name)


class FittedSeries:
    """One series of a `Tail`, or of data, which is then fitted with the defaults."""

    def __init__(self, tail: Any, column: Hashable) -> None:
        self.tail: Tail = tail if isinstance(tail, Tail) else fit(tail)
        self.fit = self.tail._fit
        self.chosen = choose(self.tail.columns, self.tail._labels.width, column)
        self.k, self.n = (int(self.chosen.of(each)) for each in (self.tail.k, self.tail.n))
        if not self.k:
            raise ValueError("This series could not be fitted: see the fit's warnings.")

    def top(self, ranks: Values) -> Values:
        """x[rank], with x descending."""
        values: Values = self.chosen.of(
            self.fit.source.order_statistics(self.chosen.question(ranks))
        )
        return values

    def probabilities(self, ranks: Values) -> Values:
        """How often x[rank] is exceeded: (rank + 1)/(n + 1), or its Kaplan–Meier position."""
        if self.fit.is_complete:
            return (ranks + 1) / (self.n + 1)
        body = fitted_law(self.fit).body
        probabilities: Values = self.chosen.of(body.at(self.chosen.question(ranks))[1])
        return probabilities * self.n / (self.n + 1)

    def is_censored(self, ranks: Values) -> Mask:
        if self.fit.records is None:
            return ranks < 0
        return np.asarray(
            self.fit.records.events[self.chosen.place or 0, ranks.astype(np.intp)] == 0
        )

    def deepest(self, wanted: int) -> int:
        """The last rank, up to `wanted`, of a positive loss that the fit can still read."""
        rank = min(wanted, int(self.chosen.of(self.fit.source.counts().positives)) - 1)
        try:
            self.top(np.array([float(rank)]))
        except BeyondTheTailError:
            return self.k
        return max(rank, self.k)


def thinned(first: int, last: int, count: int = _MOST_POINTS) -> Values:
    """Whole numbers from `first` to `last`: all of them, or about `count`, densest at the start."""
    if last - first < count:
        return np.arange(first, last + 1, dtype=np.float64)
    return np.unique(np.rint(np.geomspace(first + 1, last + 1, count)) - 1)
