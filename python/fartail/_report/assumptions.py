"""What a report says that a year rests on: its period, its money, its tables and its claims."""

from typing import Any

import numpy as np

from fartail._annual.basis import Basis
from fartail._annual.book import AnnualBook
from fartail._base.results import cell
from fartail._report.sections import rounded
from fartail._report.tables import Interval, Table, Year

_LARGEST = 10


def in_words(gross: Any) -> str:
    seen = [int(year) for each, _ in gross._records() for year in each.years[[0, -1]]]
    period = f"The claims run from {min(seen)} to {max(seen)}. " if seen else ""
    rate = f"A year is expected to bring {rounded(gross.per_year)} claims."
    return " ".join([period + rate, *gross._notes()])


def stated(gross: Any, currency: str | None) -> Table:
    basis: Basis = gross._basis
    threshold = basis.reported_above
    total = "The sum of all of a year's claims of the kind in the data, before any premium."
    if threshold:
        total = (
            f"The sum of a year's claims above {cell(threshold)}, each in full, before any "
            "premium. Smaller claims are not in it."
        )
    rows = {
        "Period observed": " to ".join(basis.period) if basis.period else "Not known",
        "Years observed": basis.observed_years,
        "Year priced": Year(basis.for_year) if basis.for_year else "A year like those of the data",
        "Currency": currency,
        "Amounts": f"Indexed to the money of {basis.for_year}" if basis.index else "Not indexed",
        "Exposure": f"That of {basis.for_year}" if basis.exposure else "The same in every year",
        f"Reporting threshold{', indexed' if basis.index else ''}": threshold or "None given",
        "Total": total,
        "Claims expected a year": float(gross.per_year),
        "Law of their number": getattr(gross, "frequency", "").capitalize() or None,
        "Dependence": gross._dependence() if isinstance(gross, AnnualBook) else None,
    }
    return Table("Basis", ["Item", "Value"], [row for row in rows.items() if row[1] is not None])


def exposure_and_index(basis: Basis) -> list[Table]:
    exposure, index = basis.exposure or {}, basis.index or {}
    records = [
        {"Year": Year(year), "Exposure": exposure.get(year), "Index": index.get(year)}
        for year in sorted({*exposure, *index})
    ]
    return [Table.of_records("Exposure and index", records)] if records else []


def lines(book: AnnualBook) -> Table:
    records = [
        {
            "Line": str(name),
            "Claims a year": float(line.per_year),
            "Law of their number": getattr(line, "frequency", "").capitalize(),
            "Tail fitted above": float(line.tail.threshold),
            "Tail index": Interval.of(line.tail.tail_index)[0],
        }
        for name, line in book.lines.items()
    ]
    return Table.of_records("Lines", records)


def correlations(book: AnnualBook) -> list[Table]:
    if book.correlation is None:
        return []
    names = list(map(str, book.lines))
    rows = [[name, *row] for name, row in zip(names, book.correlation.tolist(), strict=True)]
    return [Table("Correlations", ["Line", *(f"With {name}" for name in names)], rows)]


def largest_claims(gross: Any) -> list[Table]:
    """Of each fit that the total rests on."""
    is_by_line = isinstance(gross, AnnualBook) and gross._events is None
    years = gross.lines if is_by_line else {None: gross._streams[0]}
    records = [
        {"Line": None if name is None else str(name), **record}
        for name, year in years.items()
        if year.tail
        for record in _largest(year, max(_LARGEST // len(years), 3))
    ]
    return [Table.of_records("Largest claims", records)] if records else []


def _largest(year: Any, count: int) -> list[dict[str, Any]]:
    fit, seen = year.tail._fit, year._experience
    claims = fit.source.order_statistics(np.arange(min(count, float(year.tail.n)), dtype=float))
    with np.errstate(divide="ignore"):
        periods = 1 / year._frequency.probability_of_any(year.tail.distribution.sf(claims))
    years = (
        None if seen is None else seen.years[seen.places[np.argsort(-seen.amounts, kind="stable")]]
    )
    events = fit.records.events[0] if fit.records else ()
    heading = f"Claim, indexed to {year.for_year}" if year._basis.index else "Claim"
    return [
        {
            heading: float(claim),
            "Censored": "or more" if rank < len(events) and events[rank] == 0 else None,
            "Reached once in (years, by the fit)": float(f"{period:.2g}"),
            "Year": None if years is None else Year(years[rank]),
        }
        for rank, (claim, period) in enumerate(zip(claims, periods, strict=True))
    ]
