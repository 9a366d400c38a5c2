"""A fitted model of the tail: a curve, and how sure it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from fartail._base.numbers import Mask, Values, log, where, zeros_like
from fartail._models.curve import Curve
from fartail._numerics.quadrature import leading

Limits: TypeAlias = tuple[Values, Values]
#: c(γ) of a measure.
Factor: TypeAlias = Callable[[Values], Values]
#: The step of each parameter over which derivatives are taken.
_STEP = 1e-5
_STEPS = _STEP * np.kron(np.eye(3), [1, -1])


@dataclass(slots=True)
class GammaInterval:
    """The default interval of γ at `z` standard normal deviations."""

    z: float
    #: How many standard errors this interval, and any other, reaches below and above.
    below: Values | float
    above: Values | float
    error: Values
    low: Values
    high: Values


class Effective(NamedTuple):
    """What takes the place of k where losses are weighted, censored or truncated."""

    #: The probability of exceeding the threshold.
    threshold_probability: Values
    #: The k of a complete sample that would give that probability as precisely, and γ as precisely.
    k: Values
    events: Values


class TailModel(ABC):
    """The law above `threshold`, which `k` of `n` losses exceed. Rows that failed are NaN."""

    n: Values
    k: Values
    threshold: Values
    gamma: Values
    #: The variance of γ for independent losses.
    gamma_variance: Values
    #: What serial dependence multiplies every variance by.
    inflation: Values | float = 1.0
    #: False if γ comes from elsewhere, so that its error is unrelated to these top values.
    estimates_gamma: bool = True
    effective: Effective | None = None
    #: The largest loss possible.
    maximum: float = np.inf

    #: Whether its intervals allow for the tail not being exactly of its form.
    corrects_bias: ClassVar[bool] = False
    #: Whether its intervals come from a covariance, as a `NormalModel`'s do, or from its `draws`.
    has_covariance: ClassVar[bool] = False
    #: Whether it is exactly Pareto, so that a measure is c(γ) × VaR.
    is_power_law: ClassVar[bool] = False
    #: Whether its scale is fitted beside γ.
    has_free_scale: ClassVar[bool] = False

    @property
    @abstractmethod
    def curve(self) -> Curve: ...

    @abstractmethod
    def gamma_interval(self, z: float) -> GammaInterval: ...

    @abstractmethod
    def draws(self) -> Iterator[Curve]:
        """Fixed curves that might be the true one, in batches along a first axis."""

    @abstractmethod
    def weights(self) -> Values:
        """Those of the `draws`."""

    @abstractmethod
    def drawn(self, count: int, rng: np.random.Generator) -> Curve:
        """Curves that are as likely as each other to be the true one, along a first axis."""

    def quantile_limits(self, excess_hazard: Values, is_shortfall: bool, z: float) -> Limits | None:
        """The limits that the `draws` give for VaR or ES, where there is a quicker way to them."""
        return None

    def may_diverge(self, limit: float, z: float) -> Mask:
        """Whether the interval of γ reaches the `limit` from which a measure is infinite."""
        return self.gamma_interval(z).high >= limit

    @property
    def formula(self) -> str:
        return f"{self.curve.formula}, with t = log(edge / (1 - level))"

    @property
    def threshold_probability(self) -> Values:
        """The probability of exceeding the threshold, where the curve meets the sample."""
        return self.k / self.n if self.effective is None else self.effective.threshold_probability

    @property
    def effective_k(self) -> Values:
        return self.k if self.effective is None else self.effective.k

    @property
    def effective_size(self) -> Values:
        """How many complete, independent, equally weighted losses the sample is worth."""
        return self.effective_k / self.threshold_probability / self.inflation

    def excess_hazard(self, tail_probability: Values) -> Values:
        """log(k/(n·(1 − level))): how much rarer than the threshold a level is."""
        return log(self.threshold_probability / tail_probability)

    def hazard_on_curve(self, tail_probability: Values) -> Values:
        """The same, but 0 for a level inside the sample."""
        hazard = self.excess_hazard(tail_probability)
        return where(hazard < 0, 0.0, hazard)

    def quantile(self, tail_probability: Values) -> Values:
        return self.curve.quantile(self.excess_hazard(tail_probability))

    def standard_errors(self, z: float) -> tuple[Values | float, Values | float]:
        """How many standard errors an interval reaches below and above its estimate."""
        return z, z

    def gamma_error(self) -> Values:
        return (self.gamma_variance * self.inflation) ** 0.5

    def cut_off(self, maximum: float, is_atom: Mask) -> "tuple[TailModel, Values | None]":
        """The model to be cut off at a `maximum`, and the room left for a fit on a scale with no
        end."""
        return self, None

    @property
    def uncut(self) -> "TailModel":
        """The model before any `maximum`."""
        return self

    def saved_fields(self) -> dict[str, Any]:
        """What a file holds beside its own fields, so that its answers never change."""
        return {}

    def sampling_error(self) -> Values:
        """The standard error of γ, less any allowance for bias."""
        return self.gamma_error()

    def bias_terms(self) -> Values:
        """The size of the bias that was taken out of γ."""
        return zeros_like(self.gamma)

    def rank_loads(self) -> Values | None:
        """What a loss at each rank adds to the error of γ, up to a factor; None if all alike."""
        return None

    def relative_measure(self, factor: Factor, power: float) -> Values:
        """The measure of X^power with this factor I(γ), at level 1 − k/n and in units of the
        quantile there."""
        return factor(power * self.gamma)

    def with_gamma(
        self, gamma: Values, variance: Values, thinning: Values, count: Values
    ) -> "TailModel":
        """The model of randomly truncated losses before truncation, whose index is `gamma`.

        Their hazard at the threshold is the recorded one over `thinning`, known as if from `count`
        losses.
        """
        return self.changed(gamma=gamma, gamma_variance=variance)

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves out what was worked out from the fields."""
        return {name: each for name, each in vars(self).items() if name[0] != "_"}

    def changed(self, **fields: Any) -> Self:
        model = copy(self)
        vars(model).update(fields)
        return model


@dataclass
class NormalModel(TailModel):
    """A model whose parameters, γ first, are about normal with a known covariance."""

    n: Values
    k: Values
    threshold: Values
    gamma: Values
    gamma_variance: Values
    _: KW_ONLY
    estimates_gamma: bool = True
    #: The last one asked for: the tail index and every estimate need the same.
    _interval: GammaInterval | None = field(default=None, init=False, repr=False, compare=False)

    has_covariance: ClassVar[bool] = True

    @property
    def leans(self) -> bool:
        """Whether its intervals reach further upwards than the delta method would."""
        return False

    @abstractmethod
    def moved(self, steps: Sequence[Any]) -> Curve:
        """The curve with each parameter moved by its step."""

    @abstractmethod
    def covariance(self) -> list[list[Values]]:
        """That of the steps, for independent losses."""

    @property
    def curve(self) -> Curve:
        return self._curve

    @property
    def stepped(self) -> Curve:
        """The curve with each parameter a step up and a step down, along a first axis."""
        return self._stepped

    @cached_property
    def _curve(self) -> Curve:
        return self.moved((0.0, 0.0, 0.0))

    @cached_property
    def _stepped(self) -> Curve:
        count = len(self.covariance())
        return self.moved([leading(each[: 2 * count], self.k.shape) for each in _STEPS[:count]])

    def variance(self, values: Values) -> Values:
        """The delta method, from a functional's `values` at the `stepped` curves."""
        slopes = list((values[::2] - values[1::2]) / (2 * _STEP))
        covariance = self.covariance()
        terms = (
            first * second * entry
            for first, row in zip(slopes, covariance, strict=True)
            for second, entry in zip(slopes, row, strict=True)
        )
        return np.maximum(sum(terms, start=zeros_like(self.k)) * self.inflation, 0)

    def drawn(self, count: int, rng: np.random.Generator) -> Curve:
        return self.at_normals(rng.standard_normal((count, 3)))

    def draws(self) -> Iterator[Curve]:
        normals = np.random.RandomState(0).standard_normal((200, 3))
        yield self.at_normals(np.vstack([normals, -normals]))

    def weights(self) -> Values:
        return np.ones((400, *np.shape(self.k)))

    def at_normals(self, normals: Values) -> Curve:
        """The curve for each row of three independent standard normals."""
        matrix = np.moveaxis(np.array(self.covariance()) * self.inflation, (0, 1), (-2, -1))
        sizes, directions = np.linalg.eigh(np.nan_to_num(matrix))
        loads = directions * np.sqrt(np.maximum(sizes, 0))[..., None, :]
        curves = self.moved(
            list(np.einsum("...ij,dj->id...", loads, normals[:, : sizes.shape[-1]]))
        )
        curves.is_drawn = True
        return curves

    def gamma_interval(self, z: float) -> GammaInterval:
        if (known := self._interval) is None or known.z != z:
            (below, above) = self.standard_errors(z)
            error = self.gamma_error()
            low, high = self.gamma - below * error, self.gamma + above * error
            known = self._interval = GammaInterval(z, below, above, error, low, high)
        return known
