"""The calibration of ten-day forecasts on simulated GJR data with drift, and the filters' speed.

Run: python -m benches.volatility_horizons
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fartail as ft
from benches.timing import best_time

Floats = NDArray[np.float64]
HISTORIES, FUTURES, LEVEL = 100, 10_000, 0.975
FILTERS: dict[str, Any] = {
    "EWMA": "ewma",
    "GJR": "gjr",
    "Shrunk GJR": ft.backtests.GARCH(asymmetric=True, shrink=True),
}


def gjr(days: int, variance: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Days × paths of losses with a mean of zero, and the variance of the day after."""
    losses = rng.standard_t(7, (days, len(variance))) / 1.4**0.5
    for today in losses:
        today *= variance**0.5
        variance = 0.03 + (0.02 + 0.12 * (today > 0)) * today**2 + 0.89 * variance
    return losses, variance


def calibration() -> None:
    """The past and the future both gain `drift` a day. A day's standard deviation is 1."""
    rng = np.random.default_rng(0)
    past, tomorrow = gjr(1000, np.ones(HISTORIES), rng)
    totals = gjr(10, tomorrow.repeat(FUTURES), rng)[0].sum(axis=0).reshape(HISTORIES, -1).T
    print("| Filter | Daily gain | Violations | ES / true ES | Interval covers |")
    print("|---|---|---|---|---|")
    for name, volatility in FILTERS.items():
        for drift in (0, 0.05):
            measures = [ft.VaR(), ft.ES()]
            var, es = ft.forecast(past - drift, measures, LEVEL, volatility=volatility, horizon=10)
            future = totals - 10 * drift
            truth = ft.empirical(future, ft.ES(), LEVEL)
            violations = np.mean(future > var.value)
            covers = np.mean((es.low <= truth) & (truth <= es.high))
            ratio = np.mean(es.value / truth)
            print(f"| {name} | {drift} | {violations:.2%} | {ratio:.2f} | {covers:.0%} |")


def speed() -> None:
    from arch import arch_model

    losses = gjr(1200, np.ones(1), np.random.default_rng(0))[0][:, 0]
    daily = ft.backtests.GARCH(refit=1, asymmetric=True)
    ours = best_time(lambda: ft.backtest(losses, ft.ES(), LEVEL, window=1000, volatility=daily))
    models = [arch_model(-losses[at : at + 1000], mean="zero", o=1) for at in range(0, 200, 10)]
    theirs = 10 * best_time(lambda: [each.fit(disp="off") for each in models])
    print(
        f"arch's fits alone take {theirs / ours:.0f} times as long as a backtest with daily fits."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    calibration()
    speed()
