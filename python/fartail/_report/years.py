"""What a report says of a year of claims or a book of lines, gross and after its treaties."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fartail._annual.book import AnnualBook
from fartail._annual.capital import Capital
from fartail._annual.layers import Layer
from fartail._annual.steps import Stage
from fartail._api.results import Estimate
from fartail._base.levels import ReturnPeriod
from fartail._measures.distortion.basic import VaR
from fartail._plots.canvas import measure_label
from fartail._plots.tails import exceedance_curves
from fartail._report import assumptions, treaties
from fartail._report.figures import Figure, figure
from fartail._report.sections import Asked, rounded
from fartail._report.tables import Interval, Share, Table

_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
_HEADLINE = 200


class YearReport(NamedTuple):
    #: Sentences, each as the words before an amount, the amount, and the words after it.
    answers: list[tuple[str, str, str]]
    basis: str
    tables: list[Table]
    periods: list[float]
    curves: Mapping[str, Estimate]
    #: All that may carry warnings.
    results: list[Any]

    def figure(self) -> Figure | None:
        # The scales are logarithmic.
        shown = {name: each for name, each in self.curves.items() if np.any(each.value > 0)}
        if not shown:
            return None
        caption = "The amount exceeded once in so many years, with its interval."
        draw = partial(exceedance_curves, self.periods, shown)
        return figure(draw, "Exceedance curves", caption, 7.0)


def of_year(year: Any, layers: Any, asked: Asked) -> YearReport:
    """`layers` follow any treaties that the `year` has already."""
    final = year.net_of(layers) if layers else year
    stages = final._programme
    # An old pickle of a net year has no gross one.
    gross = year._origin or (year._after((), year._seed) if year._programme else year)
    sides = {"Gross": gross} | ({final._side.strip().title(): final} if stages else {})
    periods = sorted({*_PERIODS, *asked.periods})
    curves = {"Total": gross.total(periods)}
    if stages:
        curves[_name_after(stages)] = final.total(periods)
    if gross._subject.claim_after(()) is not None:
        curves["Largest claim"] = gross.largest(periods)
    measured = {
        f"{side} {measure_label(measure)} of the total": each.estimate(
            measure, ReturnPeriod(periods, per_year=1)
        )
        for measure in asked.measures
        if not isinstance(measure, VaR)
        for side, each in sides.items()
    }
    priced = treaties.priced(gross, stages, final._seed, asked.load)
    capitals, refusals = _capitals(sides, asked)
    unit = f" {asked.currency}" if asked.currency else ""
    at = periods.index(_HEADLINE)
    answers = [
        _sentence(f"Once in {_HEADLINE} years, the year's {name.lower()} will exceed ", c, at, unit)
        for name, c in curves.items()
    ]
    answers += [
        _sentence(f"{side} capital, {_question(each)} less the mean, is ", each.total, 0, unit)
        for side, each in capitals
    ]
    tables = [
        assumptions.stated(gross, asked.currency),
        _return_periods(periods, curves | measured),
        *([treaties.terms(priced), treaties.prices(priced, asked.load)] if priced else []),
        *(_capital_tables(capitals) if capitals else []),
        *treaties.as_if(gross, priced),
        *assumptions.exposure_and_index(gross._basis),
    ]
    if isinstance(gross, AnnualBook):
        tables += [assumptions.lines(gross), *assumptions.correlations(gross)]
    return YearReport(
        [*answers, *((refusal, "", "") for refusal in refusals)],
        assumptions.in_words(gross),
        [*tables, *assumptions.largest_claims(gross)],
        periods,
        curves,
        [
            *curves.values(),
            *measured.values(),
            *(each.price for each in priced),
            *(each for _, each in capitals),
        ],
    )


def _name_after(stages: Sequence[Stage]) -> str:
    are_layers = all(isinstance(treaty, Layer) for stage in stages for _, treaty in stage.terms)
    kind = "layers" if are_layers else "treaties"
    if not any(stage.is_ceded for stage in stages):
        return f"Total net of the {kind}"
    if len(stages) == 1:
        return f"Total ceded to the {kind}"
    return f"Total {', then '.join(map(str, stages))}"


def _sentence(before: str, found: Estimate, at: int, unit: str) -> tuple[str, str, str]:
    value, low, high = Interval.of(found)[at]
    limits = (
        f" With {100 * found.confidence_level:g}% confidence that figure lies between "
        f"{rounded(low)} and {rounded(high)}."
    )
    return before, rounded(value) + unit, "." + (limits if low < high else "")


def _return_periods(periods: Sequence[float], curves: Mapping[str, Estimate]) -> Table:
    rows = list(zip(periods, *map(Interval.of, curves.values()), strict=True))
    total = curves["Total"]
    note = f"Intervals are at {100 * total.confidence_level:g}% confidence."
    if not total.k:
        note = "The law of a claim was given, and is taken as exact."
    notes = [note, "The total and the largest claim are gross."] if len(curves) > 2 else [note]
    return Table("Return periods", ["Once in (years)", *curves], rows, notes)


def _capitals(
    sides: Mapping[str, Any], asked: Asked
) -> tuple[list[tuple[str, Capital]], list[str]]:
    """Those that exist, and why the others do not."""
    found, refusals = [], []
    for side, book in sides.items():
        for measure in (asked.measures or [VaR()]) if isinstance(book, AnnualBook) else ():
            try:
                found += [(side, book.capital(measure, level)) for level in asked.capital_levels]
            except ValueError as error:
                refusals.append(f"There is no {side.lower()} capital. {error}")
    return found, refusals


def _question(capital: Capital) -> str:
    return f"{measure_label(capital.total.measure)} at {100 * capital.total.level:.10g}%"


def _capital_tables(capitals: Sequence[tuple[str, Capital]]) -> list[Table]:
    whole, by_line = [], []
    for side, capital in capitals:
        name, total = f"{side}, {_question(capital)}", capital.total
        alone = float(capital.standalone.value.sum())
        whole.append([name, *Interval.of(total), alone, Share(capital.diversification)])
        parts = Interval.of(capital.standalone), Interval.of(capital.allocated)
        by_line += [
            [name, str(line), own, part, Share(part.value / total.value) if total.value else None]
            for line, own, part in zip(capital.allocated.columns, *parts, strict=True)
        ]
    meaning = "Capital is the measure of a year's total, less the mean."
    notes = ["The allocated amounts follow Euler's rule, and sum to the book's capital."]
    # The notes that a net book adds to those of a gross one.
    notes += [each for each in capitals[-1][1].notes if each not in capitals[0][1].notes]
    return [
        Table(
            "Capital",
            ["Capital", "Diversified", "Sum of the lines alone", "Diversification"],
            whole,
            [meaning],
        ),
        Table(
            "Capital by line",
            ["Capital", "Line", "Standalone", "Allocated", "Share"],
            by_line,
            notes,
        ),
    ]
