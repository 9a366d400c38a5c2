import numpy as np
from numpy.typing import NDArray

from . import _Floats

__all__ = ["product_limit"]

def product_limit(
    values: _Floats, censored: NDArray[np.bool_], weights: _Floats, entries: _Floats, threads: int
) -> _Floats: ...
