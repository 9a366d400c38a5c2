"""The law of a year's total, by the fast Fourier transform.

Claims beyond a lattice are left out, which changes no probability on it. Totals beyond it would
wrap around, so they are damped by exponential tilting (Grübel and Hermesmeier 1999, ASTIN
Bulletin 29, 197–214). One lattice cannot span a heavy tail, so each next is eight times coarser.
"""

import numpy as np

from fartail._annual.frequency import Frequency
from fartail._annual.severity import Severity
from fartail._base.numbers import Values
from fartail._models.piecewise import PiecewiseCurve

#: What wraps around is damped by e to this power; half of it also magnifies the rounding errors.
_TILT = 16.0


def compound_sf(lattice: Values, frequency: Frequency) -> Values:
    """The probability that the total exceeds each point of the claims' `lattice`."""
    from scipy import fft

    cells = len(lattice)
    tilt = np.exp(-_TILT / 2 * np.arange(cells) / cells)[:, None]
    transform = frequency.generating(fft.rfft(lattice * tilt, 2 * cells, axis=0))
    return np.asarray(1 - np.cumsum(fft.irfft(transform, axis=0)[:cells] / tilt, axis=0))


def total_curve(
    severity: Severity, frequency: Frequency, cells: int, needed: float = np.inf
) -> PiecewiseCurve:
    """The quantiles of the total against −log(1 − level), for the fitted law or for each draw.

    Beyond the reach that is `needed`, they are only a guess.
    """
    is_drawn, rate = severity.curve.is_drawn, frequency.rate + 0 * severity.start
    any_claim = frequency.chance_of_any(severity.sf(0.0))
    large = severity.isf(np.minimum(1 / rate, severity.sf(0.0) / 2))
    step = (
        2
        * (rate * severity.moment(1, large) + large)
        / cells
        / (1 if is_drawn and rate.max() < 3000 else 8)
    )
    totals, reaches, deepest = [0 * rate[None]], [0 * rate[None]], 10 if is_drawn else 17
    spacing = 0.1 if is_drawn else 0.02
    grid = np.r_[
        0,
        np.geomspace(1e-6, 10 * spacing, int(2 / spacing)),
        np.arange(11 * spacing, deepest, spacing),
        np.arange(deepest, 40, 10 * spacing),
    ]
    grid = grid[: np.searchsorted(grid, needed) + 2]
    for _ in range(9 if not is_drawn else 3 if rate.max() < 3000 else 4):
        lattice, shift = _without_drift(severity.lattice(step, cells), frequency)
        points = (np.arange(1, cells)[:, None] + 0.5 + shift) * step
        beyond = compound_sf(lattice, frequency)[1:] / any_claim
        # Where a finer lattice has answered, that answer stands.
        reaches.append(np.where(points > totals[-1][-1], -np.log(np.clip(beyond, 1e-30, 1)), 0))
        totals.append(points)
        if (reaches[-1].max(axis=0) >= min(deepest, grid[-1])).all():
            break
        step = 8 * step
    reached = np.maximum.accumulate(np.nan_to_num(np.concatenate(reaches)), axis=0)
    last = np.minimum(reached[-1], deepest)
    # Laid end to end, all columns are interpolated at once.
    offsets, asked = 100.0 * np.arange(len(rate)), np.minimum(grid[:, None], last)
    quantiles = np.interp(
        asked + offsets,
        (reached + offsets).T.ravel(),
        np.maximum.accumulate(np.concatenate(totals)).T.ravel(),
    )
    if (is_further := grid[:, None] > last).any():
        # There a year is its largest claim and the same rest.
        far, near = (
            severity.isf(frequency.share_for(any_claim * np.exp(-each)))
            for each in (grid[:, None], last[None])
        )
        quantiles = quantiles + np.where(is_further, far - near, 0)
    quantiles[0] = 0
    starts = grid[:, None] - np.log(any_claim)
    final = np.log(severity.edge / frequency.share_for(np.exp(-starts[-1])))
    scales = np.vstack(
        [np.diff(quantiles, axis=0) / np.diff(starts, axis=0), severity.curve.scale(final)]
    )
    # The first piece is the years with no claim.
    starts, quantiles, scales = (np.vstack([0 * rate, x]) for x in (starts, quantiles, scales))
    return PiecewiseCurve.joining(starts, quantiles, scales, severity.curve.gamma, is_drawn)


def _without_drift(lattice: Values, frequency: Frequency) -> tuple[Values, Values | float]:
    """Very many claims below one step all but add a constant, which a lattice would skew. This
    takes most of it out, and gives it in steps."""
    if frequency.contagion:
        return lattice, 0.0
    mean, square = (frequency.rate * (np.arange(16.0) ** j @ lattice[:16]) for j in (1, 2))
    spare = (mean - 10 * np.sqrt(np.maximum(square, 0)) - 16) / frequency.rate
    drift = np.maximum(np.minimum(-2 * lattice[2], spare), 0)
    lattice[:3] += np.outer([1.5, -2, 0.5], drift)
    return lattice, frequency.rate * drift
