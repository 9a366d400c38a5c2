"""The source for whatever the user passed."""

from typing import Any

import numpy as np

from fartail._base.labels import Labels
from fartail._samples.arrays import open_array
from fartail._samples.lazy import is_lazy
from fartail._samples.source import Source


def open_source(data: Any, axis: int, kind: str, threads: int) -> tuple[Source, Labels]:
    if type(data) is np.ndarray:
        return open_array(data, axis, kind, threads)
    if is_lazy(data):
        from fartail._samples.dask import open_dask

        return open_dask(data, axis, kind, threads)
    if hasattr(type(data), "_open_source"):
        opened: tuple[Source, Labels] = data._open_source(axis, kind, threads)
        return opened
    return open_array(data, axis, kind, threads)
