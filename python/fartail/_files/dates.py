"""Dates in their common spellings. Each is read as its local clock shows it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._files.cells import quoted

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_ISO = re.compile(r"\d{4}-\d\d-(?!00)\d\d([t ]\d\d:\d\d:\d\d)?")
_ISO_DAY = re.compile(r"[12]\d{3}-\d\d-\d\d", re.ASCII)
_PADDED = re.compile(r"\d\d([-/.])\d\d\1[12]\d{3}", re.ASCII)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_CLOCK = re.compile(
    r"(?:[t,\s]+|(?<=[a-z]\d{4}):)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    r"(?:z|utc|[a-z]{1,3}t)? ?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
    r"( \d{4})?$"
)
#: The offset of a day with no time, as the compiled reader hands it over.
_OFFSET = re.compile(r"(?<=\d) (?P<sign>[-+])(?P<hours>\d\d)(?P<minutes>\d\d)$")
_COMPACT = re.compile(r"\d{8}t\d{4,6}z?|\d{4}-?w\d\d(-?\d)?")
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_PERIOD = re.compile(r"([12]\d{3})(?:[-/m](\d\d?)|[- ]?q([1-4]))|(\d\d?)[-/]([12]\d{3})")
_NAMED = re.compile(
    r"(?:(\d{4}|\d\d?)(?:st|nd|rd|th|er)?[-/. ]*(?:de |of )?)?([a-z]{3,10})[-/., ]*(?:de )?"
    r"(?:(\d\d?)(?:st|nd|rd|th)?[-/., ]+)?(\d{4}|\d\d?)"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def parse_date(cell: str, numbers: bool = False) -> dict[str, datetime]:
    """The readings of `cell` by order of its fields: empty if it is no date.

    With `numbers`, 20240131, spreadsheet serial numbers and Unix times count too.
    """
    text = cell.strip().lower()
    if len(text) > 50:
        return {}
    if not text.isascii():
        text = re.sub("[年月]", "-", unicodedata.normalize("NFKD", text))
        text = re.sub("[\u0300-\u036f日]", "", text)
    try:
        if _ISO.fullmatch(text) or _COMPACT.fullmatch(text):
            return dict.fromkeys(ORDERS, datetime.fromisoformat(text.upper().removesuffix("Z")))
        if re.fullmatch(r"\d+([.,]\d*)?", text):
            return dict.fromkeys(ORDERS, _from_number(text)) if numbers else {}
        text, time = _split_clock(_WEEKDAY.sub("", text))
        return {order: day + time for order, day in _days(text).items()}
    except (ValueError, OverflowError):
        return {}


def _from_number(text: str) -> datetime:
    if re.fullmatch(r"(1[89]|2[01])\d\d(\d\d){1,2}(\d{6})?", text) and len(text) != 10:
        digits = text.ljust(7, "0").ljust(8, "1").ljust(14, "0")
        return datetime.strptime(digits, "%Y%m%d%H%M%S")
    value = float(text.replace(",", "."))
    if 3_000 <= value < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(days=value)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= value / per_second < 5e9:
            return datetime.fromtimestamp(value / per_second, UTC).replace(tzinfo=None)
    raise ValueError(text)


def _split_clock(text: str) -> tuple[str, timedelta]:
    match = _CLOCK.search(text)
    if match is None:
        return _OFFSET.sub("", text), timedelta()
    hour, minute, second, half, *_, year = match.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    seconds = float((second or "0").replace(",", "."))
    time = timedelta(0, seconds, hours=hours, minutes=int(minute))
    return text[: match.start()] + (year or ""), time


def utc_offsets(cells: Sequence[str]) -> NDArray[np.timedelta64]:
    """How far the clock of each cell is ahead of UTC; 0 where it does not say."""
    minutes = np.zeros(len(cells), np.int64)
    for at, cell in enumerate(cells):
        if len(cell) <= len("2024-01-31"):
            continue
        text = cell.strip().lower()
        if (match := _CLOCK.search(text) or _OFFSET.search(text)) and match["sign"]:
            ahead = 60 * int(match["hours"]) + int(match["minutes"] or 0)
            minutes[at] = -ahead if match["sign"] == "-" else ahead
    return minutes.view("timedelta64[m]")


def _days(text: str) -> dict[str, datetime]:
    if re.fullmatch(r"(19|20)\d{6}", text):
        return dict.fromkeys(ORDERS, _day(text[:4], text[4:6], text[6:]))
    if match := _NUMERIC.fullmatch(text):
        first, _, middle, last = match.groups()
        if len(first) == 4:
            return dict.fromkeys(ORDERS, _day(first, middle, last))
        fields = {
            "dmy": (last, middle, first),
            "mdy": (last, first, middle),
            "ymd": (first, middle, last),
        }
        readings = {}
        for order, (year, month, day) in fields.items():
            try:
                readings[order] = _day(year, month, day)
            except ValueError:
                continue
        return readings
    if match := _PERIOD.fullmatch(text):
        month = match[2] or match[4] or str(3 * int(match[3]) - 2)
        return dict.fromkeys(ORDERS, _day(match[1] or match[5], month, "1"))
    if (match := _NAMED.fullmatch(text)) and match[2] in _MONTHS:
        first, name, day, year = match.groups()
        if first and len(first) == 4:
            first, year = year, first
        return dict.fromkeys(ORDERS, _day(year, str(_MONTHS[name]), first or day or "1"))
    return {}


def _day(year: str, month: str, day: str) -> datetime:
    if len(year) == 1:
        raise ValueError(year)
    # Excel shows an empty date as day 0 of January 1900.
    if len(year) == 4 and int(day) == 0 and (year, int(month)) != ("1900", 1):
        # Old records write zeros for a day, or a month and day, that nobody knows.
        return datetime(int(year), int(month) or 1, 1)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 50 else 2000
    return datetime(century + int(year), int(month), int(day))


class Readings(NamedTuple):
    """The ways to read a column of dates; `ambiguous` is the cell on which two differ."""

    by_order: dict[str, NDArray[np.datetime64]]
    ambiguous: int | None = None


def parse_dates(cells: Sequence[str], order: str | None) -> Readings:
    """The reading that fits most of `cells`, or both if day and month could be swapped."""
    by_order = _read_alike(cells, order) or _read_each(cells, order)
    if len(by_order) == 2:
        differ = np.flatnonzero(by_order["dmy"].view("i8") != by_order["mdy"].view("i8"))
        if len(differ):
            return Readings(by_order, int(differ[0]))
        del by_order["mdy"]
    return Readings(by_order)


def _read_alike(cells: Sequence[str], order: str | None) -> dict[str, NDArray[np.datetime64]]:
    """At NumPy's speed, if all of `cells` are valid and like 2024-01-31 or like 31.01.2024."""
    spellings: dict[str, Sequence[str]] = {}
    if all(map(_ISO_DAY.fullmatch, cells)):
        spellings = {order or "": cells}
    elif all(map(_PADDED.fullmatch, cells)):
        spellings = {
            "dmy": [f"{cell[6:]}-{cell[3:5]}-{cell[:2]}" for cell in cells],
            "mdy": [f"{cell[6:]}-{cell[:2]}-{cell[3:5]}" for cell in cells],
        }
    by_order = {}
    for name, spelt in spellings.items():
        if order in (None, name):
            with suppress(ValueError):
                by_order[name] = np.array(spelt, dtype="datetime64[us]")
    return by_order


def _read_each(cells: Sequence[str], order: str | None) -> dict[str, NDArray[np.datetime64]]:
    """The readings that fit most of `cells`; under "" if their spelling leaves no choice."""
    parsed = [parse_date(cell, numbers=True) for cell in cells]
    if order is None:
        fits = Counter(order for readings in parsed for order in readings)
        best = max(fits.values(), default=0)
        # Two-digit years come first so rarely that this reading is the last resort.
        orders = [order for order in ("dmy", "mdy") if fits[order] == best] or ["ymd"]
    else:
        orders = [order]
    by_order = {
        order: np.array([readings.get(order) for readings in parsed], dtype="datetime64[us]")
        for order in orders
    }
    if order is None and all(len(each) in (0, 3) and len({*each.values()}) < 2 for each in parsed):
        return {"": by_order[orders[0]]}
    return by_order


def ambiguity(row: int, name: str, cell: str) -> str:
    """Say that `cell` has two readings."""
    return (
        f"row {row}, column {quoted(name)}: {quoted(cell)} could have the day or the month "
        'first, and no other date settles it; pass date_order="dmy" or date_order="mdy"'
    )
