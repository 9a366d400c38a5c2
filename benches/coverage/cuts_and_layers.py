"""The coverage of default 95% intervals for the cut estimators and for layer premiums."""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from tqdm import tqdm

import fartail as ft
from benches.coverage import laws
from benches.coverage.laws import Law
from benches.coverage.tables import generator, holds, percent, print_table
from fartail._measures.distortion.terms import WangMeasure

LAWS = (
    laws.pareto(0.15),
    laws.burr(0.15, -0.75),
    laws.student(7),
    laws.gpd(0.3),
    laws.shifted(laws.pareto(0.4), 1),
    laws.student(2),
    laws.burr(0.75, -1.5),
)
MEASURES = (
    ft.ES(),
    ft.distortions.DualPower(1 / 3),
    ft.distortions.ProportionalHazard(2 / 3),
    ft.TailMoment(2),
    ft.StopLoss(),
    ft.TailVariance(),
    ft.TailSkewness(),
)
METHODS = ("trimmed", "winsorised")
LAYERS = ("limited layer", "unlimited layer")


def true_value(law: Law, measure: WangMeasure, probability: float) -> float:
    edges, losses = law.beyond(probability)
    terms = [-np.diff(g.left_limit(edges)) @ losses**power for g, power in measure._terms]
    at_the_level = [(1 - g.left_limit(edges[0])) * losses[0] ** a for g, a in measure._terms]
    value = measure._assemble(list(np.add(terms, at_the_level)))
    return float(value * (probability if isinstance(measure, ft.StopLoss) else 1))


def questions(law: Law, tail: ft.Tail, n: int) -> Iterator[tuple[str, str, Any, Any]]:
    """A row and a column of the table, a result, and the truth."""
    probabilities = np.array([10, 1, 0.1]) / n
    for measure in MEASURES:
        if law.gamma >= 0.9 * measure.diverges_at:
            continue
        truth = np.array([[true_value(law, measure, each)] for each in probabilities])
        for method in METHODS:
            found = tail.estimate(measure, 1 - probabilities, method=method)
            yield repr(measure), method, found, truth

    edges, losses = law.beyond(0.5)
    retentions = law.quantile(np.append(0.4, probabilities))
    for distortion in (ft.ES(), ft.distortions.Wang(0.75)):
        for column, limits in zip(LAYERS, (retentions, retentions * np.inf), strict=True):
            paid = np.clip(losses - retentions[:, None], 0, limits[:, None])
            truth = paid @ -np.diff(distortion(0.5 * edges))[:, None]
            premium = tail.layer_premium(retentions, limits, distortion=distortion)
            yield repr(distortion), column, premium, truth


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benches.coverage.cuts_and_layers", description=__doc__
    )
    parser.add_argument("--sizes", type=int, nargs="+", default=[500, 5000])
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ft.TailWarning)
    cells = defaultdict(list)
    for law, n in tqdm([(law, n) for law in LAWS for n in arguments.sizes]):
        samples = law.sample((arguments.replications, n), generator(arguments.seed, law.name, n))
        for row, column, found, truth in questions(
            law, ft.fit(samples, axis=1, tail_index="regression"), n
        ):
            for share in np.atleast_1d(holds(found, truth).mean(axis=-1)):
                cells[row, column].append((share, f"{law.name}, n = {n}"))

    def figures(shares: list[tuple[float, str]]) -> str:
        mean = float(np.mean([share for share, _ in shares])) if shares else None
        return "" if mean is None else f"{percent(mean)} ({percent(min(shares)[0])})"

    rows, columns = list(dict.fromkeys(row for row, _ in cells)), [*METHODS, *LAYERS]
    print_table(
        "Coverage in %: the mean over laws, sizes and levels (the lowest)",
        ["measure", *columns],
        ([row, *(figures(cells[row, column]) for column in columns)] for row in rows),
    )
    misses = {
        (*key, law): share for key, each in cells.items() for share, law in sorted(each)[::-1]
    }
    print_table(
        "Below 90%",
        ["measure", "method", "law", "coverage"],
        ([*key, percent(share)] for key, share in misses.items() if share < 0.9),
    )


if __name__ == "__main__":
    main()
