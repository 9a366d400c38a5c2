"""What `fartail.read` returns."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fartail._stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class LossTable(Stored):
    """The loss columns of a file, oldest row first. It goes wherever an array does.

    Attributes
    ----------
    values
        Read-only floats: one dimension for one column, else rows by columns.
    columns
        The names of the loss columns, as the file spells them.
    index
        The date of each row on its local clock, or None if the file has none.
    censored, given
        The columns of those names in `fartail.read`, or None.
    notes
        What was detected, skipped and reordered.
    rows
        The number of each row in the file, as a spreadsheet shows it.
    rival_dates
        The columns of dates, if nothing says which of several dates the losses.

    Examples
    --------
    >>> import io, fartail as ft
    >>> table = ft.read(io.StringIO("date,loss\\n2024-03-14,80\\n2024-01-02,120\\n"))
    >>> table.values.tolist(), str(table.index[0]), ft.empirical(table, ft.VaR(), 0.75)
    ([120.0, 80.0], '2024-01-02', 120.0)
    """

    values: NDArray[np.float64]
    columns: tuple[str, ...]
    index: NDArray[np.datetime64] | None = None
    censored: NDArray[np.bool_] | None = None
    given: NDArray[np.float64] | None = None
    notes: tuple[str, ...] = ()
    rows: NDArray[np.int64] | None = None
    rival_dates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.values, self.index, self.censored, self.given, self.rows):
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def _from_stored(cls, fields: dict[str, Any]) -> Self:
        return cls(**fields)

    @property
    def name(self) -> str | None:
        """The name of the column, if there is only one."""
        return self.columns[0] if self.ndim == 1 else None

    @property
    def ndim(self) -> int:
        """1 for one column, else 2."""
        return self.values.ndim

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `values`."""
        return self.values.shape

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    def column(self, name: str) -> "LossTable":
        """The table of the one loss column `name`."""
        if name not in self.columns:
            raise ValueError(f"there is no column {name!r}; the columns are {self.columns}")
        values = self.values.reshape(len(self), len(self.columns))[:, self.columns.index(name)]
        return replace(self, values=values, columns=(name,))

    def to_dict(self) -> dict[str, NDArray[np.float64]]:
        """The loss columns by name."""
        return {name: self.column(name).values for name in self.columns}

    def __repr__(self) -> str:
        heading = f"LossTable: {len(self):,} rows of {', '.join(map(repr, self.columns))}"
        return "\n  ".join((heading, *self.notes))
