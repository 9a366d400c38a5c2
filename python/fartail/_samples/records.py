"""Losses with their weights, censoring flags and reporting thresholds."""

from typing import Any, NamedTuple, Self

import numpy as np

from fartail import _core
from fartail._base.labels import Labels
from fartail._base.numbers import Mask, Values, largest
from fartail._samples.alignment import in_order_of, is_number, read_matched
from fartail._samples.chronology import day_name
from fartail._samples.survival import SurvivalCurve
from fartail._samples.table import Table


class Marks(NamedTuple):
    """What the user says of each loss, as given; None where nothing is said."""

    censored: Any = None
    weights: Any = None
    reported_above: Any = None

    @property
    def are_absent(self) -> bool:
        return self.censored is None and self.weights is None and self.reported_above is None


class Records(NamedTuple):
    """Each row's losses in descending order: rows × ranks, padded with NaN."""

    values: Values
    weights: Values
    #: The weights, but 0 where a loss is censored.
    events: Values
    #: The reporting thresholds; −inf for none.
    entries: Values
    #: The weight of the losses from this one up that would have been reported here.
    at_risk: Values
    survival: Values
    variance: Values

    @classmethod
    def of(cls, losses: Values, marks: Marks, threads: int) -> Self:
        """From matrices that `read_marks` gives. A loss that is NaN, or weighs 0, is left out."""
        said = marks._replace(censored=None if marks.censored is None else marks.censored == 1)
        flags, weights, entries = (
            np.broadcast_to(usual if given is None else given, losses.shape)
            for given, usual in zip(said, (False, 1.0, -np.inf), strict=True)
        )
        # Only ratios matter, and squares must not overflow.
        weights = weights / np.fmax.reduce(weights, axis=1, keepdims=True, initial=0.0)
        table = _core.censoring.product_limit(losses, flags, weights, entries, threads)
        return cls(*table.transpose(1, 0, 2))

    @property
    def curve(self) -> SurvivalCurve:
        return SurvivalCurve(self.values, self.survival, self.variance)

    @property
    def n(self) -> Values:
        if not np.isnan(self.values[:, -1:]).any():
            return np.full(len(self.values), float(self.values.shape[1]))
        return count(self.values == self.values)

    def head(self, depth: Values | int, events: int = 0) -> Self:
        """The top `depth` ranks, or more until each row has so many uncensored losses."""
        width = max(int(largest(depth)), events, 1)
        while width < self.values.shape[1] and (count(self.events[:, :width] > 0) < events).any():
            width *= 2
        return type(self)(*(each[:, :width] for each in self))

    def uncensored_counts(self) -> Values:
        """How many losses down to each rank are uncensored."""
        return np.cumsum(self.events > 0, axis=1, dtype=np.float64)

    def resampled(self, replicates: int, rng: np.random.Generator, threads: int) -> Self:
        """Bootstrap replicates, with the rows of each together."""
        rows, length = self.values.shape
        n = np.tile(self.n, replicates)[:, None]
        picks = (
            np.tile(np.arange(rows), replicates)[:, None],
            (rng.random((len(n), length)) * n).astype(np.intp),
        )
        losses = np.where(np.arange(length) < n, self.values[picks], np.nan)
        return self.of(
            losses,
            Marks(self.events[picks] == 0, self.weights[picks], self.entries[picks]),
            threads,
        )


def count(mask: Mask) -> Values:
    if len(mask) == 1:
        # With no axis NumPy counts many times faster.
        return np.array([np.count_nonzero(mask)], dtype=np.float64)
    return np.asarray(mask.sum(axis=1), dtype=np.float64)


def at_rank(matrix: Values, rank: Values) -> Values:
    """Each row's entry at its own rank; NaN for a rank that is NaN."""
    index = np.nan_to_num(rank).clip(0, matrix.shape[1] - 1).astype(np.int64)
    return np.where(np.isnan(rank), np.nan, matrix[np.arange(len(matrix)), index])


def read_marks(marks: Marks, losses: Values, axis: int, labels: Labels, kind: str) -> Marks:
    """Each mark as a matrix like `losses`, checked. A flag may be NaN, where it is not known."""
    if kind == "prices" and (marks.censored is not None or marks.reported_above is not None):
        raise ValueError(
            "censored= and reported_above= describe losses, not prices. Pass losses, without "
            'kind="prices".'
        )
    if marks.are_absent:
        return marks
    if np.isscalar(marks.censored):
        raise TypeError(
            f"censored= takes one flag for each loss, not {marks.censored!r}. For a limit, pass "
            "censored=losses >= limit."
        )
    flags, weights, entries = (
        None if given is None else _read(given, f"{name}=", losses, axis, labels, kind)
        for name, given in marks._asdict().items()
    )
    is_present = losses == losses
    if flags is not None:
        if len(flags) != len(losses):
            raise ValueError(
                f"censored= has flags for {len(flags)} series, but the data has {len(losses)}. "
                "Give one flag for each loss."
            )
        refuse_rows(
            (flags != 0) & (flags != 1) & (flags == flags),
            flags,
            labels,
            "censored= takes True or 1 where a loss is at least its value and False or 0 where it "
            "is exact",
            "For a limit, pass censored=losses >= limit.",
        )
    if weights is not None:
        is_wrong = is_present & ~((weights >= 0) & (weights < np.inf))
        refuse_rows(
            is_wrong,
            weights,
            labels,
            "weights= must be finite and 0 or more",
            "Correct it; a weight of 0 leaves a loss out.",
        )
        if (
            is_weightless := is_present.any(axis=1) & ~(is_present & (weights > 0)).any(axis=1)
        ).any():
            names = labels.name(is_weightless)
            raise ValueError(
                f"weights= is 0 in every row{_of(names)}, from row 0 on. Give "
                "some losses a positive weight."
            )
    if entries is not None:
        refuse_rows(
            is_present & ~(losses >= entries),
            entries,
            labels,
            "reported_above= must be a number that is at most its loss",
            "Losses are from the ground up: add the deductible back to what was paid.",
        )
    return Marks(flags, weights, entries)


def refuse_rows(is_wrong: Mask, values: Values, labels: Labels, rule: str, remedy: str) -> None:
    """Raises if a `rule` is broken, and names the first row that breaks it."""
    if not is_wrong.any():
        return
    series, row = np.argwhere(is_wrong)[0]
    place = labels.place(row, "row")
    if labels.times is not None and len(labels.times) == is_wrong.shape[1]:
        label = day_name(labels.times[row])
        if label != str(row):
            place += f" ({label})"
    names = labels.name(np.arange(len(is_wrong)) == series)
    found = np.broadcast_to(values, is_wrong.shape)[series, row]
    raise ValueError(f"{rule}, but {place}{_of(names)} has {found:g}. {remedy}")


def _read(given: Any, name: str, losses: Values, axis: int, labels: Labels, kind: str) -> Values:
    if is_number(given):
        return np.full(losses.shape, float(given))
    # A return goes with the weight of the day on which it ends.
    skipped = 0
    if kind == "prices":
        shape = Table.of(given).shape
        skipped = int(shape[axis if len(shape) == 2 else 0] > losses.shape[1])
    if kind == "prices" and not skipped and labels.times is not None:
        labels = labels._replace(times=labels.times[1:])
    matrix, own = read_matched(given, axis, name, labels, losses.shape[1] + skipped)
    matrix = in_order_of(labels, matrix, own, name)[:, skipped:]
    if name != "censored=" and len(matrix) not in (1, len(losses)):
        raise ValueError(
            f"{name} has {len(matrix)} series, but the data has {len(losses)}. Give one column for "
            "all of them, or one for each."
        )
    return matrix


def from_scipy(data: Any, censored: Any, kind: str) -> tuple[Values, Mask]:
    """The losses and the flags of a `scipy.stats.CensoredData`."""
    if censored is not None:
        raise ValueError("CensoredData already says what is censored. Leave out censored=.")
    # CensoredData has no public way to read it.
    exact, right = data._uncensored, data._right
    if kind != "losses" or len(exact) + len(right) < len(data):
        raise ValueError(
            'CensoredData must hold losses (kind="losses") that are exact or right-censored. '
            "Left- and interval-censored values cannot be used."
        )
    return np.concatenate([exact, right]), np.arange(len(data)) >= len(exact)


def at_limits(records: Records) -> Mask:
    """The censored losses that tie with another, as they do at a policy limit."""
    is_censored = records.events == 0
    piles = is_censored[:, 1:] & is_censored[:, :-1] & (np.diff(records.values, axis=1) == 0)
    return np.asarray(np.pad(piles, ((0, 0), (1, 0))) | np.pad(piles, ((0, 0), (0, 1))))


def _of(names: str) -> str:
    return f" of {names}" if names else ""
