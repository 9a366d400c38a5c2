"""`tail.distribution`."""

from collections.abc import Callable
from typing import Any, SupportsIndex, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fartail._base.numbers import Values, as_values, broadcast_like, where, whole_number
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.expectation import expectation
from fartail._laws.frozen import FrozenLaw, is_frozen
from fartail._laws.law import Law
from fartail._laws.spliced import Mean, SplicedLaw
from fartail._models.curve import Curve
from fartail._models.piecewise import PiecewiseCurve


class Distribution:
    """The fitted law of one loss: the sample below the threshold, and the fitted tail above it.

    It works like a frozen scipy distribution, with no intervals and no warnings. For a panel,
    arguments broadcast against the series, which are the last axis. It has atoms, so no density.

    >>> import numpy as np, fartail as ft
    >>> law = ft.fit(np.random.default_rng(0).pareto(3, 5000) + 1).distribution
    >>> float(law.sf(law.isf(1e-6)).round(12)), law.rvs(3, random_state=1).shape
    (1e-06, (3,))
    """

    _draws: Callable[[], tuple[Law, Values]] | None = None

    def __init__(
        self,
        law: Law,
        drawn: Callable[[int, np.random.Generator], Curve] | None = None,
        owner: object = None,
        draws: Callable[[], tuple[Law, Values]] | None = None,
    ) -> None:
        """The `owner` is the result whose `distribution` this is, and is pickled in its place.

        A fit's uncertainty is in its `drawn` curves, and a year's in its weighted `draws`.
        """
        self._law, self._drawn, self._owner = law, drawn, owner
        self._draws = draws

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self._owner is None:
            return super().__reduce_ex__(protocol)
        return getattr, (self._owner, "distribution")

    @np.errstate(all="ignore")
    def __repr__(self) -> str:
        return f"Distribution(threshold={self._law.spliced.threshold}, gamma={self._law.gamma})"

    @np.errstate(all="ignore")
    def sf(self, x: ArrayLike) -> Values:
        """P(X > x)."""
        return self._law.sf(_numbers("x", x))

    def cdf(self, x: ArrayLike) -> Values:
        """P(X ≤ x)."""
        return 1 - self.sf(x)

    @np.errstate(all="ignore")
    def logsf(self, x: ArrayLike) -> Values:
        """log P(X > x), also where that probability is too small for a float."""
        law = self._law.spliced
        loss = _numbers("x", x)
        on_curve = np.log(law.threshold_probability) - law.curve.excess_hazard(loss)
        return where(loss > law.threshold, on_curve, np.log(self._law.sf(loss)))

    @np.errstate(all="ignore")
    def logcdf(self, x: ArrayLike) -> Values:
        """log P(X ≤ x). For a year's total it is exact at 0, and else good to 1e-10 in P."""
        return self._law.logcdf(_numbers("x", x))

    @np.errstate(all="ignore")
    def isf(self, q: ArrayLike) -> Values:
        """The least loss that is exceeded with a probability of at most q; NaN outside [0, 1]."""
        probability = _numbers("q", q)
        return self._law.isf(where((probability >= 0) & (probability <= 1), probability, np.nan))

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
        return self._law.mean()

    @np.errstate(all="ignore")
    def var(self) -> Values:
        """The variance; inf for γ ≥ ½."""
        return self.std() ** 2

    @np.errstate(all="ignore")
    def std(self) -> Values:
        """The standard deviation; inf for γ ≥ ½."""
        return self._law.std()

    @np.errstate(all="ignore")
    def moment(self, order: int) -> Values:
        """E X^order, for a whole order of 0 or more; inf for γ ≥ 1/order."""
        order = whole_number("order", order, 0)
        if order == 0:
            return broadcast_like(1.0, self._law.gamma)
        if order == 1:
            return self.mean()
        if order == 2:
            return self.var() + self.mean() ** 2
        return self._law.spliced.distorted(Mean(), as_values(1.0), order)

    @np.errstate(all="ignore")
    def stats(self, moments: str = "mv") -> Any:
        """Those of the mean "m", variance "v", skewness "s" and excess kurtosis "k" that are named.

        They come in that order, and one comes alone, as in scipy. Each is inf if it does not exist.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise ValueError(f'moments must be some of the letters "mvsk", not {moments!r}.')
        known: dict[str, Callable[[], Values]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._law.standardised_moment(3),
            "k": lambda: self._law.standardised_moment(4) - 3,
        }
        found = tuple(moment() for letter, moment in known.items() if letter in moments)
        return found[0] if len(found) == 1 else found

    @np.errstate(all="ignore")
    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """E[func(X); lb ≤ X ≤ ub], or with `conditional` its mean given that event.

        It is for one series. `func` gets one loss at a time, and by default returns it.
        """
        if np.ndim(self._law.gamma):
            raise ValueError("expect is for one series. Fit that column alone.")
        law = self._law.spliced
        bounds = -np.inf if lb is None else float(lb), np.inf if ub is None else float(ub)
        total = expectation(law, func or float, *bounds)
        if not conditional:
            return total
        if not (probability := expectation(law, lambda _: 1.0, *bounds)):
            raise ValueError(f"No loss lies between lb={lb} and ub={ub}. Widen them.")
        return total / probability

    @np.errstate(all="ignore")
    def limited_mean(self, limit: ArrayLike) -> Values:
        """E min(X, limit), which is finite for every γ."""
        cap = _numbers("limit", limit)
        least = np.minimum(self._law.support()[0], cap)
        return least + self._law.limited_moment(1, least, where(least < cap, cap - least, 0.0))

    @np.errstate(all="ignore")
    def rvs(
        self, size: int | tuple[int, ...] = (), random_state: Any = None, uncertainty: bool = False
    ) -> Values:
        """Random losses. For a panel the series are the last axis, which is added if need be.

        With `uncertainty`, each row of `size` (its first axis) comes from its own tail, drawn from
        those that the data allow. `random_state` is a seed, a Generator or a RandomState; None is
        NumPy's global state, as in scipy.
        """
        rng = random_state
        if rng is None:
            rng = np.random
        elif not isinstance(rng, np.random.RandomState):
            rng = np.random.default_rng(rng)
        rows = np.shape(self._law.gamma)
        shape = np.broadcast_shapes(() if size is None else size)
        if rows and (shape[-1:] != rows or (uncertainty and len(shape) == 1)):
            shape += rows
        # 1 − a uniform number is never 0, whose loss may be infinite.
        probability = np.asarray(rng.random(shape))
        probability = np.subtract(1, probability, out=probability)[()]
        law = self._law.spliced
        if not uncertainty:
            return _isf_of_many(law, probability)
        count = shape[0] if len(shape) > len(rows) else 1
        if self._draws is not None:
            laws, weights = self._draws()
            chosen = rng.choice(len(weights), count, p=weights / weights.sum())
            return _isf_of_rows(laws.spliced, chosen, probability)
        if self._drawn is None:
            raise ValueError("This law has no uncertainty of its own. Use uncertainty=False.")
        curves = self._drawn(count, np.random.default_rng(list(rng.bytes(16))))
        by_curve = np.moveaxis(np.reshape(probability, (count, -1, *rows)), 0, 1)
        return as_values(np.moveaxis(law.with_curve(curves).isf(by_curve), 0, 1).reshape(shape))


def as_law(distribution: object) -> Law:
    """The law of one of our distributions, or of a frozen one of scipy's."""
    if isinstance(distribution, Distribution):
        return distribution._law
    if is_frozen(distribution):
        return FrozenLaw(distribution)
    raise TypeError(
        "This needs the distribution of a fit or a year, or a frozen scipy distribution such as "
        f"scipy.stats.lognorm(1.5), not a {type(distribution).__name__}."
    )


def _isf_of_many(law: SplicedLaw, probability: Values) -> Values:
    """`law.isf`, in pieces that stay in the cache."""
    if np.ndim(law.threshold_probability) or np.size(probability) < 2**14:
        return law.isf(probability)
    found = probability.reshape(-1)
    for piece in np.array_split(found, len(found) // 2**14):
        is_inside = law.is_inside(piece)
        inside, beyond = np.flatnonzero(is_inside), np.flatnonzero(~is_inside)
        piece[beyond] = law.curve.quantile(law.excess_hazard(piece[beyond]))
        if len(inside):
            piece[inside] = law.body.isf(piece[inside])
    return found.reshape(probability.shape)


def _isf_of_rows(laws: SplicedLaw, rows: NDArray[np.intp], probability: Values) -> Values:
    """Each row of `probability` is asked of its own one of the `laws`."""
    found = np.array(probability, ndmin=1)
    body, curve = laws.body.discrete(), cast(PiecewiseCurve, laws.curve)
    probabilities, thresholds, _ = np.broadcast_arrays(
        laws.threshold_probability, laws.threshold, laws.gamma
    )
    for row in np.unique(rows):
        law = SplicedLaw(
            DiscreteLaw.of_columns(body.losses[row], body.survival[row]),
            PiecewiseCurve.of(curve.pieces[row], (), 1, True),
            probabilities[row],
            thresholds[row],
        )
        found[rows == row] = law.isf(found[rows == row])
    return found.reshape(np.shape(probability))[()]


def _numbers(name: str, given: ArrayLike) -> Values:
    if np.asarray(given).dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers, not {given!r:.60}.")
    return as_values(given)
