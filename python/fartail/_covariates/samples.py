"""The losses in a window around each point."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import PointLabels
from fartail._base.numbers import Values, one_of, real_number, whole_number
from fartail._covariates.windows import (
    KERNELS,
    MetricNeighbourhoods,
    Neighbourhoods,
    as_ranks,
    choose_neighbours,
    find_windows,
)
from fartail._models.options import Options
from fartail._samples.alignment import as_losses, label_order, read_matched, read_matrix
from fartail._samples.records import Marks, read_marks
from fartail._samples.table import axes_of


class LocalSamples(NamedTuple):
    #: A row for each window, padded with NaN.
    losses: Values
    marks: Marks
    labels: PointLabels
    issues: list[PendingIssue]
    #: What a result says of the windows.
    fields: dict[str, Any]


def local_samples(
    losses: Any,
    given: Any,
    distances: Any,
    at: Any,
    neighbours: int | str,
    bandwidth: Any,
    kernel: str,
    *,
    censored: Any = None,
    options: Options,
) -> LocalSamples:
    """The windows of `fit_conditional`, which documents the arguments."""
    one_of("kernel", kernel, tuple(KERNELS))
    if (given is None) == (distances is None):
        raise ValueError("Give either the covariates as given=, or distances= to the points.")
    values, flags, covariates, names, library = _read(
        losses,
        given if distances is None else distances,
        censored,
        options.kind,
        options.nan_policy,
    )
    windows: Neighbourhoods | MetricNeighbourhoods
    if distances is None:
        centres, shape = _points(at, covariates, names)
        radii = _parse_bandwidth(bandwidth, neighbours, len(centres.T))
        windows, count = _windows(values, covariates, centres, neighbours, radii, options.threads)
        issues = _outside(centres, covariates) + _swamped(windows, count)
        columns = _names(centres, 6 if at is None else 12)
    else:
        radii = _parse_bandwidth(bandwidth, neighbours, 1)
        if at is not None or (covariates < 0).any() or (radii is None and neighbours == "auto"):
            raise ValueError(
                "distances= must be 0 or more. It takes a number as neighbours= or bandwidth=, "
                "and no at=."
            )
        count = None if radii is not None else _parse_neighbours(neighbours, len(values))
        scaled = covariates / (radii if radii is not None else covariates.max() or 1)
        windows = MetricNeighbourhoods.of(scaled, count, options.threads)
        centres = np.arange(covariates.shape[1], dtype=np.float64)[:, None]
        issues = []
        shape = (len(centres),) if axes_of(distances) == 2 else ()
        columns = names or tuple(range(len(centres)))
        names = None
    points = centres[:, 0] if len(centres.T) == 1 else centres
    return LocalSamples(
        windows.gather(values),
        Marks(windows.gather(flags) if flags.any() else None, windows.weights(kernel)),
        PointLabels(len(columns) if shape else None, columns, None, library),
        issues,
        {
            "at": points if shape else points[0],
            "covariates": names,
            "neighbours": count,
            "bandwidth": None if radii is None else radii[()],
            "kernel": kernel,
        },
    )


def _parse_neighbours(neighbours: object, size: int) -> int:
    if (count := whole_number("neighbours", neighbours, 2)) > size:
        raise ValueError(f"neighbours must be at most the number of losses, {size:,}.")
    return count


def _names(centres: Values, digits: int) -> tuple[Hashable, ...]:
    """The points as labels, rounded to so many digits unless that would merge some."""
    rounded = [tuple(float(f"{x:.{digits}g}") for x in point) for point in centres.tolist()]
    exact = list(map(tuple, centres.tolist()))
    shown = rounded if len(set(rounded)) == len(set(exact)) else exact
    return tuple(point[0] if len(point) == 1 else point for point in shown)


def _read(
    losses: Any, given: Any, censored: Any, kind: str, nan_policy: str
) -> tuple[Values, Values, Values, tuple[Hashable, ...] | None, str]:
    """The complete rows' losses, flags and covariates, the covariates' names, and the library."""
    if type(losses).__name__ == "CensoredData":
        raise TypeError(
            "CensoredData does not keep the order of its rows, so given= cannot be matched to it. "
            "Pass the losses, with their flags as censored=."
        )
    matrix, labels = read_matrix(losses, 0)
    if len(matrix) != 1:
        raise ValueError("fit_conditional takes one series of losses. Call it for each column.")
    covariates, own = read_matched(given, 0, "given=", labels, matrix.shape[1])
    flags = np.zeros_like(matrix)
    if censored is not None:
        flags = read_marks(Marks(censored), matrix, 0, labels, kind).censored
    # A return goes with the covariates of the day on which it ends.
    start = int(kind == "prices")
    table = np.vstack([as_losses(matrix, labels, kind), flags[:, start:], covariates[:, start:]])
    if np.isinf(table).any():
        raise ValueError("The losses or given= have infinite values. Correct or remove them.")
    if (is_missing := np.isnan(table).any(axis=0)).any():
        if nan_policy == "raise":
            raise ValueError(
                'The losses, given= or censored= have missing values (NaN). Use nan_policy="omit" '
                "to leave their rows out."
            )
        table = table[:, ~is_missing]
    if table.shape[1] == 0:
        raise ValueError("No row has both a loss and its covariates. Pass a sample of losses.")
    return table[0], table[1], table[2:].T, own.columns, labels.library


def _points(
    at: Any, covariates: Values, names: tuple[Hashable, ...] | None
) -> tuple[Values, tuple[int, ...]]:
    """One point in each row, and the shape of the answers."""
    dimension = covariates.shape[1]
    if at is None:
        if dimension > 3:
            raise ValueError(
                "There is no default grid for over 3 covariates. Give the points, at=."
            )
        levels = np.linspace(0.05, 0.95, (19, 7, 3)[dimension - 1])
        grid = np.meshgrid(*(_steps(column, levels) for column in covariates.T), indexing="ij")
        return np.column_stack([axis.ravel() for axis in grid]), (grid[0].size,)
    if isinstance(at, Mapping):
        at = _by_name(at, names)
    matrix, own = read_matrix(at if axes_of(at) else [at], 0, "at=")
    is_one = axes_of(at) == (dimension > 1)
    labelled = own.times if is_one else own.columns if own.width else None
    if names and labelled is not None:
        order = label_order(labelled, names, "at=", "column") or slice(None)
        matrix = matrix[:, order] if is_one else matrix[order]
    centres = np.array(matrix if is_one else matrix.T)
    if centres.shape[1] != dimension or not np.isfinite(centres).all():
        raise ValueError(
            f"Each point of at= must have {dimension} finite coordinate(s), one for each "
            "covariate. Several points go in the rows of a matrix."
        )
    return centres, () if is_one else (len(centres),)


def _by_name(at: Mapping[Hashable, Any], names: tuple[Hashable, ...] | None) -> Any:
    """Coordinates by covariate as points; a single number serves every point."""
    if not names or set(at) != set(names):
        raise ValueError(f"The keys of at= must be the names of the columns of given=: {names}.")
    coordinates = [at[name] for name in names]
    if len({np.shape(each) for each in coordinates} - {()}) > 1:
        raise ValueError("Each entry of at= must be one number, or one for each point.")
    return np.stack(np.broadcast_arrays(*coordinates), -1) if len(names) > 1 else coordinates[0]


def _steps(covariate: Values, levels: Values) -> Values:
    distinct = np.unique(covariate)
    if len(distinct) <= len(levels):
        return distinct
    return np.unique(np.quantile(covariate, levels, method="nearest"))


def _parse_bandwidth(bandwidth: Any, neighbours: object, dimension: int) -> Values | None:
    if bandwidth is None or (isinstance(bandwidth, str) and bandwidth == "auto"):
        return None
    if neighbours != "auto":
        raise ValueError("neighbours= and bandwidth= both set the size of a window. Give only one.")
    radii = np.array([real_number("bandwidth", each) for each in np.ravel(bandwidth).tolist()])
    if len(radii) not in (1, dimension) or (radii <= 0).any():
        raise ValueError("bandwidth must be one positive radius, or one for each covariate.")
    return radii if np.ndim(bandwidth) else radii.reshape(())


def _windows(
    losses: Values,
    covariates: Values,
    centres: Values,
    neighbours: int | str,
    radii: Values | None,
    threads: int,
) -> tuple[Neighbourhoods, int | None]:
    if radii is not None:
        return find_windows(covariates / radii, centres / radii, None, threads), None
    covariates, centres = as_ranks(covariates, centres)
    if neighbours == "auto":
        count = choose_neighbours(covariates, losses, threads)
    else:
        count = _parse_neighbours(neighbours, len(losses))
    return find_windows(covariates, centres, count, threads), count


def _swamped(windows: Neighbourhoods, neighbours: int | None) -> list[PendingIssue]:
    if neighbours is None or (windows.sizes <= neighbours + 1).all():
        return []
    nearer = np.sum(windows.gather(None) < 0.999 * windows.squared_radii[:, None], axis=1)
    is_swamped = (nearer > 0) & (4 * nearer < windows.sizes)
    message = (
        f"Fewer than {neighbours:,} losses are near the point, and most of the window is a large "
        "group that ties at its edge, so the answer is largely that group's. Use a smaller "
        "neighbours=, or fit the groups apart."
    )
    return [PendingIssue("swamped-window", is_swamped, message)] if is_swamped.any() else []


def _outside(centres: Values, covariates: Values) -> list[PendingIssue]:
    lowest = covariates.min(axis=0)
    highest = covariates.max(axis=0)
    # A round number at the end of the range, such as 0 or 1, is not outside it.
    slack = (highest - lowest) / 100
    is_outside = ((centres < lowest - slack) | (centres > highest + slack)).any(axis=1)
    message = (
        "The point is outside the range of the covariates, so the answer is that of the nearest "
        "losses and carries no trend further. Choose at= within the range."
    )
    return [PendingIssue("outside-covariates", is_outside, message)] if is_outside.any() else []
