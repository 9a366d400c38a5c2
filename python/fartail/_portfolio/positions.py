"""The daily losses of a book's positions, and the desks that they belong to."""

from collections.abc import Hashable, Mapping, Sequence, Sized
from typing import Any, NamedTuple, cast

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels, listing
from fartail._base.numbers import Mask, Values
from fartail._models.options import Options
from fartail._rolling.history import read_history
from fartail._samples.table import Table
from fartail._stored import reduced

_LATE = (
    "Part of the window has no history of {}, which counts as no loss and may understate the risk. "
    "Fill in what today's holdings would have lost then, or use a shorter window."
)


class Positions(NamedTuple):
    #: Positions × days, with NaN for a missing day.
    losses: Values
    labels: Labels
    #: The desk of each position, if the book has desks.
    desks: tuple[Hashable, ...] | None
    #: Whether the missing days before a position's first are days when it was not held.
    may_open_late: bool
    #: What turns the user's numbers into losses, and back.
    sign: float

    @property
    def names(self) -> tuple[Hashable, ...]:
        return self.labels.columns or tuple(range(len(self.losses)))

    def total(self, chosen: Mask | None = None) -> Values:
        """The daily sum of some positions. It is missing if one that is held is missing."""
        losses = self.losses if chosen is None else self.losses[chosen]
        if not self.may_open_late:
            return np.asarray(losses.sum(axis=0))
        is_held = np.logical_or.accumulate(~np.isnan(losses), axis=1)
        return np.where(is_held.any(axis=0), np.where(is_held, losses, 0).sum(axis=0), np.nan)

    def members(self) -> dict[Hashable, Mask]:
        """The positions of each desk, in the order in which the desks first appear."""
        if self.desks is None:
            raise ValueError(
                "The book has no desks. Give ft.Book desks=, with the desk of each position."
            )
        return {
            desk: np.array([each == desk for each in self.desks])
            for desk in dict.fromkeys(self.desks)
        }

    def table(self, losses: Values, names: Sequence[Hashable] | None = None) -> Table:
        """One series, or several with `names`, as the user would give them."""
        losses = self.sign * losses
        times, library = self.labels.times, self.labels.library
        if names is None:
            return Table([losses], None, times, library, is_frame=False)
        return Table(losses, tuple(names), times, library)

    def by_desk(self) -> Table:
        members = self.members()
        return self.table(np.array([self.total(each) for each in members.values()]), list(members))

    def opening_days(self) -> Any:
        """The first day on which each position moved; 0 if it never did."""
        return (np.nan_to_num(self.losses) != 0).argmax(axis=1)

    def are_late(self, window: int) -> Mask:
        """The positions that have no history for the first part of the window."""
        lacking = self.opening_days() - (self.losses.shape[1] - window)
        # A position that is seldom priced may start with a few days of no change.
        return np.asarray(lacking > window / 10)

    def late_issues(self, window: int, name: str | None = None) -> list[PendingIssue]:
        if not (is_late := self.are_late(window)).any():
            return []
        message = _LATE.format(name or self.labels.name(is_late, "position"))
        return [PendingIssue("late-position", None, message)]

    def late_desk_issues(self, window: int, is_answered: Mask) -> list[PendingIssue]:
        """For the desks whose figure counts days on which one of their positions was not held."""
        is_late, opening_days = self.are_late(window), self.opening_days()
        rows = is_answered.copy()
        for desk, members in enumerate(self.members().values()):
            latest = opening_days[members & is_late].max(initial=0)
            rows[desk] &= np.isfinite(self.total(members)[-window:latest]).any()
        message = _LATE.format("a position of the desk")
        return [PendingIssue("late-position", rows, message)] if rows.any() else []

    def look_up(self, given: Any, argument: str) -> list[Any]:
        """Each position's entry of a mapping; None if it has none. Unknown keys are refused.

        A key is a position's name, the last level of that name, or its desk.
        """
        if not hasattr(given, "items"):
            if (
                isinstance(given, str)
                or not isinstance(given, Sized)
                or len(given) != len(self.names)
            ):
                raise ValueError(
                    f"{argument} must be a mapping by position, or have one entry for each of the "
                    f"{len(self.names):,} positions."
                )
            return list(cast("Sequence[Any]", given))
        entries: Mapping[Hashable, Any] = dict(given.items())
        keys = [[name, name[-1]] if isinstance(name, tuple) else [name] for name in self.names]
        if self.desks is not None:
            keys = [[*own, desk] for own, desk in zip(keys, self.desks, strict=True)]
        known = {key for own in keys for key in own}
        if strays := [key for key in entries if key not in known]:
            raise ValueError(
                f"{argument} names {named(strays)}, which the book does not hold. Its positions "
                f"are {named(self.names)}."
            )
        return [next((entries[key] for key in own if key in entries), None) for own in keys]

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


def read_positions(data: Any, desks: Any, axis: int, options: Options) -> Positions:
    if options.kind == "prices":
        raise ValueError(
            "A book needs profits and losses that add up across positions. Multiply each "
            'position\'s returns by the money that it holds, and pass those with kind="returns".'
        )
    history = read_history(data, axis, options._replace(nan_policy="propagate"))
    labels = history.layout.labels
    if labels.width is None:
        raise ValueError("A book needs a table with one position in each column.")
    if (is_infinite := np.isinf(history.losses).any(axis=1)).any():
        raise ValueError(
            f"There are infinite values in {labels.name(is_infinite, 'position')}. Correct them, "
            'or make them missing and use nan_policy="omit".'
        )
    sign = -1.0 if options.kind == "returns" else 1.0
    positions = Positions(history.losses.copy(), labels, None, options.nan_policy == "omit", sign)
    return positions._replace(desks=_read_desks(positions, desks))


def _read_desks(positions: Positions, desks: Any) -> tuple[Hashable, ...] | None:
    names = positions.names
    if desks is None:
        levels = [name[0] for name in names if isinstance(name, tuple) and len(name) > 1]
        return tuple(levels) if len(levels) == len(names) else None
    found = positions.look_up(desks, "desks=")
    pairs = zip(names, found, strict=True)
    if lacking := [name for name, desk in pairs if desk is None or desk != desk]:
        raise ValueError(f"desks= has no desk for {named(lacking)}. Give one for every position.")
    return tuple(desk.item() if isinstance(desk, np.generic) else desk for desk in found)


def named(names: Sequence[Hashable]) -> str:
    return listing([repr(name) for name in names[:8]], len(names))
