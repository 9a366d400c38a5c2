"""The peaks of a series' clusters, and how far apart they must be. Times are in days."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._base.numbers import Mask, Values

YEAR = 365.2425
#: The separations to choose from.
_SEPARATIONS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 14.0, 21.0, 31.0, 45.0)
#: Peaks within so many days of each other are a close pair.
_CLOSE = 62.0
#: A separation is judged on so many of the highest peaks for each year, and on so many at most.
_JUDGED, _MOST_JUDGED = 2.0, 1000
#: Close pairs may pass their expected number by so many standard errors.
_TOLERATED = 0.25


class Separation(NamedTuple):
    days: float
    #: By how many standard errors the close pairs of high peaks pass their expected number.
    z: float
    #: The relative error in the rate of independent peaks that this check could miss.
    error: float


def isolation(days: Values, values: Values) -> Values:
    """The time from each value to the nearest higher one. Of equal values the first is highest.

    So the peaks at any separation are the values whose isolation is greater.
    """
    before = _nearest_before(values, np.less)
    after = _nearest_before(values[::-1], np.less_equal)[::-1]
    since = days - np.r_[-np.inf, days][before]
    until = np.r_[np.inf, days[::-1]][after] - days
    # The margin lets a time equal to a separation, however it was rounded, count as within it.
    return np.asarray(np.minimum(since, until) - 1e-7)


def _nearest_before(values: Values, is_lower: np.ufunc) -> NDArray[np.intp]:
    """The position, from 1, of the last earlier value that is not lower; 0 if there is none."""
    padded = np.r_[np.inf, values]
    found = np.r_[0, np.arange(len(values))]
    searching = np.arange(1, len(padded))
    while len(searching):
        searching = searching[is_lower(padded[found[searching]], padded[searching])]
        # All that a lower value has passed over is lower still.
        found[searching] = found[found[searching]]
    return np.asarray(found[1:])


def choose_separation(days: Values, values: Values, isolated: Values, years: float) -> Separation:
    """The shortest at which high peaks follow each other about as often as the seasons explain."""
    for candidate in _SEPARATIONS:
        separation = judge_separation(candidate, days, values, isolated, years)
        if separation.z <= _TOLERATED:
            break
    return separation


def judge_separation(
    length: float, days: Values, values: Values, isolated: Values, years: float
) -> Separation:
    count = min(round(_JUDGED * years), _MOST_JUDGED)
    highest = days[highest_peaks(values, isolated > length, count)][:_MOST_JUDGED]
    seen, expected = _close_pairs(highest, years)
    error = max(expected, 1) ** 0.5
    # Each close pair too many is one independent peak less.
    return Separation(length, float((seen - expected) / error), error / max(len(highest), 1))


def highest_peaks(values: Values, is_peak: Mask, count: int) -> NDArray[np.intp]:
    """The positions of so many, and of any that equal the last of them, in order of time."""
    peaks = np.flatnonzero(is_peak)
    if len(peaks) <= count:
        return peaks
    lowest = np.partition(values[peaks], -count)[-count]
    return np.flatnonzero(is_peak & (values >= lowest))


def _close_pairs(days: Values, years: float) -> tuple[int, float]:
    """Their number, and that which the same times of year in other years lead one to expect.

    Too short a separation leaves too many, and too long a one too few, for a Poisson rate.
    """
    lags = abs(days[:, None] - days)[np.triu_indices(len(days), 1)]
    in_season = abs(lags - YEAR * np.rint(lags / YEAR))
    is_close = in_season <= _CLOSE
    seen = int(np.count_nonzero(lags[is_close] <= _CLOSE))
    return seen, (np.count_nonzero(is_close) - seen) / max(years - 1, 1)
