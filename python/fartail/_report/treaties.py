"""What a report says of a programme: its terms, its prices, and the years seen as if under it."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from fartail._annual.layers import AggregateLayer, Layer, Price, QuotaShare, Treaty
from fartail._annual.prices import Load
from fartail._annual.steps import Stage
from fartail._report.tables import Interval, Share, Table, Year

#: A year-loss table may have a million years. Of more than so many, the worst are listed.
_MOST_YEARS = 100
_KINDS = {Layer: "Layer on each claim", QuotaShare: "Quota share", AggregateLayer: "Stop loss"}


class Priced(NamedTuple):
    #: Its number in the programme, its line and its terms.
    name: str
    #: In words, what it applies to.
    subject: str
    price: Price


def priced(gross: Any, stages: Sequence[Stage], seed: int, load: Load) -> list[Priced]:
    """Each treaty, on what those that inure to it leave."""
    found: list[Priced] = []
    for before, line, tower in _towers(stages):
        year = gross._after(before, seed) if before else gross
        earlier = [
            str(number)
            for number, each in enumerate(found, 1)
            if line is None or each.price.line in (None, line)
        ]
        subject = "The gross claims"
        if earlier:
            verb = "passed on by" if any(stage.is_ceded for stage in before) else "left by"
            subject = f"What is {verb} {', '.join(earlier)}"
        for treaty in tower:
            name = f"{len(found) + 1}. {'' if line is None else f'{line}: '}{treaty}"
            found.append(Priced(name, subject, year._price(treaty, load, line)))
    return found


def _towers(stages: Sequence[Stage]) -> Iterator[tuple[list[Stage], Hashable, list[Treaty]]]:
    """The treaties that apply together, with their line, after the stages that come before."""
    for place, stage in enumerate(stages):
        done: list[tuple[Hashable, Treaty]] = []
        for line, tower in stage.groups():
            yield [*stages[:place], *([Stage(tuple(done))] if done else [])], line, tower
            done += [(line, each) for each in tower]


def terms(treaties: Sequence[Priced]) -> Table:
    notes = ["The treaties apply in the order of their numbers."]
    return Table.of_records("Treaty terms", list(map(_terms, treaties)), notes, is_turned=True)


def _terms(priced: Priced) -> dict[str, Any]:
    treaty = priced.price.layer
    layer = treaty if isinstance(treaty, Layer) else None
    return {
        "Treaty": priced.name,
        "Kind": _KINDS[type(treaty)],
        "Applies to": priced.subject,
        "Retention": None if isinstance(treaty, QuotaShare) else float(treaty.retention),
        "Limit": None if isinstance(treaty, QuotaShare) else treaty.width,
        "Share ceded": Share(treaty.share) if isinstance(treaty, QuotaShare) else None,
        "Aggregate deductible": float(layer.aggregate_deductible) if layer else None,
        "Most paid in a year": layer.cover if layer else getattr(treaty, "width", None),
        "Reinstatements": _reinstatements(layer) if layer and layer.limit else None,
    }


def _reinstatements(layer: Layer) -> str:
    if layer.reinstatements is None:
        return "Free, up to the aggregate limit" if layer.aggregate_limit else "Unlimited and free"
    runs = Counter(layer.reinstatements)
    if len(runs) == 1:
        return f"{len(layer.reinstatements)} at {100 * layer.reinstatements[0]:g}%"
    return ", then ".join(f"1 at {100 * share:g}%" for share in layer.reinstatements) or "None"


def prices(treaties: Sequence[Priced], load: Load) -> Table:
    notes = [
        "The premium at cost has no load; with those of reinstatements it meets the expected loss.",
        "The burning cost is what the claims seen would have cost a year.",
    ]
    if load.name:
        notes.append(f"The loaded premium includes reinstatements. Its load is {load.name}.")
    records = [{"Treaty": each.name, **_figures(each.price)} for each in treaties]
    return Table.of_records("Prices", records, notes, is_turned=True)


def _figures(price: Price) -> dict[str, Any]:
    loaded = Interval(price.loaded_premium, price.loaded_low, price.loaded_high)
    paying = price.attachment_probability, price.attachment_low, price.attachment_high
    used_up = price.exhaustion_probability, price.exhaustion_low, price.exhaustion_high
    return {
        "Expected loss a year": Interval(price.value, price.low, price.high),
        "Standard deviation": price.standard_deviation,
        "Premium at cost": price.premium,
        "Loaded premium": loaded if price.load else None,
        "Rate on line": Share(price.rate_on_line) if price.rate_on_line else None,
        "Chance of paying": Interval(*map(Share, paying)),
        "Chance of exhaustion": Interval(*map(Share, used_up)),
        "Burning cost": price.burning_cost,
    }


def as_if(gross: Any, treaties: Sequence[Priced]) -> list[Table]:
    """No table if the claims have no years."""
    if not (records := gross._records()):
        return []
    totals = gross._as_if(QuotaShare(1))[0]
    counts: Counter[int] = Counter()
    for seen, _ in records:
        counts.update(dict(zip(seen.years.tolist(), map(int, seen.yearly()), strict=True)))
    basis = gross._basis
    priced_year = "the year priced" if basis.for_year is None else basis.for_year
    notes = [f"Each year's losses are scaled to a whole year at the exposure of {priced_year}."]
    if basis.index:
        notes.append(f"They are indexed to the money of {basis.for_year}.")
    if treaties:
        notes.append("A treaty's column is what it would have paid.")
    years = list(totals)
    if len(years) > _MOST_YEARS:
        notes.append(f"These are the {_MOST_YEARS} worst of {len(years):,} years.")
        years = sorted(sorted(years, key=totals.get)[-_MOST_YEARS:])
    paid = [each.price.by_year or {} for each in treaties]
    total = "Gross total, indexed" if basis.index else "Gross total"
    headings = ["Year", "Claims seen", total, *(each.name for each in treaties)]
    rows = [[Year(y), counts[y], totals[y], *(each.get(y) for each in paid)] for y in years]
    return [Table("As-if losses by year", headings, rows, notes)]
