"""How often the default's intervals hold a real population's own values.

Run: python -m benches.coverage.populations FOLDER, where FOLDER holds populations.npz.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fartail as ft

MEASURES = [
    ft.VaR(),
    ft.ES(),
    ft.Expectile(),
    ft.Extremile(),
    ft.distortions.DualPower(0.5),
    ft.TailLpMedian(1.5),
    ft.StopLoss(),
]


def coverages(population: NDArray[Any], n: int, replications: int) -> dict[str, float]:
    """At the level that two losses of a sample exceed, and for the layer from there to twice it."""
    rng, level = np.random.default_rng(n), 1 - 2 / n
    samples = np.array([rng.choice(population, n, replace=False) for _ in range(replications)])
    loss = float(ft.empirical(population, ft.VaR(), level))
    tail = ft.fit(samples, axis=1, on_warning="ignore")
    found: dict[str, tuple[Any, float]] = {
        repr(each): (tail.estimate(each, level), ft.empirical(population, each, level))
        for each in MEASURES
    }
    found["probability"] = tail.exceedance_probability(loss), float(np.mean(population > loss))
    found["premium"] = tail.layer_premium(loss, loss), np.clip(population - loss, 0, loss).mean()
    return {
        name: float(np.mean((result.low <= truth) & (truth <= result.high)))
        for name, (result, truth) in found.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = np.load(Path(sys.argv[1]) / "populations.npz")
    cells = [coverages(stored[name], n, 200) for name in stored for n in (500, 2000)]
    for question in cells[0]:
        shares = [cell[question] for cell in cells]
        print(f"{question:32} mean {np.mean(shares):.1%}  lowest {min(shares):.0%}")
