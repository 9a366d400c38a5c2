from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from . import Tails

__all__ = [
    "DRAWS_EACH",
    "NORMALS",
    "Prior",
    "evaluate",
    "incomplete_tables",
    "misses",
    "settled",
    "tables",
]

DRAWS_EACH: int
NORMALS: int

@final
class Prior:
    def __new__(
        cls,
        mixture: Sequence[Sequence[float]],
        memory: float,
        roughness: float,
        beyond: Sequence[float],
        normals: NDArray[np.float32],
    ) -> Prior: ...
    def summarise(
        self,
        tables: NDArray[np.float64],
        excess_hazards: NDArray[np.float64],
        is_shortfall: bool,
        outside: float,
        threads: int,
    ) -> tuple[
        NDArray[np.float64], tuple[NDArray[np.float64], NDArray[np.float64]], NDArray[np.float64]
    ]: ...
    def draws(
        self, tables: NDArray[np.float64], chosen: NDArray[np.int64], threads: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...

def tables(
    tails: Tails, k: NDArray[np.float64], thresholds: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...
def incomplete_tables(
    records: NDArray[np.float64],
    k: NDArray[np.float64],
    thresholds: NDArray[np.float64],
    variances: NDArray[np.float64],
    is_threshold_given: bool,
    threads: int,
) -> NDArray[np.float64]: ...
def evaluate(
    curves: NDArray[np.float64], function: str, at: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...
def settled(
    tails: Tails, k: NDArray[np.float64], least: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def misses(
    tails: Tails,
    k: NDArray[np.float64],
    curves: NDArray[np.float64],
    rooms: NDArray[np.float64] | None,
    estimates: tuple[NDArray[np.float64], NDArray[np.float64]] | None,
    threads: int,
) -> NDArray[np.bool_] | None: ...
