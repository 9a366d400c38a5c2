"""Why a sample could not be fitted, in words."""

from enum import IntEnum
from typing import Any

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, first

_GAINS = (
    'Check what the numbers are: kind="returns" is for returns or profits, whose losses are '
    'negative, kind="prices" for price levels, and kind="losses" for claims.'
)
_UNDEFINED = (
    "The estimator is undefined on the largest losses: too many of them are tied, or one is out of "
    "all proportion. Check them, or use another k or tail_index."
)


class Failure(IntEnum):
    """The codes of the Rust enum of the same name."""

    TOO_FEW_POSITIVES = 1
    K_OUT_OF_RANGE = 2
    CONSTANT = 3
    SHALLOW = 4
    UNDEFINED = 5
    MISSING = 6
    INFINITE = 7


def explain(
    failure: Values, n: Values, positives: Values, plan: _core.indices.Plan, nan_policy: str
) -> list[PendingIssue]:
    """An issue for each kind of failure among the rows."""
    issues = []
    for code in map(Failure, np.unique(failure[failure > 0]).astype(int).tolist()):
        rows = failure == code
        if code == Failure.MISSING:
            issues += missing_values(rows, nan_policy)
        elif code == Failure.INFINITE:
            issues.append(infinite_values(rows))
        else:
            issues += _explained(
                code, rows, n, plan.usable(1, 0) * (n - positives) + positives, plan
            )
    return issues


def no_posterior(k: Values, gamma: Values) -> list[PendingIssue]:
    """The rows that seemed fit for the default, but left none of its draws any weight."""
    rows = (gamma != gamma) & (k > 0)
    return [PendingIssue("undefined", rows, _UNDEFINED, is_failure=True)] if any_of(rows) else []


def missing_values(rows: Mask, nan_policy: str, subject: str = "The data") -> list[PendingIssue]:
    if nan_policy != "raise":
        return []
    message = (
        f'{subject} has missing values (NaN). Use nan_policy="omit" to leave them out, or '
        'nan_policy="propagate" to get NaN.'
    )
    return [PendingIssue("missing", rows, message, is_failure=True)]


def infinite_values(rows: Mask, *place: Any) -> PendingIssue:
    first = (", the first at position <0:.0f>") if (place) else ""
    message = (
        f"The data has infinite values{first}, but losses must be finite. Correct or remove them."
    )
    return PendingIssue("infinite-data", rows, message, is_failure=True, numbers=place)


def no_positive_loss(rows: Mask) -> PendingIssue:
    message = f"None of the values is a positive loss, so the tail is that of the largest. {_GAINS}"
    return PendingIssue("no-positive-loss", rows, message)


def _explained(
    code: Failure, rows: Mask, n: Values, usable: Values, plan: _core.indices.Plan
) -> list[PendingIssue]:
    """An issue for each reason that the rows have, with <0> values of which <1> are `usable`."""
    least = plan.smallest_k
    kind = "losses" if plan.usable(1, 0) else "positive losses"
    too_few = (
        f"Too few {kind} to fit a tail: <1:,.0f> among <0:,.0f> values. {{}} Use a larger sample."
    )
    subject = "k" if plan.threshold is None else "k, the number of losses above the threshold,"
    depth = plan.depth(int(first(n, rows)), int(first(usable, rows)))
    reasons = {
        Failure.TOO_FEW_POSITIVES: [
            (
                n == 0,
                "The data is empty once missing values are left out. Pass a sample of losses.",
            ),
            (usable == 0, "None of the <0:,.0f> values is a positive loss, so there is no tail."),
            (
                usable > least,
                too_few.format(f"Only a k given between {least} and <2:.0f> would do."),
            ),
            (True, too_few.format(f"The smallest k, {least}, needs {least + 1}.")),
        ],
        Failure.K_OUT_OF_RANGE: [
            (
                True,
                f"{subject} must be between {least} and <2:.0f> for this sample, which has <1:.0f> "
                f'{kind}: the next must lie below them. Choose one in that range, or k="auto".',
            )
        ],
        Failure.CONSTANT: [
            (
                True,
                "The largest k + 1 losses are all equal: the sample is constant, or piles up at a "
                "cap such as a policy limit. Flag capped losses with censored=, or use a larger k.",
            )
        ],
        Failure.SHALLOW: [
            (
                True,
                "This fit reads the largest <3:,.0f> values or more, but fewer are kept. Use a "
                "smaller k, a larger capacity, or keep_sample=True.",
            )
        ],
        Failure.UNDEFINED: [(True, _UNDEFINED)],
    }[code]
    issues = []
    numbers = (n, usable, usable - 1, np.minimum(depth, usable))
    for applies, message in reasons:
        if any_of(own := rows & applies):
            has_gains = code <= Failure.K_OUT_OF_RANGE and any_of(own & (usable < n))
            name = code.name.lower().replace("_", "-")
            issues.append(
                PendingIssue(
                    name, own, message + ((f" {_GAINS}") if (has_gains) else ""), True, numbers
                )
            )
            rows = rows & ~own
    return issues
