"""Tests of VaR forecasts, from the days on which they were exceeded."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fartail._backtesting.inputs import aligned, tail_probability
from fartail._backtesting.verdicts import FEWEST_VIOLATIONS, TrafficLight, Verdict, verdict
from fartail._base.levels import LevelLike
from fartail._base.numbers import Mask, whole_number

BASEL_DAYS = 250
BASEL_LEVEL = 0.99


def kupiec(losses: ArrayLike, var: ArrayLike, level: LevelLike) -> Verdict:
    """Test whether VaR is violated as often as its level says.

    With v violations in T days the statistic is the likelihood ratio
    2[v log(v/(T(1 - level))) + (T - v) log((T - v)/(T level))], which is
    chi-squared with one degree of freedom. It rejects too few violations as
    well as too many. Kupiec (1995), Journal of Derivatives.

    >>> from fartail import backtests
    >>> round(backtests.kupiec([0.0] * 250, 1.0, 0.99).statistic, 4)
    5.0252
    """
    violated = _violated(losses, var)
    probability = tail_probability(level)
    statistic = _coverage_ratio(violated, probability)
    return verdict("kupiec", statistic, _chi2_one(statistic), enough(violated.size * probability))


def independence(losses: ArrayLike, var: ArrayLike) -> Verdict:
    """Test whether a violation makes one on the next day more or less likely.

    The statistic is the likelihood ratio of a two-state Markov chain against
    independent days, chi-squared with one degree of freedom. Christoffersen
    (1998), International Economic Review.

    >>> from fartail import backtests
    >>> backtests.independence([0] * 240 + [2] * 10, 1.0).passed
    False
    """
    violated = _violated(losses, var)
    statistic = _markov_ratio(violated)
    conclusive = enough(int(violated.sum()))
    return verdict("independence", statistic, _chi2_one(statistic), conclusive)


def conditional_coverage(losses: ArrayLike, var: ArrayLike, level: LevelLike) -> Verdict:
    """Test the rate and the independence of violations at once.

    The statistic is the sum of those of `kupiec` and `independence`,
    chi-squared with two degrees of freedom. Christoffersen (1998),
    International Economic Review.

    >>> from fartail import backtests
    >>> backtests.conditional_coverage(([0] * 99 + [2]) * 10, 1.0, 0.99).passed
    True
    """
    violated = _violated(losses, var)
    probability = tail_probability(level)
    statistic = _coverage_ratio(violated, probability) + _markov_ratio(violated)
    conclusive = enough(violated.size * probability)
    return verdict("conditional_coverage", statistic, math.exp(-statistic / 2), conclusive)


def traffic_light(
    losses: ArrayLike, var: ArrayLike, level: LevelLike, *, days: int | None = BASEL_DAYS
) -> TrafficLight:
    """Give the zone of the last `days` days, or of all with ``days=None``.

    The zone is yellow once the binomial probability of so many violations or
    fewer reaches 95%, and red from 99.99%: at 250 days and level 0.99, from 5
    and from 10 violations. No violation is always green. A series shorter than
    `days` is judged at its own length. Basel Committee on Banking Supervision
    (1996), Supervisory framework for the use of backtesting. That defines zones
    at level 0.99 alone: at another level they follow its rule, but are not Basel's.

    >>> from fartail import backtests
    >>> print(backtests.traffic_light([0] * 245 + [2] * 5, 1.0, 0.99))
    yellow (5 violations in 250 days)
    """
    from scipy.special import bdtr

    violated = _violated(losses, var)
    if days is not None:
        violated = violated[-whole_number("days", days, 1) :]
    count = int(violated.sum())
    probability = float(bdtr(count, violated.size, tail_probability(level)))
    if count == 0 or probability < 0.95:
        zone = "green"
    else:
        zone = "yellow" if probability < 0.9999 else "red"
    return TrafficLight(
        zone=zone,
        violations=count,
        days=violated.size,
        probability=probability,
        _is_basel=math.isclose(1 - tail_probability(level), BASEL_LEVEL),
    )


def enough(violations: float) -> bool:
    """Whether so many violations can support a test; 500 * (1 - 0.99) is five."""
    return violations >= FEWEST_VIOLATIONS - 1e-9


def _violated(losses: ArrayLike, var: ArrayLike) -> Mask:
    observed, forecast = aligned(losses=losses, var=var, infinite=("var",))
    return observed > forecast


def _deviance(observed: list[int], expected: list[float]) -> float:
    terms = (o * math.log(o / e) for o, e in zip(observed, expected, strict=True) if o)
    return max(2 * math.fsum(terms), 0.0)


def _coverage_ratio(violated: Mask, probability: float) -> float:
    days = violated.size
    count = int(violated.sum())
    return _deviance([count, days - count], [days * probability, days * (1 - probability)])


def _markov_ratio(violated: Mask) -> float:
    if violated.size < 2:
        return 0.0
    moves = np.bincount(2 * violated[:-1] + violated[1:], minlength=4).reshape(2, 2)
    expected = np.outer(moves.sum(axis=1), moves.sum(axis=0)) / moves.sum()
    return _deviance(moves.ravel().tolist(), expected.ravel().tolist())


def _chi2_one(statistic: float) -> float:
    return math.erfc(math.sqrt(statistic / 2))
