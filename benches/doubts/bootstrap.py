"""Coverage of interval="bootstrap". Run: python -m benches.doubts.bootstrap [SAMPLES]"""

import sys
import warnings
from typing import Any

import numpy as np

import fartail as ft
from benches.coverage import laws
from benches.coverage.tables import percent
from benches.doubts.series import PROCESSES, Array, true_values
from benches.doubts.tables import coverage, print_heading, print_row

LAWS = (laws.pareto(1 / 3), laws.pareto(0.7), laws.gpd(0.4), laws.student(3))
SERIES = ("GARCH(0.08, 0.90), Student(6)", "AR(0.7), Student(3)", "max-AR(0.7), Fréchet(1/3)")
#: Samples that share one seed share their draws too, so the seed changes from group to group.
GROUP = 20


def study(
    samples: Array, gamma: float, truths: tuple[float, float], method: str = "indirect", **fit: Any
) -> list[float]:
    """The coverage of γ, and of VaR and ES at 0.999."""
    covered = []
    for seed, group in enumerate(np.split(samples, len(samples) // GROUP)):
        with warnings.catch_warnings(action="ignore", category=ft.TailWarning):
            tail = ft.fit(group, axis=1, interval="bootstrap", rng=seed, errors="nan", **fit)
            found = [tail.estimate(each, 0.999, method=method) for each in (ft.VaR(), ft.ES())]
        covered.append([coverage(tail.tail_index, gamma), *map(coverage, found, truths)])
    return list(np.mean(covered, axis=0))


def independent(count: int) -> None:
    rng = np.random.default_rng(0)
    print_heading("Law", "Regression", "Hill, direct")
    for law in LAWS:
        samples = law.sample((count, 1000), rng)
        truths = law.value_at_risk(0.001), law.shortfall(0.001)
        found = (
            study(samples, law.gamma, truths, tail_index="regression"),
            study(samples, law.gamma, truths, "direct", tail_index="hill"),
        )
        print_row([law.name, *(" / ".join(map(percent, each)) for each in found)])


def by_blocks(count: int) -> None:
    rng = np.random.default_rng(1)
    print_heading("Series", "By blocks")
    for name in SERIES:
        series = PROCESSES[name](max(count, 2000), 2500, rng)
        truths = true_values(series, 0.001)
        _, *covered = study(
            series[:count], np.nan, truths, dependence="serial", tail_index="regression"
        )
        print_row([name, " / ".join(map(percent, covered))])


if __name__ == "__main__":
    for table in (independent, by_blocks):
        table(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
