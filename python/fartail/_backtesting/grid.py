"""A backtest over many k and p at once."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fartail._api.fitting import for_method
from fartail._api.keywords import (
    ErrorsOption,
    EstimatorOption,
    KindOption,
    MissingOptions,
    ThreadsOption,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._backtesting.backtest import read_backtest_history
from fartail._backtesting.inputs import backtest_levels
from fartail._backtesting.record import Record
from fartail._base.levels import LevelLike
from fartail._base.numbers import Values, real_number, whole_number
from fartail._base.results import Result
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.lp_quantile import LpQuantile
from fartail._measures.measure import Measure, check_measure
from fartail._published.matched import Matched
from fartail._published.method import Method, parse_method
from fartail._rolling.history import Layout
from fartail._rolling.jobs import GridValues
from fartail._rolling.rolling import describe
from fartail._rolling.schedule import parse_schedule
from fartail._rolling.sweep import Sweep
from fartail._rolling.workers import ProgressCallback, Workers


class Grid(Result):
    """The mean score of each k and p, in `scores`; lower is better.

    `scores` and `violations` are arrays of k × p, or of k alone if no p was given. A
    score is NaN if some forecast that other cells have is missing from it.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 1500)
    >>> ft.backtests.grid(losses, ft.VaR(), 0.99, window=1000, k=range(50, 150)).scores.shape
    (100,)
    """

    measure: Measure
    level: float
    k: NDArray[np.int64]
    p: Values | None
    scores: Values
    violations: NDArray[np.int64]
    days: int
    #: The name of the series, if the input has one.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    _model: str
    _forecasts: Any
    _layout: Layout

    @property
    def forecasts(self) -> Any:
        """The shape of `scores`, then one entry for each day forecast."""
        return self._forecasts

    @property
    def index(self) -> Any:
        """The labels of the days forecast, if the input has them."""
        return self._layout.index

    @property
    def best(self) -> dict[str, Any] | None:
        """The `k`, `p` and `score` of the lowest score; None if no cell has one."""
        if np.isnan(self.scores).all():
            return None
        cell = np.unravel_index(np.nanargmin(self.scores), self.scores.shape)
        p = None if self.p is None else float(self.p[cell[1]])
        return {"k": int(self.k[cell[0]]), "p": p, "score": float(self.scores[cell])}

    def _contents(self) -> dict[str, Any]:
        return {**super()._contents(), "best": self.best}

    def to_frame(self) -> Any:
        """One row for each cell: a polars frame for polars input, else a pandas one."""
        cells = {"k": self.k} if self.p is None else {"k": self.k[:, None], "p": self.p}
        return self._layout.frame({**cells, "score": self.scores, "violations": self.violations})

    def _title(self) -> str:
        return f"Mean scores of {self._model}"

    def _table(self) -> Mapping[str, Any]:
        if self.p is None:
            return {"k": self.k, "score": self.scores}
        columns = zip(self.p, self.scores.T, strict=True)
        return {"k": self.k, **{f"p={p:.10g}": scores for p, scores in columns}}

    def _notes(self) -> Sequence[str]:
        if (best := self.best) is None:
            return ()
        cell = f"k = {best['k']}" + ("" if self.p is None else f", p = {best['p']:g}")
        return [
            f"The lowest score over {self.days:,} days is {best['score']:.6g}, at {cell}. It was "
            "chosen on the days that it is scored on, so it will do less well on new ones."
        ]


class _Options(
    EstimatorOption, KindOption, MissingOptions, ErrorsOption, ThreadsOption, total=False
):
    pass


@takes_options
def grid(
    data: Any,
    measure: Measure,
    level: LevelLike,
    *,
    window: int,
    k: Iterable[int],
    p: Iterable[float] | None = None,
    expanding: bool = False,
    step: int = 1,
    volatility: Any = None,
    method: str | Method | None = None,
    progress: ProgressCallback | None = None,
    executor: Any = None,
    **options: Unpack[_Options],
) -> Grid:
    """Scores `ft.backtest` of one series at every k, and through the Lp-quantile of every p.

    A cell is the backtest with that k and `method=ft.Matched(ft.LpQuantile(p), method=method)`,
    where `method` is "direct" unless given. Without `p`, it is the backtest with `method` itself,
    "indirect" unless given. All k share the sorted tails and the search for the roots. Daouia,
    Girard and Stupfler (2019), Bernoulli 25, 264–309.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 1500)
    >>> table = ft.backtests.grid(
    ...     losses, ft.VaR(), 0.999, window=1000, k=[20, 40, 60], p=[1.2, 1.5], tail_index="hill"
    ... )
    >>> table.scores.shape, table.forecasts.shape
    ((3, 2), (3, 2, 500))
    """
    measure = check_measure(measure)
    levels = backtest_levels(level)
    if levels.level.ndim:
        raise ValueError("A grid has one level. Pass the levels one by one.")
    is_joint = isinstance(measure, ES)
    if measure.score_power is None and not is_joint:
        raise ValueError(
            f"{measure} has no consistent score. Use VaR, ES, an expectile or an Lp-quantile."
        )
    sizes = np.array([whole_number("k", each, 1) for each in _listed("k", k)])
    powers = None if p is None else np.array([real_number("p", each) for each in _listed("p", p)])
    inner = parse_method(("indirect" if p is None else "direct") if method is None else method)
    methods: list[Method] = [inner]
    if powers is not None:
        methods = [Matched(LpQuantile(each), method=inner) for each in powers.tolist()]
    settings = parse_options(options, k=int(sizes.max()))
    settings = for_method(settings, methods[0])
    history, issues = read_backtest_history(data, 0, settings)
    if len(history.losses) > 1:
        raise ValueError("A grid is for one series. Pass the columns one by one.")
    schedule = parse_schedule(window, expanding, step, history.losses.shape[1], spare=1)
    workers = Workers(executor, progress)
    sweep = Sweep(history, schedule, volatility, settings, workers, spare=1)
    questions = [(measure, each) for each in methods]
    if is_joint:
        questions.append((VaR(), parse_method("indirect")))
    probability = levels.tail_probability
    settings = workers.options(settings, options["threads"])
    job = GridValues(questions, sizes.astype(np.float64), probability, settings)
    values = sweep.run(job).spread("value", 1)[:, :, 0]
    forecasts = values[:, : len(methods)]
    var = values[:, -1] if is_joint else None

    # Scores compare only over the same days: those that any cell can judge.
    losses = history.losses[0, schedule.window :]
    is_judged = Record(losses, forecasts).with_days().judged().any(axis=(0, 1))
    records = (Record(losses, forecasts[:, column], var) for column in range(len(methods)))
    scores = [each.scores(measure, probability)[:, is_judged].mean(axis=1) for each in records]
    cells = np.s_[:, 0] if powers is None else np.s_[:, :]
    name = repr(inner) + ("" if powers is None else " through Lp-quantiles")
    return Grid(
        measure=measure,
        level=float(levels.level),
        k=sizes,
        p=powers,
        scores=np.stack(scores, axis=1)[cells],
        violations=((losses > forecasts) & is_judged).sum(axis=-1)[cells],
        days=int(is_judged.sum()),
        columns=history.layout.labels.columns,
        warnings=sweep.report(issues),
        _model=describe(measure, levels.level, name, schedule, sweep.filter),
        _forecasts=forecasts[cells],
        _layout=history.layout.later(schedule.window),
    )


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not listed:
        raise ValueError(f"{name} is empty. Give one value or more.")
    return listed
