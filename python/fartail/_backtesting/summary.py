"""A backtest in plain words."""

import math
from collections.abc import Mapping

import numpy as np

from fartail._backtesting import var_tests
from fartail._backtesting.record import Record
from fartail._backtesting.verdicts import FEWEST_VIOLATIONS, SIGNIFICANCE, TrafficLight, Verdict
from fartail._measures.measure import Measure

_FAULTS = {
    "independence": "violations depend on the {unit} before",
    "conditional_coverage": "wrong rate, or clusters",
    "acerbi_szekely": "ES is too low",
    "mcneil_frey": "losses beyond VaR exceed ES",
}
_OF_ES = ("acerbi_szekely", "mcneil_frey", "nolde_ziegel")


def unit_of(horizon: int) -> str:
    return "day" if horizon == 1 else "period"


def outcome(test: str, found: Verdict, case: Record, level: float, horizon: int) -> str:
    """What one test of one case says."""
    if math.isnan(found.pvalue):
        is_blocked = case.var is not None and (obstacle := case.obstacle())
        return f"not run: {obstacle}" if is_blocked else "too few violations to tell"
    if test == "acerbi_szekely" and _is_far_too_high(found):
        return "not too low, but ES is too high"
    if found.passed:
        return "passed" if found.conclusive else "too few violations to tell"
    if test == "nolde_ziegel":
        side = "low" if _realised_share(case, level) > 1 else "high"
        return f"failed: VaR and ES are not calibrated; ES looks too {side}"
    is_many = (case.losses > case.quantiles).mean() > 1 - level
    fault = _FAULTS.get(test, f"too {'many' if is_many else 'few'} violations")
    return f"failed: {fault.format(unit=unit_of(horizon))}"


def es_bias(case: Record, level: float, tests: Mapping[str, Verdict]) -> str:
    """Whether the tests find ES "too low" or "too high"; else "none"."""
    run = {name: tests[name] for name in _OF_ES if not math.isnan(tests[name].pvalue)}
    if not run:
        return "none"
    if _realised_share(case, level) > 1:
        return "none" if all(each.passed for each in run.values()) else "too low"
    is_high = _is_far_too_high(tests["acerbi_szekely"]) or not tests["nolde_ziegel"].passed
    return "too high" if is_high else "none"


def _is_far_too_high(one_sided: Verdict) -> bool:
    """Whether a test for too low an ES lies in its other tail."""
    return bool(one_sided.conclusive and one_sided.pvalue > 1 - SIGNIFICANCE / 2)


def _realised_share(case: Record, level: float) -> float:
    """The mean of (VaR + (loss − VaR)₊ / (1 − level)) / ES, which is 1 under a right model."""
    kept = case.scored()
    losses, var = case.losses[kept], case.quantiles[kept]
    return float(np.mean((var + np.maximum(losses - var, 0) / (1 - level)) / case.forecasts[kept]))


def traffic_light(case: Record, level: float, horizon: int) -> TrafficLight:
    """The zone of the last 250 forecasts. Basel has none for a horizon beyond one day."""
    if not len(case.losses):
        return TrafficLight(zone="none", violations=0, days=0, probability=math.nan)
    light = var_tests.traffic_light(case.losses, case.quantiles, level)
    if horizon == 1:
        return light
    return TrafficLight._of(vars(light) | {"_is_basel": False, "_horizon": horizon})


def coverage(case: Record, level: float, tests: Mapping[str, Verdict], horizon: int) -> list[str]:
    """The count of VaR violations, the traffic light and the overall verdict of one case."""
    count = len(case.losses)
    unit = unit_of(horizon)
    if not count:
        return [f"No {unit} has both a loss and a forecast."]
    expected = count * (1 - level)
    whole = var_tests.traffic_light(case.losses, case.quantiles, level, days=None)
    latest = traffic_light(case, level, horizon)
    lines = [
        f"VaR violations: {whole.violations:,} in {count:,} {unit}s, {expected:,.4g} expected."
    ]
    if count > var_tests.BASEL_DAYS:
        lines.append(f"{latest._name}: {latest} lately, and {whole.zone} over all {unit}s.")
    else:
        lines.append(f"{latest._name}: {whole.zone}.")
    bias = "none" if case.var is None else es_bias(case, level, tests)
    run = [each for each in tests.values() if not math.isnan(each.pvalue)]
    if failed := [each.name for each in run if not each.passed]:
        lines.append(f"Failed at 5% significance: {', '.join(failed)}.")
    elif bias == "none" and all(each.conclusive for each in tests.values()):
        lines.append("Every test passed at 5% significance.")
    if bias != "none":
        share = _realised_share(case, level)
        lines.append(f"ES is {bias}: the losses bear out {share:.0%} of it.")
    if not var_tests.enough(expected):
        needed = math.ceil(FEWEST_VIOLATIONS / (1 - level) - 1e-6)
        lines.append(
            f"Too few violations are expected to tell a good model from a poor one: that takes "
            f"{needed:,} {unit}s at this level, or a lower level."
        )
    return lines


def score_name(measure: Measure, is_joint: bool) -> str | None:
    if is_joint:
        return "Fissler-Ziegel"
    p = measure.score_power
    return None if p is None else {1.0: "quantile", 2.0: "expectile"}.get(p, f"L{p:g}")
