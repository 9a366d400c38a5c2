"""What a report says of one series: its answer in words, its tables and its warnings."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fartail._annual.prices import Load
from fartail._api.results import Estimate
from fartail._api.tail import Tail
from fartail._base.results import Result, cell
from fartail._diagnostics.diagnosis import Diagnosis
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure
from fartail._plots.canvas import measure_label

if TYPE_CHECKING:
    from fartail._backtesting.results import Backtest


class Asked(NamedTuple):
    """What a report is asked beyond its subject."""

    currency: str | None = None
    load: Load = Load(None, None)
    #: Return periods beside the usual ones, and measures of a year's total.
    periods: Sequence[float] = ()
    measures: Sequence[Measure] = ()
    capital_levels: Sequence[float] = (0.995,)


class Section(NamedTuple):
    """One series: a fit that kept its sample, and what was asked of it."""

    title: str
    #: None for a year that rests on no fit, or on one for each line.
    tail: Tail | Any
    estimates: Sequence[Estimate]
    backtests: Sequence["Backtest"] = ()
    #: Any year or book of lines, and the treaties that its `net_of` is to take.
    year: Any = None
    layers: Any = ()
    comparisons: Sequence[Result] = ()
    #: The observations in a year, if that is known.
    per_year: float | None = None
    #: Those of the models behind the `backtests`, if they have names.
    names: Sequence[str] = ()
    asked: Asked = Asked()


class Line(NamedTuple):
    """One measure at one level."""

    measure: Measure
    method: str
    level: float
    value: float
    low: float
    high: float
    extrapolated: bool
    per_year: float | None

    @property
    def name(self) -> str:
        return measure_label(self.measure)

    @property
    def source(self) -> str:
        return self.method if self.extrapolated else "sample"

    @property
    def rarity(self) -> str:
        return f"1 in {rounded(1 / (1 - self.level), 4)}"

    @property
    def often(self) -> str:
        """How often a loss passes the level: in years if those are known."""
        if self.per_year is None:
            return f"{self.rarity} losses"
        years = 1 / (1 - self.level) / self.per_year
        return (
            f"one loss in {rounded(years)} years"
            if years > 1.005
            else f"{rounded(1 / years)} losses a year"
        )


def lines(estimate: Estimate, per_year: float | None) -> Iterator[Line]:
    numbers = estimate.level, estimate.value, estimate.low, estimate.high, estimate.extrapolated
    for row in zip(*(np.atleast_1d(each).tolist() for each in numbers), strict=True):
        level, value, low, high, extrapolated = row
        yield Line(
            estimate.measure, estimate.method, level, value, low, high, extrapolated, per_year
        )


def answers(section: Section) -> list[tuple[str, str, str]]:
    """For each measure at its highest level, a sentence: before, of and after the amount."""
    if not section.tail.k:
        return [("This series could not be fitted", "", ": see the warnings.")]
    highest: dict[tuple[str, str], Line] = {}
    for line in sorted(all_lines(section), key=lambda line: line.level):
        highest[repr(line.measure), line.method] = line
    has_rivals = len({method for _, method in highest}) > 1
    confidence = 100 * section.tail.tail_index.confidence_level
    return [_sentence(line, confidence, has_rivals) for line in highest.values()]


def all_lines(section: Section) -> list[Line]:
    per_year = section.year.per_year if section.year else section.per_year
    return [line for estimate in section.estimates for line in lines(estimate, per_year)]


def _sentence(line: Line, confidence: float, names_method: bool) -> tuple[str, str, str]:
    name = f"{line.name} at level {line.level:.10g}"
    name += f", {line.method}" if names_method else ""
    if np.isnan(line.value):
        return f"There is no estimate of {name}", "", ": see the warnings."
    if line.value == np.inf:
        return f"The tail is so heavy that {name} is ", "infinite", "."
    before, after = f"{name} is ", ""
    if isinstance(line.measure, VaR):
        before, after = f"About {line.often} will exceed ", f" ({name})"
    elif isinstance(line.measure, ES):
        before, after = f"The worst {line.often} will average ", f" ({name})"
    low, high = rounded(line.low), rounded(line.high)
    if np.isnan(line.low) or np.isnan(line.high):
        issue = "It has no interval."
    elif line.high == np.inf:
        issue = (
            f"With {confidence:g}% confidence it is at least {low}; the data set no upper limit."
        )
    else:
        issue = f"With {confidence:g}% confidence it lies between {low} and {high}."
    return before, rounded(line.value), f"{after}. {issue}"


def basis(section: Section) -> str:
    """What the answers rest on, in a sentence or two."""
    tail, index = section.tail, section.tail.tail_index
    if not tail.k:
        return ""
    largest = float(tail._fit.source.order_statistics(np.zeros(())))
    seen = f"; the largest seen is {cell(largest)}"
    if (records := tail._fit.records) and (censored := np.count_nonzero(records.events == 0)):
        seen += f", and {censored:,} are censored, so only known to be at least their amount"
    return (
        f"This rests on the {tail.k:,} largest of {tail.n:,} losses, those above "
        f"{cell(tail.threshold)}{seen}. The tail index γ is {index.value:.2f} "
        f"({index.low:.2f} to {index.high:.2f}); the higher it is, the heavier the tail."
    )


def warnings_of(results: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(text for each in results for text in getattr(each, "warnings", ())))


def notes(section: Section) -> list[str]:
    return list(dict.fromkeys(note for estimate in section.estimates for note in estimate.notes))


def rounded(amount: float, digits: int = 3) -> str:
    """To so many digits: a sentence should claim no more than an interval allows."""
    near = float(f"{amount:.{digits}g}")
    return f"{near:,.0f}" if 100 <= abs(near) < 1e15 else f"{near:.{digits}g}".replace("inf", "∞")


#: What each check of a diagnosis asks.
_QUESTIONS = {
    "heavy_tail": "Is the tail heavy, as this model assumes?",
    "fit": "Do the largest losses follow one power law?",
    "cap": "Are the largest losses free of an unflagged cap?",
    "ties": "Are ties too few to move the answer?",
    "sensitivity": "Does the answer hold when fewer losses are fitted?",
    "clustering": "Are large losses spread out in time?",
    "turning_points": "Is each loss unrelated to the one before?",
}


def checks_in_words(diagnosis: Diagnosis) -> list[list[str]]:
    done = (
        [_QUESTIONS[name], "yes" if check.passed else "failed"]
        for name, check in diagnosis.checks.items()
        if check.checked
    )
    return [["Check", "Answer"], *done]
