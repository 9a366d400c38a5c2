"""Tail indices that the habilitation outlines. x is sorted descending.

Their intervals ignore bias. Where a variance is derived here, the tests check it by simulation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, broadcast_like, real_number, where, zeros_like
from fartail._core.diagnostics import CAPPED, TIED
from fartail._models.estimator import Estimator, Fitting
from fartail._models.exceedances import Exceedances, TopRecords, effective_count
from fartail._models.generalised import GeneralisedParetoModel
from fartail._models.model import TailModel
from fartail._models.pareto import ParetoModel
from fartail._numerics.lp_ratio import divergence, log_exceedance_ratio
from fartail._numerics.roots import root
from fartail._samples.source import Source


@dataclass(frozen=True)
class SmoothedHill(Estimator):
    """The mean of Hill's estimators from ⌊(1 − a)k⌋ to k, for γ > 0, with a = `share` in (0, 1).

    Its variance is 2γ²(a + (1 − a)·log(1 − a))/(a²k). The idea is that of Gardes and Stupfler
    (2014), Extremes 17, 45–75; this form and its variance are derived, and checked by simulation.

    >>> import fartail as ft
    >>> round(ft.fit([1, 2, 4, 8, 16, 32], k=4, tail_index="smoothed-hill").tail_index.value, 4)
    1.3863
    """

    share: float = 0.5

    name: ClassVar[str] = "smoothed-hill"
    _kernel: ClassVar[str] = "smoothed-hill"
    _takes_records: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not 0 < real_number("share", self.share) < 1:
            raise ValueError(f"share must lie between 0 and 1, not {self.share}.")

    def _parameters(self) -> tuple[float | None, float | None]:
        return None, self.share

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        a = self.share
        factor = 2 * (a + (1 - a) * math.log1p(-a)) / a**2
        return ParetoModel(n, k, threshold, fields[0], factor * fields[0] ** 2 / k), []


@dataclass(frozen=True)
class Zipf(Estimator):
    """The least-squares slope of log x[i − 1] on log((k + 1)/i), for γ > 0, with variance 2γ²/k.

    Kratz and Resnick (1996), Stochastic Models 12, 699–724.

    >>> import fartail as ft
    >>> round(ft.fit([1, 2, 4, 8, 16, 32], k=4, tail_index="zipf").tail_index.value, 6)
    1.459022
    """

    name: ClassVar[str] = "zipf"
    _kernel: ClassVar[str] = "zipf"
    _takes_records: ClassVar[bool] = False

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        return ParetoModel(n, k, threshold, fields[0], 2 * fields[0] ** 2 / k), []


@dataclass(frozen=True)
class Pickands(Estimator):
    """γ = log₂((x[k/4] − x[k/2])/(x[k/2] − x[k])), for any γ.

    Its variance is γ²(2^(2γ + 1) + 1)/(k((2^γ − 1)·log 2)²). Quantiles are those of the generalised
    Pareto law through the three losses. Pickands (1975), Annals of Statistics 3, 119–131.

    >>> import fartail as ft
    >>> round(ft.fit([1, 2, 3, 5, 9, 20], k=4, tail_index="pickands").tail_index.value, 4)
    0.415
    """

    name: ClassVar[str] = "pickands"
    _kernel: ClassVar[str] = "pickands"
    _takes_records: ClassVar[bool] = False
    _needs_heavy_tail: ClassVar[bool] = False
    _is_pareto_type: ClassVar[bool] = False
    _checks: ClassVar[int] = CAPPED | TIED

    def _details(self, fields: Sequence[Values]) -> dict[str, Values]:
        return {"scale": fields[1]}

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        gamma, scale = fields
        # The loads of γ and of log scale on the hazards from x[k] to x[k/2] and on to x[k/4], whose
        # variances are 1/k and 2/k.
        shape = where(abs(gamma) < 1e-5, 1e-5, gamma)
        log_2 = math.log(2)
        growth = -shape / np.expm1(-shape * log_2)
        lower, upper, trade = (shape - growth) / log_2, growth / log_2, (growth * log_2 - 1) / shape
        on_lower, on_upper = growth - trade * lower, -trade * upper
        of_gamma = (lower**2 + 2 * upper**2) / k
        of_scale = (gamma**2 + on_lower**2 + 2 * on_upper**2) / k
        joint = (lower * on_lower + 2 * upper * on_upper) / k
        return GeneralisedParetoModel(n, k, threshold, gamma, of_gamma, scale, of_scale, joint), []


@dataclass(frozen=True)
class LpIndex(Estimator):
    """The γ in (0, 1/(p − 1)) at which k·γ/B(p, 1/γ − p + 1) losses exceed the Lp-quantile at level
    1 − k/n. `tail_index="expectile"` is p = 2.

    With g(p) for that ratio, the variance is (g(p)/g(2p − 1) − 1/g(p))/(k·(d log g/dγ)²), for
    γ < 1/(2p − 2). At p = 2 that is γ³(1 − γ)/((1 − 2γ)k). Both rest on the limit of Daouia, Girard
    and Stupfler (2019), Bernoulli 25, 264–309; they are derived, and checked by simulation. The
    mean of the losses biases it, unless that is near 0.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(4, 50_000)
    >>> 0.2 < ft.fit(losses, k=100, tail_index=ft.LpIndex(1.5)).tail_index.value < 0.35
    True
    """

    p: float = 2.0

    name: ClassVar[str] = "lp"
    _kernel: ClassVar[str] = "lp"
    _reads_below_threshold: ClassVar[bool] = True
    _solves_each_k: ClassVar[bool] = True
    _takes_records: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if real_number("p", self.p) <= 1:
            raise ValueError(f"p must be above 1, not {self.p}. The expectile has p = 2.")

    def _of_tails(
        self, tails: _core.Tails, source: Source, n: Values, k: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        ratio = source.count_above(source.lp_quantiles(self.p, k / n)) / k
        limit = divergence(self.p)
        wanted = np.log(ratio)

        def miss(logit: Values) -> Values:
            return wanted - log_exceedance_ratio(limit / (1 + np.exp(-logit)), self.p)

        gamma = limit / (1 + np.exp(-root(miss, zeros_like(wanted), -20, 20)))
        return self._model(n, k, fields[0], [broadcast_like(gamma, k)])

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        gamma = fields[0]
        p = self.p
        limit = divergence(self.p) / 2
        at = np.minimum(gamma, 0.98 * limit)
        ratio, of_squares = (np.exp(log_exceedance_ratio(at, each)) for each in (p, 2 * p - 1))
        above, below = (log_exceedance_ratio(at * each, p) for each in (1 + 1e-5, 1 - 1e-5))
        variance = (ratio / of_squares - 1 / ratio) * (2e-5 * at / (above - below)) ** 2 / k
        message = (
            f"γ is <0:.3g>, but this tail index has a variance only below {limit:.3g}. Use "
            'a smaller p, or tail_index="auto".'
        )
        issues = [PendingIssue("no-theory", gamma >= limit, message, numbers=(gamma,))]
        return ParetoModel(n, k, threshold, gamma, variance), (
            (issues) if (any_of(gamma >= limit)) else []
        )


@dataclass(frozen=True)
class GumbelCensoring(Estimator):
    """γ of losses whose limits depend on them by a Gumbel copula with a known `theta` > 1.

    γ = (θ − 1)/(θ/γ_Z − 1/γ_U), from Hill's estimators of all the top k and of the uncensored among
    them. It holds if the loss has a heavier tail than its limit, and is derived from Stupfler
    (2019), Extremes 22, 97–129. The data cannot give θ, so try several: this is a sensitivity
    analysis. Only γ is corrected. The probability of exceeding the threshold is still
    Kaplan–Meier's.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).pareto(2, 5000) + 1
    >>> 0.4 < ft.fit(losses, tail_index=ft.GumbelCensoring(2)).tail_index.value < 0.6
    True
    """

    theta: float = 2.0

    name: ClassVar[str] = "gumbel-censoring"
    _kernel: ClassVar[str] = "hill"
    _needs_independent_censoring: ClassVar[bool] = False
    _has_path: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if real_number("theta", self.theta) <= 1:
            raise ValueError(
                f"theta must be above 1, not {self.theta}. For independent censoring use "
                'tail_index="auto".'
            )

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        """The `fields` are γ_Z, and under censoring γ_U and the number of uncensored losses."""
        of_all, of_exact, count = fields if len(fields) > 1 else (fields[0], fields[0], k)
        gamma = (self.theta - 1) / (self.theta / of_all - 1 / of_exact)
        gamma = where(gamma > 0, gamma, np.nan)
        load = self.theta / of_all
        spread = load * (load - 2 / of_all) / k
        variance = (spread + 1 / (count * of_exact**2)) * gamma**4 / (self.theta - 1) ** 2
        return ParetoModel(n, k, threshold, gamma, variance), []

    def _of_records(self, top: TopRecords) -> Fitting:
        found = Exceedances.of(top)
        if any_of(found.entries > 0) or any_of(found.maximum < np.inf):
            raise ValueError("ft.GumbelCensoring takes censored= alone. Leave out the others.")
        of_all, of_exact = found.mean_log(found.weights), found.mean_log(found.events)
        fields = [of_all, of_exact, effective_count(found.events)]
        model, issues = self._model(found.n, found.k, found.threshold, fields)
        return Fitting(model, [model.gamma], issues)
