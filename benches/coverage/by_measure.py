"""Distortion measures and tail moments by default: inside the sample, indirect and direct."""

from collections.abc import Mapping, Sequence

import numpy as np

import fartail as ft
from benches.coverage.laws import Array, Law
from benches.coverage.tables import falls_short, generator, holds, percent, print_table
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.measure import Measure

#: Replications for each sample size.
SIZES = {500: 600, 5000: 300}
TARGET = 0.9
WAYS = ("inside", "indirect", "direct")

MEASURES = (
    ft.VaR(),
    ft.ES(),
    ft.distortions.DualPower(1 / 3),
    ft.distortions.ProportionalHazard(0.8),
    ft.distortions.Gini(0.5),
    ft.distortions.MaxMinVaR(0.75),
    ft.distortions.Wang(0.3),
    ft.distortions.TailValueAtRisk(0.5),
    ft.TailMoment(2),
    ft.StopLoss(),
    ft.TailVariance(),
    ft.TailStandardDeviation(0.5),
    ft.TailSkewness(),
)


def truth(law: Law, measure: Measure, probability: float) -> float:
    """By quadrature of the law's quantiles."""
    edges, losses = law.beyond(probability)
    if isinstance(measure, DistortionMeasure):
        return float(-np.diff(measure(edges)) @ losses)
    weights = -np.diff(edges)
    mean = weights @ losses
    match measure:
        case ft.TailMoment(a=power):
            return float(weights @ losses**power)
        case ft.StopLoss():
            return float(probability * (mean - law.value_at_risk(probability)))
    variance = weights @ (losses - mean) ** 2
    match measure:
        case ft.TailVariance():
            return float(variance)
        case ft.TailStandardDeviation(loading=loading):
            return float(mean + loading * np.sqrt(variance))
        case ft.TailSkewness():
            return float(weights @ (losses - mean) ** 3 / variance**1.5)
    raise TypeError(f"There is no true value for {measure!r}.")


def coverages(
    law: Law, n: int, replications: int, measures: Sequence[Measure], seed: int = 0
) -> Array:
    """By measure, way and level; NaN where there is no theory.

    Inside the sample the levels are 0.55 and one just below 1 − k/n; beyond it, 0.99 and 1 − 1/n.
    """
    tail = ft.fit(
        law.sample((replications, n), generator(seed, law.name, n)), axis=1, tail_index="regression"
    )
    inside, beyond = (0.45, 1.05 * np.max(tail.k) / n), (0.01, 1 / n)
    found = np.full((len(measures), len(WAYS), 2), np.nan)

    def coverage(measure: Measure, probabilities: Sequence[float], method: str) -> Array:
        truths = np.array([[truth(law, measure, each)] for each in probabilities])
        estimate = tail.estimate(measure, [1 - each for each in probabilities], method=method)
        return np.asarray(holds(estimate, truths).mean(axis=1))

    for row, measure in zip(found, measures, strict=True):
        if law.gamma < measure.diverges_at:
            row[0] = coverage(measure, inside, "indirect")
            row[1] = coverage(measure, beyond, "indirect")
        # The direct estimator is normal in the limit only if the measure of X² is finite.
        if 2 * law.gamma < measure.diverges_at:
            row[2] = coverage(measure, beyond, "direct")
    return found


def report(laws: Sequence[Law], sizes: Mapping[int, int], seed: int) -> None:
    # The axes are size, law, measure, way and level.
    found = np.array(
        [[coverages(law, n, count, MEASURES, seed) for law in laws] for n, count in sizes.items()]
    )
    lowest, mean = np.nanmin(found, axis=(0, 1, 4)), np.nanmean(found, axis=(0, 1, 4))
    rows = (
        [
            f"`{measure!r}`",
            *(f"{percent(a)} ({percent(b)})" for a, b in zip(means, lows, strict=True)),
        ]
        for measure, means, lows in zip(MEASURES, mean, lowest, strict=True)
    )
    print_table("Mean coverage in %, with the lowest.", ["Measure", *map(str.title, WAYS)], rows)
    counts = np.array(list(sizes.values())).reshape(-1, 1, 1, 1, 1)
    short = np.argwhere(falls_short(found, TARGET, counts))
    print(f"\n{len(short)} of {np.sum(found == found)} cells fall short of {TARGET:.0%}.")
    for size, law, measure, way, level in short:
        print(
            f"{percent(found[size, law, measure, way, level])}%: {MEASURES[measure]!r}, "
            f"{WAYS[way]}, {laws[law].name}, n = {list(sizes)[size]:,}, "
            f"{('lower', 'higher')[level]} level"
        )
