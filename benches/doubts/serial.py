"""Coverage with and without dependence="serial". Run: python -m benches.doubts.serial"""

import warnings
from typing import NamedTuple

import numpy as np

import fartail as ft
from benches.coverage.tables import percent
from benches.doubts.series import PROCESSES, Array, max_autoregressive, true_values
from benches.doubts.tables import coverage, print_heading, print_row


class Outcome(NamedTuple):
    #: Of VaR at 0.99, VaR at 0.999 and ES at 0.999.
    plain_coverage: list[float]
    serial_coverage: list[float]
    #: The mean ratio of the log widths of the intervals for VaR at 0.999.
    widening: float
    #: For each question, the median log width over 3.92 standard deviations of the log estimates.
    width_over_spread: list[float]
    #: The share of series that get the clustering warning.
    warned: float


def study(series: Array) -> Outcome:
    truths = [true_values(series, 0.01)[0], *true_values(series, 0.001)]
    questions = [(ft.VaR(), 0.99), (ft.VaR(), 0.999), (ft.ES(), 0.999)]
    with warnings.catch_warnings(action="ignore", category=ft.TailWarning):
        tails = ft.fit(series, axis=1), ft.fit(series, axis=1, dependence="serial")
        plain, serial = ([tail.estimate(*each) for each in questions] for tail in tails)
    widths = np.log(serial[1].high / serial[1].low) / np.log(plain[1].high / plain[1].low)
    return Outcome(
        list(map(coverage, plain, truths)),
        list(map(coverage, serial, truths)),
        float(widths.mean()),
        [np.median(np.log(e.high / e.low)) / (3.92 * np.log(e.value).std()) for e in serial],
        1 - np.mean(tails[0].diagnose().checks["clustering"].passed),
    )


if __name__ == "__main__":
    print_heading("Series", "n", '`"none"`', '`"serial"`', "Widening", "Width", "Warned")
    for name, process in PROCESSES.items():
        for n in (1000, 5000):
            found = study(process(1000, n, np.random.default_rng(n)))
            covered = (" / ".join(map(percent, each)) for each in found[:2])
            widths = " / ".join(f"{each:.1f}" for each in found.width_over_spread)
            widening = f"×{found.widening:.2f}"
            print_row([name, f"{n:,}", *covered, widening, widths, percent(found.warned)])
    print_heading("Extremal index", "n", "Mean estimate", "Deviation", "Coverage")
    for truth in (1, 0.7, 0.5, 0.3):
        for n in (1000, 5000):
            series = max_autoregressive(1 - truth)(1000, n, np.random.default_rng(n))
            index = ft.extremal_index(series, axis=1)
            moments = f"{np.mean(index.value):.2f}", f"{np.std(index.value):.2f}"
            print_row([truth, f"{n:,}", *moments, percent(coverage(index, truth))])
