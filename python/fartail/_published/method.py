"""The indirect and direct methods, and what other methods build on."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, where
from fartail._base.registry import named_subclasses
from fartail._measures.distortion.terms import WangMeasure
from fartail._measures.extremile import Extremile, sample_extremile
from fartail._measures.lp_quantile import LpFamily
from fartail._measures.measure import Measure
from fartail._measures.tail_lp_median import TailLpMedian
from fartail._models.fit import Fit
from fartail._published.indirect import indirect_point, plug_in
from fartail._published.variances.sample import direct_variance, hill_covariance
from fartail._stored import Stored
from fartail._uncertainty.fitted import Point


class Method(Stored, ABC):
    """A way to estimate a measure from a fit. A subclass is a frozen dataclass of its settings."""

    #: Its name as `method=` and on the command line. Setting it registers the class.
    name: ClassVar[str]

    @abstractmethod
    def _estimate(self, measure: Measure, fit: Fit, tail_probability: Values) -> Point | None:
        """The estimate at a tail probability of k/n or less; None if it is the fitted law's own."""


@dataclass(frozen=True, repr=False)
class Indirect(Method):
    name: ClassVar[str] = "indirect"

    def __repr__(self) -> str:
        return self.name

    def _estimate(self, measure: Measure, fit: Fit, tail_probability: Values) -> Point | None:
        return plug_in(measure, fit, tail_probability)


class Anchor(NamedTuple):
    """An estimate at level 1 − k/n."""

    value: Values
    #: k × the variance of its logarithm; inf where there is no theory.
    variance: Values
    #: k × the covariance of its logarithm with Hill's estimator.
    covariance: Values
    details: Mapping[str, Values] = MappingProxyType({})


class Intermediate(Method):
    """A method that estimates at level 1 − k/n, and extrapolates that."""

    @abstractmethod
    def _anchor(self, measure: Measure, fit: Fit) -> Anchor: ...

    def _estimate(self, measure: Measure, fit: Fit, tail_probability: Values) -> Point:
        anchor = self._anchor(measure, fit)
        point = extrapolate(measure, fit, tail_probability, *anchor[:3])
        return point._replace(details=anchor.details) if anchor.details else point


@dataclass(frozen=True, repr=False)
class Direct(Intermediate):
    name: ClassVar[str] = "direct"

    def __repr__(self) -> str:
        return self.name

    def _anchor(self, measure: Measure, fit: Fit) -> Anchor:
        gamma = fit.model.gamma.clip(0, None)
        value = direct_value(measure, fit)
        return Anchor(value, direct_variance(measure, gamma), hill_covariance(measure, gamma))


def direct_value(measure: Measure, fit: Fit) -> Values:
    """The direct estimator at level 1 − k/n."""
    if not isinstance(measure, Extremile):
        return measure.sample_value(fit.source, fit.model.threshold_probability)
    if measure.estimator == "PWM":
        raise ValueError(
            "The PWM extremile needs a whole number of draws, which level 1 − k/n does not "
            'give. Use ft.Extremile() with method="direct".'
        )
    return sample_extremile(fit.source, measure.estimator or "M", fit.model.threshold_probability)


def direct_remedy(measure: Measure) -> str:
    """What to use where the direct estimator has no theory."""
    if isinstance(measure, WangMeasure):
        return 'Use the trimmed estimator, method=ft.Trimmed(), or method="indirect".'
    if isinstance(measure, LpFamily | TailLpMedian):
        return 'Use method="indirect", or an Lp-quantile or Lp-median with p < 1 + 1/(2γ).'
    return 'Use method="indirect".'


def extrapolate(
    measure: Measure,
    fit: Fit,
    tail_probability: Values,
    anchor: Values,
    anchor_variance: Values,
    anchor_covariance: Values,
    *,
    remedy: str | None = None,
    as_power_law: bool = False,
) -> Point:
    """Carries `anchor`, an estimate at level 1 − k/n, out to a higher level.

    Its variance and covariance are those of an `Anchor`, and `remedy` says what to use where they
    have no theory. With `as_power_law` it grows as e^(power·γ·hazard) whatever the model.
    """
    model, power = fit.model, measure.power
    gamma = model.gamma
    excess_hazard = model.excess_hazard(tail_probability)
    indirect = indirect_point(measure, fit, tail_probability)
    is_generalised = model.has_free_scale
    follows_model = not as_power_law and (
        model.corrects_bias or (is_generalised and measure.is_beyond_var)
    )
    if follows_model:
        carried, is_negative = _along_model(measure, fit, tail_probability, anchor, indirect.value)
    else:
        carried = anchor * np.exp(power * gamma * excess_hazard)
        is_negative = anchor <= 0
    value = where(np.isfinite(indirect.value), carried, indirect.value)
    gap = where(np.isfinite(value), abs(np.log(abs(value / indirect.value))), 0.0)

    if is_generalised and not follows_model:
        # The fitted scale, whose error would offset that of γ, takes no part.
        of_anchor = (anchor_variance + 2 * power * excess_hazard * anchor_covariance) / model.k
        variance = model.inflation * (
            of_anchor + (power * excess_hazard) ** 2 * model.gamma_variance
        )
        if not measure.rises_with_level:
            # A spread grows as the scale does, and a correction for a cut has the error of γ.
            variance = np.maximum(variance, indirect.variance)
    else:
        # The indirect variance holds the error of γ. Add what the anchor has beyond it.
        extra = anchor_variance - (power * gamma) ** 2
        if model.estimates_gamma:
            slope = measure.factor_slope(gamma)
            beyond = anchor_covariance - gamma**2 * slope
            extra = extra - (gamma * slope) ** 2 + 2 * power * excess_hazard * beyond
        extra = model.inflation * extra / model.k
        # The limit is no guide where the sample is seen to lie further than that from the model.
        variance = indirect.variance + (np.maximum(extra, gap**2) if model.corrects_bias else extra)

    issues = list(indirect.issues)
    # Without a usable formula, the interval reaches as far as the indirect one does.
    if any_of(is_unusable := ~((gamma > 0) & (variance > 0) & (variance < np.inf))):
        variance = where(is_unusable, (np.sqrt(indirect.variance) + gap / 2) ** 2, variance)
    if is_generalised and not follows_model and measure.rises_with_level:
        issues += _if_not_a_power(measure, fit, tail_probability, Point(value, variance))
    if any_of(lacks_theory := (anchor_variance == np.inf) & np.isfinite(value)):
        message = (
            f"At γ = <0:.3g> this estimator of {measure} is not "
            f"asymptotically normal, so its interval has no theory. "
            f"{remedy or direct_remedy(measure)}"
        )
        issues.append(PendingIssue("no-theory", lacks_theory, message, numbers=(gamma,)))
    if any_of(is_negative):
        message = (
            f"This estimate of {measure} is not positive at level 1 − k/n, so it cannot be "
            'extrapolated. Use a smaller k, or method="indirect".'
        )
        issues.append(PendingIssue("negative-anchor", is_negative, message, is_failure=True))
        value = where(is_negative, np.nan, value)
    return Point(value, variance, issues)


def _along_model(
    measure: Measure, fit: Fit, tail_probability: Values, anchor: Values, indirect: Values
) -> tuple[Values, Mask]:
    """`anchor` carried as the fitted law grows, and where it cannot be for not being positive."""
    model, power = fit.model, measure.power
    if model.has_free_scale:
        # The excess over the quantile grows as the scale does.
        growth = np.exp(model.gamma * model.excess_hazard(tail_probability))
        quantile = model.quantile(tail_probability)
        return (quantile + (anchor ** (1 / power) - model.threshold) * growth) ** power, anchor <= 0
    start = indirect_point(measure, fit, model.threshold_probability).value
    carried = anchor * (indirect / start)
    if measure.is_beyond_var:
        # As its bias fades, a measure that starts below the model's could sink under VaR.
        carried = np.maximum(carried, model.quantile(tail_probability) ** power)
    return carried, (anchor <= 0) | (start <= 0)


def _if_not_a_power(
    measure: Measure, fit: Fit, tail_probability: Values, point: Point
) -> list[PendingIssue]:
    """An issue where a pure power misses the growth of the fitted quantile by two errors."""
    model = fit.model
    fitted = model.quantile(tail_probability) / model.threshold
    assumed = np.exp(model.gamma * model.excess_hazard(tail_probability))
    is_off = (measure.power * np.log(fitted / assumed)) ** 2 > 4 * point.variance
    if not any_of(is_off := is_off & np.isfinite(point.value) & (model.gamma > 0)):
        return []
    message = (
        f"This estimator of {measure} extrapolates as a pure power, by a factor of "
        f"<0:.3g>, where the fitted quantile grows by "
        f'<1:.3g>. Use method="indirect", or tail_index="auto".'
    )
    return [
        PendingIssue(
            "not-a-power",
            is_off,
            message,
            numbers=(
                assumed,
                fitted,
            ),
        )
    ]


_BY_NAME = {"indirect": Indirect(), "direct": Direct()}


def registered_methods() -> dict[str, type[Method]]:
    return named_subclasses(Method, "fartail._published")  # type: ignore[type-abstract]


def parse_method(method: object) -> Method:
    """A method object, from one or from the name of one that needs no settings."""
    if isinstance(method, str):
        if method in _BY_NAME:
            return _BY_NAME[method]
        if (kind := registered_methods().get(method)) is not None:
            try:
                return kind()
            except TypeError:
                raise ValueError(f"This method needs settings: ft.{kind.__name__}(...).") from None
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method is a class. Call it: ft.{method.__name__}(...).")
    raise (ValueError if isinstance(method, str) else TypeError)(
        f'method cannot be {method!r}. Use method="indirect", method="direct" or an object '
        "such as ft.Trimmed()."
    )
