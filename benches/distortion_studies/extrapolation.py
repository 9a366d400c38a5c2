"""Tables 1–3 of El Methni and Stupfler (2017): the indirect and direct estimators."""

import csv
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fartail as ft
from benches.coverage import laws
from benches.coverage.tables import generator, print_table
from benches.distortion_studies.truth import true_value

MEASURES = {
    "ES": ft.ES(),
    "DP(1/3)": ft.distortions.DualPower(1 / 3),
    "PH(2/3)": ft.distortions.ProportionalHazard(2 / 3),
}
LAWS: dict[str, Callable[[float], laws.Law]] = {
    "Fréchet": laws.frechet,
    "Burr(−1)": lambda gamma: laws.burr(gamma, -1),
    "Burr(−2)": lambda gamma: laws.burr(gamma, -2),
}
GAMMAS, LEVELS, SIZES = ("1/6", "1/5", "1/4"), (0.99, 0.995, 0.999), (100, 300)
METHODS = ("indirect", "direct")
COLUMNS = list(product(LAWS, SIZES))
SETTINGS = list(product(GAMMAS, LAWS, SIZES))


class Cell(NamedTuple):
    measure: str
    gamma: str
    level: float
    method: str
    law: str
    n: int


class Outcome(NamedTuple):
    mean_squared_error: float
    #: The share of samples with no finite estimate, which the mean leaves out.
    left_out: float


def published() -> dict[Cell, float]:
    lines = Path(__file__).with_name("published_2017.csv").read_text("utf-8").splitlines()
    rows = csv.reader(line for line in lines if not line.startswith("#"))
    return {
        Cell(measure, gamma, float(level), method, *column): float(figure)
        for measure, gamma, level, method, *figures in rows
        for column, figure in zip(COLUMNS, figures, strict=True)
    }


def run(
    settings: Iterable[tuple[str, str, int]], replications: int, seed: int
) -> dict[Cell, Outcome]:
    outcomes = {}
    for gamma, family, n in settings:
        law = LAWS[family](float(Fraction(gamma)))
        samples = law.sample((replications, n), generator(seed, gamma, family, n))
        tail = ft.fit(samples, axis=1, k="stable", tail_index="hill")
        for (name, measure), level, method in product(MEASURES.items(), LEVELS, METHODS):
            found = tail.estimate(measure, level, method=method).value
            squares = (found / true_value(law, measure, level) - 1) ** 2
            is_finite = np.isfinite(squares)
            outcome = Outcome(np.asarray(squares)[is_finite].mean(), 1 - is_finite.mean())
            outcomes[Cell(name, gamma, level, method, family, n)] = outcome
    return outcomes


def report(outcomes: dict[Cell, Outcome]) -> None:
    printed = published()

    def both(cell: Cell) -> str:
        return f"{outcomes[cell].mean_squared_error:.4f} ({printed[cell]:.4f})"

    for number, name in enumerate(MEASURES, start=1):
        print_table(
            f"Table {number} of 2017, {name}: our relative MSE (the published one)",
            ["γ", "level", "method", *(f"{law}, n = {n}" for law, n in COLUMNS)],
            (
                [*map(str, row), *(both(Cell(name, *row, *column)) for column in COLUMNS)]
                for row in product(GAMMAS, LEVELS, METHODS)
            ),
        )

    def summary(name: str, method: str, n: int) -> list[str]:
        cells = [c for c in outcomes if (c.measure, c.method, c.n) == (name, method, n)]
        ratios = [outcomes[cell].mean_squared_error / printed[cell] for cell in cells]
        quantiles = (f"{each:.2f}" for each in np.quantile(ratios, [0, 0.5, 1]))
        left_out = max(outcomes[cell].left_out for cell in cells)
        return [name, method, str(n), *quantiles, f"{left_out:.2%}"]

    print_table(
        "Our MSE over the published one, across the 27 cells of each row",
        ["measure", "method", "n", "least", "median", "most", "most left out"],
        (summary(name, method, n) for n, name, method in product(SIZES[::-1], MEASURES, METHODS)),
    )
