"""The stored form of a `TailSummary`. Every later release must read every version of it.

Version 1, little-endian throughout:

    b"fartail summary\\n", the version (uint32), the length of the header (uint32)
    the header, in JSON: capacity, kind, labels, the shape of each array, and for prices with dates
        the first and the last of those
    the arrays, as float64: none for an empty summary; else the counts (7 × series), the top
        values, the positions of the events and their values, and the sums of squares about the
        means; for prices, also the first and the last ones
    the CRC-32 of all that came before (uint32)
"""

import json
import math
import struct
import sys
import zlib
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._base.results import plain
from fartail._samples.chronology import Dates

VERSION = 1
_MAGIC = b"fartail summary\n"
_START = struct.Struct(f"<{len(_MAGIC)}sII")
_CHECKSUM = struct.Struct("<I")
_FLOAT = np.dtype("<f8")
_KINDS = ("losses", "returns", "prices")


class Contents(NamedTuple):
    capacity: int
    kind: str
    #: These two are None until the first batch.
    labels: Labels | None
    tails: _core.Tails | None
    squares: Values
    prices: tuple[Values, Values] | None
    dates: Dates | None = None


def encode(contents: Contents) -> bytes:
    capacity, kind, labels, tails, squares, prices, dates = contents
    arrays: list[Any] = [*tails.__reduce__()[1], squares, *(prices or ())] if tails else []
    header = {
        "capacity": capacity,
        "kind": kind,
        "labels": labels and plain([labels.width, labels.columns, labels.library]),
        "shapes": [array.shape for array in arrays],
        **({"dates": dates} if dates else {}),
    }
    text = json.dumps(header).encode()
    numbers = (array.astype(_FLOAT, copy=False).tobytes() for array in arrays)
    body = b"".join([_START.pack(_MAGIC, VERSION, len(text)), text, *numbers])
    return body + _CHECKSUM.pack(zlib.crc32(body))


def decode(stored: bytes) -> Contents:
    if len(stored) < _START.size or not stored.startswith(_MAGIC):
        raise ValueError("These bytes are not a TailSummary. Pass what its to_bytes() gave.")
    _, version, length = _START.unpack_from(stored)
    if version > VERSION:
        raise ValueError(
            f"This TailSummary is stored in version {version} of the format, but fartail "
            f"{_core.__version__} reads up to version {VERSION}. Upgrade fartail."
        )
    body, checksum = stored[: -_CHECKSUM.size], stored[-_CHECKSUM.size :]
    if checksum == _CHECKSUM.pack(zlib.crc32(body)):
        # A right checksum does not prove that `encode` wrote these bytes.
        with suppress(ValueError, TypeError, LookupError, OverflowError, RecursionError):
            if _is_sound(contents := _unpack(body, length)):
                return contents
    raise ValueError(
        "This stored TailSummary is cut short or damaged. Restore it, or summarise the data again."
    )


def _is_sound(contents: Contents) -> bool:
    capacity, kind, labels, tails, squares, prices, dates = contents
    if type(capacity) is not int or not 0 < capacity <= sys.maxsize:
        return False
    if labels is None or tails is None:
        return kind in _KINDS
    counts = tails.counts()
    series = 1 if labels.width is None else labels.width
    return (
        kind in _KINDS
        and type(series) is int
        and len(tails) == series == len(labels.columns or range(series))
        and isinstance(hash(labels), int)
        and labels.library in ("", "pandas", "polars")
        and all(array.shape == (series,) for array in (squares, *(prices or ())))
        and (dates is None or [*map(type, dates)] == [str, str])
        and counts[:4].max() < 2**53
        and tails.holds(capacity + 1)
        and all(_is_sound_tail(tails, row, n) for row, n in enumerate(counts[0]))
    )


def _is_sound_tail(tails: _core.Tails, row: int, n: float) -> bool:
    values = tails.values(row)
    (positions, events) = tails.timeline(row)
    in_order = (np.diff(positions, prepend=-1, append=n) > 0).all()
    are_top = np.array_equal(np.sort(events)[::-1], values[: len(events)])
    return bool(np.isfinite(values).all() and in_order and are_top)


def _unpack(body: bytes, length: int) -> Contents:
    start = _START.size + length
    header = json.loads(body[_START.size : start])
    arrays = []
    for shape in header["shapes"]:
        array = np.frombuffer(body, _FLOAT, math.prod(shape), start)
        arrays.append(array.astype(np.float64).reshape(shape))
        start += array.nbytes
    if header["labels"] is None:
        return Contents(header["capacity"], header["kind"], None, None, np.zeros(1), None)
    width, columns, library = header["labels"]
    labels = Labels(width, columns and tuple(map(_as_name, columns)), None, library)
    prices = (arrays[5], arrays[6]) if header["kind"] == "prices" else None
    tails = _core.Tails(*arrays[:4])
    dates = tuple(header["dates"]) if "dates" in header else None
    return Contents(header["capacity"], header["kind"], labels, tails, arrays[4], prices, dates)


def _as_name(name: Any) -> Hashable:
    """JSON turns the tuples of a hierarchical index into lists."""
    return tuple(map(_as_name, name)) if isinstance(name, list) else name
