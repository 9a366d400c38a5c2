"""One row of a tail regression as the claim of a year."""

from typing import Any

import numpy as np

from fartail._annual.claims import Severity
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, as_values
from fartail._measures.measure import Measure
from fartail._models.given import TailIndex
from fartail._regression.rows import RowTails, open_end
from fartail._uncertainty.uncertainty import Estimated


class RowSeverity(Severity):
    def __init__(self, row: RowTails) -> None:
        if len(row) != 1:
            raise ValueError(
                f"ft.annual takes the law of one row, but these are {len(row):,}. Call it for each."
            )
        self._row = row
        self.uncertainty = row._uncertainty(row._options.confidence_level).of_rows(0)

    def result_fields(self, extrapolated: Mask) -> dict[str, Any]:
        fields = self._row._of_fit(self._row._options)
        index = vars(fields["tail_index"])
        numbers = {name: index[name][0] for name in ("value", "low", "high", "standard_error")}
        return fields | {
            **{name: fields[name][0].item() for name in ("k", "n", "effective_k", "threshold")},
            "extrapolated": extrapolated if extrapolated.ndim else bool(extrapolated),
            "tail_index": TailIndex._of(index | numbers | {"columns": None}),
            "columns": None,
            "_is_panel": False,
        }

    def issues_of_level(self, tail_probability: Values) -> list[PendingIssue]:
        return self._row._issues_of_level(as_values(np.min(tail_probability)))

    def issues_of_amount(self, amount: Values) -> list[PendingIssue]:
        of_level = self.issues_of_level(self.uncertainty.law.sf(amount))
        return self._row._issues_of_amount(amount) + of_level

    def issues_of_limit(self, measure: Measure, found: Estimated) -> list[PendingIssue]:
        return open_end(str(measure), found)
