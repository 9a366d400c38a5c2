"""The empirical tail copula, and the matrix of tail dependence."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fartail._api.keywords import ConfidenceOption, TableOptions, takes_options
from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values
from fartail._base.results import as_counts, as_text
from fartail._joint.margins import Panel, by_series, given_k, joint_options, read_table, warned
from fartail._numerics.proportions import wilson_limits

_MOST_COLUMNS = 8


class TailDependence(Answer):
    """Matrices of series × series: the tail dependence `value`, from `low` to `high`.

    >>> import fartail as ft
    >>> ft.tail_dependence([[1, 1], [2, 3], [3, 2], [4, 4]], k=2).counts.tolist()
    [[2, 1], [1, 2]]
    """

    value: Values
    low: Values
    high: Values
    confidence_level: float
    #: The number of rows on which both series exceed their thresholds.
    counts: NDArray[np.int64]
    k: NDArray[np.int64]
    n: int
    threshold: Values
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]

    _probabilities = ("value", "low", "high")

    def to_frame(self) -> Any:
        """`value` as a pandas frame, with the series' names along both axes."""
        pandas = require("pandas", "all", "to_frame()")
        return pandas.DataFrame(self.value, self.columns, self.columns, copy=True)

    def _title(self) -> str:
        return f"Tail dependence of {len(self.k):,} series over {self.n:,} rows"

    def _table(self) -> Mapping[str, Any]:
        names = as_text(self.columns or range(len(self.k)))
        shown = dict(zip(names[:_MOST_COLUMNS].tolist(), self.value.round(3), strict=False))
        return {"": names, **shown, **({"…": "…"} if len(names) > _MOST_COLUMNS else {})}

    def _notes(self) -> Sequence[str]:
        return [f"Independent series give about k/n = {self.k.mean() / self.n:.2g}, not 0."]


class _Options(TableOptions, ConfidenceOption, total=False):
    pass


@takes_options
def tail_dependence(data: Any, *, k: Any = "auto", **options: Unpack[_Options]) -> TailDependence:
    """For each pair of series, the share of one's extremes that fall on the other's.

    It is C/√(kᵢ·kⱼ), where C counts the rows on which both exceed their own x[k]. With one k that
    is the tail copula R(1, 1) of Schmidt and Stadtmüller (2006), Scandinavian Journal of
    Statistics 33, 307–335. Only ranks matter, so the tails need not be heavy. The interval is
    Wilson's, for the dependence at level 1 − k/n and not for its limit.

    `k` is "auto" (min(2√n, 0.4n)), a whole number, or one for each series, in a list or by name.
    With `nan_policy="omit"`, a row with a missing value is left out of every series. The other
    options are those of `ft.estimate`.

    >>> import numpy as np, fartail as ft
    >>> shocks = np.random.default_rng(0).standard_t(3, (5000, 3))
    >>> matrix = ft.tail_dependence(shocks[:, :2] + shocks[:, 2:]).value
    >>> bool(0.3 < matrix[0, 1] < 0.6)
    True
    """
    settings = joint_options(options)
    panel = read_table(data, options["axis"], options["kind"], options["nan_policy"])
    ks = _choose_k(panel, k)
    thresholds = panel.source(settings.threads).order_statistics(ks)
    counts = panel.joint_counts(thresholds, ks, settings.threads)
    above = np.diag(counts)
    issues = []
    if (is_tied := above < 0.9 * ks).any():
        message = (
            "Only <0:.0f> values exceed the threshold, not k = "
            "<1:.0f>, because the others tie with it; that count is used. "
            "Try a smaller k."
        )
        issues.append(
            PendingIssue(
                "tied-threshold",
                is_tied,
                message,
                numbers=(
                    above,
                    ks,
                ),
            )
        )
    # With ties the count above a threshold stands for k, which keeps the diagonal at 1.
    scale = np.sqrt(np.outer(above, above))
    trials = np.minimum.outer(above, above)
    limits = wilson_limits(counts / trials, trials, settings.z)
    value = counts / scale
    # With no joint exceedance, or nothing else, a limit is the value but for rounding.
    low = np.clip(limits[0] * trials / scale, 0, value)
    high = np.maximum(limits[1] * trials / scale, value)
    np.fill_diagonal(low, np.diag(value))
    return TailDependence(
        value=value,
        low=low,
        high=high,
        confidence_level=settings.confidence_level,
        counts=as_counts(counts),
        k=as_counts(ks),
        n=panel.losses.shape[1],
        threshold=thresholds,
        columns=panel.labels.columns,
        warnings=warned(issues, panel, settings),
    )


@takes_options
def tail_copula(
    data: Any,
    at: ArrayLike | Mapping[Any, ArrayLike],
    *,
    k: Any = "auto",
    **options: Unpack[TableOptions],
) -> Any:
    """The empirical tail copula R(a₁, …, a_d): a float, or an array for several points.

    It is 1/k times the number of rows on which every series j exceeds its own x[⌊k·aⱼ⌋]. `at` has
    a coordinate of 0 or more for each series, in a list or by name, or is a table with one such
    point in each row. A coordinate of inf leaves its series out. `k` is one number; the other
    options are those of `ft.tail_dependence`.

    >>> import fartail as ft
    >>> ft.tail_copula([[1, 1], [2, 3], [3, 2], [4, 4]], [[1, 1], [1, 1.5]], k=2).tolist()
    [0.5, 1.0]
    """
    threads = joint_options(options).threads
    panel = read_table(data, options["axis"], options["kind"], options["nan_policy"])
    if np.ndim(k) or hasattr(k, "items"):
        raise TypeError("The tail copula has one k. Scale a coordinate of at= to change a series'.")
    count = _choose_k(panel, k)[0]
    points = np.asarray(by_series(at, panel.labels, "at"))
    if hasattr(at, "items"):
        points = points.T
    series, n = panel.losses.shape
    if points.dtype.kind not in "fiu" or points.shape[-1:] != (series,) or points.ndim > 2:
        raise ValueError(f"at must be {series} numbers, one for each series, or rows of {series}.")
    depths = np.floor(np.atleast_2d(points) * count + 1e-9)
    is_bound = np.isfinite(depths)
    if not ((points >= 0).all() and is_bound.any(axis=1).all() and (depths[is_bound] < n).all()):
        raise ValueError(
            f"Each coordinate of at must be from 0 to below n/k = {n / count:g}, or inf to leave "
            "its series out; at least one of each point must be finite."
        )
    deepest = np.where(is_bound, depths, 0).max(axis=0, initial=0)
    shared = panel.shared_rows(panel.source(threads).order_statistics(deepest), threads)
    value = shared.counts(depths, threads) / count
    return value if points.ndim == 2 else float(value[0])


def _choose_k(panel: Panel, k: Any) -> Values:
    n = panel.losses.shape[1]
    if isinstance(k, str):
        if k != "auto":
            raise ValueError(f'k cannot be {k!r}. Use k="auto" or a whole number.')
        k = max(int(min(2 * n**0.5, 0.4 * n)), 1)
    ks = given_k(k, panel.labels)
    if (ks >= n).any():
        raise ValueError(f"k must be between 1 and {n - 1}, since there are {n} rows.")
    return ks
