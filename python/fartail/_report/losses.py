"""The report of losses, of a fit, of a year or of a book of lines."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fartail._annual.annual import annual
from fartail._annual.book import AnnualBook
from fartail._annual.totals import Totals
from fartail._api.functions import fit
from fartail._api.keywords import WarningOption
from fartail._api.results import Estimate
from fartail._api.tail import Tail
from fartail._backtesting.comparison import compare
from fartail._backtesting.results import Backtest
from fartail._base.writing import PathLike, check_output, write_output
from fartail._measures.distortion.basic import ES, VaR
from fartail._report.page import render, render_workbook
from fartail._report.sections import Asked, Section
from fartail._report.workbook import is_workbook
from fartail._samples.alignment import read_matrix
from fartail._samples.calendar import local_times

_LEVELS = (0.99, 0.995, 0.999)


def report_losses(
    subject: Any,
    path: PathLike | None,
    title: str,
    asked: Asked,
    layers: Any,
    backtests: Mapping[str, Backtest] | None,
    options: WarningOption,
) -> str:
    if not isinstance(subject, Totals | Tail):
        matrix, labels = read_matrix(subject, 0)
        has_years = local_times(labels.times) is not None and not backtests
        subject = (
            annual(subject, **options)
            if has_years and not (matrix < 0).any()
            else fit(subject, **options)
        )
    if isinstance(subject, Tail):
        if np.ndim(subject.k):
            raise ValueError("A report is of one series. Make one for each, or use fartail report.")
        if layers:
            raise ValueError("layers= are priced for a year. Pass the result of ft.annual.")
        first, others = Section(title, subject, _estimates(subject), asked=asked), []
    else:
        first, *others = sections_of_year(subject, title, asked, layers)
    if asked.load.name and not (layers or getattr(subject, "_programme", ())):
        raise ValueError("A load is on the price of a treaty. Give one in layers=.")
    tests = dict(backtests or {})
    first = first._replace(
        backtests=list(tests.values()),
        comparisons=[compare(tests)] if len(tests) > 1 else [],
        names=list(map(str, tests)),
    )
    return write_report([first, *others], path, title)


def sections_of_year(year: Any, title: str, asked: Asked, layers: Any = ()) -> list[Section]:
    """A book whose lines have their own claims gets a further section for the fit of each."""
    if isinstance(year, AnnualBook) and year._events is None:
        of_lines = [
            Section(f"One claim of {name}", x.tail, _estimates(x.tail), per_year=x.per_year)
            for name, x in year.lines.items()
        ]
        return [Section(title, None, [], year=year, layers=layers, asked=asked), *of_lines]
    tail = year._streams[0].tail
    estimates = _estimates(tail) if tail else []
    return [Section(title, tail, estimates, year=year, layers=layers, asked=asked)]


def write_report(
    sections: list[Section],
    path: PathLike | None,
    source: str,
    command: str = "",
    reword: Callable[[str], str] = str,
) -> str:
    """The page, or the name of the workbook."""
    options = next((each.tail._options.described() for each in sections if each.tail), {})
    settings = {name: str(each) for name, each in options.items() if each is not None}
    origin: dict[str, Any] = {"source": source, "reading": [], "command": command, "reword": reword}
    if path is None:
        return render(sections, **origin, settings=settings)
    check_output(path)
    if is_workbook(path):
        write_output(path, render_workbook(sections, **origin, settings=settings))
        return os.fspath(path)
    page = render(sections, **origin, settings=settings)
    write_output(path, page)
    return page


def _estimates(tail: Tail) -> list[Estimate]:
    return list(tail.estimate([VaR(), ES()], _LEVELS))
