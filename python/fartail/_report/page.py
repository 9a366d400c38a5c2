"""Fills the page's template."""

import platform
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fartail._base.results import cell
from fartail._core import __version__
from fartail._plots.canvas import measure_label
from fartail._report import figures
from fartail._report.sections import (
    Section,
    all_lines,
    answers,
    basis,
    checks_in_words,
    models,
    notes,
    warnings_of,
)
from fartail._report.years import of_year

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
    year = of_year(section.year, section.layers, is_plotted) if section.year else None
    issueed = [
        *(year["results"] if year else ()),
        tail,
        *section.estimates,
        *([diagnosis] if diagnosis else []),
        *section.backtests,
    ]
    return {
        "title": section.title,
        "answers": year["answers"] if year else answers(section),
        "year": year,
        "basis": f"{year['basis']} {basis(section)}" if year else basis(section),
        "confidence": f"{100 * tail.tail_index.confidence_level:g}%",
        "lines": all_lines(section),
        "notes": notes(section),
        "warnings": warnings_of(issueed),
        "checks": checks_in_words(diagnosis) if diagnosis else [],
        "models": models(diagnosis) if diagnosis else [],
        "comparisons": [
            {"rows": each._rows(), "notes": each._notes()} for each in section.comparisons
        ],
        "figures": figures.of_tail(section) if is_plotted else [],
        "backtests": [
            {
                "title": test._title().replace(str(test.measure), measure_label(test.measure)),
                "notes": test._notes(),
                "rows": test._rows(),
                "figure": figures.of_backtest(test) if is_plotted else None,
            }
            for test in section.backtests
        ],
    }


def _amount(value: float) -> str:
    return "–" if np.isnan(value) else "∞" if value == np.inf else cell(value)
