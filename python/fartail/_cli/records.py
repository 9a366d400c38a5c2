"""Results as flat records, one for each number, and those as JSON or CSV."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import click
import numpy as np

from fartail._base.labels import printable
from fartail._base.levels import ReturnPeriod
from fartail._base.results import strict
from fartail._cli.request import Request, Series, say
from fartail._cli.wording import in_flags
from fartail._files import to_csv, write_output

Record: TypeAlias = dict[str, Any]


def level_fields(level: float | ReturnPeriod) -> Record:
    """The level, and the return period if it was given as one."""
    if isinstance(level, ReturnPeriod):
        return {"level": level.level, "return_period": level.years}
    return {"level": level}


def records_of(series: Series, result: Any, questions: Sequence[Record]) -> Iterator[Record]:
    """A record for each of `questions`, which run along the flattened axes of `result`."""
    index = result.tail_index
    fields = {
        "value": result.value,
        "low": result.low,
        "high": result.high,
        "confidence_level": result.confidence_level,
        "k": result.k,
        "n": result.n,
        "tail_index": index.value,
        "tail_index_low": index.low,
        "tail_index_high": index.high,
        "estimator": index.estimator,
        **{
            name: getattr(result, name)
            for name in ("interval", "threshold", "extrapolated", "tail_dependence")
            if hasattr(result, name)
        },
        **getattr(result, "details", {}),
    }
    shape = np.shape(result.value)
    columns = {name: np.broadcast_to(each, shape).ravel().tolist() for name, each in fields.items()}
    warnings = [in_flags(text) for text in result.warnings]
    for at, question in enumerate(questions):
        numbers = {name: column[at] for name, column in columns.items()}
        yield {
            "column": series.column,
            "group": series.group,
            **question,
            **numbers,
            "warnings": warnings,
        }


def write_records(request: Request, records: Sequence[Record], as_table: Callable[[], str]) -> None:
    """Write the result where and how the flags say."""
    if request.format == "json":
        text = json.dumps(strict(records), indent=2, allow_nan=False) + "\n"
    elif request.format == "csv":
        text = to_csv([dict(_flat(record)) for record in records])
    else:
        text = as_table() + "\n"
    write(request, text)


def write(request: Request, text: str) -> None:
    """Send `text` to the output file, or else to standard output."""
    if request.output:
        # The byte-order mark tells Excel that γ and accented names are UTF-8.
        mark = ("\ufeff") if (request.format == "csv" and not text.isascii()) else ""
        write_output(request.output, mark + text, request.inputs)
        say(f"Wrote {printable(request.output)}")
    elif request.format == "table":
        click.echo(text, nl=False)
    else:
        click.echo(text.encode(errors="backslashreplace"), nl=False)


def say_warnings(results: Sequence[tuple[Series, Any]]) -> None:
    """Each warning once, with its series if there are several."""
    are_many = len({series.title for series, _ in results}) > 1
    lines = (
        f"Warning ({series.title}): {in_flags(text)}" if are_many else f"Warning: {in_flags(text)}"
        for series, result in results
        for text in result.warnings
    )
    for line in dict.fromkeys(lines):
        say(line)


def _flat(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
