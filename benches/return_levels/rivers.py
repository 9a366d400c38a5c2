"""Both methods beside pyextremes on two rivers: the levels, and the time that they take.

FARTAIL_DATA=folder python -m benches.return_levels.rivers
"""

import os
import resource
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pyextremes import EVA

import fartail as ft

PERIODS = np.array([2, 10, 100])


def ours(flow: Any, method: Literal["peaks", "gev"]) -> Any:
    found = ft.annual_maximum(flow, method=method, on_warning="ignore").return_level(PERIODS)
    return found.value, found.low, found.high


def theirs(flow: Any, method: str, alpha: float | None = 0.95) -> Any:
    """Its intervals are from 100 bootstrap samples, which is its default.

    It gets the flow in thousands, since in the file's unit its GEV fit does not converge.
    """
    return 1000 * np.array(_in_thousands(flow / 1000, method, alpha)[: 3 if alpha else 1])


def _in_thousands(flow: Any, method: str, alpha: float | None) -> Any:
    model = EVA(flow)
    if method == "gev":
        model.get_extremes("BM", errors="ignore", min_last_block=0.8)
        model.fit_model(distribution="genextreme")
        return model.get_return_value(PERIODS, alpha=alpha)
    model.get_extremes("POT", threshold=flow.quantile(0.95), r="7D")
    model.fit_model(distribution="genpareto")
    # Its period is the mean time between peaks, not between years that have one.
    return model.get_return_value(-1 / np.log1p(-1 / PERIODS), alpha=alpha)


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    """The answer and its processor time, with that of the processes that it starts."""

    def used() -> float:
        kinds = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
        return sum(sum(resource.getrusage(kind)[:2]) for kind in kinds)

    start = used()
    return call(), used() - start


def main() -> None:
    warnings.simplefilter("ignore")
    rivers = pd.read_parquet(Path(os.environ["FARTAIL_DATA"]) / "rivers.parquet")
    print("| River | Method | By | 2 years | 10 years | 100 years | Time |")
    print("|---|---|---|---|---|---|--:|")
    methods: tuple[Literal["peaks", "gev"], ...] = ("peaks", "gev")
    for river in rivers:
        flow = rivers[river].dropna()
        for method in methods:
            # The first calls import what they need.
            ours(flow, method)
            theirs(flow, method, alpha=None)
            calls = {
                "fartail": partial(ours, flow, method),
                "pyextremes": partial(theirs, flow, method),
            }
            for name, call in calls.items():
                found, seconds = timed(call)
                cells = [
                    "{:,.0f} ({:,.0f} to {:,.0f})".format(*each) for each in np.transpose(found)
                ]
                print(f"| {river} | {method} | {name} | {' | '.join(cells)} | {seconds:.3f} s |")


if __name__ == "__main__":
    main()
