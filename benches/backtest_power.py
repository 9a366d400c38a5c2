"""How often each backtest rejects right and wrong models, at 5% significance.

Losses follow a GARCH(1, 1) with Student innovations. Run: python -m benches.backtest_power
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from fartail import backtests

Floats = NDArray[np.float64]
LEVEL = 0.975
FREEDOM = 5
DRAWS = 199

TESTS: dict[str, Callable[[Floats, Floats, Floats, Floats, int], backtests.Verdict]] = {
    "Kupiec": lambda x, var, es, scale, seed: backtests.kupiec(x, var, LEVEL),
    "Independence": lambda x, var, es, scale, seed: backtests.independence(x, var),
    "Conditional coverage": lambda x, var, es, scale, seed: backtests.conditional_coverage(
        x, var, LEVEL
    ),
    "Acerbi-Székely": lambda x, var, es, scale, seed: backtests.acerbi_szekely(
        x, var, es, LEVEL, draws=DRAWS, rng=seed
    ),
    "McNeil-Frey": lambda x, var, es, scale, seed: backtests.mcneil_frey(
        x, var, es, volatility=scale, draws=DRAWS, rng=seed
    ),
    "Nolde-Ziegel": lambda x, var, es, scale, seed: backtests.nolde_ziegel(
        x, var, es, LEVEL, volatility=scale, draws=DRAWS, rng=seed
    ),
    "Nolde-Ziegel, chi-squared": lambda x, var, es, scale, seed: backtests.nolde_ziegel(
        x, var, es, LEVEL, volatility=scale, draws=None
    ),
}


def simulate(runs: int, days: int, seed: int) -> tuple[Floats, Floats]:
    """Losses and their true volatility, one run to a row."""
    burn_in = 250
    shocks = np.random.default_rng(seed).standard_t(FREEDOM, (days + burn_in, runs))
    shocks *= np.sqrt(1 - 2 / FREEDOM)
    variance = np.ones_like(shocks)
    for day in range(1, len(shocks)):
        variance[day] = 0.02 + (0.12 * shocks[day - 1] ** 2 + 0.86) * variance[day - 1]
    volatility = np.sqrt(variance[burn_in:]).T
    return volatility * shocks[burn_in:].T, volatility


def forecasters(losses: Floats, volatility: Floats) -> dict[str, tuple[Floats, Floats, Floats]]:
    """Each model's VaR, ES and volatility."""
    quantile = stats.t.ppf(LEVEL, FREEDOM)
    shortfall = stats.t.pdf(quantile, FREEDOM) * (FREEDOM + quantile**2) / (FREEDOM - 1)
    unit = volatility * np.sqrt(1 - 2 / FREEDOM)
    var, es = unit * quantile, unit * shortfall / (1 - LEVEL)
    normal_var = stats.norm.ppf(LEVEL)
    normal_es = stats.norm.pdf(normal_var) / (1 - LEVEL)
    flat = np.ones_like(losses)
    flat_var = np.quantile(losses, LEVEL)
    return {
        "right": (var, es, volatility),
        "20% too low": (0.8 * var, 0.8 * es, volatility),
        "normal tail": (normal_var * volatility, normal_es * volatility, volatility),
        "constant": (flat_var * flat, losses[losses > flat_var].mean() * flat, flat),
    }


def rejection_rates(runs: int, days: int, seed: int = 0) -> dict[str, dict[str, float]]:
    """The share of runs rejected, by test and then by model."""
    losses, volatility = simulate(runs, days, seed)
    models = forecasters(losses, volatility)
    rates: dict[str, dict[str, Any]] = {
        name: {
            model: sum(test(losses[i], v[i], e[i], s[i], i).pvalue < 0.05 for i in range(runs))
            / runs
            for model, (v, e, s) in models.items()
        }
        for name, test in TESTS.items()
    }
    rates["Diebold-Mariano"] = _comparison_rates(losses, models, seed)
    return rates


def _comparison_rates(
    losses: Floats, models: dict[str, tuple[Floats, Floats, Floats]], seed: int
) -> dict[str, float]:
    """Wrong models meet the right one; for the size, two equally noisy copies of it meet."""

    def scores(var: Floats, es: Floats) -> Floats:
        daily = backtests.fissler_ziegel_score(losses.ravel(), var.ravel(), es.ravel(), LEVEL)
        return daily.reshape(losses.shape)

    def rate(first: Floats, second: Floats) -> float:
        pvalues = [
            backtests.diebold_mariano(a, b).pvalue for a, b in zip(first, second, strict=True)
        ]
        return float(np.mean(np.less(np.array(pvalues), 0.05)))

    var, es, _ = models["right"]
    noises = np.random.default_rng(seed + 1).lognormal(0, 0.1, (2, *losses.shape))
    rates = {name: rate(scores(var, es), scores(v, e)) for name, (v, e, _) in models.items()}
    return {**rates, "right": rate(*(scores(var * noise, es * noise) for noise in noises))}


def main() -> None:
    """Print one Markdown table for each length of history."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--days", type=int, nargs="+", default=[250, 2500])
    arguments = parser.parse_args()
    for days in arguments.days:
        rates = rejection_rates(arguments.runs, days)
        print(f"\n| {days} days | " + " | ".join(rates["Kupiec"]) + " |\n|---|---|---|---|---|")
        for name, row in rates.items():
            print(f"| {name} | " + " | ".join(f"{rate:.1%}" for rate in row.values()) + " |")


if __name__ == "__main__":
    main()
