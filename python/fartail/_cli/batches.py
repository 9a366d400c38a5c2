"""Parquet that may not fit in memory, as a summary of each series."""

import math
import os
import warnings

from fartail._base.levels import parse_levels
from fartail._cli.progress import progress_bar
from fartail._cli.request import Request, Series, announce, split_series
from fartail._files.assembly import natural
from fartail._files.reading import LossFile
from fartail._measures.distortion.basic import ES, VaR
from fartail._samples.summary import TailSummary

FROM_VALUES = 5_000_000
#: While a column is read whole, put in order and fitted, it is in memory about four times.
_BYTES_PER_VALUE = 32


def is_long(file: LossFile) -> bool:
    """Whether `file` is better not read whole."""
    return (file.batched_rows or 0) * file.width >= FROM_VALUES


def obstacle(request: Request, file: LossFile) -> str | None:
    """Why summaries cannot serve `request`, if that shows before the file is read."""
    values = request.values
    if request.is_marked or values["given"]:
        return "--given, and whatever is said of each loss, need every row."
    if (values["kind"] == "prices" or values["dependence"] == "serial") and file.may_reorder:
        return "The rows must be put in order; if the oldest is first, pass --keep-order."
    return None


def fits_in_memory(file: LossFile) -> bool:
    """Whether `file` can be read whole, as far as the system tells."""
    if not hasattr(os, "sysconf"):
        return True
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return _BYTES_PER_VALUE * (file.batched_rows or 0) * file.width < memory


def summarise(request: Request, file: LossFile) -> list[Series]:
    """Every series of `file` as a `TailSummary`, after saying how it was read."""
    rows = file.batched_rows or 0
    kind = request.options.get("kind", "losses")
    capacity = _capacity(request, rows)
    summaries: dict[str, dict[str | None, TailSummary]] = {}
    notes: list[str] = []
    done = 0
    with progress_bar("Reading") as advance:
        for tables in file.batches(notes):
            for column, group, table, *_ in split_series(tables):
                groups = summaries.setdefault(column, {})
                if group not in groups:
                    groups[group] = TailSummary(capacity, kind=kind)
                with warnings.catch_warnings(record=True, action="always") as caught:
                    groups[group].update(table.values, threads=request.options.get("threads"))
                notes += [f"{column}, counting from row {done + 1}: {x.message}" for x in caught]
            done += sum(map(len, tables.values()))
            advance(done, rows)
    announce(file, notes)
    return [
        Series(
            column,
            group,
            groups[group],
            share=groups[group].n / sum(each.n for each in groups.values()),
        )
        for column, groups in summaries.items()
        for group in sorted(groups, key=lambda label: natural(label or ""))
    ]


def _capacity(request: Request, rows: int) -> int:
    """Enough for k, and for the sample's own answer and its interval at the lowest level."""
    beyond = rows * parse_levels(request.levels).tail_probability.max() if request.levels else 0
    if not all(isinstance(measure, VaR | ES) for measure in request.measures):
        beyond *= 4  # an expectile can lie well below the quantile of its level
    k = request.options.get("k")
    needs = [math.ceil(beyond + 20 * math.sqrt(beyond)), k if isinstance(k, int) else 0]
    return max(TailSummary().capacity, *needs)
