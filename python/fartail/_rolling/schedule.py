"""When the tail is refitted, and on which days."""

from typing import Any, NamedTuple

import numpy as np

from fartail._base.numbers import Values, whole_number
from fartail._samples.windows import Positions, Windows


class Schedule(NamedTuple):
    window: int
    expanding: bool
    step: int

    def fits(self, days: int) -> int:
        return (days - self.window) // self.step + 1

    def spans(self, days: int) -> tuple[Positions, Positions]:
        """The start and the stop of each window of one series."""
        stops = np.arange(self.window, days + 1, self.step, dtype=np.int64)
        return np.zeros_like(stops) if self.expanding else stops - self.window, stops

    def windows(self, losses: Values) -> Windows:
        """The windows of a matrix of series × days, series by series."""
        count, days = losses.shape
        starts, stops = self.spans(days)
        if count > 1:
            offsets = np.arange(count)[:, None] * days
            starts = (offsets + starts).ravel()
            stops = (offsets + stops).ravel()
        return Windows(losses.ravel(), starts, stops)


def parse_schedule(window: Any, expanding: Any, step: Any, days: int, spare: int = 0) -> Schedule:
    """`spare` days must be left after the first window."""
    window, step = whole_number("window", window, 2), whole_number("step", step, 1)
    if not isinstance(expanding, bool | np.bool_):
        raise TypeError(f"expanding must be True or False, not {expanding!r}.")
    if window + spare > days:
        lack = "leaves no day to forecast" if spare else "is longer than the data"
        raise ValueError(
            f"window={window} {lack}: there are {days:,} losses. Use a shorter window or a longer "
            "history."
        )
    return Schedule(window, bool(expanding), min(step, days))
