"""Bootstrap replicates of a fit, as the rows of a panel."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.numbers import Values, any_of, largest
from fartail._models.cutoff import cut_off
from fartail._models.fit import Fit, fit_at, make_plan
from fartail._models.given import Known
from fartail._models.incomplete import fit_records
from fartail._models.options import Options
from fartail._samples.arrays import ArraySource
from fartail._samples.source import Source
from fartail._uncertainty.serial import lacks_time_order

#: The number of values that one batch of replicates may hold.
_BATCH = 4_000_000


class WholeReplicatesNeeded(Exception):
    """The tails of the replicates will not do. The bootstrap starts again with whole samples."""


class ReplicateTails(Source):
    """The tails of replicates, drawn as deep as they are asked for. Rows go seed by seed."""

    def __init__(self, parent: Source, seeds: NDArray[np.uint64], in_blocks: bool) -> None:
        super().__init__((len(seeds) * int(np.prod(parent.shape)),), parent.threads)
        self._parent, self._seeds, self._in_blocks = parent, seeds, in_blocks

    def _select(self, depth: int) -> _core.Tails:
        # A replicate may draw few of the top values, and so reach further down its series.
        needed = depth + 6 * int(depth**0.5) + 20
        while True:
            held = self._parent.tails(needed)
            if self._in_blocks and lacks_time_order(held):
                raise WholeReplicatesNeeded
            tails = _core.resampling.resample_tails(
                held, depth, self._seeds, self._in_blocks, self.threads
            )
            if tails.holds(depth):
                return tails
            needed *= 2

    def _select_for(self, plan: _core.indices.Plan) -> _core.Tails:
        return self.tails(_depth(self._parent, plan))

    def samples(self) -> _core.Samples:
        raise WholeReplicatesNeeded

    def count_above(self, loss: Values) -> Values:
        tails = self.tails(1)
        while True:
            count = self.ask(tails.count_above, loss)
            n, *_, depth, _ = tails.counts()
            if not any_of((count == depth) & (depth < n)):
                return count
            tails = self.tails(2 * depth)


def refits(fit: Fit, count: int, options: Options, in_blocks: bool, whole: bool) -> Iterator[Fit]:
    """`count` replicates of each series, a batch at a time, each fitted at its series' k."""
    options = options._replace(estimator=fit.estimator._as_fitted(fit.model), threshold=None)
    if fit.is_complete:
        batches = _of_sample(fit, count, options, in_blocks, whole)
    else:
        batches = _of_records(fit, count, options)
    for refit in batches:
        yield cut_off(refit, options.maximum)


def _of_records(fit: Fit, count: int, options: Options) -> Iterator[Fit]:
    """Each loss is drawn together with its flag, its weight and its reporting threshold."""
    records = fit.kept_records()
    rng = np.random.default_rng(options.seed)
    step = max(1, _BATCH // 8 // records.values.size)
    for start in range(0, count, step):
        drawn = records.resampled(min(step, count - start), rng, options.threads)
        k = np.resize(fit.model.k, len(drawn.values))
        refit = fit_records(drawn, k.shape, options, k=k)
        if not fit.model.estimates_gamma:
            errors = np.sqrt(refit.model.gamma_variance) * rng.standard_normal(k.shape)
            refit.model = refit.model.changed(gamma=np.maximum(refit.model.gamma + errors, 1e-9))
        yield refit


def _of_sample(
    fit: Fit, count: int, options: Options, in_blocks: bool, whole: bool
) -> Iterator[Fit]:
    source, model = fit.source, fit.model
    rng = np.random.default_rng(options.seed)
    seeds = rng.integers(2**64, size=count, dtype=np.uint64)
    normals = rng.standard_normal(count)
    depth = _depth(source, make_plan(fit.estimator, int(largest(model.k)), None, "omit"))
    # So far down, a fit depends on how many positive values its replicate has.
    whole = whole or depth > largest(source.counts().positives) / 2 + 1
    width = int(largest(model.n)) if whole else depth
    step = max(1, _BATCH // max(1, width * model.k.size))
    for start in range(0, count, step):
        batch = seeds[start : start + step]
        panel = (_whole_replicates if whole else ReplicateTails)(source, batch, in_blocks)
        k = np.tile(model.k, len(batch))
        if model.estimates_gamma:
            yield fit_at(panel, options.estimator, k, "omit")
        else:
            # Resampling does not move a γ from elsewhere, so its own error is drawn.
            errors = np.outer(normals[start : start + step], np.sqrt(model.gamma_variance))
            refit = fit_at(panel, Known(gamma=1.0), k, "omit")
            gamma = np.maximum(model.gamma + errors, 1e-9).ravel()
            yield replace(refit, model=refit.model.changed(gamma=gamma))


def _whole_replicates(source: Source, seeds: NDArray[np.uint64], in_blocks: bool) -> Source:
    matrix = _core.resampling.resample(source.samples(), seeds, in_blocks, source.threads)
    return ArraySource(matrix, (len(matrix),), False, source.threads)


def _depth(source: Source, plan: _core.indices.Plan) -> int:
    counts = source.counts()
    return plan.depth(int(largest(counts.n)), int(largest(counts.positives)))
