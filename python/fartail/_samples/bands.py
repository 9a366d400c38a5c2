"""Groups of very uneven size, in bands of like size.

Arrays over ranks are as long as the longest row, so each band is computed on its own. Time and
memory then follow the number of losses.
"""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import PendingIssue

Rows: TypeAlias = NDArray[np.intp]
Part = TypeVar("Part")

#: The longest row of a band is at most so many times as long as its shortest.
_RATIO = 4
#: Padding up to this many cells costs less than bands would.
_FEW_CELLS = 2**21


class Band(NamedTuple, Generic[Part]):
    """The `part` of a sample or of a fit that has these `rows`."""

    rows: Rows
    part: Part


def banded_rows(sizes: NDArray[np.int64], waste: float = _RATIO) -> list[Rows]:
    """The rows of each band. There is one, unless padding takes `waste` times the losses' room."""
    if len(sizes) * int(sizes.max()) <= max(_FEW_CELLS, waste * sizes.sum()):
        return [np.arange(len(sizes))]
    classes = (np.log(sizes.max() / np.maximum(sizes, 1)) / np.log(_RATIO)).astype(np.intp)
    return [np.flatnonzero(classes == each) for each in np.unique(classes)]


def of_rows(question: Any, rows: Rows) -> Any:
    """The part of a question, which broadcasts against all the rows, that is put to these."""
    return question[..., rows] if np.shape(question)[-1:] > (1,) else question


def joined(bands: Sequence[Band[Any]], parts: Sequence[Any]) -> Any:
    """One array from those of the bands, whose last axis is their rows."""
    leading = np.broadcast_shapes(*(np.shape(each)[:-1] for each in parts))
    width = sum(len(band.rows) for band in bands)
    whole = np.empty((*leading, width), np.result_type(*map(np.asarray, parts)))
    for band, part in zip(bands, parts, strict=True):
        whole[..., band.rows] = part
    return whole


def by_band(bands: Sequence[Band[Part]], ask: Callable[[Part, Any], Any], question: Any) -> Any:
    """The answers of all bands to a question."""
    return joined(bands, [ask(part, of_rows(question, rows)) for rows, part in bands])


def joined_fields(bands: Sequence[Band[Any]], parts: Sequence[Sequence[Any]]) -> list[Any]:
    """`joined`, for each of the fields that every band has."""
    return [joined(bands, each) for each in zip(*parts, strict=True)]


def joined_issues(
    bands: Sequence[Band[Any]], parts: Sequence[Sequence[PendingIssue]]
) -> list[PendingIssue]:
    """One issue for each that any band has."""
    kinds: dict[tuple[str, str], dict[int, PendingIssue]] = {}
    for place, issues in enumerate(parts):
        for issue in issues:
            own = kinds.setdefault((issue.code, issue.template), {})
            is_again = place in own and issue.rows is not None
            own[place] = issue._replace(rows=issue.rows | own[place].rows) if is_again else issue
    return [_joined_issue(bands, each) for each in kinds.values()]


def _joined_issue(bands: Sequence[Band[Any]], found: dict[int, PendingIssue]) -> PendingIssue:
    first = next(iter(found.values()))
    if first.rows is None:
        return first
    absent = first._replace(rows=False, numbers=(0,) * len(first.numbers))
    parts = [found.get(place, absent) for place in range(len(bands))]
    rows, *numbers = joined_fields(bands, [(each.rows, *each.numbers) for each in parts])
    return first._replace(rows=rows, numbers=tuple(numbers))
