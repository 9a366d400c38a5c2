"""What the pipeline may ask of any data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, largest
from fartail._samples.body import TailAndBody

#: From this size on, a pass over a sample costs more than the sums over its tail.
_LONG = 50_000


class BeyondTheTailError(ValueError):
    """A question needs more of the sample than its source has."""


class Counts(NamedTuple):
    n: Values
    positives: Values
    missing: Values
    infinite: Values
    total: Values


class Source(ABC):
    """Samples of losses, called rows: one series, the series of a panel, or windows.

    Arguments and answers are `Values`: they broadcast against `shape`, and any axes in front
    of it are separate questions. NaN in a question gives NaN.
    """

    #: The gaps in the prices that its losses came from.
    price_issues: Sequence[PendingIssue] = ()
    #: Whether its losses are computed on demand, from a recipe that no file can hold.
    is_lazy = False

    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        #: () for one series, else (rows,).
        self.shape = shape
        self.threads = threads
        self._held: _core.Tails | None = None

    @abstractmethod
    def _select(self, depth: int) -> _core.Tails:
        """The top `depth` values of each row, or all that it has."""

    @abstractmethod
    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        """Tails as deep as `plan` reads."""

    @abstractmethod
    def samples(self) -> _core.Samples:
        """The whole samples, for a kernel. Raises `BeyondTheTailError` if there are none."""

    def detached(self, keep_sample: bool, tails: _core.Tails) -> "Source":
        """A source that later changes to the user's data do not reach."""
        return self

    def saved_entries(self) -> dict[str, Any]:
        """What a saved fit holds of it beside the tails."""
        return {}

    def tails_for(self, plan: _core.indices.Plan) -> _core.Tails:
        tails = self._select_for(plan)
        if self._held is None:
            self._held = tails
        return tails

    def positives(self) -> _core.Tails:
        """Every positive value of each row, perhaps without its place in time."""
        return self.tails_for(_core.indices.Plan("hill", threshold=0.0))

    def tails(self, depth: Values | int) -> _core.Tails:
        """At least the top `depth` values of each row, or all that it has."""
        deepest = int(largest(depth))
        held = self._held
        if held is None or not held.holds(deepest):
            held = self._held = self._select(deepest)
        return held

    def per_row(self, table: Values) -> list[Values]:
        """The fields of a kernel's table (fields × rows), each with this source's shape."""
        return list(table) if self.shape else _core.values.scalars(table)

    def ask(self, kernel: Callable[..., Values], *arguments: Any) -> Values:
        """Calls a kernel that takes and gives matrices of questions × rows."""
        shape, matrices = self._as_matrices(*arguments)
        return kernel(*matrices).reshape(shape)[()]

    def _as_matrices(self, *arguments: Any) -> tuple[tuple[int, ...], list[Values]]:
        shape = np.broadcast_shapes(self.shape, *map(np.shape, arguments))
        rows = self.shape[0] if self.shape else 1
        matrices = [np.empty(shape) for _ in arguments]
        for matrix, argument in zip(matrices, arguments, strict=True):
            matrix[...] = argument
        return shape, [matrix.reshape(-1, rows) for matrix in matrices]

    def counts(self) -> Counts:
        return Counts(*self.per_row(self.tails(0).counts()[:5]))

    def means(self) -> Values:
        counts = self.counts()
        return counts.total / counts.n

    def order_statistics(self, rank: Values) -> Values:
        """x[rank], with x descending."""
        values = self.ask(self.tails(0).at, rank)
        # Rows differ in depth, so first see whether what is held will do.
        if np.any(is_lacking := np.isnan(values) & (rank >= 0)):
            return self.ask(self.tails(np.where(is_lacking, rank, 0) + 1).at, rank)
        return values

    def tails_reaching(self, rank: Values) -> _core.Tails:
        """Tails in which each row holds x[rank], for its own rank."""
        self.order_statistics(rank)
        return self.tails(0)

    def count_above(self, loss: Values) -> Values:
        """The number of losses above `loss`."""
        lowest = np.fmin.reduce(loss, axis=None, initial=np.inf)
        tails = self._select_for(_core.indices.Plan("hill", threshold=lowest))
        return self.ask(tails.count_above, loss)

    def lp_quantiles(self, p: float, tail_probability: Values) -> Values:
        """The Lp-quantile of the whole sample at level 1 − `tail_probability`."""
        samples = self.samples()
        return self.ask(
            lambda at: _core.lp.quantiles(samples, p, at, self.threads), tail_probability
        )

    def partial_moments(
        self, power: float, at: Values, cap: Values | float = np.inf, unit: Values | float = 1.0
    ) -> tuple[Values, Values]:
        """The means of ((at − y)₊/unit)^power and ((y − at)₊/unit)^power, with y = min(x, cap).

        With a power of 0 they are the shares strictly below and strictly above `at`.
        """
        shape, matrices = self._as_matrices(at, cap, unit)
        below, above = self._partial_moments(power, *matrices).reshape(2, *shape)
        return below, above

    def _partial_moments(self, power: float, at: Values, cap: Values, unit: Values) -> Values:
        samples = self.samples()
        if power == 1 and self._held is not None:
            n, *_, held, _ = self._held.counts()
            if n.max() >= max(_LONG, 20 * held.max()):
                known = TailAndBody(self._held, self.threads).partial_moments(power, at, cap, unit)
                if known is not None:
                    return known
        return _core.lp.partial_moments(samples, power, at, cap, unit, self.threads)
