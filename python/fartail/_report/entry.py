"""`ft.report`."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from fartail._annual.annual import annual
from fartail._annual.layers import Layer, parse_tower
from fartail._annual.year import Annual
from fartail._api.functions import fit
from fartail._api.keywords import WarningOption, takes_options
from fartail._api.results import Estimates
from fartail._api.tail import Tail
from fartail._backtesting.comparison import compare
from fartail._backtesting.results import Backtest
from fartail._base.writing import PathLike, write_output
from fartail._maxima.maximum import AnnualMaximum
from fartail._measures.distortion.basic import ES, VaR
from fartail._portfolio.book import Book
from fartail._portfolio.forecast import Forecast
from fartail._regression.model import TailRegression
from fartail._report.page import render
from fartail._report.regression import report_regression
from fartail._report.return_levels import report_levels
from fartail._report.sections import Section
from fartail._report.validation import report_model
from fartail._samples.alignment import read_matrix
from fartail._samples.calendar import local_times

_LEVELS = (0.99, 0.995, 0.999)


@takes_options
def report(
    subject: Any,
    path: PathLike | None = None,
    *,
    layers: Sequence[Layer] = (),
    backtests: Mapping[str, Backtest] | None = None,
    title: str = "Losses",
    **options: Unpack[WarningOption],
) -> str:
    """One HTML page that loads and runs nothing: answers, warnings, checks and plots.

    Parameters
    ----------
    subject : the result of `ft.annual` or of `ft.fit` for one series, or losses. Losses with dates
        are taken as claims, and get the figures for a year, unless there are `backtests`.
        The result of `ft.annual_maximum` gets its return levels by both methods, and that of
        `ft.regress` its effects and its checks out of sample.
        An `ft.Book` or the result of `ft.forecast` gets a validation pack: that model's figures
        and its backtests.
    path : where to write the page, which is also returned.
    layers : treaties to price, for a year.
    backtests : results of `ft.backtest` by name. Several are compared too.
    on_warning : as in `ft.estimate`, for losses. A fit or a year keeps its own.

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(3, 1000) + 1, per_year=20)
    >>> "Once in 200 years" in ft.report(year)
    True
    """
    if isinstance(subject, AnnualMaximum | TailRegression) and (layers or backtests):
        raise ValueError("A report of return levels or a regression has no layers= or backtests=.")
    if isinstance(subject, TailRegression):
        return report_regression(subject, path, title)
    if isinstance(subject, AnnualMaximum):
        return report_levels(subject, path, "the series" if title == "Losses" else title)
    forecasts = subject if isinstance(subject, Estimates) else [subject]
    if isinstance(subject, Book) or isinstance(forecasts[0], Forecast):
        if layers:
            raise ValueError("layers= are priced for a year. Pass the result of ft.annual.")
        model: Any = subject if isinstance(subject, Book) else forecasts
        source = "the model" if title == "Losses" else title
        return report_model(model, backtests or {}, source, path, options["on_warning"])
    return _report_of_losses(subject, path, layers, backtests, title, options)


def _report_of_losses(
    subject: Any,
    path: PathLike | None,
    layers: Sequence[Layer],
    backtests: Mapping[str, Backtest] | None,
    title: str,
    options: WarningOption,
) -> str:
    if not isinstance(subject, Annual | Tail):
        matrix, labels = read_matrix(subject, 0)
        has_years = local_times(labels.times) is not None and not backtests
        subject = (
            annual(subject, **options)
            if has_years and not (matrix < 0).any()
            else fit(subject, **options)
        )
    year, tail = (subject, subject.tail) if isinstance(subject, Annual) else (None, subject)
    if tail is None:
        raise ValueError("A report is of claims that were fitted. Pass ft.annual the claims.")
    if np.ndim(tail.k):
        raise ValueError("A report is of one series. Make one for each, or use fartail report.")
    if layers and year is None:
        raise ValueError("layers= are priced for a year. Pass the result of ft.annual.")
    tests = dict(backtests or {})
    comparisons = [compare(tests)] if len(tests) > 1 else []
    section = Section(
        title,
        tail,
        tail.estimate([VaR(), ES()], _LEVELS),
        list(tests.values()),
        year,
        parse_tower(layers),
        comparisons,
        names=list(map(str, tests)),
    )
    settings = {
        name: str(each) for name, each in tail._options.described().items() if each is not None
    }
    page = render([section], source=title, reading=[], command="", settings=settings)
    if path is not None:
        write_output(path, page)
    return page
