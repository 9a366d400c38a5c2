"""Runs a job over all windows, block by block, and spreads what it finds over the days."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._base.issues import PendingIssue, TailWarning, Warnings, emit, issues_of, worded
from fartail._base.numbers import Mask, Values
from fartail._models.options import Options
from fartail._rolling.filtered import Residuals
from fartail._rolling.filters import apply_filter, parse_filter
from fartail._rolling.history import History
from fartail._rolling.jobs import Block, Job
from fartail._rolling.schedule import Schedule
from fartail._rolling.workers import Workers
from fartail._samples.windows import Positions, Windows
from fartail._stored import reduced

#: The numbers that a block may hold. Blocks depend on nothing else, so neither do results.
_BLOCK_COST = 1 << 22


class Daily(NamedTuple):
    """What a job found, stored once for each run of days that share it."""

    #: The last axis is the runs.
    fields: dict[str, NDArray[Any]]
    #: The number of days in each run, with the series end to end.
    lengths: Positions
    #: Series × days, of which the first `lead` come before a window is full.
    shape: tuple[int, int]
    lead: int
    #: Series × days: the volatility of the day after, if there is a filter.
    ahead: Values | None

    def spread(self, name: str, power: float = 0) -> NDArray[Any]:
        """A field as … × series × days, times the volatility to this power."""
        field = self.fields[name]
        values = field.repeat(self.lengths, axis=-1).reshape(*field.shape[:-1], *self.shape)
        values[..., : self.lead] = np.nan if values.dtype.kind == "f" else 0
        if power and self.ahead is not None:
            values *= self.ahead**power
        return values

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


class Sweep:
    """The windows of a history, and the issues that arise in them."""

    def __init__(
        self,
        history: History,
        schedule: Schedule,
        volatility: Any,
        options: Options,
        workers: Workers,
        *,
        spare: int = 0,
    ) -> None:
        """The last `spare` days are in no window."""
        options.estimator._require_series(history.layout.labels)
        self.schedule, self._layout, self._errors = schedule, history.layout, options.errors
        self.workers, self._on_warning = workers, options.on_warning
        self.count = len(history.losses)
        self._days: int = history.losses.shape[1] - spare
        self._of_data = history.issues
        self.fits = schedule.fits(self._days)
        workers.expect(self.count * self.fits)
        chosen = parse_filter(volatility, history, options.nan_policy)
        #: The volatility filter in words, if there is one.
        self.filter = None if chosen is None else repr(chosen)
        losses = history.losses[:, : self._days]
        threads = 1 if workers.is_spread else options.threads
        self.filtered = apply_filter(chosen, losses, schedule, workers, threads)
        self._issues: dict[str, PendingIssue] = {}
        self.note(self.filtered.issues, slice(None))

    @property
    def windows(self) -> Windows | Residuals:
        return self.filtered.windows

    @property
    def ahead(self) -> Values | None:
        """Series × days from the end of the first window on: the volatility of the day after."""
        return self.filtered.ahead

    @property
    def entries(self) -> int:
        """The number of days from the end of the first window on."""
        return self._days - self.schedule.window + 1

    def run(self, job: Job, lead: int = 0) -> Daily:
        """One entry for each day from the end of the first window on, after `lead` empty ones."""
        total = len(self.windows.starts)
        starts = self.windows.starts
        stops = self.windows.stops
        longest = int(stops[self.fits - 1] - starts[self.fits - 1])
        cost = job.cost(longest)
        if isinstance(self.windows, Residuals):
            cost += self.windows.cost(longest)
        size = math.ceil(total / math.ceil(total / max(1, _BLOCK_COST // cost)))
        spans = [slice(first, min(first + size, total)) for first in range(0, total, size)]
        blocks = (self._block(span, longest) for span in spans)
        parts = []
        firsts = []
        for span, found in zip(spans, self.workers.map(job, blocks), strict=True):
            if found.issues:
                runs = np.diff(found.firsts, append=span.stop - span.start)
                self.note([_over_windows(issue, runs) for issue in found.issues], span)
            parts.append(found.fields)
            firsts.append(found.firsts + span.start)
            self.workers.advance(span.stop - span.start)
        names = list(parts[0])
        fields = {name: _joined([part.pop(name) for part in parts]) for name in names}
        ahead = self.ahead
        days = lead + self.entries
        if ahead is not None and lead:
            ahead = np.hstack([np.full((self.count, lead), np.nan), ahead])
        lengths = self._lengths(_joined(firsts), lead, days)
        return Daily(fields, lengths, (self.count, days), lead, ahead)

    def note(self, issues: Iterable[PendingIssue], windows: Any) -> None:
        """Records issues whose masks are over these `windows`, and raises if one must."""
        for issue in issues:
            # A filter may fail for one reason in one series, and for another in the next.
            kind = issue.template if issue.code in ("no-ewma", "no-garch") else issue.code
            if issue.rows is None:
                self._issues.setdefault(kind, issue)
                continue
            if kind not in self._issues:
                rows = np.zeros(len(self.windows.starts), dtype=bool)
                self._issues[kind] = issue.over(rows)
            self._issues[kind].rows[windows] |= self._unexplained(issue, windows)
        failures = [issue for issue in self._found() if issue.is_failure]
        if failures and self._errors == "raise":
            earliest = min(failures, key=lambda issue: np.argmax(issue.rows))
            worded([earliest], "raise", self._layout.labels, self._name_first)

    def report(self, others: Sequence[PendingIssue] = ()) -> tuple[str, ...]:
        """Warns once of each kind of issue, and gives the texts."""
        labels = self._layout.labels
        issues = [*self._of_data, *others, *self._found()]
        found = worded(issues, self._errors, labels, self._name)
        by_series = [own for each in issues for own in self._by_series(each)]
        texts = Warnings.of(map(str, found), by_series, labels)
        if self._on_warning == "log":
            found = [TailWarning(each.message, each.code, each.series) for each in issues_of(texts)]
        emit(found, self._on_warning)
        return texts

    def _unexplained(self, issue: PendingIssue, windows: Any) -> Any:
        """Its mask, but for the windows whose filter failed: that is their one true reason."""
        rows = issue.rows
        for failure in self.filtered.issues:
            if failure.is_failure and failure is not issue:
                rows = rows & ~failure.rows[windows]
        return rows

    def _found(self) -> list[PendingIssue]:
        return [each for each in self._issues.values() if each.rows is None or each.rows.any()]

    def _by_series(self, issue: PendingIssue) -> Iterator[PendingIssue]:
        """One for each series, which names that series' own windows."""
        if np.ndim(issue.rows) == 0:
            yield issue
            return
        masks = issue.rows.reshape(self.count, -1)
        for series in np.flatnonzero(masks.any(axis=1)).tolist():
            place = self._name(masks[series], series)
            rows = np.arange(self.count) == series
            yield issue.over(rows)._replace(template=f"In {place}: {issue.message}")

    def _block(self, span: slice, longest: int) -> Block:
        windows = self.windows.part(span)
        windows = windows.trimmed() if self.workers.is_spread else windows
        return Block(windows, span.start, self.fits, longest)

    def _lengths(self, firsts: Positions, lead: int, days: int) -> Positions:
        """The days from the end of each of these windows to that of the next."""
        step = self.schedule.step
        begins = firsts * step + lead
        if self.count > 1:
            begins += firsts // self.fits * (days - self.fits * step)
        begins[0] = 0
        return np.asarray(np.diff(begins, append=self.count * days))

    def _name_first(self, windows: Mask, skipped: int = 0) -> str:
        """The mask leaves out the windows of the first `skipped` series."""
        series, fit = divmod(skipped * self.fits + int(windows.argmax()), self.fits)
        day = self._layout.day_name(self.schedule.window - 1 + fit * self.schedule.step)
        name = self._layout.labels.name(np.arange(self.count) == series)
        return f"the window ending at {day}" + (f" of {name}" if name else "")

    def _name(self, windows: Mask, skipped: int = 0) -> str:
        more = int(windows.sum()) - 1
        return self._name_first(windows, skipped) + (f" and {more:,} more" if more else "")


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, -1)


def _over_windows(issue: PendingIssue, runs: Positions) -> PendingIssue:
    if issue.rows is None:
        return issue
    rows = np.broadcast_to(issue.rows, np.broadcast_shapes(np.shape(issue.rows), runs.shape))
    return issue.over(np.repeat(rows.reshape(-1, len(runs)).any(axis=0), runs))
