import numpy as np
from numpy.typing import NDArray

from . import Samples, Tails
from .indices import Plan

__all__ = ["slide"]

def slide(
    samples: Samples,
    depth: int | Plan,
    threads: int,
    *,
    least_depth: int = 0,
    share: bool = False,
    ignore_positives: bool = False,
) -> tuple[Tails, NDArray[np.int64]]: ...
