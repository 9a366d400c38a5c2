"""Rows of totals and other summaries, which would pass for the largest losses of all.

Labels come in every language, so the numbers decide: a row is a total if it equals the sum of
its block, or a statistic of the table, more closely than chance would allow.
"""

import math
import re
from collections.abc import Container, Iterator, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail._files.cells import quoted
from fartail._files.layout import Row, TableLayout

Values: TypeAlias = NDArray[np.float64]

_WORDS = (
    "(grand |sub-? ?)?totals?|sum|summe|zwischensumme|gesamt(summe|ergebnis)?|insgesamt|totale|"
    "totaal|totalt|somme|suma|sous-total|average|mean|合计|合計|итого"
)
_LABEL = re.compile(rf"\W*({_WORDS})\W*", re.IGNORECASE)
_PHRASE = re.compile(rf"\b({_WORDS})\b", re.IGNORECASE)
# A cheap test that rules out nearly all rows.
HINTS = ("tota", "sum", "gesamt", "somme", "average", "mean", "合", "итого")
#: How many of the last rows `strangers` needs, and how many of those a footer can take.
LAST_ROWS, _FOOTER_ROWS = 200, 12
_BLOCK = 1 << 12
# Amounts rounded one by one add up to nearly, not exactly, their rounded total.
_SLACK, _WIDEST_SLACK = 1e-5, 1e-3
_TOO_RARE = 1e-4


def is_mentioned(cell: str) -> bool:
    """Whether `cell` has a word such as "total" in it."""
    return _PHRASE.search(cell) is not None


def label_of(row: Row, layout: TableLayout, losses: Sequence[int]) -> tuple[str, bool] | None:
    """The cell that speaks of a total, and whether it leaves no doubt.

    In a column of text it may be a category, as in "total" against "partial" loss.
    """
    found = None
    for at, (cell, role) in enumerate(zip(row, layout.roles, strict=False)):
        if is_mentioned(cell):
            if role in ("date", "year", "id") or at in losses:
                return cell, True
            found = cell, False
    return found


def strangers(rows: Sequence[Row], layout: TableLayout) -> set[int]:
    """Which of the last `rows`, from -1 back, break the pattern of a column of labels or dates."""
    found: set[int] = set()
    for role, *cells in zip(layout.roles[:20], *rows, strict=False):
        shapes = [re.sub(r"\d+", "0", cell.strip()) for cell in cells]
        usual = set(shapes[:-_FOOTER_ROWS])
        last = shapes[-_FOOTER_ROWS:]
        if role != "number" and 0 < 4 * len(usual) <= len(shapes) - _FOOTER_ROWS:
            odd = {shape for shape in last if not shape or last.count(shape) == 1} - usual
            found |= {at for at, shape in enumerate(last, -len(last)) if shape in odd}
    return found


@np.errstate(all="ignore")
def find(values: Values, labelled: dict[int, str], strange: Container[int]) -> dict[int, str]:
    """The positions in `values` that are totals, in order, each with the reason to think so."""
    last = len(values) - 1
    found = dict.fromkeys(_sums(values), "equals the sum of rows above it") or {
        last - at: "equals the sum of rows below it" for at in _sums(values[::-1])
    }
    found |= {at: f"is a total ({quoted(labelled[at])})" for at in _borne_out(values, labelled)}
    rest = np.delete(values, list(found)) if found else values
    ends = [at for at in range(last, -1, -1)[: len(found) + _FOOTER_ROWS] if at not in found]
    size = _footer(rest, [at - last - 1 in strange for at in ends])
    found |= dict.fromkeys(ends[:size], "is a summary of the rows above it, such as their maximum")
    return dict(sorted(found.items()))


def _borne_out(values: Values, labelled: dict[int, str]) -> Iterator[int]:
    """The doubtful labels that stand by a sum, or close the table and occur nowhere else."""
    sums = np.concatenate([[0.0], np.nancumsum(values)]) if labelled else values[:0]
    start, subtotals = 0, 0.0
    closing = 0 < len(labelled) <= 3 and min(labelled) >= len(values) - len(labelled)
    for at, cell in labelled.items():
        if (
            (closing and (_LABEL.fullmatch(cell) or not (values > values[at]).any()))
            or (at - start >= 2 and _agree(values[at], sums[at] - sums[start]))
            or (start and _agree(values[at], sums[at] - subtotals))
            or (at == 0 and _agree(values[0], sums[-1] - values[0]))
        ):
            yield at
            start = at + 1
            subtotals = subtotals + float(np.nan_to_num(values[at]))


def _agree(value: float, total: float | Values) -> bool:
    return bool(value != 0 and np.any(np.abs(value - total) <= _SLACK * abs(value)))


def _sums(values: Values) -> list[int]:
    """The rows that close a block with its sum, and the sums of those that follow them.

    One match may be chance. Those that follow one another count together, and so do those that
    divide the whole table.
    """
    found = list[int]()
    doubtful = list[int]()
    probability = 1.0
    start = 0
    subtotals = np.empty(len(values))
    closed = 0
    while start < len(values) and len(doubtful) < 1000 and probability < 1 / _TOO_RARE:
        matches = [*matching(values, start)]
        if not matches or min(matches)[0] > _TOO_RARE:
            # A few rows may belong to no block: a group of one, or a total at the other end.
            skips = range(start + 1, min([start + 8, *(at for _, at, _ in matches)]))
            later = chain(*(matching(values[: start + _BLOCK], skip) for skip in skips))
            matches += [(50 * m[0], *m[1:]) for m in later if 50 * m[0] < _TOO_RARE]
        if not matches:
            return found
        own, at, is_exact = min(matches, key=lambda m: (m[1:] != (len(values) - 1, True), m))
        subtotals[closed], closed, probability = values[at], closed + 1, probability * own
        # After a group of one, an equal value is more likely the next loss than a grand total.
        stop = at + 1
        grand = subtotals[:closed][::-1].cumsum()[int(at - start == 1) :]
        while stop < len(values) and _agree(values[stop], grand):
            stop += 1
        doubtful = [*doubtful, *range(at, stop)]
        start = stop
        # Gains and losses cancel so often that a chain of weak matches can reach the end.
        is_whole = start == len(values) >= max(6, 3 * closed) and is_exact
        is_whole = is_whole and (closed == 1 or probability < 0.01 or not (values < 0).any())
        if probability < _TOO_RARE or is_whole or (start == len(values) and found):
            found += doubtful
            doubtful = []
            probability = 1.0
    return found


def matching(values: Values, start: int) -> Iterator[tuple[float, int, bool]]:
    """Rows that equal the sum from `start` to them: the chance of that, where, and if exactly."""
    first, total = start, 0.0
    low, high = -math.inf, math.inf
    # Once a sum of positive values has passed them all, the rest need no look.
    while first < len(values) and not (low >= 0 and total > 2 * high):
        block = np.nan_to_num(values[first : 2 * first - start + _BLOCK][: 1 << 16])
        sums = total + block.cumsum()
        misses = np.abs(sums - 2 * block)
        is_settled = bool(start)
        near = np.flatnonzero(misses < _WIDEST_SLACK * np.abs(block))[:20]
        for at, miss in zip((first + near).tolist(), misses[near], strict=True):
            if at < len(values) - 2 and _is_sorted(values[max(0, at - 6) : at + 7]):
                continue
            around = np.r_[values[max(0, at - 500) : at], values[at + 1 : at + 500]]
            probability = _chance(values[at], miss, around, at - start)
            if (is_exact := miss <= _SLACK * abs(values[at])) or probability < 100 * _TOO_RARE:
                yield probability if at - start > 1 else 1.0, at, is_exact
                is_settled = True
        if len(near) and is_settled:
            return
        if first == start and first + len(block) < len(values):
            low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        first = first + len(block)
        total = sums[-1]


def _is_sorted(values: Values) -> bool:
    """A total breaks a sorted run, in which equal neighbours and small sums come by themselves."""
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _step(value: float) -> float:
    """The place of the last digit that is not zero."""
    digits, _, exponent = f"{value:.11e}".partition("e")
    return 10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2]))


def _chance(value: float, miss: float, others: Values, tries: int = 1) -> float:
    """Roughly, and on the high side, how often one of `others` would land so near `value`."""
    gaps = np.sort(np.abs(others[np.isfinite(others)] - value))
    if not len(gaps):
        return 1.0
    width = max(min(_step(value), abs(value) / 20), 2 * miss, 1e-300)
    fifth = min(5, len(gaps))
    hits = np.count_nonzero(gaps <= width) + fifth * width / max(width, gaps[fifth - 1])
    return min(5.0, float(4 * tries * hits / len(gaps)))


def _footer(values: Values, is_strange: Sequence[bool]) -> int:
    """How many of the last rows are statistics of the others; `is_strange` runs from the end."""
    best = _TOO_RARE, 0
    # Each size costs a pass over the table, which a long one gets only with a label to show.
    most = _FOOTER_ROWS if len(values) <= 20_000 or any(is_strange[:1]) else 0
    if _is_sorted(values[-2 * _FOOTER_ROWS :]) and not any(is_strange):
        return 0
    for size in range(1, min(most, len(values) - 5) + 1):
        body = values[:-size][~np.isnan(values[:-size])]
        probability = 1.0
        if len(body) < 5:
            break
        statistics = [body.sum(), body.mean(), body.std(), body.std(ddof=1), body.var(ddof=1)]
        statistics += [*np.quantile(body, [0, 0.25, 0.5, 0.75, 1]), len(body), len(values) - size]
        for value, strange in zip(values[: -size - 1 : -1], is_strange, strict=False):
            miss = np.abs(np.array(statistics) - value).min()
            if value == value and miss <= max(_SLACK * abs(value), min(_step(value or 1), 1) / 2):
                own = _chance(value, miss, body[-1000:], 3)
                probability *= own / 1000 if strange else own
            else:
                probability *= 0.5 if strange else math.inf
        best = min(best, (probability, size)) if probability < _TOO_RARE / 2**size else best
    return best[1]


def refusal(row: int, reason: str) -> ValueError:
    """The error for a total in `row`."""
    return ValueError(
        f'row {row} {reason}, and would count as a loss; pass totals="omit" to leave totals '
        'out, or totals="keep" if it is one'
    )
