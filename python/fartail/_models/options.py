"""The options of a fit, once they are checked."""

from functools import cached_property
from typing import Any, NamedTuple

from fartail import _core
from fartail._base.numbers import two_sided_z
from fartail._models.estimator import Estimator
from fartail._models.fit import make_plan
from fartail._stored import reduced


class _Settings(NamedTuple):
    k: int | str
    threshold: float | None
    estimator: Estimator
    interval: str
    confidence_level: float
    kind: str
    dependence: str
    nan_policy: str
    errors: str
    threads: int
    #: The seed of the bootstrap, drawn once so that every question sees the same replicates.
    seed: int
    maximum: float | None = None
    on_warning: str = "warn"


class Options(_Settings):
    """The settings, and what follows from them, which is worked out once."""

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())

    def described(self) -> dict[str, Any]:
        """The options by the names that the user gives them, but for those of the machine."""
        shown = self._asdict()
        estimator = shown.pop("estimator")
        del shown["threads"], shown["seed"]
        return {**shown, "tail_index": estimator._settings()}

    @cached_property
    def z(self) -> float:
        return two_sided_z(self.confidence_level)

    @cached_property
    def plan(self) -> _core.indices.Plan:
        return make_plan(self.estimator, self.k, self.threshold, self.nan_policy)

    @cached_property
    def has_adaptive_k(self) -> bool:
        """Whether k is free to fall below the number of top values that are selected."""
        return self.k == "auto" and self.threshold is None and self.estimator._has_adaptive_k
