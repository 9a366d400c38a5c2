"""The default: a generalised Pareto tail whose shape drifts. docs/default.md has the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, any_of, broadcast_like, largest, normal_sf, where
from fartail._core.diagnostics import CAPPED
from fartail._models import prior as priors
from fartail._models.curve import Curve, stretched
from fartail._models.estimator import Estimator, Fitting
from fartail._models.exceedances import TopRecords
from fartail._models.model import GammaInterval, Limits, TailModel
from fartail._models.named import Hill
from fartail._models.piecewise import PiecewiseCurve
from fartail._models.prior import PRIOR_OF_0_2, Prior, kernel_of
from fartail._models.regression import Regression
from fartail._samples.records import Records, at_rank, count
from fartail._samples.source import Source

#: The drawn curves that are held at once, unless there are very many rows.
_BATCH = 2**14
#: The uncensored losses that a fit reads at most.
_MOST_EVENTS = 4096
_SMALLEST_K = _core.indices.Plan("drift").smallest_k


@dataclass
class DriftModel(TailModel):
    """The posterior for a hazard `table`, which is worked out with the first question."""

    n: Values
    k: Values
    threshold: Values
    #: For each row the knots, the hazard from each to the next, and its variance.
    table: Values
    threads: int = 1
    prior: Prior = PRIOR_OF_0_2
    #: The pieces of the fitted curve, if they were read from a file.
    saved_pieces: Values | None = None
    _interval: tuple[PiecewiseCurve, GammaInterval] | None = field(
        default=None, init=False, repr=False
    )
    #: The last question of `quantile_limits`, and its answer.
    _last: tuple[object, Limits] | None = field(default=None, init=False, repr=False)

    corrects_bias: ClassVar[bool] = True

    @property
    def curve(self) -> PiecewiseCurve:
        return self._summary()[0]

    @property
    def gamma(self) -> Values:  # type: ignore[override]
        return self.curve.gamma

    @property
    def gamma_variance(self) -> Values:  # type: ignore[override]
        return self._summary()[1].error ** 2 / self.inflation

    def gamma_interval(self, z: float) -> GammaInterval:
        if (interval := self._summary(z)[1]).z == z:
            return interval
        self.quantile_limits(np.empty((0, *np.shape(self.k))), False, z)
        return self._summary()[1]

    def quantile_limits(self, excess_hazard: Values, is_shortfall: bool, z: float) -> Limits:
        asked = broadcast_like(excess_hazard, self.k)
        hazards = np.asarray(asked).reshape(-1, len(self.table))
        question = (asked.shape, hazards.tobytes(), is_shortfall, z)
        if self._last is not None and self._last[0] == question:
            return self._last[1]
        kernel = kernel_of(self.prior)
        found = kernel.summarise(self._table(), hazards, is_shortfall, normal_sf(z), self.threads)
        of_gamma, (low, high), pieces = found
        gamma, gamma_low, gamma_high, variance = self._by_row(of_gamma)
        if any_of(self.inflation != 1):
            # Dependence widens the intervals, and leaves the curve as it is.
            of_gamma, _, pieces = kernel.summarise(
                self.table, hazards[:0], False, 0.5, self.threads
            )
            gamma, *_ = self._by_row(of_gamma)
            gamma_low, gamma_high = np.minimum(gamma_low, gamma), np.maximum(gamma_high, gamma)
        if self.saved_pieces is not None:
            pieces = self.saved_pieces
        self._interval = (
            PiecewiseCurve(pieces, gamma, self.threads),
            GammaInterval(z, z, z, variance**0.5, gamma_low, gamma_high),
        )
        self._last = question, (low.reshape(asked.shape)[()], high.reshape(asked.shape)[()])
        return self._last[1]

    def draws(self) -> Iterator[Curve]:
        step = max(8, _BATCH // len(self.table))
        for first in range(0, self._count, step):
            chosen = np.arange(first, min(first + step, self._count))
            yield self._curves(np.repeat(chosen[:, None], len(self.table), axis=1))

    def drawn(self, count: int, rng: np.random.Generator) -> Curve:
        reached = np.nan_to_num(self.weights().reshape(self._count, -1).cumsum(axis=0))
        chosen = (reached[:, None] < rng.random((count, len(self.table))) * reached[-1]).sum(axis=0)
        return self._curves(chosen)

    def weights(self) -> Values:
        none = np.empty((0, len(self.table)), np.int64)
        weights = kernel_of(self.prior).draws(self._table(), none, self.threads)[0]
        return weights.T.reshape(self._count, *self.k.shape)

    def saved_fields(self) -> dict[str, Any]:
        mixture = [each._asdict() for each in self.prior.mixture]
        return {"prior": self.prior._asdict() | {"mixture": mixture}, "pieces": self.curve.pieces}

    def cut_off(self, maximum: float, is_atom: Mask) -> tuple[TailModel, Values]:
        # A hazard table already shows the cut, so cutting its fit would count that twice. It is
        # fitted on a scale that has no end, unless the tail runs on through an atom.
        room = (maximum - self.threshold) * where(is_atom, 1e20, 1.0)
        column = np.reshape(room, (-1, 1))
        table = self.table.copy()
        knots = np.minimum(table[:, 0], table[:, 0, :1] + column * (1 - 1e-12))
        table[:, 0] = stretched(knots, knots[:, :1], column)
        return self.changed(table=table), room

    @property
    def _count(self) -> int:
        return len(self.prior.mixture) * _core.drift.DRAWS_EACH

    def _by_row(self, table: Values) -> list[Values]:
        shape = self.k.shape
        return list(table.reshape(-1, *shape)) if shape else _core.values.scalars(table)

    def _table(self) -> Values:
        """The table with what serial dependence adds to its errors."""
        if not any_of(self.inflation != 1):
            return self.table
        table = self.table.copy()
        knots, hazards, variances = table.swapaxes(0, 1)
        inflation = np.reshape(self.inflation, (-1, 1))
        # The well-filled pieces err together, as a shift of every hazard.
        shared = np.where(30 * variances < hazards**2, variances, 0)[:, 1:].sum(axis=1)
        variances *= inflation
        variances[:, 0] += (inflation[:, 0] - 1) * shared / 4
        # The largest few losses may be one cluster, and then their spacings say nothing.
        knots[:, 2:][(variances > 2 * hazards**2)[:, 2:] & (inflation > 1)] = np.nan
        return table

    def _summary(self, z: float = 2.0) -> tuple[PiecewiseCurve, GammaInterval]:
        if self._interval is None:
            self.quantile_limits(np.empty((0, *np.shape(self.k))), False, z)
        assert self._interval is not None
        return self._interval

    def _curves(self, chosen: NDArray[np.int64]) -> Curve:
        pieces = kernel_of(self.prior).draws(self._table(), chosen, self.threads)[1]
        by_draw = pieces.reshape(len(self.table), len(chosen), *pieces.shape[1:]).swapaxes(0, 1)
        return PiecewiseCurve.of(by_draw, (len(chosen), *self.k.shape), self.threads, True)


@dataclass(frozen=True)
class Drift(Estimator):
    #: None for the one that this release ships.
    _prior: Prior | None = field(default=None, repr=False)

    name: ClassVar[str] = "auto"
    _kernel: ClassVar[str] = "drift"
    _needs_heavy_tail: ClassVar[bool] = False
    _is_pareto_type: ClassVar[bool] = False
    _needs_positive_losses: ClassVar[bool] = False
    _fits_maximum: ClassVar[bool] = False
    _has_path: ClassVar[bool] = False
    _warns_of_open_end: ClassVar[bool] = True
    _checks_itself: ClassVar[bool] = True
    _numbers_held: ClassVar[int] = 150
    _checks: ClassVar[int] = CAPPED

    def _of_tails(
        self, tails: _core.Tails, source: Source, n: Values, k: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        threshold = fields[1]
        table = _core.drift.tables(tails, k.reshape(-1), threshold.reshape(-1), source.threads)
        return DriftModel(n, k, threshold, table, source.threads, self._prior or priors.PRIOR), []

    def _k_of_records(self, records: Records, plan: _core.indices.Plan) -> Values:
        """A third of the law below the censored top, as on complete data."""
        n, records = records.n, records.head(0, _MOST_EVENTS + 1)
        uncensored = records.uncensored_counts()
        hidden = at_rank(records.survival, count(uncensored == 0)) * (records.events[:, 0] == 0)
        is_top = records.survival <= (hidden + (1 - hidden) / 3 + 1e-12)[:, None]
        k = count(is_top & (uncensored <= _MOST_EVENTS))
        # Where a few weights dominate, the top third may hold too few losses.
        wanted = np.clip(uncensored[:, -1] // 10, plan.smallest_k, 30)[:, None]
        k = np.minimum(np.maximum(k, count(uncensored < wanted) + 1), n - 1)
        top = _core.Samples(records.values[:, : int(largest(k)) + 1])
        return settled_k(_core.Tails.select(top, int(largest(k)) + 1, 1), k, records)

    def _of_records(self, top: TopRecords) -> Fitting:
        records, k = top.records, top.k
        variance = at_rank(records.variance, k - 1)
        stacked = np.stack(records.head(k + 1), axis=1)
        table = _core.drift.incomplete_tables(
            stacked, k, top.threshold, variance, top.is_threshold_given, top.threads
        )
        threshold = table[:, 0, 0].copy()
        knots = max(2, int(largest(count(table[:, 0] == table[:, 0]))))
        n, k, threshold = map(top.shaped, (records.n, k, threshold))
        model = DriftModel(
            n, k, threshold, table[:, :, :knots].copy(), top.threads, self._prior or priors.PRIOR
        )
        return Fitting(model, [], [])

    def _as_fitted(self, model: TailModel) -> Estimator:
        return Drift(cast(DriftModel, model.uncut).prior)

    def _for_papers(self, is_complete: bool) -> Estimator:
        return Regression() if is_complete else Hill()


def settled_k(tails: _core.Tails, k: Values, records: Records | None) -> Values:
    """`k`, lowered so that it splits no run of ties and stays clear of a pile such as the zeros."""
    least = np.full(len(tails), float(_SMALLEST_K))
    if records is not None:
        is_exact = records.events[:, : int(largest(k))] > 0
        least = count(is_exact.cumsum(axis=1) < least[:, None]) + 1
    return _core.drift.settled(tails, k.reshape(-1), least).reshape(k.shape)[()]
