"""Coverage of the methods that the habilitation outlines, each on laws that meet its theory."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import fartail as ft
from benches.coverage.designs import Array


def share(found: Any, truth: float | Array) -> float:
    return float(np.mean((found.low <= truth) & (truth <= found.high)))


def gumbel(theta: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Pairs of tail probabilities with this Gumbel copula, from a positive stable frailty."""
    angle, alpha = np.pi * rng.random(shape), 1 / theta
    lean = np.sin((1 - alpha) * angle) / rng.exponential(size=shape)
    frailty = np.sin(alpha * angle) / np.sin(angle) ** theta * lean ** (theta - 1)
    return -np.expm1(-((rng.exponential(size=(2, *shape)) / frailty) ** alpha))


def coverages(replications: int, n: int = 5000) -> Iterator[tuple[str, float]]:
    rng = np.random.default_rng(0)
    chances = 1 - rng.random((n, replications))
    pareto = chances**-0.25
    # Their mean is 0 and their tail exactly Pareto, as the Lp indices need.
    signed = pareto * rng.choice([-1, 1], pareto.shape)
    names: list[Any] = ["smoothed-hill", "zipf", "pickands", "expectile", ft.LpIndex(1.5)]
    for name in names:
        tail = ft.fit(signed if name in names[3:] else pareto, k=100, tail_index=name)
        yield f"{name}: γ", share(tail.tail_index, 0.25)
        truth = (500 if name in names[3:] else 1000) ** 0.25
        yield f"{name}: VaR", share(tail.estimate(ft.VaR(), 0.999), truth)
    least = ft.Least([ft.ES(), ft.distortions.ValueAtRisk(0.5)])
    for method in ("indirect", "direct"):
        found = ft.estimate(pareto, ft.MeanBeyondExpectile(), 0.99, method=method)
        yield f"mean beyond an expectile, {method}", share(found, 3.744386)
        yield (
            f"least, {method}",
            share(ft.estimate(pareto, least, 0.999, method=method), 2000**0.25),
        )
    found = ft.estimate(pareto, ft.ES(), 0.999, method=ft.Trimmed(share=0.1))
    yield "ES, a tenth trimmed", share(found, 1000**0.25 / 0.75)
    losses, limits = gumbel(2, pareto.shape, rng) ** np.reshape([-0.5, -0.4], (2, 1, 1))
    seen, estimator = np.minimum(losses, limits), ft.GumbelCensoring(2)
    tail = ft.fit(seen, censored=losses > limits, k=200, tail_index=estimator, errors="nan")
    yield "Gumbel censoring: γ", share(tail.tail_index, 0.5)
    for a, b in ((1, 1), (1, 2), (1, 4), (2, 2), (5, 3)):
        yield f"endpoint, beta({a}, {b})", share(ft.endpoint(rng.beta(a, b, pareto.shape)), 1)
    frontiers = (
        ft.endpoint((1 + x) * rng.beta(1, 2, n), given=x, at=0.5, bandwidth=0.05)
        for x in rng.random((replications, n))
    )
    yield "frontier", float(np.mean([share(each, 1.5) for each in frontiers]))
    for function, truth in (
        (ft.multivariate.max_characteristic, 49 / 48),
        (ft.multivariate.min_characteristic, 31 / 48),
    ):
        yield function.__name__, float(np.mean([share(function(z, 0.5), truth) for z in pareto.T]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, coverage in coverages(1000):
        print(f"| {name} | {100 * coverage:.0f} |")
