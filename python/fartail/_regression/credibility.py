"""How much of a block's effect to believe.

The effect of a block has a standard deviation τ over the rows. Before the data, τ is 0 with some
probability, and otherwise half-Cauchy (Gelman 2006, Bayesian Analysis 1, 515–534). The posterior
of τ is summed on a grid. The block then gets the one τ that shrinks it as that posterior does on
average, so that the fit is a model average and a useless term fades.
"""

from typing import NamedTuple

import numpy as np

from fartail._base.numbers import Values

#: τ in units of the half-Cauchy's scale. The first stands for 0.
_SIZES = np.r_[1e-3, np.geomspace(0.1, 1000, 25)]
_LOG_SLAB = np.log(_SIZES / (1 + _SIZES**2) / np.sum(_SIZES[1:] / (1 + _SIZES[1:] ** 2)))


class Credibility(NamedTuple):
    variance: float
    #: The posterior probability that the block has an effect.
    probability: float


def credibility(information: Values, score: Values, typical: float, prior: float) -> Credibility:
    """For a log likelihood of Σ score·β − information·β²/2.

    `typical` is the scale of τ, and `prior` the probability of an effect.
    """
    variances = (typical * _SIZES) ** 2
    signal = np.outer(variances, np.maximum(information, 1e-6 / typical**2))
    evidence = (score**2 * variances[:, None] / (1 + signal) - np.log1p(signal)).sum(axis=1) / 2
    evidence[0] += np.log1p(-prior)
    evidence[1:] += np.log(prior) + _LOG_SLAB[1:]
    posterior = np.exp(evidence - evidence.max())
    posterior /= posterior.sum()
    freedom = (signal / (1 + signal)).sum(axis=1)
    logarithm = np.interp(np.log(posterior @ freedom), np.log(freedom), np.log(variances))
    return Credibility(float(np.exp(logarithm)), 1 - float(posterior[0]))
