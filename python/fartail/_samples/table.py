"""The one way in: whatever the user holds, as columns with names, kinds and labelled rows."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import PendingIssue
from fartail._base.labels import listing
from fartail._samples.column import Column, as_source, library_of, local_times
from fartail._samples.floats import as_floats
from fartail._samples.lazy import is_lazy
from fartail._samples.matching import label_order

_MOST_NAMED = 12
#: What Arrow and Parquet call a pandas index that has no name.
_STORED_INDEX = re.compile(r"__index_level_\d+__")


@dataclass(frozen=True, eq=False)
class Table:
    """One series or several. `Table.of` makes it, and copies nothing."""

    #: A series for each column, or all as the rows of one array.
    sources: Sequence[Any] | NDArray[Any]
    #: None if the columns have no names.
    given_names: tuple[Hashable, ...] | None = None
    #: The labels of the rows: a pandas index or an array.
    index: Any = None
    #: The library in which results are given: "pandas", "polars" or "".
    library: str = ""
    #: False for one series.
    is_frame: bool = True
    #: The levels of a pandas index that Arrow holds as columns.
    levels: tuple[Column, ...] = ()
    #: The number of each row in the file that `ft.read` took it from.
    file_rows: Any = None

    @staticmethod
    def of(data: Any) -> "Table":
        if isinstance(data, Table):
            return data
        if isinstance(data, Column):
            names = None if data.name is None else (data.name,)
            return Table([data.source], names, data.index, data.library, is_frame=False)
        _refuse_if_no_sample(data)
        library = library_of(data)
        if isinstance(data, Mapping):
            return _of_mapping(data)
        if library == "pandas" and data.ndim == 2:
            return _of_pandas(data)
        if library in ("polars", "pyarrow") and hasattr(data, "schema"):
            return _of_frame(data, library)
        if isinstance(data, np.ndarray) and data.dtype.names:
            return _of_mapping({name: data[name] for name in data.dtype.names})
        return _of_array(data, library)

    def __len__(self) -> int:
        return len(self.sources[0]) if len(self.sources) else 0

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), len(self.sources)) if self.is_frame else (len(self),)

    @property
    def has_names(self) -> bool:
        return self.given_names is not None

    @property
    def names(self) -> tuple[Hashable, ...]:
        """Those of the columns, or their positions."""
        return self.given_names or tuple(range(len(self.sources)))

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        names = self.names if self.is_frame or self.has_names else (None,)
        return tuple(
            Column(source, name, self.index, self.library)
            for source, name in zip(self.sources, names, strict=True)
        )

    def __contains__(self, name: Hashable) -> bool:
        return name in self.names

    def __getitem__(self, name: Hashable) -> Column:
        """The column of this name, or else the level of the index."""
        found = [column for column in self.columns if column.name == name]
        found = found or [
            replace(each, index=self.index) for each in self.levels if each.name == name
        ]
        if not found and name in getattr(self.index, "names", ()):
            level = as_source(self.index.get_level_values(name))
            return Column(level, name, self.index, self.library)
        if len(found) > 1:
            raise ValueError(f"The data has {len(found)} columns called {name!r}. Rename them.")
        if not found:
            has = f", only {named(self.names)}" if self.is_frame and self.has_names else ""
            raise ValueError(
                f"The data has no column {name!r}{has}. Pass a frame that has it, or give one "
                "value for each loss."
            )
        return found[0]

    def select(self, names: Iterable[Hashable]) -> "Table":
        return self._with([self[name] for name in names])

    def without(self, names: Iterable[Hashable]) -> "Table":
        unwanted = list(names)
        return self._with([column for column in self.columns if column.name not in unwanted])

    def _with(self, columns: Sequence[Column]) -> "Table":
        names = tuple(column.name for column in columns)
        return replace(self, sources=[column.source for column in columns], given_names=names)

    def date_columns(self) -> list[Column]:
        if not self.is_frame or self._is_one_array:
            return []
        return [column for column in self.columns if column.kind == "date"]

    @property
    def _is_one_array(self) -> bool:
        return isinstance(self.sources, np.ndarray) and self.sources.dtype.kind in "fiub"

    def dated(self) -> "Table":
        """With its column of dates as the index, unless the index has dates already."""
        dated = self.date_columns()
        if not dated or len(self.sources) == 1 or local_times(self.index) is not None:
            return self
        if len(dated) > 1:
            raise ValueError(
                f"The columns {named([each.name for each in dated])} all hold dates. Keep only "
                "the one that dates the losses."
            )
        return replace(self.without([dated[0].name]), index=dated[0].as_index())

    def dates(self) -> NDArray[np.datetime64] | None:
        """The date of each row on the local clock, if the rows have dates."""
        return local_times(self.dated().index)

    def amounts(self) -> Column:
        """The one column of numbers."""
        found = [column for column in self.columns if column.has_amounts] or self.columns
        if len(found) != 1:
            raise ValueError(
                f"The frame must have one column of losses, but has {len(found)}"
                + (f": {named([column.name for column in found])}" if found else "")
                + ". Select that one first, with any that options name."
            )
        return found[0]

    def passed_over(self, used: Iterable[Hashable]) -> list[PendingIssue]:
        """Names the columns that are not among the `used`."""
        if not (unused := self.without(used).names):
            return []
        message = (
            f"No use is made of {named(unused)}. If that is right, select the other columns first."
        )
        return [PendingIssue("unused-columns", None, message)]

    def floats(self) -> NDArray[np.floating[Any]]:
        """One column in each row, with NaN for what is missing."""
        if not self.is_frame:
            return self.columns[0].floats("The data")[None]
        if isinstance(self.sources, np.ndarray):
            return as_floats(self.sources, "The data")
        return np.stack([column.floats() for column in self.columns])


def axes_of(data: Any) -> int:
    """0 for a number, 1 for a series and 2 for a frame, which is not converted to find out."""
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        return 2
    return len(data.shape) if hasattr(data, "shape") else int(np.ndim(data))


def named(names: Sequence[Hashable]) -> str:
    return listing([repr(name) for name in names[:_MOST_NAMED]], len(names))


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
    if type(data).__name__ == "LazyFrame":
        raise TypeError("The data is a lazy frame. Pass the result of its collect().")
    if not (hasattr(data, "__array__") or hasattr(data, "__len__")):
        raise TypeError(
            f"The data must be a list, an array, a series or a frame, not {type(data).__name__}."
        )


def _of_array(data: Any, library: str) -> Table:
    """A series of any library, a 2-D array, an xarray or what `ft.read` gives."""
    source = as_source(data)
    if (axes := getattr(source, "ndim", 1)) not in (1, 2):
        as_floats(source, "The data")
        raise ValueError(
            f"The data must be one series or a 2-D table of series, but has {axes} "
            "dimensions. Pass a list or an array of losses."
        )
    index = getattr(data, "index", None)
    index = None if callable(index) else index
    names = getattr(data, "columns", None)
    if library == "xarray":
        index, names = [*(data.indexes.get(name) for name in data.dims), None][:2]
    rows = data.rows if type(data).__name__ == "LossTable" else None
    if axes == 2:
        return Table(source.T, None if names is None else tuple(names), index, file_rows=rows)
    name = getattr(data, "name", None)
    names = None if name is None or name == "" else (name,)
    return Table([source], names, index, _for_results(library), is_frame=False, file_rows=rows)


def _for_results(library: str) -> str:
    return library if library in ("pandas", "polars") else ""


def _of_pandas(frame: Any) -> Table:
    # narwhals refuses names that repeat, and a wide panel is quicker as one array.
    are_floats = all(isinstance(each, np.dtype) and each.kind == "f" for each in set(frame.dtypes))
    sources = np.asarray(frame).T if are_floats else [series for _, series in frame.items()]
    return Table(sources, tuple(frame.columns), frame.index, "pandas")


def _of_frame(frame: Any, library: str) -> Table:
    """A polars frame, or an Arrow table or batch. A stored pandas index is no column."""
    names = tuple(frame.schema.names if library == "pyarrow" else frame.columns)
    sources = frame.columns if library == "pyarrow" else frame.get_columns()
    table = Table(sources, names, None, _for_results(library))
    stored = (getattr(frame.schema, "pandas_metadata", None) or {}).get("index_columns", [])
    keys = [name for name in names if name in stored or _STORED_INDEX.fullmatch(name)]
    if not keys or len(keys) == len(names):
        return table
    levels = tuple(table[name] for name in keys)
    dated = [level for level in levels if level.kind == "date"]
    if len(levels) == 1 or len(dated) == 1:
        index = (dated or levels)[0].as_index()
    else:
        index = np.fromiter(zip(*(level.values for level in levels), strict=True), object)
    return replace(table.without(keys), index=index, levels=levels)


def _of_mapping(data: Mapping[Hashable, Any]) -> Table:
    """Series with labels are matched by them."""
    columns = []
    for name, series in data.items():
        if np.isscalar(series) or (own := Table.of(series)).is_frame:
            raise TypeError(
                f"A mapping must hold one series under each name, but {name!r} does not. Pass "
                "the losses as a list, or as lists by name."
            )
        columns.append(own.columns[0])
    index = next((column.index for column in columns if column.index is not None), None)
    if len({len(column) for column in columns}) > 1:
        raise ValueError(
            "The series differ in length. Pass them one by one, or pad them with NaN and use "
            'nan_policy="omit".'
        )
    sources = [
        matched(column, index, repr(name)).source
        for name, column in zip(data, columns, strict=True)
    ]
    return Table(sources, tuple(data), index)


def require_one_date(data: Any) -> None:
    """Refuses a file whose rows have several dates, where the answer depends on the choice."""
    if type(data).__name__ == "LossTable" and data.rival_dates:
        choices = " or ".join(f"date={name!r}" for name in data.rival_dates[:_MOST_NAMED])
        raise ValueError(
            f"The columns {named(data.rival_dates)} all hold dates, and each would give other "
            f"years. When the file is read, say which dates the losses: {choices}."
        )


def matched(column: Column, index: Any, name: str) -> Column:
    """With its rows in the order of `index`, where both have labels."""
    if index is None or column.index is None:
        return column
    order = label_order(column.index, index, name, "row")
    return column if order is None else column.take(order, index)
