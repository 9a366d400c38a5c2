"""The law of the next days' total loss, built on the law of the residuals."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, where, whole_number
from fartail._laws.empirical import SampleLaw
from fartail._laws.spliced import SplicedLaw
from fartail._measures.measure import Measure
from fartail._numerics.quadrature import leading
from fartail._rolling.filtered import Recursion
from fartail._samples.arrays import ArraySource
from fartail._samples.windows import Positions

_LONGEST = 1000
#: A simulation has enough paths for so many to lie beyond the level, within these bounds.
_BEYOND, _FEWEST_PATHS, _MOST_PATHS = 2500, 100_000, 1_000_000
#: The totals that are held at once.
_HELD = 1 << 21
#: Each half of the residuals' law is cut into at most so many strata, the finest at its end.
_STRATA = 512
#: A mean of so many standard deviations is no market's drift, unless chance explains it.
_LARGE_MEAN, _MEAN_Z = 0.5, 4


def parse_horizon(horizon: Any) -> int:
    days = whole_number("horizon", horizon, 1)
    if days > _LONGEST:
        raise ValueError(
            f"horizon={days:,} is too long: a model of single days says nothing of use about the "
            f"sum of more than {_LONGEST:,}. Sum the data into longer steps, such as months, and "
            "give the horizon in those."
        )
    return days


def require_recursion(recursion: Recursion | None) -> Recursion:
    if recursion is None:
        raise ValueError(
            'A given volatility cannot be simulated forward. Use volatility="gjr", "garch" or '
            '"ewma", or a horizon of 1.'
        )
    return recursion


class Simulation(NamedTuple):
    """Paths of so many `days`. All rows of a law share their random numbers."""

    days: int
    tail_probability: Values
    seed: int
    threads: int

    @property
    def paths(self) -> int:
        return int(np.clip(_BEYOND / np.min(self.tail_probability), _FEWEST_PATHS, _MOST_PATHS))

    def issues(self, residuals: Values, law: SplicedLaw) -> list[PendingIssue]:
        """The doubts about simulating from the `law` of these rows of `residuals`."""
        shape = np.shape(law.gamma)
        issues = []
        if self.paths * np.min(self.tail_probability) < 100:
            message = "Under 100 simulated paths lie beyond this level. Use a lower one."
            issues.append(PendingIssue("numerical-error", None, message))
        if (has_mean := _has_large_mean(residuals)).any():
            message = (
                "The losses have a mean far from zero, but a horizon is simulated with a mean of "
                "zero. Add the expected loss over the horizon to the figure. For a total of "
                "claims, use ft.annual."
            )
            issues.append(PendingIssue("mean-left-out", has_mean.reshape(shape)[()], message))
        if np.any(has_no_mean := law.gamma >= 1):
            message = (
                "The fitted tail is too heavy to have a mean, so the days of the horizon have a "
                "median of zero instead. Check the data for errors, or use a longer window."
            )
            issues.append(PendingIssue("no-mean", has_no_mean, message))
        return issues

    def values(
        self, measures: Sequence[Measure], residual: SplicedLaw, recursion: Recursion
    ) -> list[Values]:
        """Each measure of the total, for each row of the `residual` law."""
        rows = np.shape(residual.gamma)
        probability = np.reshape(self.tail_probability, (-1, 1))
        parts = [
            [each.sample_value(total.source, probability) for each in measures]
            for total in self.laws(residual, recursion)
        ]
        shape = np.broadcast_shapes(np.shape(self.tail_probability), rows)
        is_known = np.isfinite(recursion.first).reshape(rows) & ~np.isnan(residual.gamma)
        found = []
        for measure, pieces in zip(measures, zip(*parts, strict=True), strict=True):
            value = np.concatenate(pieces, axis=-1).reshape(shape)[()]
            # Finitely many paths cannot show that a measure diverges.
            value = where(residual.gamma >= measure.diverges_at, np.inf, value)
            value = where(is_known, value, np.nan)
            found.append(measure._finished(value, self.tail_probability))
        return found

    def laws(self, residual: SplicedLaw, recursion: Recursion) -> Iterator[SampleLaw]:
        """The law of the total, for a few rows at a time."""
        edges = _strata(self.paths)
        counts = np.diff(edges)
        shocks, variance = _centred_shocks(residual, edges / self.paths)
        # A filter's residuals have a variance of 1 but for the filter's own errors, which do not
        # make the volatility grow from day to day.
        steady = recursion._replace(
            after_gain=recursion.after_gain / variance, after_loss=recursion.after_loss / variance
        ).table()
        paths = _core.volatility.Paths(counts.tolist(), self.days, self.seed)
        size = max(1, _HELD // self.paths)
        for first in range(0, len(shocks), size):
            rows = slice(first, first + size)
            totals = paths.totals(shocks[rows], steady[rows], self.threads)
            source = ArraySource(totals, (len(totals),), False, self.threads)
            yield SampleLaw(source, np.full(len(totals), float(self.paths)))


def _strata(paths: int) -> Positions:
    """The ranks, from the largest shock down, at which the strata begin and end."""
    half = np.rint(np.linspace(0, 1, _STRATA + 1) ** 3 * (paths / 2)).astype(np.int64)
    return np.union1d(half, paths - half)


def _centred_shocks(residual: SplicedLaw, edges: Values) -> tuple[Values, Values]:
    """Rows × strata: the middle residual of each stratum less the mean, or the median if there is
    no mean. Also their mean square."""
    middles = leading((edges[1:] + edges[:-1]) / 2, np.shape(residual.gamma))
    shocks = np.ascontiguousarray(residual.isf(middles).reshape(len(middles), -1).T)
    weights = np.diff(edges)
    has_mean = np.ravel(residual.gamma) < 1
    centre = np.where(has_mean, (shocks * weights).sum(axis=1), shocks[:, len(weights) // 2])
    shocks = shocks - centre[:, None]
    variance = (shocks**2 * weights).sum(axis=1)
    return shocks, np.where((variance > 0) & (variance < np.inf), variance, 1.0)


def _has_large_mean(residuals: Values) -> Any:
    residuals = residuals / np.fmax.reduce(abs(residuals), axis=1, keepdims=True)
    count = np.count_nonzero(~np.isnan(residuals), axis=1)
    mean = np.nansum(residuals, axis=1) / count
    std = np.sqrt(np.nansum((residuals - mean[:, None]) ** 2, axis=1) / count)
    return abs(mean) > std * np.maximum(_LARGE_MEAN, _MEAN_Z / np.sqrt(count))
