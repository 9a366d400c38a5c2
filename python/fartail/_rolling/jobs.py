"""What is computed on one block of windows. Jobs pickle, so that an executor can run them."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from fartail._api.answers import answer, tail_index_fields
from fartail._api.fitting import fit_sample, foresee
from fartail._api.functions import sample_value, unusable_rows
from fartail._api.packing import threshold_moved
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, tail_count, where
from fartail._diagnostics import checks
from fartail._measures.measure import Measure
from fartail._models.fit import Fit, fit_at, stable_window
from fartail._models.options import Options
from fartail._published.method import Method
from fartail._samples.records import Marks
from fartail._samples.sample import Sample
from fartail._samples.windows import Positions, SharedTails, UnsharedError, Windows, WindowSource

#: About how many windows share a tail. Sorted losses share none, and take so many times the memory.
_WINDOWS_TO_A_TAIL = 4


class Block(NamedTuple):
    windows: Windows
    #: The number of its first window among all, and the windows that each series has.
    first: int
    per_series: int
    #: The length of the longest window of all.
    longest: int


class Found(NamedTuple):
    """Arrays and issues whose last axis is the rows."""

    fields: dict[str, Any]
    issues: list[PendingIssue]
    #: The first window of each row, which serves all up to the first of the next.
    firsts: Positions


class Job(Protocol):
    def __call__(self, block: Block) -> Found: ...

    def cost(self, window: int) -> int:
        """About how many numbers are held for a window of this length."""


class FittedValues(NamedTuple):
    """One fit of each window, and each question's value as the field of its name."""

    questions: dict[str, tuple[Measure, Method]]
    tail_probability: Values
    options: Options
    #: Whether to give the interval of each question, and the fit itself.
    in_full: bool
    #: What a loss's weight is multiplied by with each day of its age.
    decay: float | None = None

    def cost(self, window: int) -> int:
        options = self.options
        if self.decay is not None:
            return 10 * window
        depth = window if options.threshold is not None else options.plan.depth(window, window)
        inside = _depth_inside(window, self.tail_probability)
        numbers = min(max(depth, inside), window) + 20 * self.tail_probability.size
        if options.interval == "bootstrap":
            return 100 * numbers
        has_body = any(measure.is_two_sided for measure, _ in self.questions.values())
        if has_body or not self._may_share():
            return numbers
        # A tail changes when the loss that enters or the one that leaves is in it.
        return max(numbers // _WINDOWS_TO_A_TAIL, min(numbers, 2 * numbers**2 // window))

    def __call__(self, block: Block) -> Found:
        options = for_block(self.options, block)
        with np.errstate(all="ignore"):
            if self.decay is not None:
                source = WindowSource(block.windows, options.threads)
                sample = Sample(source, *aged(block.windows, self.decay))
                return self._answered(self._fit(sample, options), options, source.firsts)
            if options is self.options and self._may_share():
                reads_positives = (
                    stable_window(options.k) is not None or options.estimator._reads_below_threshold
                )
                z = options.z if self.in_full else 0
                depth = _depth_inside(block.longest, self.tail_probability, z)
                with contextlib.suppress(UnsharedError):
                    shared = SharedTails(
                        block.windows, options.threads, depth, options.plan, reads_positives
                    )
                    return self._found(shared, options)
            in_time = options.dependence == "serial"
            return self._found(WindowSource(block.windows, options.threads, in_time), options)

    def _may_share(self) -> bool:
        options = self.options
        # Sharing is tried where in doubt: it raises if the question needs more after all.
        return options.dependence != "serial" and options.interval != "bootstrap"

    def _found(self, source: SharedTails | WindowSource, options: Options) -> Found:
        return self._answered(self._fit(Sample(source), options), options, source.firsts)

    def _fit(self, sample: Sample, options: Options) -> Fit:
        measure, _ = next(iter(self.questions.values()))
        foreseen = foresee(measure, self.tail_probability) if self.in_full else None
        return fit_sample(sample, options, False, foreseen)

    def _answered(self, fit: Fit, options: Options, firsts: Positions) -> Found:
        fields: dict[str, Any] = {}
        issues = list(fit.issues)
        for name, (measure, method) in self.questions.items():
            if self.in_full:
                found = answer(fit, measure, method, self.tail_probability, options)
                fields |= {name: found.value, "low": found.low, "high": found.high}
                fields |= {"extrapolated": found.extrapolated, **_fields_of(fit, options)}
                issues += found.issues
            else:
                fields[name] = _values(fit, measure, method, self.tail_probability, issues)
        return Found(fields, issues, firsts)


class SampleValues(NamedTuple):
    """Historical simulation: each measure of each window's own distribution."""

    measures: dict[str, Measure]
    tail_probability: Values
    options: Options
    decay: float | None = None

    def cost(self, window: int) -> int:
        depth = 10 * window if self.decay else _depth_inside(window, self.tail_probability)
        return depth + 20 * self.tail_probability.size

    def __call__(self, block: Block) -> Found:
        threads = self.options.threads
        if self.decay is not None:
            return self._found(
                WindowSource(block.windows, threads), *aged(block.windows, self.decay)
            )
        if not any(each.is_two_sided for each in self.measures.values()):
            depth = _depth_inside(block.longest, self.tail_probability)
            with contextlib.suppress(UnsharedError):
                return self._found(SharedTails(block.windows, threads, depth))
        return self._found(WindowSource(block.windows, threads))

    def _found(self, source: SharedTails | WindowSource, *aged: Any) -> Found:
        sample = Sample(source, *aged)
        with np.errstate(all="ignore"):
            is_unusable, issues = unusable_rows(source, self.options.nan_policy)
            probability = where(is_unusable, np.nan, self.tail_probability)
            fields = {
                name: sample_value(measure, sample, probability)
                for name, measure in self.measures.items()
            }
        n = source.counts().n
        issues += beyond_the_window(n, probability)
        return Found({**fields, "n": n}, issues, source.firsts)


class GridValues(NamedTuple):
    """The field "value", as k × questions × windows. All k share one tail and one root search."""

    questions: Sequence[tuple[Measure, Method]]
    k: Values
    tail_probability: Values
    options: Options

    def cost(self, window: int) -> int:
        # A root takes far longer than a stored number, and small blocks spread more evenly.
        return self.options.plan.depth(window, window) + 10 * len(self.k) * (
            4 + len(self.questions)
        )

    def __call__(self, block: Block) -> Found:
        options = for_block(self.options, block)
        source = WindowSource(block.windows, options.threads)
        with np.errstate(all="ignore"):
            fit = fit_at(source, options.estimator, self.k[:, None], options.nan_policy)
            issues = list(fit.issues)
            values = [
                _values(fit, measure, method, self.tail_probability, issues)
                for measure, method in self.questions
            ]
        return Found({"value": np.stack(values, axis=1)}, issues, source.firsts)


def aged(windows: Windows, decay: float) -> tuple[Values, Marks]:
    """Each window as a row, newest first and padded with NaN, and the weights of those ages."""
    ages = np.arange((windows.stops - windows.starts).max())
    places = windows.stops[:, None] - 1 - ages
    losses = np.where(
        places >= windows.starts[:, None], windows.losses[np.maximum(places, 0)], np.nan
    )
    return losses, Marks(weights=decay ** ages[None])


def window_issues(windows: Windows, options: Options) -> list[PendingIssue]:
    """What the checks of a single fit find in these windows."""
    with np.errstate(all="ignore"):
        source = WindowSource(windows, options.threads, in_time=True)
        return checks.of_fit(fit_sample(Sample(source), options, check=False), options)


def for_block(options: Options, block: Block) -> Options:
    """The options, with a tail index given for each series spread over its windows."""
    if options.estimator._estimates_gamma:
        return options
    series = (block.first + np.arange(len(block.windows.starts))) // block.per_series
    estimator = options.estimator._for_rows(series)
    return options if estimator is options.estimator else options._replace(estimator=estimator)


def _depth_inside(window: int, tail_probability: Values, z: float = 0) -> int:
    """How many top values a sample value reads, with limits `z` standard errors out."""
    count = window * float(tail_probability.max())
    return math.ceil(count + (z + 1) * math.sqrt(count)) + 2 if z else int(count) + 2


def _values(
    fit: Fit, measure: Measure, method: Method, tail_probability: Values, issues: list[PendingIssue]
) -> Values:
    """FittedValues without intervals. Adds to `issues`, but none that concerns only an interval."""
    found = answer(fit, measure, method, tail_probability, None)
    issues += [issue for issue in found.issues if issue.code != "no-theory"]
    if any_of(is_infinite := found.value == np.inf):
        message = (
            f"{measure} is infinite at the fitted γ, and so is the score. Use a longer window, "
            f"ft.Finite({measure!r}) or VaR."
        )
        issues.append(PendingIssue("infinite", is_infinite, message))
    return found.value


def _fields_of(fit: Fit, options: Options) -> dict[str, Any]:
    model = fit.model
    index = tail_index_fields(fit, options) | fit.estimator._details(fit.fields)
    counts = {"k": model.k, "n": model.n, "threshold": model.threshold}
    counts["threshold_moved"] = np.asarray(threshold_moved(fit))
    return counts | {f"tail_index.{name}": values for name, values in index.items()}


def beyond_the_window(n: Values, probability: Values) -> list[PendingIssue]:
    if any_of(is_beyond := tail_count(n, probability) < 1):
        message = (
            "The level lies beyond the window, in which less than one loss is expected above "
            "it, so historical simulation understates the risk. Use a longer window, or leave "
            'out method="historical" to extrapolate.'
        )
        return [PendingIssue("beyond-the-window", is_beyond, message)]
    return []
