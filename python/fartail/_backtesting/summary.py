"""A backtest in plain words."""

import math
from collections.abc import Mapping

from fartail._backtesting import var_tests
from fartail._backtesting.record import Record
from fartail._backtesting.verdicts import FEWEST_VIOLATIONS, Verdict
from fartail._measures.measure import Measure

_FAULTS = {
    "independence": "violations depend on the day before",
    "conditional_coverage": "wrong rate, or clusters",
    "acerbi_szekely": "ES is too low",
    "mcneil_frey": "losses beyond VaR exceed ES",
    "nolde_ziegel": "VaR and ES are not calibrated",
}


def outcome(test: str, found: Verdict, case: Record, level: float) -> str:
    """What one test of one case says."""
    if math.isnan(found.pvalue):
        is_blocked = case.var is not None and (obstacle := case.obstacle())
        return f"not run: {obstacle}" if is_blocked else "too few violations to tell"
    if found.passed:
        return "passed" if found.conclusive else "too few violations to tell"
    is_many = (case.losses > case.quantiles).mean() > 1 - level
    return "failed: " + _FAULTS.get(test, f"too {'many' if is_many else 'few'} violations")


def coverage(case: Record, level: float, tests: Mapping[str, Verdict]) -> list[str]:
    """The count of VaR violations, the traffic light and the overall verdict of one case."""
    losses = case.losses
    var = case.quantiles
    days = len(case.losses)
    if not days:
        return ["No day has both a loss and a forecast."]
    expected = days * (1 - level)
    whole = var_tests.traffic_light(losses, var, level, days=None)
    lines = [f"VaR violations: {whole.violations:,} in {days:,} days, {expected:,.4g} expected."]
    if days > var_tests.BASEL_DAYS:
        latest = var_tests.traffic_light(losses, var, level)
        lines.append(f"Basel traffic light: {latest} lately, and {whole.zone} over all days.")
    else:
        lines.append(f"Basel traffic light: {whole.zone}.")
    run = [each for each in tests.values() if not math.isnan(each.pvalue)]
    if failed := [each.name for each in run if not each.passed]:
        lines.append(f"Failed at 5% significance: {', '.join(failed)}.")
    elif all(each.conclusive for each in tests.values()):
        lines.append("Every test passed at 5% significance.")
    if not var_tests.enough(expected):
        needed = math.ceil(FEWEST_VIOLATIONS / (1 - level) - 1e-6)
        lines.append(
            f"Too few violations are expected to tell a good model from a poor one: that takes "
            f"{needed:,} days at this level, or a lower level."
        )
    return lines


def score_name(measure: Measure, is_joint: bool) -> str | None:
    if is_joint:
        return "Fissler-Ziegel"
    p = measure.score_power
    return None if p is None else {1.0: "quantile", 2.0: "expectile"}.get(p, f"L{p:g}")
