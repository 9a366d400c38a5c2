"""`ft.report`."""

from collections.abc import Mapping
from typing import Any, Unpack

from fartail._annual.book import Terms
from fartail._annual.prices import Load
from fartail._api.keywords import WarningOption, takes_options
from fartail._api.results import Estimates
from fartail._backtesting.results import Backtest
from fartail._base.writing import PathLike
from fartail._maxima.maximum import AnnualMaximum
from fartail._measures.distortion.base import DistortionMeasure
from fartail._portfolio.book import Book
from fartail._portfolio.forecast import Forecast
from fartail._regression.model import TailRegression
from fartail._report.losses import report_losses
from fartail._report.regression import report_regression
from fartail._report.return_levels import report_levels
from fartail._report.sections import Asked
from fartail._report.validation import report_model
from fartail._report.workbook import is_workbook


@takes_options
def report(
    subject: Any,
    path: PathLike | None = None,
    *,
    layers: Terms = (),
    backtests: Mapping[str, Backtest] | None = None,
    title: str = "Losses",
    currency: str | None = None,
    sd_load: float | None = None,
    distortion: DistortionMeasure | None = None,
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
    path : where to write the page, which is also returned. For a year, a book of lines, a fit or
        losses, a name that ends in .xlsx gets a workbook, and the name is returned.
    layers : treaties to price, as `net_of` takes them. A net or ceded year shows its own too.
    currency : the unit of the amounts, such as "EUR". It is a label, and converts nothing.
    sd_load, distortion : the load on each treaty's price, as in a year's `price`.
    backtests : results of `ft.backtest` by name. Several are compared too.
    on_warning : as in `ft.estimate`, for losses. A fit or a year keeps its own.

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(3, 1000) + 1, per_year=20)
    >>> "Once in 200 years" in ft.report(year)
    True
    """
    if not isinstance(currency, str | None):
        raise TypeError(f'currency must be text, such as "EUR", not {currency!r:.60}.')
    asked = Asked(currency, Load(sd_load, distortion))
    forecasts = subject if isinstance(subject, Estimates) else [subject]
    if not isinstance(forecasts[0], AnnualMaximum | TailRegression | Book | Forecast):
        return report_losses(subject, path, title, asked, layers, backtests, options)
    if is_workbook(path):
        raise ValueError(
            "A workbook is of a year, a book of lines or a fit. End this report's name in .html."
        )
    if currency or asked.load.name:
        raise ValueError("currency=, sd_load= and distortion= are for claims. Leave them out.")
    if isinstance(subject, AnnualMaximum | TailRegression) and (layers or backtests):
        raise ValueError("A report of return levels or a regression has no layers= or backtests=.")
    if isinstance(subject, TailRegression):
        return report_regression(subject, path, title)
    if isinstance(subject, AnnualMaximum):
        return report_levels(subject, path, "the series" if title == "Losses" else title)
    if layers:
        raise ValueError("layers= are priced for a year. Pass the result of ft.annual.")
    model: Any = subject if isinstance(subject, Book) else forecasts
    source = "the model" if title == "Losses" else title
    return report_model(model, backtests or {}, source, path, options["on_warning"])
