"""Tables that are safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def to_csv(records: Sequence[Mapping[str, object]]) -> str:
    """A CSV table in which no text can run as a spreadsheet formula."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, keys))
    writer.writerows([_cell(record.get(key)) for key in keys] for record in records)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = " | ".join(map(str, value))
    if not isinstance(value, str):
        return None if value != value else value
    text = " ".join(value.split())
    # Where spreadsheets split on semicolons, each one starts a cell.
    return ";".join(
        "'" + part if part.lstrip(' "').startswith(_FORMULA_STARTS) else part
        for part in text.split(";")
    )
