"""The claims seen, year by year."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import Values
from fartail._stored import reduced


class Experience(NamedTuple):
    """The years observed, and the claims in the money of the year priced."""

    years: NDArray[np.int64]
    #: That of the part of each year that was observed, over that of the year priced.
    exposures: Values
    #: Each claim's place among the years, its amount, and its weight, whose mean is 1.
    places: NDArray[np.int64]
    amounts: Values
    weights: Values | float = 1.0
    #: The share of each year that was observed.
    shares: Values | float = 1.0

    def yearly(self, values: Values | None = None) -> Values:
        """Each year's number of claims, or its sum of their `values`."""
        return np.bincount(self.places, values, len(self.years)).astype(np.float64)

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())
