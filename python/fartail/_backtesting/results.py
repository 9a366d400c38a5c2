"""The result of `ft.backtest`."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fartail._backtesting import summary
from fartail._backtesting.record import Record
from fartail._backtesting.scores import diebold_mariano
from fartail._backtesting.verdicts import TrafficLight, Verdict, stacked, verdict
from fartail._base.numbers import Values
from fartail._base.results import Count, FrozenMapping, Number, Result, plain
from fartail._measures.measure import Measure
from fartail._models.options import Options
from fartail._rolling.history import Layout
from fartail._samples.alignment import require_same_labels

TOTALS = (
    *("days", "skipped", "violations", "var_violations", "es_violations"),
    *("expected_violations", "es_bias", "score"),
)
_DAILY = ("index", "losses", "forecasts", "var_forecasts", "violated", "var_violated", "scores")


class Backtest(Result):
    """Forecasts beside the losses that followed. It prints what passed, in plain words.

    `losses`, `forecasts`, `var_forecasts`, `violated` and `scores` have one entry for each day
    forecast, with pandas labels if the data had them. Totals are numbers for one series and
    level, else arrays with the levels first. With a `horizon`, read "period" for "day" throughout.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 3000)
    >>> test = ft.backtest(losses, ft.VaR(), 0.99, window=1000)
    >>> test.violations == int((losses[1000:] > test.forecasts).sum())
    True
    """

    measure: Measure
    level: Number
    method: str
    #: None for forecasts that were given.
    window: int | None
    expanding: bool
    step: int
    #: The days whose losses each forecast is for.
    horizon: int = 1
    #: The volatility filter in words, if there is one.
    filter: str | None
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    _model: str
    _record: Record
    _tail_probability: Any
    _layout: Layout
    _options: Options | None = None

    @property
    def index(self) -> Any:
        """The labels of the days forecast, if the input has them."""
        return self._layout.index

    @property
    def losses(self) -> Any:
        return self._layout.labelled(self._record.losses)

    @property
    def forecasts(self) -> Any:
        return self._layout.labelled(self._record.genuine(self._record.forecasts))

    @property
    def var_forecasts(self) -> Any:
        """The VaR that the tests use: for ES that of the same fit; None for other measures."""
        return (
            self._layout.labelled(self._record.genuine(self._record.quantiles))
            if self._is_tested
            else None
        )

    @property
    def violated(self) -> Any:
        """Whether each day's loss is above its forecast."""
        return self._layout.labelled(self._record.above(self._record.forecasts))

    @property
    def var_violated(self) -> Any:
        """Whether each day's loss is above `var_forecasts`."""
        record = self._record
        return self._layout.labelled(record.above(record.quantiles)) if self._is_tested else None

    @property
    def scores(self) -> Any:
        """Each day's part of `score`."""
        return self._layout.labelled(self._scores())

    @property
    def days(self) -> Count:
        """The number of days judged."""
        return self._total(self._record.judged())

    @property
    def skipped(self) -> Count:
        """The number of days that lack a loss or a forecast."""
        return self._total(~self._record.judged())

    @property
    def violations(self) -> Count:
        """The number of losses above their forecast. For ES, see also `var_violations`."""
        return self._total(self._record.above(self._record.forecasts))

    @property
    def var_violations(self) -> Count | None:
        """The number of losses above `var_forecasts`."""
        return self._total(self._record.above(self._record.quantiles)) if self._is_tested else None

    @property
    def es_violations(self) -> Count | None:
        """The number of losses above ES. It is no count to hold against `expected_violations`."""
        return None if self._record.var is None else self.violations

    @property
    def es_bias(self) -> Any:
        """For ES: "too low" or "too high" if the tests find it so, and else "none"."""
        if self._record.var is None:
            return None
        found = [
            summary.es_bias(case, level, tests)
            for (case, level), tests in zip(self._cases(), self._case_tests, strict=True)
        ]
        return np.reshape(found, self._shape) if self._shape else found[0]

    @property
    def expected_violations(self) -> Number | None:
        """What `var_violations` is on average under a right model."""
        if not self._is_tested:
            return None
        days = self._record.judged().sum(axis=-1)
        return self._layout.per_series(days * np.asarray(self._tail_probability)[..., None])

    @property
    def score(self) -> Number:
        """The mean consistent score; lower is better. NaN for a measure that has none.

        It is the quantile, expectile or Lp score, and for ES that of Fissler and Ziegel.
        """
        return self._layout.per_series(self._record.mean(self._scores()))

    @property
    def tests(self) -> Mapping[str, Verdict]:
        """Each test of VaR or ES, under the name of its function in `ft.backtests`."""
        found = self._case_tests
        return FrozenMapping(
            {name: stacked([case[name] for case in found], self._shape) for name in found[0]}
        )

    @property
    def traffic_light(self) -> TrafficLight | None:
        """The zone of the last 250 days judged, for VaR or ES. At level 0.99 it is Basel's."""
        if not self._is_tested:
            return None
        lights = [summary.traffic_light(*case, self.horizon) for case in self._cases()]
        return stacked(lights, self._shape)

    def compare(self, other: "Backtest", *, lags: int | None = None) -> Verdict:
        """The Diebold–Mariano test of the two scores; negative if this model's is lower (better).

        Both must forecast the same measure and level of the same losses, up to the same day. The
        days that both have judged count, so their windows may differ.
        """
        days = self._require_comparable(other)
        first, second = (each._scores()[..., -days:].reshape(-1, days) for each in (self, other))
        if np.isinf(first).any() or np.isinf(second).any():
            raise ValueError(
                "Some forecasts are infinite, and so are their scores: a model that has them is "
                "the worse one, with no test needed. Use a longer window, or compare VaR."
            )
        if any(each._record.lacks_joint_score() for each in (self, other)):
            raise ValueError(
                "Some ES forecasts are not positive, and so have no score. Compare VaR instead."
            )
        both = ~np.isnan(first) & ~np.isnan(second)
        if (both.sum(axis=1) < 2).all():
            raise ValueError("The backtests have under 2 judged days in common. Use more days.")
        untested = verdict("diebold_mariano", math.nan, math.nan, conclusive=False)
        found = [
            diebold_mariano(a[on], b[on], lags=lags) if on.sum() > 1 else untested
            for a, b, on in zip(first, second, both, strict=True)
        ]
        return stacked(found, self._shape)

    def _require_comparable(self, other: "Backtest") -> int:
        """The number of last days that the two share."""
        if not isinstance(other, Backtest):
            raise TypeError(f"other must be the result of ft.backtest, not {type(other).__name__}.")
        if self.measure != other.measure or not np.array_equal(self.level, other.level):
            raise ValueError("Scores compare only for one measure and level. Use the same in both.")
        if self.horizon != other.horizon:
            raise ValueError("Scores compare only for one horizon. Use the same in both.")
        if self.horizon > 1 and self.index[-1] != other.index[-1]:
            raise ValueError(
                "The backtests are of different periods. Run both on the same data, with windows "
                f"that differ by a multiple of {self.horizon} days."
            )
        if self._score_name is None:
            raise ValueError(f"{self.measure} has no consistent score. Compare VaR or ES instead.")
        ours, theirs = self._record.losses, other._record.losses
        days = min(ours.shape[1], theirs.shape[1])
        ours, theirs = ours[:, -days:], theirs[:, -days:]
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, 1e-9, 0, equal_nan=True):
            raise ValueError("The backtests are of different losses. Run both on the same data.")
        if self.index is not None and other.index is not None:
            require_same_labels(self.index[-days:], other.index[-days:], "the other backtest")
        return int(days)

    def summary(self) -> str:
        """What passed and what did not, as the result prints."""
        return repr(self)

    def _contents(self) -> dict[str, Any]:
        names = (*TOTALS, "horizon", "tests", "traffic_light", *_DAILY)
        return {**super()._contents(), **plain({name: getattr(self, name) for name in names})}

    def to_frame(self) -> Any:
        """One row for each level, series and day: polars for polars input, else pandas."""
        record = self._record
        fields = {"loss": record.losses, "forecast": record.genuine(record.forecasts)}
        fields |= {} if record.var is None else {"var_forecast": record.genuine(record.var)}
        daily = {**fields, "violated": record.above(record.forecasts), "score": self._scores()}
        if record.var is not None:
            daily["var_violated"] = record.above(record.var)
        return self._layout.frame(self._layout.table(self.level, daily))

    @property
    def _is_tested(self) -> bool:
        return self._record.var is not None or self.measure.score_power == 1

    @property
    def _score_name(self) -> str | None:
        return summary.score_name(self.measure, self._record.var is not None)

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(np.shape(self.days))

    @cached_property
    def _case_tests(self) -> list[dict[str, Verdict]]:
        return [case.tests(level) if self._is_tested else {} for case, level in self._cases()]

    def _cases(self) -> list[tuple[Record, float]]:
        return list(self._record.cases(np.asarray(self._tail_probability)))

    def _scores(self) -> Values:
        return self._record.scores(
            self.measure, np.asarray(self._tail_probability)[..., None, None]
        )

    def _total(self, flags: Any) -> Count:
        return self._layout.per_series(flags.sum(axis=-1))

    def _title(self) -> str:
        return f"Backtest of {self._model}"

    def _table(self) -> Mapping[str, Any]:
        names = self._layout.cases(self.level)
        shape = (*self._record.forecasts.shape[:-1], -1)
        if not self._is_tested:
            totals = {"days": self.days, "violations": self.violations, "score": self.score}
            return names | {name: np.reshape(each, shape) for name, each in totals.items()}
        rows = [
            (
                found.name,
                found.statistic,
                found.pvalue,
                summary.outcome(test, found, *case, self.horizon),
            )
            for case, tests in zip(self._cases(), self._case_tests, strict=True)
            for test, found in tests.items()
        ]
        columns = zip(
            ("test", "statistic", "p-value", "outcome"), zip(*rows, strict=True), strict=True
        )
        return names | {heading: np.reshape(column, shape) for heading, column in columns}

    def _notes(self) -> Sequence[str]:
        notes = self._case_notes() if self._is_tested else []
        units = f"{summary.unit_of(self.horizon).title()}s"
        if self.horizon > 1:
            notes.append(f"Each period sums {self.horizon} days, and no two overlap.")
        if skipped := int(np.sum(self.skipped)):
            notes.append(f"{units} skipped for want of a loss or a forecast: {skipped:,}.")
        if self._record.forced is not None and (forced := int(self._record.forced.sum())):
            notes.append(
                f"{units} that lack a loss or a forecast, and so are violations: {forced:,}."
            )
        if self._score_name is None:
            notes.append(f"{self.measure} has no consistent score, and no test applies to it.")
        elif not self._is_tested:
            notes.append(
                f"No coverage test applies to {self.measure}. Rank models by this "
                f"{self._score_name} score, with compare(); lower is better."
            )
        return notes

    def _case_notes(self) -> list[str]:
        names = np.broadcast_arrays(*self._layout.cases(self.level).values())
        scores = np.ravel(self.score)
        notes = []
        for number, (case, level) in enumerate(self._cases()):
            lines = summary.coverage(case, level, self._case_tests[number], self.horizon)
            if case.lacks_joint_score():
                lines.append(f"There is no {self._score_name} score: it needs ES above zero.")
            elif len(case.losses):
                lines.append(
                    f"Mean {self._score_name} score: {scores[number]:.6g}; lower is better."
                )
            name = ", ".join(str(each.flat[number]) for each in names)
            notes += [f"{name}: {' '.join(lines)}"] if names else lines
        return notes
