"""A year's total on one lattice, by the fast Fourier transform.

Claims beyond the lattice are left out, which changes no probability on it. Totals beyond it would
wrap around, so they are damped by exponential tilting (Grübel and Hermesmeier 1999, ASTIN
Bulletin 29, 197–214).
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fartail._base.numbers import Values, any_of, as_values, where
from fartail._laws.frequency import Frequency
from fartail._laws.law import Law
from fartail._numerics.quadrature import leading

#: What wraps around is damped by e to this power; half of it also magnifies the rounding errors.
_TILT = 16.0
#: Rounding changes the square of a claim by over 3% only within so many cells.
_SMALL = 32
_MOST_ADDED = 1.1


class Lattice(NamedTuple):
    """The total exceeds `shift` + j steps with the probability `beyond[j]`."""

    shift: Values
    beyond: Values


def total_on_lattice(claim: Law, frequency: Frequency, step: Values, cells: int) -> Lattice:
    """Each claim is rounded to the nearest step, and a shift restores the mean of the total.

    Very many small claims thus become a constant and a few claims with their variance, so the
    lattice need span only the spread of the total and not its mean.
    """
    rate = frequency.rate
    above = claim.sf(leading(np.arange(0.5, cells, dtype=float), np.shape(step)) * step)
    are_many_small = rate * (claim.sf(as_values(0.0)) - above[_SMALL]) > 1
    if any_of(are_many_small):
        above[:_SMALL] = where(are_many_small, _with_variance(claim, step, above), above[:_SMALL])
    mean = rate * claim.limited_moment(1, 0.0, cells * step, step)
    shift = mean - rate * above.sum(axis=0)
    contagion = as_values(frequency.contagion)
    if frequency.contagion:
        # A constant would not vary with the year's multiplier. So it goes back in as claims of one
        # step, whose Poisson noise takes the place of some of the multiplier's.
        of_multiplier = frequency.contagion * mean**2
        returned = where(are_many_small, np.clip(shift, 0, of_multiplier), 0.0)
        above[0] += returned / rate
        shift = shift - returned
        matched = (of_multiplier - returned) / (mean - shift) ** 2
        contagion = where(are_many_small, matched, contagion)
    return Lattice(shift, _compound_sf(rate * above, contagion))


def common_divisor(claim: Law, least: Values) -> float:
    """The largest amount, of `least` or more, of which every claim is a whole multiple; or 0.

    Only one law that is all atoms has one, such as a table of events with round losses.
    """
    end = claim.support()[1]
    if np.ndim(least) or not 0 < end < np.inf or claim.spliced.threshold < end:
        return 0.0
    shares, parts = claim.spliced.body.discrete().losses.ravel() / end, 1
    while len(between := shares[abs(shares - np.rint(shares * parts) / parts) > 1e-13]):
        most = max(int(min(float(end / least), 1e9) / parts), 1)
        if (finer := Fraction(between[0] * parts).limit_denominator(most).denominator) == 1:
            return 0.0
        parts *= finer
    return float(end / parts) if end / parts >= least else 0.0


def _with_variance(claim: Law, step: Values, above: Values) -> Values:
    """The first cells of `above`, changed so that the small claims keep their mean square."""
    small = above[:_SMALL] - above[_SMALL]
    rounded = np.tensordot(2.0 * np.arange(_SMALL) + 1, small, 1)
    cap = _SMALL + 0.5
    exact = np.maximum(claim.limited_moment(2, 0.0, cap * step, step) - cap**2 * above[_SMALL], 0)
    # A few more or fewer of them make up for rounding. What was rounded to 0 returns as one step.
    factor = where(rounded > 0, np.minimum(exact / rounded, _MOST_ADDED), 1.0)
    small *= factor
    small[0] += np.maximum(exact - factor * rounded, 0)
    return as_values(small + above[_SMALL])


def _compound_sf(rates_above: Values, contagion: Values) -> Values:
    """From the expected number of claims above each cell."""
    from scipy import fft, special

    cells = len(rates_above)
    tilt = leading(np.exp(-_TILT / 2 * np.arange(cells) / cells), rates_above.shape[1:])
    # Both transforms are taken less 1, so that a claim in a million years keeps its digits.
    rates = -np.diff(rates_above, axis=0, prepend=0)
    exponent: Any = fft.rfft(rates * tilt, 2 * cells, axis=0)
    if any_of(contagion > 0):
        mixed = -special.log1p(-contagion * exponent) / contagion
        exponent = np.where(contagion > 0, mixed, exponent)
    # Most of these slow powers are lost in rounding.
    transform = np.expm1(exponent, out=np.full_like(exponent, -1), where=~(exponent.real < -45))
    return as_values(-np.cumsum(fft.irfft(transform, axis=0)[:cells] / tilt, axis=0))
