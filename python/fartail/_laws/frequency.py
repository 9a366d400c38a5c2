"""The law of the number of claims in a year."""

from typing import Any, NamedTuple

import numpy as np

from fartail._base.numbers import Values
from fartail._stored import reduced


class Frequency(NamedTuple):
    """Poisson counts whose rate is multiplied by a gamma variable of mean 1."""

    rate: Values
    #: The variance of that multiplier: 0 for Poisson counts, else they are negative binomial.
    contagion: float = 0.0

    def hazard(self, share: Values) -> Values:
        """−log P(no claim of a kind that this `share` of claims is)."""
        mean = self.rate * share
        return np.log1p(self.contagion * mean) / self.contagion if self.contagion else mean

    def probability_of_any(self, share: Values) -> Values:
        """That of at least one such claim."""
        return -np.expm1(-self.hazard(share))

    def share_for(self, probability: Values) -> Values:
        """The inverse of `probability_of_any`."""
        hazard = -np.log1p(-probability)
        if self.contagion:
            hazard = np.expm1(self.contagion * hazard) / self.contagion
        return hazard / self.rate

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())
