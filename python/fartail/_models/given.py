"""A tail index as a result, and as something the user brings."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Values, as_values, broadcast_like, real_number
from fartail._base.results import Number, Result, as_text
from fartail._models.estimator import Estimator
from fartail._models.model import TailModel
from fartail._models.pareto import ParetoModel

GAMMA_NOTE = "γ is the extreme value index: 1 / the Pareto exponent."


class TailIndex(Result):
    """The extreme value index γ with its interval: floats for one series, else arrays.

    Pass it as `tail_index=` to use it, with its standard error, on other data.

    >>> import numpy as np, fartail as ft
    >>> index = ft.fit(np.random.default_rng(0).standard_t(3, 5000)).tail_index
    >>> index.low < 1 / 3 < index.high
    True
    """

    value: Number
    low: Number
    high: Number
    standard_error: Number
    confidence_level: float
    #: The name of the estimator, as in `tail_index=`.
    estimator: str
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None = None
    #: The second-order parameters of Peng's estimator and MVRB.
    rho: Number | None = None
    beta: Number | None = None
    #: σ of the moment and GPD estimators.
    scale: Number | None = None

    def __float__(self) -> float:
        return float(self.value)

    def _title(self) -> str:
        return f"Tail index ({self.estimator}), {100 * self.confidence_level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        series = {"series": as_text(self.columns)} if self.columns else {}
        return {**series, "γ": self.value, "low": self.low, "high": self.high}

    def _notes(self) -> Sequence[str]:
        return [GAMMA_NOTE]


@dataclass(frozen=True, kw_only=True)
class Known(Estimator):
    """A tail index γ > 0 from elsewhere, exact unless it has a `standard_error`.

    Quantiles are x[k]·(k/(n(1 − level)))^γ, as in Weissman (1978), JASA 73, 812–815. γ is
    1 / the Pareto exponent. `k="auto"` is Hill's.

    >>> import fartail as ft
    >>> tail = ft.fit([1, 2, 4, 8, 16], k=2, tail_index=ft.Known(gamma=0.5))
    >>> round(tail.estimate(ft.VaR(), 0.9).value, 6)
    8.0
    """

    gamma: float
    standard_error: float = 0.0

    name: ClassVar[str] = "known"
    _kernel: ClassVar[str] = "hill"
    _estimates_gamma: ClassVar[bool] = False
    _has_path: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if real_number("gamma", self.gamma) <= 0:
            raise ValueError(
                f"gamma must be positive, not {self.gamma}. For a light tail use "
                'tail_index="gpd" or tail_index="moment".'
            )
        if real_number("standard_error", self.standard_error) < 0:
            raise ValueError(f"standard_error must be 0 or more, not {self.standard_error}.")

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        return _given_model(n, k, threshold, self.gamma, self.standard_error), []


@dataclass(frozen=True)
class Fitted(Estimator):
    """A `TailIndex` passed as `tail_index=`."""

    index: TailIndex

    name: ClassVar[str] = "fitted"
    _kernel: ClassVar[str] = "hill"
    _estimates_gamma: ClassVar[bool] = False
    _has_path: ClassVar[bool] = False

    def _require_series(self, labels: Labels) -> None:
        """Refuses indices that would go, by position, to series of other names."""
        if not np.ndim(self.index.value):
            return
        own = self.index.columns or ()
        known = set(own)
        for ours, theirs in zip(own, labels.columns or (), strict=False):
            if ours != theirs and theirs in known:
                raise ValueError(
                    f"tail_index= has the index of {ours!r} where the data has {theirs!r}. Put the "
                    "columns in the same order, or pass an array to match them by position."
                )
        self._require_shape(() if labels.width is None else (labels.width,))

    def _for_rows(self, series: NDArray[np.intp]) -> Estimator:
        if not np.ndim(self.index.value):
            return self
        given = vars(self.index)
        chosen = {name: given[name][series] for name in ("value", "low", "high", "standard_error")}
        return Fitted(TailIndex._of(given | chosen))

    def _require_shape(self, series: tuple[int, ...]) -> None:
        """Refuses anything but one index for all the series, or one for each."""
        if (shape := np.shape(self.index.value)) not in ((), series):
            raise ValueError(
                f"The tail index has the shape {shape}, which does not match these series. "
                "Give one index for all of them, or one for each."
            )

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        self._require_shape(np.shape(k)[-1:])
        return _given_model(n, k, threshold, self.index.value, self.index.standard_error), []


def _given_model(n: Values, k: Values, threshold: Values, gamma: Any, error: Any) -> TailModel:
    # 0·k spreads them over the series, and keeps those that failed NaN.
    gamma, variance = broadcast_like(as_values(gamma), k), broadcast_like(as_values(error) ** 2, k)
    return ParetoModel(n, k, threshold, gamma, variance, estimates_gamma=False)
