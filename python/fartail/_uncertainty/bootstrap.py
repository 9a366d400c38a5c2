"""`interval="bootstrap"`: percentiles of the estimate over replicates of the sample."""

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, where, zeros_like
from fartail._laws.fitted import fitted_law
from fartail._laws.spliced import SplicedLaw
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.lenient import Lenient
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._models.model import Limits
from fartail._models.options import Options
from fartail._models.sizes import require_room
from fartail._uncertainty.analytic import Analytic
from fartail._uncertainty.fitted import FitUncertainty, Point, Statistic, within_cover
from fartail._uncertainty.replicates import WholeReplicatesNeeded, refits
from fartail._uncertainty.uncertainty import Estimated, Functional

_FEWEST_REPLICATES, _MOST_REPLICATES = 999, 19_999
#: The share of replicates that may have no estimate before the user is told.
_TOLERATED = 0.02


class Bootstrap(FitUncertainty):
    """Percentiles, with an upper limit that is stretched. `own` is the model's own uncertainty."""

    def __init__(self, own: Analytic, options: Options) -> None:
        super().__init__(own.fit, own.z)
        self._own, self._options = own, options

    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated:
        def statistic(fit: Fit, at: Values) -> Values:
            return measure._finished(Lenient(measure)(fitted_law(fit), at), at)

        functional = Lenient(measure)
        value = measure._finished(functional(self.law, tail_probability), tail_probability)
        found = self._own.beyond_replicates(
            self._of_amount(statistic, tail_probability, value),
            lambda: self._own.of_measure(measure, tail_probability)[1:3],
        )
        found = found._replace(issues=[*functional.issues, *found.issues])
        return self._open_if_divergent(measure, found)

    def of_published(
        self, measure: Measure, point: Point, value: Values, at: Values, statistic: Statistic
    ) -> Estimated:
        found = self._of_amount(statistic, at, measure._finished(value, at))
        return self._open_if_divergent(measure, found)

    def of_probability(self, loss: Values) -> Estimated:
        model = self.model
        value = self.law.sf(loss)
        low, high, issues = _percentiles(
            self.fit, self._options, lambda fit, at: fitted_law(fit).sf(at), loss, value
        )
        stretch = _stretch(self.fit, self._options, np.maximum(model.k, model.n * value))
        # A power of the ratio would overshoot a large probability, whose error is about additive.
        ceiling = np.maximum(model.threshold_probability, value + stretch * (high - value))
        stretched = np.fmin(value * (high / value) ** stretch, ceiling)
        found = self._own.beyond_replicates(
            Estimated(value, low, where(value > 0, stretched, high), issues),
            lambda: self._own.rising_limits(SplicedLaw.sf, (loss,), value),
        )
        return found._replace(high=np.minimum(found.high, 1))

    def of_premium(self, g: DistortionMeasure, bottom: Values, top: Values) -> Estimated:
        # Replicates are the rows of a panel, with the layers in front.
        stacked = [np.reshape(end, (-1, 1)) for end in (bottom, top)]
        resampled = self._of_amount(
            lambda fit, _: fitted_law(fit).layer(g, *stacked),
            self.law.sf(bottom),
            self.law.layer(g, bottom, top),
        )
        found = self._own.beyond_replicates(
            resampled, lambda: self._own.of_premium(g, bottom, top)[1:3]
        )
        return within_cover(self, g, bottom, top, found)

    def of_gamma(self) -> Limits:
        if not self.model.estimates_gamma:
            return self._own.of_gamma()
        gamma = self.model.gamma
        low, high, _ = _percentiles(
            self.fit, self._options, lambda fit, _: fit.model.gamma, zeros_like(gamma), gamma
        )
        mirrored = gamma + _stretch(self.fit, self._options, self.model.k) * (gamma - low)
        resampled = Estimated(gamma, low, np.maximum(high, mirrored))
        return self._own.beyond_replicates(resampled, self._own.of_gamma)[1:3]

    def of_curve(self, functional: Functional, question: Values) -> Limits:
        return self._own.of_curve(functional, question)

    def _of_amount(self, statistic: Statistic, at: Values, value: Values) -> Estimated:
        """The upper limit mirrors the lower one at least. `at` is the amount's tail probability."""
        model = self.model
        low, high, issues = _percentiles(self.fit, self._options, statistic, at, value)
        stretch = _stretch(self.fit, self._options, np.maximum(model.k, model.n * at))
        # Inside the sample a value may lie near 0, where its logarithm means nothing.
        is_scale = (low > 0) & (at <= model.threshold_probability)
        as_ratio = value * (value / low) ** stretch
        mirrored = where(is_scale, as_ratio, value + stretch * (value - low))
        return Estimated(value, low, np.fmax(high, mirrored), issues)

    def _open_if_divergent(self, measure: Measure, found: Estimated) -> Estimated:
        may_diverge = self.model.may_diverge(measure.diverges_at, self.z)
        return found._replace(high=where(may_diverge, np.inf, found.high))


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
    is_sorted = next((issue.rows for issue in fit.issues if issue.code == "sorted"), False)
    return np.asarray(np.logical_not(is_sorted) & (options.dependence == "serial"))


def _percentiles(
    fit: Fit, options: Options, statistic: Statistic, question: Values, value: Values
) -> tuple[Values, Values, list[PendingIssue]]:
    """The percentile interval of `statistic`, widened if need be to hold `value`."""
    in_blocks = _in_blocks(fit, options)
    draws = _replicated(fit, options, statistic, question, any_of(in_blocks))
    if any_of(in_blocks) and not in_blocks.all():
        draws = np.where(in_blocks, draws, _replicated(fit, options, statistic, question, False))
    # Sorting puts the replicates that failed last. Interpolation would turn inf into NaN.
    draws.sort(axis=0)
    answered = np.count_nonzero(draws == draws, axis=0)
    outside = np.maximum(np.rint((answered + 1) * (1 - options.confidence_level) / 2), 1)
    ranks = np.array([outside - 1, answered - outside], dtype=np.intp)
    low, high = np.take_along_axis(draws, ranks, axis=0)

    issues = []
    lost = 1 - answered / len(draws)
    if any_of(is_lossy := (lost > _TOLERATED) & (value == value)):
        message = (
            "<0:.0%> of the bootstrap replicates have no estimate, so the "
            'interval rests on the others and may mislead. Use a larger k, or interval="auto".'
        )
        issues.append(PendingIssue("failed-replicates", is_lossy, message, numbers=(lost,)))
    return np.minimum(low, value), np.maximum(high, value), issues


def _replicated(
    fit: Fit, options: Options, statistic: Statistic, question: Values, in_blocks: bool
) -> Values:
    """The statistic of each replicate, along a new first axis."""
    shape = np.broadcast_shapes(np.shape(question), fit.source.shape)
    rows = len(fit.tails)
    asked = np.broadcast_to(question, shape).reshape(-1, rows)
    # About ten replicates, or more, lie beyond each end.
    wanted = round(20 / (1 - options.confidence_level)) - 1
    count = min(max(wanted, _FEWEST_REPLICATES), _MOST_REPLICATES)
    remedy = 'Ask for fewer levels or series at a time, or use interval="auto".'
    require_room(asked.size, 2 * count, "answers from a bootstrap", remedy)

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
