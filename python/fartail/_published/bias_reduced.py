"""The indirect expectile with its two first-order biases taken out."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, where
from fartail._measures.expectile import Expectile
from fartail._measures.expectile_es import ExpectileES
from fartail._measures.lp_quantile import LpFamily
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._models.named import MVRB
from fartail._published.indirect import indirect_point
from fartail._published.method import Method
from fartail._published.variances.sample import second_order
from fartail._uncertainty.fitted import Point

#: The error allowed for the first-order term in the mean, as a share of that term.
_MEAN_TERM_ERROR = 0.3


@dataclass(frozen=True, kw_only=True)
class BiasReduced(Method):
    """The indirect estimator with `tail_index="hill"`, corrected for the mean and for Hill's bias.

    For an expectile at level 1 − k/n it is the published indirect × (1 − b₁·A + γ·(1/γ − 1)^γ ·
    mean/x[k]), where A = γ·β·(m/k)^ρ for m positive losses. `rho` and `beta` are those of
    `ft.MVRB`, and are estimated unless given. Above that level it rises as the measure of the
    second-order law with these γ, ρ and β does. It serves expectiles, their ES and Lp-quantiles.

    Daouia, Girard and Stupfler (2018), JRSS B 80, 263–292.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 20_000)
    >>> tail = ft.fit(losses, tail_index="hill")
    >>> 7 < tail.estimate(ft.Expectile(), 0.999, method=ft.BiasReduced()).value < 10
    True
    """

    rho: float | None = None
    beta: float | None = None

    name: ClassVar[str] = "bias-reduced"

    def __post_init__(self) -> None:
        MVRB(rho=self.rho, beta=self.beta)

    def _estimate(self, measure: Measure, fit: Fit, tail_probability: Values) -> Point:
        if not isinstance(measure, LpFamily | ExpectileES):
            raise ValueError(
                f"ft.BiasReduced serves expectiles, their ES and Lp-quantiles, not {measure}. "
                'Use method="indirect" with tail_index="auto", which corrects the bias of any.'
            )
        if not fit.estimator._has_known_bias:
            raise ValueError(
                "ft.BiasReduced takes out the bias of Hill's estimator, so it needs "
                'tail_index="hill". With tail_index="auto", method="indirect" is already corrected.'
            )
        model = fit.model
        point = indirect_point(measure, fit, tail_probability)
        reduced = fit.refit(model.k, MVRB(rho=self.rho, beta=self.beta))
        gamma, limit, (_, rho, beta, _) = model.gamma, reduced.model.gamma, reduced.fields
        # The local tail index at the threshold exceeds its limit by this much.
        excess = (gamma - limit) * (1 - rho)
        of_tail = excess * (
            measure.factor_slope(gamma) / (1 - rho) - second_order(measure, gamma, rho)
        )
        of_mean = _mean_term(measure, gamma) * fit.source.means() / model.threshold
        start = measure.factor(gamma) * model.threshold * (1 - of_tail + of_mean)

        # The mean only shifts the measure, so it takes no part in the rise from there.
        bias = second_order(measure, limit, rho)
        excess_hazard = model.excess_hazard(tail_probability)
        growth = limit * excess_hazard + excess * np.expm1(rho * excess_hazard) * (1 / rho + bias)
        rise = measure.factor(limit) * model.threshold * np.exp(excess * bias) * np.expm1(growth)
        rises = limit + excess * (1 + rho * bias) > 0

        variance = (_MEAN_TERM_ERROR * of_mean * start / (start + rise)) ** 2
        if self.beta is None:
            # β comes from the body, so it is trusted no more than a fit to the top k would be.
            on_excess = (excess_hazard + measure.factor_slope(gamma)) / (1 - rho) - (
                np.expm1(rho * excess_hazard) * (1 / rho + bias) + bias
            )
            of_excess = model.gamma_variance * (1 - 2 * rho) * ((1 - rho) / rho) ** 2
            variance = variance + model.inflation * on_excess**2 * of_excess

        issues = [*point.issues, *reduced.issues]
        is_finite = gamma < measure.diverges_at
        holds = (start > 0) & rises & (np.maximum(gamma, limit) < min(measure.diverges_at, 1))
        if any_of(fails := is_finite & ~holds & ~np.isnan(limit)):
            message = (
                "The first-order correction does not hold here: it needs γ < 1 and must be "
                'smaller than the estimate. Use a smaller k, or tail_index="auto".'
            )
            issues.append(PendingIssue("correction-too-large", fails, message, is_failure=True))
        value = where(is_finite, where(holds, start + rise, np.nan), point.value)
        return Point(
            value, point.variance + where(holds, variance, 0.0), issues, {"rho": rho, "beta": beta}
        )


def _mean_term(measure: LpFamily | ExpectileES, gamma: Values) -> Values:
    """How far the measure's logarithm moves per unit of mean/quantile."""
    if isinstance(measure, ExpectileES):
        return (1 - gamma) * _mean_term(Expectile(), gamma)
    return gamma * (measure.p - 1) / measure.factor(gamma)
