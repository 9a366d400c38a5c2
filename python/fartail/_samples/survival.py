"""The estimated law of censored, truncated or weighted losses."""

from typing import NamedTuple

import numpy as np

from fartail._base.numbers import Values, where


class SurvivalCurve(NamedTuple):
    """Matrices of rows × ranks, largest loss first, padded with NaN."""

    values: Values
    #: The probability of reaching each value, and the variance of its logarithm.
    survival: Values
    variance: Values

    def shifted(self, z: float) -> "SurvivalCurve":
        """One side of its pointwise band, which is symmetric in log(−log survival)."""
        hazard = -np.log(self.survival)
        spread = np.exp(-z * np.sqrt(self.variance) / hazard)
        survival = where(hazard > 0, np.exp(-hazard * spread), self.survival)
        return self._replace(survival=np.maximum.accumulate(survival, axis=1))
