"""Losses beside their forecasts, and the tests that apply to them."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fartail._backtesting import es_tests, var_tests
from fartail._backtesting.scores import asymmetric_power, joint_score
from fartail._backtesting.verdicts import Verdict, verdict
from fartail._base.numbers import Mask, Values
from fartail._measures.measure import Measure
from fartail._stored import reduced


class Record(NamedTuple):
    """Arrays that broadcast to (levels ×) series × days."""

    losses: Values
    forecasts: Values
    #: The VaR beside forecasts of ES.
    var: Values | None = None
    volatility: Values | None = None
    #: The days that lack a loss or a forecast, and count as violations.
    forced: Mask | None = None

    def with_violations(self, is_open: Mask | bool = True) -> "Record":
        """A day that is not complete is a violation. It has no score, and is in no test of ES."""
        return self._replace(forced=~self.scored() & is_open)

    def genuine(self, forecasts: Values) -> Values:
        """Without the forecasts of the days that were counted against the model for want of one."""
        if self.forced is None:
            return forecasts
        return np.where(self.forced & np.isfinite(self.losses), np.nan, forecasts)

    def scored(self) -> Mask:
        """The days that have a loss and every forecast."""
        is_whole = np.isfinite(self.losses) & ~np.isnan(self.forecasts)
        for other in (self.var, self.volatility):
            if other is not None:
                is_whole &= ~np.isnan(other)
        return is_whole if self.forced is None else is_whole & ~self.forced

    def judged(self) -> Mask:
        return self.scored() if self.forced is None else self.scored() | self.forced

    def above(self, forecasts: Values) -> Mask:
        """The days that count as violations of these forecasts."""
        is_above = (self.losses > forecasts) & self.scored()
        return is_above if self.forced is None else is_above | self.forced

    def _filled(self) -> "Record":
        """With numbers that make a violation, where one is forced."""
        if self.forced is None:
            return self
        forced = self.forced
        var, volatility = (
            None if part is None else np.where(forced, 1.0, part)
            for part in (self.var, self.volatility)
        )
        losses = np.where(forced, 2.0, self.losses)
        return Record(losses, np.where(forced, 1.0, self.forecasts), var, volatility, forced)

    def with_days(self) -> "Record":
        if not self.scored().any():
            raise ValueError(
                "No day has both a loss and a forecast, so there is nothing to judge. With "
                'missing days, use nan_policy="omit"; if no window can be fitted, a longer one.'
            )
        return self

    def scores(self, measure: Measure, probability: Any) -> Values:
        """The consistent score of each day; NaN if it is skipped, or the measure has none."""
        with np.errstate(all="ignore"):
            if self.var is not None:
                scores = joint_score(self.losses, self.var, self.forecasts, probability)
            elif (p := measure.score_power) is not None:
                scores = asymmetric_power(self.losses - self.forecasts, probability, p)
            else:
                return np.full(self.forecasts.shape, np.nan)
        return np.where(self.scored(), scores, np.nan)

    def lacks_joint_score(self) -> bool:
        return self.var is not None and bool(((self.forecasts <= 0) & self.scored()).any())

    def mean(self, scores: Values) -> Values:
        """The mean of daily numbers over the days that have a score."""
        is_judged = self.scored()
        with np.errstate(all="ignore"):
            return np.asarray(np.where(is_judged, scores, 0).sum(axis=-1) / is_judged.sum(axis=-1))

    def cases(self, probability: Values) -> Iterator[tuple["Record", float]]:
        """The judged days of each level and series, with that level."""
        is_judged = self.judged()
        filled = self._filled()
        for case in np.ndindex(is_judged.shape[:-1]):
            parts: list[Any] = [
                None
                if part is None
                else np.broadcast_to(part, is_judged.shape)[case][is_judged[case]]
                for part in filled
            ]
            yield Record(*parts), 1 - float(probability[case[:-1]])

    @property
    def quantiles(self) -> Values:
        """The VaR forecasts, in a record of VaR or ES."""
        return self.forecasts if self.var is None else self.var

    def obstacle(self) -> str | None:
        """Why the ES tests cannot be run on this case, if they cannot."""
        if np.isinf(self.forecasts).any() or np.isinf(self.quantiles).any():
            return "some forecasts are infinite"
        if self.lacks_joint_score():
            return "some ES forecasts are not positive"
        if es_tests.is_below(self.forecasts, self.quantiles).any():
            return "some ES forecasts are below VaR"
        return None

    def tests(self, level: float) -> dict[str, Verdict]:
        """The tests of one case of VaR or ES."""
        losses, var, es = self.losses, self.quantiles, self.forecasts
        found = {name: verdict(name, math.nan, math.nan, False) for name in self.test_names()}
        if not len(losses):
            return found
        found["kupiec"] = var_tests.kupiec(losses, var, level)
        found["independence"] = var_tests.independence(losses, var)
        found["conditional_coverage"] = var_tests.conditional_coverage(losses, var, level)
        if self.var is not None and self.obstacle() is None and (kept := self.scored()).any():
            losses, var, es = losses[kept], var[kept], es[kept]
            scale = None if self.volatility is None else self.volatility[kept]
            found["acerbi_szekely"] = es_tests.acerbi_szekely(losses, var, es, level)
            found["mcneil_frey"] = es_tests.mcneil_frey(
                losses, var, es, volatility=1.0 if scale is None else scale
            )
            found["nolde_ziegel"] = es_tests.nolde_ziegel(losses, var, es, level, volatility=scale)
        return found

    def test_names(self) -> list[str]:
        of_es = [] if self.var is None else ["acerbi_szekely", "mcneil_frey", "nolde_ziegel"]
        return ["kupiec", "independence", "conditional_coverage", *of_es]

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())
