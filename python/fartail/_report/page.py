"""Fills the page's template."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fartail._report import figures
from fartail._report.backtests import of_backtest, of_comparison
from fartail._report.frame import fill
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
    return fill(
        "page.html",
        subject="Tail risk",
        source=source,
        reading=reading,
        command=command,
        settings=settings,
        reword=reword,
        sections=[_content(section, at < MOST_PLOTTED) for at, section in enumerate(sections)],
        most_plotted=MOST_PLOTTED,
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
    names = section.names or [""] * len(section.backtests)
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
        "comparisons": list(map(of_comparison, section.comparisons)),
        "figures": figures.of_tail(section) if is_plotted else [],
        "backtests": [
            of_backtest(name, test, is_plotted)
            for name, test in zip(names, section.backtests, strict=True)
        ],
    }
