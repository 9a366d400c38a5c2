import numpy as np
from numpy.typing import NDArray

__all__ = ["gather"]

def gather(
    values: NDArray[np.float64],
    codes: NDArray[np.int64],
    lowest: int,
    count: int,
    gathered: NDArray[np.float64],
    threads: int,
) -> NDArray[np.int64]: ...
