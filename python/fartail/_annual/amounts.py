"""Whether the amounts of different years can be fitted as one law."""

import numpy as np

from fartail._annual.counts import ALARM, MATERIAL, Z_95
from fartail._annual.experience import Experience
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values
from fartail._base.results import cell


def amount_trend(experience: Experience, floor: float) -> list[PendingIssue]:
    """An issue if the claims above every reporting threshold follow the years.

    Their ranks say whether they do, and their logarithms by how much.
    """
    is_kept = (experience.amounts >= floor) & (experience.amounts > 0)
    amounts = experience.amounts[is_kept]
    years = experience.years[experience.places[is_kept]]
    ordered = np.sort(amounts)
    ranks = np.searchsorted(ordered, amounts) + np.searchsorted(ordered, amounts, "right")
    if len(amounts) < 20 or not (np.ptp(years) and np.ptp(ranks)):
        return []
    z = np.corrcoef(ranks, years)[0, 1] * len(amounts) ** 0.5
    time = years - years.mean()
    logs = np.log(amounts) - np.log(amounts).mean()
    slope = time @ logs / (time @ time)
    if abs(z) <= ALARM or z * slope < 0 or abs(slope * time.max()) < MATERIAL:
        return []
    error = np.linalg.norm(time * (logs - slope * time)) / (time @ time)
    growth, low, high = np.expm1(slope + Z_95 * error * np.array([0, -1, 1]))
    message = (
        f"The claims get {'larger' if z > 0 else 'smaller'} over the years, by {growth:+.1%} a "
        f"year (95% interval {low:+.1%} to {high:+.1%}), but are fitted as one law. Bring them to "
        "one year's money with index=, or check the one given."
    )
    return [PendingIssue("amount-trend", None, message)]


def common_threshold(experience: Experience, prices: Values) -> list[PendingIssue]:
    """An issue if the claims start at one amount in every year, which the index then spreads."""
    is_positive = experience.amounts > 0
    places = experience.places[is_positive]
    paid = experience.amounts[is_positive] * prices[places]
    if len(paid) < 20 or np.ptp(np.log(prices[places])) < MATERIAL:
        return []
    least, tenth, third = np.quantile(paid, [0, 0.1, 0.3])
    # Claims crowd against a threshold, but thin out towards a natural lower end.
    if least < 0.6 * tenth or tenth - least > third - tenth:
        return []
    # A threshold that rose with the index is one amount after indexing.
    if _lowest_spread(experience.amounts[is_positive]) < 0.6 * _lowest_spread(paid):
        return []
    message = (
        f"The claims start near {cell(least)}, which looks like a reporting "
        "threshold. Indexed, it differs from year to year, so some years lack their smaller "
        "claims, and rates and prices are too low. Give it as reported_above=."
    )
    return [PendingIssue("common-threshold", None, message)]


def _lowest_spread(amounts: Values) -> float:
    least, next_least = np.quantile(amounts, [0, max(0.03, 5 / len(amounts))])
    return float(np.log(next_least / least))
