"""The names of the user's series and rows."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail._stored import reduced

_MOST_NAMED = 8


class Labels(NamedTuple):
    #: The number of series of a panel; None for one series.
    width: int | None = None
    #: A name for each series, if the input has them.
    columns: tuple[Hashable, ...] | None = None
    #: The labels along time (a pandas index or an array), if the input has them.
    times: Any = None
    #: The library of the input: "pandas", "polars" or "".
    library: str = ""
    #: The number of each row in its file, if the input was read from one.
    file_rows: Any = None

    def place(self, row: int, noun: str = "position") -> str:
        """What messages call the row at this position."""
        return f"{noun} {row}" if self.file_rows is None else f"row {self.file_rows[row]}"

    def positions(self, rows: Any) -> list[int]:
        """Those of the series for which a mask holds anywhere."""
        shape = np.broadcast_shapes(np.shape(rows), (self.width or 1,))
        return np.flatnonzero(
            np.broadcast_to(rows, shape).reshape(-1, shape[-1]).any(axis=0)
        ).tolist()

    def name(self, rows: Any, noun: str = "series") -> str:
        """Names the series of a panel for which a mask holds anywhere."""
        if self.width is None:
            return ""
        found = self.positions(rows)
        names = self.columns or range(self.width)
        return f"{noun} " + listing([repr(names[row]) for row in found[:_MOST_NAMED]], len(found))

    def __reduce__(self) -> Any:
        fields = self._asdict()
        del fields["file_rows"]
        return reduced(self, fields)


class PointLabels(Labels):
    """Those of the windows around points of the covariates."""

    def name(self, rows: Any, noun: str = "the window at") -> str:
        return super().name(rows, noun)


def listing(shown: Sequence[str], count: int) -> str:
    """The first few of `count` names, as in "a, b and 3 more"."""
    names = [*shown, f"{count - len(shown):,} more"] if count > len(shown) else shown
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def printable(text: str) -> str:
    """With control characters spelled out, so that a user's name cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", text)
