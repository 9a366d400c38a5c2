"""The tables of exposure and of prices, and the year priced."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, real_number, whole_number
from fartail._samples.calendar import Years

#: A year whose exposure is below this share of what its neighbours suggest may be a part year.
_PART = 0.8


@dataclass(frozen=True)
class Tables:
    exposure: Mapping[int, float] | None
    index: Mapping[int, float] | None
    for_year: int | None

    def is_left_out(self, years: Years) -> Mask:
        return np.isin(years, [year for year, each in (self.exposure or {}).items() if not each])

    def relative(self, name: str, years: Years) -> Values:
        """A table's numbers for these years, over that of the year priced; 1 with no table."""
        table = getattr(self, name)
        if not _has_numbers(table):
            return np.ones(len(years))
        if len(lacking := years[~np.isin(years, list(table))]):
            raise ValueError(
                f"{name}= has no number for {lacking[0]}. Give one for each year from {years[0]} "
                f"to {years[-1]}, and for the year to be priced."
            )
        return np.array([table[year] / table[self.for_year] for year in years.tolist()])

    def share_in_exposure(self, year: int) -> float:
        """A year's exposure over what the years next to it suggest, or 1 if nothing says."""
        table = self.exposure or {}
        for step in (-1, 1):
            if table.get(year) and (nearest := table.get(year + step)):
                growth = nearest / (table.get(year + 2 * step) or nearest)
                return table[year] / (nearest * min(growth, 1))
        return 1.0

    def issues(self) -> list[PendingIssue]:
        if self.for_year is None or (share := self.share_in_exposure(self.for_year)) >= _PART:
            return []
        message = (
            f"The year priced, {self.for_year}, has {share:.0%} of the exposure of the year next "
            "to it, so it looks like a part year, and every answer is for that part. To price a "
            "whole year, name one with for_year=, or add next year to the tables."
        )
        return [PendingIssue("part-year-priced", None, message)]


def read_tables(exposure: Any, index: Any, for_year: Any) -> Tables:
    """A table of exposures that are all 0 only leaves those years out."""
    tables = Tables(_read("exposure", exposure), _read("index", index), None)
    given = {"exposure": tables.exposure, "index": tables.index}
    used = {name: table for name, table in given.items() if table and _has_numbers(table)}
    if not used:
        if for_year is not None:
            raise ValueError(
                "for_year= picks a year of the tables, but there are none, so all years are priced "
                "alike. Give exposure= or index= with a number for that year, or leave it out."
            )
        return tables
    if for_year is None:
        listed = np.array([year for table in used.values() for year in table])
        for_year = max(listed[~tables.is_left_out(listed)], default=listed.max())
    for_year = whole_number("for_year", for_year, 0)
    for name, table in used.items():
        if not table.get(for_year):
            years = [year for year, number in table.items() if number]
            raise ValueError(
                f"{name}= has {'0' if for_year in table else 'no number'} for {for_year}, the year "
                f"to be priced. Give it a positive number, or name a year from {min(years)} to "
                f"{max(years)} with for_year=."
            )
    return replace(tables, for_year=int(for_year))


def _has_numbers(table: Mapping[int, float] | None) -> bool:
    return table is not None and any(table.values())


def _read(name: str, table: Any) -> dict[int, float] | None:
    if table is None:
        return None
    if not hasattr(table, "items") or hasattr(table, "columns"):
        raise TypeError(f"{name}= must map years to numbers, as in {{2023: 100, 2024: 104}}.")
    found: dict[int, float] = {}
    for label, given in table.items():
        year = whole_number(f"Each year of {name}=", getattr(label, "year", label), 0)
        number = real_number(f"{name}= for {year}", given)
        if number < 0 or (number == 0 and name == "index"):
            least = "positive" if name == "index" else "positive, or 0 to leave a year out"
            raise ValueError(f"{name}= must be {least}, but is {given} for {year}. Correct it.")
        if year in found:
            raise ValueError(f"{name}= has two numbers for {year}. Give one for each year.")
        found[year] = number
    if not found:
        raise ValueError(f"{name}= is empty. Give a number for each year, or leave it out.")
    return dict(sorted(found.items()))
