"""`by=`: one series for each label."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.labels import Labels, listing
from fartail._base.numbers import Values
from fartail._samples.alignment import label_order
from fartail._samples.arrays import ArraySource
from fartail._samples.chronology import require_time_order
from fartail._samples.prices import losses_from_prices
from fartail._samples.source import Source
from fartail._samples.windows import Windows


class Groups(NamedTuple):
    """Each row's group is its code less `lowest`; some of the `span` codes may be unused."""

    codes: NDArray[np.int64]
    lowest: int
    span: int
    #: The label of each code; None where the codes are the labels.
    names: list[Hashable] | None

    def gather(self, values: Values, threads: int) -> tuple[Windows, tuple[Hashable, ...]]:
        """The values of each group that has any, in their own order, and those groups' labels."""
        gathered = np.empty(len(values))
        values = np.ascontiguousarray(values, np.float64)
        stops = _core.groups.gather(values, self.codes, self.lowest, self.span, gathered, threads)
        starts = np.r_[0, stops[:-1]]
        used = np.flatnonzero(stops > starts)
        names = (
            (used + self.lowest).tolist() if self.names is None else [self.names[at] for at in used]
        )
        return Windows(gathered, starts[used], stops[used]), tuple(names)

    def require_time_order(self, times: Any, threads: int) -> None:
        if times is not None:
            rows = self.gather(np.arange(len(self.codes), dtype=np.float64), threads)[0]
            for places in np.split(rows.losses.astype(np.intp), rows.stops[:-1]):
                require_time_order(times[places])


def split_columns(data: Any, by: Any, *others: Any) -> list[Any]:
    """Where `by` names a column of a frame: the losses, that column, and `others` likewise."""
    names = [each for each in (by, *others) if isinstance(each, str)]
    if not names:
        return [data, by, *others]
    columns = list(getattr(data, "column_names", None) or getattr(data, "columns", ()))
    if unknown := [name for name in names if name not in columns]:
        raise ValueError(
            f"The data has no column {unknown[0]!r}. Pass a frame that has it, or give one value "
            "for each loss."
        )
    rest = [name for name in columns if name not in names]
    rest = [name for name in rest if np.asarray(data[name][:1]).dtype.kind in "fiu"] or rest
    if len(rest) != 1:
        raise ValueError(
            f"Beside {listing(list(map(repr, names)), len(names))}, the frame must have one column "
            f"of losses, but has {len(rest)}. Select the columns first."
        )
    return [
        data[rest[0]],
        *(data[each] if isinstance(each, str) else each for each in (by, *others)),
    ]


def read_groups(by: Any, labels: Labels, length: int) -> Groups:
    given = np.asarray(by)
    if given.ndim != 1 or len(given) != length:
        raise ValueError(
            f"by= has the shape {given.shape}, but the losses have {length:,} rows. Give one label "
            "for each loss."
        )
    if labels.times is not None and hasattr(by, "iloc"):
        given = given[label_order(by.index, labels.times, "by=", "row") or ...]
    if given.dtype.kind == "i":
        lowest, highest = int(given.min()), int(given.max())
        if highest - lowest < max(length, 2**16):
            return Groups(np.ascontiguousarray(given, np.int64), lowest, highest - lowest + 1, None)
    if given.dtype.kind in "OU":
        # Hashing text is several times quicker than sorting it.
        seen: dict[Any, int] = {}
        codes = np.fromiter((seen.setdefault(each, len(seen)) for each in given.tolist()), np.int64)
        names = list(seen)
    else:
        distinct, codes = np.unique(given, return_inverse=True)
        names = list(distinct) if given.dtype.kind in "mM" else distinct.tolist()
    for code, name in enumerate(names):
        if name is None or (str(name) in ("nan", "NaT", "<NA>") and not isinstance(name, str)):
            raise ValueError(
                f"by= has no label in row {np.argmax(codes == code)}. Give those rows one, such "
                'as "unknown", or leave them out.'
            )
    try:
        order = sorted(range(len(names)), key=names.__getitem__)
    except TypeError:
        raise TypeError(
            "The labels of by= must be of one kind, such as all text, to be sorted."
        ) from None
    return Groups(np.argsort(order)[codes], 0, len(names), [names[code] for code in order])


def padded_rows(windows: Windows) -> Values:
    """One group in each row, padded with NaN."""
    sizes = windows.stops - windows.starts
    matrix = np.full((len(sizes), sizes.max()), np.nan)
    matrix[np.arange(sizes.max()) < sizes[:, None]] = windows.losses
    return matrix


class GroupSource(ArraySource):
    """One row for each group, which lie end to end in a private vector."""

    def __init__(self, windows: Windows, threads: int) -> None:
        super().__init__(windows.losses[None], windows.starts.shape, False, threads)
        self._windows = windows

    def samples(self) -> _core.Samples:
        return self._windows.samples()

    def saved_entries(self) -> dict[str, Any]:
        return {"groups": {"losses": self._windows.losses, "stops": self._windows.stops}}

    def detached(self, keep_sample: bool, tails: _core.Tails) -> Source:
        return self if keep_sample else super().detached(keep_sample, tails)


def losses_within(prices: Windows) -> Windows:
    """The losses between each group's own prices."""
    losses = losses_from_prices(padded_rows(prices))
    sizes = prices.stops - prices.starts - 1
    stops = np.cumsum(sizes)
    return Windows(losses[np.arange(losses.shape[1]) < sizes[:, None]], stops - sizes, stops)
