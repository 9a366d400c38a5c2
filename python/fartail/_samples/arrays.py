"""A series or a panel in memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._samples.chronology import require_time_order
from fartail._samples.held import HeldTails
from fartail._samples.inputs import as_matrix
from fartail._samples.prices import gap_issues, long_gaps, losses_from_prices
from fartail._samples.source import Source


class ArraySource(Source):
    def __init__(
        self, matrix: NDArray[np.floating[Any]], shape: tuple[int, ...], negate: bool, threads: int
    ) -> None:
        """`matrix` has one series in each row; with `negate` the losses are its negatives."""
        super().__init__(shape, threads)
        self.matrix = matrix
        self.negate = negate

    def samples(self) -> _core.Samples:
        return _core.Samples(self.matrix, self.negate)

    def losses(self) -> Values:
        return np.asarray(-self.matrix if self.negate else self.matrix, dtype=np.float64)

    def saved_entries(self) -> dict[str, Any]:
        return {"losses": self.losses()}

    def _select(self, depth: int) -> _core.Tails:
        # An interval goes on to ask for a little more, which would take another pass.
        spare = depth // 8 if self.matrix.size > 2**20 else 0
        return _core.Tails.select(self.samples(), depth + spare, self.threads)

    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        return plan.select(self.samples(), self.threads)

    def positives(self) -> _core.Tails:
        self._held = _core.Tails.positives(self.samples(), self.threads)
        return self._held

    def detached(self, keep_sample: bool, tails: _core.Tails) -> Source:
        if not keep_sample:
            return HeldTails.without_sample(self, tails)
        source = ArraySource(self.matrix.copy(order="K"), self.shape, self.negate, self.threads)
        source._held = tails
        return source


def open_array(data: Any, axis: int, kind: str, threads: int) -> tuple[ArraySource, Labels]:
    """The losses in a list, an array, a series or a frame."""
    matrix, labels = as_matrix(data, axis)
    shape = () if labels.width is None else (labels.width,)
    if kind != "prices":
        return ArraySource(matrix, shape, kind == "returns", threads), labels
    require_time_order(labels.times)
    source = ArraySource(losses_from_prices(matrix, labels), shape, False, threads)
    source.price_issues = gap_issues(long_gaps(matrix), labels)
    return source, labels
