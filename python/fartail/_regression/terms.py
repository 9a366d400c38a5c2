"""The terms of an additive model, and the passes over its rows."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fartail import _core
from fartail._base.numbers import Mask, Values, as_values
from fartail._regression.factors import Block, Codes, Factor, Placed

Places: TypeAlias = Mapping[Factor, Placed]

#: While a pair is fitted, each of its numbers is rounded to so many values.
_PAIR_GROUPS = 20


class Term(ABC):
    """It puts each row in a cell, and gives each cell a row of basis functions."""

    #: The share of the losses in each cell.
    shares: Values

    @property
    @abstractmethod
    def factors(self) -> tuple[Factor, ...]: ...

    @abstractmethod
    def codes(self, of_factors: Mapping[Factor, Codes]) -> Codes:
        """The cell of each row, from its cells in the factors."""

    @abstractmethod
    def _raw_blocks(self) -> list[Block]: ...

    @abstractmethod
    def rows(self, places: Places) -> Values:
        """The basis functions of new rows."""

    @property
    def name(self) -> Hashable:
        names = [each.name for each in self.factors]
        return names[0] if len(names) == 1 else " × ".join(map(str, names))

    @property
    def is_wide(self) -> bool:
        """Whether it has one coefficient for each cell, and no basis."""
        return False

    @cached_property
    def blocks(self) -> list[Block]:
        """Each is scaled so that its prior variance is that of its effect on a random row."""
        return [
            block._replace(basis=block.basis / self._size(block)) for block in self._raw_blocks()
        ]

    @cached_property
    def basis(self) -> Values:
        return np.hstack([block.basis for block in self.blocks])

    def _size(self, block: Block) -> float:
        return float(np.sqrt(self.shares @ (block.basis**2).sum(axis=1))) or 1.0


@dataclass(eq=False)
class Main(Term):
    """The effect of one factor."""

    factor: Factor

    def __post_init__(self) -> None:
        self.shares = self.factor.shares

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (self.factor,)

    @property
    def is_wide(self) -> bool:
        return self.factor.is_wide

    def codes(self, of_factors: Mapping[Factor, Codes]) -> Codes:
        return of_factors[self.factor]

    def _raw_blocks(self) -> list[Block]:
        return self.factor.blocks()

    def rows(self, places: Places) -> Values:
        placed = places[self.factor]
        return self.factor.run_on(placed.read(self.basis), placed)


@dataclass(eq=False)
class Step(Main):
    """A jump in the effect of a number, from the cell `start` on."""

    start: int

    def _raw_blocks(self) -> list[Block]:
        shares = self.shares[:-1]
        is_above = np.arange(len(shares)) >= self.start
        return [Block(np.r_[is_above - shares @ is_above / shares.sum(), 0][:, None])]

    def rows(self, places: Places) -> Values:
        return places[self.factor].read(self.basis)


@dataclass(eq=False)
class Pair(Term):
    """What two factors do together, beyond the sum of their effects."""

    first: Factor
    second: Factor
    shares: Values

    @classmethod
    def of(
        cls, first: Factor, second: Factor, codes: Mapping[Factor, Codes], weights: Values
    ) -> "Pair":
        cells = _pair_codes(first, second, codes)
        count = _group_count(first) * _group_count(second)
        return cls(first, second, np.bincount(cells, weights, count) / weights.sum())

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.first, self.second

    def codes(self, of_factors: Mapping[Factor, Codes]) -> Codes:
        return _pair_codes(self.first, self.second, of_factors)

    def _raw_blocks(self) -> list[Block]:
        return [Block(self._products - self.shares @ self._products)]

    def rows(self, places: Places) -> Values:
        first, second = (
            factor.run_on_in_pair(places[factor].read(margin), places[factor])
            for factor, margin in zip(self.factors, self._margins, strict=True)
        )
        products = (first[:, :, None] * second[:, None]).reshape(len(first), -1)
        centre, size = self._standard
        return as_values((products - centre) / size)

    def grid(self) -> tuple[dict[Factor, Values], Values]:
        """For each of its cells that has losses: a cell of either factor in it, and its share."""
        cells = np.flatnonzero(self.shares)
        groups = np.divmod(cells, _group_count(self.second))
        places = {
            factor: as_values(np.searchsorted(factor.groups(_PAIR_GROUPS), group))
            for factor, group in zip(self.factors, groups, strict=True)
        }
        return places, self.shares[cells]

    @cached_property
    def _margins(self) -> list[Values]:
        return [each.margin() for each in self.factors]

    @cached_property
    def _products(self) -> Values:
        means = []
        for factor, margin in zip(self.factors, self._margins, strict=True):
            members = np.arange(_group_count(factor))[:, None] == factor.groups(_PAIR_GROUPS)
            weights = members * factor.shares
            means.append(weights @ margin / np.maximum(weights.sum(axis=1), 1e-300)[:, None])
        return np.kron(*means)

    @cached_property
    def _standard(self) -> tuple[Values, float]:
        return self.shares @ self._products, self._size(self._raw_blocks()[0])


def _group_count(factor: Factor) -> int:
    return int(factor.groups(_PAIR_GROUPS)[-1]) + 1


def _pair_codes(first: Factor, second: Factor, codes: Mapping[Factor, Codes]) -> Codes:
    down, across = (each.groups(_PAIR_GROUPS)[codes[each]] for each in (first, second))
    return down * np.uint32(_group_count(second)) + across


@dataclass
class Design:
    """The rows of a fit, as their cells in each term.

    Its matrix is never built. Its columns are a constant and the bases of the `dense` terms.
    """

    terms: Sequence[Term]
    codes: Sequence[Codes]
    rows: int
    threads: int

    def take(self, is_kept: Mask) -> "Design":
        kept = np.flatnonzero(is_kept)
        return Design(self.terms, [each[kept] for each in self.codes], len(kept), self.threads)

    @cached_property
    def dense(self) -> list[tuple[Values, Codes]]:
        """The basis and the codes of the constant, and of each term that has a basis."""
        pairs = zip(self.terms, self.codes, strict=True)
        constant = np.ones((1, 1)), np.zeros(self.rows, np.uint32)
        return [constant, *((term.basis, codes) for term, codes in pairs if not term.is_wide)]

    def effects(self, coefficients: Values) -> list[Values]:
        """Those of the cells of each of the `dense`."""
        bases = [basis for basis, _ in self.dense]
        parts = np.split(coefficients, np.cumsum([each.shape[1] for each in bases])[:-1])
        return [basis @ part for basis, part in zip(bases, parts, strict=True)]

    def times(self, coefficients: Values) -> Values:
        """Xβ."""
        codes = [codes for _, codes in self.dense]
        return _core.regression.predict(codes, self.effects(coefficients), self.rows, self.threads)

    def transposed_times(self, values: Values) -> Values:
        """X'v."""
        bases, codes = zip(*self.dense, strict=True)
        sums = _core.regression.cell_sums(codes, list(map(len, bases)), values, self.threads)
        return np.concatenate([each @ basis for each, basis in zip(sums, bases, strict=True)])

    def gram(self, weights: Values) -> Values:
        """X'WX."""
        bases, codes = zip(*self.dense, strict=True)
        return _core.regression.gram(codes, bases, weights, self.threads)
