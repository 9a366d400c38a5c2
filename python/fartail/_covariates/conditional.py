"""`ft.fit_conditional`."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fartail._api.fitting import fit_marked, for_method, is_plain
from fartail._api.options import (
    Errors,
    Interval,
    Kind,
    KLike,
    NanPolicy,
    Seed,
    TailIndexLike,
    parse_options,
)
from fartail._api.tail import ConditionalTail, pack_tail
from fartail._base.doubts import Doubt
from fartail._base.labels import PointLabels
from fartail._base.numbers import Values, one_of, real_number, whole_number
from fartail._covariates.windows import (
    KERNELS,
    Neighbourhoods,
    as_ranks,
    choose_neighbours,
    find_windows,
)
from fartail._published.method import Indirect
from fartail._samples.alignment import as_losses, label_order, read_matched, read_matrix
from fartail._samples.records import Marks, read_marks


@np.errstate(all="ignore")
def fit_conditional(
    losses: Any,
    *,
    given: Any,
    at: ArrayLike | None = None,
    neighbours: int | Literal["auto"] = "auto",
    bandwidth: ArrayLike | Literal["auto"] | None = None,
    kernel: Literal["uniform", "epanechnikov", "biweight"] = "uniform",
    k: KLike = "auto",
    threshold: float | None = None,
    tail_index: TailIndexLike = "auto",
    interval: Interval = "auto",
    confidence_level: float = 0.95,
    kind: Kind = "losses",
    censored: Any = None,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    threads: int | None = None,
    rng: Seed = None,
) -> ConditionalTail:
    """The tail of the losses given covariates, from the losses in a window around each point.

    With `tail_index="hill"` that is the local Hill estimator (Gardes and Stupfler 2014, Extremes
    17, 45–75, before its averaging over k), and with "moment" the local moment estimator
    (Stupfler 2013, Electronic Journal of Statistics 7, 2298–2343). The law must change smoothly
    with the covariates. Intervals are pointwise.

    Parameters
    ----------
    losses : one series.
    given : one covariate, or a table with one in each column, matched to the losses by label.
    at : the points, in the covariates' units; with several covariates, one point in each row,
        or a mapping by name such as `{"age": [30, 70], "insured": 2e5}`.
        By default a grid of their quantiles from 5% to 95%: 19 for one, 7 × 7 for two, 3 × 3 × 3
        for three. A covariate with no more values than that has a point at each.
    neighbours : the number of losses in a window, nearest on the scale of each covariate's ranks,
        with any that tie. "auto" is half the number that cross-validation prefers.
    bandwidth : instead, the radius of the windows in the covariates' units: one, or one for each.
    kernel : how a loss's weight falls with its distance. Only "uniform" windows are ordinary
        samples, which allow every estimator and method.

    The other options are those of `ft.estimate`, and apply to each window.

    >>> import numpy as np, fartail as ft
    >>> age, noise = np.random.default_rng(0).random((2, 20_000))
    >>> local = ft.fit_conditional(noise ** -(0.2 + 0.4 * age), given=age, at=[0.1, 0.9])
    >>> young, old = local.estimate(ft.VaR(), 0.999).value
    >>> bool(old > 4 * young)
    True
    """
    one_of("nan_policy", nan_policy, ("raise", "omit"))
    one_of("kernel", kernel, tuple(KERNELS))
    # The windows are padded with NaN, which is why they always omit it.
    options = parse_options(
        k=k,
        threshold=threshold,
        tail_index=tail_index,
        interval=interval,
        confidence_level=confidence_level,
        kind=kind,
        nan_policy="omit",
        errors=errors,
        threads=threads,
        rng=rng,
    )
    values, flags, covariates, names, library = _read(losses, given, censored, kind, nan_policy)
    centres, shape = _points(at, covariates, names)
    radii = _parse_bandwidth(bandwidth, neighbours, len(centres.T))
    windows, count = _windows(values, covariates, centres, neighbours, radii, options.threads)
    local = windows.gather(values)
    marks = Marks(windows.gather(flags) if flags.any() else None, windows.weights(kernel))
    fit = fit_marked(local, marks, shape, for_method(options, Indirect(), is_plain(local, marks)))
    # A window skips rows and may have a trend of its own, so its gaps say nothing of time.
    doubts = [doubt for doubt in fit.doubts if doubt.code != "clustering"]
    options = options._replace(estimator=fit.estimator)
    fit.doubts = doubts + _outside(centres, covariates) + _swamped(windows, count)
    points = centres[:, 0] if len(centres.T) == 1 else centres
    columns = _names(centres, 6 if at is None else 12)
    labels = PointLabels(len(columns) if shape else None, columns, None, library)
    return ConditionalTail(
        **vars(pack_tail(fit, options, labels)),
        at=points if shape else points[0],
        covariates=names,
        neighbours=count,
        bandwidth=None if radii is None else radii[()],
        kernel=kernel,
    )


def _names(centres: Values, digits: int) -> tuple[Hashable, ...]:
    """The points as labels, rounded to so many digits unless that would merge some."""
    rounded = [tuple(float(f"{x:.{digits}g}") for x in point) for point in centres.tolist()]
    exact = list(map(tuple, centres.tolist()))
    shown = rounded if len(set(rounded)) == len(set(exact)) else exact
    return tuple(point[0] if len(point) == 1 else point for point in shown)


#: The name that the pickles of version 0.1 know it by.
_Points = PointLabels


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
    matrix, own = read_matrix(at if np.ndim(at) else [at], 0, "at=")
    is_one = np.ndim(at) == (dimension > 1)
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
    elif (count := whole_number("neighbours", neighbours, 2)) > len(losses):
        raise ValueError(f"neighbours must be at most the number of losses, {len(losses):,}.")
    return find_windows(covariates, centres, count, threads), count


def _swamped(windows: Neighbourhoods, neighbours: int | None) -> list[Doubt]:
    if neighbours is None or (windows.sizes <= neighbours + 1).all():
        return []
    nearer = np.sum(windows.gather(None) < 0.999 * windows.squared_radii[:, None], axis=1)
    is_swamped = (nearer > 0) & (4 * nearer < windows.sizes)
    message = (
        f"Fewer than {neighbours:,} losses are near the point, and most of the window is a large "
        "group that ties at its edge, so the answer is largely that group's. Use a smaller "
        "neighbours=, or fit the groups apart."
    )
    return [Doubt("swamped-window", is_swamped, message)] if is_swamped.any() else []


def _outside(centres: Values, covariates: Values) -> list[Doubt]:
    lowest, highest = covariates.min(axis=0), covariates.max(axis=0)
    # A round number at the end of the range, such as 0 or 1, is not outside it.
    slack = (highest - lowest) / 100
    is_outside = ((centres < lowest - slack) | (centres > highest + slack)).any(axis=1)
    message = (
        "The point is outside the range of the covariates, so the answer is that of the nearest "
        "losses and carries no trend further. Choose at= within the range."
    )
    return [Doubt("outside-covariates", is_outside, message)] if is_outside.any() else []
