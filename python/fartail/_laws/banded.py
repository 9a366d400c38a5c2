"""The own law of groups that are held in bands."""

from collections.abc import Sequence
from dataclasses import dataclass

from fartail._base.numbers import Values
from fartail._laws.empirical import EmpiricalLaw
from fartail._samples.bands import Band, by_band, joined_fields, of_rows


@dataclass
class BandedLaw(EmpiricalLaw):
    bands: Sequence[Band[EmpiricalLaw]]

    @property
    def shape(self) -> tuple[int, ...]:
        return (sum(len(band.rows) for band in self.bands),)

    def sf(self, loss: Values) -> Values:
        found: Values = by_band(self.bands, lambda law, at: law.sf(at), loss)
        return found

    def isf(self, tail_probability: Values) -> Values:
        found: Values = by_band(self.bands, lambda law, at: law.isf(at), tail_probability)
        return found

    def rank(self, tail_probability: Values) -> Values:
        found: Values = by_band(self.bands, lambda law, at: law.rank(at), tail_probability)
        return found

    def at(self, ranks: Values) -> tuple[Values, Values]:
        parts = [law.at(of_rows(ranks, rows)) for rows, law in self.bands]
        losses, reached = joined_fields(self.bands, parts)
        return losses, reached

    def top_moments(
        self, power: float, at: Values, cap: Values, unit: Values, within: Values
    ) -> tuple[Values, Values]:
        parts = [
            law.top_moments(power, *(of_rows(each, rows) for each in (at, cap, unit, within)))
            for rows, law in self.bands
        ]
        below, above = joined_fields(self.bands, parts)
        return below, above
