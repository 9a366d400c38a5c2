"""What a validation pack holds: a model's figures, and the tests of that very model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail._api.results import Estimate
from fartail._backtesting.comparison import Comparison, compare
from fartail._backtesting.results import Backtest
from fartail._backtesting.var_tests import BASEL_DAYS, BASEL_LEVEL
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure
from fartail._portfolio.answers import LIQUIDITY_HORIZONS, REGULATORY_LEVEL
from fartail._portfolio.book import Book
from fartail._portfolio.contributions import Contributions
from fartail._portfolio.forecast import Forecast
from fartail._portfolio.model import Model, model_of
from fartail._portfolio.stress import StressedWindow, stressed_window
from fartail._samples.table import Table

OWN, BENCHMARK = "This model", "Plain historical simulation"
_QUESTIONS = ((ES(), REGULATORY_LEVEL), (VaR(), BASEL_LEVEL))


class Desks(NamedTuple):
    alone: Estimate
    shares: Contributions | None
    test: Backtest | None


class Pack(NamedTuple):
    model: Model
    #: The data of the firm, or of the lone series.
    series: Table
    #: The first are the headline, which the `further` ones follow in a table.
    forecasts: Sequence[Estimate]
    further: Sequence[Estimate]
    #: Each with the name of its model.
    tests: Sequence[tuple[str, Backtest]]
    comparisons: Sequence[tuple[Backtest, Comparison]]
    #: Why a part of the page is absent.
    gaps: Sequence[str]
    stress: StressedWindow | None = None
    shares: Contributions | None = None
    desks: Desks | None = None

    def results(self) -> list[Any]:
        """All that may have warnings."""
        tests = [test for _, test in self.tests]
        found = [*self.forecasts, *self.further, self.shares, *(self.desks or ()), *tests]
        return [each for each in found if each is not None]


def pack_of_book(book: Book, others: Mapping[str, Backtest]) -> Pack:
    model = book._model.warning("ignore")
    series = book._positions.table(book._positions.total())
    forecasts = [book.forecast(*question, on_warning="ignore") for question in _QUESTIONS]
    gaps: list[str] = []
    ten_days = _tried(
        gaps,
        "ten-day forecast",
        lambda: book.forecast(*_QUESTIONS[0], horizon=LIQUIDITY_HORIZONS[0], on_warning="ignore"),
    )
    tests, comparisons = _tested(model, series, _QUESTIONS[::-1], 1, others, gaps)
    shares = _tried(
        gaps, "table of shares", lambda: book.contributions(*_QUESTIONS[0], on_warning="ignore")
    )
    desks = None
    if book.desks:
        each_desk = book._positions.by_desk()
        subtotals = shares and book.contributions(*_QUESTIONS[0], by_desk=True, on_warning="ignore")
        is_tested = any(name == OWN for name, _ in tests)
        desks = Desks(
            model.forecast(each_desk, *_QUESTIONS[0], errors="nan"),
            subtotals,
            model.backtest(each_desk, *_QUESTIONS[1], errors="nan") if is_tested else None,
        )
    further = [ten_days] if ten_days else []
    stress = _stress(model, series, gaps)
    return Pack(model, series, forecasts, further, tests, comparisons, gaps, stress, shares, desks)


def pack_of_forecasts(forecasts: Sequence[Forecast], others: Mapping[str, Backtest]) -> Pack:
    first = forecasts[0]
    if np.ndim(first.k):
        raise ValueError("A report is of one forecast series. For several, pass an ft.Book.")
    model, series = model_of(first)
    model = model.warning("ignore")
    questions = [(each.measure, float(at)) for each in forecasts for at in np.ravel(each.level)]
    gaps: list[str] = []
    if first._inputs and first._inputs["is_weighted"]:
        gaps.append("There is no backtest of this model: a backtest takes no weights.")
        questions = []
    tests, comparisons = _tested(model, series, questions, first.details["horizon"], others, gaps)
    return Pack(
        model, series, forecasts, (), tests, comparisons, gaps, _stress(model, series, gaps)
    )


def _tried(gaps: list[str], part: str, compute: Any) -> Any:
    """A part that cannot be computed leaves its reason on the page."""
    try:
        return compute()
    except ValueError as error:
        gaps.append(f"There is no {part}. {error}")
        return None


def _stress(model: Model, series: Table, gaps: list[str]) -> StressedWindow | None:
    if len(series) <= BASEL_DAYS:
        return None
    options = {"kind": model.options["kind"], "nan_policy": "omit", "on_warning": "ignore"}
    found: StressedWindow | None = _tried(
        gaps, "period of stress", lambda: stressed_window(series, **options)
    )
    return found


def _tested(
    model: Model,
    series: Table,
    questions: Sequence[tuple[Measure, float]],
    horizon: int,
    others: Mapping[str, Backtest],
    gaps: list[str],
) -> tuple[list[tuple[str, Backtest]], list[tuple[Backtest, Comparison]]]:
    """The model's backtests and the user's, and a ranking for each question that has rivals."""

    def run(chosen: Model, gaps: list[str]) -> list[Backtest]:
        # A window that cannot be fitted must not hide the verdict on all the others.
        options: dict[str, Any] = {"horizon": horizon, "errors": "nan"}
        found = _tried(
            gaps,
            "backtest of this model",
            lambda: [chosen.backtest(series, *each, **options) for each in questions],
        )
        return found or []

    own = run(model, gaps)
    given = [(str(name), test) for name, test in others.items()]
    tests = [(OWN, test) for test in own if not any(_is_same(test, each) for _, each in given)]
    tests += given
    rivals = [] if given or not own or model.is_plain else run(model.plain(), [])
    groups: dict[Any, dict[str, Backtest]] = {}
    for name, test in [*tests, *((BENCHMARK, each) for each in rivals)]:
        if test._score_name is not None:
            question = test.measure, tuple(np.ravel(test.level)), test.horizon
            groups.setdefault(question, {})[name] = test
    rankings = [
        (next(iter(group.values())), _tried(gaps, "ranking", lambda group=group: compare(group)))
        for group in groups.values()
        if len(group) > 1
    ]
    return tests, [(test, ranking) for test, ranking in rankings if ranking]


def _is_same(one: Backtest, other: Backtest) -> bool:
    return one._model == other._model and np.array_equal(
        one._record.forecasts, other._record.forecasts, equal_nan=True
    )
