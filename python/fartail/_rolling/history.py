"""The user's data as daily losses, and the way back to its shape and labels."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from fartail._base.extras import require
from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._models.failures import missing_values
from fartail._models.options import Options
from fartail._samples.alignment import in_order_of, is_number, read_matrix, require_same_labels
from fartail._samples.chronology import day_name, require_time_order
from fartail._samples.inputs import as_matrix
from fartail._samples.prices import gap_issues, long_gaps, losses_from_prices
from fartail._samples.table import axes_of
from fartail._stored import reduced

_Kind = TypeVar("_Kind", bound=np.generic)


class Layout(NamedTuple):
    """Where some days stand in the user's data. Arrays here are (levels ×) series × days."""

    labels: Labels
    is_time_last: bool
    #: The row of the data at which the days begin.
    first_row: int = 0

    @property
    def index(self) -> Any:
        times = self.labels.times
        return None if times is None else times[self.first_row :]

    def later(self, days: int) -> "Layout":
        return self._replace(first_row=self.first_row + days)

    def day_name(self, day: int) -> str:
        row, times = self.first_row + day, self.labels.times
        if times is None and self.labels.file_rows is not None:
            return self.labels.place(row)
        return f"position {row:,}" if times is None else day_name(times[row])

    def shaped(self, values: NDArray[Any]) -> NDArray[Any]:
        """A read-only view with the axes of the user's data."""
        if self.labels.width is None:
            view = values[..., 0, :]
        else:
            view = values[...] if self.is_time_last else values.swapaxes(-1, -2)
        view.flags.writeable = False
        return view

    def labelled(self, values: NDArray[Any]) -> Any:
        """The same, as a pandas object for pandas data unless there are several levels."""
        shaped = self.shaped(values)
        labels = self.labels
        if labels.library != "pandas" or values.ndim > 2:
            return shaped
        import pandas as pd

        if labels.width is None:
            return pd.Series(shaped, self.index, name=(labels.columns or [None])[0], copy=False)
        names = pd.Index(labels.columns or ())
        index, columns = (names, self.index) if self.is_time_last else (self.index, names)
        return pd.DataFrame(shaped, index, columns, copy=False)

    def per_series(self, values: NDArray[_Kind]) -> NDArray[_Kind]:
        """Numbers of (levels ×) series, without the last axis if the data is one series."""
        shaped = values if self.labels.width is not None else values[..., 0]
        return shaped if shaped.ndim else cast("NDArray[_Kind]", shaped.item())

    def cases(self, level: Any) -> dict[str, Any]:
        """Table columns that name each level and series, to broadcast against the days."""
        columns = {}
        if np.ndim(level):
            columns["level"] = np.reshape(level, (-1, 1, 1))
        if (width := self.labels.width) is not None:
            columns["column"] = np.fromiter(self.labels.columns or range(width), object)[:, None]
        return columns

    def table(self, level: Any, fields: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
        """Table columns with a row for each level, series and day."""
        days = next(iter(fields.values())).shape[-1]
        index = self.index
        time = np.arange(days) + self.first_row if index is None else np.asarray(index)
        return {**self.cases(level), "time": time, **fields}

    def frame(self, table: Mapping[str, Any]) -> Any:
        library = require(self.labels.library or "pandas", "all", "to_frame()")
        columns = (column.ravel() for column in np.broadcast_arrays(*table.values()))
        listed = (each.tolist() if each.dtype == object else each for each in columns)
        return library.DataFrame(dict(zip(table, listed, strict=True)))

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


class History(NamedTuple):
    #: Series × days, with NaN for a missing day. It may be the user's own memory.
    losses: Values
    layout: Layout
    #: Those of the data as a whole.
    issues: tuple[PendingIssue, ...] = ()

    def alongside(self, given: Any, name: str, spare: int = 0) -> Values:
        """`given` as series × days, with perhaps `spare` days more. One series stands for all."""
        (count, days), (labels, is_time_last, first_row) = self.losses.shape, self.layout
        if is_number(given):
            return np.full((count, days + spare), float(given))
        matrix, own = read_matrix(given, int(is_time_last and axes_of(given) == 2), name)
        rows, length = first_row + days, matrix.shape[1]
        if length not in (days, rows, rows + spare) or len(matrix) not in (1, count):
            raise ValueError(
                f"{name} has {len(matrix):,} series of length {length:,}, but the data has "
                f"{count:,} of length {rows:,}. Give one value for each value of the data, or "
                "cut the data to the days that have one."
            )
        # The first price has no loss, so its row may be left out.
        unused = first_row if length > days else 0
        if labels.times is not None and own.times is not None:
            require_same_labels(labels.times[first_row - unused :], own.times[:rows], name)
        matrix = in_order_of(labels, matrix, own, name)[:, unused:]
        return np.broadcast_to(matrix, (count, length - unused)).copy()


def read_history(data: Any, axis: int, options: Options) -> History:
    matrix, labels = as_matrix(data, axis)
    issues: tuple[PendingIssue, ...] = ()
    if options.kind == "prices":
        issues = tuple(each._replace(rows=None) for each in gap_issues(long_gaps(matrix), labels))
        matrix = losses_from_prices(matrix, labels)
    losses = np.ascontiguousarray(matrix, dtype=np.float64)
    if options.kind == "returns":
        losses = -losses
    refuse_missing(losses, "The data", labels, options.nan_policy)
    require_time_order(labels.times)
    options.estimator._require_series(labels)
    return History(losses, Layout(labels, axis % 2 == 1, int(options.kind == "prices")), issues)


def refuse_missing(values: Values, subject: str, labels: Labels, nan_policy: str) -> None:
    """Raises if `nan_policy` says so and a series has a missing day."""
    if nan_policy == "raise" and (has_missing := np.asarray(np.isnan(values).any(axis=-1))).any():
        message = missing_values(has_missing, nan_policy, subject)[0].message
        names = labels.name(has_missing)
        raise ValueError(f"In {names}: {message}" if names else message)
