"""What the pipeline needs to know of a risk measure."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import (
    Values,
    any_of,
    as_values,
    broadcast_like,
    first,
    where,
)
from fartail._base.registry import named_subclasses
from fartail._laws.distribution import Distribution, as_law
from fartail._laws.empirical import SampleLaw, point_law
from fartail._laws.law import Law
from fartail._laws.spliced import SplicedLaw
from fartail._models.pareto import ParetoCurve
from fartail._samples.source import Source
from fartail._stored import Stored


class Measure(Stored):
    """A risk measure. To add one, write a frozen dataclass of its parameters with a `value`.

    It then has estimates and intervals for series, panels, windows and Dask collections. If it is
    infinite for heavy tails, set `diverges_at`. A measure that is known only as a multiple of VaR
    in a Pareto tail may define `factor` in the place of `value`.

    >>> import numpy as np, fartail as ft
    >>> class MedianShortfall(ft.Measure):
    ...     def value(self, distribution, tail_probability):
    ...         return distribution.isf(tail_probability / 2)
    >>> losses = np.random.default_rng(0).standard_t(3, 5000)
    >>> median = ft.estimate(losses, MedianShortfall(), 0.999)
    >>> median.low < 12.924 < median.high  # the true value
    True
    """

    #: The name of a built-in measure on the command line.
    name: ClassVar[str]

    @property
    def power(self) -> float:
        """Its degree of homogeneity: 1 for an amount of money, 2 for a variance."""
        return 1.0

    @property
    def diverges_at(self) -> float:
        """The γ from which it is infinite."""
        return np.inf

    @property
    def score_power(self) -> float | None:
        """p, if the asymmetric Lp score is consistent for it."""
        return None

    @property
    def is_two_sided(self) -> bool:
        """Whether low levels are ordinary for it, as for an expectile, and need no warning."""
        return False

    @property
    def rises_with_level(self) -> bool:
        """Whether it never falls as the level rises, before its `level_multiplier`."""
        return True

    @property
    def is_beyond_var(self) -> bool:
        """Whether it is a typical size of the losses beyond VaR, or a power of one, like ES."""
        return False

    def value(self, distribution: Any, tail_probability: Any) -> Values:
        """The measure of `distribution` at level 1 − `tail_probability`.

        A built-in measure takes the `distribution` of a fit or a year, or any frozen scipy
        distribution. In a measure of your own, both arguments may stand for many laws at once, so
        use elementwise NumPy, and put any axis of your own in front, as
        `np.multiply.outer(nodes, tail_probability)` does.

        >>> import fartail as ft, scipy.stats
        >>> round(float(ft.ES().value(scipy.stats.expon(), 0.01)), 4)
        5.6052
        """
        with np.errstate(all="ignore"):
            probability = as_values(tail_probability)
            if any_of(is_outside := (probability <= 0) | (probability > 1)):
                raise ValueError(
                    "tail_probability is 1 − level, so it must be above 0 and at most 1, such as "
                    f"0.01, not {first(probability, is_outside):g}."
                )
            return self._of(as_law(distribution), probability)

    def factor(self, gamma: Values) -> Values:
        """c(γ): the measure over quantile^power for a Pareto law; inf from `diverges_at` on."""
        gamma = as_values(gamma)
        rare = 1e-12
        one = as_values(1.0)
        law = SplicedLaw(point_law(one), ParetoCurve(one, gamma), one, one)
        with np.errstate(all="ignore"):
            ratio = self._of_law(law, broadcast_like(rare, gamma)) * rare ** (gamma * self.power)
        return where(gamma >= self.diverges_at, np.inf, ratio)

    @np.errstate(all="ignore")
    def factor_slope(self, gamma: ArrayLike) -> Values:
        """The derivative of log c(γ)."""
        index = as_values(gamma)
        step = 3e-4 * np.minimum(np.maximum(abs(index), 1e-3), self.diverges_at - index)
        near, far = (
            np.log(self.factor(index + each) / self.factor(index - each))
            for each in (step, 2 * step)
        )
        return where(index >= self.diverges_at, np.inf, (8 * near - far) / (12 * step))

    def level_multiplier(self, tail_probability: Values) -> Values | None:
        """What every value is multiplied by at the very end, such as 1 − level for a premium."""
        return None

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        """The measure of the sample's own distribution."""
        if not self._defines("value"):
            raise ValueError(
                f'{self} has no sample version. Use method="indirect" from level 1 − k/n up.'
            )
        return self._of_law(SampleLaw(source, source.counts().n).spliced, tail_probability)

    @property
    def _follows_body(self) -> bool:
        """Whether `_of_law` errs as the law's body does. If not, it errs as at the threshold."""
        return self._defines("value") or self._defines("_of_law")

    @property
    def _caveats(self) -> tuple[str, ...]:
        """What every estimate of it must warn of."""
        return ()

    def _of(self, law: Law, tail_probability: Values) -> Values:
        """Its value for any law."""
        return self._finished(self._of_law(law.spliced, tail_probability), tail_probability)

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        """Its value, before the `level_multiplier`."""
        if self._defines("value"):
            at = broadcast_like(tail_probability, law.curve.gamma)
            found = as_values(self.value(Distribution(law), at))
            return where(law.curve.gamma >= self.diverges_at, np.inf, found)
        beyond = self._by_factor(law, np.minimum(tail_probability, law.threshold_probability))
        if not any_of(is_inside := law.is_inside(tail_probability)):
            return beyond
        # With no formula for other laws, only a plain sample can give its value in the body.
        inside = self.sample_value(
            law.body.plain_source(), where(is_inside, tail_probability, np.nan)
        )
        return where(is_inside, np.minimum(inside, beyond), beyond)

    def _by_factor(self, law: SplicedLaw, tail_probability: Values) -> Values:
        """VaR^power at the level that matches it in a Pareto tail of the same local shape."""
        curve = law.curve
        excess_hazard = law.excess_hazard(tail_probability)
        local = 1 - curve.scale(excess_hazard) / curve.mean_excess(excess_hazard)
        is_usable = np.maximum(local, curve.gamma) < min(self.diverges_at, 1)
        shape = np.maximum(where(is_usable, local, curve.gamma), 1e-3)
        factor = self.factor(shape)
        if self.power == 0:
            return factor
        matched = (
            curve.quantile(excess_hazard + np.log(factor) / (self.power * shape)) ** self.power
        )
        return where(factor == np.inf, broadcast_like(np.inf, excess_hazard), matched)

    def _plug_in(self, law: SplicedLaw, tail_probability: Values) -> Values:
        """c(γ) × VaR^power."""
        return (
            self.factor(np.maximum(law.curve.gamma, 1e-9)) * law.isf(tail_probability) ** self.power
        )

    def _finished(self, value: Values, tail_probability: Values) -> Values:
        multiplier = self.level_multiplier(tail_probability)
        return value if multiplier is None else value * multiplier

    def _defines(self, name: str) -> bool:
        return getattr(type(self), name) is not getattr(Measure, name)


def registered_measures() -> dict[str, type[Measure]]:
    return named_subclasses(Measure, "fartail._measures")


def check_measure(measure: object) -> Measure:
    if isinstance(measure, Measure):
        if not (measure._defines("factor") or measure._defines("value")):
            raise TypeError(
                f"{type(measure).__name__} must define value(distribution, tail_probability)."
            )
        return measure
    if isinstance(measure, type) and issubclass(measure, Measure):
        raise TypeError(f"measure is a class. Call it: ft.{measure.__name__}(...).")
    hint = ""
    if isinstance(measure, list | tuple):
        hint = " Only ft.estimate and the estimate of a fit take several."
    elif callable(measure):
        hint = " Wrap a distortion function in ft.Distortion."
    raise TypeError(
        f"measure must be an object such as ft.VaR() or ft.ES(), not {measure!r}.{hint}"
    )


def check_measures(given: object) -> list[Measure]:
    """One measure or several, as a list."""
    return list(map(check_measure, given if isinstance(given, list | tuple) and given else [given]))


def parse_gamma(gamma: ArrayLike, *, is_heavy: bool = True) -> Values:
    """A user's tail indices, by default for a formula of heavy tails. NaN passes through."""
    if np.asarray(gamma).dtype.kind not in "fiu":
        raise TypeError(f"gamma must be a number, such as tail.tail_index.value, not {gamma!r}.")
    index = as_values(gamma)
    if any_of(is_outside := np.isinf(index) | (is_heavy & (index <= 0))):
        raise ValueError(
            "gamma is the extreme value index (1 / the Pareto exponent), and here it must be "
            f"{'positive and ' if is_heavy else ''}finite, not {first(index, is_outside):g}."
        )
    return index
