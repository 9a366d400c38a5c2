"""A quantile function made of generalised Pareto pieces."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from fartail import _core
from fartail._base.numbers import Values, reciprocal
from fartail._models.curve import Curve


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
    def joining(
        cls, starts: Values, losses: Values, scales: Values, gamma: Values, is_drawn: bool
    ) -> "PiecewiseCurve":
        """Exponential pieces (pieces × curves), of which the last has the shape γ instead."""
        shapes, scales = np.zeros(starts.shape), np.maximum(scales, 1e-300)
        shapes[-1] = gamma
        areas = scales * -np.diff(np.exp(-starts), axis=0, append=0) * reciprocal(1 - shapes)
        excesses = np.cumsum(areas[::-1], axis=0)[::-1] * np.exp(starts)
        cells = np.array([starts, losses, scales, shapes, excesses]).T
        return cls.of(cells, np.shape(gamma), 1, is_drawn)

    def quantile(self, reach: Values) -> Values:
        return self._evaluate("quantile", reach)

    def scale(self, reach: Values) -> Values:
        return self._evaluate("scale", reach)

    def shape(self, reach: Values) -> Values:
        return self._evaluate("shape", reach)

    def mean_excess(self, reach: Values) -> Values:
        return self._evaluate("mean_excess", reach)

    def reach(self, loss: Values) -> Values:
        return self._evaluate("reach", loss)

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
