"""What `fartail annual` says of a year or a book, as records and as a table."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import fartail as ft
from fartail._base.results import cell
from fartail._cli.records import Record
from fartail._cli.specs import spell
from fartail._cli.table import aligned_lines, record_lines
from fartail._cli.treaties import OnLine

PERIODS = (10, 20, 50, 100, 200, 500, 1000)
_LIMITS = ("value", "low", "high")
_KINDS = {"Layer": "layer", "QuotaShare": "quota-share", "AggregateLayer": "aggregate-layer"}
_CAPITALS = ("capital", "net capital")


class Answered(NamedTuple):
    """A result, and its numbers as records."""

    result: Any
    records: list[Record]


class Programme(NamedTuple):
    """A gross year, and what is left of it as each step inures."""

    gross: Any
    net: Any
    #: Each step, with the year to which it applies.
    steps: list[tuple[Any, list[OnLine]]]


def programme_of(year: Any, steps: Sequence[list[OnLine]], seed: int) -> Programme:
    """`year` may be net already, if it was saved."""
    gross = getattr(year, "_origin", None) or year
    applied = []
    for step in steps:
        applied.append((year, step))
        year = year.net_of(_terms(step, gross), rng=seed)
    return Programme(gross, year, applied)


def _terms(step: list[OnLine], gross: Any) -> Any:
    """What `net_of` takes. A line that is not named keeps all its claims."""
    if step[0].line is None:
        return [each.treaty for each in step]
    if not hasattr(gross, "lines"):
        raise ValueError(
            "A treaty with a line is for a book. Add --lines, or --by with --correlation."
        )
    terms: dict[Any, list[Any]] = {name: [] for name in gross.lines}
    names = {str(name).casefold(): name for name in gross.lines}
    for line, treaty in step:
        name = line if line in terms else names.get(str(line).casefold())
        if name is None:
            known = ", ".join(map(repr, gross.lines))
            raise ValueError(f"There is no line {line!r}. Name one of {known}.")
        terms[name].append(treaty)
    return terms


def answers(programme: Programme, values: dict[str, Any]) -> Iterator[Answered]:
    gross, net, _ = programme
    periods = values["return_period"] or PERIODS
    levels = ft.ReturnPeriod(periods, per_year=1)
    measures = values["measure"] or [ft.VaR()]
    totals = {"total": gross}
    if net is not gross:
        totals["ceded" if net._stages[-1].is_ceded else "net"] = net
    for (name, year), measure in product(totals.items(), measures):
        yield _of_levels(name, measure, periods, year.estimate(measure, levels))
    # A copula joins totals, and says nothing of the largest claim.
    has_largest = getattr(gross, "correlation", None) is None
    if has_largest:
        yield _of_levels("largest", ft.VaR(), periods, gross.largest(periods))
    for amount in values["amount"]:
        for name, year in totals.items():
            yield _of_amount(name, amount, year.return_period(amount, of="total"))
        if has_largest:
            yield _of_amount("largest", amount, gross.return_period(amount, of="largest"))
    yield from _prices(programme, values)
    if hasattr(gross, "lines"):
        for name, book in zip(_CAPITALS, totals.values(), strict=False):
            for measure, level in product(measures, values["capital"] or [0.995]):
                yield _of_capital(name, measure, level, book.capital(measure, level))


def _limits(found: Any) -> list[Record]:
    columns = (np.ravel(getattr(found, name)).tolist() for name in _LIMITS)
    return [dict(zip(_LIMITS, row, strict=True)) for row in zip(*columns, strict=True)]


def _of_levels(name: str, measure: Any, periods: Sequence[float], found: Any) -> Answered:
    rows = zip(periods, np.ravel(found.level).tolist(), _limits(found), strict=True)
    asked = {"of": name, "measure": spell(measure)}
    return Answered(
        found,
        [{**asked, "return_period": years, "level": level, **each} for years, level, each in rows],
    )


def _of_amount(name: str, amount: float, found: Any) -> Answered:
    asked = {"of": name, "measure": "return-period", "amount": amount}
    return Answered(found, [asked | each for each in _limits(found)])


def _prices(programme: Programme, values: dict[str, Any]) -> Iterator[Answered]:
    loads = {name: values[name] for name in ("sd_load", "distortion") if values[name] is not None}
    for subject, step in programme.steps:
        for each in step:
            terms = each.treaty if each.line is None else _terms([each], programme.gross)
            price = subject.price(terms, **loads)
            price = price[0] if isinstance(price, tuple) else price
            record = {"of": _KINDS[type(each.treaty).__name__], "layer": str(each.treaty)}
            if each.line is not None:
                record["line"] = each.line
            numbers = {name: x for name, x in vars(price).items() if isinstance(x, float)}
            by_year = {str(year): paid for year, paid in (price.by_year or {}).items()}
            yield Answered(price, [{**record, **numbers, "by_year": by_year}])


def _of_capital(name: str, measure: Any, level: float, capital: Any) -> Answered:
    asked = {"of": name, "measure": spell(measure), "level": level}
    records = [
        {**asked, "part": part, "line": line, **each}
        for part in ("standalone", "allocated")
        for line, each in zip(
            getattr(capital, part).columns, _limits(getattr(capital, part)), strict=True
        )
    ]
    (total,) = _limits(capital.total)
    total["diversification"] = float(capital.diversification)
    return Answered(capital, [*records, {**asked, "part": "total", "line": None, **total}])


def table_of(heading: str, year: Any, records: list[Record]) -> str:
    kind = f" ({year.frequency})" if hasattr(year, "frequency") else ""
    lines = [f"{heading}: {cell(year.per_year)} claims a year{kind}", *year._notes()]
    by_level = [each for each in records if "return_period" in each]
    lines += record_lines(by_level, ("of", "measure", "return_period", *_LIMITS))
    if by_amount := [each for each in records if "amount" in each]:
        lines += ["", "Exceeded once in so many years:"]
        lines += record_lines(by_amount, ("of", "amount", *_LIMITS))
    for each in records:
        if "layer" in each:
            lines += ["", *_price_lines(each)]
    if capitals := [each for each in records if each["of"] in _CAPITALS]:
        shown = [each | {"line": each["line"] or ""} for each in capitals]
        names = ("of", "measure", "level", "part", "line", *_LIMITS, "diversification")
        lines += ["", "Capital, which is the measure less the mean:", *record_lines(shown, names)]
    return "\n".join(lines)


def _price_lines(record: Record) -> list[str]:
    unshown = ("confidence_level", "per_year", "observed_years")
    names = [name for name, x in record.items() if isinstance(x, float) and name not in unshown]
    names.sort(key=lambda name: name not in _LIMITS)
    rows = [
        [name.replace("_", " ").replace("value", "expected loss"), cell(record[name])]
        for name in names
    ]
    # A year-loss table has too many years to list.
    if len(record["by_year"]) <= 50:
        rows += [[f"as if in {year}", cell(paid)] for year, paid in record["by_year"].items()]
    title = f"Layer {record['layer']}" if record["of"] == "layer" else record["layer"].capitalize()
    line = f" on {cell(record['line'])}" if "line" in record else ""
    return [f"{title}{line}, a year:", *aligned_lines(rows)]
