"""Fills the page's template."""

import platform
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fartail._base.results import cell
from fartail._core import __version__
from fartail._plots.canvas import name_of
from fartail._report import figures
from fartail._report.sections import Section, all_lines, answers, basis, notes, warnings_of

#: Plots take a second a series to draw, and most of the page's size.
MOST_PLOTTED = 20


def render(
    sections: Sequence[Section],
    *,
    source: str,
    reading: Sequence[str],
    command: str,
    settings: Mapping[str, str],
    reword: Callable[[str], str] = str,
) -> str:
    """One page that loads nothing and runs nothing. All text is escaped.

    `source` names the data, `reading` says how it was read, `command` and `settings` reproduce
    the page, and `reword` puts a warning in the reader's terms.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fartail._report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"amount": _amount, "reword": reword}
    versions = {
        "fartail": __version__,
        "NumPy": np.__version__,
        "Python": platform.python_version(),
    }
    return environment.get_template("page.html").render(
        sections=[_content(section, at < MOST_PLOTTED) for at, section in enumerate(sections)],
        most_plotted=MOST_PLOTTED,
        source=source,
        reading=reading,
        command=command,
        settings=settings,
        versions=versions,
    )


def _content(section: Section, is_plotted: bool) -> dict[str, Any]:
    tail = section.tail
    diagnosis = tail.diagnose() if tail.k and (tail._fit.is_complete or tail._fit.records) else None
    doubted = [tail, *section.estimates, *([diagnosis] if diagnosis else []), *section.backtests]
    return {
        "title": section.title,
        "answers": answers(section),
        "basis": basis(section),
        "confidence": f"{100 * tail.tail_index.confidence_level:g}%",
        "lines": all_lines(section),
        "notes": notes(section),
        "warnings": warnings_of(doubted),
        "checks": diagnosis._rows() if diagnosis else [],
        "figures": figures.of_tail(section) if is_plotted else [],
        "backtests": [
            {
                "title": test._title().replace(str(test.measure), name_of(test.measure)),
                "notes": test._notes(),
                "rows": test._rows(),
                "figure": figures.of_backtest(test) if is_plotted else None,
            }
            for test in section.backtests
        ],
    }


def _amount(value: float) -> str:
    return "–" if np.isnan(value) else "∞" if value == np.inf else cell(value)
