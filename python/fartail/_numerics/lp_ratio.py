"""How often a Pareto law exceeds its Lp-quantile."""

import numpy as np

from fartail._base.numbers import Values, where, zeros_like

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
        return zeros_like(gamma)
    if p == 2:
        return np.log1p(-gamma) - np.log(gamma)
    from scipy.special import betaln

    return np.log(gamma) - betaln(p, 1 / gamma - (p - 1))
