"""Bias, coverage and size of the joint estimators: `python -m benches.coverage.joint`."""

import argparse
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fartail as ft
from benches.coverage import laws
from benches.coverage.grades import Grade, grade
from benches.coverage.laws import Array, Law
from benches.coverage.pairs import PAIRS, Pair, clayton_rows, gaussian_rows
from benches.coverage.tables import generator, percent, print_table

SHORTFALLS: dict[str, dict[str, Any]] = {
    "quantile": {},
    "as published": {"interval": "asymptotic"},
    'tail_index="auto"': {"tail_index": "auto"},
    "expectile": {"measure": ft.Expectile()},
    "direct": {"measure": ft.Expectile(), "method": "direct"},
    "matched": {"method": ft.Matched(ft.Expectile())},
}


class Book(NamedTuple):
    """Series with one γ, and Clayton's copula of this strength; 0 for independent samples."""

    margins: Sequence[Law]
    strength: float

    @property
    def name(self) -> str:
        names = ", ".join(dict.fromkeys(law.name for law in self.margins))
        link = f"Clayton({self.strength:g})" if self.strength else "independent"
        return f"{len(self.margins)} × {names}; {link}"

    def draw(self, n: int, rng: np.random.Generator) -> Any:
        if not self.strength:
            return [law.sample((n + 100 * j,), rng) for j, law in enumerate(self.margins)]
        rows = clayton_rows(self.strength, (n, len(self.margins)), rng)
        return np.column_stack(
            [law.quantile(p) for law, p in zip(self.margins, rows.T, strict=True)]
        )


BOOKS = (
    Book([laws.pareto(0.25)] * 2, 1),
    Book([laws.student(4)] * 2, 2),
    Book([laws.burr(0.25, -1)] * 10, 0.5),
    Book([laws.gpd(0.3)] * 5, 0),
    Book([laws.student(3)] * 20, 0),
    Book([laws.pareto(0.25), laws.burr(0.25, -0.5)], 1),
)


def shortfall(pair: Pair, n: int, probability: float, replications: int, **options: Any) -> Grade:
    rng, exceeded = generator(0, pair.name, n), probability
    if "measure" in options:
        exceeded = pair.expectile_probability(probability)
    results = [
        ft.marginal_expected_shortfall(firm, given=market, level=1 - probability, **options)
        for firm, market in (pair.draw(n, rng) for _ in range(replications))
    ]
    return grade(results, pair.shortfall(exceeded))


def warning_rate(draw: Callable[[np.random.Generator], Any], replications: int) -> float:
    """How often a firm and a market are said to show no tail dependence."""
    rng, count = generator(0, "warning"), 0
    for firm, market in (draw(rng) for _ in range(replications)):
        result = ft.marginal_expected_shortfall(
            firm, given=market, level=0.999, interval="asymptotic"
        )
        count += any("no tail dependence" in text for text in result.warnings)
    return count / replications


def unrelated(correlation: float, n: int) -> Callable[[np.random.Generator], Array]:
    return lambda rng: gaussian_rows(correlation, n, rng).T ** -0.3


def comparison(book: Book, n: int, replications: int, **options: Any) -> tuple[float, Grade]:
    """The size of the 5% test, and the grade of the pooled index."""
    rng = generator(0, book.name, n)
    results = [ft.compare_tails(book.draw(n, rng), **options) for _ in range(replications)]
    size = float(np.mean([result.pvalue < 0.05 for result in results]))
    return size, grade([result.pooled for result in results], book.margins[0].gamma)


def moments(book: Book, n: int, replications: int, **options: Any) -> tuple[float, Grade]:
    """The size of the 5% test of equal ES at level 1 − 1/n, and the grade of those."""
    rng = generator(0, book.name, n)
    results = [
        ft.joint_tail_moments(book.draw(n, rng), 1 - 1 / n, **options) for _ in range(replications)
    ]
    size = float(np.mean([result.pvalue < 0.05 for result in results]))
    return size, grade(results, np.array([law.shortfall(1 / n) for law in book.margins]))


def dependence(strength: float, n: int, replications: int) -> Grade:
    rng = generator(0, strength, n)
    results = [
        ft.tail_dependence(-clayton_rows(strength, (n, 2), rng)) for _ in range(replications)
    ]
    share = np.ravel(results[0].k)[0] / n
    return grade(results, (2 - share**strength) ** (-1 / strength), pick=(0, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=5000)
    parser.add_argument("--replications", type=int, default=200)
    n, runs = vars(parser.parse_args()).values()
    warnings.simplefilter("ignore", ft.TailWarning)
    print(f"n = {n:,}, {runs} replications. Cells: coverage % (median estimate / truth).")
    print_table(
        "Marginal expected shortfall at level 1 − 1/n",
        ["Pair", *SHORTFALLS, "warned %"],
        (
            [
                pair.name,
                *(str(shortfall(pair, n, 1 / n, runs, **each)) for each in SHORTFALLS.values()),
                percent(warning_rate(partial(pair.draw, n), runs)),
            ]
            for pair in PAIRS
        ),
    )
    print_table(
        "Warnings of no tail dependence, with the normal copula",
        ["Correlation", "warned %"],
        ([f"{r:g}", percent(warning_rate(unrelated(r, n), runs))] for r in (0, 0.3, 0.5, 0.7)),
    )
    print_table(
        "compare_tails: size of the 5% test, and the pooled index",
        ["Series", "size %", "pooled", "size %", "as published", "size %", 'tail_index="auto"'],
        (
            [book.name, *_cells(comparison(book, n, runs, **each) for each in _POOLINGS)]
            for book in BOOKS
        ),
    )
    print_table(
        "joint_tail_moments at level 1 − 1/n: size of the 5% test, and ES",
        ["Series", "size %", "ES", "size %", "as published"],
        (
            [book.name, *_cells(moments(book, n, runs, **each) for each in _POOLINGS[:2])]
            for book in BOOKS[:3]
        ),
    )
    print_table(
        "tail_dependence at level 1 − k/n",
        ["Clayton", "value"],
        ([f"{strength:g}", str(dependence(strength, n, runs))] for strength in (0.3, 1, 4)),
    )


_POOLINGS = [SHORTFALLS[name] for name in ("quantile", "as published", 'tail_index="auto"')]


def _cells(results: Iterable[tuple[float, Grade]]) -> list[str]:
    return [cell for size, graded in results for cell in (f"{100 * size:.1f}", str(graded))]


if __name__ == "__main__":
    main()
