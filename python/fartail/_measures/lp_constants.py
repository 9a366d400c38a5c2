"""The limits of Lp-quantiles in a heavy tail, for γ < 1/(p − 1).

With q = p − 1, an error in the log quantiles moves the log of an Lp-quantile u by its mean under
a Beta(1/γ − q, q) law of u/quantile. Slopes, bias terms and covariances are all such means.
"""

import numpy as np

from fartail._base.numbers import Values, where

#: A lighter tail counts as this one: below it, differences of digammas drown in rounding.
LIGHTEST = 1e-7


def divergence(p: float) -> float:
    """The γ from which the moment of order p − 1 is infinite."""
    return 1 / (p - 1) if p > 1 else np.inf


def within(gamma: Values, limit: float) -> Values:
    """γ, but `LIGHTEST` at least, and NaN from `limit` on."""
    return where(gamma < limit, np.maximum(gamma, LIGHTEST), np.nan)


def log_exceedance_ratio(gamma: Values, p: float) -> Values:
    """log g, where g = γ/B(p, 1/γ − p + 1) is P(X > the Lp-quantile)/(1 − level)."""
    gamma = within(gamma, divergence(p))
    if p == 1:
        return 0 * gamma
    if p == 2:
        return np.log1p(-gamma) - np.log(gamma)
    from scipy.special import betaln

    return np.log(gamma) - betaln(p, 1 / gamma - (p - 1))


def factor(gamma: Values, p: float) -> Values:
    """C = g^−γ."""
    finite = np.exp(-np.maximum(gamma, 0) * log_exceedance_ratio(gamma, p))
    return where(gamma >= divergence(p), np.inf, finite)


def mean_depth(gamma: Values, p: float) -> Values:
    """How much rarer than the Lp-quantile the losses that decide it are, as a mean logarithm."""
    gamma = within(gamma, divergence(p))
    if p == 2:
        return 1 / (1 - gamma)
    from scipy.special import digamma

    return (digamma(1 / gamma) - digamma(1 / gamma - (p - 1))) / gamma
