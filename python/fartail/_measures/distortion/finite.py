"""The version of a measure that is finite for every tail index."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fartail._base.numbers import Values, any_of, as_values, where
from fartail._laws.spliced import SplicedLaw
from fartail._measures.distortion.parameters import check_parameter
from fartail._measures.distortion.terms import WangMeasure
from fartail._measures.measure import Measure, check_measure
from fartail._samples.source import Source


@dataclass(frozen=True)
class Finite(Measure):
    """A version of `measure` that is finite for every γ, and equals it for γ ≤ `gamma0`.

    Its factor is I(min(γ, γ₀))^(max(γ, γ₀)/γ₀), where I is the factor of `measure`: for ES,
    1/(1 − γ) up to γ = ½ and 4^γ beyond. γ₀ must lie below the γ at which `measure` diverges, and
    defaults to half of that. Above γ₀ it is less than `measure`: it ranks risks that have no mean,
    and is no estimate of their cost. It has only an indirect estimator, in which a negative VaR
    counts as 0. For a fit that is not Pareto, `measure` fades into it just above γ₀.

    Gardes (2021), HAL preprint 03369353, defines it for distortions. For a measure made of tail
    moments, such as `ft.StopLoss()`, each moment is made finite.

    >>> import fartail as ft
    >>> ft.Finite(ft.ES()).factor([0.2, 1.5]).tolist()
    [1.25, 8.0]
    """

    measure: Measure
    gamma0: float | None = None

    name: ClassVar[str] = "finite"

    def __post_init__(self) -> None:
        limit = check_measure(self.measure).diverges_at
        if self.gamma0 is not None:
            hint = f"{self.measure!r} must be finite there"
            check_parameter(self, "gamma0", f"(0, {limit!r})", hint=hint)

    def __repr__(self) -> str:
        if self.gamma0 is None:
            return f"Finite({self.measure!r})"
        return f"Finite({self.measure!r}, gamma0={self.gamma0!r})"

    @property
    def power(self) -> float:
        return self.measure.power

    @property
    def rises_with_level(self) -> bool:
        return self.measure.rises_with_level

    def level_multiplier(self, tail_probability: Values) -> Values | None:
        return self.measure.level_multiplier(tail_probability)

    @np.errstate(all="ignore")
    def factor(self, gamma: Values) -> Values:
        gamma = as_values(gamma)
        measure = self.measure
        own = measure.factor(np.minimum(gamma, self._pivot))
        if not any_of(is_beyond := gamma > self._pivot):
            return own
        pivot = as_values(self._pivot)
        stretch = gamma / self._pivot
        if isinstance(measure, WangMeasure):
            beyond = measure._assemble([term.factor(pivot) ** stretch for term in measure._terms])
        else:
            beyond = own**stretch
        return where(is_beyond, beyond, own)

    @property
    def _follows_body(self) -> bool:
        return self.measure._follows_body

    @property
    def _caveats(self) -> tuple[str, ...]:
        return self.measure._caveats

    def _of_law(self, law: SplicedLaw, tail_probability: Values) -> Values:
        gamma, pivot = law.curve.gamma, self._pivot
        own = self.measure._of_law(law, tail_probability)
        if not any_of(gamma > pivot):
            return own
        beyond = self.factor(gamma) * np.maximum(law.isf(tail_probability), 0) ** self.power
        # The two agree at the pivot only for a Pareto law, so one fades into the other.
        weight = 4 * (gamma - pivot) / (self.measure.diverges_at - pivot)
        return where(weight >= 1, beyond, where(weight > 0, own + weight * (beyond - own), own))

    def sample_value(self, source: Source, tail_probability: Values) -> Values:
        raise ValueError(
            f"{self} depends on the tail index, so it has no sample version and no direct "
            'estimator. Use ft.estimate with method="indirect".'
        )

    @property
    def _pivot(self) -> float:
        return self.measure.diverges_at / 2 if self.gamma0 is None else self.gamma0
