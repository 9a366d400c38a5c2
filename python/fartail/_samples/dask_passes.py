"""Passes over the partitions of a Dask collection, each run as one graph."""

import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from dask.base import get_scheduler
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

from fartail._samples.dask_tasks import Reading

#: How many results one task merges.
_FAN_IN = 4


class Partitioned(NamedTuple):
    """Series that share their partitions, which are delayed objects in time order."""

    rows: slice
    partitions: list[tuple[Any, Reading]]


def run_pass(
    groups: list[Partitioned],
    task: Callable[..., Any],
    *arguments: Any,
    merge: Callable[[list[Any]], Any] | None = None,
) -> list[list[Any]]:
    """For each group, what `task` gives on each partition. Matrices are cut to its series.

    With `merge`, the workers reduce a group's results to one, in a tree that keeps their order.
    """
    # One layer, since the time that Dask takes over delayed calls grows as their number squared.
    layer: dict[Any, Any] = {}
    token = uuid.uuid4().hex
    wanted = []

    def add(name: str, *call: Any) -> tuple[str, int]:
        key = f"{name}-{token}", len(layer)
        layer[key] = Task(key, *call)
        return key

    for rows, partitions in groups:
        own = [each[:, rows] if isinstance(each, np.ndarray) else each for each in arguments]
        keys = [
            add(task.__name__, task, TaskRef(partition.key), reading, *own)
            for partition, reading in partitions
        ]
        while merge and len(keys) > 1:
            batches = (keys[start : start + _FAN_IN] for start in range(0, len(keys), _FAN_IN))
            keys = [add("merge", merge, List(*map(TaskRef, batch))) for batch in batches]
        wanted.append(keys)
    inputs = list({id(each.dask): each for g in groups for each, _ in g.partitions}.values())
    graph = HighLevelGraph.from_collections(token, layer, inputs)
    run = get_scheduler(collections=inputs)  # type: ignore[no-untyped-call]
    return list(map(list, run(graph, wanted)))
