"""Jobs whose time and memory are measured at two sizes."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fartail as ft
from benches.speed.peers import LEVEL, Losses, labels

_LAYER = ft.Layer(5, 20, reinstatements=[1.0])


def _marked(x: Losses, **marks: Any) -> Any:
    return ft.estimate(x, ft.ES(), 1 - 1 / len(x), **marks)


#: The smaller number of losses, which are positive, and the job.
GROWING: dict[str, tuple[int, Callable[[Losses], Any]]] = {
    "weights": (500_000, lambda x: _marked(x, weights=1 / (1 + x))),
    "deductibles and a limit": (
        500_000,
        lambda x: _marked(
            np.minimum(x, 30), reported_above=np.floor(x / 2).clip(0, 1), censored=x > 30
        ),
    ),
    "a maximum": (500_000, lambda x: _marked(x, maximum=1e4)),
    "groups": (500_000, lambda x: ft.estimate(x, ft.ES(), LEVEL, by=labels(len(x)))),
    "draws": (500_000, lambda x: ft.fit(x[:5000]).distribution.rvs(len(x), random_state=0)),
    "annual total": (100_000, lambda x: ft.annual(x, per_year=len(x) / 100).total(200)),
    "treaty price": (100_000, lambda x: ft.annual(x, per_year=100).price(_LAYER)),
    "net total": (100_000, lambda x: ft.annual(x, per_year=100).net_of(_LAYER).total(200)),
    "forecast": (
        500_000,
        lambda x: ft.forecast(x.reshape(1000, -1), ft.ES(), 0.975, window=500, volatility="ewma"),
    ),
    "contributions": (2_000_000, lambda x: ft.contributions(x.reshape(2500, -1), ft.ES(), 0.975)),
    "endpoint": (500_000, lambda x: ft.endpoint(1 / (1 + x))),
    "geometric quantile": (
        500_000,
        lambda x: ft.multivariate.geometric_quantile(x.reshape(-1, 2), [0.9, 0.0]),
    ),
}
