"""The checks that are cheap enough to run on every fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, where
from fartail._core.diagnostics import CAPPED, CLUSTERED, LIGHT, MISFIT, SORTED, TIED
from fartail._models.fit import Fit
from fartail._models.options import Options
from fartail._uncertainty.serial import sorted_by_size

#: An extrapolation is far once its level is exceeded less often than once in so many samples.
FARTHEST = 100
#: The margin keeps a level of exactly 1 − 1/(FARTHEST·n) within bounds, however it was rounded.
_RAREST = 0.999 / FARTHEST

#: For each flag, the code of its issue and its message, whose numbers are the `Findings`.
_ISSUES = {
    CAPPED: (
        "cap",
        "The largest <1:,.0f> losses are all equal, which looks like a cap such as a "
        "policy limit, and makes the tail seem too light. Flag the capped losses with censored=.",
    ),
    TIED: (
        "ties",
        "<2:,.0f> of the top losses are tied at one value, enough to move the estimate by more "
        "than its standard error. Use unrounded losses or a smaller k; if that value is a policy "
        "limit, flag those losses with censored=.",
    ),
    LIGHT: (
        "light-tail",
        "The tail may be light or bounded: the excesses have a generalised Pareto shape of "
        "<3:.2f>, where an exponential tail has 0. Estimates that assume a heavy tail may be "
        'too high: compare with tail_index="gpd".',
    ),
    MISFIT: (
        "misfit",
        "The top losses do not fit one power law: the tail may change its slope, or be truncated. "
        "Look at the tail index against k, and try a smaller k.",
    ),
    CLUSTERED: (
        "clustering",
        "Large losses cluster in time (extremal index <6:.2f>), so an interval for "
        'independent losses is too narrow. Use dependence="serial", unless the rows are in some '
        "other order than that of time.",
    ),
}


class Findings(NamedTuple):
    """The fields of the kernel's table."""

    flags: Values
    at_maximum: Values
    tied: Values
    shape: Values
    misfit_z: Values
    clustering_z: Values
    extremal_index: Values


def wanted_flags(fit: Fit, options: Options) -> int:
    """The findings that are a reason to doubt this kind of fit."""
    wanted = fit.estimator._checks
    return wanted if options.dependence == "serial" else wanted | CLUSTERED


def raised_flags(fit: Fit, options: Options) -> NDArray[np.uint8] | None:
    """The flags of each row, in a flat array; None if there is none."""
    k = fit.model.k
    wanted = wanted_flags(fit, options)
    adaptive, threads = options.has_adaptive_k, options.threads
    raised = _core.diagnostics.flags(fit.tails, k, adaptive, wanted | SORTED, threads)
    if raised is None:
        return None
    flags = np.frombuffer(raised, np.uint8)
    undecided = CLUSTERED | SORTED
    if wanted & CLUSTERED and any(flag & undecided == undecided for flag in set(raised)):
        asked = where((flags & undecided == undecided).reshape(k.shape), k, np.nan)
        is_sorted = sorted_by_size(fit.source, fit.tails, asked)
        flags = np.where(is_sorted, flags & (0xFF ^ CLUSTERED), flags)
    return flags & np.uint8(wanted)


def of_fit(fit: Fit, options: Options) -> list[PendingIssue]:
    if (flags := raised_flags(fit, options)) is None:
        return []
    k = fit.model.k
    adaptive = options.has_adaptive_k
    issues = []
    anywhere = int(np.bitwise_or.reduce(flags))
    for flag, (code, message) in _ISSUES.items():
        if not anywhere & flag:
            continue
        rows = flags & flag != 0
        for said in fit.issues:
            if said.code == code:
                rows &= ~said.rows
        if rows.any():
            asked = where(rows.reshape(k.shape), k, np.nan)
            found = _core.diagnostics.findings(fit.tails, asked, adaptive, options.threads)
            numbers = tuple(fit.source.per_row(found))
            issues.append(PendingIssue(code, rows.reshape(k.shape)[()], message, numbers=numbers))
    return issues


def explained(issues: list[PendingIssue]) -> list[PendingIssue]:
    """The issues, without a misfit in the rows where a cap is named as its cause."""
    if (capped := next((each.rows for each in issues if each.code == "cap"), None)) is None:
        return issues
    left = (
        each._replace(rows=each.rows & ~capped) if each.code == "misfit" else each
        for each in issues
    )
    return [each for each in left if each.rows is None or any_of(each.rows)]


def of_levels(fit: Fit, tail_probability: Values) -> list[PendingIssue]:
    size = fit.model.n
    if fit.records is not None:
        # Importance sampling sees further than its size suggests.
        size = np.maximum(size, 1 / fit.records.survival[:, 0].reshape(fit.source.shape))
    expected = size * tail_probability
    if not any_of(expected < _RAREST):
        return []
    if not any_of(is_far := (expected < _RAREST) & (fit.model.k > 0)):
        return []
    message = (
        "The extrapolation goes far beyond the data: such a loss is not expected even once in "
        f"{FARTHEST} samples of these <0:,.0f> values. The answer and "
        "its interval hold only if the tail keeps its shape that far out."
    )
    return [PendingIssue("far-extrapolation", is_far, message, numbers=(fit.model.n,))]


def of_amounts(fit: Fit, amount: Values) -> list[PendingIssue]:
    """An issue where an amount lies below a reporting threshold."""
    if fit.reported is None or not any_of(is_below := amount < fit.reported[1]):
        return []
    message = (
        "<0:.6g> is below a reporting threshold, of which the highest is <2:.6g>. Nothing is known "
        "below the lowest, <1:.6g>, and every answer is for a loss above that one. Ask about "
        "larger amounts, or add the smaller losses."
    )
    return [
        PendingIssue(
            "below-reporting-threshold", is_below, message, numbers=(amount, *fit.reported)
        )
    ]
