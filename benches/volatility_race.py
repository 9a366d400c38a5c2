"""The race of daily forecasts of 97.5% ES, on 20 stocks and two indices.

Every entrant is refitted on the same days, and follows the volatility daily in between. All are
judged on the days after the first 1,000. A figure is exp(mean Fissler–Ziegel score − that of
filtered historical simulation), over all series: lower is better, and 0.98 leads by 2%.

Run: python -m benches.volatility_race $FARTAIL_DATA [--refit DAYS] [--without-arch]
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import fartail as ft

Floats = NDArray[np.float64]
LEVEL = 0.975
WINDOWS = (250, 500, 1000)
ARCH = "arch's GJR, skewed Student"
REFERENCE = "Historical, EWMA"


class Forecasts(NamedTuple):
    var: Floats
    es: Floats


#: From the losses, the window and the days between fits: the forecasts after the first window.
Entrant = Callable[[Floats, int, int], Forecasts]


def read_losses(folder: Path) -> dict[str, Floats]:
    prices = pd.read_parquet(folder / "stocks.parquet").select_dtypes("number").astype(float)
    indices = pd.read_csv(folder / "us_index_losses.csv", index_col="Date")
    stocks = {str(name): -np.diff(np.log(each.to_numpy())) for name, each in prices.items()}
    found = stocks | {str(name): each.to_numpy() for name, each in indices.items()}
    return {name: after_stale_prices(losses) for name, losses in found.items()}


def after_stale_prices(losses: Floats, days: int = 10) -> Floats:
    """What follows the last run of so many zeros, of which every filter warns."""
    runs = np.flatnonzero(np.convolve(losses == 0, np.ones(days), "valid") == days)
    return losses[runs[-1] + days :] if len(runs) else losses


def ours(options: Callable[[int, int], dict[str, Any]]) -> Entrant:
    """The `options` of `ft.backtest` follow from the window and the days between fits."""

    def entrant(losses: Floats, window: int, refit: int) -> Forecasts:
        own = options(window, refit)
        test = ft.backtest(
            losses, ft.ES(), LEVEL, window=window, step=refit, on_warning="ignore", **own
        )
        return Forecasts(test.var_forecasts, test.forecasts)

    return entrant


def skewed_student(losses: Floats, window: int, refit: int) -> Forecasts:
    """arch's GJR with Hansen's skewed Student shocks, by maximum likelihood."""
    from arch import arch_model

    # Gauss–Legendre nodes, on a scale that crowds them towards the far tail.
    nodes, weights = np.polynomial.legendre.leggauss(32)
    nodes = (nodes + 1) / 2
    parts = []
    for stop in range(window, len(losses), refit):
        returns = -losses[stop - window : stop]
        unit = np.sqrt(np.mean(returns**2))
        model = arch_model(returns / unit, mean="zero", o=1, dist="skewt", rescale=False)
        fit = model.fit(disp="off", show_warning=False)
        omega, alpha, gamma, beta, *shape = fit.params
        variance = fit.conditional_volatility[-1] ** 2
        volatilities = []
        for loss in losses[stop - 1 : min(stop + refit, len(losses)) - 1] / unit:
            # arch's optimiser may leave a reaction a little below zero.
            variance = omega + max(alpha + gamma * (loss > 0), 0) * loss**2 + beta * variance
            volatilities.append(unit * variance**0.5)
        var = -model.distribution.ppf(1 - LEVEL, shape)
        es = -model.distribution.ppf((1 - LEVEL) * nodes**4, shape) @ (2 * nodes**3 * weights)
        parts.append(np.outer([var, es], volatilities))
    return Forecasts(*np.hstack(parts))


def garch(refit: int, **options: Any) -> ft.backtests.GARCH:
    return ft.backtests.GARCH(refit=refit, **options)


ENTRANTS: dict[str, Entrant] = {
    "Historical": ours(lambda *_: {"method": "historical"}),
    REFERENCE: ours(lambda *_: {"method": "historical", "volatility": "ewma"}),
    "McNeil–Frey": ours(
        lambda window, refit: {"volatility": garch(refit), "tail_index": "gpd", "k": window // 10}
    ),
    ARCH: skewed_student,
    "fartail, EWMA": ours(lambda *_: {"volatility": "ewma"}),
    "fartail, GARCH": ours(lambda _, refit: {"volatility": garch(refit)}),
    "fartail, GJR": ours(lambda _, refit: {"volatility": garch(refit, asymmetric=True)}),
    "fartail, shrunk GJR": ours(
        lambda _, refit: {"volatility": garch(refit, asymmetric=True, shrink=True)}
    ),
}


def judge(entrant: Entrant, losses: Floats, window: int, refit: int) -> dict[str, float]:
    """The mean score, the share of violations, and the mean logarithm of ES."""
    var, es = entrant(losses[max(WINDOWS) - window :], window, refit)
    # One infinite ES, as a generalised Pareto fit to 25 losses may give, would decide the race.
    es = np.minimum(es, 3 * var)
    judged = losses[max(WINDOWS) :]
    scores = ft.backtests.fissler_ziegel_score(judged, var, es, LEVEL)
    return {"score": scores.mean(), "violations": np.mean(judged > var), "es": np.log(es).mean()}


def race(entrants: dict[str, Entrant], series: dict[str, Floats], refit: int) -> pd.DataFrame:
    """One row for each entrant, window and series."""
    rows = {
        (entrant, window, name): judge(forecast, losses, window, refit)
        for entrant, forecast in entrants.items()
        for window in WINDOWS
        for name, losses in series.items()
    }
    return pd.DataFrame(rows).T.rename_axis(["entrant", "window", "series"])


def show(results: pd.DataFrame) -> None:
    """Each cell has the figure of all series, and that of the entrant's worst."""
    reference = results.loc[REFERENCE]
    print("| Model |", " | ".join(f"{each:,} days" for each in WINDOWS), "| Violations | Mean ES |")
    print("|---" * (len(WINDOWS) + 3) + "|")
    for entrant in results.index.unique("entrant"):
        own = results.loc[entrant]
        gaps = own - reference
        scores = [gaps["score"].loc[window] for window in WINDOWS]
        cells = [f"{np.exp(each.mean()):.3f} ({np.exp(each.max()):.2f})" for each in scores]
        cells += [f"{own['violations'].mean():.2%}", f"{np.exp(gaps['es'].mean()):.3f}"]
        print(f"| {entrant} |", " | ".join(cells), "|")


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="with stocks.parquet and us_index_losses.csv")
    parser.add_argument("--refit", type=int, default=100, help="the days between fits")
    return parser


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--without-arch", action="store_true", help="arch takes most of the time")
    parser.add_argument("--series", nargs="+", help="the names of some series [default: all]")
    arguments = parser.parse_args()
    entrants = dict(ENTRANTS)
    if arguments.without_arch:
        del entrants[ARCH]
    warnings.simplefilter("ignore")
    series = read_losses(arguments.folder)
    show(
        race(entrants, {name: series[name] for name in arguments.series or series}, arguments.refit)
    )


if __name__ == "__main__":
    main()
