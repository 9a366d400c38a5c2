import numpy as np
from numpy.typing import NDArray

__all__ = ["quantiles"]

def quantiles(
    points: NDArray[np.float64], directions: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...
