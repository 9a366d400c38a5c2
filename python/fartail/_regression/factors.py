"""A covariate as the model sees it: cells, and the basis functions of each cell."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import Mask, Values, as_values
from fartail._samples.calendar import decimal_years
from fartail._samples.column import Column

Codes: TypeAlias = NDArray[np.uint32]

#: A category with more levels has no matrix of basis functions, and is fitted level by level.
MOST_DENSE_LEVELS = 64
#: The cubic splines of a number, alone and in a pair; and the harmonics of a season.
_SPLINES, _PAIR_SPLINES, _HARMONICS = 10, 7, 4
#: A number is extrapolated once it lies this share of its range beyond that range.
_MARGIN = 0.1
#: A trend goes on without a warning for so many times its range. Further out lie slips of the unit.
_REACH = 20


class Block(NamedTuple):
    """Basis functions whose coefficients share one prior variance."""

    #: Cells × functions.
    basis: Values
    #: Whether it is the line of a trend, which location and threshold do not shrink.
    is_trend: bool = False


class Placed(NamedTuple):
    """Where new rows lie in a factor."""

    #: The cell of each. A fraction lies between two cells.
    cells: Values
    #: How far a trend lies beyond the data, in the unit of its column.
    beyond: Values | float = 0.0
    #: Which of them lie so far outside the data as to need a warning.
    is_outside: Mask | None = None

    def take(self, rows: slice) -> "Placed":
        beyond = self.beyond if isinstance(self.beyond, float) else self.beyond[rows]
        return Placed(self.cells[rows], beyond)

    def read(self, table: Values) -> Values:
        """The rows of a table of cells, by linear interpolation."""
        lower = self.cells.astype(np.intp)
        found = table.take(lower, axis=0)
        if (fraction := self.cells - lower).any():
            steps = np.diff(table, axis=0, append=table[-1:])
            found += fraction[:, None] * steps.take(lower, axis=0)
        return found


@dataclass(eq=False)
class Factor(ABC):
    """Its last cell takes the values that no other does. If its share is 0, they are unknown."""

    column: Hashable
    #: The share of the losses in each cell.
    shares: Values

    @property
    def name(self) -> Hashable:
        return self.column

    @property
    def is_wide(self) -> bool:
        return False

    @abstractmethod
    def place(self, column: Column) -> Placed: ...

    @abstractmethod
    def blocks(self) -> list[Block]: ...

    @abstractmethod
    def margin(self) -> Values:
        """The centred basis functions that are multiplied with another factor's in a pair."""

    @abstractmethod
    def groups(self, most: int) -> Codes:
        """For each cell its group, where neighbours are merged into about so many."""

    @abstractmethod
    def shown(self) -> tuple[list[Any], Values]:
        """The values at which its effect is shown, and their cells."""

    def is_unknown(self, placed: Placed) -> Mask:
        return np.asarray((placed.cells == len(self.shares) - 1) & (self.shares[-1] == 0))

    def run_on(self, rows: Values, placed: Placed) -> Values:
        """The `rows` of its basis, with a trend carried on beyond the data."""
        return rows

    def run_on_in_pair(self, rows: Values, placed: Placed) -> Values:
        """The `rows` of its `margin`, with a straight line carried on beyond the data."""
        return rows


@dataclass(eq=False)
class Category(Factor):
    #: None stands for a missing label.
    levels: list[Any]

    @property
    def is_wide(self) -> bool:
        return len(self.levels) > MOST_DENSE_LEVELS

    def place(self, column: Column) -> Placed:
        codes, labels = column.categories()
        known = {level: cell for cell, level in enumerate(self.levels)}
        # What one reader of a file takes as text, another takes as numbers or booleans.
        spelled = {_spelled(level): cell for level, cell in known.items()}
        cells = [
            known[label] if label in known else spelled.get(_spelled(label), len(known))
            for label in [*map(as_level, labels), None]
        ]
        return Placed(as_values(cells)[codes])

    def blocks(self) -> list[Block]:
        return [Block(self.margin())]

    def margin(self) -> Values:
        return _padded(np.eye(len(self.levels)) - self.shares[:-1])

    def groups(self, most: int) -> Codes:
        return np.arange(len(self.shares), dtype=np.uint32)

    def shown(self) -> tuple[list[Any], Values]:
        return self.levels, np.arange(len(self.levels), dtype=np.float64)


@dataclass(eq=False)
class Number(Factor):
    """A straight line in its size, and a spline. Its last cell is for missing values."""

    #: The value of each cell, in ascending order.
    nodes: Values
    #: The size of x is asinh((x − centre)/spread), which tames a long tail; x itself for 0.
    centre: float = 0.0
    spread: float = 0.0
    #: Whether the line goes on beyond the data, and whether there is nothing but the line.
    is_trend: bool = False
    is_straight: bool = False
    is_date: bool = False

    def values_of(self, column: Column) -> Values:
        return numbers_of(column, self.is_date)

    def place(self, column: Column) -> Placed:
        values = self.values_of(column)
        sizes, nodes = (size_of(each, self.centre, self.spread) for each in (values, self.nodes))
        cells = np.interp(sizes, nodes, np.arange(len(nodes)))
        cells[np.isnan(values)] = len(nodes)
        beyond = np.nan_to_num(sizes - np.clip(sizes, nodes[0], nodes[-1]))
        if self.is_trend:
            return Placed(cells, beyond, abs(beyond) > _REACH * np.ptp(nodes))
        return Placed(cells, is_outside=abs(beyond) > _MARGIN * np.ptp(nodes))

    def blocks(self) -> list[Block]:
        sizes = size_of(self.nodes, self.centre, self.spread)
        line = self._less_fit((sizes[:, None] - sizes[0]) / np.ptp(sizes))
        blocks = [Block(_padded(line), is_trend=self.is_trend)]
        if not self.is_straight and np.count_nonzero(self.shares[:-1]) > 2:
            # Second differences of the splines' coefficients are independent.
            walk = np.tri(_SPLINES, _SPLINES - 2, -2).cumsum(axis=0)
            bends = self._less_fit(_splines(self._positions, _SPLINES) @ walk, self._positions)
            blocks.append(Block(_padded(self._less_fit(bends, line[:, 0]))))
        return blocks + self._missing()

    def margin(self) -> Values:
        if self.is_straight:
            return self.blocks()[0].basis
        walk = np.tri(_PAIR_SPLINES, _PAIR_SPLINES - 1, -1)
        return _padded(self._less_fit(_splines(self._positions, _PAIR_SPLINES) @ walk))

    def groups(self, most: int) -> Codes:
        groups = np.minimum(self._positions * most, most - 1).astype(np.uint32)
        return np.append(groups, np.uint32(most))

    def shown(self) -> tuple[list[Any], Values]:
        count = len(self.nodes)
        cells = np.unique(np.linspace(0, count - 1, 25).round())
        values = self.nodes[cells.astype(np.intp)].tolist()
        return ([*values, None], np.r_[cells, count]) if self.shares[-1] else (values, cells)

    def run_on(self, rows: Values, placed: Placed) -> Values:
        if self.is_trend:
            variance = np.cov(self.nodes, aweights=self.shares[:-1], bias=True)
            rows[:, 0] += placed.beyond / np.sqrt(variance * self.shares[:-1].sum())
        return rows

    def run_on_in_pair(self, rows: Values, placed: Placed) -> Values:
        if self.is_straight:
            rows[:, 0] += placed.beyond / np.ptp(self.nodes)
        return rows

    @cached_property
    def _positions(self) -> Values:
        """From 0 to 1, halfway between rank and size, so that sparse ends keep some knots."""
        shares = self.shares[:-1] / self.shares[:-1].sum()
        sizes = size_of(self.nodes, self.centre, self.spread)
        mixed = shares.cumsum() - shares / 2 + (sizes - sizes[0]) / np.ptp(sizes)
        return as_values((mixed - mixed[0]) / np.ptp(mixed))

    def _less_fit(self, functions: Values, *lines: Values) -> Values:
        """Functions of the nodes, less their least-squares fit by a constant and the `lines`."""
        known = np.column_stack([np.ones(len(self.nodes)), *lines])
        weighted = known.T * self.shares[:-1]
        return as_values(
            functions - known @ np.linalg.solve(weighted @ known, weighted @ functions)
        )

    def _missing(self) -> list[Block]:
        if not self.shares[-1]:
            return []
        is_missing = np.arange(len(self.shares)) == len(self.nodes)
        return [Block(is_missing[:, None] - self.shares[-1])]


@dataclass(eq=False)
class Season(Number):
    """The time of year of a date, from 0 to 1: a sum of waves, of which the short are small."""

    @property
    def name(self) -> Hashable:
        return f"{self.column} (season)"

    def values_of(self, column: Column) -> Values:
        return numbers_of(column, is_date=True) % 1

    def blocks(self) -> list[Block]:
        waves = self.margin()
        return [Block(waves[:, :2]), Block(waves[:, 2:])]

    def margin(self) -> Values:
        harmonics = np.arange(1, _HARMONICS + 1)
        angles = 2 * np.pi * np.outer(self.nodes, harmonics)
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1) / harmonics[:, None] ** 2
        return _padded(self._less_fit(waves.reshape(len(self.nodes), -1)))


def as_level(label: Any) -> Any:
    """A label as a saved file can hold it."""
    label = label.item() if isinstance(label, np.generic) else label
    is_plain = isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label))
    return label if is_plain else str(label)


def _spelled(level: Any) -> str | None:
    if level is None:
        return None
    text = str(int(level) if isinstance(level, float) and level.is_integer() else level)
    return text.lower() if text.lower() in ("true", "false") else text


def is_duration(column: Column) -> bool:
    return column.kind == "other" and column.values.dtype.kind == "m"


def numbers_of(column: Column, is_date: bool) -> Values:
    """With NaN for what is missing. A date is in years, as 2020.5, and a duration in days."""
    if is_duration(column):
        return as_values(column.values / np.timedelta64(1, "D"))
    times = column.times()
    if times is None and column.kind in ("category", "other") and not column.categories()[1]:
        return np.full(len(column), np.nan)
    if is_date and times is not None:
        is_missing = np.isnat(times)
        years = decimal_years(np.where(is_missing, np.datetime64(0, "D"), times))
        return np.where(is_missing, np.nan, years)
    if column.kind in ("category", "date") and not column.has_amounts:
        raise ValueError(
            f"Column {column.name!r} holds {'text' if times is None else 'dates'}, but in the fit "
            f"it held {'dates' if is_date else 'numbers'}. Convert it to those."
        )
    values = column.numbers()
    if np.isinf(values).any():
        raise ValueError(
            f"Column {column.name!r} is infinite in row {np.isinf(values).argmax()}. Correct it, "
            "or make it NaN, which stands for a missing value."
        )
    return values


def size_of(values: Values, centre: float, spread: float) -> Values:
    return np.arcsinh((values - centre) / spread) if spread else values


def _splines(positions: Values, count: int) -> Values:
    """So many cubic B-splines on even knots from 0 to 1."""
    distance = abs(positions[:, None] * (count - 3) - np.arange(-1, count - 1))
    return as_values(np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def _padded(basis: Values) -> Values:
    """With no effect for the last cell."""
    return np.vstack([basis, np.zeros(basis.shape[1])])
