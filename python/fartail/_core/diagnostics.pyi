from typing import Final

import numpy as np
from numpy.typing import NDArray

from . import Samples, Tails

__all__ = [
    "CAPPED",
    "CLUSTERED",
    "LIGHT",
    "MISFIT",
    "SORTED",
    "TIED",
    "extremal_index",
    "findings",
    "flags",
    "order",
    "order_in_samples",
    "turning_points",
    "variance_inflation",
]

CAPPED: Final[int]
TIED: Final[int]
LIGHT: Final[int]
MISFIT: Final[int]
CLUSTERED: Final[int]
SORTED: Final[int]

def flags(
    tails: Tails, k: float | NDArray[np.float64], adaptive: bool, wanted: int, threads: int
) -> bytes | None: ...
def findings(
    tails: Tails, k: float | NDArray[np.float64], adaptive: bool, threads: int
) -> NDArray[np.float64]: ...
def variance_inflation(
    tails: Tails, k: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...
def extremal_index(tails: Tails, k: NDArray[np.float64], threads: int) -> NDArray[np.float64]: ...
def order(tails: Tails, k: NDArray[np.float64], threads: int) -> NDArray[np.float64]: ...
def order_in_samples(
    samples: Samples, k: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...
def turning_points(samples: Samples, threads: int) -> NDArray[np.float64]: ...
