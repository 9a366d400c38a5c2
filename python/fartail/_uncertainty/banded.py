"""The uncertainty of a fit that is held in bands: that of each band, side by side."""

from collections.abc import Callable, Sequence

from fartail._base.numbers import Values
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._models.model import Limits
from fartail._samples.bands import Band, joined_fields, joined_issues, of_rows
from fartail._uncertainty.fitted import FitUncertainty
from fartail._uncertainty.uncertainty import Estimated, Functional


class Banded(FitUncertainty):
    def __init__(self, fit: Fit, z: float, bands: Sequence[Band[FitUncertainty]]) -> None:
        super().__init__(fit, z)
        self._bands = bands

    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated:
        return self._joined(lambda part, at: part.of_measure(measure, at), tail_probability)

    def of_probability(self, loss: Values) -> Estimated:
        return self._joined(lambda part, at: part.of_probability(at), loss)

    def of_premium(self, g: DistortionMeasure, bottom: Values, top: Values) -> Estimated:
        return self._joined(lambda part, *layer: part.of_premium(g, *layer), bottom, top)

    def of_gamma(self) -> Limits:
        low, high = joined_fields(self._bands, [part.of_gamma() for _, part in self._bands])
        return low, high

    def of_curve(self, functional: Functional, question: Values) -> Limits:
        parts = [part.of_curve(functional, of_rows(question, rows)) for rows, part in self._bands]
        low, high = joined_fields(self._bands, parts)
        return low, high

    def _joined(self, ask: Callable[..., Estimated], *questions: Values) -> Estimated:
        parts = [
            ask(part, *(of_rows(each, rows) for each in questions)) for rows, part in self._bands
        ]
        value, low, high = joined_fields(self._bands, [each[:3] for each in parts])
        issues = joined_issues(self._bands, [each.issues for each in parts])
        return Estimated(value, low, high, issues)
