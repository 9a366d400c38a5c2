"""The joint limits of several distortion measures, and the variances of the cut estimators."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, any_of, as_values, first, real_number, where
from fartail._measures.distortion.terms import WangMeasure
from fartail._measures.measure import Measure, check_measure, parse_gamma
from fartail._published.variances.cuts import cut_variance
from fartail._published.variances.general import extrapolated, parse_log_reach
from fartail._published.variances.sample import direct_variance, hill_covariance, second_order


@np.errstate(all="ignore")
def indirect_covariance(
    measures: Iterable[Measure],
    gamma: float,
    *,
    reach: float = 1,
    tail_index_variance: float | None = None,
) -> Values:
    """k × the covariance matrix of the log indirect estimators of several measures.

    An entry is aᵢaⱼγ² + oᵢoⱼσ², with a a measure's degree, c its factor and
    o = a·log reach + c′(γ)/c(γ). σ² is `tail_index_variance`, k × the variance of an estimator of
    γ that is independent of the threshold; by default it is Hill's γ². The row and the column of
    an infinite measure are inf.

    At reach = 1 it is Theorem 1 of El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> ft.variances.indirect_covariance([ft.VaR(), ft.ES()], 0.5).tolist()
    [[0.25, 0.25], [0.25, 1.25]]
    """
    asked = _parse_measures(measures)
    index = _parse_one_gamma(gamma)
    powers = np.array([each.power for each in asked])
    slopes = np.array([each.factor_slope(index) for each in asked])
    on_gamma = powers * parse_log_reach(real_number("reach", reach)) + slopes
    of_gamma = np.outer(on_gamma, on_gamma) * _parse_variance(tail_index_variance, index)
    return _masked(np.outer(powers, powers) * index**2 + of_gamma, _diverge(asked, index))


@np.errstate(all="ignore")
def direct_covariance(measures: Iterable[Measure], gamma: float, *, reach: float = 1) -> Values:
    """k × the covariance matrix of the log direct estimators of distortions and tail moments.

    At reach = 1, the entry for the distortions g and h of X^a and X^b is
    abγ²·∫∫ min(s, t)·s^(−aγ−1)·t^(−bγ−1) dg(s) dh(t) / (I_g(aγ)·I_h(bγ)), and those for measures
    made of tail moments follow by the delta method. Beyond, γ is estimated by Hill. The row and
    the column of a measure whose estimator is not asymptotically normal are inf.

    Theorem 2 of El Methni and Stupfler (2017), Statistica Sinica 27, 907–930. It is also the limit
    of the trimmed and winsorised estimators as cut/k → 0: their Theorems 1 and 2 of 2018.

    >>> import fartail as ft
    >>> ft.variances.direct_covariance([ft.VaR(), ft.ES()], 0.25).tolist()
    [[0.0625, 0.0625], [0.0625, 0.1875]]
    """
    asked = [_check_wang(each) for each in _parse_measures(measures)]
    index = _parse_one_gamma(gamma)
    squares = np.array([direct_variance(each, index) for each in asked])
    lacks_theory = squares == np.inf
    matrix = np.diag(squares)
    for row, column in zip(*np.triu_indices(len(asked), 1), strict=True):
        if not (lacks_theory[row] or lacks_theory[column]):
            entry = _direct_entry(asked[row], asked[column], index)
            matrix[row, column] = matrix[column, row] = entry
    growth = np.array([each.power for each in asked]) * parse_log_reach(real_number("reach", reach))
    cross = np.outer(growth, [hill_covariance(each, index) for each in asked])
    return _masked(matrix + cross + cross.T + np.outer(growth, growth) * index**2, lacks_theory)


def extrapolated_covariance(
    measures: Iterable[Measure], gamma: float, *, tail_index_variance: float | None = None
) -> Values:
    """k/(log reach)² × the covariance matrix of log estimates, in the limit of a large reach.

    Only the error of γ is left, whatever the method: an entry is aᵢaⱼσ², with a and σ² as in
    `indirect_covariance`. `interval="asymptotic"` rests on this limit.

    Theorem 3 of El Methni and Stupfler (2017), Statistica Sinica 27, 907–930, and of (2018),
    Econometrics and Statistics 6, 129–148.

    >>> import fartail as ft
    >>> ft.variances.extrapolated_covariance([ft.ES(), ft.TailMoment(2)], 0.25).tolist()
    [[0.0625, 0.125], [0.125, 0.25]]
    """
    asked = _parse_measures(measures)
    index = _parse_one_gamma(gamma)
    powers = np.array([each.power for each in asked])
    matrix = np.outer(powers, powers) * _parse_variance(tail_index_variance, index)
    return _masked(matrix, _diverge(asked, index))


@np.errstate(all="ignore")
def indirect_bias(measure: Measure, gamma: ArrayLike, rho: float) -> Values:
    """The mean relative error of the indirect estimator at level 1 − k/n, per unit of A(n/k).

    A and ρ < 0 are the function and the index of the second-order condition, and γ is estimated by
    Hill. For a distortion it is I′(γ)/((1 − ρ)·I(γ)) − (I(γ + ρ)/I(γ) − 1)/ρ. It is NaN where the
    measure is infinite. The direct estimator has no such bias.

    Theorem 1 of El Methni and Stupfler (2017), Statistica Sinica 27, 907–930.

    >>> import fartail as ft
    >>> print(ft.variances.indirect_bias(ft.ES(), 0.5, -1).round(4))
    0.3333
    """
    measure = _check_wang(measure)
    index = parse_gamma(gamma)
    if real_number("rho", rho) >= 0:
        raise ValueError(f"rho is a second-order index, so it must be negative, not {rho:g}.")
    bias = measure.factor_slope(index) / (1 - rho) - second_order(measure, index, as_values(rho))
    return where(index >= measure.diverges_at, np.nan, bias)


def trimmed(
    measure: Measure, gamma: ArrayLike, *, fraction: ArrayLike = 0, reach: ArrayLike = 1
) -> Values:
    """k·Var of the log estimator `ft.Trimmed(cut)`, with cut/k = `fraction` and Hill's γ.

    At fraction = 0 it is the published limit, which is that of `direct`. For a fixed fraction in
    (0, 1) it is the delta method's, by quadrature to about three digits, and is finite wherever the
    measure is.

    Theorem 2 of El Methni and Stupfler (2018), Econometrics and Statistics 6, 129–148.

    >>> import fartail as ft
    >>> ft.variances.trimmed(ft.ES(), 0.6, fraction=[0, 0.1]).round(1).tolist()
    [inf, 2.7]
    """
    return _of_cut(measure, gamma, fraction, reach, trims=True)


def winsorised(
    measure: Measure, gamma: ArrayLike, *, fraction: ArrayLike = 0, reach: ArrayLike = 1
) -> Values:
    """k·Var of the log estimator `ft.Winsorised(cut)`. All else is as for `trimmed`.

    Theorem 2 of El Methni and Stupfler (2018), Econometrics and Statistics 6, 129–148.

    >>> import fartail as ft
    >>> print(ft.variances.winsorised(ft.ES(), 0.25))
    0.1875
    """
    return _of_cut(measure, gamma, fraction, reach, trims=False)


@np.errstate(all="ignore")
def _of_cut(
    measure: Measure, gamma: ArrayLike, fraction: ArrayLike, reach: ArrayLike, trims: bool
) -> Values:
    measure = _check_wang(measure)
    index = parse_gamma(gamma)
    share = as_values(fraction)
    if any_of(is_outside := (share < 0) | (share >= 1)):
        raise ValueError(
            f"fraction is cut/k, so it must lie in [0, 1), not {first(share, is_outside):g}."
        )
    variance = cut_variance(measure, index, share, trims, estimates_gamma=True)
    on_gamma = measure.power * parse_log_reach(reach)
    return extrapolated(index, on_gamma, variance, hill_covariance(measure, index))


def _direct_entry(one: WangMeasure, two: WangMeasure, gamma: Values) -> Values:
    total = as_values(one.power * two.power)
    pairs = (zip(each._terms, each._loads(gamma), strict=True) for each in (one, two))
    for ((g, a), load), ((h, b), other_load) in product(*pairs):
        # VaR is the threshold itself, and gives the spacings above it no weight.
        if g._loading_square(a * gamma) and h._loading_square(b * gamma):
            shared = g._quadrature.loading_product(
                float(a * gamma), h._quadrature, float(b * gamma)
            )
            total = total + a * load * b * other_load * shared
    return gamma**2 * total


def _masked(matrix: Values, is_infinite: ArrayLike) -> Values:
    return np.where(np.logical_or.outer(is_infinite, is_infinite), np.inf, matrix)


def _diverge(measures: list[Measure], gamma: Values) -> list[bool]:
    return [bool(gamma >= each.diverges_at) for each in measures]


def _parse_measures(measures: object) -> list[Measure]:
    if not isinstance(measures, Iterable) or not (asked := list(measures)):
        raise TypeError(f"measures must be a list such as [ft.VaR(), ft.ES()], not {measures!r}.")
    return [check_measure(each) for each in asked]


def _parse_one_gamma(gamma: object) -> Values:
    return parse_gamma(real_number("gamma", gamma))


def _parse_variance(variance: object, gamma: Values) -> Values:
    if variance is None:
        return gamma**2
    if (given := real_number("tail_index_variance", variance)) < 0:
        raise ValueError(f"tail_index_variance must be 0 or more, not {given:g}.")
    return as_values(given)


def _check_wang(measure: Measure) -> WangMeasure:
    if isinstance(measure, WangMeasure):
        return measure
    raise ValueError(
        f"This formula holds for distortions and measures made of tail moments, not for "
        f"{check_measure(measure)}. See ft.variances.direct and ft.variances.indirect."
    )
