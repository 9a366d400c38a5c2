"""The Gaussian and Student copulas that join the annual totals of lines."""

from typing import NamedTuple

import numpy as np

from fartail._base.numbers import Values


def strata(count: int) -> tuple[Values, Values]:
    """Tail probabilities that crowd toward 0, and the probability that each stands for."""
    edges = (np.arange(count + 1) / count) ** 2
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


class Copula(NamedTuple):
    """McNeil, Frey and Embrechts (2015), Quantitative Risk Management, chapter 7."""

    correlation: Values
    #: The degrees of freedom; inf for the Gaussian copula.
    df: float = np.inf

    def sample(self, each: int, rng: np.random.Generator) -> tuple[Values, Values]:
        """Years × lines of tail probabilities, and the years' weights.

        Each line in turn leads `each` years, in which its own are the `strata` and the others
        follow from their conditional law. So bad years are many, whichever line makes them.
        """
        lines = len(self.correlation)
        led = np.concatenate([self._given(line, strata(each)[0], rng) for line in range(lines)])
        probabilities = led.clip(1e-300, 1)
        weights = 1 / (probabilities**-0.5).sum(axis=1)
        return probabilities, weights / weights.sum()

    def _given(self, line: int, probabilities: Values, rng: np.random.Generator) -> Values:
        from scipy import special

        count, slopes = len(probabilities), self.correlation[line]
        root = square_root(self.correlation - np.outer(slopes, slopes))
        noise = rng.standard_normal((count, len(slopes))) @ root
        if self.df == np.inf:
            return np.asarray(special.ndtr(np.outer(special.ndtri(probabilities), slopes) + noise))
        leader = special.stdtrit(self.df, probabilities)
        scale = np.hypot(self.df**0.5, leader) / np.sqrt(rng.chisquare(self.df + 1, count))
        return np.asarray(special.stdtr(self.df, np.outer(leader, slopes) + scale[:, None] * noise))


def square_root(covariance: Values) -> Values:
    """The symmetric root of each matrix, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    scaled = vectors * np.sqrt(values.clip(0))[..., None, :]
    return np.asarray(scaled @ np.swapaxes(vectors, -1, -2))
