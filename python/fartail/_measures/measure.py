"""What the pipeline needs to know of a risk measure."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, any_of, as_values, first, where
from fartail._base.registry import named_subclasses
from fartail._law.body import SampleBody
from fartail._law.distribution import Distribution
from fartail._law.law import Law
from fartail._models.pareto import ParetoCurve
from fartail._samples.source import Source


class Measure:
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

    def value(self, distribution: Distribution, tail_probability: Values) -> Values:
        """The measure of `distribution` at level 1 − `tail_probability`.

        Both may stand for many laws at once, so use elementwise NumPy, and put any axis of your own
        in front, as `np.multiply.outer(nodes, tail_probability)` does.
        """
        with np.errstate(all="ignore"):
            at = as_values(tail_probability)
            return self._finished(self._of_law(distribution._law, at), at)

    def factor(self, gamma: Values) -> Values:
        """c(γ): the measure over quantile^power for a Pareto law; inf from `diverges_at` on."""
        gamma, rare = as_values(gamma), 1e-12
        law = Law.of_curve(ParetoCurve(as_values(1.0), gamma), 1.0)
        with np.errstate(all="ignore"):
            ratio = self._of_law(law, 0 * gamma + rare) * rare ** (gamma * self.power)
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
        n = source.counts().n
        law = Law.of_sample(SampleBody(source, n, 0 * n), source.order_statistics(0 * n), 0.5 / n)
        return self._of_law(law, tail_probability)

    @property
    def _follows_body(self) -> bool:
        """Whether `_of_law` errs as the law's body does. If not, it errs as at the threshold."""
        return self._defines("value") or self._defines("_of_law")

    @property
    def _doubts(self) -> tuple[str, ...]:
        """What every estimate of it must warn of."""
        return ()

    def _of_law(self, law: Law, tail_probability: Values) -> Values:
        """Its value, before the `level_multiplier`."""
        if self._defines("value"):
            at = tail_probability + 0 * law.curve.gamma
            found = as_values(self.value(Distribution(law), at))
            return where(law.curve.gamma >= self.diverges_at, np.inf, found)
        beyond = self._by_factor(law, np.minimum(tail_probability, law.edge))
        if not any_of(is_inside := law.is_inside(tail_probability)):
            return beyond
        inside = self.sample_value(law.body.source, where(is_inside, tail_probability, np.nan))
        return where(is_inside, np.minimum(inside, beyond), beyond)

    def _by_factor(self, law: Law, tail_probability: Values) -> Values:
        """VaR^power at the level that matches it in a Pareto tail of the same local shape."""
        curve, reach = law.curve, law.reach(tail_probability)
        local = 1 - curve.scale(reach) / curve.mean_excess(reach)
        is_usable = np.maximum(local, curve.gamma) < min(self.diverges_at, 1)
        shape = np.maximum(where(is_usable, local, curve.gamma), 1e-3)
        factor = self.factor(shape)
        if self.power == 0:
            return factor
        matched = curve.quantile(reach + np.log(factor) / (self.power * shape)) ** self.power
        return where(factor == np.inf, np.inf + 0 * reach, matched)

    def _plug_in(self, law: Law, tail_probability: Values) -> Values:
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
