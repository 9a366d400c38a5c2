"""What each column is for, and which ones the user means."""

# Word lists read better as one string than as one line for each word.
# ruff: noqa: SIM905

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Literal, TypeAlias

from fartail._files.cells import (
    is_missing,
    is_quoted_whole,
    parse_number,
    parse_scaled,
    quoted,
    tidy,
)
from fartail._files.dates import parse_date
from fartail._files.options import ReadOptions

Role: TypeAlias = Literal["number", "date", "year", "id", "flag", "text", "empty"]

LOSS_WORDS = frozenset(
    "loss losses claim claims amount amounts paid incurred cost costs severity size value values "
    "return returns price prices close pnl profit damage payment payout charges schaden betrag "
    "sinistre montant perte coût importe siniestro importo schade bedrag".split()
)
DATE_WORDS = frozenset(
    "date dates datetime timestamp time day datum fecha dato dt epoch yyyymmdd".split()
)
#: A date with one of these is that of the record, and yields to that of the event.
_RECORD_WORDS = frozenset(
    "entry entered created updated update modified loaded imported exported extract extracted as "
    "asof".split()
)
_YEAR_WORDS = frozenset("year yr ay fy uwy jahr année annee año anno jaar år".split())
_MONTH_WORDS = frozenset("month mon mo mm monat mois mes mês mese maand".split())
_DAY_WORDS = frozenset("day dd tag jour día dia giorno dag".split())
_CALENDAR_WORDS = frozenset("month quarter week weekday hour period monat mois".split())
_ID_WORDS = frozenset("id no nr num number nummer numéro ref reference key code zip #".split())
_ID_NAMES = frozenset(
    "index idx row rownames obs unnamed postcode zipcode uuid policy contract account customer "
    "client member".split()
)
# As in "customerid" and "Vertragsnummer", but not "paid" or "bid".
_ID_ENDING = re.compile(r".{3,}((?<![abm])id|nummer|number)")


def words(name: str) -> list[str]:
    """The words of a column name, whether joined by spaces, underscores or capitals."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^ID)", " ", name).lower()
    spaced = re.sub(
        r"\b(claim|loss|policy|accident|event|trade|row|schaden)(id|no|nr|num|nummer|number|"
        r"date|datum|year|jahr)\b",
        r"\1 \2",
        spaced,
    )
    return re.findall(r"[^\W\d_]+|#", spaced)


def role_of(name: str, sample: Sequence[str]) -> Role:
    """Judge a column by its name and its first cells."""
    named = words(name)
    about_loss = not LOSS_WORDS.isdisjoint(named)
    cells = [cell for cell in sample if not is_missing(cell)]
    numbers = [number for number in map(parse_number, cells) if number]
    # "Paid to date" and "loss per day" are amounts.
    rate = not {"to", "per"}.isdisjoint(named)
    dated = not DATE_WORDS.isdisjoint(named) and not rate
    identifier = _names_an_id(named)
    if not cells:
        return "number" if about_loss and not (dated or identifier) else "empty"
    if dated or 2 * len(numbers) < len(cells):
        dates = sum(bool(parse_date(cell, numbers=dated)) for cell in cells[:200])
        if dates > (0.9 if about_loss and numbers else 0.5) * len(cells[:200]):
            return "date"
    if 2 * len(numbers) < len(cells):
        # A loss column full of "12k" must be refused, not passed over for its neighbour.
        amounts = sum(cell.strip()[0].isdigit() for cell in cells)
        spoilt = about_loss and not (dated or identifier) and 2 * amounts > len(cells)
        is_scaled = len({cell for cell in cells if "." in cell and parse_scaled(cell)}) > 10
        return "number" if spoilt or is_scaled else "text"
    values = [number.comma if number.point is None else number.point for number in numbers]
    whole = [int(value) for value in values if value is not None and value.is_integer()]
    yearly = not _YEAR_WORDS.isdisjoint(named) and not rate
    in_living_memory = all(value is not None and 1900 <= value <= 2100 for value in values)
    if len(whole) < len(values):
        return "year" if in_living_memory and yearly else "number"
    if in_living_memory and (yearly or not about_loss):
        return "year"
    return _role_of_integers(named, cells, whole, is_calendar=yearly or dated, is_rate=rate)


def _names_an_id(named: Sequence[str]) -> bool:
    return bool(named) and (
        not _ID_WORDS.isdisjoint((named[0], named[-1])) or bool(_ID_ENDING.fullmatch(named[-1]))
    )


def _role_of_integers(
    named: list[str], cells: Sequence[str], whole: Sequence[int], is_calendar: bool, is_rate: bool
) -> Role:
    about_loss = not LOSS_WORDS.isdisjoint(named)
    identifier = _names_an_id(named)
    if identifier and about_loss and "id" not in named and _are_skewed(whole):
        return "number"
    if identifier or (named and set(named) <= _ID_NAMES):
        return "id"
    if not about_loss and (is_calendar or not _CALENDAR_WORDS.isdisjoint(named)):
        return "id"
    if named and named[-1] in _CALENDAR_WORDS | _YEAR_WORDS and not is_rate and max(whole) < 100:
        return "id"
    if not about_loss and set(whole) == {0, 1}:
        return "flag"
    if _are_coded_dates(cells, whole, about_loss):
        return "date"
    return "id" if _counts_rows(whole) and (not about_loss or named == ["claim"]) else "number"


def _are_coded_dates(cells: Sequence[str], values: Sequence[int], about_loss: bool) -> bool:
    """Whether unnamed integers are all like 20240131, or are ordered Unix times."""
    if about_loss or len(cells) < 5 or not all(parse_date(cell, numbers=True) for cell in cells):
        return False
    ordered = sorted(values) in (values, values[::-1])
    return all(19000101 <= value <= 21001231 for value in values) or (
        ordered and min(values) > 6e8 and max(values) < 1.5 * min(values)
    )


def _are_skewed(values: Sequence[int]) -> bool:
    """Whether integers spread as amounts do. Serial numbers are even, and counts are small."""
    positive = sorted(value for value in values if value > 0)
    if len(positive) < 20 or (median := positive[len(positive) // 2]) < 100:
        return False
    return positive[-1] > 5 * median and not _counts_rows(values)


def _counts_rows(values: Sequence[int]) -> bool:
    steps = [after - before for before, after in pairwise(sorted(values))]
    return len(steps) >= 4 and 0 not in steps and steps.count(1) >= 0.7 * len(steps)


@dataclass(frozen=True)
class Selection:
    """The positions of the columns to read."""

    losses: tuple[int, ...]
    date: int | None = None
    by: int | None = None
    censored: int | None = None
    given: tuple[int, ...] = ()
    #: The month, and perhaps the day, that go with a `date` of years.
    date_parts: tuple[int, ...] = ()
    #: The other columns that could as well date the losses, where the user named none.
    rival_dates: tuple[int, ...] = ()

    @property
    def textual(self) -> tuple[int, ...]:
        """The columns that hold dates and labels."""
        return tuple(at for at in (self.date, *self.date_parts, self.by) if at is not None)

    @property
    def numeric(self) -> tuple[int, ...]:
        """The columns that hold amounts."""
        return tuple(dict.fromkeys((*self.losses, *self.given)))


def select_columns(
    names: Sequence[str], roles: Sequence[Role], constant: Sequence[int], options: ReadOptions
) -> Selection:
    """Find the columns that `options` names, and the loss and date columns if it names none.

    The `constant` columns have one value in the first rows.
    """
    by, censored, date = (
        None if name is None else _find(name, names)
        for name in (options.by, options.censored, options.date)
    )
    given = tuple(_find(name, names) for name in options.given)
    parts = {year: _date_parts(year, names) for year in _with("year", roles)[:10]}
    taken = {by, censored, *given, date, *chain.from_iterable(parts.values())}
    free = [at for at in _with("number", roles) if at not in taken]
    if list(options.column) == ["*"] and "*" not in names:
        losses = free
    elif options.column:
        losses = list(dict.fromkeys(_find(name, names) for name in options.column))
    elif len(free) > 1:
        raise ValueError(
            f"several columns could hold the losses: {listed([names[at] for at in free])}; "
            f"choose, as in column={_advised(free, names, constant)}, or take all with "
            "column='*'"
        )
    else:
        losses = free
    if not losses:
        found = [f"{quoted(name)} ({role})" for name, role in zip(names[:12], roles, strict=False)]
        raise ValueError(
            f"no column looks like losses: found {', '.join(found)}; name one with column=, "
            "or say how the file is laid out with delimiter= and header_row="
        )
    if censored in (*losses, *given):
        raise ValueError(f"{quoted(names[censored])} cannot hold both amounts and censored= flags")
    dated = _likeliest_dates(names, roles, losses) if date is None else [date]
    date = dated[0] if dated else None
    finer = () if date is None else parts.get(date, ())
    varying = tuple(at for at in dated[1:] if at not in constant)
    return Selection(tuple(losses), date, by, censored, given, finer, varying)


def _advised(free: Sequence[int], names: Sequence[str], constant: Sequence[int]) -> str:
    """The likeliest column of losses, by position if a message cannot give its name."""
    at = min(free, key=lambda at: (at in constant, LOSS_WORDS.isdisjoint(words(names[at]))))
    is_usable = is_quoted_whole(names[at]) and names.count(names[at]) == 1
    return quoted(names[at] if is_usable else str(at + 1))


def _likeliest_dates(
    names: Sequence[str], roles: Sequence[Role], losses: Sequence[int]
) -> list[int]:
    """Those of the event come before those of the record, and dates before years."""
    ranks = {
        at: (not _RECORD_WORDS.isdisjoint(words(names[at])), role == "year")
        for at, role in enumerate(roles)
        if role in ("date", "year") and at not in losses
    }
    best = min(ranks.values(), default=None)
    return [at for at, rank in ranks.items() if rank == best]


def _date_parts(year: int, names: Sequence[str]) -> tuple[int, ...]:
    """The columns named like that of the years: "loss month" and "loss day" for "loss year"."""
    stem = words(names[year])[:-1]
    found = list[int]()
    for endings in (_MONTH_WORDS, _DAY_WORDS):
        wanted = [[*stem, ending] for ending in endings]
        if not (alike := [at for at, name in enumerate(names) if words(name) in wanted]):
            break
        found.append(alike[0])
    return tuple(found)


def _with(role: str, roles: Sequence[Role]) -> list[int]:
    return [at for at, found in enumerate(roles) if found == role]


def _find(wanted: str, names: Sequence[str]) -> int:
    """The column called `wanted`: exactly, or in any case and spacing, or by position."""
    for key in (str, _loose):
        found = [at for at, name in enumerate(names) if key(name) == key(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"columns {' and '.join(str(at + 1) for at in found[:5])} are all called "
                f"{quoted(wanted)}; give the position instead of the name"
            )
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    close = difflib.get_close_matches(wanted, names, 1)
    raise ValueError(
        f"there is no column {quoted(wanted)}; the columns are {listed(names)}"
        + (f". Did you mean {quoted(close[0])}?" if close else "")
    )


def _loose(name: str) -> str:
    return re.sub(r"[ _]", "", tidy(name).casefold())


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 30:,} more" if len(names) > 30 else ""
    return ", ".join(map(quoted, names[:30])) + more
