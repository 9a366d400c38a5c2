"""Tables for a terminal."""

import unicodedata
from collections.abc import Container, Iterable, Sequence
from itertools import groupby

from fartail._base.results import cell
from fartail._cli.records import Record
from fartail._cli.request import Series
from fartail._cli.wording import in_flags

_AMOUNTS = ("loss", "retention", "limit", "distortion")
_NAMES = {"var": "VaR", "es": "ES", "mes": "MES"}


def estimate_table(records: Sequence[Record], notes: Iterable[str]) -> str:
    """A block for each series: its fit, and then a line for each estimate."""
    blocks = [
        _block(list(block))
        for _, block in groupby(records, lambda record: (record["column"], record["group"]))
    ]
    return "\n\n".join([*blocks, "\n".join(map(in_flags, dict.fromkeys(notes)))]).rstrip()


def _block(records: Sequence[Record]) -> str:
    first = records[0]
    heading = Series(first["column"], first["group"], None).heading
    percent = f"{100 * first['confidence_level']:.6g}%"
    one_fit = len({(each["k"], repr(each["tail_index"])) for each in records}) == 1
    if one_fit:
        heading += (
            f": n = {first['n']:,}, k = {first['k']:,}, γ = {first['tail_index']:.3f} "
            f"({first['tail_index_low']:.3f} to {first['tail_index_high']:.3f})"
        )
    heading += f", tail index {first['estimator']}"
    if "market" in first:
        heading += f", market {first['market']}"
    if first["method"] not in (None, "indirect"):
        heading += f", method {first['method']}"

    def line(record: Record) -> dict[str, str]:
        level = record["level"]
        years = record.get("return_period")
        return {
            "measure": _NAMES.get(record["measure"]) or record["measure"],
            "level": "" if level is None else f"{level:.10g}",
            "years": "" if years is None else f"{years:g}",
            **{name: "" if record.get(name) is None else cell(record[name]) for name in _AMOUNTS},
            **{f"at {name}": cell(at) for name, at in record.get("given", {}).items()},
            "value": cell(record["value"]),
            f"{percent} low": cell(record["low"]),
            f"{percent} high": cell(record["high"]),
            "γ": "" if one_fit else f"{record['tail_index']:.3f}",
            "k": "" if one_fit else cell(record["k"]),
            "from": "" if record.get("extrapolated", True) else "sample",
        }

    lines = [line(record) for record in records]
    headings = [name for name in lines[0] if any(each.get(name) for each in lines)]
    rows = [headings, *([each.get(name, "") for name in headings] for each in lines)]
    return "\n".join([heading, *aligned_lines(rows)])


def record_lines(records: Sequence[Record], names: Sequence[str]) -> list[str]:
    """A line for each record, with those of these fields that any has."""
    names = [name for name in names if any(each.get(name) is not None for each in records)]
    return aligned_lines(
        [names, *([cell(record.get(name, "")) for name in names] for record in records)]
    )


def aligned_lines(rows: Sequence[Sequence[str]], left: Container[int] = (0,)) -> list[str]:
    """Lines whose columns are flush right, but for those at the positions `left`."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (width - _width(text)) for text, width in zip(row, widths, strict=True)]
        cells = [
            text + pad if at in left else pad + text
            for at, (text, pad) in enumerate(zip(row, pads, strict=True))
        ]
        lines.append("  ".join(cells).rstrip())
    return lines


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)
