from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fartail._laws.settlement import Claims, Step, Years

__all__ = ["claim_sums", "settle"]

def claim_sums(claims: Claims, steps: Sequence[Step], threads: int) -> NDArray[np.float64]: ...
def settle(
    claims: Claims, years: Years, steps: Sequence[Step], by_line: bool, threads: int
) -> NDArray[np.float64]: ...
