"""`ft.rolling`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from fartail._api.fitting import for_method
from fartail._api.keywords import (
    MethodOption,
    ModelOptions,
    SeriesOptions,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._base.levels import LevelLike, Levels, parse_levels
from fartail._base.numbers import real_number
from fartail._base.results import Number, Result, as_counts, plain
from fartail._measures.measure import Measure, check_measure
from fartail._models.given import GAMMA_NOTE, TailIndex
from fartail._models.options import Options
from fartail._models.sizes import require_answers
from fartail._published.method import parse_method
from fartail._rolling.history import Layout, read_history
from fartail._rolling.jobs import FittedValues, SampleValues, window_issues
from fartail._rolling.schedule import Schedule, parse_schedule
from fartail._rolling.sweep import Daily, Sweep
from fartail._rolling.workers import ProgressCallback, Workers

HISTORICAL = "historical"
#: Findings that are facts of the data, not tests that some window in many fails by chance.
_FACTS = ("cap", "ties")
_FLAGS = ("extrapolated", "threshold_moved")
_BY_LEVEL = ("low", "high", "extrapolated")


class Rolling(Result):
    """An estimate for each day, from the window that ends on it; NaN until the first is full.

    `value`, `low`, `high`, `k`, `n`, `threshold`, `extrapolated` and the members of `tail_index`
    have the shape of the data. For pandas data they are pandas objects with its labels. With
    several levels, those that depend on the level are arrays with the level axis first.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 1200)
    >>> ft.rolling(losses, ft.VaR(), [0.99, 0.999], window=1000).value.shape
    (2, 1200)
    """

    measure: Measure
    method: str
    level: Number
    window: int
    expanding: bool
    step: int
    #: The volatility filter in words, if there is one.
    filter: str | None
    confidence_level: float
    interval: str
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    _options: Options | None = None
    _estimator: str
    _daily: Daily
    _layout: Layout
    _spread: dict[str, Any]

    @property
    def index(self) -> Any:
        """The labels of the days, if the input has them."""
        return self._layout.index

    @property
    def value(self) -> Any:
        return self._layout.labelled(self._field("value"))

    @property
    def low(self) -> Any:
        return self._layout.labelled(self._field("low"))

    @property
    def high(self) -> Any:
        return self._layout.labelled(self._field("high"))

    @property
    def k(self) -> Any:
        """The number of top values in each fit; 0 where there is none."""
        return self._layout.labelled(self._field("k"))

    @property
    def n(self) -> Any:
        return self._layout.labelled(self._field("n"))

    @property
    def threshold(self) -> Any:
        """x[k] of each window: a standardised residual if there is a filter."""
        return self._layout.labelled(self._field("threshold"))

    @property
    def threshold_moved(self) -> Any:
        """True where the default moved its threshold up, since its curve missed the window."""
        return self._layout.labelled(self._field("threshold_moved"))

    @property
    def extrapolated(self) -> Any:
        """False where the window's own sample answered."""
        return self._layout.labelled(self._field("extrapolated"))

    @property
    def volatility(self) -> Any:
        """The filter's volatility for the day after each day, or None."""
        ahead = self._daily.ahead
        return None if ahead is None else self._layout.labelled(ahead)

    @property
    def tail_index(self) -> TailIndex:
        found = (name.partition(".")[2] for name in self._daily.fields if "." in name)
        names = dict.fromkeys(["value", "low", "high", "standard_error", *found])
        fields = {name: self._layout.labelled(self._field(f"tail_index.{name}")) for name in names}
        return TailIndex(
            **fields, confidence_level=self.confidence_level, estimator=self._estimator
        )

    def _contents(self) -> dict[str, Any]:
        names = ("index", "value", "low", "high", "k", "n", "threshold", "extrapolated")
        daily = {name: getattr(self, name) for name in (*names, "volatility", "tail_index")}
        return {**super()._contents(), **plain(daily)}

    def to_frame(self) -> Any:
        """One row for each level, series and day: polars for polars input, else pandas."""
        return self._layout.frame(self._columns())

    def _field(self, name: str) -> Any:
        """A field for every day. It is stored by runs of days until it is first asked for."""
        if name not in self._spread:
            daily = self._daily
            is_estimate = name in ("value", "low", "high")
            if name in daily.fields:
                values = daily.spread(name, self.measure.power if is_estimate else 0)
            else:
                shape = self._field("value").shape if name in _BY_LEVEL else daily.shape
                values = np.full(shape, False if name in _FLAGS else np.nan)
            self._spread[name] = as_counts(values) if name in ("k", "n") else values
        return self._spread[name]

    def _title(self) -> str:
        schedule = Schedule(self.window, self.expanding, self.step)
        return f"Rolling {describe(self.measure, self.level, self.method, schedule, self.filter)}"

    def _table(self) -> Mapping[str, Any]:
        table = self._columns()
        if table["time"].dtype.kind == "M":
            table["time"] = np.datetime_as_string(table["time"], "auto")
        return table

    def _columns(self) -> dict[str, Any]:
        names = ("value", "low", "high", "tail_index.value", "k", "n")
        fields = {name.partition(".")[0]: self._field(name) for name in names}
        return self._layout.table(self.level, fields)

    def _notes(self) -> Sequence[str]:
        if self.method == HISTORICAL:
            return ["Historical simulation fits no tail, and has no interval."]
        notes = [GAMMA_NOTE, f"The {100 * self.confidence_level:g}% intervals hold day by day."]
        if self.filter is not None:
            notes.append("Each value is for the day after. Intervals take the volatility as known.")
        return notes


class _Options(SeriesOptions, ModelOptions, MethodOption, total=False):
    pass


@takes_options
def rolling(
    data: Any,
    measure: Measure,
    level: LevelLike,
    *,
    window: int,
    expanding: bool = False,
    step: int = 1,
    volatility: Any = None,
    decay: float | None = None,
    progress: ProgressCallback | None = None,
    executor: Any = None,
    **options: Unpack[_Options],
) -> Rolling:
    """`ft.estimate` on a moving window: entry t uses rows t − window + 1 to t, and so sees day t.

    The options not listed here are those of `ft.estimate`.

    Parameters
    ----------
    window : the number of days, missing ones included. With prices it counts returns.
    expanding : whether every window starts on the first day; `window` is then the first length.
    step : refit every so many days, and keep the last fit in between.
    volatility : fit the tail to losses over their volatility, and scale it by that of the next
        day (McNeil and Frey 2000, Journal of Empirical Finance 7, 271–300). "ewma", "garch", "gjr",
        `ft.backtests.EWMA`, `ft.backtests.GARCH`, or your own series, whose entry t is the
        volatility of day t as known the day before; one entry more serves the last day.
    decay : age weights: each loss counts this share, such as 0.99, of the next day's.
    method : also "historical", the window's own value with no model and no interval.
    progress : called as `progress(done, total)` after each block of windows.
    executor : a Dask client or a `concurrent.futures.Executor` to run the blocks, each on one
        thread unless `threads` is given. Results are the same to the bit.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 3000)
    >>> es = ft.rolling(losses, ft.ES(), 0.999, window=2500)
    >>> bool(np.isclose(es.value[-1], ft.estimate(losses[-2500:], ft.ES(), 0.999).value))
    True
    """
    measure = check_measure(measure)
    levels = parse_levels(level)
    settings = parse_options(options)
    workers = Workers(executor, progress)
    inner = workers.options(settings, options["threads"])
    job, method_name = choose_job(
        {"value": measure}, options["method"], levels, inner, in_full=True, decay=decay
    )
    history = read_history(data, options["axis"], settings)
    schedule = parse_schedule(window, expanding, step, history.losses.shape[1])
    if levels.level.size > 1:
        require_answers(levels.level.size * history.losses.size)
    sweep = Sweep(history, schedule, volatility, settings, workers)
    daily = sweep.run(job, lead=history.layout.first_row + schedule.window - 1)
    if method_name != HISTORICAL:
        _diagnose(sweep, len(history.losses), job.options)
    return Rolling(
        measure=measure,
        method=method_name,
        level=levels.level,
        **schedule._asdict(),
        filter=sweep.filter,
        confidence_level=settings.confidence_level,
        interval=settings.interval,
        columns=history.layout.labels.columns,
        warnings=sweep.report(levels.issues()),
        _options=job.options,
        _estimator=job.options.estimator.name,
        _daily=daily,
        _layout=history.layout._replace(first_row=0),
        _spread={},
    )


def choose_job(
    measures: dict[str, Measure],
    method: Any,
    levels: Levels,
    options: Options,
    in_full: bool,
    decay: float | None = None,
) -> tuple[FittedValues | SampleValues, str]:
    """The job and the method's name. Measures but "value" are companions, found indirectly."""
    decay = parse_decay(decay)
    if isinstance(method, str) and method == HISTORICAL:
        fitting = options.k, options.threshold, options.estimator.name, options.interval
        if fitting != ("auto", None, "auto", "auto") or options.dependence != "none":
            raise ValueError(
                'method="historical" fits no tail and has no interval. Leave out k, threshold, '
                "tail_index, interval and dependence."
            )
        return SampleValues(measures, levels.before(1), options, decay), HISTORICAL
    chosen, indirect = parse_method(method), parse_method("indirect")
    questions = {
        name: (each, chosen if name == "value" else indirect) for name, each in measures.items()
    }
    return FittedValues(
        questions, levels.before(1), for_method(options, chosen, decay is None), in_full, decay
    ), repr(chosen)


def parse_decay(decay: float | None) -> float | None:
    if decay is not None and not 0 < (decay := real_number("decay", decay)) <= 1:
        raise ValueError(f"decay must be above 0 and at most 1, such as 0.99, not {decay:g}.")
    return None if decay == 1 else decay


def describe(
    measure: Measure, level: Any, method: str, schedule: Schedule, filter: str | None
) -> str:
    """A model in words, for a title."""
    window = "expanding window from" if schedule.expanding else "window of"
    parts = [method, f"{window} {schedule.window:,} days"]
    if schedule.step > 1:
        parts.append(f"refitted every {schedule.step:,}")
    if filter is not None:
        parts.append(f"filtered by {filter}")
    return f"{name_question(measure, level)}: {', '.join(parts)}"


def name_question(measure: Measure, level: Any) -> str:
    return f"{measure!r} at {', '.join(f'{each:.10g}' for each in np.ravel(level))}"


def _diagnose(sweep: Sweep, count: int, options: Options) -> None:
    """Checks the latest window of each series, and looks for caps in windows that tile the rest."""
    schedule = sweep.schedule
    fits = len(sweep.windows.starts) // count
    apart = fits if schedule.expanding else max(1, schedule.window // schedule.step)
    picked = np.union1d(np.arange(0, fits, apart), fits - 1)
    rows = (np.arange(count)[:, None] * fits + picked).ravel()
    options = options._replace(estimator=options.estimator._for_rows(rows // fits))
    is_latest = rows % fits == fits - 1
    for issue in window_issues(sweep.windows.part(rows), options):
        if (found := issue.rows if issue.code in _FACTS else issue.rows & is_latest).any():
            sweep.note([issue._replace(rows=found)], rows)
