"""Neighbourhoods around points in the space of covariates, and the choice of their size."""

from typing import NamedTuple

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values

#: Each kernel is (1 − u²) to this power, with u the distance over the window's radius.
KERNELS = {"uniform": 0, "epanechnikov": 1, "biweight": 2}

#: Positive losses in the smallest window that is chosen automatically.
_SMALLEST = 100
_MOST_VALIDATED = 100_000
_ANCHORS = 128
_CANDIDATES = 10
_MOST_CELLS = 2**28
#: A window is not local once it is as large as a cube that spans this share of each covariate.
_WIDEST = 1 / 3


class Neighbourhoods(NamedTuple):
    """Balls around `centres`. Points are rows, on a scale where distance is Euclidean."""

    covariates: Values
    centres: Values
    squared_radii: Values
    sizes: Values
    threads: int

    def gather(self, column: Values | None) -> Values:
        """A column's values in each window, padded with NaN; or else the squared distances."""
        width = max(int(self.sizes.max()), 1)
        if width * len(self.centres) > _MOST_CELLS:
            raise ValueError(
                f"{len(self.centres):,} windows of up to {width:,} losses would take too much "
                f"memory. Pass at most {max(_MOST_CELLS // width, 1):,} points of at= at a time."
            )
        return _core.covariates.gather(
            self.covariates, self.centres, self.squared_radii, column, width, self.threads
        )

    def weights(self, kernel: str) -> Values | None:
        if not (power := KERNELS[kernel]):
            return None
        radii = self.squared_radii[:, None]
        return np.asarray((1 - self.gather(None) / np.where(radii > 0, radii, 1)) ** power)


def find_windows(
    covariates: Values, centres: Values, neighbours: int | None, threads: int
) -> Neighbourhoods:
    """Neighbourhoods of so many neighbours, or else of radius 1."""
    covariates, centres = np.ascontiguousarray(covariates), np.ascontiguousarray(centres)
    radii, sizes = _core.covariates.windows(covariates, centres, neighbours, threads)
    return Neighbourhoods(covariates, centres, radii, sizes, threads)


def not_local(share: Values, dimension: int) -> list[PendingIssue]:
    """An issue for windows that hold this `share` of the rows, if that makes them wide."""
    side = share ** (1 / dimension)
    if dimension <= 2 or not np.any(is_wide := side > _WIDEST):
        return []
    message = (
        f"With {dimension} covariates the window is not local: it spans about <0:.0%> of the "
        "values of each, so the answer mixes unlike rows. Use ft.regress, which shares all the "
        "losses between the rows."
    )
    return [PendingIssue("not-local", is_wide, message, numbers=(side,))]


def as_ranks(covariates: Values, centres: Values) -> tuple[Values, Values]:
    """Both on the scale of each covariate's ranks, which no unit or skew can distort."""
    ranked = []
    placed = []
    for column, wanted in zip(covariates.T, centres.T, strict=True):
        distinct, places, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks = np.cumsum(counts) - counts / 2
        ranked.append(ranks[places])
        placed.append(np.interp(wanted, distinct, ranks))
    return np.column_stack(ranked), np.column_stack(placed)


def choose_neighbours(covariates: Values, losses: Values, threads: int) -> int:
    """Half the window size that best predicts high quantiles in leave-one-out validation.

    At the best size for prediction the smoothing bias is as large as the noise, and no interval
    that ignores it would cover.
    """
    n, dimension = covariates.shape
    smallest = min(int(_SMALLEST * n / max(np.sum(losses > 0), 1)), n)
    if n <= 2 * smallest:
        return smallest
    # Covariates break ties, so that the order of the rows changes nothing.
    order = np.lexsort((*covariates.T, -losses))[:: -(-n // _MOST_VALIDATED)]
    count = len(order)
    ordered = losses[order]
    lowest = min(max(smallest, 2 * count / _ANCHORS), count)
    sizes = np.unique(np.geomspace(lowest, count, _CANDIDATES).round().astype(int))
    scores = _core.covariates.cross_validate(
        np.ascontiguousarray(covariates[order]),
        np.log(ordered[ordered > 0]),
        np.linspace(0, count - 1, _ANCHORS).astype(int).tolist(),
        sizes.tolist(),
        threads,
    )
    best = sizes[np.argmin(scores)] if np.isfinite(scores).any() else count
    # For a smooth γ, the best size grows as n^(4/(4 + dimension)).
    return max(int(best * (n / count) ** (4 / (4 + dimension)) / 2), smallest)


class MetricNeighbourhoods(NamedTuple):
    """Balls in any space, each found from the distances of all rows to its centre."""

    balls: list[Neighbourhoods]

    @classmethod
    def of(cls, distances: Values, neighbours: int | None, threads: int) -> "MetricNeighbourhoods":
        centre = np.zeros((1, 1))
        return cls(
            [find_windows(each[:, None], centre, neighbours, threads) for each in distances.T]
        )

    def gather(self, column: Values | None) -> Values:
        return _padded([ball.gather(column) for ball in self.balls])

    def weights(self, kernel: str) -> Values | None:
        found = [each for ball in self.balls if (each := ball.weights(kernel)) is not None]
        return _padded(found) if found else None


def _padded(rows: list[Values]) -> Values:
    width = max(row.size for row in rows)
    return np.array([np.r_[row[0], np.full(width - row.size, np.nan)] for row in rows])
