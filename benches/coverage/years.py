"""How often the interval of the 1-in-200 annual total holds the true one.

Run: python -m benches.coverage.years FOLDER, where FOLDER holds populations.npz.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import fartail as ft
from benches.coverage import designs, laws
from benches.coverage.designs import Array, Quantile

RATE, YEARS = 50, 10
LAWS: dict[str, Quantile] = {
    "Pareto": laws.pareto(0.4).quantile,
    "lognormal": designs.LAWS["lognormal"],
    "GPD": lambda p: (p**-0.7 - 1) / 0.7,
}


def simulated_totals(
    quantile: Quantile, counts: NDArray[np.int64], rng: np.random.Generator
) -> Array:
    year = np.repeat(np.arange(len(counts)), counts)
    return np.bincount(year, quantile(1 - rng.random(len(year))), len(counts)).astype(np.float64)


def coverage(quantile: Quantile, replications: int) -> float:
    """From ten years of claims, with the rate estimated too."""
    rng, held = np.random.default_rng(0), 0
    truth = np.quantile(simulated_totals(quantile, rng.poisson(RATE, 300_000), rng), 0.995)
    for _ in range(replications):
        years = np.repeat(2000 + np.arange(YEARS), rng.poisson(RATE, YEARS))
        claims = quantile(1 - rng.random(len(years)))
        found = ft.annual(claims, years=years, on_warning="ignore").total(200)
        held += bool(found.low <= truth <= found.high)
    return held / replications


if __name__ == "__main__":
    stored = np.load(Path(sys.argv[1]) / "populations.npz")
    real = {name: designs.of_population(stored[name]) for name in ("soa_medical", "mine_hours")}
    for name, each in (LAWS | real).items():
        print(f"{name:12} {coverage(each, 300):.1%}")
