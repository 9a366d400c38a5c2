"""How often a trend is found, and how well the levels of a later year are covered.

python -m benches.return_levels.trends [RECORDS]
"""

import sys
from typing import Literal

import numpy as np

import fartail as ft
from benches.return_levels.processes import (
    DAYS,
    PERIODS,
    Process,
    heat,
    river,
    slow_river,
    surge,
    true_levels,
)

YEARS, FOR_YEAR = 50, 70
#: A process, what each year adds to it, and the logarithm of what each year multiplies it by.
CASES = ((heat, 0, 0), (slow_river, 0, 0), (heat, 0.04, 0), (surge, 0.01, 0), (river, 0, 0.01))


def row(
    process: Process, rise: float, growth: float, method: Literal["peaks", "gev"], records: int
) -> str:
    truth = true_levels(process)
    time = np.arange(YEARS * DAYS) / DAYS + 0.5 - FOR_YEAR
    levels, verdicts = [], []
    for seed in range(records):
        series = (
            process(np.random.default_rng([2, seed]), YEARS) * np.exp(growth * time) + rise * time
        )
        maxima = ft.annual_maximum(
            series, per_year=DAYS, method=method, trend=True, for_year=FOR_YEAR, on_warning="ignore"
        )
        found = maxima.return_level(PERIODS)
        levels.append([found.value, found.low, found.high])
        trend = maxima.trend
        assert trend is not None
        verdicts.append(bool(trend.is_significant))
    value, low, high = np.moveaxis(np.array(levels), 1, 0)
    covered = ((low <= truth) & (truth <= high)).mean(axis=0)
    errors = np.sqrt((np.log(value / truth) ** 2).mean(axis=0))
    change = f"+{rise:g}" if rise else f"+{growth:.0%}" if growth else "none"
    shares = [", ".join(f"{100 * each:.0f}" for each in part) for part in (covered, errors)]
    name = process.__name__.replace("_", " ")
    return (
        f"| {name} | {change} | {method} | {100 * np.mean(verdicts):.0f} | {' | '.join(shares)} |"
    )


def main(records: int) -> None:
    print("| Process | Trend a year | Method | Found, % | Covered, % | Error, % |")
    print("|---|---|---|--:|---|---|")
    for process, rise, growth in CASES:
        print(row(process, rise, growth, "peaks", records))
        print(row(process, rise, growth, "gev", records), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
