"""The periods of a backtest over several days.

They do not overlap. Sums that shared days would be violated in runs even under a right model, and
every test would reject it too often.
"""

from typing import NamedTuple

import numpy as np

from fartail._base.numbers import Values
from fartail._rolling.history import History, Layout


class Periods(NamedTuple):
    """`size` periods of `horizon` days, one after another from the day `first`."""

    first: int
    horizon: int
    size: int

    @classmethod
    def of(cls, history: History, first: int, horizon: int) -> "Periods":
        days = history.losses.shape[1]
        if days - first < horizon:
            raise ValueError(
                f"horizon={horizon} leaves no whole period to judge in {days:,} days. Use a "
                "shorter horizon or a longer history."
            )
        return cls(first, horizon, (days - first) // horizon)

    def totals(self, daily: Values) -> Values:
        """Each period's sum, which is missing if one of its days is."""
        days = daily[:, self.first : self.first + self.size * self.horizon]
        with np.errstate(invalid="ignore"):
            return np.asarray(days.reshape(len(daily), self.size, self.horizon).sum(axis=-1))

    def openings(self, daily: Values) -> Values:
        """The entry of each period's first day."""
        return daily[..., self.first :: self.horizon][..., : self.size]

    def layout(self, whole: Layout) -> Layout:
        """A period has the label of its first day, or else that day's position."""
        if self.horizon == 1:
            return whole.later(self.first)
        first, times = whole.first_row + self.first, whole.labels.times
        rows = slice(first, first + self.size * self.horizon, self.horizon)
        times = np.arange(rows.start, rows.stop, rows.step) if times is None else times[rows]
        return Layout(whole.labels._replace(times=times), whole.is_time_last)
