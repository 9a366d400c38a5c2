"""Daily series with seasons and clusters, and their true return levels."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Values = NDArray[np.float64]
DAYS = 365
PERIODS = np.array([2, 10, 100])


def _season(years: int) -> Values:
    return np.tile(-np.cos(2 * np.pi * np.arange(DAYS) / DAYS), years)


def _weather(rng: np.random.Generator, years: int, memory: float) -> Values:
    """A standard normal autoregression."""
    noise = rng.standard_normal(years * DAYS)
    return np.asarray(lfilter([(1 - memory**2) ** 0.5], [1, -memory], noise))


def river(rng: np.random.Generator, years: int) -> Values:
    """Storms of a heavy-tailed size, most of them in one season, which drain over a week."""
    is_stormy = rng.random(years * DAYS) < 0.06 * (1 + 0.8 * _season(years))
    rain = is_stormy * rng.pareto(6, years * DAYS) * 600
    return np.asarray(20 + lfilter([0.6, 0.4], [1, -0.85], rain))


def heat(rng: np.random.Generator, years: int) -> Values:
    """Light-tailed spells on a strong season."""
    return 15 + 10 * _season(years) + 3.5 * _weather(rng, years, 0.8)


def storms(rng: np.random.Generator, years: int) -> Values:
    """Moving maxima of Fréchet shocks, with a seasonal scale."""
    shocks = rng.exponential(size=years * DAYS + 3) ** -0.25
    weighted = [w * shocks[at : at + years * DAYS] for at, w in enumerate((0.7, 0.9, 1.0, 0.8))]
    return np.asarray((1 + 0.3 * _season(years)) * np.max(weighted, axis=0))


def slow_river(rng: np.random.Generator, years: int) -> Values:
    """A lognormal flow with a memory of weeks."""
    return np.exp(5 + 0.5 * _season(years) + 0.7 * _weather(rng, years, 0.95))


def rain(rng: np.random.Generator, years: int) -> Values:
    """Mostly dry days, and wet spells."""
    return 8 * np.maximum(_weather(rng, years, 0.5) + 0.3 * _season(years) - 0.6, 0) ** 1.7


def surge(rng: np.random.Generator, years: int) -> Values:
    """Spring tides every fortnight, and gales in one season."""
    tide = 0.3 * np.sin(2 * np.pi * np.arange(years * DAYS) / 14.765)
    gales = lfilter([1], [1, -0.6], rng.gamma(0.3, 0.2, years * DAYS))
    return np.asarray(3 + tide + (1 + 0.4 * _season(years)) * gales)


Process = Callable[[np.random.Generator, int], Values]
#: The constants of the peaks were chosen on these, and the others were left out of that.
TUNING: tuple[Process, ...] = (river, heat, storms, slow_river)
HELD_OUT: tuple[Process, ...] = (rain, surge)


def annual_maxima(series: Values) -> Values:
    return np.asarray(series.reshape(-1, DAYS).max(axis=1))


@cache
def true_levels(process: Process) -> Values:
    """At the `PERIODS`, from 50,000 simulated years."""
    rng = np.random.default_rng(0)
    maxima = np.concatenate([annual_maxima(process(rng, 2000)) for _ in range(25)])
    return np.asarray(np.quantile(maxima, 1 - 1 / PERIODS))
