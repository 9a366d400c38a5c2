"""What the user said about a file, checked once."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

# No table uses the unit separator, so splitting on it leaves each line whole.
NO_DELIMITER = "\x1f"
DELIMITERS = {
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "space": " ",
    "none": NO_DELIMITER,
}
# A shell passes on the two characters of \t.
_WRITTEN = {"\\t": "\t"} | {mark: mark for mark in "\t;|, "}
DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `fartail.read`, which documents them."""

    column: Sequence[str] = ()
    by: str | None = None
    censored: str | None = None
    given: Sequence[str] = ()
    date: str | None = None
    date_order: str | None = None
    keep_order: bool = False
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    last_row: int | None = None
    sheet: str | None = None
    skip_row: Sequence[int] = ()
    missing: Sequence[str] = ()
    totals: str = "raise"
    nan_policy: str = "raise"

    def __post_init__(self) -> None:
        _check_choice("date_order", self.date_order, [None, "dmy", "mdy", "ymd"])
        _check_choice("delimiter", self.delimiter, [None, *DELIMITERS, *_WRITTEN])
        _check_choice("decimal", self.decimal, [None, *DECIMALS, *".,"])
        _check_choice("totals", self.totals, ["raise", "omit", "keep"])
        _check_choice("nan_policy", self.nan_policy, ["raise", "omit", "propagate"])
        for row in (self.header_row or 0, self.last_row or 0, *self.skip_row):
            if not isinstance(row, int) or row < 0:
                raise ValueError(
                    f"header_row=, last_row= and skip_row= take row numbers, not {row!r}"
                )
        for name in (*self.column, *self.given, *self.missing, self.by, self.censored, self.date):
            if not isinstance(name, str | None):
                raise TypeError(f"columns are named by text, such as 'loss' or '2', not {name!r}")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise ValueError(
                    f'{self.encoding!r} is not a text encoding; try encoding="cp1252"'
                ) from None

    @property
    def separator(self) -> str | None:
        """The delimiter as a character."""
        return self.delimiter and (DELIMITERS | _WRITTEN)[self.delimiter]

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark as a character."""
        return self.decimal and DECIMALS.get(self.decimal, self.decimal)


def _check_choice(name: str, value: object, choices: Sequence[str | None]) -> None:
    if value not in choices:
        listed = ", ".join(repr(choice) for choice in choices if choice)
        raise ValueError(f"{name}= is one of {listed}, not {value!r}")
