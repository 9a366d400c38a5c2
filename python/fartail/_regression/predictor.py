"""A fitted sum of effects, with the errors of its coefficients."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import Mask, Values
from fartail._regression.terms import Places, Term


class NewRows(NamedTuple):
    """Rows as every predictor reads them."""

    #: The basis functions of the terms that have some, side by side.
    matrix: Values
    #: The cell of each row in each wide term; −1 where that term is left out.
    cells: list[NDArray[np.intp]]
    #: Terms × rows: whether the fit saw no such value.
    is_unknown: Mask

    @classmethod
    def of(cls, terms: Sequence[Term], places: Places, count: int) -> "NewRows":
        """A term is left out, and so at its average, unless all its factors have `places`."""
        parts = [np.empty((count, 0))]
        cells = []
        is_unknown = np.zeros((len(terms), count), bool)
        for index, term in enumerate(terms):
            is_given = all(each in places for each in term.factors)
            if term.is_wide:
                given = places[term.factors[0]].cells if is_given else np.full(count, -1)
                cells.append(given.astype(np.intp))
            else:
                shape = count, term.basis.shape[1]
                parts.append(term.rows(places) if is_given else np.zeros(shape))
            if is_given:
                is_unknown[index] = np.any([f.is_unknown(places[f]) for f in term.factors], axis=0)
        return cls(np.hstack(parts), cells, is_unknown)


class Predictor(NamedTuple):
    """The error of its constant is left out: that is the error of the tail that all rows share."""

    constant: float
    coefficients: Values
    #: The coefficients of the blocks that matter, and the Cholesky factor of their covariance.
    linked: NDArray[np.intp]
    root: NDArray[np.float32]
    #: The variances of the other coefficients, which are taken as independent; 0 for the linked.
    variances: Values
    #: For each wide term, the effects of its cells and their variances, as two rows.
    levels: list[NDArray[np.float32]]
    #: For each term, the variance of its effect over the rows, and the probability that it has one.
    spreads: Values
    probabilities: Values

    def at(self, rows: NewRows) -> tuple[Values, Values]:
        """Its value and its variance for each row."""
        value = self.constant + rows.matrix @ self.coefficients
        errors = rows.matrix[:, self.linked] @ self.root
        variance = np.einsum("ij,ij->i", errors, errors) + rows.matrix**2 @ self.variances
        for (effects, variances), cells in zip(self.levels, rows.cells, strict=True):
            value += effects[cells]
            variance += variances[cells]
        return value, variance + self.spreads @ rows.is_unknown
