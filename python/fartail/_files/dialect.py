"""Which delimiter a text file uses."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from fartail._files.cells import is_missing, quoted
from fartail._files.layout import SAMPLE_ROWS, UNIT, Row, TableLayout, is_blank, is_value
from fartail._files.options import DELIMITERS, NO_DELIMITER, ReadOptions
from fartail._files.roles import role_of

_SCORED_CHARACTERS = 5000


def split(text: str, delimiter: str, rows: int = SAMPLE_ROWS) -> list[Row]:
    """The first `rows` rows of `text`, leniently: the full read is the one that checks."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    found: list[Row] = []
    with suppress(csv.Error):
        found.extend(islice(reader, rows))
    return found


def find_delimiter(text: str, options: ReadOptions) -> str:
    """The delimiter under which most of `text`, the start of a file, is numbers and dates."""
    if options.separator:
        return options.separator
    if declared := re.match(r'"?sep=([\t;|,])"?\s', text):
        return declared[1]
    lines = [line for line in text.splitlines()[:200] if line.strip()]
    lines = lines[len(lines) // 2 :]
    lines = lines[-max(1, _SCORED_CHARACTERS // max(map(len, lines), default=1)) :]
    scores = {
        delimiter: _score(lines, delimiter)
        for delimiter in (NO_DELIMITER, *DELIMITERS.values())
        if delimiter == NO_DELIMITER or (delimiter != " " and any(delimiter in s for s in lines))
    }
    if _are_spaced(lines) and _score(lines, " ") > max(scores.values()):
        return " "
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        return max(scores, key=lambda delimiter: sum(line.count(delimiter) for line in lines))
    if best == NO_DELIMITER and "," in scores:
        return _comma_or_none(text, options)
    return best


def _score(lines: Sequence[str], delimiter: str) -> int:
    cells = [cell for line in lines for row in split(line, delimiter) for cell in row[:500]]
    # A tab at the end of a line is a delimiter, though a number may have spaces around it.
    return sum(len(cell.strip()) for cell in cells if "\t" not in cell and is_value(cell))


def _are_spaced(lines: Sequence[str]) -> bool:
    """Whether spaces part `lines` into the same number of values. Words could be units: 5 mn."""
    rows = [re.findall(r'"[^"]*"(?!\S)|\S+', line) for line in lines]
    return (
        len({len(row) for row in rows}) == 1
        and len(rows[0]) > 1
        and not any("\t" in line or ", " in line for line in lines)
        and all(
            is_value(cell) or is_missing(cell) or re.fullmatch('"[^"]*"', cell)
            for row in rows
            for cell in row[:500]
        )
    )


def check_spaces(head: Sequence[Row], layout: TableLayout) -> None:
    """Refuse one column of 1 100.5 if it could as well be two columns, of 1 and 100.5."""
    body = [
        (at, row[0])
        for at, row in enumerate(head[layout.start :], layout.start + 1)
        if not is_blank(row) and is_value(row[0])
    ]
    widths = {len(re.findall(r"\d +[-+]?\d", line)) + 1 for _, line in body}
    if len(widths) != 1 or widths == {1} or layout.roles[0] == "date":
        return
    if any(re.search(r"\d 0\d\d", line) for _, line in body):
        return  # only a group of thousands is padded with zeros
    names = [word for word in layout.names[0].split() if not UNIT.fullmatch(word)]
    has_units = any(UNIT.fullmatch(word) for word in body[0][1].split())
    if not has_units and (not layout.has_header or widths == {len(names)}):
        raise ValueError(
            f"row {body[0][0]}: {quoted(body[0][1])} could be one number or several columns; "
            'pass delimiter="none" for one number, or delimiter="space"'
        )


def _comma_or_none(text: str, options: ReadOptions) -> str:
    """Tell one column of 1,5 from two columns of 1 and 5."""
    whole = split(text, NO_DELIMITER)
    pairs = [
        (at, line[0], row)
        for at, (line, row) in enumerate(zip(whole, split(text, ","), strict=False))
        if not is_blank(row)
    ]
    start = next((at for at, (_, line, _) in enumerate(pairs) if is_value(line)), 0)
    body = [row for _, _, row in pairs[start:]]
    if 2 * sum(len(row) > 1 for row in body) <= len(body) or options.decimal_mark == ",":
        return NO_DELIMITER
    if all(not "".join(row[1:]).strip() for row in body):
        return ","
    padded = any(re.match(r"0\d", cell) for row in body for cell in row[1:])
    ragged = len({len(row) for row in body}) > 1
    if start:
        _, line, header = pairs[start - 1]
        # Prose, be it a title or a name like "Loss, EUR", says nothing about the columns.
        if len(header) > 1 and ", " not in line:
            return ","
        if len(header) == 1 and len(line.split()) == 1:
            return NO_DELIMITER
    if padded or ragged or "." in "".join(row[0] for row in body):
        return NO_DELIMITER
    if role_of("", [row[0] for row in body]) in ("year", "id", "date"):
        return ","
    if start and len(pairs[start - 1][2]) == 1:
        return NO_DELIMITER
    at, line, _ = next(pair for pair in pairs[start:] if len(pair[2]) > 1)
    raise ValueError(
        f"row {at + 1}: {quoted(line)} could be one number or two columns; "
        'pass delimiter="none" for one number, or delimiter="comma"'
    )
