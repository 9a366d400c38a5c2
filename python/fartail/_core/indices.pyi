from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from . import Samples, Tails

__all__ = ["LARGEST_AUTOMATIC_K", "Plan", "weighted_gpd"]

LARGEST_AUTOMATIC_K: int

def weighted_gpd(
    excesses: NDArray[np.float64], weights: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...

@final
class Plan:
    def __new__(
        cls,
        estimator: str,
        *,
        k: int | None = None,
        stable: float | None = None,
        threshold: float | None = None,
        omit_missing: bool = False,
        parameters: tuple[float | None, float | None] | None = None,
    ) -> Self: ...
    @property
    def smallest_k(self) -> int: ...
    @property
    def threshold(self) -> float | None: ...
    def usable(self, n: int, positives: int) -> int: ...
    def depth(self, n: int, positives: int) -> int: ...
    def select(self, samples: Samples, threads: int) -> Tails: ...
    def fit(
        self, tails: Tails, threads: int, k: NDArray[np.float64] | None = None
    ) -> NDArray[np.float64]: ...
    def paths(self, tails: Tails, threads: int) -> list[NDArray[np.float64]]: ...
