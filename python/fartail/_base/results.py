"""What all results share: they cannot change, they pickle, and they print."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import FrozenInstanceError, dataclass
from typing import Any, NoReturn, Self, TypeAlias, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import Issue, issues_of
from fartail._base.labels import printable
from fartail._core import __version__
from fartail._core.values import settle
from fartail._legacy import upgraded
from fartail._stored import Stored, reduced

#: A plain Python number for one series and one question, and otherwise a read-only array.
Number: TypeAlias = float | NDArray[np.float64]
Count: TypeAlias = int | NDArray[np.int64]
Flag: TypeAlias = bool | NDArray[np.bool_]

_MOST_ROWS = 40


@dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False)
class Result(Stored):
    """A subclass annotates its fields, and says how it prints by `_title`, `_table`, `_notes`.

    Scalars are stored as Python numbers, and arrays are made read-only, so pass arrays that
    nothing else writes to. A field whose name starts with an underscore is private.
    """

    def __init__(self, **fields: Any) -> None:
        settle(self, fields)

    def __init_subclass__(cls) -> None:
        # The generated `__init__` would be slow to make and to run.
        dataclass(init=False, repr=False, eq=False, frozen=True, kw_only=True)(cls)

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        """`cls(**fields)`, but quicker, since it keeps that dictionary."""
        result = object.__new__(cls)
        settle(result, fields)
        return result

    @classmethod
    def _from_stored(cls, fields: dict[str, Any]) -> Self:
        result = object.__new__(cls)
        settle(result, fields)
        return result

    def __setstate__(self, fields: dict[str, Any]) -> None:
        settle(self, upgraded(fields))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError(f"Results cannot be changed, so {name!r} cannot be set.")

    def __delattr__(self, name: str) -> NoReturn:
        raise FrozenInstanceError(f"Results cannot be changed, so {name!r} cannot be deleted.")

    @property
    def issues(self) -> tuple[Issue, ...]:
        """The `warnings` as data: one for each series and reason."""
        return issues_of(getattr(self, "warnings", ()))

    def to_dict(self) -> dict[str, Any]:
        """The public fields, the options and the library's version, as strict JSON holds them.

        NaN is None, and an infinite number is "inf" or "-inf".
        """
        options = getattr(self, "_options", None)
        given = {"options": plain(options.described())} if options else {}
        found: dict[str, Any] = strict({**self._contents(), **given, "version": __version__})
        return found

    def _contents(self) -> dict[str, Any]:
        fields = {name: plain(field) for name, field in vars(self).items() if name[0] != "_"}
        if "warnings" in fields:
            fields["issues"] = [plain(each._asdict()) for each in self.issues]
        return fields

    def _title(self) -> str:
        return type(self).__name__

    def _table(self) -> Mapping[str, Any]:
        """Headings and their columns, which broadcast against each other."""
        return {}

    def _notes(self) -> Sequence[str]:
        return ()

    def _remarks(self) -> list[str]:
        return [*self._notes(), *(f"Warning: {text}" for text in getattr(self, "warnings", ()))]

    def _rows(self) -> list[list[str]]:
        table = self._table()
        columns = np.broadcast_arrays(*map(np.atleast_1d, table.values()))
        count = columns[0].size if columns else 0
        shown = range(count) if count <= _MOST_ROWS else [*range(5), -1, *range(count - 5, count)]
        cells = [[cell(c.flat[row]) if row >= 0 else "…" for c in columns] for row in shown]
        return [list(table), *cells] if table else []

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join([self._title(), *lines, *self._remarks()])

    def _repr_html_(self) -> str:
        from html import escape

        def line(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

        rows = (line("td" if index else "th", row) for index, row in enumerate(self._rows()))
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        title, remarks = line("strong", [self._title()]), line("p", self._remarks())
        return f"<div>{title}<table>{table}</table>{remarks}</div>"


def plain(field: Any) -> Any:
    """A field as numbers, text, lists and dictionaries."""
    if field is None or type(field) in (bool, int, float, str):
        return field
    if isinstance(field, Result):
        return field._contents()
    if isinstance(field, Mapping):
        return {name: plain(each) for name, each in field.items()}
    if isinstance(field, list | tuple):
        return [plain(each) for each in field]
    if hasattr(field, "dtype"):
        array = np.asarray(field)
        if array.dtype.kind in "mM":
            return array.astype(str).tolist()
        return plain(array.tolist()) if array.dtype.kind == "O" else array.tolist()
    return str(field)


def strict(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def cell(value: Any) -> str:
    """A value as it stands in a table: large amounts whole, others to five digits."""
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e15 else f"{value:.5g}"
    return (
        f"{value:,}"
        if type(value) is not bool and isinstance(value, int | np.integer)
        else printable(str(value))
    )


def as_counts(values: Any) -> Any:
    """Counts that were computed as floats, as integers; 0 stands for a count that failed."""
    if isinstance(values, np.ndarray):
        return np.where(values == values, values, 0).astype(np.int64)
    return int(values) if values == values else 0


def as_text(values: Any, pattern: str = "{}") -> Any:
    """Labels or numbers as an array of text of the same shape, for a table."""
    if isinstance(values, tuple | range):
        return np.array([pattern.format(each) for each in values])
    return np.vectorize(pattern.format, otypes=[str])(values)


class FrozenMapping(Mapping[str, Any]):
    """Named numbers of a result. Unlike a mapping proxy, it pickles."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = vars(Result(**{name: _unboxed(field) for name, field in fields.items()}))

    def __reduce__(self) -> Any:
        return reduced(self, {"fields": self._fields})

    def __getitem__(self, name: str) -> Any:
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        return repr(self._fields)


def _unboxed(field: Any) -> Any:
    return field.item() if isinstance(field, np.generic) else field
