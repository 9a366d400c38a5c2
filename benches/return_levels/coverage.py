"""The coverage and error of return levels, beside scipy's GEV on the annual maxima.

python -m benches.return_levels.coverage [RECORDS]
"""

import sys
import warnings

import numpy as np
from scipy import stats

import fartail as ft
from benches.return_levels.processes import (
    DAYS,
    HELD_OUT,
    PERIODS,
    TUNING,
    Process,
    Values,
    annual_maxima,
    true_levels,
)


def by_scipy(maxima: Values) -> Values:
    """From the Gumbel law's moments, since scipy's own start often ends far from the maximum."""
    scale = 0.78 * maxima.std()
    with warnings.catch_warnings(action="ignore"):
        found = stats.genextreme.fit(maxima, 0.0, loc=maxima.mean() - 0.577 * scale, scale=scale)
    return np.asarray(stats.genextreme.isf(1 / PERIODS, *found))


def row(process: Process, years: int, records: int) -> str:
    truth = true_levels(process)
    ours, theirs = [], []
    for seed in range(records):
        series = process(np.random.default_rng([1, years, seed]), years)
        fits = (
            ft.annual_maximum(series, per_year=DAYS, method="peaks", on_warning="ignore"),
            ft.annual_maximum(series, per_year=DAYS, method="gev", on_warning="ignore"),
        )
        levels = [each.return_level(PERIODS) for each in fits]
        ours.append([[each.value, each.low, each.high] for each in levels])
        theirs.append(by_scipy(annual_maxima(series)))
    value, low, high = np.moveaxis(np.array(ours), 2, 0)
    covered = ((low <= truth) & (truth <= high)).mean(axis=0)
    own, peer = ((np.log(each / truth) ** 2).mean(axis=0) for each in (value[:, 0], theirs))
    cells = [
        process.__name__.replace("_", " "),
        str(years),
        *(", ".join(f"{100 * share:.0f}" for share in method) for method in covered),
        ", ".join(f"{ratio:.2f}" for ratio in np.sqrt(own / peer)),
        f"{np.sqrt(own.sum() / peer.sum()):.2f}",
    ]
    return f"| {' | '.join(cells)} |"


def main(records: int) -> None:
    print("| Process | Years | Peaks cover, % | GEV covers, % | Peaks' error ÷ scipy's | Pooled |")
    print("|---|--:|---|---|---|--:|")
    for process in TUNING + HELD_OUT:
        for years in (30, 80):
            print(row(process, years, records), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
