from collections.abc import Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from . import _Floats

__all__ = ["Paths", "fit", "residuals", "variances"]

_Positions: TypeAlias = NDArray[np.int64]

def fit(
    losses: _Floats,
    starts: _Positions,
    stops: _Positions,
    asymmetric: bool,
    fewest: int,
    usual: Sequence[float],
    threads: int,
) -> _Floats: ...
def residuals(
    losses: _Floats, starts: _Positions, stops: _Positions, recursions: _Floats, threads: int
) -> _Floats: ...
def variances(losses: _Floats, recursions: _Floats) -> _Floats: ...

@final
class Paths:
    def __new__(cls, counts: Sequence[int], days: int, seed: int) -> Self: ...
    def drawn(self, day: int) -> list[int]: ...
    def totals(self, shocks: _Floats, recursions: _Floats, threads: int) -> _Floats: ...
