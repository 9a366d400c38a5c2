"""Telling a Dask collection without importing Dask."""

from typing import Any


def is_lazy(data: Any) -> bool:
    if not hasattr(type(data), "__dask_graph__"):
        return False
    # An xarray has the method even when its values are in memory. Dask's own build a graph in it.
    return type(data).__module__.startswith("dask") or data.__dask_graph__() is not None
