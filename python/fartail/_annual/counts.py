"""How many claims a year brings."""

import numpy as np

from fartail._annual.experience import Experience
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values
from fartail._laws.frequency import Frequency

#: A trend, or a shortfall of claims, is warned of beyond this z.
_ALARM = 2.6


def estimate_frequency(
    experience: Experience, seen: Values
) -> tuple[Frequency, float, list[PendingIssue]]:
    """The counts' law, the standard error of the logarithm of their rate, and issues.

    `seen` is, for each claim, the share of claims that reach its reporting threshold.
    """
    from scipy.special import chdtri

    counts, exposures = experience.yearly(1 / seen), experience.exposures
    total, freedom = counts.sum(), len(counts) - 1
    expected = total * exposures / exposures.sum()
    # A claim that stands for several makes the counts vary more.
    overdispersion = (seen**-2).sum() / total
    pearson = ((counts - expected) ** 2 / expected).sum() / overdispersion
    contagion = 0.0
    if freedom and pearson > chdtri(freedom, 0.05):
        contagion = float((pearson / freedom - 1) * overdispersion / expected.mean())
    variance = (2 * overdispersion - total / len(seen)) / total + contagion * (
        (expected / total) ** 2
    ).sum()
    frequency = Frequency(total / exposures.sum(), contagion)
    return (
        frequency,
        float(np.sqrt(variance)),
        _issues(experience, counts / overdispersion, expected / overdispersion),
    )


def _issues(experience: Experience, counts: Values, expected: Values) -> list[PendingIssue]:
    from scipy.special import ndtr, stdtrit

    issues = []
    years = experience.years
    rates = counts / expected
    if len(years) > 1:
        usual = expected[-1] * counts[-4:-1].sum() / expected[-4:-1].sum()
        if counts[-1] < min(0.7 * usual, usual - _ALARM * usual**0.5):
            message = (
                f"The last year, {years[-1]}, has {experience.yearly()[-1]:,.0f} claims, "
                f"{counts[-1] / usual:.0%} of the rate of the years before. If it is incomplete or "
                "claims are reported late, leave it out, or give it its share of the exposure=."
            )
            issues.append(PendingIssue("incomplete-year", None, message))
            years, rates, expected = years[:-1], rates[:-1], expected[:-1]
    if len(years) > 2:
        time = years - np.average(years, weights=expected)
        slope = (expected * time) @ rates / (expected @ time**2)
        scatter = expected @ (rates - np.average(rates, weights=expected) - slope * time) ** 2
        z = slope * (expected @ time**2 / max(float(scatter) / (len(years) - 2), 1)) ** 0.5
        if abs(z) > (stdtrit(len(years) - 2, ndtr(_ALARM)) if scatter > len(years) - 2 else _ALARM):
            message = (
                f"The number of claims has a trend of {slope:+.0%} of its mean a year, but the "
                "rate is the mean of all years. Give exposure=, or index= if inflation lifts "
                "claims over a reporting threshold."
            )
            issues.append(PendingIssue("count-trend", None, message))
    return issues


def amount_trend(experience: Experience, floor: float) -> list[PendingIssue]:
    """An issue if the ranks of the claims above every reporting threshold follow the years."""
    is_kept = experience.amounts >= floor
    amounts, places = experience.amounts[is_kept], experience.places[is_kept]
    ordered = np.sort(amounts)
    ranks = np.searchsorted(ordered, amounts) + np.searchsorted(ordered, amounts, "right")
    if len(amounts) < 20 or not (np.ptp(places) and np.ptp(ranks)):
        return []
    if abs(z := np.corrcoef(ranks, places)[0, 1] * len(amounts) ** 0.5) <= _ALARM:
        return []
    message = (
        f"The claims get {'larger' if z > 0 else 'smaller'} over the years, but are fitted as "
        "one law. Bring them to one year's money with index=, or check the one given."
    )
    return [PendingIssue("amount-trend", None, message)]
