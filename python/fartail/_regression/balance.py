"""Makes the rows add up to the book, where the largest losses show that they do not.

Effects multiply, so they cannot show what happens to all rows at one amount, such as a market's
largest cover. The rows' laws are then bent alike, until their mixture is the book's own fit.
"""

import numpy as np

from fartail._api.fitting import fit_sample
from fartail._api.options import parse_options
from fartail._base.numbers import Values
from fartail._laws.fitted import fitted_law
from fartail._regression.law import Bend, RowLaw
from fartail._regression.observations import Observations

#: The amounts that are tested are those that the rows expect so many losses to exceed.
_TESTED = np.array([300.0, 100.0, 30.0, 10.0, 5.0])
#: A count is off if it is this improbable, and differs by this share.
_IMPROBABLE, _TOLERANCE = 0.003, 0.1
#: The bend starts at this tail probability of the book.
_START = 0.1
#: So many rows stand for all.
_STRATA = 200


def fit_bend(law: RowLaw, losses: Observations, threads: int) -> Bend | None:
    """None if the rows of `law` already explain the numbers of large `losses`."""
    from scipy.special import pdtr, pdtrc

    size = losses.weights.sum()
    book = losses.survival()
    if not (first := float(book.isf(2 * _START))) > 0:
        return None
    amounts = np.geomspace(first, 1e3 * book.values[0], 80)
    hazards = -np.log(np.maximum(_mixture(law, losses.weights, amounts), 1e-300))

    def of_rows(tail_probability: Values) -> Values:
        return np.exp(np.interp(-np.log(tail_probability), hazards, np.log(amounts)))

    expected = _TESTED[_START * size > _TESTED]
    seen = np.round([size * book.share_above(each) for each in of_rows(expected / size)])
    chance = np.fmin(pdtr(seen, expected), pdtrc(seen - 1, expected))
    if not np.any((chance < _IMPROBABLE) & (abs(seen / expected - 1) > _TOLERANCE)):
        return None
    fit = fit_sample(losses.sample(threads), parse_options(threads=threads), check=False)
    probabilities = np.geomspace(_START, 0.1 / size, 16)
    before = np.log(of_rows(probabilities))
    after = np.log(fitted_law(fit).isf(probabilities))
    after[0] = before[0]
    is_rising = np.r_[True, np.diff(before) > 0]
    # Ties among the losses must not make the bend flat.
    steps = np.maximum(np.diff(np.maximum.accumulate(after)), 0.05 * np.diff(before))
    after = before[0] + np.r_[0, steps.cumsum()]
    is_usable = np.isfinite(after).all() and is_rising.sum() > 1
    return Bend(before[is_rising], after[is_rising]) if is_usable else None


def _mixture(law: RowLaw, weights: Values, amounts: Values) -> Values:
    """The mean of the rows' probabilities of exceeding each amount."""
    rows = law.rows
    risk = rows.threshold * (1 + rows.scale * np.expm1(5 * (rows.stretch - 1)) / (rows.stretch - 1))
    order = np.argsort(-risk)
    # The riskiest rows make the far tail, so their strata are the smallest.
    ends = np.unique((np.linspace(0, 1, _STRATA + 1) ** 3 * len(order)).astype(np.intp))
    shares = np.add.reduceat(weights[order], ends[:-1]) / weights.sum()
    chosen = RowLaw(law.residual, rows.take(order[(ends[:-1] + ends[1:]) // 2]), law.floor)
    return np.asarray(chosen.sf(amounts[:, None] + np.zeros(len(shares))) @ shares)
