"""How much of a block's effect to believe.

The effect of a block has a standard deviation τ over the rows. Before the data, τ is 0 with some
probability, and otherwise half-Cauchy (Gelman 2006, Bayesian Analysis 1, 515–534). The posterior
of τ is summed on a grid. The block then gets the one τ that shrinks it as that posterior does on
average, so that the fit is a model average and a useless term fades.
"""

from typing import NamedTuple

import numpy as np

from fartail._base.numbers import Values, as_values

#: τ in units of the half-Cauchy's scale. The first stands for 0.
_SIZES = np.r_[1e-3, np.geomspace(0.1, 1000, 25)]
_SLAB = _SIZES / (1 + _SIZES**2) / np.sum(_SIZES[1:] / (1 + _SIZES[1:] ** 2))


class Credibility(NamedTuple):
    variance: float
    #: The larger variance under which its errors are as wide as those of the model average.
    cautious_variance: float
    #: The posterior probability that the block has an effect.
    probability: float


def credibility(information: Values, score: Values, typical: float, prior: float) -> Credibility:
    """For a log likelihood of Σ score·β − information·β²/2.

    `typical` is the scale of τ, and `prior` the probability of an effect.
    """
    information = np.maximum(information, 1e-6 / typical**2)
    log_variances = 2 * np.log(typical * _SIZES)
    signal = np.exp(log_variances)[:, None] * information
    # The share of each unshrunk estimate that is kept, for each τ.
    kept = signal / (1 + signal)
    squares = score**2 / information
    evidence = (kept @ squares - np.log1p(signal).sum(axis=1)) / 2
    log_freedom = np.log(kept.sum(axis=1))

    def with_freedom(freedom: float) -> float:
        return float(np.exp(np.interp(np.log(freedom), log_freedom, log_variances)))

    posterior = _posterior(evidence, prior)
    mean = posterior @ kept
    errors = posterior @ (kept.sum(axis=1) + (kept - mean) ** 2 @ squares)
    return Credibility(with_freedom(mean.sum()), with_freedom(errors), 1 - float(posterior[0]))


def _posterior(evidence: Values, prior: float) -> Values:
    weights = np.exp(evidence - evidence.max()) * prior * _SLAB
    weights[0] = np.exp(evidence[0] - evidence.max()) * (1 - prior)
    return as_values(weights / weights.sum())
