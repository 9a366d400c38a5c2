"""`interval="bootstrap"`: percentiles of the estimate over replicates of the sample."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fartail._base.doubts import Doubt
from fartail._base.numbers import Mask, Values, any_of, where
from fartail._intervals.replicates import WholeReplicatesNeeded, refits
from fartail._models.fit import Fit
from fartail._models.options import Options

#: Answers a question, which broadcasts against the rows, from a fit.
Statistic: TypeAlias = Callable[[Fit, Values], Values]

_FEWEST_REPLICATES, _MOST_REPLICATES = 999, 19_999
#: The share of replicates that may have no estimate before the user is told.
_TOLERATED = 0.02


def measure_ends(
    fit: Fit, options: Options, statistic: Statistic, tail_probability: Values, value: Values
) -> tuple[Values, Values, list[Doubt]]:
    """Percentiles, with an upper end that mirrors the lower one at least, stretched."""
    low, high, doubts = _percentiles(fit, options, statistic, tail_probability, value)
    stretch = _stretch(fit, options, np.maximum(fit.model.k, fit.model.n * tail_probability))
    # Inside the sample a value may lie near 0, where its logarithm means nothing.
    is_scale = (low > 0) & (tail_probability <= fit.model.edge)
    mirrored = where(is_scale, value * (value / low) ** stretch, value + stretch * (value - low))
    return low, np.fmax(high, mirrored), doubts


def gamma_ends(fit: Fit, options: Options) -> tuple[Values, Values]:
    gamma = fit.model.gamma
    low, high, _ = _percentiles(fit, options, lambda refit, _: refit.model.gamma, 0 * gamma, gamma)
    return low, np.maximum(high, gamma + _stretch(fit, options, fit.model.k) * (gamma - low))


def probability_ends(
    fit: Fit, options: Options, statistic: Statistic, loss: Values, value: Values
) -> tuple[Values, Values, list[Doubt]]:
    """The interval of a probability of exceeding `loss`: percentiles, stretched upwards."""
    low, high, doubts = _percentiles(fit, options, statistic, loss, value)
    stretch = _stretch(fit, options, np.maximum(fit.model.k, fit.model.n * value))
    # A power of the ratio would overshoot a large probability, whose error is about additive.
    ceiling = np.maximum(fit.model.edge, value + stretch * (high - value))
    stretched = np.fmin(value * (high / value) ** stretch, ceiling)
    return low, np.minimum(where(value > 0, stretched, high), 1), doubts


def _stretch(fit: Fit, options: Options, count: Values) -> Values:
    """How much further an interval must reach upwards than the replicates suggest.

    A replicate can leave out the largest losses but never exceed them, so a sample that lacks
    large losses, or large clusters, is both too low and too sure. The constants come from
    simulation.
    """
    weight = where(_in_blocks(fit, options), 4.5, 2.0)
    return np.minimum(1 + options.z * (0.05 + weight * np.sqrt(fit.model.inflation / count)), 3)


def _in_blocks(fit: Fit, options: Options) -> Mask:
    """The rows that are time series. Blocks of a sorted file would mean nothing."""
    is_sorted = next((doubt.rows for doubt in fit.doubts if doubt.code == "sorted"), False)
    return np.asarray(np.logical_not(is_sorted) & (options.dependence == "serial"))


def _percentiles(
    fit: Fit, options: Options, statistic: Statistic, question: Values, value: Values
) -> tuple[Values, Values, list[Doubt]]:
    """The percentile interval of `statistic`, widened if need be to hold `value`."""
    in_blocks = _in_blocks(fit, options)
    draws = _draws(fit, options, statistic, question, any_of(in_blocks))
    if any_of(in_blocks) and not in_blocks.all():
        draws = np.where(in_blocks, draws, _draws(fit, options, statistic, question, False))
    # Sorting puts the replicates that failed last. Interpolation would turn inf into NaN.
    draws.sort(axis=0)
    answered = np.count_nonzero(draws == draws, axis=0)
    outside = np.maximum(np.rint((answered + 1) * (1 - options.confidence_level) / 2), 1)
    ranks = np.array([outside - 1, answered - outside], dtype=np.intp)
    low, high = np.take_along_axis(draws, ranks, axis=0)

    doubts, lost = [], 1 - answered / len(draws)
    if any_of(is_lossy := (lost > _TOLERATED) & (value == value)):
        message = (
            "<0:.0%> of the bootstrap replicates have no estimate, so the "
            'interval rests on the others and may mislead. Use a larger k, or interval="auto".'
        )
        doubts.append(Doubt("failed-replicates", is_lossy, message, numbers=(lost,)))
    return np.minimum(low, value), np.maximum(high, value), doubts


def _draws(
    fit: Fit, options: Options, statistic: Statistic, question: Values, in_blocks: bool
) -> Values:
    """The statistic of each replicate, along a new first axis."""
    shape, rows = np.broadcast_shapes(np.shape(question), fit.source.shape), len(fit.tails)
    asked = np.broadcast_to(question, shape).reshape(-1, rows)
    # About ten replicates, or more, lie beyond each end.
    wanted = round(20 / (1 - options.confidence_level)) - 1
    count = min(max(wanted, _FEWEST_REPLICATES), _MOST_REPLICATES)

    def draw(whole: bool) -> Values:
        batches = []
        for refit in refits(fit, count, options, in_blocks, whole):
            tiled = np.tile(asked, len(refit.tails) // rows)
            found = np.broadcast_to(statistic(refit, tiled), tiled.shape)
            batches.append(found.reshape(len(asked), -1, rows).swapaxes(0, 1))
        return np.concatenate(batches).reshape(count, *shape)

    try:
        return draw(whole=False)
    except WholeReplicatesNeeded:
        return draw(whole=True)
