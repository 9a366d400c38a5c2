"""Simulated years of claims, at a cost that does not grow with their number.

The claim that r others exceed in an average year is isf(r/rate), and a year's values of r are a
Poisson process. So one set of random numbers serves every row of a law. The largest claims are
drawn one by one, and the rest as counts in a few bands of r.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fartail._base.numbers import Values, as_values
from fartail._laws.frequency import Frequency
from fartail._laws.law import Law
from fartail._numerics.quadrature import leading

#: The cells of r, in each of which the claim is taken as constant.
_CELLS = 4000
#: So many of a year's claims are drawn one by one, on average; the others fall in so many bands.
_ONE_BY_ONE, _BANDS = 16, 32


class SimulatedYears:
    """The largest claim is stratified, with more years where it is large: see `weights`."""

    def __init__(self, claim: Law, frequency: Frequency, count: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        strata = (np.arange(count + 1) / count) ** 2
        self.weights = np.diff(strata)
        first = -np.log1p(-(strata[1:] + strata[:-1]) / 2)
        multiplier = np.ones(count)
        if frequency.contagion:
            multiplier = rng.gamma(1 / frequency.contagion, frequency.contagion, count)
        highest = float(np.max(frequency.rate))
        edges = np.geomspace(min(first[0], highest) / 64, highest, _CELLS + 1)
        self._split = int(np.searchsorted(edges[:-1], _ONE_BY_ONE))
        self._largest = _largest_claims(first, multiplier, edges[: self._split + 1], rng)
        self._widths = np.diff(edges)[self._split :]
        bands = np.linspace(0, len(self._widths), _BANDS, endpoint=False)
        self._bands = np.unique(bands.astype(np.intp))[: len(self._widths)]
        self._band_widths = np.add.reduceat(self._widths, self._bands)
        self._counts = rng.poisson(multiplier[:, None] * self._band_widths).astype(np.float64)

        self._rows = np.shape(claim.gamma)
        lower, upper = leading(edges[:-1], self._rows), leading(edges[1:], self._rows)
        # A row whose rate is lower has no claims in the last cells.
        reached = np.clip(frequency.rate, lower, upper)
        self._shares = (reached - lower) / (upper - lower)
        self._claims = claim.isf(np.minimum(np.sqrt(lower * reached) / frequency.rate, 1))

    def sums(self, part: Callable[[Values], Values]) -> Values:
        """Years × rows: the sum of a `part` of each claim."""
        parts = (part(self._claims) * self._shares).reshape(_CELLS, -1)
        rest = parts[self._split :] * self._widths[:, None]
        means = np.add.reduceat(rest, self._bands) / self._band_widths[:, None]
        sums = self._largest @ parts[: self._split] + self._counts @ means
        return as_values(sums.reshape(-1, *self._rows))


def _largest_claims(
    first: Values, multiplier: Values, edges: Values, rng: np.random.Generator
) -> Any:
    """A sparse matrix of the number of claims in each year and cell."""
    from scipy import sparse

    years = np.arange(len(first))
    ranks = first / multiplier
    found_years, found_ranks = [years[:0]], [ranks[:0]]
    while (is_open := ranks < edges[-1]).any():
        years, ranks = years[is_open], ranks[is_open]
        found_years.append(years)
        found_ranks.append(ranks)
        ranks = ranks + rng.standard_exponential(len(years)) / multiplier[years]
    places = np.log(np.concatenate(found_ranks) / edges[0]) / np.log(edges[1] / edges[0])
    cells = np.clip(places, 0, len(edges) - 2).astype(np.intp)
    entries = np.ones(len(cells)), (np.concatenate(found_years), cells)
    return sparse.csr_array(entries, shape=(len(first), len(edges) - 1))
