"""What every tail index estimator offers the pipeline."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from fartail._base.doubts import Doubt
from fartail._base.numbers import Values
from fartail._models.model import TailModel


class Estimator(ABC):
    """A subclass is a frozen dataclass of its settings."""

    #: Its name as `tail_index=`.
    name: ClassVar[str]
    #: The Rust estimator behind it.
    _kernel: ClassVar[str]
    #: Whether it needs γ > 0.
    _needs_heavy_tail: ClassVar[bool] = True
    #: Whether a light or a shifted tail is a reason to doubt it.
    _assumes_power_law: ClassVar[bool] = True

    def _parameters(self) -> tuple[float | None, float | None] | None:
        """ρ, and τ or β, for the kernel."""
        return None

    @abstractmethod
    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[Doubt]]:
        """The model for the kernel's `fields`, of which the first is γ."""

    def _details(self, fields: Sequence[Values]) -> dict[str, Values]:
        """Those of the fields that a `TailIndex` shows: rho, beta or scale."""
        return {}
