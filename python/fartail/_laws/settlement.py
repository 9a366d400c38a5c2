"""What the kernel that settles years of claims is given. src/simulation has the details."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.numbers import Values


class Step(NamedTuple):
    """It takes `share` × min((loss − `retention`)₊, `width`). Of the year's sum of those parts it
    pays what exceeds `deductible`, up to `cover`. By default it takes everything."""

    #: The line that it applies to; None for the sum of them all.
    line: int | None = None
    retention: float = 0.0
    width: float = np.inf
    share: float = 1.0
    deductible: float = 0.0
    cover: float = np.inf
    #: On each claim; so, with aggregate terms that wear down; with those left to the year's end;
    #: or on the year's total.
    timing: Literal["claim", "in order", "year end", "total"] = "claim"
    #: A switch is no treaty: from there on, the loss is what the counted steps have paid.
    role: Literal["dropped", "counted", "switch"] = "dropped"

    @property
    def is_proportional(self) -> bool:
        return self.retention == 0 and self.width == np.inf

    @property
    def has_aggregate_terms(self) -> bool:
        return self.deductible > 0 or self.cover < np.inf

    def meets(self, other: "Step") -> bool:
        """Whether they have a line in common."""
        return self.line is None or other.line is None or self.line == other.line


class Claims(NamedTuple):
    """The claims that may occur. All arrays are in C order."""

    #: Rows × cells, as is `split_of`, which says which of the `splits` between lines each has.
    amounts: Values
    split_of: NDArray[np.uint32]
    splits: Values
    #: The number of claims that each cell stands for.
    counts: Values

    @classmethod
    def alike(cls, amounts: Values, split: Values) -> "Claims":
        """Single claims that are all split in the same way."""
        first = np.zeros(amounts.shape, np.uint32)
        return cls(np.ascontiguousarray(amounts), first, split[None], np.ones(amounts.shape[1]))

    def cut(self, rows: slice, cells: slice) -> "Claims":
        amounts = np.ascontiguousarray(self.amounts[rows, cells])
        split_of = np.ascontiguousarray(self.split_of[rows, cells])
        return Claims(amounts, split_of, self.splits, self.counts[cells])


class Years(NamedTuple):
    """Year y has the claims `cells[starts[y]:starts[y + 1]]` in that order, and others in bands."""

    starts: NDArray[np.uintp]
    cells: NDArray[np.uint32]
    #: Bands × years.
    band_counts: Values
    #: Rows × bands × sums: what one claim of a band adds to the year's account.
    band_sums: Values

    @classmethod
    def listed(cls, years: NDArray[np.integer], cells: NDArray[np.integer], count: int) -> "Years":
        """With no bands, from the year and the cell of each claim."""
        starts = np.r_[0, np.bincount(years, minlength=count).cumsum()].astype(np.uintp)
        in_order = cells[np.argsort(years, kind="stable")].astype(np.uint32)
        return cls(starts, in_order, np.zeros((0, count)), np.zeros((0, 0, 0)))


def left_of_each(claims: Claims, steps: Sequence[Step]) -> Values:
    """Rows × cells: what the steps leave of each claim, were it the only one of its year."""
    cells = np.arange(len(claims.counts))
    years = Years.listed(cells, cells, len(cells))
    return _core.simulation.settle(claims, years, steps, False, 1)[..., 0]


def most_left(steps: Sequence[Step]) -> float:
    """A bound on the total that the steps leave."""
    kept, counted = np.inf, 0.0
    for step in steps:
        if step.line is not None:
            return np.inf
        if step.role == "switch":
            kept, counted = counted, 0.0
            continue
        is_of_total = step.timing == "total"
        if step.role == "counted" and step.share:
            counted += min(step.share * kept, step.width if is_of_total else step.cover)
        if is_of_total and step.width == np.inf and step.share == 1:
            kept = min(kept, step.retention)
        elif step.is_proportional and step.cover == np.inf:
            kept = min(kept, step.deductible) if step.share == 1 else (1 - step.share) * kept
    return kept
