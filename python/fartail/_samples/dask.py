"""How a Dask array, series or frame is laid out as series and partitions."""

import math
from collections.abc import Iterator
from typing import Any

from fartail._base.labels import Labels
from fartail._samples import dask_tasks as tasks
from fartail._samples.chronology import join_dates
from fartail._samples.dask_passes import Partitioned, run_pass
from fartail._samples.dask_source import DaskSource
from fartail._samples.prices import gap_issues, joined_prices
from fartail._samples.source import Source


def open_dask(data: Any, axis: int, kind: str, threads: int) -> tuple[Source, Labels]:
    """The losses in a Dask array, series or frame. Only prices are read here, at their seams."""
    is_array = hasattr(type(data), "numblocks")
    if not (is_array or hasattr(type(data), "divisions")):
        raise TypeError(
            f"A lazy {type(data).__name__} is not a sample. Pass a Dask array, series or frame, "
            "such as the .data of an xarray."
        )
    if data.ndim not in (1, 2):
        raise ValueError(
            f"The data must be one series or a 2-D table of series, but has {data.ndim} dimensions."
        )
    if type(axis) is bool or axis not in range(-data.ndim, data.ndim):
        raise ValueError(f"axis={axis!r} does not exist in {data.ndim}-D data. Use axis=0.")
    axis %= data.ndim
    blocks, widths, length, labels = (
        _array_layout(data, axis) if is_array else _frame_layout(data, axis)
    )
    if length == 0 or labels.width == 0:
        raise ValueError("The data is empty. Pass a sample of losses.")
    groups = []
    start = 0
    columns = labels.columns if labels.width else None
    for partitions, width in zip(blocks, widths, strict=True):
        readings = [
            (partition, tasks.Reading(axis, kind, width, number, columns=columns))
            for number, partition in enumerate(partitions)
        ]
        if width:
            groups.append(Partitioned(slice(start, start + width), readings))
        start += width
    gaps: tuple[tuple[int, int, int], ...] = ()
    if kind == "prices":
        seams = run_pass(groups, tasks.seam)
        groups = list(map(_with_earlier_prices, groups, seams))
        if any(seam.has_missing for own in seams for seam in own):
            gaps = tuple(_gaps(groups, seams))
    shape = () if labels.width is None else (labels.width,)
    source = DaskSource(groups, length, shape, threads)
    if gaps:
        source.price_issues = gap_issues(gaps, labels)
    return source, labels


def _gaps(
    groups: list[Partitioned], seams: list[list[tasks.Seam]]
) -> Iterator[tuple[int, int, int]]:
    for group, own, found in zip(groups, seams, run_pass(groups, tasks.gaps), strict=True):
        start = 0
        for seam, gaps in zip(own, found, strict=True):
            yield from ((group[0].start + at, start + a, start + b) for at, a, b in gaps)
            start += seam.length


#: The partitions of each group of series, the groups' widths, a bound on the length, the labels.
_Layout = tuple[list[Any], list[int], int, Labels]
_UNKNOWN_LENGTH = 2**53


def _array_layout(array: Any, axis: int) -> _Layout:
    length = _UNKNOWN_LENGTH if math.isnan(array.shape[axis]) else int(array.shape[axis])
    if array.ndim == 1:
        return [array.to_delayed()], [1], length, Labels()
    widths = list(array.chunks[1 - axis])
    if math.isnan(sum(widths)):
        raise ValueError("The number of series is unknown. Call data.compute_chunk_sizes() first.")
    blocks = array.to_delayed()
    return list(blocks.T if axis == 0 else blocks), widths, length, Labels(int(sum(widths)))


def _frame_layout(frame: Any, axis: int) -> _Layout:
    if axis != 0:
        raise ValueError(
            "The series of a Dask frame are its columns. Use axis=0, or pass "
            "frame.to_dask_array(lengths=True)."
        )
    if frame.ndim == 1:
        labels = Labels(None, None if frame.name in (None, "") else (frame.name,), None, "pandas")
    else:
        labels = Labels(len(frame.columns), tuple(frame.columns), None, "pandas")
    return [frame.to_delayed()], [labels.width or 1], _UNKNOWN_LENGTH, labels


def _with_earlier_prices(group: Partitioned, seams: list[tasks.Seam]) -> Partitioned:
    partitions = []
    earlier = None
    spanned = None
    for (partition, reading), (last, length, _, dates) in zip(group.partitions, seams, strict=True):
        spanned = join_dates(spanned, dates)
        partitions.append((partition, reading._replace(earlier=earlier)))
        if last is not None:
            earlier = last if earlier is None else joined_prices(earlier, last, length)
    return group._replace(partitions=partitions)
