"""The uncertainty of a fit: what all its kinds share."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, where
from fartail._laws.fitted import fitted_law
from fartail._laws.spliced import SplicedLaw
from fartail._laws.tabulated import HAZARDS
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure
from fartail._models.curve import Curve
from fartail._models.fit import Fit
from fartail._models.model import Limits
from fartail._models.piecewise import PiecewiseCurve
from fartail._uncertainty.body import drawn_laws, tabulated_draws
from fartail._uncertainty.uncertainty import (
    Draws,
    Estimated,
    Functional,
    Uncertainty,
    even_normals,
)

#: Answers a question, which broadcasts against the rows, from a fit.
Statistic: TypeAlias = Callable[[Fit, Values], Values]
VAR = VaR()
_DRAWS = 256


class Point(NamedTuple):
    """A paper's estimate, before it has an interval."""

    value: Values
    #: The variance of its logarithm.
    variance: Values
    issues: Sequence[PendingIssue] = ()
    #: What a method chose for each series, such as the number cut.
    details: Mapping[str, Values] = MappingProxyType({})


class FitUncertainty(Uncertainty):
    """That of each row of a fit."""

    def __init__(self, fit: Fit, z: float) -> None:
        self.fit = fit
        self.model = fit.model
        self.z = z
        self.maximum = fit.model.maximum

    @property
    def law(self) -> SplicedLaw:  # type: ignore[override]
        return fitted_law(self.fit)

    def of_published(
        self, measure: Measure, point: Point, value: Values, at: Values, statistic: Statistic
    ) -> Estimated:
        """A paper's estimate: `point` beyond the threshold, and `value` at the tail probabilities
        `at`. The `statistic` gives the same for another fit."""
        raise NotImplementedError("The papers' methods rest on a fit with a covariance.")

    @abstractmethod
    def of_probability(self, loss: Values) -> Estimated:
        """P(X > loss)."""

    @abstractmethod
    def of_premium(self, g: DistortionMeasure, bottom: Values, top: Values) -> Estimated:
        """∫ g(P(X > x)) dx from `bottom` to `top`."""

    @abstractmethod
    def of_gamma(self) -> Limits: ...

    @abstractmethod
    def of_curve(self, functional: Functional, question: Values) -> Limits:
        """The plain limits of a functional of the curve alone, which may have either sign."""

    def draws(self) -> Draws:
        law = self.law
        batches, weights = self._drawn_curves()
        curves = [law.curve, *batches]
        size = self.model.effective_size
        probabilities, quantiles = zip(
            *(tabulated_draws(law, each, size) for each in curves), strict=True
        )
        weights = np.r_[0, np.nan_to_num(weights)]
        is_kept = weights > 1e-7 * weights.sum()
        is_kept[0] = True
        laws = drawn_laws(
            law,
            size,
            np.hstack(probabilities)[is_kept],
            np.hstack(quantiles)[:, is_kept],
            np.hstack([each.gamma for each in curves])[is_kept],
        )
        return Draws(laws, weights[is_kept])

    def _drawn_curves(self) -> tuple[list[Curve], Values]:
        """Curves along a first axis, and their weights.

        They run evenly through the fitted quantiles and both their limits, so whatever calibrates
        the interval of VaR holds for the laws built on them too.
        """
        law = self.law
        # The published interval is singular at the threshold itself.
        levels = law.threshold_probability * np.exp(-np.maximum(HAZARDS, 1e-6))
        value, low, high, _ = self.of_measure(VAR, levels)
        steps = even_normals(_DRAWS) / self.z

        def toward(limits: Limits) -> Values:
            return np.where(steps < 0, *(np.expand_dims(each, -1) for each in limits))

        size = abs(value)[:, None]
        change = np.nan_to_num((toward((low, high)) - value[:, None]) / size, posinf=1e300)
        change = np.expm1(abs(steps) * np.log1p(np.maximum(change, -1)))
        quantiles = np.minimum(value[:, None] + size * change, self.maximum)
        gamma = self.model.gamma + abs(steps) * (toward(self.of_gamma()) - self.model.gamma)
        gamma = np.where(self.maximum < np.inf, law.gamma, gamma)
        return [PiecewiseCurve.through(HAZARDS, quantiles, gamma, is_drawn=True)], np.ones(_DRAWS)


def finished(measure: Measure, tail_probability: Values, found: Estimated) -> Estimated:
    """After the measure's `level_multiplier`."""
    if (multiplier := measure.level_multiplier(tail_probability)) is None:
        return found
    value, low, high, issues = found
    return Estimated(value * multiplier, low * multiplier, high * multiplier, issues)


def within_cover(
    of_fit: FitUncertainty, g: DistortionMeasure, bottom: Values, top: Values, premium: Estimated
) -> Estimated:
    """A premium is at most its layer's width, and has no upper limit where it may be infinite."""
    may_diverge = (top == np.inf) & of_fit.model.may_diverge(g.diverges_at, of_fit.z)
    high = np.maximum(
        np.minimum(premium.high, np.minimum(top, of_fit.maximum) - bottom), premium.value
    )
    return premium._replace(high=where(may_diverge, np.inf, high))
