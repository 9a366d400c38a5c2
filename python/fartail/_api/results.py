"""Estimates as the user gets them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.results import Count, Flag, Number, as_text
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.distortion.basic import ES
from fartail._measures.measure import Measure
from fartail._models.given import GAMMA_NOTE, TailIndex
from fartail._models.options import Options

_PER_OBSERVATION = "Levels and probabilities are per observation, not for an annual total."
MOVED_NOTE = "The threshold was moved up, since a curve from the usual one missed the sample."
_IGNORES_BIAS = "The interval ignores bias and may cover too rarely; the default one allows for it."


class _FromTail(Answer):
    """Numbers are floats for one series and one question, else arrays with the series last."""

    value: Number
    low: Number
    high: Number
    confidence_level: float
    interval: str
    #: False where the sample itself answered, below level 1 − k/n.
    extrapolated: Flag
    #: The number of top values in the fit; 0 for a series that could not be fitted.
    k: Count
    n: Count
    threshold: Number
    tail_index: TailIndex
    #: Whether the threshold was moved up, since the curve from the usual one missed the sample.
    threshold_moved: Flag = False
    #: How many complete, equally weighted losses those k are worth.
    effective_k: Number = np.nan
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    _is_panel: bool
    _library: str
    _corrects_bias: bool
    _options: Options | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """How to read the result. Unlike `warnings`, these are no reason for doubt."""
        notes = [GAMMA_NOTE, _PER_OBSERVATION]
        if not np.all(self.extrapolated):
            notes.append("Below level 1 − k/n the sample answers, with the fitted tail above it.")
        if np.any(self.threshold_moved):
            notes.append(MOVED_NOTE)
        if not self._corrects_bias or self.interval == "asymptotic":
            notes.append(_IGNORES_BIAS)
        return tuple(notes)

    def _contents(self) -> dict[str, Any]:
        return {**super()._contents(), "notes": list(self.notes)}

    def to_frame(self) -> Any:
        """One row for each number: a polars frame for polars input, else a pandas one."""
        return require(self._library or "pandas", "all", "to_frame()").DataFrame(self._lists())

    def _lists(self) -> dict[str, list[Any]]:
        fields = self._fields()
        codes: dict[Hashable, list[str]] = {}
        for issue in self.issues:
            codes.setdefault(issue.series, []).append(issue.code)
        names = fields["column"] if self._is_panel else [None]
        own = (dict.fromkeys(codes.get(None, []) + codes.get(name, [])) for name in names)
        fields["issues"] = np.array([", ".join(each) for each in own], dtype=object)
        columns = np.broadcast_arrays(*map(np.atleast_1d, fields.values()))
        return {name: column.ravel().tolist() for name, column in zip(fields, columns, strict=True)}

    def _question(self) -> tuple[str, Any]:
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        heading, asked = self._question()
        if np.ndim(asked):
            asked = np.reshape(asked, (-1,) + (1,) * np.ndim(self.k))
        fields = {}
        if self._is_panel or self.columns:
            names = self.columns or range(np.shape(self.k)[-1])
            fields["column"] = np.fromiter(names, dtype=object)
        numbers = {"value": self.value, "low": self.low, "high": self.high}
        fit = {"tail_index": self.tail_index.value, "k": self.k, "n": self.n}
        return {**fields, heading: asked, **numbers, **fit, "extrapolated": self.extrapolated}

    def _table(self) -> Mapping[str, Any]:
        table = {"γ" if name == "tail_index" else name: c for name, c in self._fields().items()}
        if "level" in table:
            table["level"] = as_text(table["level"], "{:.10g}")
        if not np.all(extrapolated := table.pop("extrapolated")):
            table["from"] = np.where(extrapolated, "model", "sample")
        return table

    def _notes(self) -> Sequence[str]:
        return self.notes

    def _settings(self) -> str:
        return f"tail index {self.tail_index.estimator}, {100 * self.confidence_level:g}% interval"


class Estimate(_FromTail):
    """A risk measure at one or more levels: `value`, with its interval from `low` to `high`.

    >>> import numpy as np, fartail as ft
    >>> es = ft.estimate(np.random.default_rng(0).standard_t(3, 5000), ft.ES(), 0.999)
    >>> es.low < es.value < es.high, es.n
    (True, 5000)
    """

    measure: Measure
    method: str
    level: Number
    #: What the method chose, such as the number of values cut.
    details: Mapping[str, Any]

    def _question(self) -> tuple[str, Any]:
        return "level", self.level

    def _fields(self) -> dict[str, Any]:
        return {**super()._fields(), **self.details}

    def _title(self) -> str:
        return f"{self.measure}: {self.method}, {self._settings()}"


class Estimates(tuple[Estimate, ...]):
    """One `Estimate` for each measure of a list, in its order.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 5000)
    >>> var, es = ft.estimate(losses, [ft.VaR(), ft.ES()], 0.999)
    >>> var.value < es.value
    True
    """

    def to_frame(self) -> Any:
        """The rows of them all, with the measure's name first."""
        parts = [each._lists() for each in self]
        names = [
            repr(each.measure)
            for each, part in zip(self, parts, strict=True)
            for _ in part["value"]
        ]
        columns = {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
        return require(self[0]._library or "pandas", "all", "to_frame()").DataFrame(
            {"measure": names, **columns}
        )

    def to_dict(self) -> dict[str, Any]:
        """The `to_dict()` of each, in a list under "estimates"."""
        return {"estimates": [each.to_dict() for each in self]}

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self))


class ExceedanceProbability(_FromTail):
    """The probability that one observation exceeds `loss`: `value`, from `low` to `high`.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000))
    >>> tail.exceedance_probability(10.0).value < 0.01
    True
    """

    loss: Number

    _probabilities = ("value", "low", "high")

    def _question(self) -> tuple[str, Any]:
        return "loss", self.loss

    def _title(self) -> str:
        return f"Exceedance probability: {self._settings()}"


class LayerPremium(_FromTail):
    """The premium of `limit` in excess of `retention`: `value`, from `low` to `high`.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).pareto(2, 5000) + 1)
    >>> premium = tail.layer_premium(10, 40)
    >>> premium.low < 0.08 < premium.high  # the true value
    True
    """

    retention: Number
    #: The most that the layer pays for one loss; inf if it has no limit.
    limit: Number
    distortion: DistortionMeasure

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, "The premium is for one observation, such as one claim.")

    def _question(self) -> tuple[str, Any]:
        return "retention", self.retention

    def _fields(self) -> dict[str, Any]:
        fields = list(super()._fields().items())
        after = 1 + [name for name, _ in fields].index("retention")
        limit = np.reshape(self.limit, np.shape(fields[after - 1][1]))
        return dict([*fields[:after], ("limit", limit), *fields[after:]])

    def _title(self) -> str:
        principle = "net" if self.distortion == ES() else self.distortion
        return f"Layer premium ({principle}): {self._settings()}"
