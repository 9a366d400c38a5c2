"""What some layers, or a share, take of a loss."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fartail._base.numbers import Values, as_values, broadcast_like, where, zeros_like
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.law import Amount, Law
from fartail._laws.spliced import SplicedLaw
from fartail._laws.tabulated import tabulated_curve


@dataclass
class LayeredLaw(Law):
    """The sum of min((X − retention)₊, limit) over `layers`, for X of the law `gross`."""

    gross: Law
    #: Each retention and limit, from the lowest up. They do not overlap.
    layers: Sequence[tuple[float, float]]

    @classmethod
    def retained(cls, gross: Law, ceded: Sequence[tuple[float, float]]) -> "LayeredLaw":
        """What the layers `ceded` leave of a loss of 0 or more."""
        bottoms = [0.0, *(retention + limit for retention, limit in ceded)]
        tops = [*(retention for retention, _ in ceded), np.inf]
        gaps = zip(bottoms, tops, strict=True)
        return cls(gross, [(bottom, top - bottom) for bottom, top in gaps if bottom < top])

    @property
    def cover(self) -> float:
        """The most that the layers take."""
        return sum(limit for _, limit in self.layers)

    @property
    def gamma(self) -> Values:
        gamma = self.gross.gamma
        return gamma if self.cover == np.inf else broadcast_like(-1.0, gamma)

    @property
    def is_coarse(self) -> bool:
        return self.gross.is_coarse

    def part(self, loss: Values) -> Values:
        """What the layers take of a gross loss."""
        parts = (np.clip(loss - retention, 0, limit) for retention, limit in self.layers)
        return sum(parts, start=zeros_like(loss))

    def sf(self, loss: Values) -> Values:
        gross = broadcast_like(-np.inf, loss)
        for retention, _, below in self._stacked():
            gross = where(loss >= below, retention + (loss - below), gross)
        return where(loss >= self.cover, 0.0, self.gross.sf(gross))

    def isf(self, tail_probability: Values) -> Values:
        return self.part(self.gross.isf(tail_probability))

    def limited_moment(
        self, order: int, retention: Amount = 0.0, limit: Amount = np.inf, unit: Amount = 1.0
    ) -> Values:
        total = zeros_like(self.gross.gamma)
        for bottom, width, below in self._stacked():
            start = np.clip(retention - below, 0, width)
            stop = np.clip(retention + limit - below, 0, width)
            total = total + self.gross.limited_moment(order, bottom + start, stop - start, unit)
            if order == 2 and below:
                # A loss that reaches this layer has used up those below.
                mean = self.gross.limited_moment(1, bottom + start, stop - start, unit)
                total = total + 2 * np.maximum(below - retention, 0) / unit * mean
        return total

    def mean(self) -> Values:
        return self.limited_moment(1)

    def std(self) -> Values:
        positive = self.sf(as_values(0.0))
        unit = where(positive > 0, self.isf(positive / 2), 1.0)
        first, second = (self.limited_moment(order, unit=unit) for order in (1, 2))
        return where(second == np.inf, np.inf, unit * np.sqrt(np.maximum(second - first**2, 0)))

    @cached_property
    def spliced(self) -> SplicedLaw:
        return _spliced_part(self, self.gross.spliced, self.part)

    def _stacked(self) -> Iterator[tuple[float, float, float]]:
        """Each retention and limit, with the sum of the limits below."""
        below = 0.0
        for retention, limit in self.layers:
            yield retention, limit, below
            below += limit


@dataclass
class ScaledLaw(Law):
    """`share` × X, for a positive share and X of the law `gross`."""

    gross: Law
    share: float

    @property
    def gamma(self) -> Values:
        return self.gross.gamma

    @property
    def is_coarse(self) -> bool:
        return self.gross.is_coarse

    def sf(self, loss: Values) -> Values:
        # Rounding must not decide whether an atom exceeds itself.
        return self.gross.sf(loss / self.share * (1 + 1e-15))

    def isf(self, tail_probability: Values) -> Values:
        return self.share * self.gross.isf(tail_probability)

    def limited_moment(
        self, order: int, retention: Amount = 0.0, limit: Amount = np.inf, unit: Amount = 1.0
    ) -> Values:
        share = self.share
        return self.gross.limited_moment(order, retention / share, limit / share, unit / share)

    def mean(self) -> Values:
        return self.share * self.gross.mean()

    def std(self) -> Values:
        return self.share * self.gross.std()

    @cached_property
    def spliced(self) -> SplicedLaw:
        return _spliced_part(self, self.gross.spliced, lambda loss: self.share * loss)


def _spliced_part(law: Law, gross: SplicedLaw, part: Callable[[Values], Values]) -> SplicedLaw:
    """That of a `law` whose loss is a rising `part` of the gross one."""
    losses, survival = gross.body.discrete().columns()
    return SplicedLaw(
        DiscreteLaw.of_columns(part(losses), survival),
        tabulated_curve(law.isf, gross.threshold_probability, law),
        gross.threshold_probability,
        part(gross.threshold),
    )
