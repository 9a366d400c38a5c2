"""A source that has only its tails."""

from typing import Any

import numpy as np

from fartail import _core
from fartail._base.numbers import Values
from fartail._samples.body import TailAndBody
from fartail._samples.source import BeyondTheTailError, Source


class HeldTails(Source):
    def __init__(
        self, tails: _core.Tails, shape: tuple[int, ...], threads: int, remedy: str
    ) -> None:
        """`remedy` tells the user how to get an answer that needs more than these tails."""
        super().__init__(shape, threads)
        self._held = self._tails = tails
        self._remedy = remedy

    @classmethod
    def without_sample(cls, source: Source, tails: _core.Tails) -> "HeldTails":
        """What `keep_sample=False` leaves of a source."""
        remedy = "Fit with keep_sample=True instead of keep_sample=False."
        return cls(tails, source.shape, source.threads, remedy)

    def saved_entries(self) -> dict[str, Any]:
        return {"remedy": self._remedy}

    def _select(self, depth: int) -> _core.Tails:
        raise self._beyond(f"the largest {depth:,} values")

    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        # A fit reports the rows that are too shallow for it.
        return self._tails

    def samples(self) -> _core.Samples:
        raise self._beyond("the whole sample")

    def count_above(self, loss: Values) -> Values:
        count = self.ask(self._tails.count_above, loss)
        n, *_, depth, _ = self.per_row(self._tails.counts())
        if np.any((count == depth) & (depth < n)):
            raise self._beyond("losses below the tail")
        return count

    def _partial_moments(self, power: float, at: Values, cap: Values, unit: Values) -> Values:
        return self._known(self._split().partial_moments(power, at, cap, unit))

    def _split(self) -> TailAndBody:
        return TailAndBody(self._tails, self.threads)

    def _known(self, answer: Values | None) -> Values:
        if answer is None:
            raise self._beyond("losses below the tail")
        return answer

    def _beyond(self, need: str) -> BeyondTheTailError:
        return BeyondTheTailError(f"This needs {need}, but only the tail is kept. {self._remedy}")
