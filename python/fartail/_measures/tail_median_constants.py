"""The limits of tail Lp-medians in a heavy tail, for γ < 1/(p − 1).

For a Pareto law, let the Lp-median of the losses beyond a quantile be e^X times rarer than that
quantile, so that κ = e^−γX. With q = p − 1, X balances ∫₀^X (1 − e^−γx)^q·e^x dx, the moment below
the median, against B(p, 1/γ − q)/γ, the moment above it.
"""

import functools

import numpy as np

from fartail._base.numbers import Values, as_values, broadcast_like, where
from fartail._numerics.lp_ratio import divergence, log_exceedance_ratio, within
from fartail._numerics.roots import root


@functools.cache
def _rule() -> tuple[Values, Values]:
    """Gauss–Legendre on (0, 1) after x = v⁴, which smooths the power of x at 0 for every p."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    nodes = (nodes + 1) / 2
    return nodes**4, 2 * nodes**3 * weights


def _below(gamma: Values, power: float, depth: Values) -> Values:
    """The moment below the median, in units of its integrand at X."""
    nodes, weights = _rule()
    gamma, depth = np.expand_dims(gamma, -1), np.expand_dims(depth, -1)
    x = depth * nodes
    gaps = np.expm1(-gamma * x) / np.expm1(-gamma * depth)
    return as_values((depth * weights * gaps**power * np.exp(x - depth)).sum(axis=-1))


def _above(gamma: Values, power: float, depth: Values) -> Values:
    """The moment above the median, in the same units."""
    log_unit = power * np.log(-np.expm1(-gamma * depth)) + depth
    return np.exp(-log_exceedance_ratio(gamma, power + 1) - log_unit)


def median_depth(gamma: Values, p: float) -> Values:
    """X."""
    gamma = within(gamma, divergence(p))
    if p == 1:
        return as_values(broadcast_like(np.log(2), gamma))
    if p == 2:
        return -np.log1p(-gamma) / gamma
    # Neighbouring windows often share their γ.
    distinct, places = np.unique(gamma, return_inverse=True)

    def miss(log_depth: Values) -> Values:
        depth = np.exp(log_depth)
        return np.log(_below(distinct, p - 1, depth) / _above(distinct, p - 1, depth))

    depth = np.exp(root(miss, np.log(np.log(2) + (p - 1) / 3 - np.log1p(-distinct * (p - 1)))))
    return as_values(depth[places].reshape(np.shape(gamma)))


def median_variance(gamma: Values, p: float) -> Values:
    """V, for γ < 1/(2p − 2)."""
    limit = divergence(2 * p - 1)
    kept = within(gamma, limit)
    depth = median_depth(kept, p)
    squares = _below(kept, 2 * p - 2, depth) + _above(kept, 2 * p - 2, depth)
    return where(gamma >= limit, np.inf, kept**2 * (1 + squares))
