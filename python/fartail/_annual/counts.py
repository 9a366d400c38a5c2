"""How many claims a year brings."""

import numpy as np

from fartail._annual.experience import Experience
from fartail._base.issues import PendingIssue
from fartail._base.labels import listing
from fartail._base.numbers import Values, as_values
from fartail._laws.frequency import Frequency
from fartail._samples.calendar import Years

#: A trend, or a shortfall of claims, is warned of beyond this z.
ALARM = 2.6
#: A trend that puts the last year within this share of the mean of all hardly moves an answer.
MATERIAL = 0.05
Z_95 = 1.96


def estimate_frequency(
    experience: Experience, seen: Values
) -> tuple[Frequency, float, list[PendingIssue]]:
    """The counts' law, the standard error of the logarithm of their rate, and issues.

    `seen` is, for each claim, the share of claims that reach its reporting threshold.
    """
    counts = experience.yearly(1 / seen)
    exposures = experience.exposures
    total = counts.sum()
    expected = total * exposures / exposures.sum()
    # A claim that stands for several makes the counts vary more.
    overdispersion = (seen**-2).sum() / total
    contagion = _contagion(counts / overdispersion, expected / overdispersion)
    variance = (2 * overdispersion - total / len(seen)) / total
    variance += contagion * ((expected / total) ** 2).sum()
    frequency = Frequency(total / exposures.sum(), contagion)
    issues = _issues(experience, counts / overdispersion, expected / overdispersion)
    return frequency, float(np.sqrt(variance)), issues


def _contagion(counts: Values, expected: Values) -> float:
    """By the method of moments, unless Pearson's test finds the counts Poisson."""
    from scipy.special import chdtri

    freedom = len(counts) - 1
    pearson = ((counts - expected) ** 2 / expected).sum()
    if not freedom or pearson <= chdtri(freedom, 0.05):
        return 0.0
    return float((pearson / freedom - 1) / expected.mean())


def _issues(experience: Experience, counts: Values, expected: Values) -> list[PendingIssue]:
    years = experience.years
    if empty := _empty_years(years, counts, expected):
        return empty
    usual = expected[-1] * counts[-4:-1].sum() / expected[-4:-1].sum() if len(years) > 1 else 0.0
    # Among thousands of simulated years the last is like any other.
    if years[-1] > 9999 or counts[-1] >= min(0.7 * usual, usual - ALARM * usual**0.5):
        return _count_trend(years, counts, expected)
    message = (
        f"The last year, {years[-1]}, has {experience.yearly()[-1]:,.0f} claims, "
        f"{counts[-1] / usual:.0%} of the rate of the years before. If it is incomplete, give the "
        "first and the last day as observed=. If claims are reported late, leave it out with an "
        "exposure= of 0 for that year."
    )
    return [
        PendingIssue("incomplete-year", None, message),
        *_count_trend(years[:-1], counts[:-1], expected[:-1]),
    ]


def _empty_years(years: Years, counts: Values, expected: Values) -> list[PendingIssue]:
    """An issue for runs of years with no claim that chance would give once in 100 records."""
    is_busy = counts > 0
    of_busy = expected[is_busy] * counts.sum() / expected[is_busy].sum()
    hazards = Frequency(expected, _contagion(counts[is_busy], of_busy)).hazard(as_values(1.0))
    runs = np.cumsum(is_busy)
    of_runs = np.bincount(runs, np.where(is_busy, 0, hazards))
    empty = years[~is_busy & (of_runs[runs] > np.log(100 * len(years)))]
    if not len(empty):
        return []
    message = (
        f"There is no claim in {listing(list(map(str, empty[:10])), len(empty))}, among busy "
        "years, and that lowers the rate. If such a year was not recorded, leave it out with an "
        "exposure= of 0 for it."
    )
    return [PendingIssue("empty-years", None, message)]


def _count_trend(years: Years, counts: Values, expected: Values) -> list[PendingIssue]:
    from scipy.special import ndtr, stdtrit

    if (freedom := len(years) - 2) < 1 or not counts.any():
        return []
    rates = counts / expected
    time = years - np.average(years, weights=expected)
    slope = (expected * time) @ rates / (expected @ time**2)
    scatter = expected @ (rates - np.average(rates, weights=expected) - slope * time) ** 2 / freedom
    error = (max(float(scatter), 1) / (expected @ time**2)) ** 0.5
    alarm, z = stdtrit(freedom, ndtr([ALARM, Z_95])) if scatter > 1 else (ALARM, Z_95)
    if abs(slope) <= alarm * error or abs(slope * time[-1]) < MATERIAL:
        return []
    message = (
        f"The number of claims has a trend of {slope:+.1%} of its mean a year (95% interval "
        f"{slope - z * error:+.1%} to {slope + z * error:+.1%}), which puts {years[-1]} at "
        f"{slope * time[-1]:+.0%}, but the rate is the mean of all years. Give exposure=, or "
        "index= if inflation lifts claims over a reporting threshold."
    )
    return [PendingIssue("count-trend", None, message)]
