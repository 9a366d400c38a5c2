"""The joint limit of the direct and the indirect expectile, and of their weighted means."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, as_values, where, zeros_like
from fartail._measures.lp_quantile import LpFamily
from fartail._measures.measure import Measure, check_measure, parse_gamma
from fartail._published.variances.general import extrapolated, parse_log_reach
from fartail._published.variances.lp import with_threshold
from fartail._published.variances.sample import direct_variance, hill_covariance


class JointLimit(NamedTuple):
    """k × the variances and covariances of two log estimators at level 1 − k/n."""

    indirect: Values
    direct: Values
    covariance: Values
    indirect_with_hill: Values
    direct_with_hill: Values

    @classmethod
    def of(cls, measure: LpFamily, gamma: Values, estimates_gamma: bool = True) -> Self:
        slope = measure.factor_slope(gamma) * estimates_gamma
        with_hill = hill_covariance(measure, gamma)
        covariance = slope * with_hill + with_threshold(gamma, measure.p)
        indirect = where(gamma >= measure.diverges_at, np.inf, gamma**2 * (1 + slope**2))
        return cls(
            indirect, direct_variance(measure, gamma), covariance, slope * gamma**2, with_hill
        )

    def variance(self, weight: Values) -> Values:
        rest = (1 - weight) * ((1 - weight) * self.direct + 2 * weight * self.covariance)
        rest = where(self.direct == np.inf, np.inf, rest)
        total = weight**2 * self.indirect + where(weight == 1, 0.0, rest)
        return where(self.indirect == np.inf, np.inf, total)

    def with_hill(self, weight: Values) -> Values:
        return weight * self.indirect_with_hill + (1 - weight) * self.direct_with_hill

    def best_weight(self) -> Values:
        of_gap = self.indirect + self.direct - 2 * self.covariance
        # At p = 1 the two estimators are one.
        is_moot = (self.direct == np.inf) | (of_gap <= 1e-9 * self.indirect)
        return where(is_moot, 1.0, (self.direct - self.covariance) / of_gap)


def _check_family(measure: Measure) -> LpFamily:
    if isinstance(checked := check_measure(measure), LpFamily):
        return checked
    raise ValueError(f"measure must be ft.Expectile() or ft.LpQuantile(p), not {measure}.")


@np.errstate(all="ignore")
def weighted(
    measure: Measure, gamma: ArrayLike, *, w: ArrayLike | None = None, reach: ArrayLike = 1
) -> Values:
    """k·Var of the log estimator `ft.Weighted(w)` of an expectile or an Lp-quantile.

    At reach = k/(n·(1 − level)) = 1 it is w²·indirect + (1 − w)²·direct + 2w(1 − w)·covariance.
    Without `w`, the weight is the one that makes that least. Unless w = 1, it is inf where
    `direct` is.

    Daouia, Girard and Stupfler (2020), Bernoulli 26, 531–556.

    >>> import fartail as ft
    >>> print(ft.variances.weighted(ft.Expectile(), 0.25, w=0.5).round(5))
    0.05999
    """
    index = parse_gamma(gamma)
    limit = JointLimit.of(_check_family(measure), index)
    weight = limit.best_weight() if w is None else as_values(w)
    return extrapolated(
        index, parse_log_reach(reach), limit.variance(weight), limit.with_hill(weight)
    )


@np.errstate(all="ignore")
def joint_with_hill(measure: Measure, gamma: ArrayLike) -> Values:
    """k × the covariance matrix of Hill's estimator, log x[k] and the log direct estimator.

    The measure is an expectile or an Lp-quantile at level 1 − k/n. The matrix takes the last two
    axes. Where `direct` is inf, so is the last entry, and the covariances with it are NaN.

    Daouia, Girard and Stupfler (2020), Bernoulli 26, 531–556.

    >>> import fartail as ft
    >>> ft.variances.joint_with_hill(ft.Expectile(), 0.25)[2].round(4)
    array([0.0366, 0.0472, 0.0625])
    """
    index = parse_gamma(gamma)
    family = _check_family(measure)
    variance = direct_variance(family, index)
    usable = where(variance < np.inf, index, np.nan)
    with_hill = hill_covariance(family, usable)
    with_quantile = with_threshold(usable, family.p)
    rows = [
        [index**2, zeros_like(index), with_hill],
        [zeros_like(index), index**2, with_quantile],
        [with_hill, with_quantile, variance],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
