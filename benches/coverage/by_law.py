"""VaR, ES, γ and the exceedance probability by default, for each law and sample size."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

import fartail as ft
from benches.coverage.laws import Array, Law
from benches.coverage.reference import PlainRegression
from benches.coverage.tables import (
    falls_short,
    generator,
    geometric_mean,
    holds,
    log_error,
    log_width,
    percent,
    print_table,
)

#: Replications for each sample size.
SIZES = {200: 2000, 500: 2000, 5000: 2000, 50_000: 600, 500_000: 200}
TARGET = 0.93


class Cell(NamedTuple):
    """One measure at one level. Width and error are ratios to the plain regression's."""

    coverage: float
    plain_coverage: float
    width: float
    error: float
    replications: int


class Outcome(NamedTuple):
    cells: list[Cell]
    gamma_coverage: float
    probability_coverage: float


def batches(law: Law, n: int, replications: int, seed: int) -> Iterator[tuple[Array, Array]]:
    """Samples, one a row, with their top values.

    Only the top is drawn. The default estimator merely counts the rest, so that is filled with
    a small loss or a gain, in the law's proportion.
    """
    rng, depth = generator(seed, law.name, n), min(int(4 * n**0.65), n)
    rows = min(replications, max(1, 10_000_000 // n))
    samples = np.full((rows, n), -1.0)
    samples[:, : round(n * law.positive_share())] = 1e-9
    for done in range(0, replications, rows):
        count = min(rows, replications - done)
        if n <= 1000:
            whole = law.sample((count, n), rng)
            yield whole, np.sort(whole)[:, ::-1]
        else:
            top = law.top(n, depth, count, rng)
            samples[:count, :depth] = top
            yield samples[:count], top


def run(law: Law, n: int, replications: int, seed: int = 0) -> Outcome:
    """VaR and ES (if finite) at the levels 0.99, 1 − 1/n and 1 − 0.1/n."""
    probabilities = (0.01, 1 / n, 0.1 / n)
    questions: list[tuple[ft.VaR | ft.ES, float, float]]
    questions = [(ft.VaR(), p, law.value_at_risk(p)) for p in probabilities]
    if law.gamma < 1:
        questions += [(ft.ES(), p, law.shortfall(p)) for p in probabilities]
    grades, gamma, probability = [], [], []
    for samples, top in batches(law, n, replications, seed):
        tail = ft.fit(samples, axis=1, keep_sample=False, tail_index="regression")
        plain = PlainRegression(top, n, n * law.positive_share())
        grades.append([_grade(tail, plain, *question) for question in questions])
        gamma.append(holds(tail.tail_index, law.gamma))
        probability.append(holds(tail.exceedance_probability(law.value_at_risk(1 / n)), 1 / n))
    cells = [_summarise(cell) for cell in np.concatenate(grades, axis=-1)]
    return Outcome(cells, np.concatenate(gamma).mean(), np.concatenate(probability).mean())


def _grade(
    tail: ft.Tail, plain: PlainRegression, measure: ft.VaR | ft.ES, probability: float, truth: float
) -> Array:
    """Hit, width and error (rows) of the default and the plain fit (columns), for each sample."""
    is_shortfall = measure == ft.ES()
    pair = tail.estimate(measure, 1 - probability), plain.estimate(probability, is_shortfall)
    counts = plain.has_clear_mean() if is_shortfall else True
    return np.array(
        [
            [holds(each, truth) for each in pair],
            [np.where(counts, log_width(each), np.nan) for each in pair],
            [log_error(each, truth) for each in pair],
        ]
    )


def _summarise(grades: Array) -> Cell:
    hits, widths, errors = grades
    widths = widths[:, ~np.isnan(widths[0])]
    width = np.divide(*np.median(widths, axis=1)) if widths.shape[1] >= 20 else np.nan
    coverage, plain_coverage = hits.mean(axis=1)
    return Cell(
        coverage, plain_coverage, width, np.divide(*np.median(errors, axis=1)), len(hits[0])
    )


def report(laws: Sequence[Law], sizes: Mapping[int, int], seed: int) -> None:
    everything: list[Cell] = []

    def row(law: Law) -> list[str]:
        outcomes = [run(law, n, count, seed) for n, count in sizes.items()]
        cells = [cell for outcome in outcomes for cell in outcome.cells]
        everything.extend(cells)
        lowest = [np.min(outcome.cells, axis=0) for outcome in outcomes]
        return [
            law.name,
            *(f"{percent(cell[0])} ({percent(cell[1])})" for cell in lowest),
            percent(min(outcome.gamma_coverage for outcome in outcomes)),
            percent(min(outcome.probability_coverage for outcome in outcomes)),
            f"{geometric_mean(cell.width for cell in cells):.2f}",
            f"{geometric_mean(cell.error for cell in cells):.2f}",
        ]

    header = ["Law", *(f"n = {n:,}" for n in sizes), "γ", "P(X > x)", "Width", "Error"]
    print_table("Lowest coverage in %, with the plain regression's.", header, map(row, laws))
    ours, plain, width, error, counts = np.transpose(everything)
    short, plain_short = falls_short(np.array([ours, plain]), TARGET, counts).sum(axis=1)
    print(
        f"\n{short} of {len(ours)} cells fall short of {TARGET:.0%} (plain: {plain_short}); "
        f"mean coverage {ours.mean():.1%} ({plain.mean():.1%}); width {geometric_mean(width):.3f} "
        f"and error {geometric_mean(error):.3f} times the plain regression's."
    )
