"""A file as a table of numbers, labels and dates, in the order of its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fartail._files.cells import is_missing, quoted, tidy
from fartail._files.columns import Coded, Columns, RowNumbers
from fartail._files.content import File
from fartail._files.options import ReadOptions
from fartail._files.order import by_date
from fartail._files.reading import LossFile
from fartail._files.roles import Role, Selection, _find, _names_an_id, select_columns, words

Kind: TypeAlias = Literal["number", "flag", "label", "date"]


class Factors(NamedTuple):
    columns: dict[str, Any]
    #: The number of each row in the file.
    rows: RowNumbers
    notes: list[str]


class FactorFile(LossFile):
    """Its covariates may be of any kind, and may have missing values."""

    def __init__(self, source: File, options: ReadOptions) -> None:
        super().__init__(source, replace(options, nan_policy="propagate"))

    def _select(self, roles: Sequence[Role]) -> Selection:
        return Selection(())

    @property
    def names(self) -> list[str]:
        """Those of the columns that are not empty."""
        layout = self._layout
        named = zip(layout.names, layout.roles, strict=True)
        return [name for name, role in named if name and role != "empty"]

    def spelled(self, name: str) -> str:
        """A column's name as the file has it."""
        with self._named_errors():
            return self._layout.names[_find(name, self._layout.names)]

    def response(self, others: Sequence[str]) -> str:
        """The one column of amounts beside these."""
        layout = self._layout
        with self._named_errors():
            options = replace(self._options, given=others)
            chosen = select_columns(layout.names, layout.roles, layout.constant, options)
        return layout.names[chosen.losses[0]]

    def kind(self, name: str) -> Kind:
        role = self._layout.roles[self._layout.names.index(name)]
        if role == "text" or (role == "id" and _names_an_id(words(name))):
            return "label"
        return "date" if role == "date" else "number"

    def factors(self, kinds: Mapping[str, Kind]) -> Factors:
        """These columns, each read as its kind."""
        with self._named_errors():
            places = {name: _find(name, self._layout.names) for name in kinds}
            numeric = tuple(places[name] for name, kind in kinds.items() if kind == "number")
            flags = next((places[name] for name, kind in kinds.items() if kind == "flag"), None)
            texts = [name for name, kind in kinds.items() if kind in ("label", "date")]
            # The parts of a date are the columns that every reader hands over as they are written.
            written = tuple(places[name] for name in texts)
            read = self._reader.read(Selection(numeric, censored=flags, date_parts=written))
            found: dict[str, Any] = {n: read.numbers.get(at) for n, at in places.items()}
            for name, coded in zip(texts, read.date_parts, strict=True):
                is_date = kinds[name] == "date"
                found[name] = self._dates(coded, read, name) if is_date else _labels(coded)
        self._selection = Selection(tuple(places.values()))
        notes = [self._summary(len(read.rows)), *self._layout.notes, *read.notes]
        return Factors(found, read.rows, notes)

    def _dates(self, coded: Coded, read: Columns, name: str) -> Any:
        is_known = np.array([not is_missing(cell) for cell in coded.cells])
        has_date = is_known[coded.codes]
        cells = [cell for cell, known in zip(coded.cells, is_known, strict=True) if known]
        known = Coded(cells, (is_known.cumsum() - 1)[coded.codes[has_date]])
        dates = np.full(len(has_date), np.datetime64("NaT"), "M8[s]")
        if cells:
            options = replace(self._options, keep_order=True)
            timeline = by_date(known, np.asarray(read.rows)[has_date], name, options)
            if (found := timeline.dates_of(timeline.rows)) is None:
                raise ValueError(
                    f"the dates of {quoted(name)} are unclear: {'; '.join(timeline.notes)}"
                )
            dates[has_date] = found
        return dates


def _labels(coded: Coded) -> Any:
    """Only an empty cell is missing, since "NA" or "None" may be a level."""
    return np.array([tidy(cell) or None for cell in coded.cells], object)[coded.codes]
