"""Where the table starts among the first rows, and what its columns are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TypeAlias

from fartail._files import max_sizes
from fartail._files.cells import CURRENCY, is_missing, parse_number, quoted, tidy
from fartail._files.dates import parse_date
from fartail._files.roles import DATE_WORDS, LOSS_WORDS, Role, role_of, words

Row: TypeAlias = Sequence[str]

SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 50_000
_MAX_PREAMBLE = 40
UNIT = re.compile(
    rf"[(\[].*[)\]]|(in )?([km]|mio\.?|'?000s?)? ?({CURRENCY}|%|euros?|dollars?)( ?([km]|'?000s?))?"
    r"|[-/.dmy]{8,10}|-*|\d+[sdn]",  # the last as in the formats of a USGS file
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TableLayout:
    """The columns of a table, whose data begins after `start` rows."""

    names: tuple[str, ...]
    roles: tuple[Role, ...]
    start: int
    decimal_mark: str | None
    notes: tuple[str, ...] = ()
    has_header: bool = True
    #: The number of fields in most rows, with any empty ones after the last column.
    usual_fields: int = 0
    #: The columns that may hold amounts, though they are taken for text, ids or nothing.
    doubtful: tuple[int, ...] = ()
    #: The columns that have one value in all the first rows.
    constant: tuple[int, ...] = ()


def is_blank(row: Row) -> bool:
    """Whether `row` holds nothing but separators, or a Markdown code fence."""
    text = "".join(row).strip(" \t\xa0\x1a\ufeff")
    return not text or text.startswith("```")


def is_value(cell: str) -> bool:
    """Whether `cell` is a number or a date."""
    return parse_number(cell) is not None or bool(parse_date(cell))


def find_layout(head: Sequence[Row], header_row: int | None) -> TableLayout:
    """Lay out the table that starts with the rows `head`; `header_row` 0 means no header."""
    max_sizes.check_columns(max(map(len, head), default=0))
    filled = [at for at, row in enumerate(head) if not is_blank(row)]
    if not filled:
        raise ValueError("the file is empty")
    if header_row is None and (stacked := _stacked_header(head)):
        head = [[], [], stacked, *head[3:]]
        filled = filled[2:]
        header_row = 3
    if header_row is None:
        header, start = _find_header(head, filled)
    elif header_row > len(head):
        raise ValueError(f"header_row={header_row} is past the {len(head)} rows searched")
    else:
        header = header_row - 1 if header_row else None
        start = header_row

    body = [head[at] for at in filled if at >= start]
    if not body:
        raise ValueError("there are no rows of data below the header")
    names = [] if header is None else [tidy(name) for name in head[header]]
    if names:
        names[0] = re.sub(r"^#+ +(?=\w)", "", names[0])  # as numpy.savetxt writes a header
    width = len(names) or _usual_width(body)
    body = body[: max(20, _SAMPLE_CELLS // width)]
    columns = list(zip_longest(*body, fillvalue=""))[:width]
    columns += [()] * (width - len(columns))
    roles = [role_of(name, cells) for name, cells in zip_longest(names, columns, fillvalue="")]
    if len(names) > 1 and not names[0] and roles[0] == "number" and "".join(columns[0]).isdigit():
        roles[0] = "id"  # the row labels of pandas and R
    marks = {
        "," if number.point is None else "."
        for role, cells in zip(roles, columns, strict=True)
        if role == "number"
        for number in map(parse_number, cells)
        if number and None in number
    }
    return TableLayout(
        names=tuple(name or f"column {at + 1}" for at, name in enumerate(names or [""] * width)),
        roles=tuple(roles),
        start=start,
        decimal_mark=marks.pop() if len(marks) == 1 else None,
        notes=tuple(_notes(head, filled, header, start)),
        has_header=header is not None,
        usual_fields=_usual_width(body),
        constant=tuple(at for at, cells in enumerate(columns) if len({*_filled(cells)}) == 1),
        doubtful=tuple(
            at
            for at, (name, role, cells) in enumerate(zip(names, roles, columns, strict=False))
            if name and _may_hold_amounts(role, cells, len(body) < len(filled) - start)
        ),
    )


def _may_hold_amounts(role: Role, cells: Row, has_more: bool) -> bool:
    if role == "empty":
        return has_more or len(cells) > SAMPLE_ROWS - _MAX_PREAMBLE
    if role not in ("text", "id"):
        return False
    numbers = [number.point or number.comma or 0 for number in map(parse_number, cells) if number]
    return len(set(numbers)) > 2 if role == "text" else min(numbers, default=0) < 0


def _notes(head: Sequence[Row], filled: Sequence[int], header: int | None, start: int) -> list[str]:
    """What was skipped before the data."""
    notes = []
    above = [at for at in filled if at < (start if header is None else header)]
    if above:
        title = quoted(" ".join(head[above[0]]))
        notes.append(f"skipped {counted(len(above), 'row')} above the table ({title})")
    if header is None:
        notes.append("no header")
    elif header + 1 < start and not is_blank(head[header + 1]):
        notes.append(f"skipped the units in row {header + 2}")
    return notes


def counted(number: int, noun: str) -> str:
    """Such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _usual_width(rows: Sequence[Row]) -> int:
    return sorted(map(len, rows))[len(rows) // 2]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _stacked_header(head: Sequence[Row]) -> Row | None:
    """The names in a header of two levels, as pandas and yfinance write it.

    Two full rows name the columns, and a third names the dates alone.
    """
    if len(head) < 4 or len({len(row) for row in head[:4]}) > 1 or len(head[0]) < 2:
        return None
    upper, lower, (index, *gaps), first = head[:4]
    if _filled(gaps) or DATE_WORDS.isdisjoint(words(index)) or not parse_date(first[0]):
        return None
    if any(not cell.strip() or is_value(cell) for cell in (*upper[1:], *lower[1:])):
        return None
    levels = [level for level in (upper[1:], lower[1:]) if len(set(level)) > 1] or [upper[1:]]
    return [index, *map(" ".join, zip(*levels, strict=True))]


def _find_header(head: Sequence[Row], filled: Sequence[int]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data."""
    typical = [head[at] for at in filled[len(filled) // 2 :][-30:]]
    columns = list(zip_longest(*typical, fillvalue=""))
    valued = [
        at
        for at, cells in enumerate(columns)
        if 2 * sum(map(is_value, cells)) > sum(not is_missing(cell) for cell in cells)
    ]

    def values_in(row: Row) -> int:
        return sum(at < len(row) and is_value(row[at]) for at in valued)

    start = next((at for at in filled if values_in(head[at])), None)
    if start is None:
        return filled[0], filled[0] + 1
    # Export details such as "Rows,250" hold values, yet stand above the header.
    for at in filled[:_MAX_PREAMBLE]:
        if at > start and not values_in(head[at]) and len(_filled(head[at])) > 1:
            details = [head[i] for i in filled if start <= i < at and values_in(head[i])]
            set_apart = is_blank(head[at - 1]) or all(values_in(r) < len(valued) for r in details)
            if (set_apart or _names_columns(head[at])) and all(
                _is_detail(row, columns[0]) for row in details
            ):
                start = next((i for i in filled if i > at and values_in(head[i])), start)
            break
    if _has_numbers_for_names(head[start], columns, valued):
        return start, start + 1
    return _header_above(head, [at for at in filled if at < start], start, columns, valued)


def _header_above(
    head: Sequence[Row],
    above: list[int],
    start: int,
    columns: Sequence[Sequence[str]],
    valued: Sequence[int],
) -> tuple[int | None, int]:
    """The same, from the filled rows `above` the first with values."""
    while above and _is_gap(head[above[-1]], valued) and not _are_units(head[above[-1]], columns):
        start = above.pop()
    if not above:
        return None, start
    header = above[-1]
    width = sum(bool(_filled(cells)) for cells in columns)
    if header - 1 in above and len(_filled(head[header - 1])) >= width:
        if _are_units(head[header], columns):
            return header - 1, header + 1
        if _is_better_header(head[header - 1], head[header]):
            return header - 1, header
    if _is_title(head[header], width, set_apart=header + 1 < start):
        return None, start
    return header, header + 1


def _is_title(row: Row, width: int, set_apart: bool) -> bool:
    """Whether the last text above a table `width` columns wide is too short for its header."""
    names = _filled(row)
    if len(names) >= width or not row[0].strip():
        return False
    return set_apart or (len(names) == 1 and (len(row) > 1 or len(row[0].split()) > 1))


def _is_detail(row: Row, first_column: Sequence[str]) -> bool:
    label = row[0].strip()
    return len(_filled(row)) <= 2 and label not in first_column and not re.search(r"\d|^$", label)


def _is_gap(row: Row, valued: Sequence[int]) -> bool:
    """Whether `row` is data whose values are all missing, like "motor,NA"."""
    cells = [row[at] for at in valued if at < len(row)]
    return all(map(is_missing, cells)) and bool(_filled(cells))


def _are_units(row: Row, columns: Sequence[Row]) -> bool:
    # In a lone column, a dash is a missing value.
    units = all(UNIT.fullmatch(cell.strip()) for cell in row)
    return units and (len(columns) > 1 or not is_missing(row[0]))


def _names_columns(row: Row) -> bool:
    """Whether some cell of `row` is a short name such as "loss" or "Claim amount"."""
    return any(
        len(named := words(cell)) <= 3
        and not (LOSS_WORDS | DATE_WORDS).isdisjoint(named)
        and not re.search(r"\d", cell)
        for cell in row
    )


def _is_better_header(upper: Row, lower: Row) -> bool:
    """Whether `lower` is stray text below the header, and not the header below a title."""
    if _names_columns(lower) or upper[0].startswith("#") or upper[0].rstrip().endswith(":"):
        return False
    names = _filled(upper)
    if len(names) > 1:
        return len(set(names)) == len(names)
    return len(names[0].split()) == 1 or _names_columns(upper) or bool(re.search(r"\d", lower[0]))


def _has_numbers_for_names(row: Row, columns: Sequence[Row], valued: Sequence[int]) -> bool:
    """Whether `row` is a header like "date,2023,2024", or the ",0" or "0,1,2" of pandas."""
    names = [cell.strip() for cell in row]
    numbered = names[1:] if not names[0] else names
    if len(names) > 1 and numbered == [str(at) for at in range(len(numbered))]:
        return not all(cell.strip().isdigit() for cell in columns[-1])
    texts = [names[at] for at in valued if at < len(names) and not is_value(names[at])]
    years = [at for at in valued if at < len(names) and re.fullmatch(r"(19|20)\d\d", names[at])]
    if any(not DATE_WORDS.isdisjoint(words(text)) for text in texts):
        return True
    return (
        len(years) >= 2
        and len(years) + len(texts) == len(valued)
        and all(role_of("", columns[at]) != "year" for at in years)
    )
