"""How often the 95% intervals of expectiles, Lp measures and extremiles hold the true value.

python -m benches.coverage.expectiles [--seed 0]
"""

import argparse
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

import fartail as ft
from benches.coverage import laws
from benches.coverage.laws import Array, Law
from benches.coverage.lp_truths import truth
from benches.coverage.tables import generator, holds, percent, print_table
from fartail._measures.measure import Measure
from fartail._published.method import Method

#: Replications for each sample size.
SIZES = {500: 600, 5000: 300, 50_000: 100}
#: Bias of either sign, means from far below the threshold to near it, gains, and a kink.
LAWS = (
    laws.burr(0.15, -0.75),
    laws.shifted(laws.frechet(0.3), -0.5),
    laws.shifted(laws.student(4), -0.5),
    laws.spliced(laws.WEIBULL, 0.15, 0.35),
    laws.gpd(0.3),
    laws.shifted(laws.pareto(0.4), 1),
    laws.student(2),
    laws.burr(0.75, -1.5),
)


class Question(NamedTuple):
    measure: Measure
    method: str | Method
    #: The γ from which the interval has no theory.
    limit: float
    tail_index: str = "regression"


_EXPECTILE, _SHORTFALL, _LP = ft.Expectile(), ft.ExpectileES(), ft.LpQuantile(1.5)
QUESTIONS = (
    Question(_EXPECTILE, "indirect", 1),
    Question(_EXPECTILE, "direct", 0.5),
    Question(_EXPECTILE, ft.Weighted(), 0.5),
    Question(_EXPECTILE, ft.Matched(_LP), 1),
    Question(_EXPECTILE, ft.BiasReduced(), 1, "hill"),
    Question(_SHORTFALL, "indirect", 1),
    Question(_SHORTFALL, "direct", 0.5),
    Question(_LP, "indirect", 2),
    Question(_LP, "direct", 1),
    Question(ft.TailLpMedian(1.5), "indirect", 2),
    Question(ft.TailLpMedian(1.5), "direct", 1),
    Question(ft.Extremile(), "indirect", 1),
    Question(ft.Extremile(), "direct", 0.5),
    Question(ft.VaR(), ft.Matched(_EXPECTILE), 0.5),
    Question(ft.VaR(), ft.Matched(_LP), 1),
    Question(ft.ES(), ft.Matched(_EXPECTILE), 0.5),
)


def coverages(
    law: Law, n: int, replications: int, questions: Sequence[Question], seed: int = 0
) -> Array:
    """Ours and the published interval's, by question, at the levels 0.9, 0.99 and 1 − 1/n.

    The published one has Hill's estimator at the stable k. A question with no theory is NaN.
    """
    samples = law.sample((replications, n), generator(seed, law.name, n)).T
    ours = {name: ft.fit(samples, tail_index=name, errors="nan") for name in ("regression", "hill")}
    published = ft.fit(samples, tail_index="hill", k="stable", interval="asymptotic", errors="nan")
    probabilities = np.array([0.1, 0.01, 1 / n])
    found = np.full((2, len(questions), len(probabilities)), np.nan)
    for at, (measure, method, limit, tail_index) in enumerate(questions):
        if law.gamma < limit:
            truths = np.array([[truth(law, measure, each)] for each in probabilities])
            for row, tail in enumerate((ours[tail_index], published)):
                estimate = tail.estimate(measure, 1 - probabilities, method=method)
                found[row, at] = holds(estimate, truths).mean(axis=1)
    return found


def report(sizes: Mapping[int, int], seed: int) -> None:
    # The axes are size, law, interval, question and level.
    found = np.array(
        [[coverages(law, n, count, QUESTIONS, seed) for law in LAWS] for n, count in sizes.items()]
    )
    lowest, mean = np.nanmin(found, axis=(1, 4)), np.nanmean(found, axis=(0, 1, 4))
    rows = [
        [
            f"`{question.measure}`",
            f"`{question.method}`",
            *(f"{percent(ours)} ({percent(theirs)})" for ours, theirs in lowest[:, :, at]),
            f"{percent(mean[0, at])} ({percent(mean[1, at])})",
        ]
        for at, question in enumerate(QUESTIONS)
    ]
    header = ["Measure", "Method", *(f"Lowest, n = {n:,}" for n in sizes), "Mean"]
    print_table("Coverage in %, with the published interval's.", header, rows)
    print()
    for size, law, at, level in np.argwhere(found[:, :, 0] < 0.9):
        print(
            f"{percent(found[size, law, 0, at, level])}%: {QUESTIONS[at].measure}, "
            f"{QUESTIONS[at].method}, {LAWS[law].name}, n = {list(sizes)[size]:,}, "
            f"level {('0.9', '0.99', '1 − 1/n')[level]}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    warnings.simplefilter("ignore", ft.TailWarning)
    report(SIZES, parser.parse_args().seed)
