"""How many claims a year brings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._base.doubts import Doubt
from fartail._base.labels import Labels
from fartail._base.numbers import Values, real_number, whole_number
from fartail._samples.alignment import label_order
from fartail._samples.records import refuse_rows

#: A trend, or a shortfall of claims, is doubted beyond this normal score.
_ALARM = 2.6


class Frequency(NamedTuple):
    """Poisson counts whose rate is multiplied by a gamma variable of mean 1."""

    rate: Values
    #: The variance of that multiplier: 0 for Poisson counts, else they are negative binomial.
    contagion: float = 0.0
    #: The standard error of the logarithm of the rate.
    error: float = 0.0

    def generating(self, z: Any) -> Any:
        """E z^N."""
        if not self.contagion:
            exponent = self.rate * (z - 1)
            # Most of these slow powers are lost in rounding.
            return np.exp(exponent, out=np.zeros_like(exponent), where=~(exponent.real < -60))
        return (1 - self.contagion * self.rate * (z - 1)) ** (-1 / self.contagion)

    def chance_of_any(self, share: Values) -> Values:
        """The chance of at least one claim of a kind that this `share` of claims is."""
        mean = self.rate * share
        return -np.expm1(
            -(np.log1p(self.contagion * mean) / self.contagion if self.contagion else mean)
        )

    def share_for(self, chance: Values) -> Values:
        """The inverse of `chance_of_any`."""
        hazard = -np.log1p(-chance)
        return (
            np.expm1(self.contagion * hazard) / self.contagion if self.contagion else hazard
        ) / self.rate


class Experience(NamedTuple):
    """The years from the first claim to the last, and the claims in the money of the year
    priced."""

    years: NDArray[np.int64]
    #: Each year's, over that of the year priced.
    exposures: Values
    #: Each claim's place among the years, and its amount.
    places: NDArray[np.int64]
    amounts: Values

    def yearly(self, values: Values | None = None) -> Values:
        """Each year's number of claims, or its sum of their `values`."""
        return np.bincount(self.places, values, len(self.years)).astype(np.float64)


def read_years(given: Any, labels: Labels, length: int) -> NDArray[np.int64] | None:
    """The year of each claim, from years or dates, or else from the dates of the data."""
    dates = labels.times if given is None else given
    if dates is None:
        return None
    found = np.asarray(dates.year if hasattr(dates, "year") else dates)
    if found.dtype.kind == "O" and all(hasattr(each, "year") for each in found.flat):
        found = np.array([each.year for each in found.flat])
    elif found.dtype.kind == "M":
        found = np.where(
            np.isnat(found), np.nan, found.astype("datetime64[Y]").astype(np.int64) + 1970
        )
    elif given is None and not hasattr(dates, "year"):
        return None
    if found.shape != (length,):
        raise ValueError(
            f"years= has {found.size:,} rows, but the losses have {length:,}. Give one for each."
        )
    if found.dtype.kind not in "fiu":
        raise TypeError("years= must hold whole years, such as 2024, or dates.")
    if labels.times is not None and hasattr(given, "iloc"):
        found = found[label_order(given.index, labels.times, "years=", "row") or ...]
    is_wrong = ~((found >= 0) & (found < 10_000) & (found % 1 == 0))
    refuse_rows(
        is_wrong[None], found, labels, "Each claim needs a whole year, such as 2024", "Correct it."
    )
    return found.astype(np.int64)


def relative(tables: Mapping[str, Any], years: NDArray[np.int64]) -> list[Values]:
    """Each table's numbers for these years, over that for the last year in any. 1 for no table."""
    given = {}
    for name, table in tables.items():
        if table is not None and not hasattr(table, "items"):
            raise TypeError(f"{name}= must map years to numbers, as in {{2023: 100, 2024: 104}}.")
        if table is not None:
            given[name] = {
                whole_number(f"Each year of {name}=", year, 0): number
                for year, number in table.items()
            }
    wanted = [*years.tolist(), max((year for each in given.values() for year in each), default=0)]
    found = []
    for name in tables:
        numbers = given.get(name, dict.fromkeys(wanted, 1.0))
        for year in wanted:
            if year not in numbers:
                raise ValueError(
                    f"{name}= has no number for {year}. Give one for each year from {years[0]} to "
                    f"{years[-1]}, and for the year to be priced."
                )
            if real_number(f"{name}= for {year}", numbers[year]) <= 0:
                raise ValueError(
                    f"{name}= must be positive, but is {numbers[year]} for {year}. Correct it."
                )
        found.append(np.array([numbers[year] / numbers[wanted[-1]] for year in wanted[:-1]]))
    return found


def estimate_frequency(experience: Experience, seen: Values) -> tuple[Frequency, list[Doubt]]:
    """`seen` is, for each claim, the share of claims that reach its reporting threshold."""
    from scipy.special import chdtri

    counts, exposures = experience.yearly(1 / seen), experience.exposures
    total, freedom = counts.sum(), len(counts) - 1
    expected = total * exposures / exposures.sum()
    # A claim that stands for several makes the counts vary more.
    lumpiness = (seen**-2).sum() / total
    pearson = ((counts - expected) ** 2 / expected).sum() / lumpiness
    contagion = 0.0
    if freedom and pearson > chdtri(freedom, 0.05):
        contagion = float((pearson / freedom - 1) * lumpiness / expected.mean())
    variance = (2 * lumpiness - total / len(seen)) / total + contagion * (
        (expected / total) ** 2
    ).sum()
    frequency = Frequency(total / exposures.sum(), contagion, float(np.sqrt(variance)))
    return frequency, _doubts(experience, counts / lumpiness, expected / lumpiness)


def _doubts(experience: Experience, counts: Values, expected: Values) -> list[Doubt]:
    from scipy.special import ndtr, stdtrit

    doubts, years, rates = [], experience.years, counts / expected
    if len(years) > 1:
        usual = expected[-1] * counts[-4:-1].sum() / expected[-4:-1].sum()
        if counts[-1] < min(0.7 * usual, usual - _ALARM * usual**0.5):
            message = (
                f"The last year, {years[-1]}, has {experience.yearly()[-1]:,.0f} claims, "
                f"{counts[-1] / usual:.0%} of the rate of the years before. If it is incomplete or "
                "claims are reported late, leave it out, or give it its share of the exposure=."
            )
            doubts.append(Doubt("incomplete-year", None, message))
            years, rates, expected = years[:-1], rates[:-1], expected[:-1]
    if len(years) > 2:
        time = years - np.average(years, weights=expected)
        slope = (expected * time) @ rates / (expected @ time**2)
        scatter = expected @ (rates - np.average(rates, weights=expected) - slope * time) ** 2
        score = slope * (expected @ time**2 / max(float(scatter) / (len(years) - 2), 1)) ** 0.5
        if abs(score) > (
            stdtrit(len(years) - 2, ndtr(_ALARM)) if scatter > len(years) - 2 else _ALARM
        ):
            message = (
                f"The number of claims has a trend of {slope:+.0%} of its mean a year, but the "
                "rate is the mean of all years. Give exposure=, or index= if inflation lifts "
                "claims over a reporting threshold."
            )
            doubts.append(Doubt("count-trend", None, message))
    return doubts


def amount_trend(experience: Experience, floor: float) -> list[Doubt]:
    """A doubt if the ranks of the claims above every reporting threshold follow the years."""
    is_kept = experience.amounts >= floor
    amounts, places = experience.amounts[is_kept], experience.places[is_kept]
    ordered = np.sort(amounts)
    ranks = np.searchsorted(ordered, amounts) + np.searchsorted(ordered, amounts, "right")
    if len(amounts) < 20 or not (np.ptp(places) and np.ptp(ranks)):
        return []
    if abs(score := np.corrcoef(ranks, places)[0, 1] * len(amounts) ** 0.5) <= _ALARM:
        return []
    message = (
        f"The claims get {'larger' if score > 0 else 'smaller'} over the years, but are fitted as "
        "one law. Bring them to one year's money with index=, or check the one given."
    )
    return [Doubt("amount-trend", None, message)]
