"""One column of the user's data, in whichever library: its numbers, its dates or its labels."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fartail._base.numbers import Values
from fartail._samples.clocks import Moments, as_datetime, is_blank, moments_of
from fartail._samples.floats import REAL, as_floats, is_null

Kind: TypeAlias = Literal["number", "boolean", "date", "category", "other"]

_NUMPY_KINDS: dict[str, Kind] = {
    "f": "number",
    "i": "number",
    "u": "number",
    "b": "boolean",
    "M": "date",
}


def library_of(data: Any) -> str:
    """That of a frame or a series: "pandas", "polars", "pyarrow", "xarray" or ""."""
    modules = {base.__module__.partition(".")[0] for base in type(data).__mro__}
    return next((name for name in ("pandas", "polars", "pyarrow", "xarray") if name in modules), "")


@dataclass(frozen=True, eq=False)
class Column:
    """Nothing is converted until it is asked for."""

    #: A NumPy array, or a series of pandas, polars or Arrow.
    source: Any
    name: Hashable = None
    #: The labels of the rows, if they have any.
    index: Any = None
    #: The library in which results are given.
    library: str = ""

    ndim = 1

    def __len__(self) -> int:
        return len(self.source)

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    @cached_property
    def _series(self) -> Any:
        """As a narwhals series; None where NumPy's type says all."""
        source = self.source
        if isinstance(getattr(source, "dtype", None), np.dtype):
            return None
        # A wide panel has thousands of these, which NumPy reads in place.
        if self._type_name in ("float64", "double") and not hasattr(source, "iloc"):
            return None
        import narwhals.stable.v2 as nw

        if library_of(source) == "pyarrow":
            source = _plain_arrow(source)
        return nw.from_native(source, series_only=True)

    @cached_property
    def values(self) -> NDArray[Any]:
        """In NumPy, where what is missing is NaN, NaT or a null object."""
        if (series := self._series) is None:
            return np.asarray(self.source)
        if library_of(native := series.to_native()) == "pandas":
            return _pandas_values(native)
        import narwhals.stable.v2 as nw

        if series.dtype == nw.Decimal:
            # Through its digits, an amount becomes the nearest float in every library.
            series = series.cast(nw.String).cast(nw.Float64)
        elif getattr(series.dtype, "time_zone", None):
            series = series.dt.replace_time_zone(None)
        elif series.dtype == nw.Int128:
            series = series.cast(nw.Float64)
        return np.asarray(series.to_numpy())

    @cached_property
    def kind(self) -> Kind:
        """Text is a category, unless all of it is ISO dates."""
        if self._type_name.startswith(("null", "struct", "array", "list")):
            return "other"
        if self._is_coded:
            return "date" if self._moments else "category"
        if self._series is not None and self._series.dtype.is_numeric():
            return "number"
        if self._type_name.startswith("bool"):
            return "boolean"
        if self._moments:
            return "date"
        if self.values.dtype.kind not in "OUST":
            return _NUMPY_KINDS.get(self.values.dtype.kind, "other")
        return _kind_of_objects(self.values)

    @cached_property
    def _type_name(self) -> str:
        stored = getattr(self.source, "dtype", None)
        return str(self.source.type if stored is None else stored).lower()

    @property
    def _is_coded(self) -> bool:
        return self._type_name.startswith(("categor", "enum", "dictionary"))

    @property
    def has_amounts(self) -> bool:
        """Whether it holds numbers, perhaps stored as categories."""
        is_coded = self.kind == "category" and self._is_coded
        return self.kind == "number" or (is_coded and _kind_of_objects(self.values) == "number")

    def floats(self, subject: str = "") -> NDArray[np.floating[Any]]:
        """With NaN for what is missing. Floats of 32 or 64 bits are not copied."""
        subject = subject or ("The data" if self.name is None else f"Column {self.name!r}")
        is_zoned = getattr(getattr(self.source, "dtype", None), "tz", None) is not None
        return as_floats(np.empty(0, "M8[s]") if is_zoned else self.values, subject)

    def numbers(self) -> Values:
        return self.floats().astype(np.float64, copy=False)

    @cached_property
    def _moments(self) -> Moments | None:
        series = self._series
        if series is not None and getattr(series.dtype, "time_zone", None):
            both = series, series.dt.convert_time_zone("UTC")
            local, utc = (Column(each.dt.replace_time_zone(None).to_native()) for each in both)
            return Moments(_datetimes(local.values), _datetimes(utc.values))
        if self.values.dtype.kind == "M":
            return Moments(self.values)
        if self.values.dtype.kind not in "OUT" or self.values.ndim != 1:
            return None
        first = next((each for each in self.values if not is_blank(each)), None)
        return None if as_datetime(first) is None else moments_of(self.values.tolist())

    def times(self) -> NDArray[np.datetime64] | None:
        """The dates on the local clock, with NaT for a missing one; None if these are no dates."""
        return self._moments.local if self._moments else None

    def as_index(self) -> Any:
        """As labels of rows. Dates go backwards only where the instants do."""
        if self.library != "pandas":
            return self._moments.steady() if self._moments else self.values
        import pandas as pd

        is_typed = self.source.dtype.kind == "M" or isinstance(self.source.dtype, pd.PeriodDtype)
        if is_typed or not self._moments:
            return pd.Index(self.source)
        return pd.Index(self._moments.steady(), name=self.name)

    def categories(self) -> tuple[NDArray[np.int64], list[Hashable]]:
        """Each row's place among the sorted labels that occur, or −1 for none, and those labels."""
        values = self.values
        if values.dtype.kind in "OUT":
            # Hashing text is several times quicker than sorting it.
            cells = values.tolist()
            seen = {label: code for code, label in enumerate(dict.fromkeys(cells))}
            codes = np.fromiter(map(seen.__getitem__, cells), np.int64, len(cells))
            labels = list(seen)
        else:
            distinct, codes = np.unique(values, return_inverse=True)
            labels = list(distinct) if values.dtype.kind in "mM" else distinct.tolist()
        known = [code for code, label in enumerate(labels) if not is_null(label)]
        try:
            known.sort(key=labels.__getitem__)
        except TypeError:
            raise TypeError(
                f"The labels of {self.name or 'the column'} must be of one kind, such as all "
                "text, to be sorted."
            ) from None
        ranks = np.full(len(labels), -1, np.int64)
        ranks[known] = np.arange(len(known))
        return ranks[codes], [labels[code] for code in known]

    def take(self, rows: list[int], index: Any) -> "Column":
        """These rows, under new labels."""
        source = self.values[rows] if self._series is None else self._series[rows].to_native()
        return Column(source, self.name, index, self.library)


def local_times(dates: Any) -> NDArray[np.datetime64] | None:
    """`Column.times` of a series, an index or a list. Of several levels, the one of dates."""
    if dates is None:
        return None
    if isinstance(dates, Column):
        return dates.times()
    if getattr(dates, "nlevels", 1) > 1:
        levels = (local_times(dates.get_level_values(at)) for at in range(dates.nlevels))
        dated = [level for level in levels if level is not None]
        return dated[0] if len(dated) == 1 else None
    if np.ndim(dates) != 1:
        return None
    return Column(as_source(dates)).times()


def as_source(series: Any) -> Any:
    """What a `Column` holds for a series, an index, an array or a list."""
    if type(series) is np.ndarray:
        return series
    library = library_of(series)
    if library == "pandas" and not hasattr(series, "iloc"):
        import pandas as pd

        return pd.Series(series.to_flat_index() if hasattr(series, "nlevels") else series)
    if library in ("pandas", "polars", "pyarrow"):
        return series
    # The first test spares other input the import of numpy.ma.
    if isinstance(series, np.ndarray) and isinstance(series, np.ma.MaskedArray):
        return _unmasked(np.asarray(series.data), np.ma.getmaskarray(series))
    try:
        array = np.asarray(series)
    except ValueError as error:
        raise ValueError(
            "The series differ in length. Pass them one by one, or pad them with NaN and use "
            'nan_policy="omit".'
        ) from error
    # NumPy would spell a NaN among text as "nan", and a 1 as "1".
    is_listed_text = array.dtype.kind == "U" and isinstance(series, list | tuple)
    return np.array(series, object) if is_listed_text else array


def _unmasked(values: NDArray[Any], is_masked: NDArray[np.bool_]) -> NDArray[Any]:
    if not is_masked.any():
        return values
    if values.dtype.kind == "M":
        return np.where(is_masked, np.datetime64("NaT"), values)
    missing: Any = np.nan if values.dtype.kind in "fiub" else None
    return np.where(is_masked, missing, values)


def _plain_arrow(column: Any) -> Any:
    """Chunked and decoded, since NumPy would turn a dictionary's nulls into one of its values."""
    import pyarrow as pa

    column = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    if pa.types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    if getattr(column.type, "extension_name", "") == "pandas.period":
        return column.to_pandas()
    return column


def _pandas_values(series: Any) -> NDArray[Any]:
    if series.dtype.kind in "fiub" and series.hasnans:
        return np.asarray(series.to_numpy(dtype=np.float64, na_value=np.nan))
    if str(series.dtype).startswith("dictionary"):
        return np.array(series.tolist(), object)
    return np.asarray(series)


def _datetimes(values: NDArray[Any]) -> NDArray[np.datetime64]:
    if values.dtype.kind == "M":
        return values
    return np.array([None if is_null(each) else each for each in values], "M8[us]")


def _kind_of_objects(values: NDArray[Any]) -> Kind:
    """Numbers with some text among them are numbers, so that the text is refused."""
    if values.dtype.kind != "O":
        return _NUMPY_KINDS.get(values.dtype.kind, "category")
    if set(map(type, values.tolist())) == {str}:
        return "category"
    examples = {type(each): each for each in values if not is_null(each)}.values()
    if examples and all(isinstance(each, bool | np.bool_) for each in examples):
        return "boolean"
    if any(isinstance(each, REAL) for each in examples):
        return "number"
    return "category" if any(isinstance(each, str | bytes) for each in examples) else "other"
