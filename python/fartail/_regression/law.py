"""The law of a row, and how sure it is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fartail._base.numbers import Values, any_of, as_values, reciprocal, where
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.law import Law
from fartail._laws.spliced import SplicedLaw, Weighting
from fartail._laws.tabulated import HAZARDS as FINE_HAZARDS
from fartail._measures.measure import Measure
from fartail._models.piecewise import PiecewiseCurve
from fartail._numerics.quadrature import leading, padded
from fartail._regression.residual import HAZARDS, Residual
from fartail._uncertainty.uncertainty import (
    Draws,
    Estimated,
    Functional,
    Uncertainty,
    even_normals,
)

_DRAWS = 256
#: The rows whose laws are held at once.
_BATCH = 2048
#: A quantile's logarithm is differentiated over this change in the shape.
_SHAPE_STEP = 1e-4


class Parameters(NamedTuple):
    """Of each row. An error is a standard error: of the logarithm, for threshold and scale."""

    location: Values
    threshold: Values
    scale: Values
    #: The row's shape less the mean shape, and 1 + the row's shape.
    tilt: Values
    stretch: Values
    location_error: Values
    threshold_error: Values
    scale_error: Values
    shape_error: Values

    def take(self, rows: Any) -> "Parameters":
        return Parameters(*(each[rows] for each in self))


class Bend(NamedTuple):
    """A rising map of large losses: a broken line between their logarithms `before` and `after`."""

    before: Values
    after: Values

    @classmethod
    def of(cls, saved: Any) -> "Bend | None":
        return None if saved is None else cls(*np.array(saved, np.float64))

    @property
    def last_slope(self) -> float:
        return float(np.diff(self.after[-2:])[0] / np.diff(self.before[-2:])[0])

    def __call__(self, loss: Values) -> Values:
        size = np.log(loss)
        beyond = self.last_slope * np.maximum(size - self.before[-1], 0)
        bent = np.exp(np.interp(size, self.before, self.after) + beyond)
        return where(size > self.before[0], bent, loss)


@dataclass
class RowLaw(Law):
    """location + threshold × (1 + scale × excess), and never below `floor`.

    The excess has the residual's tail, with the row's tilt added to every shape along it.
    """

    residual: Residual
    rows: Parameters
    floor: float
    #: Applied last, where the rows would not add up to the book.
    bend: Bend | None = None

    @property
    def gamma(self) -> Values:
        return self._bent_gamma(self.residual.gammas[0] + self.rows.tilt)

    def _bent_gamma(self, gamma: Values) -> Values:
        return as_values(
            where(gamma > 0, gamma * self.bend.last_slope, gamma) if self.bend else gamma
        )

    def sf(self, loss: Values) -> Values:
        if self.bend:
            return self._unbent.sf(Bend(self.bend.after, self.bend.before)(loss))
        return self.spliced.sf(loss)

    @cached_property
    def _unbent(self) -> "RowLaw":
        return replace(self, bend=None)

    def isf(self, tail_probability: Values) -> Values:
        residual = self.residual
        hazard = np.maximum(np.log(residual.share / tail_probability), 0)
        found = self.on_curve(hazard)
        if any_of(is_inside := tail_probability > residual.share + 1e-15):
            rank = np.searchsorted(
                residual.reached, tail_probability * (1 + 1e-12) + 1e-15, "right"
            )
            found = where(
                is_inside, self.in_body(np.minimum(rank, len(residual.reached) - 1)), found
            )
        return found

    def layer(self, g: Weighting, bottom: Values, top: Values) -> Values:
        """∫ g(sf(x)) dx from `bottom` to `top`, which rounding must not lift above the width."""
        zero = np.zeros(np.shape(self.gamma))
        return np.clip(self.spliced.layer(g, bottom + zero, top + zero), 0, top - bottom)

    def on_curve(self, hazard: Values) -> Values:
        excess = tilted_quantile(self.residual.curves[0], self.rows.tilt, hazard)
        return self._loss(1 + self.rows.scale * excess)

    def in_body(self, rank: Any) -> Values:
        return self._loss(self.residual.body[0, rank])

    def _loss(self, relative: Values) -> Values:
        loss = np.maximum(self.rows.location + self.rows.threshold * relative, self.floor)
        return self.bend(loss) if self.bend else loss

    @cached_property
    def spliced(self) -> SplicedLaw:
        shape = np.shape(self.gamma)
        reached = self.residual.reached
        curve = self._curve()
        threshold = curve.quantile(np.zeros(shape))
        ranks = np.arange(len(reached)).reshape(-1, *(1,) * len(shape))
        losses = np.minimum(self.in_body(ranks), threshold)
        # As in a sample's own law, the body holds the tail's probability too.
        losses = np.minimum.accumulate(np.concatenate([[threshold], losses]))
        body = DiscreteLaw.of_columns(losses, leading(np.r_[self.residual.share, reached], shape))
        return SplicedLaw(body, curve, np.full(shape, self.residual.share)[()], threshold)

    def _tabulated(self, hazards: Values) -> PiecewiseCurve:
        gamma = self.gamma
        quantiles = self.on_curve(leading(hazards, np.shape(gamma)))
        return PiecewiseCurve.through(hazards, quantiles, gamma, self.is_coarse)

    def _curve(self) -> PiecewiseCurve:
        from scipy.special import exprel

        if self.bend:
            return self._tabulated(FINE_HAZARDS)
        rows = self.rows
        starts, rises, scales, shapes = _tilted(self.residual.curves[0], rows.tilt, len(HAZARDS))
        scales = scales * rows.threshold * rows.scale
        spans = np.diff(starts, axis=0)
        excesses = np.empty(scales.shape)
        excesses[-1] = where(scales[-1] > 0, scales[-1] * reciprocal(1 - shapes[-1]), 0.0)
        within = scales[:-1] * spans * exprel((shapes[:-1] - 1) * spans)
        for piece in reversed(range(len(spans))):
            excesses[piece] = within[piece] + np.exp(-spans[piece]) * excesses[piece + 1]
        fields = np.broadcast_arrays(
            starts, self._loss(1 + rows.scale * rises), scales, shapes, excesses
        )
        cells = np.moveaxis(np.stack(fields, axis=-1), 0, -2)
        return PiecewiseCurve.of(cells, np.shape(rows.tilt), 1, is_drawn=False)


@dataclass(kw_only=True)
class ShiftedLaw(RowLaw):
    """A row's law with every quantile `z` standard errors from its estimate.

    The errors of the shared law and of the row's effects are independent, so they add in squares:
    those of threshold, scale and shape in the logarithm of the distance from the location.
    """

    z: Values
    #: Whether the error of the shared law counts.
    has_shared_error: bool = True

    @property
    def is_coarse(self) -> bool:
        return True

    @property
    def gamma(self) -> Values:
        fitted, *limits = self.residual.gammas
        error = np.hypot(self._shared_error(*(limits - fitted)), self.rows.shape_error)
        return self._bent_gamma(fitted + self.rows.tilt + self.z * error)

    def on_curve(self, hazard: Values) -> Values:
        rows = self.rows
        fitted, lower, upper = self.residual.curves
        excess = rows.scale * tilted_quantile(fitted, rows.tilt, hazard)
        steeper = rows.scale * tilted_quantile(fitted, rows.tilt + _SHAPE_STEP, hazard)
        # The orthogonal scale stays as it is, so a larger shape comes with a smaller scale.
        by_shape = (steeper - excess) / _SHAPE_STEP - excess / rows.stretch
        own = np.hypot(excess * rows.scale_error, by_shape * rows.shape_error) / (1 + excess)

        def toward(limit: PiecewiseCurve, is_needed: Any) -> Values:
            if not any_of(is_needed):
                return np.zeros(())
            other = 1 + rows.scale * tilted_quantile(limit, rows.tilt, hazard)
            return np.log(np.maximum(other / (1 + excess), 1e-9))

        shared = self._shared_error(toward(lower, self.z < 0), toward(upper, self.z > 0))
        error = np.sqrt(own**2 + shared**2 + rows.threshold_error**2)
        return self._moved(1 + excess, (1 + excess) * np.expm1(self.z * error))

    def in_body(self, rank: Any) -> Values:
        fitted, lower, upper = self.residual.body[:, rank]
        own = abs(fitted) * np.expm1(self.z * self.rows.threshold_error)
        shared = self.z * self._shared_error(lower - fitted, upper - fitted)
        return self._moved(fitted, np.hypot(own, shared))

    def _shared_error(self, to_lower: Values, to_upper: Values) -> Values:
        error = abs(np.where(self.z < 0, to_lower, to_upper)) / self.residual.z
        return error if self.has_shared_error else np.zeros_like(error)

    def _moved(self, relative: Values, change: Values) -> Values:
        of_location = self.z * self.rows.location_error / self.rows.threshold
        return self._loss(relative + np.sign(self.z) * np.hypot(change, of_location))

    def _curve(self) -> PiecewiseCurve:
        return self._tabulated(HAZARDS)


def _tilted(curve: PiecewiseCurve, tilt: Values, count: int) -> tuple[Values, ...]:
    """The start, loss, scale and shape of its first pieces, with `tilt` added to each shape."""
    starts, losses, scales, shapes = (
        leading(each[:count], np.shape(tilt)) for each in curve.parameters().values()
    )
    scales = scales * np.exp(tilt * starts)
    shapes = shapes + tilt
    rises = _rise(scales[:-1], shapes[:-1], np.diff(starts, axis=0))
    losses = losses[0] + np.concatenate([np.zeros_like(scales[:1]), rises.cumsum(axis=0)])
    return starts, losses, scales, shapes


def _rise(scale: Values, shape: Values, span: Values) -> Values:
    shape = np.where(shape == 0, 1e-100, shape)
    return np.where(scale > 0, scale * np.expm1(shape * span) / shape, 0)


def tilted_quantile(curve: PiecewiseCurve, tilt: Values, hazard: Values) -> Values:
    """∫ scale(h)·exp(tilt·h) dh from 0 to `hazard`, above the curve's start."""
    shape = np.broadcast_shapes(np.shape(tilt), np.shape(hazard))
    piece = np.searchsorted(HAZARDS, hazard, "right") - 1
    pieces = _tilted(curve, padded(tilt, shape), int(np.max(piece)) + 1)
    chosen = np.array(piece, ndmin=len(shape) + 1)
    start, loss, scale, own = (np.take_along_axis(each, chosen, axis=0)[0] for each in pieces)
    return as_values(loss + _rise(scale, own, hazard - start))


@dataclass
class RowUncertainty(Uncertainty):
    """Its laws run evenly through the limits of VaR at every level.

    A functional's limits are its values for two of them, so no array holds rows × draws.
    """

    law: RowLaw
    z: float
    has_shared_error: bool = True

    def shifted(self, z: Values | float) -> ShiftedLaw:
        law = self.law
        return ShiftedLaw(
            law.residual,
            law.rows,
            law.floor,
            law.bend,
            z=as_values(z),
            has_shared_error=self.has_shared_error,
        )

    def of_measure(self, measure: Measure, tail_probability: Values) -> Estimated:
        return self.of_functional(measure._of, tail_probability)

    def of_functional(self, functional: Functional, *questions: Values) -> Estimated:
        if np.size(self.law.rows.tilt) > _BATCH:
            starts = range(0, len(self.law.rows.tilt), _BATCH)
            parts = (self.of_rows(slice(at, at + _BATCH)) for at in starts)
            found = [part.of_functional(functional, *questions)[:3] for part in parts]
            return Estimated(*np.concatenate(found, axis=-1))
        value = functional(self.law, *questions)
        ends = [functional(self.shifted(z), *questions) for z in (-self.z, self.z)]
        return Estimated(value, np.fmin(np.fmin(*ends), value), np.fmax(np.fmax(*ends), value))

    def of_gamma(self) -> Estimated:
        return self.of_functional(lambda law: law.gamma)

    def draws(self) -> Draws:
        laws = self.shifted(np.r_[0, even_normals(_DRAWS)])
        return Draws(laws.spliced, np.r_[0, np.ones(_DRAWS)])

    def of_rows(self, rows: int | slice) -> "RowUncertainty":
        """That of some rows, or of one as a law with no axis."""
        return replace(self, law=replace(self.law, rows=self.law.rows.take(rows)))
