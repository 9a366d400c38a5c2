"""The second-order terms and the variances of Lp-quantiles, in the terms of `lp_constants`."""

import numpy as np

from fartail._base.numbers import Values, as_values, where, zeros_like
from fartail._measures.lp_constants import mean_depth
from fartail._numerics.lp_ratio import divergence, log_exceedance_ratio, within


def mean_fading(gamma: Values, rho: Values, p: float) -> Values:
    """The mean of that rarity to the power ρ."""
    gamma = within(gamma, divergence(p))
    if p == 2:
        return (1 - gamma) / (1 - gamma - rho)
    from scipy.special import betaln

    shape = 1 / gamma - (p - 1)
    return as_values((1 - rho) * np.exp(betaln(shape - rho / gamma, p) - betaln(shape, p)))


def variance(gamma: Values, p: float) -> Values:
    """γ²·Γ(2p − 1)·Γ(1/γ − 2p + 2)/(Γ(p)·Γ(1/γ − p + 1)), for γ < 1/(2p − 2)."""
    doubled = 2 * p - 1
    ratio = np.exp(log_exceedance_ratio(gamma, p) - log_exceedance_ratio(gamma, doubled))
    kept = within(gamma, divergence(doubled))
    return where(gamma >= divergence(doubled), np.inf, kept**2 * ratio)


def with_hill(gamma: Values, p: float) -> Values:
    """k × the covariance of the log direct estimator with Hill's, which sees only the top k."""
    gamma, log_ratio = within(gamma, divergence(p)), log_exceedance_ratio(gamma, p)
    if p == 1:
        return zeros_like(gamma)
    if p == 2:
        partial = np.exp((gamma - 1) * log_ratio) / (1 - gamma)
    else:
        # A mean logarithm is the slope at 0 of a mean power.
        step = 1e-5 * (1 - gamma * (p - 1))
        upper, lower = (_top_moment(gamma, p, log_ratio, power) for power in (-step, step))
        partial = (upper - lower) / (2 * step)
    return gamma**2 * where(log_ratio > 0, partial, mean_depth(gamma, p) - log_ratio)


def with_threshold(gamma: Values, p: float) -> Values:
    """k × the covariance of the log direct estimator with log x[k]."""
    gamma, log_ratio = within(gamma, divergence(p)), log_exceedance_ratio(gamma, p)
    share = _top_moment(gamma, p, log_ratio, zeros_like(gamma)) + np.expm1(gamma * log_ratio) ** (
        p - 1
    )
    return gamma**2 * where(log_ratio > 0, share, 1.0)


def _top_moment(gamma: Values, p: float, log_ratio: Values, power: Values) -> Values:
    """The mean of (rank/k)^power over the top k, and of 0 below them."""
    from scipy.special import betainc

    share = betainc((1 + power) / gamma - (p - 1), p - 1, np.exp(-gamma * log_ratio))
    return np.exp(power * log_ratio) * mean_fading(gamma, -power, p) * share


def bias(gamma: Values, rho: Values, p: float) -> Values:
    """How far its logarithm moves per unit of the local tail index less the limiting one."""
    return (np.exp(-rho * log_exceedance_ratio(gamma, p)) * mean_fading(gamma, rho, p) - 1) / rho
