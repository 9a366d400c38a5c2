"""What a report says of one series: its answer in words, its tables and its warnings."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fartail._api.results import Estimate
from fartail._api.tail import Tail
from fartail._base.results import Result, cell
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure
from fartail._plots.canvas import name_of

if TYPE_CHECKING:
    from fartail._backtesting.results import Backtest


class Section(NamedTuple):
    """One series: a fit that kept its sample, and what was asked of it."""

    title: str
    tail: Tail
    estimates: Sequence[Estimate]
    backtests: Sequence["Backtest"] = ()


class Line(NamedTuple):
    """One measure at one level."""

    measure: Measure
    method: str
    level: float
    value: float
    low: float
    high: float
    extrapolated: bool

    @property
    def name(self) -> str:
        return name_of(self.measure)

    @property
    def rarity(self) -> str:
        return f"1 in {_rounded(1 / (1 - self.level), 4)}"


def lines(estimate: Estimate) -> Iterator[Line]:
    numbers = estimate.level, estimate.value, estimate.low, estimate.high, estimate.extrapolated
    for row in zip(*(np.atleast_1d(each).tolist() for each in numbers), strict=True):
        yield Line(estimate.measure, estimate.method, *row)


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
    return [line for estimate in section.estimates for line in lines(estimate)]


def _sentence(line: Line, confidence: float, names_method: bool) -> tuple[str, str, str]:
    name = f"{line.name} at level {line.level:.10g}"
    name += f", {line.method}" if names_method else ""
    if np.isnan(line.value):
        return f"There is no estimate of {name}", "", ": see the warnings."
    if line.value == np.inf:
        return f"The tail is so heavy that {name} is ", "infinite", "."
    before, after = f"{name} is ", ""
    if isinstance(line.measure, VaR):
        before, after = f"About {line.rarity} losses will exceed ", f" ({name})"
    elif isinstance(line.measure, ES):
        before, after = f"The worst {line.rarity} losses will average ", f" ({name})"
    low, high = _rounded(line.low), _rounded(line.high)
    if np.isnan(line.low) or np.isnan(line.high):
        doubt = "It has no interval."
    elif line.high == np.inf:
        doubt = (
            f"With {confidence:g}% confidence it is at least {low}; the data set no upper limit."
        )
    else:
        doubt = f"With {confidence:g}% confidence it lies between {low} and {high}."
    return before, _rounded(line.value), f"{after}. {doubt}"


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


def _rounded(amount: float, digits: int = 3) -> str:
    """To so many digits: a sentence should claim no more than an interval allows."""
    rounded = float(f"{amount:.{digits}g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e15 else f"{rounded:.{digits}g}"
