"""What one cell can mean: a number under either decimal mark, a gap or a flag."""

# Word lists read better as one string than as one line for each word.
# ruff: noqa: SIM905

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple


class Stored(str):
    """A number that its format stores as a number, so that it has only one reading."""

    __slots__ = ()


class Numeral(NamedTuple):
    """A cell's value if the decimal mark is a point and if it is a comma, where it has one."""

    point: float | None
    comma: float | None
    unit: str = ""


UNCALCULATED = "uncalculated formula"
_MISSING = frozenset(
    '"" - -- – — . ? \\n <na> #n/a #nv na n/a n.a. nan -nan nat null none nil missing'.split()
) | {""}
_FLAGS = {
    **dict.fromkeys("1 1.0 true t yes y censored capped open wahr ja vrai oui".split(), 1.0),
    **dict.fromkeys("0 0.0 false f no n uncensored closed falsch nein faux non".split(), 0.0),
}
CURRENCY = (
    r"(?:US|AU?|CA?|HK|NZ|MX|R|S)?\$|[£¥¢\u20a0-\u20c0]|kr\.?|zł|Kč|S?Fr\.|Ft|Rs\.?|"
    "USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|HKD|SGD|INR|KRW|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|"
    "TRY|RUB|BRL|MXN|ZAR|ILS|AED|SAR|FRF|DEM|MYR|IDR|THB|PHP|TWD|RM|Rp|lei|руб\\.?|[円元원]|R(?= )"
)
_SIGNS = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "kr.": "kr"}
_DRESSED = re.compile(
    rf"(?P<before>[-+( ]*)(?P<prefix>{CURRENCY}|%)?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?:[eE](?P<exponent>[-+]?\d{1,4}))?"
    rf"(?P<after>[-) ]*)(?P<suffix>{CURRENCY}|%)?(?P<last>[-) ]*)",
    re.ASCII,
)
# The commonest cells: integers, and decimals that cannot be groups of three.
_PLAIN = re.compile(r"-?\d{1,20}(\.(?!\d{3}$)\d{1,30})?", re.ASCII)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]")
_ACCOUNTING_ZERO = re.compile(rf"({CURRENCY}) *-|- *({CURRENCY})")
_MULTIPLE = re.compile(r"(?<=\d)\s?(k|mn?|bn?)(?![^\W_])", re.IGNORECASE)
_POWERS = {"k": 3, "m": 6, "b": 9}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019\t", "--' ")


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    # Groups of three, or the lakh and crore groups of two before the last three.
    grouped = rf"[1-9]\d{{0,2}}([{separators}])(?:(?:\d{{3}}\2)*|(?:\d\d\2)+)\d{{3}}"
    return re.compile(rf"({grouped}|\d*)(?:[{mark}](\d*))?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _grammar(".", ",' "), _grammar(",", ".' ")


# Detection asks about the same first cells several times.
@lru_cache(maxsize=1 << 13, typed=True)
def parse_number(cell: str) -> Numeral | None:
    """Read `cell` under both conventions; None if it is a number under neither."""
    if isinstance(cell, Stored):
        return Numeral(float(cell), float(cell))
    if plain := _PLAIN.fullmatch(cell):
        return Numeral(float(cell), None if plain[1] else float(cell))
    text = cell.strip()
    if not text.isascii():
        text = "".join(map(_plain_character, text)).translate(_TYPOGRAPHY)
    match = _DRESSED.fullmatch(text) if len(text) < 400 else None
    if match is None:
        return Numeral(0.0, 0.0) if _ACCOUNTING_ZERO.fullmatch(text) else None
    before, prefix, between, digits, exponent, after, suffix, last = match.groups()
    signs = f"{before}{between}#{after}{last}".replace(" ", "")
    if signs == "#-" and digits[-1] in ".,":  # 1.200,- is a round amount, not a negative one
        signs = "#"
    if signs not in ("#", "+#", "-#", "#-", "(#)") or (prefix and suffix):
        return None
    unit = prefix or suffix or ""
    sign = "" if signs in ("#", "+#") else "-"
    # Shifting the exponent, unlike dividing by 100, gives the very float of a clean file.
    power = int(exponent or 0) - 2 * (unit == "%")

    def value(grammar: re.Pattern[str]) -> float | None:
        parts = grammar.fullmatch(digits)
        if parts is None or (parts[2] and exponent):
            return None
        whole = parts[1].replace(parts[2], "") if parts[2] else parts[1]
        return float(f"{sign}0{whole}.{parts[3] or 0}e{power}")

    point, comma = value(_WITH_POINT), value(_WITH_COMMA)
    return (
        None if point is None and comma is None else Numeral(point, comma, _SIGNS.get(unit, unit))
    )


def parse_scaled(cell: str) -> Numeral | None:
    """Such as 54.6K or $1.2bn. A label such as 3M looks the same, so only amounts are read so."""
    match = _MULTIPLE.search(cell)
    number = match and parse_number(cell[: match.start()] + cell[match.end() :])
    if not match or not number or number.unit == "%":
        return None
    power = _POWERS[match[1][0].lower()]
    point, comma = (x and float(Decimal(repr(x)).scaleb(power)) for x in number[:2])
    return Numeral(point, comma, number.unit)


def _plain_character(character: str) -> str:
    """Full-width forms and odd spaces as ASCII; not NFKC, which turns 10² into 102."""
    if "\uff01" <= character <= "\uff5e":
        return chr(ord(character) - 0xFEE0)
    return " " if character.isspace() else character


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty, or one of the usual ways to say so."""
    return cell.strip().lower() in _MISSING


def parse_flag(cell: str) -> float | None:
    """1 for yes, 0 for no and None for anything else."""
    return _FLAGS.get(cell.strip().lower())


def tidy(text: str) -> str:
    """A name or label with one spelling for its accents and spaces, and no control codes."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def quoted(text: str) -> str:
    """A user's text for a message: short, and with no control characters."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def is_quoted_whole(text: str) -> bool:
    """Whether a user can copy `text` from a message into an option."""
    return quoted(text)[1:-1] == text.strip()
