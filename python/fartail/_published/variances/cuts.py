"""The variance of a distortion measure of a tail whose top is trimmed away or winsorised."""

import numpy as np

from fartail._base.numbers import Values, any_of, where
from fartail._measures.distortion.terms import WangMeasure
from fartail._published.variances.sample import direct_variance

_CELLS = 256


def cut_variance(
    measure: WangMeasure, gamma: Values, fraction: Values, trims: bool, estimates_gamma: bool
) -> Values:
    """k × the variance of the log corrected estimate at level 1 − k/n, for a Pareto tail."""
    mean, square = _loading_moments(measure, gamma, fraction, trims)
    if estimates_gamma:
        # The correction swaps the part of the error that moves with γ for that of the factor.
        square = square - mean**2 + measure.factor_slope(gamma) ** 2
    variance = where(gamma >= measure.diverges_at, np.inf, gamma**2 * (measure.power**2 + square))
    if any_of(is_whole := fraction == 0):
        return where(is_whole, direct_variance(measure, gamma), variance)
    return variance


def _loading_moments(
    measure: WangMeasure, gamma: Values, fraction: Values, trims: bool
) -> tuple[Values, Values]:
    """∫ℓ and ∫ℓ², where ℓ(u) is the weight of the scaled log spacing of rank u·k.

    With G the distortion of the cut tail, a term has ℓ(u) = ∫₀ᵘ s^−γ dG / (u·∫₀¹ s^−γ dG).
    """
    gamma, fraction = np.broadcast_arrays(gamma, fraction)
    gamma, fraction = gamma[..., None], fraction[..., None]
    # The cells are narrowest at the cut, where G may rise steeply.
    edges = fraction ** (1 - np.linspace(0, 1, _CELLS + 1) ** 2)
    if jumps := [at for term in measure._terms for at in term.distortion.jumps if at < 1]:
        # Each jump gets a narrow cell of its own.
        around = np.outer(jumps, [1, 1 + 1e-9]).ravel()
        ranks = fraction + (1 - fraction) * around if trims else around
        edges = np.sort(np.concatenate([edges, np.clip(ranks, fraction, 1)], axis=-1))
    middles = np.sqrt(edges[..., 1:] * edges[..., :-1])
    shares = np.clip((edges - fraction) / (1 - fraction), 0, 1) if trims else edges
    partial = np.zeros(edges.shape)
    for term, load in zip(measure._terms, measure._loads(gamma), strict=True):
        index = term.power * gamma
        cumulative = term.distortion.left_limit(shares)
        masses = np.diff(cumulative, axis=-1) * middles**-index
        sums = np.concatenate([cumulative[..., :1] * fraction**-index, masses], axis=-1).cumsum(-1)
        total = sums[..., -1:] + 1 - cumulative[..., -1:]
        partial = partial + load * term.power * sums / total
    within = (partial[..., 1:] + partial[..., :-1]) / 2
    return (
        (within * np.diff(np.log(edges), axis=-1)).sum(axis=-1),
        (within**2 * -np.diff(1 / edges, axis=-1)).sum(axis=-1),
    )
