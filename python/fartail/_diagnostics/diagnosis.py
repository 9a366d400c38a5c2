"""`Tail.diagnose`: every check of the model, with its numbers."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Mask, Values, any_of, broadcast_like, where, zeros_like
from fartail._base.results import Flag, FrozenMapping, Number, Result, as_text, cell, plain
from fartail._core.diagnostics import CAPPED, CLUSTERED, LIGHT, MISFIT, TIED
from fartail._diagnostics import checks
from fartail._diagnostics.incomplete import uncensored_equivalent
from fartail._measures.distortion.basic import VaR
from fartail._models.cutoff import cut_off
from fartail._models.fit import Fit
from fartail._models.incomplete import fit_records
from fartail._models.options import Options
from fartail._samples.source import BeyondTheTailError
from fartail._uncertainty.kinds import own_uncertainty
from fartail._uncertainty.serial import sorted_by_size

#: A two-sided test fails beyond this normal score: once in 100 clean samples.
_ALARM = 2.576
#: The smallest k at which a refit says anything.
_SMALLEST_REFIT = 10


class Check(Result):
    """One check of a `Diagnosis`: plain numbers for one series, else arrays.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(1 + np.random.default_rng(0).pareto(3, 5000))
    >>> tail.diagnose().checks["turning_points"].pvalue > 0.01
    True
    """

    #: False where the check gives a reason to doubt the fit; so True where not `checked`.
    passed: Flag
    #: What `meaning` says; NaN where there is too little data, or none of the kind needed.
    statistic: Number
    #: NaN for a check that is a rule and not a test.
    pvalue: Number
    meaning: str
    _columns: tuple[Hashable, ...] | None

    @property
    def checked(self) -> Any:
        """False where the data did not allow the check."""
        return self.statistic == self.statistic

    def _contents(self) -> dict[str, Any]:
        return {**super()._contents(), "checked": plain(self.checked)}

    def _title(self) -> str:
        return f"Check: {self.meaning}"

    def _table(self) -> Mapping[str, Any]:
        verdict = np.where(self.passed, "passed", "FAILED")
        return {
            **({"column": as_text(self._columns)} if self._columns else {}),
            "verdict": np.where(self.checked, verdict, "not checked"),
            "statistic": self.statistic,
            "p-value": np.where(np.isnan(self.pvalue), "", as_text(self.pvalue, "{:.2g}")),
        }


class Rival(Result):
    """VaR at one `level` by one model, with its interval."""

    level: Number
    value: Number
    low: Number
    high: Number
    gamma: Number

    def _table(self) -> Mapping[str, Any]:
        return vars(self)


class Diagnosis(Result):
    """Whether the model suits the data: `passed`, the `checks` by name, and `warnings` in words.

    The checks are "heavy_tail", "fit", "cap", "ties", "sensitivity", "clustering" and
    "turning_points". The last compares the number of peaks and troughs with a normal law of mean
    2(n − 2)/3 and variance (16n − 29)/90, as El Methni and Stupfler (2017, Statistica Sinica 27)
    do. `extremal_index` is the intervals estimator of Ferro and Segers (2003, JRSS B 65,
    545–556): about 1 / the mean size of a cluster of large losses.

    >>> import numpy as np, fartail as ft
    >>> diagnosis = ft.fit(1 + np.random.default_rng(0).pareto(3, 5000)).diagnose()
    >>> diagnosis.passed, diagnosis.extremal_index > 0.8
    (True, True)
    """

    #: False for a series that fails a check, or could not be fitted.
    passed: Flag
    checks: Mapping[str, Check]
    #: NaN where the rows are sorted by size, or their order is not kept.
    extremal_index: Number
    #: Levels above this one count as far beyond the data.
    highest_level: Number
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    #: By tail index, VaR at level 1 − 1/(10n) for the same data: how much the model matters.
    models: Mapping[str, Rival]
    warnings: tuple[str, ...]

    def _title(self) -> str:
        return f"Diagnosis: {'no check failed' if np.all(self.passed) else 'doubtful'}"

    def _table(self) -> Mapping[str, Any]:
        tables = {name: check._table() for name, check in self.checks.items()}
        if np.ndim(self.passed):
            names = as_text(self.columns or range(np.size(self.passed)))
            verdicts = {name: table["verdict"] for name, table in tables.items()}
            return {"column": names, **verdicts, "extremal index": self.extremal_index}
        headings = ("verdict", "p-value", "statistic")
        return {
            "check": list(tables),
            **{heading: [table[heading] for table in tables.values()] for heading in headings},
            "which is": [check.meaning for check in self.checks.values()],
        }

    def _notes(self) -> Sequence[str]:
        rarest = 1 - np.fmin.reduce(self.highest_level, axis=None)
        index = [] if np.ndim(self.passed) else [f"Extremal index: {self.extremal_index:.2f}."]
        models = getattr(self, "models", {})
        if index and models:
            answers = (
                f"{name} {cell(each.value)} ({cell(each.low)} to {cell(each.high)})"
                for name, each in models.items()
            )
            index.append(f"VaR at level 1 − 1/(10n), by model: {'; '.join(answers)}.")
        return [*index, f"Levels above 1 − {rarest:.2g} are far beyond the data."]


def diagnose(fit: Fit, options: Options, labels: Labels, rivals: Mapping[str, Rival]) -> Diagnosis:
    source, model, adaptive = fit.source, fit.model, options.has_adaptive_k
    judged = fit if fit.is_complete else uncensored_equivalent(fit)
    table = _core.diagnostics.findings(judged.tails, judged.model.k, adaptive, source.threads)
    found = checks.Findings(*source.per_row(table))
    flags = np.nan_to_num(found.flags).astype(np.uint8)
    wanted = checks.wanted_flags(judged, options)
    # Losses with flags or weights are kept in order of size.
    is_sorted = sorted_by_size(source, fit.tails, model.k) | (not fit.is_complete)

    def raised(flag: int) -> Mask:
        return flags & flag & wanted > 0

    def in_time(values: Values) -> Values:
        return where(is_sorted | np.isnan(model.k), np.nan, values)

    # The fit has the issues of the cheap checks already, unless it was made without them.
    issues = [*fit.issues, *(checks.of_fit(fit, options) if fit.is_complete else ())]
    is_light = raised(LIGHT)
    for issue in issues:
        if issue.code == "light-tail":
            is_light = is_light | issue.rows
    change, is_sensitive = _sensitivity(fit, options)
    turning = in_time(_turning_point_z(fit))
    is_dependent = (abs(turning) > _ALARM) & (options.dependence == "none")
    issues += _issues(change, is_sensitive, is_dependent)

    shape = found.shape if wanted & LIGHT else broadcast_like(np.nan, model.k)
    misfit = found.misfit_z if wanted & MISFIT else broadcast_like(np.nan, model.k)
    clustering = in_time(found.clustering_z)
    check = partial(_check, labels)
    results = {
        "heavy_tail": check(is_light, shape, "the shape of the excesses"),
        "fit": check(raised(MISFIT), misfit, "a normal score of misfit", _above(misfit)),
        "cap": check(raised(CAPPED), found.at_maximum, "the losses at the maximum"),
        "ties": check(raised(TIED), found.tied, "the losses in the worst tie"),
        "sensitivity": check(is_sensitive, change, "the change in VaR at a smaller k"),
        "clustering": check(
            raised(CLUSTERED) & ~is_sorted,
            clustering,
            "a normal score of short gaps",
            _above(clustering),
        ),
        "turning_points": check(
            is_dependent, turning, "a normal score of their number", 2 * _above(abs(turning))
        ),
    }
    passed = np.array([model.k > 0, *(each.passed for each in results.values())]).all(axis=0)
    return Diagnosis(
        passed=np.asarray(passed) if passed.ndim else bool(passed),
        checks=FrozenMapping(results),
        models=FrozenMapping(rivals),
        extremal_index=in_time(found.extremal_index),
        highest_level=where(model.k > 0, 1 - 1 / (checks.FARTHEST * model.n), np.nan),
        columns=labels.columns,
        warnings=raise_or_warn(
            [each for each in issues if each.code != "missing"], "nan", labels, "ignore"
        ),
    )


def _check(
    labels: Labels, failed: Mask, statistic: Values, meaning: str, pvalue: Values | None = None
) -> Check:
    return Check(
        passed=~failed if np.ndim(failed) else not failed,
        statistic=statistic,
        pvalue=broadcast_like(np.nan, statistic) if pvalue is None else pvalue,
        meaning=meaning,
        _columns=labels.columns,
    )


def _above(z: Values) -> Values:
    """The chance that a standard normal variable exceeds `z`."""
    from scipy.special import ndtr

    return ndtr(-z)


def _sensitivity(fit: Fit, options: Options) -> tuple[Values, Mask]:
    """The relative change in VaR at level 1 − 1/n when k is cut to a half or a quarter, whichever
    is larger beside its noise, and whether noise cannot explain it."""
    model = fit.model
    rarest = np.minimum(1 / model.n, model.threshold_probability)
    value, low, high, _ = own_uncertainty(fit, 1.0).of_measure(VaR(), rarest)
    error = (high - low) / 2
    change = broadcast_like(np.nan, model.k)
    z = zeros_like(model.k)
    for divisor in (2, 4):
        k = where(model.k >= divisor * _SMALLEST_REFIT, model.k // divisor, np.nan)
        if any_of(k > 0):
            if fit.is_complete:
                again = fit.refit(k)
            else:
                again = fit_records(
                    fit.kept_records(),
                    fit.source.shape,
                    options._replace(threshold=None),
                    k=np.atleast_1d(k),
                )
            moved = cut_off(again, options.maximum).model.quantile(1 / model.n)
            # The variance grows about as 1/k, and the difference has what the smaller k adds.
            size = abs(moved - value) / error / np.sqrt((divisor - 1) * moved / value)
            change = where(size >= z, moved / value - 1, change)
            z = np.fmax(size, z)
    return change, z > _ALARM


def _turning_point_z(fit: Fit) -> Values:
    source, n = fit.source, fit.model.n
    try:
        samples = source.samples()
    except BeyondTheTailError:
        return broadcast_like(np.nan, n)
    (count,) = source.per_row(_core.diagnostics.turning_points(samples, source.threads))
    return (count - 2 * (n - 2) / 3) / np.sqrt((16 * n - 29) / 90)


def _issues(change: Values, is_sensitive: Mask, is_dependent: Mask) -> list[PendingIssue]:
    issues = []
    if any_of(is_sensitive):
        message = (
            "The answer is sensitive to k: with a smaller k, VaR at level 1 − 1/n changes by "
            "<0:+.0%>, more than noise explains. Look at the tail "
            "index against k, and prefer a smaller k."
        )
        issues.append(PendingIssue("sensitive-to-k", is_sensitive, message, numbers=(change,)))
    if any_of(is_dependent):
        message = (
            "The turning-point test rejects independence of the losses. If they are a time "
            'series, use dependence="serial".'
        )
        issues.append(PendingIssue("turning-points", is_dependent, message))
    return issues
