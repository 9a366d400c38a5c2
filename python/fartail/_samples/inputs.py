"""Whatever the user holds, as a matrix of series that Rust can read in place."""

import decimal
import numbers
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._base.labels import Labels
from fartail._samples.lazy import is_lazy

_IN_PLACE = (np.dtype(np.float64), np.dtype(np.float32))
_UNLABELLED = Labels()


class NotNumbersError(TypeError):
    """Its arguments are the cause, and the remedy if losses were expected."""

    def __str__(self) -> str:
        return "{}, but losses are real numbers. {}".format(*self.args)


def as_matrix(data: Any, axis: int = 0) -> tuple[NDArray[np.floating[Any]], Labels]:
    """One series in each row, with missing values as NaN. Float input is not copied."""
    columns = times = None
    library = ""
    if type(data) is not np.ndarray:
        data, columns, times, library = _unwrap(data)
    array = data if data.dtype in _IN_PLACE and data.flags.aligned else _as_floats(data, "The data")
    if (axes := array.ndim) not in (1, 2):
        raise ValueError(
            f"The data must be one series or a 2-D table of series, but has {axes} "
            "dimensions. Pass a list or an array of losses."
        )
    if type(axis) is bool or (axis != 0 and axis not in range(-axes, axes)):
        raise ValueError(f"axis={axis!r} does not exist in {axes}-D data. Use axis=0.")
    if array.size == 0:
        raise ValueError("The data is empty. Pass a sample of losses.")
    if axes == 1:
        is_bare = columns is None and times is None
        return array[None], _UNLABELLED if is_bare else Labels(None, columns, times, library)
    if axis % 2 == 0:
        return array.T, Labels(array.shape[1], columns, times, library)
    return array, Labels(len(array), None if times is None else tuple(times), columns, library)


def _unwrap(data: Any) -> tuple[NDArray[Any], tuple[Any, ...] | None, Any, str]:
    """The values, the column names, the row labels and the library."""
    _refuse_if_no_sample(data)
    # The first test spares other input the import of numpy.ma.
    if isinstance(data, np.ndarray) and isinstance(data, np.ma.MaskedArray):
        shown = _as_floats(np.asarray(data.filled(0)), "The data")
        return np.where(np.ma.getmaskarray(data), np.nan, shown), None, None, ""
    libraries = {base.__module__.partition(".")[0] for base in type(data).__mro__}
    library = next((name for name in ("pandas", "polars") if name in libraries), "")
    if library == "polars" and hasattr(data, "collect"):
        raise TypeError("The data is a lazy frame. Pass the result of its collect().")
    if not (library or hasattr(data, "__array__") or hasattr(data, "__len__")):
        raise TypeError(
            f"The data must be a list, an array, a series or a frame, not {type(data).__name__}."
        )
    index = getattr(data, "index", None)
    times = None if callable(index) else index
    if "xarray" in libraries and hasattr(data, "variable"):
        times, *others = (data.indexes.get(name) for name in data.dims or [None])
        if len(others) == 1:
            return _as_array(data), None if others[0] is None else tuple(others[0]), times, ""
    if len(getattr(data, "shape", ())) == 2 and hasattr(data, "columns"):
        if times is None:
            data, times = _without_dates(data)
        names = getattr(data, "column_names", None) or data.columns
        return _frame_values(data, library), tuple(names), times, library
    name = getattr(data, "name", None)
    values = _series_values(data, library, "The data") if library else _as_array(data)
    return (
        values,
        None if name is None or name == "" or values.ndim != 1 else (name,),
        times,
        library,
    )


def _refuse_if_no_sample(data: Any) -> None:
    if is_lazy(data):
        raise TypeError(
            "This function cannot be distributed, so pass data.compute(). ft.fit, ft.estimate, "
            "ft.estimate_path and ft.empirical take Dask collections; ft.rolling and ft.backtest "
            "spread their windows over a cluster with executor=client."
        )
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise TypeError("The data is text, not numbers. To read a file, use ft.read(path).")
    if type(data).__name__.endswith("GroupBy"):
        raise TypeError("The data is grouped. Pass the losses of each group in turn.")
    if type(data).__name__ == "CensoredData":
        raise TypeError("Only ft.fit and ft.estimate take CensoredData. Pass complete losses.")


def _without_dates(frame: Any) -> tuple[Any, Any]:
    """A polars or Arrow table less its one column of dates, which serve as a pandas index does."""
    if hasattr(frame, "column_names"):
        kinds = {field.name: str(field.type) for field in frame.schema}
    else:
        kinds = {name: str(kind).lower() for name, kind in getattr(frame, "schema", {}).items()}
    dated = [name for name, kind in kinds.items() if kind.startswith(("date", "timestamp"))]
    if len(dated) != 1 or len(kinds) == 1:
        return frame, None
    return frame.drop(dated), np.asarray(frame[dated[0]])


def _arrow_values(column: Any) -> NDArray[Any]:
    # NumPy would turn the nulls of a dictionary into one of its values.
    is_coded = hasattr(column.type, "index_type")
    return np.asarray(column.cast(column.type.value_type) if is_coded else column)


def _as_array(data: Any) -> NDArray[Any]:
    if type(data).__module__.startswith("pyarrow") and hasattr(data, "type"):
        return _arrow_values(data)
    try:
        return np.asarray(data)
    except ValueError as error:
        raise ValueError(
            "The series differ in length. Pass them one by one, or pad them with NaN and use "
            'nan_policy="omit".'
        ) from error


def _frame_values(frame: Any, library: str) -> NDArray[Any]:
    if hasattr(frame, "column_names"):
        return np.stack(
            [
                _as_floats(_arrow_values(frame[at]), f"Column {name!r}")
                for at, name in enumerate(frame.column_names)
            ]
        ).T
    if not library or all(str(dtype).startswith("float") for dtype in set(frame.dtypes)):
        return np.asarray(frame)
    columns = frame.items() if library == "pandas" else ((each.name, each) for each in frame)
    values = [_series_values(column, library, f"Column {name!r}") for name, column in columns]
    return np.stack(values).T


def _series_values(series: Any, library: str, subject: str) -> NDArray[Any]:
    is_nullable = library == "pandas" and not isinstance(series.dtype, np.dtype)
    if is_nullable and series.dtype.kind in "fiub":
        return np.asarray(series.to_numpy(dtype=np.float64, na_value=np.nan))
    return _as_floats(series.to_numpy(), subject)


def _as_floats(array: NDArray[Any], subject: str) -> NDArray[Any]:
    kind = array.dtype.kind
    if array.dtype in _IN_PLACE:
        return np.require(array, requirements="A")
    if kind in "fiub":
        with np.errstate(over="ignore"):
            return array.astype(np.float64)
    if kind == "O":
        floats = [_as_float(item, subject) for item in array.flat]
        return np.array(floats, dtype=np.float64).reshape(array.shape)
    holds, remedy = {
        "c": ("complex numbers", "Pass their real part or their modulus."),
        "M": ("dates", "Pass the losses alone."),
        "m": ("durations", "Divide them by a unit of time."),
        "V": ("records", "Pass the field that holds the losses."),
    }.get(kind, ("text", "Convert it to numbers, or let ft.read parse the file."))
    raise NotNumbersError(f"{subject} holds {holds}", remedy)


def _as_float(item: Any, subject: str) -> float:
    if (
        item is None
        or item is np.ma.masked
        or item is getattr(sys.modules.get("pandas"), "NA", None)
    ):
        return np.nan
    if not isinstance(item, numbers.Real | decimal.Decimal):
        kind = "text" if isinstance(item, str | bytes) else f"a {type(item).__name__}"
        raise NotNumbersError(
            f"{subject} holds {kind} ({item!r:.60})",
            "Pass the losses alone, as numbers; ft.read parses them from a file.",
        )
    try:
        return float(item)
    except OverflowError:
        return np.inf
