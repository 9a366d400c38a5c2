"""`ft.compare`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fartail._backtesting.results import Backtest
from fartail._backtesting.scores import diebold_mariano
from fartail._base.extras import require
from fartail._base.issues import Warnings
from fartail._base.numbers import Values
from fartail._base.results import Result

_SIGNIFICANCE = 0.05


class Comparison(Result):
    """Backtests side by side: `rows`, one for each level, series and model, the best first.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 3000)
    >>> tests = {w: ft.backtest(losses, ft.VaR(), 0.99, window=w) for w in (50, 1000)}
    >>> [row["rank"] for row in ft.compare(tests).rows]
    [1, 2]
    """

    rows: tuple[Mapping[str, Any], ...]
    warnings: tuple[str, ...]
    _library: str

    def to_frame(self) -> Any:
        """The rows: a polars frame for polars input, else a pandas one."""
        return require(self._library or "pandas", "all", "to_frame()").DataFrame(self._columns())

    def _columns(self) -> dict[str, list[Any]]:
        return {name: [row[name] for row in self.rows] for name in self.rows[0]}

    def _title(self) -> str:
        return "Backtests, ranked by their mean score on the days that all have judged"

    def _table(self) -> Mapping[str, Any]:
        table = self._columns()
        if "var_violations" in table:
            del table["violations"]
        return {name: each for name, each in table.items() if not name.endswith("_pvalue")}

    def _notes(self) -> Sequence[str]:
        return [
            "worse_than_best: the Diebold–Mariano test finds it so at 5%, with Holm's correction."
        ]


def compare(backtests: Mapping[Any, Backtest]) -> Comparison:
    """Ranks models by their consistent score, and says which differences are more than chance.

    `backtests` maps each model's name to its result of `ft.backtest`, for one measure and the same
    levels, losses and last day. For a panel, such as desks, each series has its own ranking. Each
    model is tested against the best (Diebold and Mariano 1995, Journal of Business and Economic
    Statistics 13, 253–263), and the p-values are adjusted as in Holm (1979), Scandinavian Journal
    of Statistics 6, 65–70.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 3000)
    >>> tests = {str(var): ft.backtest(losses, ft.VaR(), 0.99, forecasts=var) for var in (1.5, 4.5)}
    >>> [(row["model"], row["worse_than_best"]) for row in ft.compare(tests).rows]
    [('4.5', False), ('1.5', True)]
    """
    if (
        not isinstance(backtests, Mapping)
        or not backtests
        or not all(isinstance(each, Backtest) for each in backtests.values())
    ):
        raise TypeError(
            'Pass the results of ft.backtest by name, as in {"historical": a, "filtered": b}.'
        )
    names, tests = list(backtests), list(backtests.values())
    first = tests[0]
    days = min(each._require_comparable(tests[0]) for each in tests)
    scores = np.array([each._scores()[..., -days:].reshape(-1, days) for each in tests])
    is_judged = np.all(
        [each._record.scored()[..., -days:].reshape(-1, days) for each in tests], axis=0
    )
    cases = first._layout.cases(first.level)
    labels = dict(
        zip(
            cases,
            (each.ravel().tolist() for each in np.broadcast_arrays(*cases.values())),
            strict=True,
        )
    )
    facts = [_facts(each) for each in tests]
    rows: list[Mapping[str, Any]] = []
    for case, is_kept in enumerate(is_judged):
        own = scores[:, case, is_kept]
        # A model that lacks a score on a day that it judged has an infinite or a negative forecast.
        means = (
            np.where(np.isnan(own), np.inf, own).mean(axis=1)
            if is_kept.any()
            else np.full(len(tests), np.nan)
        )
        order = np.argsort(means, kind="stable")
        for at, pvalue in zip(order, _against_the_best(own[order], means[order]), strict=True):
            rows.append(
                {
                    **{name: each[case] for name, each in labels.items()},
                    "model": names[at],
                    "rank": 1 + int(np.sum(means < means[at])),
                    "score": float(means[at]),
                    "worse_than_best": bool(pvalue < _SIGNIFICANCE),
                    "against_best_pvalue": float(pvalue),
                    **{name: each[case] for name, each in facts[at].items()},
                }
            )
    warnings = tuple(
        f"In {name}: {text}" for name, test in backtests.items() for text in test.warnings
    )
    issues = [
        each._replace(template=f"In {name}: {each.template}")
        for name, test in backtests.items()
        for each in getattr(test.warnings, "issues", ())
    ]
    return Comparison(
        rows=tuple(rows),
        warnings=Warnings.of(warnings, issues, first._layout.labels),
        _library=first._layout.labels.library,
    )


def _facts(test: Backtest) -> dict[str, list[Any]]:
    facts: dict[str, Any] = {"days": test.days, "violations": test.violations}
    if (light := test.traffic_light) is not None:
        verdicts = test.tests
        failed = sum(
            np.logical_not(each.passed) & ~np.isnan(each.pvalue) for each in verdicts.values()
        )
        facts |= dict.fromkeys(("violations", "var_violations"), test.var_violations)
        facts |= {"expected": test.expected_violations}
        facts |= {"traffic_light": light.zone, "failed_tests": failed}
        facts |= {f"{name}_pvalue": each.pvalue for name, each in verdicts.items()}
    return {name: np.ravel(each).tolist() for name, each in facts.items()}


def _against_the_best(scores: Values, means: Values) -> Values:
    """Holm's adjusted p-values, for models in order of merit. The best has NaN."""
    pvalues = np.full(len(means), np.nan)
    if np.isfinite(means[0]) and scores.shape[1] > 1:
        for at in range(1, len(means)):
            pvalues[at] = diebold_mariano(scores[at], scores[0]).pvalue if means[at] < np.inf else 0
    order = np.argsort(pvalues)[: len(means) - 1]
    pvalues[order] = np.minimum(
        np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1)), 1
    )
    return pvalues
