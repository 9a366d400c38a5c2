"""A year's return periods, and the issues that its answers share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fartail._annual.layers import QuotaShare, Treaty
from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of
from fartail._base.results import Number


class AnnualReturnPeriod(Answer):
    """One year in `value` exceeds the `amount`; the interval runs from `low` to `high`."""

    amount: Number
    #: "largest" or "total".
    of: str
    value: Number
    low: Number
    high: Number
    confidence_level: float
    for_year: int | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> Any:
        """A pandas frame with one row for each amount."""
        columns = {name: np.ravel(each) for name, each in self._table().items()}
        return require("pandas", "all", "to_frame()").DataFrame(columns)

    def _title(self) -> str:
        subject = "total" if self.of == "total" else "largest claim"
        return f"Return period of a year's {subject}, {100 * self.confidence_level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        return {"amount": self.amount, "value": self.value, "low": self.low, "high": self.high}

    def _notes(self) -> Sequence[str]:
        return self.notes


def if_rough(error: Values, tolerance: float, remedy: str) -> list[PendingIssue]:
    if not any_of(is_rough := error > tolerance):
        return []
    message = "The computation itself may be off by <0:.1%> here, beside the error of the fit. "
    return [PendingIssue("numerical-error", is_rough, message + remedy, numbers=(error,))]


def if_infinite(treaty: Treaty, figures: Mapping[str, float]) -> list[PendingIssue]:
    """For those of a price."""
    if figures["high"] == np.inf:
        value, subject, cause = figures["value"], "expected loss", "γ may be 1 or more"
    elif figures["loaded_high"] == np.inf:
        value, subject = figures["loaded_premium"], "load"
        cause = "the data do not rule out a tail that is too heavy for it"
    else:
        return []
    code = "infinite" if value == np.inf else "may-be-infinite"
    remedy = "Give ft.annual a maximum=" if isinstance(treaty, QuotaShare) else "Give it a limit"
    message = f"The {subject} of the treaty {treaty} may be infinite, as {cause}. {remedy}."
    return [PendingIssue(code, None, message)]
