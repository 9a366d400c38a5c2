"""The mean beyond an expectile."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, as_values, broadcast_like, where
from fartail._laws.spliced import SplicedLaw
from fartail._measures.distortion.basic import ES
from fartail._measures.expectile import Expectile
from fartail._measures.measure import Measure
from fartail._samples.source import Source

_EXPECTILE = Expectile()
_ES = ES()


@dataclass(frozen=True)
class MeanBeyondExpectile(Measure):
    """E(X | X > the expectile). It is finite for γ < 1, and not coherent.

    Its factor is (1/γ − 1)^−γ/(1 − γ), like that of `ft.ExpectileES`. `method="direct"`
    extrapolates the mean beyond the sample expectile, whose variance for γ < ½ is derived and
    checked by simulation. Stupfler's habilitation thesis (2020), section 2.3.5.3.

    >>> import fartail as ft
    >>> ft.empirical([0, 1, 2, 9], ft.MeanBeyondExpectile(), 0.2)
    5.5
    """

    name: ClassVar[str] = "mean-beyond-expectile"

    @property
    def diverges_at(self) -> float:
        return 1.0

    def factor(self, gamma: ArrayLike) -> Values:
        return _EXPECTILE.factor(as_values(gamma)) * _ES.factor(as_values(gamma))

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        expectile = _EXPECTILE._of_law(law, tail_probability)
        return where(expectile == np.inf, np.inf, _ES._of_law(law, law.sf(expectile)))

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        count = source.count_above(_EXPECTILE.sample_value(source, tail_probability))
        return broadcast_like(
            _ES.sample_value(source, np.maximum(count, 1) / source.counts().n), tail_probability
        )
