"""Coverage under weights, deductibles, limits and a maximum.

Run: python -m benches.coverage.designs FOLDER, where FOLDER holds populations.npz.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import fartail as ft
from benches.coverage import laws

Array: TypeAlias = NDArray[np.float64]
#: From a tail probability to the loss.
Quantile: TypeAlias = Callable[[Array], Array]

DESIGNS = ["weights", "deductibles", "limit", "maximum", "deductibles limit", "weights limit"]
_SCORES = np.linspace(-7, 7, 4001)
_CHANCES = np.array([NormalDist().cdf(score) for score in _SCORES])
LAWS: dict[str, Quantile] = {
    "Pareto": laws.pareto(0.4).quantile,
    "lognormal": lambda p: np.exp(-np.interp(p, _CHANCES, _SCORES)),
    "Student": laws.student(3).quantile,
}


def of_population(values: Array) -> Quantile:
    descending = np.sort(values)[::-1]
    return lambda p: descending[(p * len(values)).astype(np.intp).clip(max=len(values) - 1)]


def coverage(quantile: Quantile, design: str, replications: int, name: str = "auto") -> float:
    """That of VaR at 0.999, in samples of 2,000."""
    rng, options = np.random.default_rng(0), dict[str, Any]()
    chance, truth = 1 - rng.random((2000, replications)), np.array(0.001)
    if "weights" in design:
        # Importance sampling, which draws the square of the tail probability.
        options["weights"], chance = chance, chance**2
    if "deductibles" in design:
        reported = rng.choice([1.0, 0.4, 0.1], chance.shape)
        options["reported_above"], chance = quantile(reported - 1e-12), chance * (reported - 1e-12)
    if "maximum" in design:
        options["maximum"] = float(quantile(np.array(3e-4)))
        chance, truth = (3e-4 + (1 - 3e-4) * each for each in (chance, truth))
    losses = quantile(chance)
    if "limit" in design:
        limit = quantile(np.array(0.01))
        options["censored"], losses = losses > limit, np.minimum(losses, limit)
    found = ft.estimate(losses, ft.VaR(), 0.999, tail_index=name, on_warning="ignore", **options)
    return float(np.mean((found.low <= quantile(truth)) & (quantile(truth) <= found.high)))


if __name__ == "__main__":
    stored = np.load(Path(sys.argv[1]) / "populations.npz")
    real = {name: of_population(stored[name]) for name in ("soa_medical", "dow_jones")}
    print(" " * 18, *(f"{name:>12}" for name in LAWS | real))
    for design in DESIGNS:
        shares = (coverage(each, design, 500) for each in (LAWS | real).values())
        print(f"{design:18}", *(f"{share:12.1%}" for share in shares))
