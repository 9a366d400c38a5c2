"""How often samples get a warning. Run: python -m benches.doubts.alarms"""

import warnings

import numpy as np
from scipy import special

import fartail as ft
from benches.coverage import laws
from benches.coverage.laws import Law
from benches.coverage.tables import percent
from benches.doubts.tables import print_heading, print_row

CLEAN = (
    laws.pareto(0.1),
    laws.pareto(1 / 3),
    laws.frechet(0.25),
    laws.burr(0.25, -1),
    laws.burr(0.25, -0.5),
    laws.gpd(0.4),
    laws.student(3),
    laws.student(5),
)
FAULTY = (
    Law("normal", 0.0, lambda p: -special.ndtri(p)),
    laws.EXPONENTIAL,
    laws.WEIBULL,
    Law("uniform", -1.0, lambda p: 1 - p),
    Law("Pareto(0.5), top 1% capped", 0.5, lambda p: np.maximum(p, 0.01) ** -0.5),
    Law("Pareto(0.5), top 1% truncated", 0.5, lambda p: (p + 0.01) ** -0.5),
    laws.rounded(laws.pareto(0.5), 1),
    laws.spliced(laws.pareto(0.25), 0.02, 0.7),
)
#: Sample sizes, and the number of samples of each.
SIZES = {200: 1000, 500: 1000, 1000: 1000, 2000: 500, 5000: 400}


def alarm_rate(law: Law, n: int, count: int) -> float:
    """The share of samples that fail any check of `diagnose`, which includes those of a fit."""
    samples = law.sample((count, n), np.random.default_rng(n))
    with warnings.catch_warnings(action="ignore", category=ft.TailWarning):
        return 1 - float(np.mean(ft.fit(samples, axis=1, errors="nan").diagnose().passed))


if __name__ == "__main__":
    for group in (CLEAN, FAULTY, laws.REPORT):
        print_heading("Law", *(f"n = {n:,}" for n in SIZES))
        rates = [[alarm_rate(law, *size) for size in SIZES.items()] for law in group]
        for law, row in zip(group, rates, strict=True):
            print_row([law.name, *map(percent, row)])
        print_row(["mean", *map(percent, np.mean(rates, axis=0))])
