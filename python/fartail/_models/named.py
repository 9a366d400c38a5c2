"""The published tail index estimators.

x is sorted descending, m is the number of positive values, and Mⱼ is the mean over i < k of
log(x[i]/x[k])^j.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, real_number
from fartail._core.diagnostics import CAPPED, TIED
from fartail._models.estimator import Estimator, Fitting
from fartail._models.exceedances import Exceedances, TopRecords, likelihood_model, moment_model
from fartail._models.generalised import (
    SKEW,
    GeneralisedParetoModel,
    likelihood_covariance,
    moment_covariance,
)
from fartail._models.model import TailModel
from fartail._models.pareto import ParetoModel


@dataclass(frozen=True)
class Hill(Estimator):
    """γ = M₁, for γ > 0, with variance γ²/k. `k="auto"` is min(2√m, 0.4m).

    Hill (1975), Annals of Statistics 3, 1163–1174.

    >>> import fartail as ft
    >>> round(ft.fit([1, 2, 4, 8, 16], k=2, tail_index=ft.Hill()).tail_index.value, 4)
    1.0397
    """

    name: ClassVar[str] = "hill"
    _kernel: ClassVar[str] = "hill"
    _has_known_bias: ClassVar[bool] = True

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        return ParetoModel(n, k, threshold, fields[0], fields[0] ** 2 / k), []


@dataclass(frozen=True, kw_only=True)
class Peng(Estimator):
    """γ = M₁/ρ + (1 − 1/ρ)·M₂/(2M₁), for γ > 0, with variance γ²(1 − 2ρ + 2ρ²)/(ρ²k).

    Unless `rho` (< 0) is given, it is estimated at k₁ = ⌈m^0.975⌉ with the tuning parameter
    `tau` ≥ 0. `tau="median"` fits τ = 0, ¼, ½, ¾ and 1, each at its own k, and keeps the median
    γ (El Methni and Stupfler 2017). `k="auto"` is min(1.5·m^(2/3), 0.4m).

    Peng (1998), Statistics and Probability Letters 38, 107–115; ρ by Fraga Alves, Gomes and
    de Haan (2003), Portugaliae Mathematica 60, 193–213.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 20_000)
    >>> 0.2 < ft.fit(losses, tail_index=ft.Peng(tau=0.5)).tail_index.value < 0.45
    True
    """

    tau: float | Literal["median"] = 0.5
    rho: float | None = None

    name: ClassVar[str] = "peng"
    _kernel: ClassVar[str] = "peng"
    _reads_below_threshold: ClassVar[bool] = True
    _takes_records: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.tau != "median" and real_number("tau", self.tau) < 0:
            raise ValueError(f"tau must be 0 or more, not {self.tau}. Usual values are 0 to 1.")
        _check_rho(self.rho)

    def _parameters(self) -> tuple[float | None, float | None]:
        return self.rho, None if self.tau == "median" else self.tau

    def _details(self, fields: Sequence[Values]) -> dict[str, Values]:
        return {"rho": fields[1]}

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        gamma, rho = fields
        variance = gamma**2 * (1 - 2 * rho + 2 * rho**2) / (rho**2 * k)
        issues = []
        if any_of(is_unstable := rho > -0.2):
            message = (
                "ρ is <0:.2g>, so near 0 that Peng's correction is "
                'unstable. Use tail_index="auto", or give ft.Peng(rho=-1).'
            )
            issues.append(PendingIssue("unstable-rho", is_unstable, message, numbers=(rho,)))
        return ParetoModel(n, k, threshold, gamma, variance), issues


@dataclass(frozen=True, kw_only=True)
class MVRB(Estimator):
    """γ = M₁·(1 − β/(1 − ρ)·(m/k)^ρ), for γ > 0, with variance γ²/k.

    Unless given, `rho` (< 0) and `beta` are estimated at k₁ = ⌊m^0.999⌋. On data that is
    exactly Pareto they are not identified: that gives a warning, and a large correction is then
    left out. `k="auto"` is min(1.5·m^(2/3), 0.4m).

    The minimum-variance reduced-bias estimator of Caeiro, Gomes and Pestana (2005), REVSTAT 3.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 20_000)
    >>> 0.25 < ft.fit(losses, tail_index=ft.MVRB()).tail_index.value < 0.4
    True
    """

    rho: float | None = None
    beta: float | None = None

    name: ClassVar[str] = "mvrb"
    _kernel: ClassVar[str] = "mvrb"
    _reads_below_threshold: ClassVar[bool] = True
    _takes_records: ClassVar[bool] = False

    def __post_init__(self) -> None:
        _check_rho(self.rho)
        if self.beta is not None:
            real_number("beta", self.beta)
            if self.rho is None:
                raise ValueError("beta has a meaning only for a given rho. Give both.")

    def _parameters(self) -> tuple[float | None, float | None]:
        return self.rho, self.beta

    def _details(self, fields: Sequence[Values]) -> dict[str, Values]:
        return {"rho": fields[1], "beta": fields[2]}

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        gamma, _, _, support = fields
        issues = [
            PendingIssue(
                "unidentified-bias",
                support == code,
                "The data is so close to exactly Pareto that ρ and β of MVRB are not "
                f'identified. {effect} Use tail_index="hill" or tail_index="auto".',
            )
            for code, effect in (
                (1, "Its correction is noise."),
                (2, "Its correction exploded and is left out."),
            )
            if any_of(support == code)
        ]
        return ParetoModel(n, k, threshold, gamma, gamma**2 / k), issues


class _Generalised(Estimator):
    _checks: ClassVar[int] = CAPPED | TIED
    _needs_heavy_tail: ClassVar[bool] = False
    _is_pareto_type: ClassVar[bool] = False

    def _details(self, fields: Sequence[Values]) -> dict[str, Values]:
        return {"scale": fields[1]}


@dataclass(frozen=True)
class Moment(_Generalised):
    """γ = M₁ + 1 − ½/(1 − M₁²/M₂) and σ = x[k]·M₁·(1 − γ + M₁), for any γ.

    Quantiles are x[k] + σ·(d^γ − 1)/γ with d = k/(n(1 − level)). `k="auto"` is
    min(1.5·m^(2/3), 0.4m).

    Dekkers, Einmahl and de Haan (1989), Annals of Statistics 17, 1833–1855.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 20_000)
    >>> 0.2 < ft.fit(losses, tail_index=ft.Moment()).tail_index.value < 0.45
    True
    """

    name: ClassVar[str] = "moment"
    _kernel: ClassVar[str] = "moment"
    _takes_truncation: ClassVar[bool] = False
    _takes_fixed_limit: ClassVar[bool] = False

    def _of_records(self, top: TopRecords) -> Fitting:
        model = moment_model(Exceedances.of(top))
        return Fitting(model, [model.gamma, model.scale], [])

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        gamma, scale = fields
        of_gamma, of_scale, joint = (each / k for each in moment_covariance(gamma))
        return GeneralisedParetoModel(n, k, threshold, gamma, of_gamma, scale, of_scale, joint), []


@dataclass(frozen=True)
class GPD(_Generalised):
    """Maximum likelihood for a generalised Pareto law of x[:k] − x[k], for γ ≥ −1.

    Quantiles are x[k] + σ·(d^γ − 1)/γ with d = k/(n(1 − level)). The variance of γ is
    (1 + γ)²/k, for γ > −½. `k="auto"` is min(1.5·m^(2/3), 0.4m).

    Smith (1987), Annals of Statistics 15, 1174–1207.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 20_000)
    >>> 0.15 < ft.fit(losses, tail_index=ft.GPD()).tail_index.value < 0.45
    True
    """

    name: ClassVar[str] = "gpd"
    _kernel: ClassVar[str] = "gpd"

    def _of_records(self, top: TopRecords) -> Fitting:
        model = likelihood_model(Exceedances.of(top), top.threads)
        return Fitting(model, [model.gamma, model.scale], _if_irregular(model.gamma))

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        gamma, scale = fields
        of_gamma, of_scale, joint = (each / k for each in likelihood_covariance(gamma))
        model = GeneralisedParetoModel(
            n, k, threshold, gamma, of_gamma, scale, of_scale, joint, SKEW
        )
        return model, _if_irregular(gamma)


def _if_irregular(gamma: Values) -> list[PendingIssue]:
    if not any_of(is_irregular := gamma <= -0.5):
        return []
    message = (
        "The tail is bounded, with γ = <0:.3g>. At or below −0.5 "
        'the likelihood interval has no theory: use tail_index="moment".'
    )
    return [PendingIssue("irregular-likelihood", is_irregular, message, numbers=(gamma,))]


def _check_rho(rho: float | None) -> None:
    if rho is not None and real_number("rho", rho) >= 0:
        raise ValueError(f"rho must be negative, not {rho}. Leave it out to have it estimated.")
