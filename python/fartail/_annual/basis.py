"""What a year's figures rest on: the time observed, and the year priced."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fartail._base.results import cell
from fartail._stored import reduced


class Basis(NamedTuple):
    #: The year whose exposure and money the answers have; None without tables.
    for_year: int | None = None
    #: The length of the time observed, less any that was left out.
    observed_years: float | None = None
    #: Its first and last days as ISO text; or years, where the claims have no finer dates.
    period: tuple[str, str] | None = None
    #: The tables as they were given.
    exposure: Mapping[int, float] | None = None
    index: Mapping[int, float] | None = None  # type: ignore[assignment]
    #: The lowest reporting threshold, in the money of the year priced.
    reported_above: float | None = None

    def notes(self) -> tuple[str, ...]:
        """The sentences that every output carries."""
        notes = []
        if self.period and self.observed_years is not None:
            length = f"{self.observed_years:,.2f}".rstrip("0").rstrip(".")
            unit = "year" if length == "1" else "years"
            notes.append(f"Observed from {self.period[0]} to {self.period[1]}: {length} {unit}.")
        if self.for_year is not None:
            terms = ["at its exposure"] if self.exposure else []
            if self.index:
                terms.append("with amounts indexed to its money")
            notes.append(f"The year priced is {self.for_year}, {' and '.join(terms)}.")
        if self.reported_above:
            notes.append(f"Counts and totals are of the claims above {cell(self.reported_above)}.")
        return tuple(notes)

    def fields(self) -> dict[str, Any]:
        """The same for records and dictionaries."""
        first, last = self.period or (None, None)
        return {
            "for_year": self.for_year,
            "observed_years": self.observed_years,
            "observed_from": first,
            "observed_to": last,
        }

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())
