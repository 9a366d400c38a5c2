"""The least of several distortion measures."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, as_values
from fartail._laws.spliced import SplicedLaw
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._measures.measure import Measure
from fartail._samples.source import Source


@dataclass(frozen=True, init=False)
class Least(Measure):
    """The least of these distortion measures, which is finite if one of them is.

    It is the infimum measure of Gardes, as Stupfler's habilitation thesis (2020) outlines it.

    >>> import fartail as ft
    >>> ft.Least([ft.ES(), ft.distortions.ValueAtRisk(0.75)]).factor(1.5).round(9).item()
    8.0
    """

    parts: tuple[DistortionMeasure, ...]

    name: ClassVar[str] = "least"

    def __init__(self, parts: Iterable[DistortionMeasure]) -> None:
        if not isinstance(parts, Iterable) or not (parts := tuple(parts)):
            raise TypeError("Least takes a list of distortions, such as [ft.ES(), ft.VaR()].")
        checked = tuple(check_distortion("Each part of Least", part) for part in parts)
        object.__setattr__(self, "parts", checked)

    @property
    def diverges_at(self) -> float:
        return max(part.diverges_at for part in self.parts)

    @property
    def is_beyond_var(self) -> bool:
        return True

    def factor(self, gamma: ArrayLike) -> Values:
        return _least(part.factor(as_values(gamma)) for part in self.parts)

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        return _least(part._of_law(law, tail_probability) for part in self.parts)

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        return _least(part.sample_value(source, tail_probability) for part in self.parts)

    @property
    def _caveats(self) -> tuple[str, ...]:
        return tuple(text for part in self.parts for text in part._caveats)


def _least(values: Iterable[Values]) -> Values:
    return reduce(np.minimum, values)
