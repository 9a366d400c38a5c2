import numpy as np
from numpy.typing import NDArray

from . import Tails

__all__ = ["stable_cuts", "sums"]

def sums(
    tails: Tails,
    cumulative: NDArray[np.float64],
    starts: NDArray[np.float64],
    firsts: NDArray[np.float64],
    lasts: NDArray[np.float64],
    power: float,
    excess: bool,
    threads: int,
) -> NDArray[np.float64]: ...
def stable_cuts(
    paths: NDArray[np.float64], widths: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...
