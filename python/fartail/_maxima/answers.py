"""What a year's maximum answers: levels, periods and its trend."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.labels import Labels
from fartail._base.results import Flag, Number
from fartail._models.options import Options


class _OfStations(Answer):
    """Numbers are floats for one series and one question, else arrays with the stations last."""

    value: Number
    low: Number
    high: Number
    confidence_level: float
    #: "peaks" or "gev".
    method: str
    #: The names of the stations, if the input has them.
    columns: tuple[Hashable, ...] | None
    #: How to read the result. Unlike `warnings`, these are no reason for doubt.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _labels: Labels
    _options: Options

    def to_frame(self) -> Any:
        """One row for each number: a polars frame for polars input, else a pandas one."""
        table = self._table()
        columns = np.broadcast_arrays(*map(np.atleast_1d, table.values()))
        lists = {name: each.ravel().tolist() for name, each in zip(table, columns, strict=True)}
        issues = self.issues
        lists["issues"] = [
            ", ".join(dict.fromkeys(each.code for each in issues if each.series in (None, name)))
            for name in lists.get("column", [None] * columns[0].size)
        ]
        return require(self._labels.library or "pandas", "all", "to_frame()").DataFrame(lists)

    def _beside(self, **question: Number) -> dict[str, Any]:
        """The table of the answers to a question."""
        numbers = {"value": self.value, "low": self.low, "high": self.high}
        if self._labels.width is None:
            return {**question, **numbers}
        names = np.fromiter(self.columns or range(self._labels.width), dtype=object)
        asked = {name: np.expand_dims(each, -1) for name, each in question.items()}
        return {"column": names, **asked, **numbers}

    def _notes(self) -> Sequence[str]:
        return self.notes

    def _settings(self) -> str:
        return f"{self.method}, {100 * self.confidence_level:g}% interval"


class ReturnLevel(_OfStations):
    """The level that one year in so many `years` passes: `value`, from `low` to `high`.

    >>> import numpy as np, fartail as ft
    >>> maxima = ft.annual_maximum(np.random.default_rng(0).gumbel(size=60), per_year=1)
    >>> level = maxima.return_level(100)
    >>> level.low < 4.6 < level.high  # the true value
    True
    """

    years: Number

    def _title(self) -> str:
        return f"Return level: {self._settings()}"

    def _table(self) -> Mapping[str, Any]:
        return self._beside(years=self.years)


class Recurrence(_OfStations):
    """One year in `value` passes the `amount`."""

    amount: Number

    def _title(self) -> str:
        return f"Return period in years: {self._settings()}"

    def _table(self) -> Mapping[str, Any]:
        return self._beside(amount=self.amount)


class Trend(_OfStations):
    """The change of a typical year's extreme from one year to the next, in the data's unit."""

    #: The probability of so steep a trend, up or down, by chance alone.
    p_value: Number
    #: Whether it is more than chance at the `confidence_level`.
    is_significant: Flag

    _probabilities = ("p_value",)

    def _title(self) -> str:
        return f"Trend a year: {self._settings()}"

    def _table(self) -> Mapping[str, Any]:
        return {**self._beside(), "p_value": self.p_value}
