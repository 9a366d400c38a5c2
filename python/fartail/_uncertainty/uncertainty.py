"""What every kind of uncertainty offers, and the kinds that built laws have."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, normal_sf, where
from fartail._laws.law import Law
from fartail._measures.measure import Measure
from fartail._numerics.proportions import weighted_limits

#: A function of a law and of arrays that broadcast against its rows.
Functional: TypeAlias = Callable[..., Values]
#: Makes a law from another, whether that is one law or has a row for each draw.
Builder: TypeAlias = Callable[[Any], Law]
JointBuilder: TypeAlias = Callable[[Sequence[Any], Sequence[NDArray[np.intp]]], Law]
#: The number of draws of a law that is built on several fits.
PAIRED = 400
#: The most by which the coarseness of the draws is taken to change an answer.
_MOST_CORRECTED = 1.25


class Estimated(NamedTuple):
    """A value, its confidence limits, and what came up in working them out."""

    value: Values
    low: Values
    high: Values
    issues: Sequence[PendingIssue] = ()


class Draws(NamedTuple):
    """Laws that might be the true one, as the rows of `laws`.

    The first row is the fitted law itself, computed as coarsely as the others. It has no weight.
    """

    laws: Law
    weights: Values


class Uncertainty(ABC):
    """How sure a `law` is. Its intervals reach `z` standard normal deviations to either side."""

    law: Law
    z: float
    #: The largest loss possible, which no limit may pass.
    maximum: float = np.inf

    @abstractmethod
    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated: ...

    @abstractmethod
    def draws(self) -> Draws:
        """Those of a law of one series."""

    def built(self, build: Builder, build_draws: Builder | None = None) -> "Inherited":
        """That of the law `build(law)`. `build_draws` may add the error of a further parameter."""
        return Inherited(build(self.law), self, build_draws or build)


@dataclass
class Inherited(Uncertainty):
    """That of a law built on another: each of the other's draws is built on in the same way."""

    law: Law
    origin: Uncertainty
    build_draws: Builder

    def __post_init__(self) -> None:
        self.z = self.origin.z

    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated:
        return self.of_functional(measure._of, tail_probability)

    def of_functional(self, functional: Functional, *questions: Values) -> Estimated:
        value = functional(self.law, *questions)
        drawn = functional(self.draws().laws, *(each[..., None] for each in questions))
        return self.of_drawn(value, drawn)

    def of_drawn(self, value: Values, drawn: Values) -> Estimated:
        """From a functional's `value`, and what it is for each draw, along a last axis."""
        drawn = np.moveaxis(drawn, -1, 0)
        # What coarseness does to the fitted law, it does to all draws alike.
        correction = np.clip(value / drawn[0], 1 / _MOST_CORRECTED, _MOST_CORRECTED)
        corrected = drawn * where(correction == correction, correction, 1.0)
        # No draw may pass a bound that they all keep, such as a treaty's cover.
        highest = np.fmax(np.fmax.reduce(drawn), value)
        drawn = np.minimum(corrected, highest)
        low, high = weighted_limits(drawn, self.draws().weights, normal_sf(self.z))
        return Estimated(value, np.minimum(low, value), np.maximum(high, value))

    def draws(self) -> Draws:
        return self._draws

    @cached_property
    def _draws(self) -> Draws:
        laws, weights = self.origin.draws()
        return Draws(self.build_draws(laws), weights)


class Certain(Inherited):
    """That of a law that is given, and of all laws built on it."""

    def __init__(self, law: Law) -> None:
        self.law, self.z = law, 0.0

    def of_functional(self, functional: Functional, *questions: Values) -> Estimated:
        value = functional(self.law, *questions)
        return Estimated(value, value, value)

    def draws(self) -> Draws:
        return Draws(self.law, np.ones(1))

    def built(self, build: Builder, build_draws: Builder | None = None) -> "Certain":
        return Certain(build(self.law))


class Joint(Inherited):
    """That of a law built on several independent fits, whose draws are paired at random.

    `build` takes each fit's law, and which of its rows go into each row of the joint law.
    """

    def __init__(self, origins: Sequence[Uncertainty], build: JointBuilder) -> None:
        self._origins, self._build = origins, build
        self.law = build([each.law for each in origins], [np.zeros(1, np.intp)] * len(origins))
        self.z = max(each.z for each in origins)

    @cached_property
    def _draws(self) -> Draws:
        laws, weights = zip(*(each.draws() for each in self._origins), strict=True)
        if len(laws) == 1:
            return Draws(self._build(laws, [np.arange(len(weights[0]))]), weights[0])
        rng = np.random.default_rng(0)
        even = (np.arange(PAIRED) + 0.5) / PAIRED
        rows = [
            np.r_[0, rng.permutation(np.searchsorted(each.cumsum(), even * each.sum()))]
            for each in weights
        ]
        return Draws(self._build(laws, rows), np.r_[0, np.ones(PAIRED)])


def jointly(origins: Sequence[Uncertainty], build: JointBuilder) -> Inherited:
    joint = Joint(origins, build)
    return Certain(joint.law) if all(isinstance(each, Certain) for each in origins) else joint


def in_squares(found: Estimated, lower: Values, higher: Values) -> Estimated:
    """`found`, with an independent error that alone would give the limits `lower` and `higher`."""
    value, low, high, issues = found
    is_finite = np.isfinite(value)
    return Estimated(
        value,
        where(is_finite, value - np.hypot(value - low, value - lower), low),
        where(is_finite, value + np.hypot(high - value, higher - value), high),
        issues,
    )


def even_normals(count: int) -> Values:
    """Evenly spread quantiles of the standard normal law, in ascending order."""
    from scipy.special import ndtri

    return np.asarray(ndtri((np.arange(count) + 0.5) / count))
