"""Columns that options name, and the labels of `by=`."""

from typing import Any

import numpy as np

from fartail._base.labels import Labels, listing
from fartail._samples.alignment import label_order
from fartail._samples.groups import Groups


def split_columns(data: Any, by: Any, *others: Any) -> list[Any]:
    """Where `by` names a column of a frame: the losses, that column, and `others` likewise."""
    names = [each for each in (by, *others) if isinstance(each, str)]
    if not names:
        return [data, by, *others]
    columns = list(getattr(data, "column_names", None) or getattr(data, "columns", ()))
    if unknown := [name for name in names if name not in columns]:
        raise ValueError(
            f"The data has no column {unknown[0]!r}. Pass a frame that has it, or give one value "
            "for each loss."
        )
    rest = [name for name in columns if name not in names]
    rest = [name for name in rest if np.asarray(data[name][:1]).dtype.kind in "fiu"] or rest
    if len(rest) != 1:
        raise ValueError(
            f"Beside {listing(list(map(repr, names)), len(names))}, the frame must have one column "
            f"of losses, but has {len(rest)}. Select the columns first."
        )
    return [
        data[rest[0]],
        *(data[each] if isinstance(each, str) else each for each in (by, *others)),
    ]


def read_groups(by: Any, labels: Labels, length: int) -> Groups:
    given = np.asarray(by)
    if given.ndim != 1 or len(given) != length:
        raise ValueError(
            f"by= has the shape {given.shape}, but the losses have {length:,} rows. Give one label "
            "for each loss."
        )
    if labels.times is not None and hasattr(by, "iloc"):
        given = given[label_order(by.index, labels.times, "by=", "row") or ...]
    if given.dtype.kind == "i":
        lowest, highest = int(given.min()), int(given.max())
        if highest - lowest < max(length, 2**16):
            return Groups(np.ascontiguousarray(given, np.int64), lowest, highest - lowest + 1, None)
    if given.dtype.kind in "OU":
        # Hashing text is several times quicker than sorting it.
        seen: dict[Any, int] = {}
        codes = np.fromiter((seen.setdefault(each, len(seen)) for each in given.tolist()), np.int64)
        names = list(seen)
    else:
        distinct, codes = np.unique(given, return_inverse=True)
        names = list(distinct) if given.dtype.kind in "mM" else distinct.tolist()
    for code, name in enumerate(names):
        if name is None or (str(name) in ("nan", "NaT", "<NA>") and not isinstance(name, str)):
            raise ValueError(
                f"by= has no label in row {np.argmax(codes == code)}. Give those rows one, such "
                'as "unknown", or leave them out.'
            )
    try:
        order = sorted(range(len(names)), key=names.__getitem__)
    except TypeError:
        raise TypeError(
            "The labels of by= must be of one kind, such as all text, to be sorted."
        ) from None
    return Groups(np.argsort(order)[codes], 0, len(names), [names[code] for code in order])
