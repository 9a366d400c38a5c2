"""A quantile function made of generalised Pareto pieces."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from fartail import _core
from fartail._base.numbers import Values, reciprocal
from fartail._models.curve import Curve
from fartail._numerics.quadrature import leading


class PiecewiseCurve(Curve):
    """Generalised Pareto pieces: the last two axes of `pieces`, as src/drift/curve.rs has them."""

    formula: ClassVar[str] = (
        "loss[i] + scale[i] * expm1(shape[i] * (t - start[i])) / shape[i], "
        "for the last i that has start[i] <= t"
    )

    def __init__(self, pieces: Values, gamma: Values, threads: int, is_drawn: bool = False) -> None:
        self._pieces, self.gamma, self._threads, self.is_drawn = pieces, gamma, threads, is_drawn

    @classmethod
    def of(cls, cells: Values, shape: tuple[int, ...], threads: int, is_drawn: bool) -> Self:
        """From pieces that may have any leading axes, which hold curves of this `shape`."""
        pieces = np.ascontiguousarray(cells).reshape(-1, *cells.shape[-2:])
        gamma = _core.drift.evaluate(pieces, "shape", np.zeros((1, len(pieces))) + np.inf, 1)
        return cls(pieces, gamma.reshape(shape)[()], threads, is_drawn)

    @classmethod
    def through(
        cls, hazards: Values, quantiles: Values, gamma: Values, is_drawn: bool = False
    ) -> Self:
        """The curves through these `quantiles`, which have the vector of `hazards` as a first axis.

        Each piece takes its shape from its neighbours' slopes. After the last the shape is `gamma`.
        """
        from scipy.special import exprel

        shape = np.broadcast_shapes(np.shape(gamma), quantiles.shape[1:])
        losses = np.broadcast_to(np.maximum.accumulate(quantiles), (len(hazards), *shape))
        starts = leading(hazards, shape)
        spans = np.diff(starts, axis=0)
        slopes = np.diff(losses, axis=0) / spans
        shapes = np.gradient(np.log(slopes), (hazards[1:] + hazards[:-1]) / 2, axis=0)
        shapes = np.where(np.isfinite(shapes), np.clip(shapes, -8 / spans, 8 / spans), 0)
        scales = slopes / exprel(shapes * spans)
        last_scale = scales[-1] * np.exp(shapes[-1] * spans[-1])
        last_shape = np.where(last_scale > 0, gamma, -1.0)
        excesses = np.empty(losses.shape)
        excesses[-1] = last_scale * reciprocal(1 - last_shape)
        within = scales * spans * exprel((shapes - 1) * spans)
        survival = np.exp(-spans)
        for piece in reversed(range(len(spans))):
            excesses[piece] = within[piece] + survival[piece] * excesses[piece + 1]
        fields = [
            np.broadcast_to(starts, losses.shape),
            losses,
            np.concatenate([scales, last_scale[None]]),
            np.concatenate([shapes, last_shape[None]]),
            excesses,
        ]
        return cls.of(np.moveaxis(np.stack(fields, axis=-1), 0, -2), shape, 1, is_drawn)

    @property
    def pieces(self) -> Values:
        return self._pieces

    def quantile(self, excess_hazard: Values) -> Values:
        return self._evaluate("quantile", excess_hazard)

    def scale(self, excess_hazard: Values) -> Values:
        return self._evaluate("scale", excess_hazard)

    def shape(self, excess_hazard: Values) -> Values:
        return self._evaluate("shape", excess_hazard)

    def mean_excess(self, excess_hazard: Values) -> Values:
        return self._evaluate("mean_excess", excess_hazard)

    def excess_hazard(self, loss: Values) -> Values:
        return self._evaluate("excess_hazard", loss)

    def knots(self) -> Values:
        return np.nan_to_num(self.parameters()["start"][1:])

    def parameters(self) -> Mapping[str, Values]:
        fields = self._pieces.T.reshape(5, -1, *np.shape(self.gamma))
        return dict(zip(("start", "loss", "scale", "shape"), fields, strict=False))

    def _evaluate(self, function: str, at: Values) -> Values:
        shape = self.gamma.shape
        if shape and np.shape(at)[-len(shape) :] != shape:
            at = np.broadcast_to(at, np.broadcast_shapes(np.shape(at), shape))
            if at.shape[-len(shape) :] != shape:
                # An axis of one curve stands for many.
                places = np.broadcast_to(
                    np.arange(self.gamma.size).reshape(shape), at.shape[-len(shape) :]
                )
                wide = PiecewiseCurve(
                    self._pieces[places.ravel()], np.zeros(places.shape), self._threads
                )
                return wide._evaluate(function, at)
        asked = np.asarray(at, np.float64, order="C")
        found = _core.drift.evaluate(
            self._pieces, function, asked.reshape(-1, len(self._pieces)), self._threads
        )
        return found.reshape(asked.shape)[()]
