from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from . import censoring as censoring
from . import covariates as covariates
from . import delimited as delimited
from . import diagnostics as diagnostics
from . import drift as drift
from . import expectiles as expectiles
from . import extremiles as extremiles
from . import geometric as geometric
from . import groups as groups
from . import indices as indices
from . import joint as joint
from . import lp as lp
from . import lstatistics as lstatistics
from . import partitions as partitions
from . import regression as regression
from . import resampling as resampling
from . import rolling as rolling
from . import simulation as simulation
from . import values as values
from . import volatility as volatility

__all__ = ["Samples", "Tails", "__version__", "default_threads", "simd_levels", "use_simd_level"]

_Floats: TypeAlias = NDArray[np.float64]

__version__: str

def default_threads() -> int: ...
def simd_levels() -> list[str]: ...
def use_simd_level(name: str) -> None: ...

@final
class Samples:
    def __new__(
        cls,
        matrix: NDArray[np.floating[Any]],
        negate: bool = False,
        windows: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None,
    ) -> Self: ...

@final
class Tails:
    def __new__(
        cls,
        counts: _Floats,
        values: _Floats,
        event_positions: _Floats | None = None,
        event_values: _Floats | None = None,
    ) -> Self: ...
    @staticmethod
    def select(samples: Samples, depth: int, threads: int) -> Tails: ...
    @staticmethod
    def positives(samples: Samples, threads: int) -> Tails: ...
    def __len__(self) -> int: ...
    def counts(self) -> _Floats: ...
    def values(self, row: int) -> _Floats: ...
    def timeline(self, row: int) -> tuple[_Floats, _Floats]: ...
    def at(self, ranks: _Floats) -> _Floats: ...
    def holds(self, depth: int) -> bool: ...
    def count_above(self, losses: _Floats) -> _Floats: ...
