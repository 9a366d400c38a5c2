"""What a statistical test of forecasts returns."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fartail._base.results import Count, Flag, Number, Result

SIGNIFICANCE = 0.05
#: The usual floor for a chi-squared approximation to counts.
FEWEST_VIOLATIONS = 5

TITLES = {
    "kupiec": "Kupiec",
    "independence": "Christoffersen independence",
    "conditional_coverage": "Conditional coverage",
    "acerbi_szekely": "Acerbi-Szekely",
    "mcneil_frey": "McNeil-Frey",
    "nolde_ziegel": "Nolde-Ziegel",
    "diebold_mariano": "Diebold-Mariano",
}


class Verdict(Result):
    """The outcome of one test. In a backtest of several series or levels, numbers are arrays.

    >>> from fartail import backtests
    >>> backtests.kupiec([0.0] * 250, 1.0, 0.99)
    Kupiec: statistic 5.025, p-value 0.025
    There are too few violations for this test to tell much.
    """

    name: str
    #: Both are NaN where the data do not define them.
    statistic: Number
    pvalue: Number
    #: Whether the p-value is 0.05 or more; False if there is none.
    passed: Flag
    #: False if the test rests on fewer than five violations, so that passing it says little.
    conclusive: Flag

    def _title(self) -> str:
        if np.ndim(self.pvalue):
            return self.name
        return f"{self.name}: statistic {self.statistic:.4g}, p-value {self.pvalue:.3g}"

    def _table(self) -> dict[str, Any]:
        return {"statistic": self.statistic, "p-value": self.pvalue} if np.ndim(self.pvalue) else {}

    def _notes(self) -> Sequence[str]:
        if np.all(self.conclusive):
            return ()
        return ["There are too few violations for this test to tell much."]


def verdict(test: str, statistic: float, pvalue: float, conclusive: bool = True) -> Verdict:
    return Verdict(
        name=TITLES[test],
        statistic=statistic,
        pvalue=pvalue,
        passed=bool(pvalue >= SIGNIFICANCE),
        conclusive=conclusive,
    )


class TrafficLight(Result):
    """The zone of a count of violations: "green", "yellow" or "red". At level 0.99 it is Basel's.

    >>> from fartail import backtests
    >>> backtests.traffic_light([0.0] * 250, 1.0, 0.99).zone
    'green'
    """

    zone: str | NDArray[np.str_]
    violations: Count
    days: Count
    #: The chance that a right model has this many violations or fewer.
    probability: Number
    _is_basel: Flag = False
    _horizon: Count = 1

    @property
    def _name(self) -> str:
        return "Basel traffic light" if np.all(self._is_basel) else "Traffic light"

    def _title(self) -> str:
        if np.ndim(self.days):
            return self._name
        plural = "" if self.violations == 1 else "s"
        unit = "days" if self._horizon == 1 else "periods"
        return f"{self.zone} ({self.violations:,} violation{plural} in {self.days:,} {unit})"

    def _table(self) -> dict[str, Any]:
        names = ("zone", "violations", "days", "probability") if np.ndim(self.days) else ()
        return {name: getattr(self, name) for name in names}


_Outcome = TypeVar("_Outcome", Verdict, TrafficLight)


def stacked(outcomes: Sequence[_Outcome], shape: tuple[int, ...]) -> _Outcome:
    """The outcomes of several cases as one, whose numbers have this shape."""
    first = outcomes[0]
    if not shape:
        return first
    fields: dict[str, Any] = {
        name: field if name == "name" else np.reshape([getattr(o, name) for o in outcomes], shape)
        for name, field in vars(first).items()
    }
    return type(first)(**fields)
