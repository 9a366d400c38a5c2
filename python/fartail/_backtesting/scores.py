"""Consistent scores, by which lower is better, and the test that compares two models."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fartail._backtesting.inputs import aligned, tail_probability
from fartail._backtesting.verdicts import Verdict, verdict
from fartail._base.levels import LevelLike
from fartail._base.numbers import Values, real_number, whole_number
from fartail._samples.alignment import require_positive


def quantile_score(losses: ArrayLike, var: ArrayLike, level: LevelLike) -> Values:
    """Score each day's VaR forecast: `lp_score` with p = 1, the pinball loss.

    >>> from fartail import backtests
    >>> backtests.quantile_score([1.0, 5.0], 3.0, 0.75)
    array([0.5, 1.5])
    """
    return lp_score(losses, var, level, p=1)


def expectile_score(losses: ArrayLike, forecasts: ArrayLike, level: LevelLike) -> Values:
    """Score each day's expectile forecast: `lp_score` with p = 2.

    >>> from fartail import backtests
    >>> backtests.expectile_score([1.0, 5.0], 3.0, 0.75)
    array([1., 3.])
    """
    return lp_score(losses, forecasts, level, p=2)


def lp_score(losses: ArrayLike, forecasts: ArrayLike, level: LevelLike, *, p: float) -> Values:
    """Score each day's forecast of an Lp-quantile, for p >= 1.

    The score is |level - 1{loss <= forecast}| |loss - forecast|^p, whose mean
    the Lp-quantile minimises. Chen (1996), Statistics and Probability Letters.

    >>> from fartail import backtests
    >>> backtests.lp_score([1.0, 9.0], 5.0, 0.75, p=1.5)
    array([2., 6.])
    """
    if real_number("p", p) < 1:
        raise ValueError(f"p must be at least 1, not {p!r}.")
    observed, forecast = aligned(losses=losses, forecasts=forecasts, infinite=("forecasts",))
    return asymmetric_power(observed - forecast, tail_probability(level), p)


def asymmetric_power(errors: Values, probability: float | Values, p: float) -> Values:
    """The Lp score of loss - forecast, in any shape; NaN stays NaN."""
    return np.where(errors > 0, 1 - probability, probability) * np.abs(errors) ** p


def fissler_ziegel_score(
    losses: ArrayLike, var: ArrayLike, es: ArrayLike, level: LevelLike
) -> Values:
    """Score each day's pair of VaR and ES forecasts, for ES > 0.

    The score is max(loss - VaR, 0) / ((1 - level) ES) + VaR / ES + log ES - 1. Of
    the family of Fissler and Ziegel (2016, Annals of Statistics), it is the member
    whose differences between models do not depend on the unit of the losses.

    >>> from fartail import backtests
    >>> backtests.fissler_ziegel_score([0.0, 1.0], 0.5, 1.0, 0.75)
    array([-0.5,  1.5])
    """
    observed, quantile, shortfall = aligned(losses=losses, var=var, es=es, infinite=("es",))
    require_positive(shortfall, "es")
    return joint_score(observed, quantile, shortfall, tail_probability(level))


def joint_score(losses: Values, var: Values, es: Values, probability: float | Values) -> Values:
    """The Fissler-Ziegel score in any shape; NaN where ES is not positive."""
    es = np.where(es > 0, es, np.nan)
    ratio = (np.maximum(losses - var, 0) / probability + var) / es
    return np.where(es == np.inf, np.inf, ratio + np.log(es) - 1)


def diebold_mariano(first: ArrayLike, second: ArrayLike, *, lags: int | None = None) -> Verdict:
    """Test whether two models' daily scores have the same mean.

    The statistic is the mean of first - second over its standard error, so it is
    negative when the first model is better; the p-value is two-sided and normal.
    The variance is Newey and West's, with Bartlett weights over `lags` lags, by
    default floor(4 (T/100)^(2/9)) for T days. Diebold and Mariano (1995), Journal
    of Business and Economic Statistics.

    >>> import numpy as np
    >>> from fartail import backtests
    >>> losses = np.random.default_rng(0).standard_normal(5000)
    >>> right, low = (backtests.quantile_score(losses, var, 0.95) for var in (1.645, 1.0))
    >>> test = backtests.diebold_mariano(right, low)
    >>> test.statistic < 0, test.pvalue < 0.01
    (True, True)
    """
    gaps = np.subtract(*aligned(first=first, second=second))
    days = gaps.size
    if days < 2:
        raise ValueError("Comparing two models needs the scores of at least 2 days.")
    if lags is None:
        lags = min(int(4 * (days / 100) ** (2 / 9)), days - 1)
    elif whole_number("lags", lags, 0) >= days:
        raise ValueError(f"lags must be below the {days} days scored, not {lags}.")
    if not gaps.any():
        return verdict("diebold_mariano", 0.0, 1.0)
    gaps /= np.abs(gaps).max()
    mean = float(gaps.mean())
    # Bartlett's variance is that of the moving sums, which cannot come out negative.
    sums = np.convolve(gaps - mean, np.ones(lags + 1))
    error = math.sqrt(np.square(sums).sum() / (lags + 1)) / days
    statistic = mean / error if error else math.copysign(math.inf, mean)
    return verdict("diebold_mariano", statistic, math.erfc(abs(statistic) / math.sqrt(2)))
