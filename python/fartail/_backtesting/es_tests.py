"""Tests of ES forecasts, each made beside the VaR forecast at the same level."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fartail._api.keywords import Seed
from fartail._api.options import parse_seed
from fartail._backtesting.inputs import aligned, tail_probability
from fartail._backtesting.var_tests import enough
from fartail._backtesting.verdicts import Verdict, verdict
from fartail._base.levels import LevelLike
from fartail._base.numbers import Mask, Values, whole_number
from fartail._samples.alignment import require_positive

DRAWS = 4999
_BATCH_VALUES = 1 << 18


class _Histories(NamedTuple):
    """The violations of several histories, real or simulated, of the same days."""

    size: int
    history: NDArray[np.int64]
    day: NDArray[np.int64]
    excess: Values

    def total(self, terms: Values | None = None) -> Values:
        return np.bincount(self.history, terms, minlength=self.size).astype(np.float64)


def acerbi_szekely(
    losses: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    level: LevelLike,
    *,
    draws: int = DRAWS,
    rng: Seed = 0,
) -> Verdict:
    """Test whether ES is too low, by the number and the size of violations together.

    The statistic is Z2 = 1 - mean(loss 1{loss > VaR} / ES) / (1 - level), for
    ES > 0. It is 0 on average under a right model, and negative when risk is
    understated. The one-sided p-value comes from `draws` histories in which each
    day has the Pareto tail that matches both its forecasts. Acerbi and Székely
    (2014), Backtesting expected shortfall, MSCI.

    >>> from fartail import backtests
    >>> test = backtests.acerbi_szekely([0] * 950 + [3] * 50, 2.0, 3.0, 0.975)
    >>> round(test.statistic, 6), test.passed
    (-1.0, False)
    """
    observed, quantile, shortfall = aligned(losses=losses, var=var, es=es)
    _require_ordered(quantile, shortfall)
    require_positive(shortfall, "es")
    probability = tail_probability(level)

    def understatement(seen: _Histories) -> Values:
        ratios = (quantile[seen.day] + seen.excess) / shortfall[seen.day]
        return seen.total(ratios) / (observed.size * probability) - 1

    statistic = float(understatement(_observed(observed, quantile))[0])
    null = _simulated(quantile, shortfall, probability, draws, rng)
    pvalue = _share_as_large(statistic, understatement, null)
    return verdict("acerbi_szekely", -statistic, pvalue, enough(observed.size * probability))


def mcneil_frey(
    losses: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    *,
    volatility: ArrayLike = 1.0,
    draws: int = DRAWS,
    rng: Seed = 0,
) -> Verdict:
    """Test whether the losses beyond VaR exceed ES on average.

    The statistic is Student's t of the residuals (loss - ES) / volatility on the
    days of a violation; it is NaN without two distinct residuals. The one-sided
    p-value comes from `draws` bootstrap samples of the centred residuals. McNeil
    and Frey (2000), Journal of Empirical Finance.

    >>> from fartail import backtests
    >>> backtests.mcneil_frey([0] * 980 + list(range(4, 24)), 2.0, 3.0).passed
    False
    """
    observed, quantile, shortfall, scale = aligned(
        losses=losses, var=var, es=es, volatility=volatility
    )
    _require_ordered(quantile, shortfall)
    require_positive(scale, "volatility")
    residuals = ((observed - shortfall) / scale)[observed > quantile]
    count = residuals.size
    batches = _batches(draws, count)
    if count < 2 or np.ptp(residuals) == 0:
        return verdict("mcneil_frey", math.nan, math.nan, conclusive=False)
    residuals /= np.abs(residuals).max()
    statistic = float(_student(residuals))
    centred = residuals - residuals.mean()
    generator = np.random.default_rng(parse_seed(rng))
    as_large = sum(
        int((_student(generator.choice(centred, (size, count))) >= statistic).sum())
        for size in batches
    )
    return verdict("mcneil_frey", statistic, (as_large + 1) / (draws + 1), enough(count))


def nolde_ziegel(
    losses: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    level: LevelLike,
    *,
    volatility: ArrayLike | None = None,
    draws: int | None = DRAWS,
    rng: Seed = 0,
) -> Verdict:
    """Test whether VaR and ES are both right on average, neither too low nor too high.

    With I = 1{loss > VaR}, each day gives the pair V = (1 - level - I,
    VaR - ES + I (loss - VaR) / (1 - level)). The statistic is T m' S^-1 m, where m is the
    mean of V and S that of V V' over the T days: the simple test. With `volatility` it is the
    general test, which has in the place of V the one number
    ((ES - VaR) / (1 - level), 1) V / volatility = I (loss - ES) / ((1 - level) volatility).
    Nolde and Ziegel (2017), Annals of Applied Statistics.

    ``draws=None`` gives the published p-value, from a chi-squared law with as many
    degrees of freedom, which rejects a right model too often unless there are
    hundreds of violations. The default simulates it as `acerbi_szekely` does, with
    equal tails for an ES that looks too low and one that looks too high.

    >>> from fartail import backtests
    >>> losses = [0] * 975 + [2.5, 2.75, 3, 3.25, 3.5] * 5
    >>> backtests.nolde_ziegel(losses, 2.0, 3.0, 0.975).passed
    True
    """
    observed, quantile, shortfall, scale = aligned(
        losses=losses, var=var, es=es, volatility=1.0 if volatility is None else volatility
    )
    _require_ordered(quantile, shortfall)
    require_positive(scale, "volatility")
    probability = tail_probability(level)
    days = observed.size
    # The statistic has no unit; removing that of the data keeps its squares in range.
    scale = scale * (np.abs(shortfall / scale).max() or 1.0)
    gap = (shortfall - quantile) / scale
    gaps = gap.sum()
    squared_gaps = np.square(gap).sum()

    def signed_wald(seen: _Histories) -> Values:
        # Each sum is its value without a violation, corrected on the days with one.
        count = seen.total()
        own_gap = gap[seen.day]
        jump = seen.excess / (scale[seen.day] * probability)
        if volatility is not None:
            total, squares = (seen.total((jump - own_gap / probability) ** j) for j in (1, 2))
            return np.asarray(total * abs(total) / np.where(squares > 0, squares, np.inf))
        first = days * probability - count
        second = seen.total(jump) - gaps
        first_squares = days * probability**2 + count * (1 - 2 * probability)
        second_squares = squared_gaps + seen.total(jump * (jump - 2 * own_gap))
        products = seen.total((probability - 1) * jump + own_gap) - probability * gaps
        slope = products / first_squares
        spread = second_squares - slope * products
        # Where the two parts of V are collinear, the second adds nothing.
        spread = np.where(spread > 1e-12 * second_squares, spread, np.inf)
        wald = first**2 / first_squares + (second - slope * first) ** 2 / spread
        return np.asarray(np.copysign(wald, second))

    signed = float(signed_wald(_observed(observed, quantile))[0])
    statistic = abs(signed)
    side = math.copysign(1, signed)
    if draws is None:
        pvalue = (
            math.exp(-statistic / 2) if volatility is None else math.erfc((statistic / 2) ** 0.5)
        )
    else:
        null = _simulated(quantile, shortfall, probability, draws, rng)
        # Chance alone makes the statistic far larger where ES looks too high. One
        # critical value for both sides would leave no power where it is too low.
        pvalue = min(1.0, 2 * _share_as_large(statistic, lambda h: side * signed_wald(h), null))
    return verdict("nolde_ziegel", statistic, pvalue, enough(days * probability))


def is_below(es: Values, var: Values) -> Mask:
    """Where ES is below VaR by more than rounding."""
    return es < var - 1e-12 * np.abs(var)


def _require_ordered(var: Values, es: Values) -> None:
    below = np.flatnonzero(is_below(es, var))
    if below.size:
        raise ValueError(
            f"ES is below VaR on {below.size} days, first at position {below[0]}. Give both "
            "as losses (positive when money is lost) at the same level, VaR before ES."
        )


def _observed(losses: Values, var: Values) -> _Histories:
    day = np.flatnonzero(losses > var)
    return _Histories(1, np.zeros_like(day), day, losses[day] - var[day])


def _batches(draws: int, values_per_draw: float) -> list[int]:
    draws = whole_number("draws", draws, 99)
    size = max(1, int(_BATCH_VALUES / max(values_per_draw, 1)))
    return [min(size, draws - done) for done in range(0, draws, size)]


def _simulated(
    var: Values, es: Values, probability: float, draws: int, rng: Seed
) -> Iterator[_Histories]:
    """Draw histories under which the forecasts are right.

    A Pareto tail has ES = VaR / (1 - gamma). Where that gives no usable gamma,
    the excess is generalised Pareto with the nearest one and the right mean.
    """
    generator = np.random.default_rng(parse_seed(rng))
    days = var.size
    ratio = np.divide(var, es, out=np.ones(days), where=var > 0)
    gamma = np.clip(1 - ratio, 1e-6, 0.9)
    spread = (es - var) * (1 - gamma) / gamma
    for size in _batches(draws, days * probability):
        cells = size * days
        hits = generator.choice(
            cells, generator.binomial(cells, probability), replace=False, shuffle=False
        )
        history, day = np.divmod(hits, days)
        excess = spread[day] * np.expm1(gamma[day] * generator.standard_exponential(day.size))
        yield _Histories(size, history, day, excess)


def _share_as_large(
    observed: float, statistic: Callable[[_Histories], Values], null: Iterator[_Histories]
) -> float:
    simulated = np.concatenate([statistic(batch) for batch in null])
    # Histories without a violation tie, up to rounding.
    as_large = int((simulated >= observed - 1e-9 * abs(observed)).sum())
    return (as_large + 1) / (simulated.size + 1)


def _student(samples: Values) -> Values:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio: Values = samples.mean(axis=-1) / samples.std(axis=-1, ddof=1)
    return ratio * math.sqrt(samples.shape[-1])
