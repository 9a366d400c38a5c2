"""Several series, each with its own k and Hill estimate, and the rows their tails share."""

from collections.abc import Mapping, Sequence, ValuesView
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._api.fitting import fit_sample, pareto_type
from fartail._api.options import parse_options
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values, largest, one_of, whole_number
from fartail._diagnostics import checks
from fartail._models.fit import Fit, fit_at
from fartail._models.options import Options
from fartail._samples.alignment import as_losses, as_paired_losses, label_order, read_matrix
from fartail._samples.arrays import ArraySource
from fartail._samples.sample import Sample

_FEWEST_ROWS = 10


class Panel(NamedTuple):
    #: Series × rows. NaN marks a row that is left out.
    losses: Values
    labels: Labels
    #: Whether a row is one observation of all the series.
    is_paired: bool
    issues: Sequence[PendingIssue] = ()

    def source(self, threads: int) -> ArraySource:
        return ArraySource(self.losses, (len(self.losses),), False, threads)

    def shared_rows(self, thresholds: Values, threads: int) -> _core.joint.SharedRows:
        return _core.joint.SharedRows(self.losses, thresholds, threads)

    def products(self, thresholds: Values, loads: Values, threads: int) -> Values:
        """For each pair, the sum over joint exceedances of the product of their ranks' loads."""
        return self.shared_rows(thresholds, threads).products(loads, threads)

    def joint_counts(self, thresholds: Values, k: Values, threads: int) -> Values:
        ones = np.broadcast_to(1.0, (len(k), int(largest(k))))
        return self.products(thresholds, ones, threads)


def joint_options(given: Mapping[str, Any], k: Any = "auto", tail_index: str = "hill") -> Options:
    """The options for a `Panel`. A k for each series is left to `given_k`."""
    one_of("nan_policy", given["nan_policy"], ("raise", "omit"))
    one_of("interval", given.get("interval", "auto"), ("auto", "asymptotic"))
    common = k if isinstance(k, str) else "auto"
    return pareto_type(parse_options(given, k=common, tail_index=tail_index, nan_policy="omit"))


def read_table(data: Any, axis: int, kind: str, nan_policy: str) -> Panel:
    """The columns of a table. A row with a missing value is left out of all of them."""
    matrix, labels = read_matrix(data, axis)
    if len(matrix) < 2:
        raise ValueError("This needs a table of two or more series, one in each column.")
    if matrix.shape[1] < min(len(matrix), _FEWEST_ROWS):
        raise ValueError(
            f"The table has {len(matrix):,} series of only {matrix.shape[1]} rows. If each of its "
            f"rows is a series, use axis={1 - axis % 2}."
        )
    losses = as_paired_losses(matrix, labels, kind)
    issues = []
    if (is_missing := check_values(losses, labels, nan_policy)).any():
        losses = losses[:, ~is_missing.any(axis=0)]
        if (is_cut := 2 * (~is_missing).sum(axis=1) > 3 * losses.shape[1]).any():
            message = (
                "Over a third of the values are left out, because another series lacks their "
                f"rows: {losses.shape[1]:,} rows remain. Drop the short series, or give "
                "independent samples to ft.compare_tails as a list or a mapping."
            )
            issues.append(PendingIssue("few-shared-rows", is_cut, message))
    if losses.shape[1] == 0:
        raise ValueError("No row has a value for every series. Pass series that overlap.")
    return Panel(losses, labels, True, issues)


def are_samples(data: Any) -> bool:
    return isinstance(data, Mapping | ValuesView | list | tuple) or _is_grouping(data)


def _is_grouping(data: Any) -> bool:
    return type(data).__name__.endswith("GroupBy")


def read_samples(samples: Any, kind: str, nan_policy: str) -> Panel:
    """Independent samples of any lengths, from a list, a mapping or a pandas grouping."""
    if _is_grouping(samples):
        samples = dict(iter(samples))
    names = tuple(samples) if isinstance(samples, Mapping) else None
    read = [read_matrix(each, 0) for each in (samples.values() if names is not None else samples)]
    if len(read) < 2 or any(len(matrix) > 1 for matrix, _ in read):
        raise ValueError(
            "This needs two or more samples, each of them one series of losses, as in "
            '{2023: claims, 2024: more} or a pandas frame.groupby("year")["loss"].'
        )
    series = [as_losses(matrix, own, kind)[0] for matrix, own in read]
    labels = Labels(len(series), names, None, read[0][1].library)
    lengths = np.array([len(each) for each in series])
    is_held = np.arange(lengths.max()) < lengths[:, None]
    losses = np.zeros(is_held.shape)
    losses[is_held] = np.concatenate(series)
    check_values(losses, labels, nan_policy)
    return Panel(np.where(is_held, losses, np.nan), labels, False)


def check_values(losses: Values, labels: Labels, nan_policy: str) -> Any:
    """Raises for values that cannot be used, and gives the mask of the missing ones."""
    is_missing = np.isnan(losses)
    for is_bad, message in (
        (np.isinf(losses), "There are infinite values. Correct or remove them."),
        (
            is_missing & (nan_policy == "raise"),
            'There are missing values (NaN). Use nan_policy="omit" to leave their rows out.',
        ),
    ):
        if (rows := is_bad.any(axis=1)).any():
            raise ValueError(f"In {labels.name(rows)}: {message}")
    return is_missing


def by_series(given: Any, labels: Labels, name: str) -> Any:
    """A mapping or a pandas series as a list in the order of the series; all else as it is."""
    if not hasattr(given, "items"):
        return given
    by_name = dict(given.items())
    names = labels.columns or range(labels.width or 1)
    label_order(list(by_name), dict.fromkeys(names), name, "column")
    return [by_name[each] for each in names]


def given_k(k: Any, labels: Labels) -> Values:
    """One whole number for all series or one for each, in their order or by their names."""
    count = labels.width or 1
    k = by_series(k, labels, "k")
    if np.ndim(k) > 1 or (np.ndim(k) == 1 and len(k) != count):
        raise ValueError(f"k must be one whole number, or {count}: one for each series.")
    each = [whole_number("k", one, 1) for one in (k if np.ndim(k) else [k] * count)]
    return np.array(each, dtype=np.float64)


def fit_margins(panel: Panel, k: Any, options: Options) -> Fit:
    """Each series at its own k, with its issues. Raises if one cannot be fitted."""
    if isinstance(k, str):
        fit = fit_sample(Sample(panel.source(options.threads)), options, check=False)
    else:
        ks = given_k(k, panel.labels)
        options = options._replace(k=0)
        fit = fit_at(panel.source(options.threads), options.estimator, ks, "omit")
    for issue in fit.issues:
        if issue.is_failure:
            raise ValueError(f"In {panel.labels.name(issue.rows)}: {issue.message}")
    fit.issues = [*fit.issues, *map(_without_serial_remedy, checks.of_fit(fit, options))]
    return fit


def _without_serial_remedy(issue: PendingIssue) -> PendingIssue:
    message = (
        "Large losses cluster in time, so tests and intervals for independent rows are too sure. "
        "Use the residuals of a time series model, unless the rows are not in the order of time."
    )
    return issue._replace(template=message) if issue.code == "clustering" else issue


def too_many_series(k: Values) -> list[PendingIssue]:
    """An issue if the covariance matrix is too large for the tails that it is estimated from."""
    if len(k) == 2 or 5 * (len(k) - 1) <= np.median(k):
        return []
    message = (
        f"{len(k):,} series are too many for tails of about {np.median(k):.0f} values: their "
        "covariance is so noisy that the p-value may be far off. Compare fewer series, or use "
        f"k={5 * len(k):,} or more."
    )
    return [PendingIssue("many-series", None, message)]


def warned(issues: list[PendingIssue], panel: Panel, options: Options) -> tuple[str, ...]:
    return raise_or_warn([*panel.issues, *issues], "raise", panel.labels, options.on_warning)


def equality_test(estimates: Values, covariance: Values) -> tuple[float, float]:
    """Wald's statistic for all `estimates` having one mean, and its χ² p-value.

    Raises LinAlgError if some difference between them has no variance, or an unknown one.
    """
    from scipy import linalg, special

    gaps = estimates[1:] - estimates[0]
    of_gaps = covariance[1:, 1:] - covariance[:1, 1:] - covariance[1:, :1] + covariance[0, 0]
    if not np.isfinite(gaps).all() or not np.isfinite(of_gaps).all():
        raise np.linalg.LinAlgError
    root = np.linalg.cholesky(of_gaps)
    if (np.diag(root) ** 2 < 1e-10 * np.diag(covariance)[1:]).any():
        raise np.linalg.LinAlgError
    statistic = float(np.sum(linalg.solve_triangular(root, gaps, lower=True) ** 2))
    return statistic, float(special.chdtrc(len(gaps), statistic))
