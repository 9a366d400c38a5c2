"""The files of `--exposure` and `--index`, which have their own settings for reading."""

import re
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

import fartail as ft
from fartail._base.labels import printable
from fartail._cli.request import say
from fartail._files import LossTable
from fartail._samples.calendar import year_of

_TEXTS = ("column", "encoding", "delimiter", "decimal", "sheet", "missing", "date_order", "totals")
_ROWS = ("header_row", "last_row", "skip_row")
_NAMES = "|".join(name.replace("_", "[-_]") for name in (*_TEXTS, *_ROWS))
_ADVICE = re.compile(rf"""(?<![\w'-])({_NAMES})=(?:"([^"]*)"|'([^']*)'|(\w+))?""")


def split_settings(given: str) -> tuple[str, dict[str, Any]]:
    """As in "index.csv,decimal=comma,skip-row=2": the path, and the options of `ft.read`."""
    if Path(given).exists():
        return given, {}
    path, *rest = re.split(rf",({_NAMES})=", given)
    settings: dict[str, Any] = {}
    for written, text in zip(rest[::2], rest[1::2], strict=True):
        name = written.replace("-", "_")
        if name in _ROWS and not text.isdecimal():
            raise ValueError(f"In {given!r}, '{written}' takes the number of a row.")
        value = int(text) if name in _ROWS else text
        is_repeated = name in ("skip_row", "missing")
        settings[name] = [*settings.get(name, ()), value] if is_repeated else value
    return path, settings


def by_year(given: str, name: str) -> dict[int, float]:
    """A table's column of years, and as numbers the column `name`, or else its only other."""
    path, settings = split_settings(given)

    def as_setting(advice: re.Match[str]) -> str:
        # The flag of that name would apply to the claims' file.
        value = next(filter(None, advice.groups()[1:]), "…")
        return f"--{name} '{given},{advice[1].replace('_', '-')}={value}'"

    try:
        table = _read(path, name, settings)
        found = _entries(table, path)
    except ValueError as error:
        # Leaving out the row does the same for a number, and works for a year too.
        message = re.sub(r', or pass missing=.* with nan_policy="omit"', "", str(error))
        message = message.replace(' with nan_policy="omit"', "")
        raise ValueError(_ADVICE.sub(as_setting, message)) from None
    say(f"{printable(path)}: read the {name} of {len(found):,} years from {table.columns[0]!r}")
    return found


def _read(path: str, name: str, settings: dict[str, Any]) -> LossTable:
    """With the years as dates, or else as `given`: the first column, unless they are the second."""
    options: Any = {"keep_order": True, "totals": "keep", "nan_policy": "propagate", **settings}
    column = options.pop("column", None)
    try:
        table = ft.read(path, by=None, column=column or name, **options)
        column = column or name
    except ValueError as error:
        if column or "there is no column" not in str(error):
            raise
        _require_no_choice(path, name, options)
        table = ft.read(path, by=None, column="2", **options)
    if table.index is not None:
        return table
    is_swapped = not _holds_years(path, "1", options) and _holds_years(path, "2", options)
    years, numbers = ("2", "1") if is_swapped else ("1", "2")
    return ft.read(path, by=None, column=column or numbers, given=years, **options)


def _require_no_choice(path: str, name: str, options: Any) -> None:
    """Refuses a table that has numbers beyond its second column."""
    for at in count(3):
        try:
            table = ft.read(path, column=str(at), **options)
            has_numbers = not np.isnan(table.values).all()
        except ValueError as error:
            if "there is no column" in str(error):
                return
            has_numbers = "decimal=" in str(error)
        if has_numbers:
            raise ValueError(
                f"{path}: several columns could hold the {name}; choose one by its name or its "
                f"number, as in column=2 or column={at}"
            )


def _holds_years(path: str, column: str, options: Any) -> bool:
    try:
        numbers = ft.read(path, column=column, **options).values
    except ValueError:
        return False
    numbers = numbers[~np.isnan(numbers)]
    return bool(np.all((numbers % 1 == 0) & (numbers >= 1800) & (numbers <= 2200)))


def _entries(table: LossTable, path: str) -> dict[int, float]:
    years = table.given
    if years is None:
        assert table.index is not None
        years = np.where(np.isnat(table.index), np.nan, year_of(table.index))
    found: dict[int, float] = {}
    assert table.rows is not None
    for row, year, number in zip(table.rows, years.tolist(), table.values.tolist(), strict=True):
        if np.isnan(number):
            continue
        if not year.is_integer() or year in found:
            fault = "repeats a year" if year in found else "has no whole year"
            raise ValueError(
                f"{path}: row {row} {fault}, but the table must have whole years, each once; "
                f"correct it, or leave it out with skip_row={row}"
            )
        found[int(year)] = number
    return found
