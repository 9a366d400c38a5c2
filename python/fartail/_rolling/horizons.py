"""Forecasts of the next days' total loss, from many days of a history."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fartail._api.fitting import fit_sample
from fartail._api.functions import unusable_rows
from fartail._api.options import parse_seed
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, where
from fartail._laws.fitted import empirical_law, fitted_law
from fartail._laws.spliced import SplicedLaw
from fartail._measures.measure import Measure
from fartail._published.method import Indirect, Method
from fartail._rolling.filtered import Recursion
from fartail._rolling.jobs import FittedValues, SampleValues, aged
from fartail._rolling.sweep import Sweep
from fartail._rolling.totals import Simulation, require_recursion
from fartail._samples.records import Marks
from fartail._samples.sample import Sample
from fartail._samples.windows import Positions, Windows

#: The forecasts of one task.
_BLOCK = 128


def summed(losses: Values, horizon: int) -> Values:
    """Series × days: the total of each day and the `horizon` − 1 after it."""
    return np.asarray(sliding_window_view(losses, horizon, axis=-1).sum(axis=-1))


def _require_fitted_law(method: Method) -> None:
    """A backtest would judge the fitted law under the name of a method that took no part."""
    if not isinstance(method, Indirect):
        raise ValueError(
            f"The {method.name} method gives a figure for one day, and no law from which a horizon "
            'could be simulated. Use method="indirect" or "historical".'
        )


class _Days(NamedTuple):
    """Some forecasts to make: the window of each, its series, and how its variance goes on."""

    windows: Windows
    series: Positions
    recursion: Recursion


@dataclass(frozen=True)
class _Totals:
    """The one-day `job`, over a horizon."""

    job: FittedValues | SampleValues
    measures: list[Measure]
    simulation: Simulation

    def __call__(self, days: _Days) -> tuple[list[Values], list[PendingIssue]]:
        with np.errstate(all="ignore"):
            return self._found(days)

    def _found(self, days: _Days) -> tuple[list[Values], list[PendingIssue]]:
        decay = self.job.decay
        residuals, marks = aged(days.windows, decay or 1.0)
        shape = days.series.shape
        threads = self.simulation.threads
        sample = Sample.of_rows(residuals, shape, threads, marks if decay else Marks())
        # Expanding windows are padded, so only the windows themselves tell what is missing.
        lengths = days.windows.stops - days.windows.starts
        has_missing = np.count_nonzero(~np.isnan(residuals), axis=1) < lengths
        is_void = has_missing & (self.job.options.nan_policy != "omit")
        law, is_unusable, issues = self._residual_law(sample, days.series)
        first = where(is_void | is_unusable, np.nan, days.recursion.first)
        values = self.simulation.values(self.measures, law, days.recursion._replace(first=first))
        for measure, value in zip(self.measures, values, strict=True):
            message = (
                f"{measure} is infinite at the fitted γ, and so is the score. Use a longer window, "
                "or VaR."
            )
            issues.append(PendingIssue("infinite", value == np.inf, message))
        issues += self.simulation.issues(residuals, law)
        return values, [
            each if each.rows is None else each.over(each.rows & ~is_void)
            for each in issues
            if each.rows is None or np.any(each.rows)
        ]

    def _residual_law(
        self, sample: Sample, series: Positions
    ) -> tuple[SplicedLaw, Values, list[PendingIssue]]:
        """Also the rows that have none, and why."""
        if isinstance(self.job, SampleValues):
            return empirical_law(sample).spliced, *unusable_rows(sample.source, "omit")
        options = self.job.options
        options = options._replace(estimator=options.estimator._for_rows(series), nan_policy="omit")
        fit = fit_sample(sample, options, check=False)
        return fitted_law(fit), np.isnan(fit.model.k), list(fit.issues)


def horizon_forecasts(
    sweep: Sweep, job: FittedValues | SampleValues, horizon: int, entries: Positions | None = None
) -> dict[str, Values]:
    """Each measure of the `job` as (levels ×) series × entries.

    Entry d is for the total of the `horizon` days that follow the first window and d days more.
    """
    if isinstance(job, SampleValues):
        measures = job.measures
    else:
        measures = {name: measure for name, (measure, _) in job.questions.items()}
        _require_fitted_law(job.questions["value"][1])
    entries = np.arange(sweep.entries) if entries is None else np.asarray(entries)
    series = np.arange(sweep.count).repeat(len(entries))
    days = np.tile(entries, sweep.count)
    fits = days // sweep.schedule.step
    windows = series * sweep.fits + fits
    recursion = require_recursion(sweep.filtered.onward(series, fits, days))
    simulation = Simulation(horizon, job.tail_probability, parse_seed(0), job.options.threads)

    # A block stays within one series, so that it holds no losses but its own.
    spans = [
        slice(start + first, start + min(first + _BLOCK, len(entries)))
        for start in range(0, len(series), len(entries))
        for first in range(0, len(entries), _BLOCK)
    ]
    tasks = (
        _Days(sweep.windows.part(windows[span]).trimmed(), series[span], recursion.part(span))
        for span in spans
    )
    # The sweep has announced one unit of work for each window.
    sweep.workers.expect(len(series) - sweep.count * sweep.fits)
    work = _Totals(job, list(measures.values()), simulation)
    parts = []
    for span, (values, issues) in zip(spans, sweep.workers.map(work, tasks), strict=True):
        own, firsts = np.unique(windows[span], return_index=True)
        sweep.note([_of_windows(issue, firsts) for issue in issues], own)
        sweep.workers.advance(span.stop - span.start)
        parts.append(values)
    joined = np.concatenate(parts, axis=-1)
    return dict(zip(measures, joined.reshape(*joined.shape[:-1], sweep.count, -1), strict=True))


def _of_windows(issue: PendingIssue, firsts: Positions) -> PendingIssue:
    """From a mask of days to one of the windows that begin to serve on the `firsts`."""
    if issue.rows is None:
        return issue
    rows = issue.rows.reshape(-1, issue.rows.shape[-1]).any(axis=0)
    return issue._replace(rows=rows[firsts])
