"""The variances that every measure has.

Each is k × the variance of the log estimate, for independent losses and Hill's estimator of γ.
`reach` is k/(n·(1 − level)), so the default of 1 is the level 1 − k/n. The papers' limit for a
high level, (γ·log reach)², is only the leading term of these.
"""

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, any_of, as_values, first, where
from fartail._measures.measure import Measure, check_measure, parse_gamma
from fartail._published.variances.sample import direct_variance, hill_covariance


def parse_log_reach(reach: ArrayLike) -> Values:
    given = as_values(reach)
    if any_of(is_outside := (given < 1) | (given == np.inf)):
        raise ValueError(
            "reach is k/(n·(1 − level)), which is finite and 1 or more, not "
            f"{first(given, is_outside):g}."
        )
    return np.log(given)


def extrapolated(gamma: Values, on_gamma: Values, variance: Values, covariance: Values) -> Values:
    """The variance of a log estimate at level 1 − k/n plus `on_gamma` × Hill's estimator."""
    total = variance + on_gamma * (2 * covariance + on_gamma * gamma**2)
    return where(variance == np.inf, np.inf, total)


@np.errstate(all="ignore")
def indirect(measure: Measure, gamma: ArrayLike, *, reach: ArrayLike = 1) -> Values:
    """k·Var of the log indirect estimator: γ²·(a² + (a·log reach + c′(γ)/c(γ))²).

    c is the measure's factor and a its degree, 1 for an amount of money. γ is estimated by Hill,
    and reach = k/(n·(1 − level)). It is inf where the measure is.

    For expectiles see Daouia, Girard and Stupfler (2018), JRSS B 80, 263–292.

    >>> import fartail as ft
    >>> print(ft.variances.indirect(ft.TailLpMedian(1.5), 0.4).round(4))
    0.3425
    """
    index = parse_gamma(gamma)
    power = check_measure(measure).power
    on_gamma = power * parse_log_reach(reach) + measure.factor_slope(index)
    return where(index >= measure.diverges_at, np.inf, index**2 * (power**2 + on_gamma**2))


@np.errstate(all="ignore")
def direct(measure: Measure, gamma: ArrayLike, *, reach: ArrayLike = 1) -> Values:
    """k·Var of the log direct estimator; inf where it is not asymptotically normal.

    At reach = k/(n·(1 − level)) = 1 it is the published variance V of the sample value, such as
    2γ³/(1 − 2γ) for an expectile. Beyond, it is V + 2aL·C + (aLγ)², with L = log reach, a the
    measure's degree and C the covariance with Hill's estimator. Each measure names its source.

    >>> import fartail as ft
    >>> print(ft.variances.direct(ft.Expectile(), 0.25).round(4))
    0.0625
    """
    index = parse_gamma(gamma)
    power = check_measure(measure).power
    variance = direct_variance(measure, index)
    covariance = hill_covariance(measure, index)
    return extrapolated(index, power * parse_log_reach(reach), variance, covariance)


@np.errstate(all="ignore")
def matched(
    measure: Measure, gamma: ArrayLike, *, through: Measure, reach: ArrayLike = 1
) -> Values:
    """k·Var of the log estimator `ft.Matched(through)`, with one k for both stages.

    It is `direct` for `through`, with log reach increased by the derivative in γ of the log ratio
    of the two factors. It is inf where either that or the measure is.

    Daouia, Girard and Stupfler (2019), Bernoulli 25, 264–309, give its leading term.

    >>> import fartail as ft
    >>> print(ft.variances.matched(ft.VaR(), 0.25, through=ft.Expectile(), reach=100).round(3))
    1.576
    """
    index = parse_gamma(gamma)
    check_matchable(measure)
    check_matchable(through)
    on_gamma = parse_log_reach(reach) + measure.factor_slope(index) - through.factor_slope(index)
    variance = where(index >= measure.diverges_at, np.inf, direct_variance(through, index))
    return extrapolated(index, on_gamma, variance, hill_covariance(through, index))


def check_matchable(measure: Measure) -> None:
    if check_measure(measure).power != 1 or measure.level_multiplier(as_values(0.5)) is not None:
        raise ValueError(
            f"{measure} does not grow like a quantile, so it has no matching level. Use a measure "
            "such as ft.Expectile() or ft.LpQuantile(p)."
        )
