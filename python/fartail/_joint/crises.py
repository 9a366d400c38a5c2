"""What firms lose on the market's worst rows."""

from typing import NamedTuple

import numpy as np

from fartail import _core
from fartail._base.numbers import Mask, Values, as_values, largest, where
from fartail._samples.source import Source

#: Dependence fades if its coefficient η is below this by so many standard errors.
_LASTING, _FADING_SCORE = 0.9, 2.5
#: Joint extremes are no evidence of dependence if chance gives as many this often.
_CHANCE = 1e-3
#: A trend in the share fades, and is carried no further than this excess hazard.
_LONGEST_DRIFT = 1.5


class Share(NamedTuple):
    """A firm's mean loss in the market's crises, over its mean loss on as many of its own worst."""

    value: Values
    error: Values


class Crises:
    """The market's worst `depth` rows. Arrays have those rows first and the firms last."""

    def __init__(self, firms: Source, losses: Values, market: Values, depth: Values) -> None:
        rows = max(int(largest(depth)), 1)
        table = _core.joint.concomitants(losses, market, rows, firms.threads)
        self._firms = firms
        _, self._losses, self._ranks = table.reshape(3, rows, *firms.shape)
        self._places = np.arange(1.0, rows + 1).reshape(-1, *(1,) * len(firms.shape))

    def mean(self, count: Values, with_gains: bool) -> tuple[Values, Values]:
        """The mean loss on the worst `count` rows, and its standard error."""
        losses, deviations = self._deviations(count, with_gains)
        return losses.sum(axis=0) / count, np.sqrt((deviations**2).sum(axis=0)) / count

    def share(self, count: Values, with_gains: bool) -> Share:
        """A huge loss on both lists moves both means, so their ratio is steadier than either."""
        losses, deviations = self._deviations(count, with_gains)
        places, ranks = self._spread(self._places, count), self._spread(self._ranks, count)
        worst = self._spread(self._firms.order_statistics(self._places - 1), count)
        threshold = self._firms.order_statistics(count)
        total = where(places <= count, worst, 0.0).sum(axis=0)
        value = losses.sum(axis=0) / total
        excesses = where(places <= count, worst - threshold, 0.0)
        shared = where(ranks <= count, deviations * (losses - threshold), 0.0)
        squares = (deviations**2 - 2 * value * shared + (value * excesses) ** 2).sum(axis=0)
        return Share(value, np.sqrt(np.maximum(squares, 0)) / total)

    def drift(self, count: Values, wider: Values, excess_hazard: Values) -> Values:
        """How far the share may yet move over `excess_hazard`, as from `wider` rows to `count`."""
        change = self.share(count, True).value - self.share(wider, True).value
        onward = np.clip(np.log(excess_hazard), 0, _LONGEST_DRIFT) / np.log(wider / count)
        return where(wider >= 1.5 * count, change * onward, 0.0)

    def joint_count(self, count: Values) -> Values:
        """The rows that are among the worst `count` of both."""
        return as_values(np.sum(np.maximum(self._places, self._ranks) <= count, axis=0))

    def lacks_dependence(self, count: Values, n: Values) -> Mask:
        """Whether the extremes among the worst `count` meet only by chance, or ever more rarely.

        The second is Hill's estimator of η in Ledford and Tawn (1996), Biometrika 83, 169–187.
        """
        from scipy import special

        joint = self.joint_count(count)
        depths = np.log(count / np.maximum(self._places, self._ranks))
        eta = np.fmax(depths, 0).sum(axis=0) / joint
        error = eta * np.sqrt((1 - joint / count) / joint)
        is_fading = (eta + _FADING_SCORE * error < _LASTING) & (2 * joint < count)
        is_chance = (joint == 0) | (special.pdtrc(joint - 1, count**2 / n) > _CHANCE)
        return np.asarray((is_fading | is_chance) & (count > 0))[()]

    def _deviations(self, count: Values, with_gains: bool) -> tuple[Values, Values]:
        """The losses, and their distances from the mean of those that only just count."""
        places, losses = self._spread(self._places, count), self._spread(self._losses, count)
        is_counted = places <= count
        losses = where(is_counted, losses if with_gains else np.maximum(losses, 0), 0.0)
        is_marginal = is_counted & (4 * places > 3 * count)
        marginal = (losses * is_marginal).sum(axis=0) / is_marginal.sum(axis=0)
        return losses, (losses - marginal) * is_counted

    def _spread(self, matrix: Values, count: Values) -> Values:
        """`matrix` with room for the levels of `count`."""
        return matrix[:, None] if np.ndim(count) >= matrix.ndim else matrix
