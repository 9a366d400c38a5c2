"""The answers for rows, which keep the rows' index."""

from collections.abc import Sequence
from typing import Any

from fartail._api.results import Estimate, ExceedanceProbability, LayerPremium, _FromTail
from fartail._base.labels import Labels
from fartail._models.given import GAMMA_NOTE


class RowLabels(Labels):
    """Those of the rows of a table of covariates."""

    def name(self, rows: Any, noun: str = "row") -> str:
        return super().name(rows, noun + "s" if len(self.positions(rows)) > 1 else noun)


class _OfRows(_FromTail):
    #: The index of the rows, if they have one.
    index: Any

    def _contents(self) -> dict[str, Any]:
        return {name: each for name, each in super()._contents().items() if name != "index"}

    def to_frame(self) -> Any:
        """One row for each number. A pandas frame has the rows' index, once for each question."""
        frame = super().to_frame()
        if self._library == "pandas" and self.index is not None:
            frame.index = self.index.append([self.index] * (len(frame) // len(self.index) - 1))
        return frame

    def _table(self) -> dict[str, Any]:
        table = {"row" if name == "column" else name: c for name, c in super()._table().items()}
        return {name: column for name, column in table.items() if name not in ("k", "n")}

    def _notes(self) -> Sequence[str]:
        return [GAMMA_NOTE, "Each answer is for one loss of its row."]

    def _settings(self) -> str:
        return f"tail regression, {100 * self.confidence_level:g}% interval for each row"


class RowEstimate(_OfRows, Estimate):
    """A risk measure for each row."""


class RowProbability(_OfRows, ExceedanceProbability):
    """A probability of exceedance for each row."""


class RowPremium(_OfRows, LayerPremium):
    """A layer's premium for each row."""
