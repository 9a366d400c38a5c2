"""What every law of a loss offers. Call a law with NumPy's floating-point warnings off."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from fartail._base.numbers import Values, as_values

if TYPE_CHECKING:
    from fartail._laws.spliced import SplicedLaw

Amount: TypeAlias = Values | float


class Law(ABC):
    """One law, or one for each row: a series, a window or a draw. It holds no interval state.

    Arguments broadcast against the rows, which are the last axes.
    """

    @property
    @abstractmethod
    def gamma(self) -> Values:
        """The extreme value index of each row; −1 where the law ends in an atom."""

    @abstractmethod
    def sf(self, loss: Values) -> Values:
        """P(X > loss)."""

    @abstractmethod
    def isf(self, tail_probability: Values) -> Values:
        """The least loss that is exceeded with at most this probability."""

    @property
    @abstractmethod
    def spliced(self) -> "SplicedLaw":
        """The same law as atoms and a curve above them, over which every integral is taken."""

    @property
    def is_coarse(self) -> bool:
        """Whether its rows are hundreds of variants of one law, which each need few digits."""
        return False

    def prepared(self) -> "Law":
        """The same law, made ready for many questions."""
        return self

    def support(self) -> tuple[Values, Values]:
        return self.isf(as_values(1.0)), self.isf(as_values(0.0))

    def limited_moment(
        self, order: int, retention: Amount = 0.0, limit: Amount = np.inf, unit: Amount = 1.0
    ) -> Values:
        """E (min((X − retention)₊, limit)/unit)^order, for an order of 1 or 2.

        A `unit` near the losses keeps their squares within the range of a float.
        """
        return self.spliced.limited_moment(order, retention, limit, unit)

    def logcdf(self, loss: Values) -> Values:
        return np.log1p(-self.sf(loss))

    def mean(self) -> Values:
        return self.spliced.mean()

    def std(self) -> Values:
        return self.spliced.std()

    def standardised_moment(self, order: int) -> Values:
        """E((X − mean)/standard deviation)^order, for an order of 3 or 4; inf if it is infinite."""
        return self.spliced.standardised_moment(order)
