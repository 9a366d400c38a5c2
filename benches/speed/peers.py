"""What a skilled user would write or call instead of fartail."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Losses = NDArray[np.float64]
LEVEL = 0.9999


def hill_fit(losses: Losses, k: int) -> tuple[Any, Any]:
    """x[k] and γ, along the last axis."""
    n = losses.shape[-1]
    top = np.partition(losses, n - k - 1, axis=-1)[..., n - k - 1 :]
    logs = np.log(top)
    return top[..., 0], logs[..., 1:].mean(axis=-1) - logs[..., 0]


def _growth(gamma: Any, k: int, n: int) -> Any:
    return (k / (n * (1 - LEVEL))) ** gamma


def numpy_es(losses: Losses, k: int) -> Any:
    threshold, gamma = hill_fit(losses, k)
    return threshold * _growth(gamma, k, losses.shape[-1]) / (1 - gamma)


def numpy_rolling_es(losses: Losses, window: int, k: int) -> Any:
    windows = np.lib.stride_tricks.sliding_window_view(losses, window)
    # Batches of this size stay in the cache.
    batches = np.array_split(windows, len(windows) // 50)
    return np.hstack([numpy_es(batch, k) for batch in batches])


def numpy_hill_path(losses: Losses) -> Any:
    logs = np.log(-np.sort(-losses.compress(losses > 0)))
    return logs[:-1].cumsum() / np.arange(1, logs.size) - logs[1:]


def scipy_expectile(losses: Losses, level: float) -> Any:
    from scipy.stats import expectile

    return expectile(losses, level)


def scipy_lp_quantile(losses: Losses, p: float, level: float, near: float) -> float:
    """Brent's method, given a value within a factor of two of the root."""
    from scipy.optimize import brentq

    def slope(at: float) -> float:
        pull = np.abs(losses - at) ** (p - 1)
        return float(pull @ (level - (losses <= at)))

    return float(brentq(slope, near / 2, near * 2, xtol=1e-11))


def scipy_extreme_lp(losses: Losses, p: float, k: int) -> Any:
    (threshold, gamma), n = hill_fit(losses, k), len(losses)
    return scipy_lp_quantile(losses, p, 1 - k / n, threshold) * _growth(gamma, k, n)


def scipy_rolling_lp(losses: Losses, p: float, window: int, k: int) -> Any:
    windows = np.lib.stride_tricks.sliding_window_view(losses, window)
    return np.array([scipy_extreme_lp(days, p, k) for days in windows])


def polars_quantile(losses: Losses) -> Any:
    import polars

    return polars.Series(losses).quantile(LEVEL)


def polars_rolling_quantile(losses: Losses, window: int) -> Any:
    import polars

    return polars.Series(losses).rolling_quantile(0.99, window_size=window)


def pyextremes_interval(losses: Losses) -> Any:
    """A GPD fit to the top tenth, with its bootstrap interval from 100 samples."""
    import pandas
    from pyextremes import EVA

    model = EVA(pandas.Series(losses, pandas.date_range("1990-01-01", periods=len(losses))))
    model.get_extremes("POT", threshold=np.quantile(losses, 0.9), r="1h")
    model.fit_model(distribution="genpareto")
    return model.get_return_value(1 / (1 - LEVEL), "1D", alpha=0.95, n_samples=100)


def tailestim_index(losses: Losses) -> Any:
    """Hill's estimator at the k of its double bootstrap."""
    from tailestim import HillEstimator

    estimator = HillEstimator(base_seed=0)
    estimator.fit(losses[losses > 0])
    return estimator.get_result()


def scipy_gpd(losses: Losses) -> Any:
    """The fit alone, to the top tenth."""
    from scipy.stats import genpareto

    threshold = np.quantile(losses, 0.9)
    return genpareto.fit(losses[losses > threshold] - threshold, floc=0)


def simulated_total(losses: Losses) -> Any:
    """The 1-in-200 total of 100 claims a year, by resampling, with no tail and no interval."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(100, 100_000)
    claims = rng.choice(abs(losses), counts.sum())
    return np.quantile(np.add.reduceat(claims, counts.cumsum() - counts), 0.995)


def aggregate_total(losses: Losses) -> Any:
    """The same total by aggregate's fast Fourier transform, on one lattice of 8,192 cells."""
    from aggregate import Aggregate

    amounts, counts = np.unique(abs(losses), return_counts=True)
    severity = {"sev_name": "dhistogram", "sev_xs": amounts, "sev_ps": counts / counts.sum()}
    year = Aggregate("year", exp_en=100, freq_name="poisson", **severity)
    year.update(log2=13, bs=1 / 16)
    return year.q(0.995)


@cache
def labels(rows: int) -> NDArray[np.int64]:
    """A group for each row: a thousand rows to a group, in no order."""
    return np.random.default_rng(1).integers(rows // 1000, size=rows)


def polars_groups(losses: Losses) -> Any:
    import polars

    frame = polars.DataFrame({"group": labels(len(losses)), "loss": losses})
    return frame.group_by("group").agg(polars.col("loss").quantile(LEVEL))


def scipy_draws(losses: Losses) -> Any:
    from scipy.stats import genpareto

    return genpareto.rvs(0.3, size=200 * len(losses), random_state=np.random.default_rng(0))
