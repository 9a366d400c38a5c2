"""Tests and scores of risk forecasts, volatility filters, and backtests over a grid.

`ft.backtest` runs the tests that suit its measure. Here they take plain series: losses, and
forecasts as losses, of one length and without missing days. A number stands for every day.
"""

from fartail._backtesting.es_tests import acerbi_szekely, mcneil_frey, nolde_ziegel
from fartail._backtesting.grid import Grid, grid
from fartail._backtesting.scores import (
    diebold_mariano,
    expectile_score,
    fissler_ziegel_score,
    lp_score,
    quantile_score,
)
from fartail._backtesting.var_tests import (
    conditional_coverage,
    independence,
    kupiec,
    traffic_light,
)
from fartail._backtesting.verdicts import TrafficLight, Verdict
from fartail._rolling.filters import EWMA, GARCH

__all__ = [
    "EWMA",
    "GARCH",
    "Grid",
    "TrafficLight",
    "Verdict",
    "acerbi_szekely",
    "conditional_coverage",
    "diebold_mariano",
    "expectile_score",
    "fissler_ziegel_score",
    "grid",
    "independence",
    "kupiec",
    "lp_score",
    "mcneil_frey",
    "nolde_ziegel",
    "quantile_score",
    "traffic_light",
]
