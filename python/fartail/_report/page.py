"""The content of a report, as a page or as a workbook."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fartail._core import __version__
from fartail._diagnostics.diagnosis import Diagnosis
from fartail._report import figures
from fartail._report.backtests import of_backtest, of_comparison
from fartail._report.frame import fill
from fartail._report.sections import (
    Section,
    all_lines,
    answers,
    basis,
    checks_in_words,
    notes,
    rounded,
    warnings_of,
)
from fartail._report.tables import Interval, Table
from fartail._report.workbook import workbook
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


def render_workbook(
    sections: Sequence[Section],
    *,
    source: str,
    reading: Sequence[str],
    command: str,
    settings: Mapping[str, str],
    reword: Callable[[str], str] = str,
) -> bytes:
    """The same tables and words as `render` gives, as the sheets of a workbook."""
    if any(section.backtests for section in sections):
        raise ValueError("A report with backtests has no workbook. End its name in .html.")
    contents = [_content(section, False) for section in sections]
    series = [(each["title"], _sheets(each, reword)) for each in contents]
    origin = [
        ("Source", source),
        *([("Command", command)] if command else []),
        *(("Reading", each) for each in reading),
        *settings.items(),
        ("fartail", __version__),
    ]
    return workbook([*series, (source, [Table("Settings", ["Setting", "Value"], origin)])], source)


def _sheets(content: Mapping[str, Any], reword: Callable[[str], str]) -> list[Table]:
    tables = list(content["tables"])
    if content["lines"]:
        headings = ["Measure", "Level", "How often", "Estimate", "Method"]
        rows = [
            [x.name, x.level, x.often, Interval(x.value, x.low, x.high), x.source]
            for x in content["lines"]
        ]
        tables.append(Table("Risk measures of one loss", headings, rows, content["notes"]))
    if content["models"]:
        tables.append(content["models"])
    if content["checks"][1:]:
        tables.append(Table("Checks", content["checks"][0], content["checks"][1:]))
    summary = [
        ("Subject", content["title"]),
        *(("Answer", "".join(each)) for each in content["answers"]),
        ("Basis", content["basis"]),
        *(("Warning", reword(each)) for each in content["warnings"]),
        *((table.name, note) for table in tables for note in table.notes),
    ]
    return [Table("Summary", ["Topic", "Statement"], summary), *tables]


def _content(section: Section, is_plotted: bool) -> dict[str, Any]:
    tail, currency = section.tail, section.asked.currency
    is_whole = tail and tail.k and (tail._fit.is_complete or tail._fit.records)
    diagnosis = tail.diagnose() if is_whole else None
    year = of_year(section.year, section.layers, section.asked) if section.year else None
    results: list[Any] = [*(year.results if year else ()), tail, *section.estimates, diagnosis]
    names = section.names or [""] * len(section.backtests)
    bases = [
        year.basis if year else "",
        f"Amounts are in {currency}." if currency else "",
        basis(section) if tail else "",
    ]
    return {
        "title": section.title,
        "answers": year.answers if year else answers(section),
        "is_year": year is not None,
        "tables": year.tables if year else [],
        "curves": year.figure() if year and is_plotted else None,
        "basis": " ".join(filter(None, bases)),
        "confidence": f"{100 * tail.tail_index.confidence_level:g}%" if tail else "",
        "lines": all_lines(section),
        "notes": notes(section),
        "warnings": warnings_of([*results, *section.backtests]),
        "checks": checks_in_words(diagnosis) if diagnosis else [],
        "models": _models(diagnosis) if diagnosis else None,
        "comparisons": list(map(of_comparison, section.comparisons)),
        "figures": figures.of_tail(section) if tail and is_plotted else [],
        "backtests": [
            of_backtest(name, test, is_plotted)
            for name, test in zip(names, section.backtests, strict=True)
        ],
    }


def _models(diagnosis: Diagnosis) -> Table:
    """The same question put to each model."""
    level = float(next(iter(diagnosis.models.values())).level)
    headings = ["Model", "Tail index", f"The loss exceeded once in {rounded(1 / (1 - level))}"]
    rows = [[name, each.gamma, *Interval.of(each)] for name, each in diagnosis.models.items()]
    return Table("How much the model matters", headings, rows)
