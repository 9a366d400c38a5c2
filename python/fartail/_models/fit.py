"""From a source to a fitted model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, largest, where
from fartail._models.estimator import Estimator
from fartail._models.failures import explain, no_positive_loss
from fartail._models.model import TailModel
from fartail._samples.bands import Band
from fartail._samples.records import Records
from fartail._samples.source import Source
from fartail._samples.survival import SurvivalCurve


@dataclass
class Fit:
    """A model with the data behind it: all that a measure or a method may need."""

    source: Source
    #: Each row holds x[0] to x[k] at least.
    tails: _core.Tails
    model: TailModel
    estimator: Estimator
    nan_policy: str
    #: What the estimator's kernel gave, γ first.
    fields: Sequence[Values] = ()
    issues: Sequence[PendingIssue] = ()

    #: For censored, truncated or weighted losses, what takes the place of the sample's own law.
    #: None too if only their tail is kept.
    survival: SurvivalCurve | None = None
    records: Records | None = None
    #: The lowest and the highest reporting threshold, if there are any.
    reported: tuple[Values, ...] | None = None
    #: The rows whose threshold was moved up, since the curve from the usual one missed the sample.
    is_moved: Mask | None = None
    #: For groups of very uneven size, the fits that hold the losses, and answer in its place.
    bands: Sequence[Band["Fit"]] = ()

    @property
    def is_complete(self) -> bool:
        return self.model.effective is None

    def kept_records(self) -> Records:
        if self.records is None and self.bands:
            raise ValueError(
                "This is not available for weighted or censored groups of such uneven size. Fit "
                "the group in question on its own."
            )
        if self.records is None:
            raise ValueError(
                "This needs complete data, or every loss with its flags and weights, which a fit "
                "by ft.fit_truncated or with keep_sample=False lacks. Fit the data again."
            )
        return self.records

    def refit(self, k: Values, estimator: Estimator | None = None) -> "Fit":
        """The same complete data at another k, for independent losses. Axes in front are kept."""
        return fit_at(
            self.source, estimator or self.estimator._as_fitted(self.model), k, self.nan_policy
        )


def stable_window(k: object) -> float | None:
    """The window of k="stable" or k="stable:0.05", as a share of the sample; else None."""
    if k == "stable":
        return 0.1
    found = re.fullmatch(r"stable:(0?\.\d+)", k) if isinstance(k, str) else None
    return float(found[1]) if found and 0 < float(found[1]) < 0.5 else None


def make_plan(
    estimator: Estimator, k: int | str, threshold: float | None, nan_policy: str
) -> _core.indices.Plan:
    return _core.indices.Plan(
        estimator._kernel,
        k=None if isinstance(k, str) else min(max(k, 0), 2**62),
        stable=stable_window(k),
        threshold=threshold,
        omit_missing=nan_policy == "omit",
        parameters=estimator._parameters(),
    )


def fit_plan(
    source: Source, estimator: Estimator, plan: _core.indices.Plan, nan_policy: str
) -> Fit:
    """Fits each row at the k that `plan` gives it."""
    tails = source.tails_for(plan)
    fields = source.per_row(plan.fit(tails, source.threads))
    return _assemble(source, tails, estimator, plan, nan_policy, fields)


def fit_at(source: Source, estimator: Estimator, k: Values, nan_policy: str) -> Fit:
    """Fits at each k of an array that broadcasts against the rows."""
    plan = make_plan(estimator, int(largest(k)), None, nan_policy)
    tails = source.tails_for(plan)
    shape = np.broadcast_shapes(np.shape(k), source.shape)
    given = np.broadcast_to(k, shape).astype(np.float64).reshape(-1, len(tails))
    table = plan.fit(tails, source.threads, given).reshape(-1, len(tails), len(given))
    fields = list(table.transpose(0, 2, 1).reshape(-1, *shape))
    # A k that is NaN stands for a row that has already failed.
    fields[0] = where(np.isnan(k), 0.0, fields[0])
    return _assemble(source, tails, estimator, plan, nan_policy, fields)


def _assemble(
    source: Source,
    tails: _core.Tails,
    estimator: Estimator,
    plan: _core.indices.Plan,
    nan_policy: str,
    table: list[Values],
) -> Fit:
    failure, n, positives, k, threshold, *fields = table
    failures = explain(failure, n, positives, plan, nan_policy) if any_of(failure) else []
    if any_of(has_no_loss := (positives == 0) & (k > 0)):
        failures.append(no_positive_loss(has_no_loss))
    model, issues = estimator._of_tails(tails, source, n, k, [threshold, *fields])
    if estimator._needs_heavy_tail and any_of(is_light := model.gamma <= 0):
        message = (
            "γ came out as <0:.3g>, but this extrapolation needs a "
            'heavy tail. Use tail_index="auto", "gpd" or "moment".'
        )
        failures.append(
            PendingIssue(
                "needs-heavy-tail", is_light, message, is_failure=True, numbers=(model.gamma,)
            )
        )
        k, threshold, *fields = (where(is_light, np.nan, each) for each in (k, threshold, *fields))
        model, issues = estimator._model(n, k, threshold, fields)
    return Fit(source, tails, model, estimator, nan_policy, fields, failures + issues)
