"""How often the interval of a book's capital holds the true one.

Run: python -m benches.coverage.capital [REPLICATIONS]
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

import fartail as ft
from benches.coverage.designs import Array

RATE, YEARS, TRUE_YEARS = 25, 10, 400_000
Sampler = Callable[[np.random.Generator, int], Array]


def pareto(rng: np.random.Generator, count: int) -> Array:
    return rng.pareto(2.5, count) + 1


def lognormal(rng: np.random.Generator, count: int) -> Array:
    return rng.lognormal(0, 1.2, count)


def totals(sampler: Sampler, rng: np.random.Generator) -> Array:
    year = np.repeat(np.arange(TRUE_YEARS), rng.poisson(RATE, TRUE_YEARS))
    return np.bincount(year, sampler(rng, len(year)), TRUE_YEARS).astype(np.float64)


def seen_years(rng: np.random.Generator) -> Any:
    return np.repeat(2000 + np.arange(YEARS), rng.poisson(RATE, YEARS))


def of_events(rng: np.random.Generator) -> tuple[Array, Callable[[], Any]]:
    """True totals, and a way to draw a fitted book."""
    import pandas as pd

    def fitted() -> Any:
        years = seen_years(rng)
        sums, share = pareto(rng, len(years)), rng.beta(2, 1, len(years))
        frame = pd.DataFrame({"a": sums * share, "b": sums * (1 - share)})
        return ft.annual(frame, lines=["a", "b"], years=years, on_warning="ignore")

    return totals(pareto, rng), fitted


def of_claims(
    rng: np.random.Generator, correlation: float, df: float | None
) -> tuple[Array, Callable[[], Any]]:
    def fitted() -> Any:
        first, second = seen_years(rng), seen_years(rng)
        return ft.annual(
            np.r_[pareto(rng, len(first)), lognormal(rng, len(second))],
            by=np.repeat(["a", "b"], [len(first), len(second)]),
            years=np.r_[first, second],
            correlation=correlation,
            copula_df=df,
            on_warning="ignore",
        )

    points = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], TRUE_YEARS)
    if df:
        points /= np.sqrt(rng.chisquare(df, (TRUE_YEARS, 1)))
    ranks = points.argsort(axis=0).argsort(axis=0)
    lines = [np.sort(totals(each, rng))[ranks[:, i]] for i, each in enumerate((pareto, lognormal))]
    return lines[0] + lines[1], fitted


def coverage(true_totals: Array, fitted: Callable[[], Any], replications: int) -> float:
    """Of `capital.total` alone, which spares the study the allocation."""
    from fartail._annual.capital import CapitalOf

    truth = np.quantile(true_totals, 0.995) - true_totals.mean()
    capital, held = CapitalOf(ft.VaR(), np.asarray(0.005)), 0
    for _ in range(replications):
        with np.errstate(all="ignore"):
            found = fitted()._total.uncertainty.of_functional(capital)
        held += bool(found.low <= truth <= found.high)
    return held / replications


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    generator = np.random.default_rng(0)
    books = {
        "events": of_events(generator),
        "Gaussian": of_claims(generator, 0.25, None),
        "Student": of_claims(generator, 0.5, 4),
    }
    for name, book in books.items():
        print(f"{name:10} {coverage(*book, count):.1%}", flush=True)
