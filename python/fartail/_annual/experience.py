"""The claims seen, year by year."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._annual.layers import Layer
from fartail._base.labels import Labels
from fartail._base.numbers import Values, real_number, whole_number
from fartail._samples.alignment import label_order
from fartail._samples.records import refuse_rows
from fartail._stored import reduced


class Experience(NamedTuple):
    """The years from the first claim to the last, and the claims in the money of the year
    priced."""

    years: NDArray[np.int64]
    #: Each year's, over that of the year priced.
    exposures: Values
    #: Each claim's place among the years, its amount, and its weight, whose mean is 1.
    places: NDArray[np.int64]
    amounts: Values
    weights: Values | float = 1.0

    def yearly(self, values: Values | None = None) -> Values:
        """Each year's number of claims, or its sum of their `values`."""
        return np.bincount(self.places, values, len(self.years)).astype(np.float64)

    def burning_cost(self, layer: Layer) -> float:
        """Each year is scaled to the exposure of the one priced before the aggregate terms apply,
        and counts by its own exposure."""
        as_if = self.yearly(self.weights * layer._part(self.amounts)) / self.exposures
        return min(float(np.average(layer._paid(as_if), weights=self.exposures)), layer.cover)

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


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
