"""The law of one claim as a year has it: fitted, given, or a table of events."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from fartail._api.answers import of_open_end
from fartail._api.packing import shared_fields
from fartail._api.tail import Tail
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, as_values
from fartail._diagnostics import checks
from fartail._laws.distribution import as_law
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.fitted import fitted_law
from fartail._laws.law import Law
from fartail._measures.measure import Measure
from fartail._models.given import TailIndex
from fartail._models.options import Options
from fartail._samples.alignment import read_matched, read_matrix
from fartail._samples.columns import split_columns
from fartail._samples.records import refuse_rows
from fartail._stored import reduced
from fartail._uncertainty.uncertainty import Certain, Estimated, Uncertainty


class Severity(ABC):
    uncertainty: Uncertainty

    def require_claims(self) -> None:
        if np.ndim(self.uncertainty.law.gamma):
            raise ValueError("ft.annual takes the law of one series. Fit that column alone.")
        if (smallest := self.uncertainty.law.support()[0]) < 0:
            raise ValueError(
                f"A year's total is for claims of 0 or more, but one is {smallest:g}. Leave out "
                "recoveries and gains, or net them against their claims."
            )

    @abstractmethod
    def result_fields(self, extrapolated: Mask) -> dict[str, Any]:
        """What an `Estimate` says of the fit behind it."""

    def claims_seen(self) -> Law | None:
        """The sample's own law."""
        return None

    def issues_of_level(self, tail_probability: Values) -> list[PendingIssue]:
        return []

    def issues_of_amount(self, amount: Values) -> list[PendingIssue]:
        return []

    def issues_of_limit(self, measure: Measure, found: Estimated) -> list[PendingIssue]:
        return []


class FittedSeverity(Severity):
    def __init__(self, tail: Tail) -> None:
        self._tail = tail
        self.uncertainty = tail._uncertainty

    def result_fields(self, extrapolated: Mask) -> dict[str, Any]:
        tail = self._tail
        return shared_fields(tail._fit, tail.tail_index, tail._options, tail._labels, extrapolated)

    def claims_seen(self) -> Law:
        return fitted_law(self._tail._fit).body.discrete()

    def issues_of_level(self, tail_probability: Values) -> list[PendingIssue]:
        return checks.of_levels(self._tail._fit, tail_probability)

    def issues_of_amount(self, amount: Values) -> list[PendingIssue]:
        of_level = self.issues_of_level(self.uncertainty.law.sf(amount))
        return checks.of_amounts(self._tail._fit, amount) + of_level

    def issues_of_limit(self, measure: Measure, found: Estimated) -> list[PendingIssue]:
        return of_open_end(self._tail._fit, measure, found.value, found.high)


class EventTable(NamedTuple):
    """The distinct losses of an event-loss table from the largest down, and the rate of each."""

    losses: Values
    rates: Values

    def law(self) -> DiscreteLaw:
        reached = np.cumsum(self.rates)
        return DiscreteLaw.of_columns(self.losses, reached / reached[-1])

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


def read_events(data: Any, rates: Any, nan_policy: str) -> EventTable:
    """`rates` may name a column of the `data`, or be one number for all events."""
    data, rates = split_columns(data, rates)
    losses, labels = read_matrix(data, 0)
    if np.ndim(rates) == 0:
        rates = np.full(losses.shape[1], rates)
    rates, _ = read_matched(rates, 0, "rates=", labels, losses.shape[1])
    if len(losses) > 1 or len(rates) > 1:
        raise ValueError("An event-loss table has one column of losses and one of rates=.")
    is_kept = ~np.isnan(losses) | (nan_policy != "omit")
    for values, name in ((losses, "Each event's loss"), (rates, "rates=")):
        is_wrong = is_kept & ~((values >= 0) & (values < np.inf))
        rule = f"{name} must be finite and 0 or more"
        refuse_rows(is_wrong, values, labels, rule, "Correct it, or take that event out.")
    is_kept &= rates > 0
    if not (is_kept & (losses > 0)).any():
        raise ValueError("No event has both a loss and a rate above 0. Check the two columns.")
    distinct, places = np.unique(losses[is_kept], return_inverse=True)
    summed = as_values(np.bincount(places, rates[is_kept]))
    return EventTable(distinct[::-1].copy(), summed[::-1].copy())


class GivenSeverity(Severity):
    def __init__(self, given: Any, options: Options) -> None:
        """`given` is a distribution or an `EventTable`."""
        self.uncertainty = Certain(given.law() if isinstance(given, EventTable) else as_law(given))
        self._options = options

    def result_fields(self, extrapolated: Mask) -> dict[str, Any]:
        gamma = self.uncertainty.law.gamma
        level = self._options.confidence_level
        index = TailIndex(
            value=gamma,
            low=gamma,
            high=gamma,
            standard_error=0.0,
            confidence_level=level,
            estimator="known",
        )
        return {
            "confidence_level": level,
            "interval": self._options.interval,
            "extrapolated": extrapolated if extrapolated.ndim else bool(extrapolated),
            "k": 0,
            "n": 0,
            "threshold": np.nan,
            "effective_k": np.nan,
            "tail_index": index,
            "columns": None,
            "_is_panel": False,
            "_library": "",
            "_options": self._options,
            "_corrects_bias": True,
        }
