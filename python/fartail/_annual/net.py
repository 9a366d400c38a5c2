"""A year's total net of a tower, by seeded simulation."""

import itertools
from collections.abc import Sequence

import numpy as np

from fartail._annual.frequency import Frequency
from fartail._annual.layers import Layer
from fartail._annual.severity import Severity
from fartail._base.numbers import Values

#: So many of a year's largest claims are drawn, on average and at least. The sum of the others is
#: a gamma variable with its own mean and variance.
_DRAWN = 12


def simulate(
    severity: Severity,
    frequency: Frequency,
    tower: Sequence[Layer],
    claims: int,
    seed: int,
    chance: float,
) -> tuple[Values, Values]:
    """Net totals (years × draws) and the years' weights, from about so many `claims` for each draw.

    The claims of the top `chance` are drawn from the largest down. That one is stratified, with
    more years where it is large.
    """
    rng, rate = np.random.default_rng(seed), frequency.rate + 0 * severity.start
    spread = 1 + frequency.contagion * rate.max() * chance
    years = max(
        1000, int(claims / (rate.max() * chance + 5 * (spread * rate.max() * chance) ** 0.5 + 1))
    )
    places = (np.arange(years) + rng.random(years))[:, None] / years
    mixing = (
        rng.gamma(1 / frequency.contagion, frequency.contagion, (years, 1))
        if frequency.contagion
        else 1.0
    )
    rates, arrival = rate * mixing, -np.log1p(-(places**2))
    total = np.zeros((years, len(rate)))
    parts = [total.copy() for _ in tower]
    while len(rows := np.flatnonzero((arrival < chance * rates).any(axis=1))):
        at = (arrival / rates)[rows]
        losses = np.where(at < chance, severity.isf(np.minimum(at, 1)), 0)
        for layer, part in zip(tower, parts, strict=True):
            part[rows] += layer._part(losses)
        total[rows] += losses
        arrival = arrival + rng.exponential(size=(years, 1))
    if chance < 1:
        cut = severity.isf(chance + 0 * rate)
        mean, square = (
            np.maximum(severity.moment(j, cut) - chance * cut**j, 1e-300) for j in (1, 2)
        )
        # Wilson and Hilferty's cube, so that all draws share their random numbers.
        ninth = square / (9 * rates * mean**2)
        cube = np.maximum(1 - ninth + np.sqrt(ninth) * rng.standard_normal((years, 1)), 0) ** 3
        total += np.nan_to_num(rates * mean * cube)
    return total - sum(layer._paid(part) for layer, part in zip(tower, parts, strict=True)), places


def drawn_share(severity: Severity, frequency: Frequency, tower: Sequence[Layer]) -> float:
    """The share of claims that must be drawn one by one, for none of the others to reach a
    layer."""
    ordered = sorted(tower, key=lambda layer: layer.retention)
    for lower, upper in itertools.pairwise(ordered):
        if lower.retention + lower.width > upper.retention * (1 + 1e-12):
            raise ValueError(
                f"The layers {lower} and {upper} overlap, so they would pay twice. Start each at "
                "the top of the one below: its retention plus its limit."
            )
    reaching = severity.sf(ordered[0].retention).max() if tower else 0.0
    return min(1.0, max(1.5 * float(reaching), _DRAWN / float(frequency.rate)))
