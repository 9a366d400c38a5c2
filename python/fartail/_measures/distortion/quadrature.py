"""The constants of a distortion g in a Pareto tail, tabulated over γ, from panels in t = −log s.

Each is integrated by parts, so it needs g but not its derivative, and jumps need no care
beyond a panel edge.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from fartail._base.numbers import Values
from fartail._numerics import mesh
from fartail._numerics.interpolant import Interpolant

Places = NDArray[np.intp]

_CELLS = 32  # to a panel, in the double integral
_FARTHEST_CELL = 2.0**44  # further out, rounding swamps the sum of exponents
_FARTHEST_CUT = 64.0  # a cut leaves nothing to integrate beyond this t
_BATCH = 32  # values of γ at a time, so that their tables stay in cache
_STRETCH = 4.0  # of −log c to one polynomial, whose 20 nodes then give ten digits
_CUT_NODES = (1 + chebyshev.chebpts1(20)) / 2
_TO_CUT_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * _CUT_NODES - 1, 19))


class Quadrature:
    """The integrals of one distortion.

    Parameters
    ----------
    log_residual
        t ↦ log(g(s)/s^diverges_at) at s = exp(−t), for any t > 0. Taking the power out keeps
        I(γ) accurate as γ nears it. Where `diverges_at` is infinite, it is log g(s) itself.
    breaks
        The values of t at which g is known to jump or bend.
    per_octave
        Panels to each doubling of t.
    """

    def __init__(
        self,
        log_residual: Callable[[Values], Values],
        diverges_at: float,
        breaks: Iterable[float] = (),
        *,
        per_octave: int = 1,
    ) -> None:
        self._log_residual = log_residual
        self._diverges_at = diverges_at
        self._exponent = diverges_at if math.isfinite(diverges_at) else 0.0
        with np.errstate(all="ignore"):
            edges = mesh.geometric(breaks, per_octave)
            self.edges = mesh.refine(edges, log_residual, lambda _: 1e-10, 1e-13)
        self._logs = _OfGamma(self._log_factor, diverges_at, 1e-13)
        self._log_square = _OfGamma(self._log_loading_square, diverges_at - 0.5, 1e-8)

    def log_distortion(self, t: Values, exponent: float = 0.0) -> Values:
        """Return log(g(s)/s^exponent) at s = exp(−t)."""
        with np.errstate(all="ignore"):
            return self._log_residual(t) - (self._exponent - exponent) * t

    def factor(self, gamma: ArrayLike) -> Values:
        """Return I(γ) = ∫s^−γ dg."""
        with np.errstate(over="ignore"):
            return np.exp(self._logs(gamma))

    def loading_square(self, gamma: ArrayLike) -> Values:
        """Return ∫ℓ² over (0, 1), where ℓ(u) = ∫₀ᵘ s^−γ dg / (u·I(γ))."""
        with np.errstate(over="ignore"):
            return np.expm1(self._log_square(gamma))

    def loading_product(self, gamma: float, other: "Quadrature", other_gamma: float) -> float:
        """Return ∫ℓ₁ℓ₂ for this distortion at `gamma` and another at `other_gamma`."""
        edges = np.union1d(self.edges, other.edges)
        cells = _Cells(edges[edges <= _FARTHEST_CELL])
        first = self.log_distortion(cells.t, gamma)
        second = other.log_distortion(cells.t, other_gamma)
        return math.exp(cells.log_loading_product(first, gamma, second, other_gamma))

    def trimmed_factor(self, gamma: Values, fraction: Values) -> Values:
        """Return ∫(c + (1 − c)s)^−γ dg, for each γ and fraction 0 < c < 1."""
        return _by_pairs(self._trimmed_factors, gamma, fraction)

    def winsorised_factor(self, gamma: Values, fraction: Values) -> Values:
        """Return ∫max(c, s)^−γ dg, for each γ and fraction 0 < c < 1."""
        return _by_pairs(self._winsorised_factors, gamma, fraction)

    def _trimmed_factors(self, indices: Values, place: Places, depth: Values) -> Values:
        """It is analytic in log c whatever g is, so a few quadratures serve every cut of one γ."""
        t, weights = self._nodes(_FARTHEST_CUT)
        weights = weights * np.exp(self.log_distortion(t, -1.0))
        pieces = depth // _STRETCH
        logs = np.empty(depth.shape)
        for piece in np.unique(pieces):
            c = np.exp(-_STRETCH * (piece + _CUT_NODES))[:, None]
            log_positions = np.log(c + (1 - c) * np.exp(-t))
            is_in = pieces == piece
            sums = (np.exp(-(1 + indices[:, None, None]) * log_positions) * weights).sum(axis=2)
            at_nodes = np.log1p(indices[:, None] * (1 - c.T) * sums)
            coefficients = np.einsum("ij,kj->ik", _TO_CUT_COEFFICIENTS, at_nodes)[:, place[is_in]]
            z = 2 * (depth[is_in] / _STRETCH - piece) - 1
            logs[is_in] = chebyshev.chebval(z, coefficients, tensor=False)
        return np.exp(logs)

    def _winsorised_factors(self, indices: Values, place: Places, depth: Values) -> Values:
        edges = self.edges[self.edges <= _FARTHEST_CUT]
        t, weights = mesh.gauss(edges[:-1], edges[1:])
        whole = weights * np.exp(indices[:, None, None] * t + self.log_distortion(t))
        before = np.pad(whole.sum(axis=2).cumsum(axis=1), ((0, 0), (1, 0)))
        # Series of one k share their cuts, and so the nodes of the panel that a cut ends in.
        ends, cut = np.unique(depth, return_inverse=True)
        panel = np.maximum(np.searchsorted(edges, ends) - 1, 0)
        t, weights = mesh.gauss(edges[panel], ends)
        weights = weights * np.exp(self.log_distortion(t))
        gamma = indices[place]
        part = (weights[cut] * np.exp(gamma[:, None] * t[cut])).sum(axis=1)
        factors: Values = 1 + gamma * (before[place, panel[cut]] + part)
        return factors

    def _nodes(self, farthest: float) -> tuple[Values, Values]:
        edges = self.edges[self.edges <= farthest]
        t, weights = mesh.gauss(edges[:-1], edges[1:])
        return t.ravel(), weights.ravel()

    @cached_property
    def _rule(self) -> tuple[Values, Values]:
        t, weights = self._nodes(math.inf)
        return t, self.log_distortion(t, self._exponent) + np.log(weights)

    def _log_factor(self, gamma: float, gap: float) -> float:
        # I = 1 + γ∫exp(γt)g dt, scaled by its largest term, which may overflow.
        t, log_weights = self._rule
        logs = log_weights - (gap if math.isfinite(gap) else -gamma) * t
        peak = max(float(logs.max()), 0.0)
        terms = np.exp(logs - peak)
        factor = max(math.exp(-peak) + gamma * terms.sum(), 1e-300)
        return peak + math.log(factor)

    @cached_property
    def _cells(self) -> tuple["_Cells", Values]:
        cells = _Cells(self.edges[self.edges <= _FARTHEST_CELL])
        return cells, self.log_distortion(cells.t, self._exponent)

    def _log_loading_square(self, gamma: float, gap: float) -> float:
        cells, log_residual = self._cells
        logs = log_residual - (self._exponent - gamma) * cells.t
        return float(np.logaddexp(0, cells.log_loading_product(logs, gamma, logs, gamma)))


def _by_pairs(
    function: Callable[[Values, Places, Values], Values], gamma: Values, fraction: Values
) -> Values:
    """Apply a function of some distinct γ, each pair's place among them, and its −log fraction."""
    indices, places = np.unique(gamma, return_inverse=True)
    places, depths = np.broadcast_arrays(places.reshape(np.shape(gamma)), -np.log(fraction))
    valid = np.flatnonzero(np.isfinite(gamma + depths))
    valid = valid[np.argsort(places.flat[valid], kind="stable")]
    starts = np.arange(0, indices.size, _BATCH)
    batches = np.split(valid, np.searchsorted(places.flat[valid], starts[1:]))
    result = np.full(depths.shape, np.nan)
    for start, pairs in zip(starts, batches, strict=True):
        some = indices[start : start + _BATCH]
        result.flat[pairs] = function(some, places.flat[pairs] - start, depths.flat[pairs])
    return result[()]


class _OfGamma:
    """A function of (γ, limit − γ), interpolated below the limit and infinite from it on."""

    def __init__(
        self,
        function: Callable[[float, float], ArrayLike],
        limit: float,
        tolerance: float,
    ) -> None:
        self._limit = limit

        def stretched(x: float) -> ArrayLike:
            if math.isfinite(limit):
                return function(limit - math.exp(x), math.exp(x))
            return function(math.sinh(x), math.inf)

        self._interpolant = Interpolant(stretched, tolerance)

    def __call__(self, gamma: ArrayLike) -> Values:
        gamma = np.asarray(gamma, dtype=np.float64)
        result = np.full(gamma.shape, np.nan)
        result[gamma >= self._limit] = np.inf
        valid = (gamma < self._limit) & (np.abs(gamma) < 1e100)
        if valid.any():
            finite = math.isfinite(self._limit)
            x = np.log(self._limit - gamma[valid]) if finite else np.arcsinh(gamma[valid])
            result[valid] = self._interpolant(x)
        return result


class _Cells:
    """The double integral behind the direct estimator's variance.

    Integrands are taken as log-linear on each cell, which is exact for a power of s however
    wide the cell, and two cell widths are combined by Richardson's extrapolation.
    """

    def __init__(self, edges: Values) -> None:
        self.t = mesh.inside(edges[:-1], edges[1:], np.linspace(0, 1, _CELLS + 1))
        self._widths = np.diff(edges)[:, None]

    def log_loading_product(
        self, first: Values, first_gamma: float, second: Values, second_gamma: float
    ) -> float:
        """Return log ∫ℓ₁ℓ₂ from the two arrays of log(s^−γ·g(s)) on `t`."""
        logs = []
        with np.errstate(all="ignore"):
            for step in (1, 2):
                one = self._log_share(first[:, ::step], first_gamma)
                two = one if second is first else self._log_share(second[:, ::step], second_gamma)
                cells = self._log_integrals(one + two + self.t[:, ::step])
                logs.append(float(np.logaddexp.reduce(cells.ravel())))
        fine, coarse = logs
        return fine + (fine - coarse) / 3 if math.isfinite(coarse) else fine

    def _log_share(self, logs: Values, gamma: float) -> Values:
        """Return log(u·ℓ(u)), from ∫₀ᵘ s^−γ dg = u^−γ·g(u) + γ∫ₜ^∞ s^−γ·g dt."""
        cells = np.pad(self._log_integrals(logs), ((0, 0), (0, 1)), constant_values=-np.inf)
        beyond = np.logaddexp.accumulate(cells.ravel()[::-1])[::-1].reshape(logs.shape)
        peak = np.maximum(np.maximum(logs, beyond), -1e300)
        partial = peak + np.log(np.maximum(np.exp(logs - peak) + gamma * np.exp(beyond - peak), 0))
        scale = max(float(beyond[0, 0]), 0.0)
        factor = math.exp(-scale) + gamma * math.exp(beyond[0, 0] - scale)
        result: Values = partial - scale - math.log(max(factor, 1e-300))
        return result

    def _log_integrals(self, logs: Values) -> Values:
        top = np.maximum(logs[:, :-1], logs[:, 1:])
        fall = np.maximum(np.abs(np.diff(logs, axis=1)), 1e-300)
        mean = top + np.log(-np.expm1(-fall) / fall)
        # Where g starts from zero there is no logarithm to interpolate: a triangle serves.
        mean = np.where(np.isfinite(fall), mean, top - math.log(2))
        result: Values = mean + np.log(self._widths / top.shape[1])
        return result
