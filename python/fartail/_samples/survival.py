"""The estimated law of censored, truncated or weighted losses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import Values, where


class SurvivalCurve(NamedTuple):
    """Matrices of rows × ranks, largest loss first, padded with NaN."""

    values: Values
    #: The probability of reaching each value, and the variance of its logarithm.
    survival: Values
    variance: Values

    def rank(self, tail_probability: Values) -> NDArray[np.int64]:
        """That of the smallest loss that is exceeded with at most this probability."""
        asked = tail_probability * (1 + 1e-12) + 1e-15
        last = np.maximum((self.values == self.values).sum(axis=1) - 1, 0)
        return np.asarray(np.minimum(_leading(self.survival, np.less_equal, asked), last))

    def quantile(self, tail_probability: Values) -> Values:
        """The argument and the answer are questions × rows."""
        found = self.values[np.arange(len(self.values)), self.rank(tail_probability)]
        return where(np.isnan(tail_probability), np.nan, found)

    def share_above(self, loss: Values) -> Values:
        count = _leading(self.values, np.greater, loss)
        share = where(count > 0, self.survival[np.arange(len(self.values)), count - 1], 0.0)
        return where(np.isnan(loss), np.nan, share)

    def shifted(self, z: float) -> "SurvivalCurve":
        """One side of its pointwise band, which is symmetric in log(−log survival)."""
        hazard = -np.log(self.survival)
        spread = np.exp(-z * np.sqrt(self.variance) / hazard)
        survival = where(hazard > 0, np.exp(-hazard * spread), self.survival)
        return self._replace(survival=np.maximum.accumulate(survival, axis=1))


def _leading(matrix: Values, holds: np.ufunc, asked: Values) -> NDArray[np.int64]:
    """How many entries at the start of each sorted row compare so with its questions."""
    rows, width = matrix.shape
    count = np.zeros(np.broadcast_shapes(np.shape(asked), (rows,)), np.int64)
    for bit in reversed(range(width.bit_length())):
        trial = np.minimum(count + (1 << bit), width)
        count = np.where(holds(matrix[np.arange(rows), trial - 1], asked), trial, count)
    return count
