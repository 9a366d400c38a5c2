"""Looks for what a sum of smooth effects has missed: pairs of factors, and steps."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from fartail import _core
from fartail._base.numbers import Values
from fartail._regression.factors import Codes, Factor, Number, Season
from fartail._regression.terms import Step

_MOST_PAIRS = 3
#: The groups of a number in the search for pairs, and the most levels of a category in it.
_GROUPS, _MOST_LEVELS = 5, 12
#: The probability that a search finds something where there is nothing.
_FALSE_ALARM = 0.05


def uneven_pairs(
    codes: Mapping[Factor, Codes], surprises: Values, weights: Values, threads: int
) -> list[tuple[Factor, Factor]]:
    """The pairs on whose grid the exceedances are most uneven, by a χ² test."""
    from scipy.special import chdtrc

    factors = [each for each in codes if each.groups(_GROUPS)[-1] <= _MOST_LEVELS]
    factors = [each for each in factors if not getattr(each, "is_straight", False)]
    if len(factors) < 2:
        return []
    groups = [each.groups(_GROUPS) for each in factors]
    cells = [group[codes[factor]] for factor, group in zip(factors, groups, strict=True)]
    indicators = [np.eye(group[-1] + 1) for group in groups]
    sums, variances = (
        _core.regression.gram(cells, indicators, each, threads)
        for each in (weights * surprises, weights**2 * np.mean(surprises**2))
    )
    ends = np.cumsum([0, *map(len, indicators)])
    p_values = {}
    for a, b in combinations(range(len(factors)), 2):
        grid = slice(*ends[a : a + 2]), slice(*ends[b : b + 2])
        statistic, freedom = _interaction(sums[grid], variances[grid])
        p_values[factors[a], factors[b]] = chdtrc(freedom, statistic) if freedom > 0 else 1.0
    best = sorted(p_values, key=p_values.__getitem__)[:_MOST_PAIRS]
    return [pair for pair in best if p_values[pair] * len(p_values) < _FALSE_ALARM]


def _interaction(sums: Values, variances: Values) -> tuple[float, int]:
    """The χ² of a grid beyond that of its two margins, and its degrees of freedom."""
    down, across = np.nonzero(variances > 0)
    deviations = np.sqrt(variances[down, across])
    scores = sums[down, across] / deviations
    margins = np.hstack([np.eye(sums.shape[0])[down], np.eye(sums.shape[1])[across]])
    margins *= deviations[:, None]
    fit, _, rank, _ = np.linalg.lstsq(margins, scores)
    return float(np.sum((scores - margins @ fit) ** 2)), len(scores) - int(rank)


def best_step(factor: Factor, effects: Values, scores: Values, information: Values) -> Step | None:
    """A step that explains a number's cells clearly better than a cubic does.

    The arguments have a value for each cell: the fitted effect, and the sums of the slopes and of
    the information of its rows.
    """
    if not isinstance(factor, Number) or isinstance(factor, Season) or factor.is_straight:
        return None
    if len(factor.nodes) < 10:
        return None
    deviations = np.sqrt(information[:-1])
    seen = effects[:-1] * deviations + scores[:-1] / np.maximum(deviations, 1e-300)
    line = factor.blocks()[0].basis[:-1]
    smooth = np.linalg.qr(line ** np.arange(4) * deviations[:, None]).Q
    steps = np.tri(len(seen), len(seen) - 1, -1) * deviations[:, None]
    steps -= smooth[:, :2] @ (smooth[:, :2].T @ steps)
    gains = (seen @ steps) ** 2 / np.maximum((steps**2).sum(axis=0), 1e-9 * information.sum())
    # The price of choosing among so many places, against that of the cubic's two coefficients.
    if gains.max() < np.sum((seen @ smooth[:, 2:]) ** 2) + 2 * np.log(len(gains)):
        return None
    return Step(factor, int(gains.argmax()) + 1)
