"""What a volatility filter gives."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values
from fartail._samples.windows import Positions, Windows


class Recursion(NamedTuple):
    """Tomorrow's variance is constant + reaction × loss² + memory × today's, for each row."""

    #: The variance of the first day.
    first: Any
    constant: Any
    #: The reaction to a gain, and that to a loss.
    after_gain: Any
    after_loss: Any
    memory: Any

    def part(self, rows: Any) -> "Recursion":
        return Recursion(*(field[rows] for field in np.broadcast_arrays(*self)))

    def table(self) -> Values:
        """Rows × fields, as the kernels take them."""
        return np.stack(np.broadcast_arrays(*self), axis=-1, dtype=np.float64)

    def volatilities(self, losses: Values) -> Values:
        """For each row of `losses`, those of its days and of the day after the last."""
        return np.sqrt(_core.volatility.variances(losses, self.table()))


class Residuals(NamedTuple):
    """Windows of losses over a volatility whose parameters are fitted again and again.

    Each fit changes every residual, so they are worked out only for the windows that are asked for.
    """

    #: The losses that each fit serves, and its parameters.
    stretches: Windows
    recursions: Recursion
    #: For each window, its fit and its place in the losses.
    fit_of: Positions
    starts: Positions
    stops: Positions
    threads: int

    def part(self, rows: Any) -> Windows:
        fits, fit_of = np.unique(self.fit_of[rows], return_inverse=True)
        losses, starts, stops = self.stretches.part(fits)
        recursions = self.recursions.part(fits).table()
        residuals = _core.volatility.residuals(losses, starts, stops, recursions, self.threads)
        shifts = (np.cumsum(stops - starts) - stops)[fit_of]
        return Windows(residuals, self.starts[rows] + shifts, self.stops[rows] + shifts)

    def cost(self, window: int) -> int:
        """About how many numbers are held for each window of a part."""
        return window * len(self.stretches.starts) // len(self.starts)


class Filtered(NamedTuple):
    windows: Windows | Residuals
    #: Series × days from the end of the first window on: the volatility of the day after.
    ahead: Values | None = None
    #: Their masks are over the windows.
    issues: Sequence[PendingIssue] = ()
    #: Broadcasts against series × windows; None if the volatility follows no recursion.
    recursions: Recursion | None = None

    def onward(self, series: Positions, fits: Positions, days: Positions) -> Recursion | None:
        """How the variance goes on from these `days` of `ahead`, by the parameters of these fits.

        Without a filter it stays at 1. A given volatility follows no recursion.
        """
        if self.ahead is None:
            return Recursion(np.ones(len(series)), 0.0, 0.0, 0.0, 1.0)
        if self.recursions is None:
            return None
        in_force = self.recursions.part((series, fits % self.recursions.first.shape[1]))
        return in_force._replace(first=self.ahead[series, days] ** 2)
