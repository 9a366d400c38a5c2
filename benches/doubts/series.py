"""Heavy-tailed time series, a row for each replication."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benches.coverage import laws

Array = NDArray[np.float64]
Process = Callable[[int, int, np.random.Generator], Array]
"""Draws so many replications of so many steps."""

BURN_IN = 500


def independent(freedom: float) -> Process:
    return lambda replications, n, rng: rng.standard_t(freedom, (replications, n))


def garch(reaction: float, memory: float, freedom: float, leverage: float = 0.0) -> Process:
    """GARCH(1, 1) with Student shocks. A loss adds `leverage` to the reaction."""

    def draw(replications: int, n: int, rng: np.random.Generator) -> Array:
        losses = rng.standard_t(freedom, (BURN_IN + n, replications)) * np.sqrt(1 - 2 / freedom)
        variance, floor = np.ones(replications), 1 - reaction - memory - leverage / 2
        for day in losses:
            day *= np.sqrt(variance)
            variance = floor + (reaction + leverage * (day > 0)) * day**2 + memory * variance
        return np.ascontiguousarray(losses[BURN_IN:].T)

    return draw


def autoregressive(coefficient: float, freedom: float) -> Process:
    def draw(replications: int, n: int, rng: np.random.Generator) -> Array:
        shocks = rng.standard_t(freedom, (replications, BURN_IN + n))
        return np.asarray(signal.lfilter([1], [1, -coefficient], shocks))[:, BURN_IN:]

    return draw


def max_autoregressive(coefficient: float) -> Process:
    """Fréchet margins with γ = 1/3, and an extremal index of 1 − `coefficient`."""

    def draw(replications: int, n: int, rng: np.random.Generator) -> Array:
        losses = 1 / rng.standard_exponential((n, replications))
        for day in range(1, n):
            losses[day] = np.maximum((1 - coefficient) * losses[day], coefficient * losses[day - 1])
        return np.ascontiguousarray(np.cbrt(losses.T))

    return draw


def moving_sum(terms: int, law: laws.Law) -> Process:
    """Overlapping sums of independent losses, such as ten-day returns on every day."""

    def draw(replications: int, n: int, rng: np.random.Generator) -> Array:
        losses = law.sample((replications, terms + n), rng)
        return np.asarray(signal.lfilter(np.ones(terms), [1], losses))[:, terms:]

    return draw


def stochastic_volatility(memory: float, freedom: float) -> Process:
    """Student shocks times a scale whose logarithm is a normal AR(1) of deviation 0.4."""

    def draw(replications: int, n: int, rng: np.random.Generator) -> Array:
        news = rng.normal(0, 0.4 * np.sqrt(1 - memory**2), (replications, BURN_IN + n))
        scale = np.exp(np.asarray(signal.lfilter([1], [1, -memory], news))[:, BURN_IN:])
        return np.asarray(scale * rng.standard_t(freedom, (replications, n)))

    return draw


PROCESSES = {
    "independent Student(3)": independent(3),
    "GARCH(0.08, 0.90), Student(6)": garch(0.08, 0.90, 6),
    "GARCH(0.10, 0.87), Student(7)": garch(0.10, 0.87, 7),
    "GARCH(0.05, 0.94), Student(8)": garch(0.05, 0.94, 8),
    "GJR-GARCH(0.02, 0.12, 0.90), Student(7)": garch(0.02, 0.90, 7, leverage=0.12),
    "ARCH(0.6), Student(10)": garch(0.6, 0.0, 10),
    "stochastic volatility(0.98), Student(4)": stochastic_volatility(0.98, 4),
    "AR(0.7), Student(3)": autoregressive(0.7, 3),
    "AR(0.9), Student(3)": autoregressive(0.9, 3),
    "max-AR(0.7), Fréchet(1/3)": max_autoregressive(0.7),
    "sums of 10 Student(3)": moving_sum(10, laws.student(3)),
    "sums of 5 Pareto(0.4)": moving_sum(5, laws.pareto(0.4)),
}


def true_values(series: Array, probability: float) -> tuple[float, float]:
    """VaR and ES of all replications together, which is far more data than any one has."""
    value_at_risk = float(np.quantile(series, 1 - probability))
    return value_at_risk, float(series[series > value_at_risk].mean())
