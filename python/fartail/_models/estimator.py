"""What every tail index estimator offers the pipeline."""

from collections.abc import Sequence
from typing import ClassVar

from fartail import _core
from fartail._base.doubts import Doubt
from fartail._base.numbers import Values
from fartail._core.diagnostics import CAPPED, LIGHT, MISFIT, TIED
from fartail._models.model import TailModel
from fartail._samples.source import Source


class Estimator:
    """A subclass is a frozen dataclass of its settings."""

    #: Its name as `tail_index=`.
    name: ClassVar[str]
    #: The Rust estimator behind it.
    _kernel: ClassVar[str]
    #: Whether it needs γ > 0.
    _needs_heavy_tail: ClassVar[bool] = True
    #: Whether it has a version for censored, truncated or weighted losses.
    _takes_records: ClassVar[bool] = True
    #: Whether an interval with no upper end is rare enough to be warned of.
    _warns_of_open_end: ClassVar[bool] = False
    #: The findings about the top losses that are a reason to doubt it.
    _checks: ClassVar[int] = CAPPED | TIED | LIGHT | MISFIT

    def _parameters(self) -> tuple[float | None, float | None] | None:
        """ρ, and τ or β, for the kernel."""
        return None

    def _of_tails(
        self, tails: _core.Tails, source: Source, n: Values, k: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[Doubt]]:
        """The model for these tails, from x[k] and the kernel's other `fields`."""
        return self._model(n, k, fields[0], fields[1:])

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[Doubt]]:
        """The model for the kernel's `fields`, of which the first is γ."""
        raise NotImplementedError

    def _details(self, fields: Sequence[Values]) -> dict[str, Values]:
        """Those of the fields that a `TailIndex` shows: rho, beta or scale."""
        return {}
