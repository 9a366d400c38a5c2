"""The jobs that are timed, on Student-t samples with 3 degrees of freedom."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import fartail as ft
from benches.speed import peers
from benches.speed.peers import LEVEL, Losses

Call = Callable[[Losses], Any]


class Workload(NamedTuple):
    shape: tuple[int, ...]
    #: It takes the data, and options such as `threads`.
    ours: Callable[..., Any]
    peers: Mapping[str, Call]
    #: The peer that gives the same numbers, which is checked.
    twin: str | None = None
    #: Whether it is also timed on other hardware settings, orders and sizes.
    is_varied: bool = True


@lru_cache(maxsize=1)
def sample(shape: tuple[int, ...]) -> Losses:
    return np.random.default_rng(0).standard_t(3, shape)


def _es(**settings: Any) -> Callable[..., Any]:
    return lambda x, **more: ft.estimate(x, ft.ES(), LEVEL, **settings, **more).value


def _rolling(measure: Any, window: int, **settings: Any) -> Callable[..., Any]:
    def values(x: Losses, **more: Any) -> Any:
        return ft.rolling(x, measure, LEVEL, window=window, **settings, **more).value[window - 1 :]

    return values


def _empirical(measure: Any) -> Callable[..., Any]:
    return lambda x, **more: ft.empirical(x, measure, 0.99, **more)


def _quantile(axis: int) -> Call:
    return lambda x: np.quantile(x, LEVEL, axis=axis)


LONG, ROWS, COLUMNS, DAYS = (10_000_000,), (4000, 2500), (2500, 4000), (100_000,)
_READ: dict[str, Call] = {"one read (np.max)": np.max}
_POLARS: dict[str, Call] = {
    "polars rolling quantile": lambda x: peers.polars_rolling_quantile(x, 2500)
}

WORKLOADS = {
    "long series, Hill": Workload(
        LONG,
        _es(k=10_000, tail_index="hill"),
        {"NumPy": lambda x: peers.numpy_es(x, 10_000), **_READ},
        "NumPy",
    ),
    "long series, default": Workload(
        LONG,
        _es(),
        {"np.quantile": _quantile(0), "polars quantile": peers.polars_quantile, **_READ},
    ),
    "short series, default": Workload(
        (1000,),
        _es(),
        {
            "np.quantile": _quantile(0),
            "scipy's GPD fit": peers.scipy_gpd,
            "pyextremes": peers.pyextremes_interval,
        },
    ),
    "short sample ES": Workload((500,), _empirical(ft.ES()), {"np.quantile": _quantile(0)}),
    "annual total": Workload(
        (2000,),
        lambda x: ft.annual(abs(x), per_year=100).total(200).high,
        {"100,000 simulated years": peers.simulated_total, "aggregate": peers.aggregate_total},
    ),
    "a million draws": Workload(
        (5000,),
        lambda x: ft.fit(x).distribution.rvs(200 * len(x), random_state=0),
        {"scipy's GPD": peers.scipy_draws},
        is_varied=False,
    ),
    "groups, Hill": Workload(
        (5_000_000,),
        lambda x: _es(k=30, tail_index="hill")(x, by=peers.labels(len(x))),
        {"polars quantile": peers.polars_groups},
        is_varied=False,
    ),
    "contributions": Workload(
        (2500, 10_000),
        lambda x: ft.contributions(x, ft.ES(), 0.975).value,
        {"one sum": np.sum},
        is_varied=False,
    ),
    "automatic k": Workload(
        (10_000,), lambda x, **more: ft.fit(x, **more).k, {"tailestim": peers.tailestim_index}
    ),
    "panel of rows, Hill": Workload(
        ROWS,
        _es(k=100, tail_index="hill", axis=1),
        {"NumPy": lambda x: peers.numpy_es(x, 100), **_READ},
        "NumPy",
    ),
    "panel of rows, default": Workload(ROWS, _es(axis=1), {"np.quantile": _quantile(1), **_READ}),
    "panel of columns, Hill": Workload(
        COLUMNS,
        _es(k=100, tail_index="hill"),
        {"NumPy": lambda x: peers.numpy_es(x.T, 100), **_READ},
        "NumPy",
    ),
    "panel of columns, default": Workload(COLUMNS, _es(), {"np.quantile": _quantile(0), **_READ}),
    "Hill path": Workload(
        (2_000_000,),
        lambda x, **more: ft.tail_index_path(x, "hill", **more).value,
        {"NumPy": peers.numpy_hill_path},
        "NumPy",
    ),
    "sample expectile": Workload(
        (1_000_000,),
        _empirical(ft.Expectile()),
        {"scipy": lambda x: peers.scipy_expectile(x, 0.99)},
        "scipy",
    ),
    "sample Lp-quantile": Workload(
        (1_000_000,),
        _empirical(ft.LpQuantile(1.5)),
        {"scipy": lambda x: peers.scipy_lp_quantile(x, 1.5, 0.99, near=4)},
        "scipy",
    ),
    "rolling ES, Hill": Workload(
        DAYS,
        _rolling(ft.ES(), 2500, k=100, tail_index="hill"),
        {"NumPy": lambda x: peers.numpy_rolling_es(x, 2500, 100), **_POLARS},
        "NumPy",
    ),
    "rolling ES, default": Workload(DAYS, _rolling(ft.ES(), 2500), _POLARS),
    "rolling Lp-quantile": Workload(
        (5727,),
        _rolling(ft.LpQuantile(1.3), 2510, k=40, tail_index="hill", method="direct"),
        {"scipy": lambda x: peers.scipy_rolling_lp(x, 1.3, 2510, 40)},
        "scipy",
    ),
}
