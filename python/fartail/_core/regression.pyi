from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

__all__ = ["cell_sums", "gram", "predict"]

def predict(
    codes: Sequence[NDArray[np.uint32]],
    effects: Sequence[NDArray[np.float64]],
    rows: int,
    threads: int,
) -> NDArray[np.float64]: ...
def cell_sums(
    codes: Sequence[NDArray[np.uint32]],
    counts: Sequence[int],
    values: NDArray[np.float64],
    threads: int,
) -> list[NDArray[np.float64]]: ...
def gram(
    codes: Sequence[NDArray[np.uint32]],
    bases: Sequence[NDArray[np.float64]],
    weights: NDArray[np.float64],
    threads: int,
) -> NDArray[np.float64]: ...
