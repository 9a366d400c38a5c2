"""GARCH and GJR volatility, fitted anew every so many days."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, whole_number
from fartail._rolling.filtered import Filtered, Recursion, Residuals
from fartail._rolling.schedule import Schedule
from fartail._rolling.workers import Workers
from fartail._samples.windows import Positions, Windows
from fartail._stored import Stored

_FLAGS = ("asymmetric", "shrink")
_FEWEST_LOSSES = 100
#: The windows of one task have about so many days in all.
_TASK_DAYS = 1 << 21
_UNFITTED = (
    f"GARCH needs {_FEWEST_LOSSES} losses or more, not all zero, and their squares must be within "
    'the range of a float. Use a longer window and history, or volatility="ewma".'
)
_UNSETTLED = (
    "The GARCH fit did not converge, so the volatility may be poor. Use a longer window, or "
    'volatility="ewma".'
)


class Usual(NamedTuple):
    """The parameters towards which a fit is shrunk, and the days of data that they are worth."""

    after_gain: float
    after_loss: float
    memory: float
    days: float


#: Chosen on ten stocks by benches/volatility_shrinkage.py, which judges them on other series.
USUAL = Usual(0.025, 0.098, 0.922, 1000)


class Fits(NamedTuple):
    """One for each window; NaN where there is none."""

    recursions: Recursion
    #: The variance of the day after the window.
    ahead: Values
    has_converged: Values

    @classmethod
    def of_table(cls, table: Values) -> "Fits":
        *recursions, ahead, has_converged = table.T
        return cls(Recursion(*recursions), ahead, has_converged)


@dataclass(frozen=True, kw_only=True, repr=False)
class GARCH(Stored):
    """GARCH(1, 1) volatility, for `volatility=`. `"garch"` is `GARCH(refit=20)`, and `"gjr"` is
    `GARCH(refit=20, asymmetric=True)`.

    Tomorrow's variance is ω + α × loss² + β × today's, with a mean of zero (Bollerslev 1986,
    Journal of Econometrics 31, 307–327). If `asymmetric`, a loss adds γ to α (Glosten, Jagannathan
    and Runkle 1993, Journal of Finance 48, 1779–1801). None of ω, α, α + γ and β is negative, and
    α + γ/2 + β ≤ 1.

    Every `refit` days the parameters are fitted to the window alone, which needs 100 losses, by the
    normal quasi-likelihood of the `arch` package. The unit of the losses does not matter. Between
    fits the variance is updated daily. A series that begins with 30 zeros or more is taken to open
    after them.

    With `shrink`, which suits the daily returns of stocks, the parameters of a window of n days are
    n/(n + 1000) parts the fitted ones, and for the rest α = 0.025, γ = 0.073 and β = 0.922, with
    the ω that keeps the window's mean square. The symmetric model takes α + γ/2 as its α.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(5, 1500)
    >>> daily = ft.backtests.GARCH(refit=1, asymmetric=True)
    >>> ft.backtest(losses, ft.VaR(), 0.99, window=1000, volatility=daily).days
    500
    """

    refit: int = 20
    asymmetric: bool = False
    shrink: bool = False

    def __post_init__(self) -> None:
        whole_number("refit", self.refit, 1)
        for name in _FLAGS:
            if not isinstance(flag := getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {flag!r}.")

    def __repr__(self) -> str:
        flags = "".join(f", {name}=True" for name in _FLAGS if getattr(self, name))
        return f"GARCH(refit={self.refit}{flags})"

    @property
    def _usual(self) -> Usual:
        return USUAL if self.shrink else USUAL._replace(days=0)

    def _filter(
        self, losses: Values, schedule: Schedule, workers: Workers, threads: int
    ) -> Filtered:
        count, days = losses.shape
        per_series = schedule.fits(days)
        # New parameters change every residual, so they come only with a new fit of the tail.
        every = min(math.ceil(self.refit / schedule.step), per_series)
        windows = schedule.windows(losses)
        is_refit = np.tile(np.arange(per_series) % every == 0, count)
        fit_of = np.cumsum(is_refit) - 1
        served = np.bincount(fit_of)
        fitted = windows.part(is_refit)
        fits = self._fit_all(fitted, served, workers, threads)

        stretches = fitted._replace(stops=windows.stops[np.cumsum(served) - 1])
        residuals = Residuals(
            stretches, fits.recursions, fit_of, windows.starts, windows.stops, threads
        )
        issues = [
            PendingIssue("no-garch", np.isnan(fits.ahead)[fit_of], _UNFITTED, is_failure=True),
            PendingIssue("garch-unsettled", (fits.has_converged == 0)[fit_of], _UNSETTLED),
        ]
        return Filtered(
            residuals,
            _between_fits(losses[:, schedule.window :], fits, every * schedule.step),
            [issue for issue in issues if issue.rows.any()],
            fits.recursions.part(fit_of.reshape(count, -1)),
        )

    def _fit_all(self, windows: Windows, served: Positions, workers: Workers, threads: int) -> Fits:
        """Progress counts the windows of the tail that each fit has `served`."""
        size = max(1, _TASK_DAYS // int(np.max(windows.stops - windows.starts)))
        spans = [slice(first, first + size) for first in range(0, len(served), size)]
        tasks = (windows.part(span).trimmed() for span in spans)
        work = partial(
            _fit_windows, asymmetric=bool(self.asymmetric), usual=self._usual, threads=threads
        )
        workers.expect(int(served.sum()))
        tables = []
        for span, table in zip(spans, workers.map(work, tasks), strict=True):
            tables.append(table)
            workers.advance(int(served[span].sum()))
        return Fits.of_table(np.concatenate(tables))


def _fit_windows(windows: Windows, asymmetric: bool, usual: Usual, threads: int) -> Values:
    # An array that came over a network may lie at any address.
    losses = np.require(windows.losses, requirements="A")
    starts = np.require(windows.starts, requirements="A")
    stops = np.require(windows.stops, requirements="A")
    return _core.volatility.fit(losses, starts, stops, asymmetric, _FEWEST_LOSSES, usual, threads)


def _between_fits(later: Values, fits: Fits, apart: int) -> Values:
    """Series × days: the volatility of each of the `later` days and of the one after the last,
    from fits that are so many days `apart`."""
    count, days = later.shape
    padding = len(fits.ahead) // count * apart - days
    stretches = np.pad(later, ((0, 0), (0, padding))).reshape(-1, apart)
    volatilities = fits.recursions._replace(first=fits.ahead).volatilities(stretches[:, :-1])
    return volatilities.reshape(count, -1)[:, : days + 1]
