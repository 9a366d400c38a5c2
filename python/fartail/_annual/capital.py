"""Capital: a measure of the year's total less its mean, for a book and for each of its lines."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fartail._api.results import Estimate
from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.numbers import Values, normal_sf, where
from fartail._base.results import Result
from fartail._laws.law import Law
from fartail._laws.simulated import SimulatedLaw
from fartail._measures.measure import Measure
from fartail._numerics.proportions import weighted_limits
from fartail._uncertainty.uncertainty import Certain, Estimated, Inherited


class Amount(NamedTuple):
    value: float
    low: float
    high: float


class ByLine(Answer):
    """An amount for each of the lines in `columns`. Indexing by a line's name gives its own."""

    columns: tuple[Hashable, ...]
    value: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    def __getitem__(self, line: Hashable) -> Amount:
        if line not in self.columns:
            raise KeyError(f"There is no line {line!r}. Use one of {list(self.columns)}.")
        place = self.columns.index(line)
        return Amount(*(float(each[place]) for each in (self.value, self.low, self.high)))

    def to_frame(self) -> Any:
        """A pandas frame with one row for each line."""
        return require("pandas", "all", "to_frame()").DataFrame(self._table())

    def _title(self) -> str:
        return "Capital by line"

    def _table(self) -> Mapping[str, Any]:
        names = np.fromiter(self.columns, dtype=object)
        return {"line": names, "value": self.value, "low": self.low, "high": self.high}


class Capital(Result):
    """What `AnnualBook.capital` gives: a measure of the year's total, less its mean.

    >>> import numpy as np, pandas as pd, fartail as ft
    >>> events = pd.DataFrame(np.random.default_rng(0).pareto(4, (2000, 2)), columns=["a", "b"])
    >>> capital = ft.annual(events, lines=["a", "b"], per_year=20).capital(ft.VaR(), 0.995)
    >>> bool(np.isclose(capital.allocated.value.sum(), capital.total.value))
    True
    """

    total: Estimate
    #: Each line's own, were it the only one.
    standalone: ByLine
    #: Each line's share of `total`, by Euler's rule. They sum to it.
    allocated: ByLine
    #: 1 − total / Σ standalone.
    diversification: float
    for_year: int | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> Any:
        """A pandas frame with one row for each line."""
        return require("pandas", "all", "to_frame()").DataFrame(self._table())

    def _title(self) -> str:
        total = self.total
        return (
            f"Capital, {total.measure} at {total.level:.10g} less the mean: {total.value:,.6g} "
            f"({100 * total.confidence_level:g}% interval {total.low:,.6g} to {total.high:,.6g}), "
            f"diversification {self.diversification:.1%}"
        )

    def _table(self) -> Mapping[str, Any]:
        table: dict[str, Any] = {"line": np.fromiter(self.allocated.columns, dtype=object)}
        for name, each in (("standalone", self.standalone), ("allocated", self.allocated)):
            table |= {name: each.value, f"{name}_low": each.low, f"{name}_high": each.high}
        return table

    def _notes(self) -> Sequence[str]:
        return self.notes


@dataclass(frozen=True)
class CapitalOf:
    """The functional: a `measure` at one tail probability, less the mean."""

    measure: Measure
    tail_probability: Values

    def __call__(self, law: Law) -> Values:
        risk = self.risk(law)
        return where(risk == np.inf, np.inf, risk - law.mean())

    def risk(self, law: Law) -> Values:
        return self.measure._of(law, self.tail_probability)

    def of(self, total: Inherited, subject: str) -> Estimated:
        if total.law.mean() == np.inf or self.risk(total.law) == np.inf:
            raise ValueError(
                f"The tail of {subject} is so heavy that its mean or its {self.measure} is "
                "infinite, so capital has no value. Give ft.annual a maximum=, or ask net of a "
                "layer with no limit."
            )
        return total.of_functional(self)

    def allocated(self, total: Inherited, simulated: Inherited) -> Estimated:
        """The `simulated` years give the shares in the measure and the mean of the `total`."""
        value = self._parts(total.law, simulated.law)
        if isinstance(simulated, Certain):
            return Estimated(value, value, value)
        laws, weights = simulated.draws()
        drawn = self._parts(total.draws().laws, laws).T
        # What coarseness does to the fitted law, it does to all draws alike.
        low, high = weighted_limits(drawn - drawn[0] + value, weights, normal_sf(simulated.z))
        return Estimated(value, np.fmin(low, value), np.fmax(high, value))

    def _parts(self, law: Law, simulated: Law) -> Values:
        of_risk, of_mean = cast(SimulatedLaw, simulated).shares(self.risk)
        risk, mean = (
            np.where(share > 0, share * whole, 0)
            for share, whole in ((of_risk, self.risk(law)), (of_mean, law.mean()))
        )
        return np.where(risk == np.inf, np.inf, risk - mean)
