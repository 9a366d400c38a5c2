"""Simulated years of claims, at a cost that does not grow with their number.

The claim that r others exceed in an average year is isf(r/rate), and a year's values of r are a
Poisson process. So one set of random numbers serves every row of a law. The claims that aggregate
terms can touch are drawn one by one, and the rest as counts in a few bands of r.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.numbers import Values
from fartail._laws.compound import CompoundLaw
from fartail._laws.copula import Copula, square_root, strata
from fartail._laws.settlement import Claims, Step, Years
from fartail._laws.splits import Splits
from fartail._numerics.quadrature import leading


class _Size(NamedTuple):
    years: int
    #: The cells of r, in each of which the claim is taken as constant.
    cells: int


#: For one law, and for each of hundreds.
_FINE, _COARSE = _Size(2**18, 2**14), _Size(2**13, 2**10)
#: Year y is of batch y mod this. The batches are independent, so their spread shows the error.
BATCHES = 8
#: The mean number of a year's claims that are drawn one by one lies between these, unless the
#: order of the claims matters: then it may reach the last.
_FEWEST, _MOST, _MOST_IN_ORDER = 4, 16, 500
#: The sum of so many claims a year is nearly normal.
_MANY = 64
_BANDS = 16


class Source(NamedTuple):
    """One stream of claims: a book's events, or the claims of one line."""

    gross: CompoundLaw
    splits: Splits
    #: The rows of `gross` that are simulated; [0] for one law.
    rows: NDArray[np.intp]

    def by_row(self, table: Values) -> Values:
        """Simulated rows × questions, from questions × the law's own rows."""
        return np.reshape(table, (len(table), -1)).T[self.rows]


class _Drawn(NamedTuple):
    """One source's years, and the claims that they list."""

    claims: Claims
    years: Years
    #: The gross total of each year in the first row, by which a copula ranks them.
    gross: Values


@dataclass
class Simulation:
    """With a `copula` there is one source for each line, and otherwise one in all."""

    sources: Sequence[Source]
    copula: Copula | None
    steps: Sequence[Step]
    seed: int
    threads: int

    @property
    def is_coarse(self) -> bool:
        return any(source.gross.is_coarse for source in self.sources)

    @property
    def weights(self) -> Values:
        """The probability that each year stands for: there are more of the bad ones."""
        return self._drawn[1]

    def totals(self, by_line: bool = False) -> Values:
        """Rows × years × lines: what the steps leave. Unless `by_line`, the lines are summed."""
        claims, years, _ = self._drawn[0]
        return _core.simulation.settle(claims, years, self.steps, by_line, self.threads)

    @cached_property
    def _drawn(self) -> tuple[_Drawn, Values]:
        size = _COARSE if self.is_coarse else _FINE
        *streams, rng = np.random.default_rng(self.seed).spawn(len(self.sources) + 1)
        tables = [
            _Table(source, size.cells, self.steps, stream)
            for source, stream in zip(self.sources, streams, strict=True)
        ]
        # Where many claims must be listed there are fewer years, and the stated error shows it.
        share = np.clip(2 * _MOST / sum(table.listed_rate for table in tables), 1 / 8, 1)
        each = BATCHES * int(np.ceil(size.years * share / BATCHES / len(tables)))
        drawn = [table.draw(each * len(tables)) for table in tables]
        if self.copula is None:
            return drawn[0], strata(each)[1]
        probabilities, weights = self.copula.sample(each, rng)
        picks = [_years_at(*pair) for pair in zip(drawn, probabilities.T, strict=True)]
        return _joined(drawn, picks, rng), weights


class _Table:
    """A source's claims, cell by cell, and its years."""

    def __init__(
        self, source: Source, cells: int, steps: Sequence[Step], rng: np.random.Generator
    ) -> None:
        self._steps, self._rng = steps, rng
        claim, frequency = source.gross.claim, source.gross.frequency
        self._contagion = frequency.contagion
        highest = float(np.max(frequency.rate))
        # Even steps suit the body, and even ratios the tail.
        self._edges = np.union1d(
            np.geomspace(min(highest, 1) * 1e-12, highest, 3 * cells // 4),
            np.linspace(0, highest, cells // 4 + 1)[1:-1],
        )
        middles = leading(np.sqrt(self._edges[:-1] * self._edges[1:]), np.shape(claim.gamma))
        probabilities = middles / frequency.rate
        # A row whose rate is lower has no claims in the last cells.
        amounts = np.where(probabilities < 1, claim.isf(np.minimum(probabilities, 1)), 0)
        amounts = np.ascontiguousarray(source.by_row(np.minimum(amounts, 1e300)))
        split_of = source.splits.chosen(amounts, rng)
        self._claims = Claims(amounts, split_of, source.splits.shares, np.ones(amounts.shape[1]))
        self._lines = np.asarray(source.splits.shares.any(axis=0))
        self._listed = int(np.searchsorted(self._edges[:-1], self._rate_to_list()))
        self._widths = np.diff(self._edges)
        # Drawn laws split their cells differently, so they share no rare ones.
        self._rare = np.zeros(0, np.intp) if source.gross.is_coarse else self._rare_cells()
        self.listed_rate = self._edges[self._listed] + self._widths[self._rare].sum()

    def draw(self, count: int) -> _Drawn:
        """The largest claim is stratified, as `strata` says."""
        rng = self._rng
        multiplier = np.ones(count)
        if self._contagion:
            multiplier = rng.gamma(1 / self._contagion, self._contagion, count)
        years = self._listed_years(-np.log1p(-strata(count)[0]), multiplier)
        end = self._rare.max(initial=self._listed - 1) + 1
        claims = self._claims.cut(slice(None), slice(end))
        widths = self._widths[self._listed :].copy()
        widths[self._rare - self._listed] = 0
        if not len(widths):
            return _Drawn(claims, years, _gross_totals(claims, years))

        rest = self._claims.cut(slice(None), slice(self._listed, None))
        bounds = np.geomspace(self._edges[self._listed], self._edges[-1], _BANDS + 1)[:-1]
        bands = np.unique(np.searchsorted(self._edges[self._listed : -2], bounds))
        counts = rng.poisson(np.add.reduceat(widths, bands)[:, None] * multiplier)
        sums = _core.simulation.claim_sums(rest, self._steps, 1)
        means, noise = _band_moments(sums, widths, bands)
        normals = rng.standard_normal((noise.shape[1], count)) * np.sqrt(multiplier)
        gross = _band_means(rest.amounts[:1, :, None], widths, bands).ravel()
        return _Drawn(
            claims,
            years._replace(
                band_counts=np.concatenate([counts, normals]),
                band_sums=np.ascontiguousarray(np.concatenate([means, noise], axis=1)),
            ),
            _gross_totals(claims, years) + gross @ counts,
        )

    def _rate_to_list(self) -> float:
        touched = min(self._rate_above("year end").max(), _MOST)
        in_order = self._rate_above("in order")
        if in_order[0] > _MOST_IN_ORDER:
            raise ValueError(
                f"About {in_order[0]:,.0f} claims a year reach a layer with aggregate terms whose "
                "net a later layer covers, so each must be followed in order of time. The limit "
                f"is {_MOST_IN_ORDER}. Put that later layer first, or use an ft.AggregateLayer."
            )
        return float(max(_FEWEST, touched, in_order.max()))

    def _rate_above(self, timing: str) -> Values:
        """For each row, that of the claims which the steps with this timing can touch."""
        retentions = [
            step.retention
            for step in self._steps
            if step.timing == timing and (step.line is None or self._lines[step.line])
        ]
        is_above = np.asarray(self._claims.amounts > min(retentions, default=np.inf))
        return np.asarray(self._edges[is_above.sum(axis=1)])

    def _rare_cells(self) -> NDArray[np.intp]:
        """Beyond the largest events, those that are large for a line which few events reach.

        Under terms by line they may be all that counts, and a band would smear them.
        """
        cells = np.zeros(0, np.intp)
        claims = self._claims.cut(slice(1), slice(self._listed, None))
        if len(claims.splits) == 1 or all(step.line is None for step in self._steps):
            return cells
        widths = self._widths[self._listed :]
        for line, parts in enumerate(claims.amounts * claims.splits[claims.split_of[0]].T):
            retentions = [step.retention for step in self._steps if step.line == line]
            for floor in {0.0, *retentions}:
                ranked = np.argsort(-parts, kind="stable")[: np.count_nonzero(parts > floor)]
                if widths[ranked].sum() < _MANY:
                    cells = np.union1d(cells, ranked[widths[ranked].cumsum() <= _MOST])
        return cells + self._listed

    def _listed_years(self, first: Values, multiplier: Values) -> Years:
        years = np.arange(len(first))
        ranks = first / multiplier
        found_years, found_ranks = [years[:0]], [ranks[:0]]
        while (is_open := ranks < self._edges[self._listed]).any():
            years, ranks = years[is_open], ranks[is_open]
            found_years.append(years)
            found_ranks.append(ranks)
            ranks = ranks + self._rng.standard_exponential(len(years)) / multiplier[years]
        cells = np.searchsorted(self._edges[1:], np.concatenate(found_ranks))
        years = np.concatenate(found_years)
        if len(self._rare):
            rates = self._widths[self._rare]
            counts = self._rng.poisson(rates.sum() * multiplier)
            years = np.r_[years, np.arange(len(first)).repeat(counts)]
            cells = np.r_[cells, self._rng.choice(self._rare, counts.sum(), p=rates / rates.sum())]
        if any(step.timing == "in order" for step in self._steps):
            in_time = self._rng.permutation(len(years))
            years, cells = years[in_time], cells[in_time]
        return Years.listed(years, cells, len(first))


def _gross_totals(claims: Claims, years: Years) -> Values:
    """Those of the listed claims of the first row."""
    return _core.simulation.settle(claims.cut(slice(1), slice(None)), years, [], False, 1).ravel()


def _band_means(sums: Values, widths: Values, bands: NDArray[np.intp]) -> Values:
    """0 for a band whose claims are all listed."""
    rates = np.add.reduceat(widths, bands)[:, None]
    return np.add.reduceat(sums * widths[:, None], bands, axis=1) / np.where(rates > 0, rates, 1)


def _band_moments(sums: Values, widths: Values, bands: NDArray[np.intp]) -> tuple[Values, Values]:
    """Rows × bands × sums: each band's mean claim; and the same for a few standard normal counts,
    which restore the spread that those means lose."""
    means = _band_means(sums, widths, bands)
    is_used = means.any(axis=(0, 1))
    sizes = np.diff(bands, append=len(widths))
    residuals = sums[..., is_used] - means[..., is_used].repeat(sizes, axis=1)
    # In units of each sum, squares neither overflow nor vanish, and a sum of 0 stays 0.
    unit = means[..., is_used].max(axis=1, keepdims=True)
    scaled = residuals / np.where(unit > 0, unit, 1) * np.sqrt(widths)[:, None]
    noise = np.zeros((len(sums), is_used.sum(), sums.shape[2]))
    noise[..., is_used] = square_root(np.swapaxes(scaled, 1, 2) @ scaled) * unit
    return means, noise


def _years_at(drawn: _Drawn, tail_probabilities: Values) -> NDArray[np.intp]:
    """The years whose gross totals are these quantiles, each from its own batch."""
    count = len(tail_probabilities)
    weights = strata(count)[1]
    picks = np.empty(count, np.intp)
    for batch in range(BATCHES):
        years = np.arange(batch, count, BATCHES)
        ranked = years[np.argsort(-drawn.gross[years], kind="stable")]
        reached = weights[ranked].cumsum()
        picks[years] = ranked[np.searchsorted(reached, tail_probabilities[years] * reached[-1])]
    return picks


def _joined(
    drawn: Sequence[_Drawn], picks: Sequence[NDArray[np.intp]], rng: np.random.Generator
) -> _Drawn:
    """The years that have the claims of each line's picked year."""
    count = len(picks[0])
    years, cells, offset = [], [], 0
    for (claims, own, _), picked in zip(drawn, picks, strict=True):
        starts = own.starts.astype(np.intp)
        sizes = np.diff(starts)[picked]
        places = np.arange(sizes.sum()) + (starts[picked] - sizes.cumsum() + sizes).repeat(sizes)
        years.append(np.arange(count).repeat(sizes))
        cells.append(own.cells[places] + offset)
        offset += len(claims.counts)
    in_time = rng.permutation(sum(map(len, years)))
    joined = Years.listed(np.concatenate(years)[in_time], np.concatenate(cells)[in_time], count)

    banded = [(each.years, picked) for each, picked in zip(drawn, picks, strict=True)]
    if banded := [(own, picked) for own, picked in banded if len(own.band_counts)]:
        counts = np.concatenate([own.band_counts.take(picked, axis=1) for own, picked in banded])
        sums = np.concatenate([own.band_sums for own, _ in banded], axis=1)
        joined = joined._replace(band_counts=counts, band_sums=sums)
    amounts = np.hstack([each.claims.amounts for each in drawn])
    lines = np.hstack([each.claims.split_of + line for line, each in enumerate(drawn)])
    gross = np.sum([each.gross[picked] for each, picked in zip(drawn, picks, strict=True)], axis=0)
    return _Drawn(Claims(amounts, lines, np.eye(len(drawn)), np.ones(offset)), joined, gross)
