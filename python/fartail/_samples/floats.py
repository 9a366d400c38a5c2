"""NumPy's values of any type as floats, with NaN for what is missing."""

import decimal
import numbers
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: The types that Rust reads without a copy.
IN_PLACE = (np.dtype(np.float64), np.dtype(np.float32))
REAL = numbers.Real | decimal.Decimal | np.bool_


class NotNumbersError(TypeError):
    """Its arguments are the cause, and the remedy if losses were expected."""

    def __str__(self) -> str:
        return "{}, but losses are real numbers. {}".format(*self.args)


def is_null(item: Any) -> bool:
    """Whether a Python object is some library's missing value."""
    if item is None or item is np.ma.masked:
        return True
    if (pandas := sys.modules.get("pandas")) and (item is pandas.NA or item is pandas.NaT):
        return True
    if isinstance(item, decimal.Decimal):
        return item.is_nan()
    return isinstance(item, float | np.floating | np.datetime64) and bool(item != item)


def as_floats(array: NDArray[Any], subject: str) -> NDArray[Any]:
    kind = array.dtype.kind
    if array.dtype in IN_PLACE:
        return np.require(array, requirements="A")
    if kind in "fiub":
        with np.errstate(over="ignore"):
            return array.astype(np.float64)
    if kind == "O":
        floats = [_as_float(item, subject) for item in array.flat]
        return np.array(floats, dtype=np.float64).reshape(array.shape)
    holds, remedy = {
        "c": ("complex numbers", "Pass their real part or their modulus."),
        "M": ("dates", "Pass the losses alone, or with one column that dates them."),
        "m": ("durations", "Divide them by a unit of time."),
        "V": ("records", "Pass the field that holds the losses."),
    }.get(kind, ("text", "Convert it to numbers, or let ft.read parse the file."))
    raise NotNumbersError(f"{subject} holds {holds}", remedy)


def _as_float(item: Any, subject: str) -> float:
    if is_null(item):
        return np.nan
    if not isinstance(item, REAL):
        kind = "text" if isinstance(item, str | bytes) else f"a {type(item).__name__}"
        raise NotNumbersError(
            f"{subject} holds {kind} ({item!r:.60})",
            "Pass the losses alone, as numbers; ft.read parses them from a file.",
        )
    try:
        return float(item)
    except OverflowError:
        return np.inf
