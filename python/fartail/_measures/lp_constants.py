"""The limits of Lp-quantiles in a heavy tail, for γ < 1/(p − 1).

With q = p − 1, an error in the log quantiles moves the log of an Lp-quantile u by its mean under
a Beta(1/γ − q, q) law of u/quantile. Slopes, bias terms and covariances are all such means.
"""

import numpy as np

from fartail._base.numbers import Values, where
from fartail._numerics.lp_ratio import divergence, log_exceedance_ratio, within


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
