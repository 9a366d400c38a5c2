"""A fitted model of the tail: a curve, and how sure it is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from fartail._base.numbers import Mask, Values, beyond_score, log
from fartail._models.curve import Curve
from fartail._numerics.proportions import weighted_ends
from fartail._numerics.quadrature import leading

Ends: TypeAlias = tuple[Values, Values]
#: The step of each parameter over which derivatives are taken.
_STEP = 1e-5
_STEPS = _STEP * np.kron(np.eye(3), [1, -1])


@dataclass(slots=True)
class GammaInterval:
    """The default interval of γ at the normal score `z`."""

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
    edge: Values
    #: The k of a complete sample that would give the edge as precisely, and γ as precisely.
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

    #: Whether its intervals allow for the tail not being exactly of its form.
    corrects_bias: ClassVar[bool] = False

    @property
    @abstractmethod
    def curve(self) -> Curve: ...

    @abstractmethod
    def gamma_interval(self, z: float) -> GammaInterval: ...

    @abstractmethod
    def alternatives(self) -> Iterator[Curve]:
        """The curves that an interval is read from, in batches along a first axis."""

    @abstractmethod
    def drawn(self, count: int, rng: np.random.Generator) -> Curve:
        """Curves that are as likely as each other to be the true one, along a first axis."""

    def quantile_ends(self, reach: Values, is_shortfall: bool, z: float) -> Ends | None:
        """What `ends` would give for VaR or ES, where there is a quicker way to it."""
        return None

    def weights(self) -> Values:
        """Those of the draws."""
        raise NotImplementedError

    def ends(self, values: Values, z: float) -> Ends:
        """The interval, from a functional's `values` at `alternatives` that are draws."""
        return weighted_ends(values, self.weights(), beyond_score(z))

    def ensemble(self) -> tuple[Curve, Values]:
        """A fixed set of draws of one series' curve, and their weights."""
        (curves,) = self.alternatives()
        return curves, self.weights()

    def may_diverge(self, limit: float, z: float) -> Mask:
        """Whether the interval of γ reaches the `limit` from which a measure is infinite."""
        return self.gamma_interval(z).high >= limit

    @property
    def formula(self) -> str:
        return f"{self.curve.formula}, with t = log(edge / (1 - level))"

    @property
    def edge(self) -> Values:
        """The probability of exceeding the threshold, where the curve meets the sample."""
        return self.k / self.n if self.effective is None else self.effective.edge

    @property
    def effective_k(self) -> Values:
        return self.k if self.effective is None else self.effective.k

    @property
    def effective_size(self) -> Values:
        """How many complete, independent, equally weighted losses the sample is worth."""
        return self.effective_k / self.edge / self.inflation

    def reach(self, tail_probability: Values) -> Values:
        """log(k/(n·(1 − level))): how much rarer than the threshold a level is."""
        return log(self.edge / tail_probability)

    def quantile(self, tail_probability: Values) -> Values:
        return self.curve.quantile(self.reach(tail_probability))

    def scores(self, z: float) -> tuple[Values | float, Values | float]:
        """How many standard errors an interval reaches below and above its estimate."""
        return z, z

    def gamma_error(self) -> Values:
        return (self.gamma_variance * self.inflation) ** 0.5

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

    @abstractmethod
    def moved(self, steps: Sequence[Any]) -> Curve:
        """The curve with each parameter moved by its step."""

    @abstractmethod
    def covariance(self) -> list[list[Values]]:
        """That of the steps, for independent losses."""

    @property
    def curve(self) -> Curve:
        return self._curve

    def alternatives(self) -> Iterator[Curve]:
        yield self._stepped

    @cached_property
    def _curve(self) -> Curve:
        return self.moved((0.0, 0.0, 0.0))

    @cached_property
    def _stepped(self) -> Curve:
        count = len(self.covariance())
        return self.moved([leading(each[: 2 * count], self.k.shape) for each in _STEPS[:count]])

    def variance(self, values: Values) -> Values:
        """The delta method, from a functional's `values` at the `alternatives`."""
        slopes, covariance = list((values[::2] - values[1::2]) / (2 * _STEP)), self.covariance()
        terms = (
            first * second * entry
            for first, row in zip(slopes, covariance, strict=True)
            for second, entry in zip(slopes, row, strict=True)
        )
        return np.maximum(sum(terms, start=0 * self.k) * self.inflation, 0)

    def drawn(self, count: int, rng: np.random.Generator) -> Curve:
        return self.at_scores(rng.standard_normal((count, 3)))

    def ensemble(self) -> tuple[Curve, Values]:
        scores = np.random.RandomState(0).standard_normal((200, 3))
        return self.at_scores(np.vstack([scores, -scores])), self.weights()

    def weights(self) -> Values:
        return np.ones((400, *np.shape(self.k)))

    def at_scores(self, scores: Values) -> Curve:
        """The curve for each row of three independent standard normal scores."""
        matrix = np.moveaxis(np.array(self.covariance()) * self.inflation, (0, 1), (-2, -1))
        sizes, directions = np.linalg.eigh(np.nan_to_num(matrix))
        loads = directions * np.sqrt(np.maximum(sizes, 0))[..., None, :]
        curves = self.moved(list(np.einsum("...ij,dj->id...", loads, scores[:, : sizes.shape[-1]])))
        curves.is_drawn = True
        return curves

    def gamma_interval(self, z: float) -> GammaInterval:
        if (known := self._interval) is None or known.z != z:
            (below, above), error = self.scores(z), self.gamma_error()
            low, high = self.gamma - below * error, self.gamma + above * error
            known = self._interval = GammaInterval(z, below, above, error, low, high)
        return known
