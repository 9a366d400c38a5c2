"""Matching the rows or the columns of two inputs by their labels."""

from typing import Any

import numpy as np

from fartail._base.labels import listing
from fartail._samples.column import Column, as_source


def label_order(own: Any, wanted: Any, name: str, what: str) -> list[int] | None:
    """Where each of the `wanted` labels stands among `own`; None if they already agree."""
    own, wanted = _comparable(own, wanted)
    if _are_equal(own, wanted):
        return None
    own, wanted = list(own), list(wanted)
    if own == wanted:
        return None
    places = {label: place for place, label in enumerate(own)}
    known = set(wanted)
    strays = [label for label in wanted if label not in places]
    strays += [label for label in own if label not in known]
    remedy = "Align the two first, or pass plain arrays to match them by position."
    if strays:
        shown = listing([str(label) for label in strays[:3]], len(strays))
        raise ValueError(
            f"The {what} labels of {name} differ from those of the losses: only one of them has "
            f"{shown}. {remedy}"
        )
    if not len(own) == len(wanted) == len(places):
        raise ValueError(
            f"The {what} labels of {name} repeat and are not in the order of the losses, so they "
            f"cannot be matched. {remedy}"
        )
    return [places[label] for label in wanted]


def require_same_labels(ours: Any, theirs: Any, name: str) -> None:
    """Refuses labels that differ, where both sides have some. They have the same length."""
    if ours is None or theirs is None:
        return
    ours, theirs = _comparable(ours, theirs)
    if _are_equal(ours, theirs):
        return
    for position, (our, their) in enumerate(zip(ours, theirs, strict=True)):
        if our is not their and our != their:
            raise ValueError(
                f"The labels of {name} do not match those of the losses: {their} stands against "
                f"{our} at position {position}. Each value belongs under the day that it is for; "
                "to match by position instead, pass an array."
            )


def _are_equal(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, np.ndarray) and isinstance(theirs, np.ndarray):
        return np.array_equal(ours, theirs, equal_nan=ours.dtype.kind == theirs.dtype.kind == "M")
    return ours is theirs or (hasattr(ours, "equals") and bool(ours.equals(theirs)))


def _comparable(ours: Any, theirs: Any) -> tuple[Any, Any]:
    """Dates of two libraries, or in two units, on the local clock in one unit."""
    both = ours, theirs
    has_array = any(isinstance(each, np.ndarray) for each in both)
    if ours is theirs or not has_array or any(isinstance(each, tuple) for each in both):
        return both
    columns = [Column(as_source(each)) for each in both]
    if any(column.kind != "date" for column in columns):
        return both
    return columns[0].as_index().astype("M8[us]"), columns[1].as_index().astype("M8[us]")
