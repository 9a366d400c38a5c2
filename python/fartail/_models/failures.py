"""Why a sample could not be fitted, in words."""

from enum import IntEnum

import numpy as np

from fartail import _core
from fartail._base.doubts import Doubt
from fartail._base.numbers import Mask, Values, first

_GAINS = 'If these are returns or profits, whose losses are negative, use kind="returns".'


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
) -> list[Doubt]:
    """A doubt for each kind of failure among the rows."""
    doubts = []
    for code in map(Failure, np.unique(failure[failure > 0]).astype(int).tolist()):
        rows = failure == code
        if code == Failure.MISSING:
            doubts += missing_values(rows, nan_policy)
        elif code == Failure.INFINITE:
            doubts.append(infinite_values(rows))
        else:
            message = _message(code, int(first(n, rows)), int(first(positives, rows)), plan)
            doubts.append(Doubt(code.name.lower().replace("_", "-"), rows, message, True))
    return doubts


def missing_values(rows: Mask, nan_policy: str) -> list[Doubt]:
    if nan_policy != "raise":
        return []
    message = (
        'The data has missing values (NaN). Use nan_policy="omit" to leave them out, or '
        'nan_policy="propagate" to get NaN.'
    )
    return [Doubt("missing", rows, message, is_failure=True)]


def infinite_values(rows: Mask) -> Doubt:
    message = "The data has infinite values, but losses must be finite. Correct or remove them."
    return Doubt("infinite-data", rows, message, is_failure=True)


def _message(code: Failure, n: int, positives: int, plan: _core.indices.Plan) -> str:
    gains = f" {_GAINS}" if positives < n else ""
    if code == Failure.TOO_FEW_POSITIVES:
        if n == 0:
            return "The data is empty once missing values are left out. Pass a sample of losses."
        if positives == 0:
            return f"None of the {n:,} values is a positive loss, so there is no tail.{gains}"
        sizes = (
            f"Only a k given between {plan.smallest_k} and {positives - 1} would do."
            if positives > plan.smallest_k
            else f"The smallest k, {plan.smallest_k}, needs {plan.smallest_k + 1}."
        )
        return (
            f"Too few positive losses to fit a tail: {positives:,} among {n:,} values. {sizes} Use "
            f"a larger sample.{gains}"
        )
    if code == Failure.K_OUT_OF_RANGE:
        subject = "k" if plan.threshold is None else "k, the number of losses above the threshold,"
        return (
            f"{subject} must be between {plan.smallest_k} and {positives - 1} for this sample, "
            f"which has {positives} positive losses: the next loss below them must be positive. "
            f'Choose one in that range, or k="auto".{gains}'
        )
    if code == Failure.CONSTANT:
        return (
            "The largest k + 1 losses are all equal: the sample is constant, or piles up at a "
            "cap such as a policy limit. Flag capped losses with censored=, or use a larger k."
        )
    if code == Failure.SHALLOW:
        return (
            f"This fit reads the largest {min(plan.depth(n, positives), positives):,} values or "
            "more, but fewer are kept. Use a smaller k, a larger capacity, or keep_sample=True."
        )
    return (
        "The estimator is undefined on the largest losses, because too many of them are tied. "
        'Use another k, or tail_index="auto".'
    )
