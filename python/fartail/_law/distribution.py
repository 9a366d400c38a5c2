"""`tail.distribution`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, as_values, where
from fartail._law.law import Law
from fartail._law.moments import Mean, excess_moment, mean
from fartail._models.curve import Curve


class Distribution:
    """The fitted law of one loss: the sample below the threshold, and the fitted tail above it.

    It works like a frozen scipy distribution, with no intervals and no warnings. For a panel,
    arguments broadcast against the series, which are the last axis. It has atoms, so no density.

    >>> import numpy as np, fartail as ft
    >>> law = ft.fit(np.random.default_rng(0).pareto(3, 5000) + 1).distribution
    >>> float(law.sf(law.isf(1e-6)).round(12)), law.rvs(3, random_state=1).shape
    (1e-06, (3,))
    """

    def __init__(
        self, law: Law, drawn: Callable[[int, np.random.Generator], Curve] | None = None
    ) -> None:
        self._law, self._drawn = law, drawn

    def __repr__(self) -> str:
        return f"Distribution(threshold={self._law.threshold}, gamma={self._law.curve.gamma})"

    @np.errstate(all="ignore")
    def sf(self, x: ArrayLike) -> Values:
        """P(X > x)."""
        return self._law.sf(_numbers("x", x))

    def cdf(self, x: ArrayLike) -> Values:
        """P(X ≤ x)."""
        return 1 - self.sf(x)

    @np.errstate(all="ignore")
    def isf(self, q: ArrayLike) -> Values:
        """The least loss that is exceeded with a probability of at most q; NaN outside [0, 1]."""
        chance = _numbers("q", q)
        return self._law.isf(where((chance >= 0) & (chance <= 1), chance, np.nan))

    def ppf(self, q: ArrayLike) -> Values:
        """The quantile at level q."""
        return self.isf(1 - _numbers("q", q))

    def median(self) -> Values:
        """The quantile at level ½."""
        return self.isf(0.5)

    def support(self) -> tuple[Values, Values]:
        """The smallest loss, and the end of the fitted tail."""
        return self.isf(1.0), self.isf(0.0)

    def interval(self, confidence: ArrayLike) -> tuple[Values, Values]:
        """The central range that holds this share of the losses."""
        outside = (1 - _numbers("confidence", confidence)) / 2
        return self.ppf(outside), self.isf(outside)

    @np.errstate(all="ignore")
    def mean(self) -> Values:
        """E X; inf for γ ≥ 1."""
        return mean(self._law)

    @np.errstate(all="ignore")
    def var(self) -> Values:
        """The variance; inf for γ ≥ ½."""
        first, second = (excess_moment(self._law, order, as_values(1.0)) for order in (1, 2))
        return where(second == np.inf, np.inf, second - first**2)

    def std(self) -> Values:
        """The standard deviation."""
        return np.sqrt(self.var())

    @np.errstate(all="ignore")
    def limited_mean(self, limit: ArrayLike) -> Values:
        """E min(X, limit), which is finite for every γ."""
        law, cap = self._law, _numbers("limit", limit)
        join = np.minimum(cap, law.threshold)
        below = law.body.moments(1.0, join, law.threshold, as_values(1.0))[0]
        return join - below + law.layer(Mean(), join, cap + 0 * join)

    @np.errstate(all="ignore")
    def rvs(
        self, size: int | tuple[int, ...] = (), random_state: Any = None, uncertainty: bool = False
    ) -> Values:
        """Random losses. For a panel the series are the last axis, which is added if need be.

        With `uncertainty`, each row of `size` (its first axis) comes from its own tail, drawn from
        those that the data allow. `random_state` is a seed, a Generator or a RandomState.
        """
        law, rng = self._law, random_state
        if not isinstance(rng, np.random.RandomState):
            rng = np.random.default_rng(rng)
        rows, shape = np.shape(law.edge), np.broadcast_shapes(() if size is None else size)
        if rows and (shape[-1:] != rows or (uncertainty and len(shape) == 1)):
            shape += rows
        # 1 − a uniform number is never 0, whose loss may be infinite.
        chance = np.asarray(rng.random(shape))
        chance = np.subtract(1, chance, out=chance)[()]
        if not uncertainty:
            return _isf_of_many(law, chance)
        if self._drawn is None:
            raise ValueError("This law has no uncertainty of its own. Use uncertainty=False.")
        count = shape[0] if len(shape) > len(rows) else 1
        drawn = law.with_curve(self._drawn(count, np.random.default_rng(list(rng.bytes(16)))))
        found = drawn.isf(np.moveaxis(np.reshape(chance, (count, -1, *rows)), 0, 1))
        return as_values(np.moveaxis(found, 0, 1).reshape(shape))


def _isf_of_many(law: Law, chance: Values) -> Values:
    """`law.isf`, in pieces that stay in the cache."""
    if np.ndim(law.edge) or np.size(chance) < 2**14:
        return law.isf(chance)
    found = chance.reshape(-1)
    for piece in np.array_split(found, len(found) // 2**14):
        is_inside = law.is_inside(piece)
        inside, beyond = np.flatnonzero(is_inside), np.flatnonzero(~is_inside)
        piece[beyond] = law.curve.quantile(law.reach(piece[beyond]))
        if len(inside):
            piece[inside] = law.body.quantile(piece[inside])
    return found.reshape(chance.shape)


def _numbers(name: str, given: ArrayLike) -> Values:
    if np.asarray(given).dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers, not {given!r:.60}.")
    return as_values(given)
