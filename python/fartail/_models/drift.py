"""The default: a generalised Pareto tail whose shape drifts. docs/default.md has the model."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.doubts import Doubt
from fartail._base.numbers import Values, any_of, beyond_score
from fartail._core.diagnostics import CAPPED
from fartail._models.curve import Curve
from fartail._models.estimator import Estimator
from fartail._models.model import Ends, GammaInterval, TailModel
from fartail._models.piecewise import PiecewiseCurve
from fartail._samples.source import Source


class Component(NamedTuple):
    """One row of the table in docs/default.md."""

    weight: float
    #: The mean and the standard deviation of γ, and of the drift at the threshold.
    centre: float
    deviation: float
    first_centre: float
    first_deviation: float
    #: The standard deviation to which the drift settles.
    drift: float


MIXTURE = (
    Component(0.4, 0.2, 0.26, 0.0, 0.3, 0.03),
    Component(0.08, 0.5, 0.75, 0.0, 0.13, 0.02),
    Component(0.15, 0.08, 0.18, 0.35, 0.6, 1.0),
    Component(0.37, 0.46, 0.14, 0.8, 0.66, 0.6),
)
#: Of the drift, in units of cumulative hazard.
MEMORY = 1.0
#: The relative error of a piece's hazard that lumps in real data cause.
ROUGHNESS = 0.05
#: The hazards of the pieces above the largest loss. After them the shape is γ for ever.
BEYOND = (0.7, 0.8, 1.5, 3.0)

_DRAWS = len(MIXTURE) * _core.drift.DRAWS_EACH
#: The drawn curves that are held at once, unless there are very many rows.
_BATCH = 2**14


@functools.cache
def normal_scores() -> NDArray[np.float32]:
    """For each prior, rows that each hold the same evenly spread scores, and hardly correlate."""
    from statistics import NormalDist

    count, rows = _core.drift.DRAWS_EACH, _core.drift.SCORES
    # The stream of a RandomState never changes. The prior was chosen with this seed, whose ends
    # are among the nearest of 150 to those of all together. Each score comes with its negative.
    scores = np.random.RandomState(89).standard_normal((len(MIXTURE), rows, count // 2))
    even = np.array(
        [NormalDist().inv_cdf(0.5 + (each + 0.5) / count) for each in range(count // 2)]
    )
    for _ in range(8):
        scores = np.linalg.qr(scores.mT)[0].mT
        scores = np.sign(scores) * even[abs(scores).argsort().argsort()] / np.mean(even**2) ** 0.5
    scores = np.concatenate([scores, -scores], axis=-1)
    return np.ascontiguousarray(np.hstack(list(scores)), np.float32)


@functools.cache
def _prior() -> _core.drift.Prior:
    return _core.drift.Prior(MIXTURE, MEMORY, ROUGHNESS, BEYOND, normal_scores())


@dataclass
class DriftModel(TailModel):
    """The posterior for a hazard `table`, which is worked out with the first question."""

    n: Values
    k: Values
    threshold: Values
    #: For each row the knots, the hazard from each to the next, and its variance.
    table: Values
    threads: int = 1
    _interval: tuple[PiecewiseCurve, GammaInterval] | None = field(
        default=None, init=False, repr=False
    )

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
        if self._summary(z)[1].z != z:
            self.quantile_ends(np.empty((0, *np.shape(self.k))), False, z)
        return self._summary()[1]

    def quantile_ends(self, reach: Values, is_shortfall: bool, z: float) -> Ends:
        rows, asked = self.k.shape, reach + 0 * self.k
        reaches = asked.reshape(-1, len(self.table))
        found, pieces = _prior().summarise(
            self._table(), reaches, is_shortfall, beyond_score(z), self.threads
        )
        if any_of(self.inflation != 1):
            # Dependence widens the intervals, and leaves the curve as it is.
            plain, pieces = _prior().summarise(self.table, reaches[:0], False, 0.5, self.threads)
            found[:, 0] = plain[:, 0]
            found[:, 1:3] = np.sort(found[:, :3])[:, ::2]
        numbers = found.T.reshape(-1, *rows)
        self._interval = (
            PiecewiseCurve(pieces, numbers[0], self.threads),
            GammaInterval(z, z, z, numbers[3] ** 0.5, numbers[1], numbers[2]),
        )
        return numbers[4::2].reshape(asked.shape)[()], numbers[5::2].reshape(asked.shape)[()]

    def alternatives(self) -> Iterator[Curve]:
        step = max(8, _BATCH // len(self.table))
        for first in range(0, _DRAWS, step):
            chosen = np.arange(first, min(first + step, _DRAWS))
            yield self._draws(np.repeat(chosen[:, None], len(self.table), axis=1))

    def drawn(self, count: int, rng: np.random.Generator) -> Curve:
        reached = np.nan_to_num(self.weights().reshape(_DRAWS, -1).cumsum(axis=0))
        chosen = (reached[:, None] < rng.random((count, len(self.table))) * reached[-1]).sum(axis=0)
        return self._draws(chosen)

    def weights(self) -> Values:
        none = np.empty((0, len(self.table)), np.int64)
        return _prior().draws(self._table(), none, self.threads)[0].T.reshape(_DRAWS, *self.k.shape)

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
            self.quantile_ends(np.empty((0, *np.shape(self.k))), False, z)
        assert self._interval is not None
        return self._interval

    def _draws(self, chosen: NDArray[np.int64]) -> Curve:
        pieces = _prior().draws(self._table(), chosen, self.threads)[1]
        by_draw = pieces.reshape(len(self.table), len(chosen), *pieces.shape[1:]).swapaxes(0, 1)
        return PiecewiseCurve.of(by_draw, (len(chosen), *self.k.shape), self.threads, True)


@dataclass(frozen=True)
class Drift(Estimator):
    name: ClassVar[str] = "auto"
    _kernel: ClassVar[str] = "drift"
    _needs_heavy_tail: ClassVar[bool] = False
    _warns_of_open_end: ClassVar[bool] = True
    _checks: ClassVar[int] = CAPPED

    def _of_tails(
        self, tails: _core.Tails, source: Source, n: Values, k: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[Doubt]]:
        threshold, threads = fields[1], source.threads
        table = _core.drift.tables(tails, k.reshape(-1), threshold.reshape(-1), threads)
        return DriftModel(n, k, threshold, table, threads), []
