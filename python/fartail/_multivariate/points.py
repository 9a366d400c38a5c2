"""Tables of points, as the user gives them."""

from typing import Any

import numpy as np

from fartail._api.functions import fit
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._samples.alignment import read_matrix
from fartail._samples.table import axes_of


def read_points(points: Any) -> Values:
    """One point in each row."""
    table = np.ascontiguousarray(read_matrix(points, 0)[0].T)
    if not (is_finite := np.isfinite(table).all(axis=1)).all():
        raise ValueError(
            f"Row {is_finite.argmin()} of the points is missing or infinite. Correct or remove it."
        )
    return table


def read_vectors(given: Any, name: str, length: int) -> Values:
    """One vector, or many along the last axis."""
    if (axes := axes_of(given)) in (1, 2):
        matrix = read_matrix(given, 0, name)[0]
        given = matrix[0] if axes == 1 else matrix.T
    vectors = np.atleast_1d(np.asarray(given, np.float64))
    if vectors.shape[-1] != length or not np.isfinite(vectors).all():
        raise ValueError(
            f"{name} must have {length} finite coordinates. Several go in the rows of a matrix."
        )
    return vectors


def warn_if_no_variance(values: Values, consequence: str, on_warning: str) -> tuple[str, ...]:
    """Warns if the top of these values has no variance, by Hill's estimator."""
    gamma = fit(values, tail_index="hill", errors="nan", on_warning="ignore").tail_index.value
    message = f"The points have γ near {gamma:.2f}, and from 0.5 on no variance. {consequence}"
    return raise_or_warn(
        (([PendingIssue("no-theory", None, message)]) if (gamma >= 0.5) else []),
        "raise",
        Labels(),
        on_warning,
    )
