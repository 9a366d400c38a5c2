"""The error of the fitted law's body: at one side of its interval, and drawn."""

from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, as_values, exp, where, zeros_like
from fartail._laws.empirical import DiscreteLaw
from fartail._laws.spliced import SplicedLaw, Weighting, raised
from fartail._laws.tabulated import HAZARDS
from fartail._models.curve import Curve
from fartail._models.fit import Fit
from fartail._models.piecewise import PiecewiseCurve
from fartail._numerics.proportions import wilson_limits
from fartail._numerics.quadrature import added

#: For the draws, the body is merged into so many losses at most.
_MERGED = 200
#: A drawn curve takes over from the body within this excess hazard.
_LATEST_START = 5.0


@dataclass
class BodyAtLimit(SplicedLaw):
    """A fitted law whose every answer errs by `z` of the standard errors that its body causes."""

    fit: Fit
    z: float

    @classmethod
    def of(cls, law: SplicedLaw, fit: Fit, z: float, curve: Curve | None = None) -> "BodyAtLimit":
        return cls(law.body, curve or law.curve, law.threshold_probability, law.threshold, fit, z)

    def inside(
        self, g: Weighting, tail_probability: Values, power: float, on_curve: Values
    ) -> Values:
        value = super().inside(g, tail_probability, power, on_curve)
        inside = where(self.is_inside(tail_probability), tail_probability, np.nan)
        share = g.left_limit(self.threshold_probability / inside)
        least = np.minimum(self.body.isf(inside), self.threshold)
        unit = np.maximum(abs(raised(least, power)), abs(raised(self.threshold, power)))
        # Spacings are about independent and exponential. The curve counts its share of their error.
        spacings = zeros_like(least)
        for weight, step in self.weighted_steps(g, inside, least, power):
            terms = (weight**2 - share**2) * (step / unit) ** 2
            spacings = added(spacings, np.where(step == 0, 0, terms))
        of_spacings = self.z**2 * self.fit.model.inflation * spacings / 2
        moved = raised(self._body_quantile(inside), power) - raised(least, power)
        of_quantile = (1 - share**2) * (moved / unit) ** 2
        error = unit * np.copysign(np.sqrt(of_spacings + of_quantile), self.z)
        return value + where(unit > 0, error, 0.0)

    def capped_moments(
        self, power: float, at: Values, unit: Values, within: Values | None = None
    ) -> tuple[Values, Values]:
        below, above = super().capped_moments(power, at, unit, within)
        squares = super().capped_moments(2 * power, at, unit, within)
        return self._moved(below, squares[0], -self.z), self._moved(above, squares[1], self.z)

    def _moved(self, mean: Values, square: Values, z: float) -> Values:
        error = np.sqrt(np.maximum(square - mean**2, 0) / self.fit.model.effective_size)
        return mean * exp(z * where(mean > 0, error / mean, 0.0))

    def _body_quantile(self, tail_probability: Values) -> Values:
        if (survival := self.fit.survival) is not None:
            band = survival.shifted(self.z)
            return DiscreteLaw(band.values, band.survival, self.body.shape).isf(tail_probability)
        model = self.fit.model
        count = model.n * tail_probability
        shift = abs(self.z) * np.sqrt(model.inflation * count * (1 - tail_probability)) + 1
        return self.body.isf(np.maximum(count - np.sign(self.z) * shift, 0.5) / model.n)

    def _body_probability(self, share: Values) -> Values:
        low, high = wilson_limits(share, self.fit.model.effective_size, abs(self.z))
        return high if self.z > 0 else low


def tabulated_draws(law: SplicedLaw, curves: Curve, size: Values) -> tuple[Values, Values]:
    """The probability with which each curve exceeds the threshold, and its quantiles from there
    up, at the `HAZARDS`. The sample is worth `size` losses."""
    crossing = curves.excess_hazard(law.threshold + zeros_like(curves.gamma))
    # A curve that starts flat would be carried down through the whole body.
    error = (size * law.threshold_probability) ** -0.5
    earliest = np.maximum(np.log(law.threshold_probability), -6 * error - 0.1)
    start = np.clip(crossing, earliest, _LATEST_START)
    quantiles = np.maximum(curves.quantile(start + HAZARDS[:, None]), law.threshold)
    return np.minimum(law.threshold_probability * np.exp(-start), 1), quantiles


def drawn_laws(
    law: SplicedLaw, size: Values, probabilities: Values, quantiles: Values, gamma: Values
) -> SplicedLaw:
    """These tails, on a Bayesian bootstrap of a body that is worth `size` losses. The first keeps
    the body as it is."""
    losses, masses = _merged_body(law)
    drawn = np.random.RandomState(2).gamma(masses[:, None] * size, size=(len(masses), len(gamma)))
    drawn[:, 0] = masses
    shares = np.nan_to_num(drawn.cumsum(axis=0) / drawn.sum(axis=0), nan=1.0)
    # The tail stands in the body as an atom at the threshold, so that all below it are exceeded.
    reached = np.vstack([probabilities, probabilities + (1 - probabilities) * shares])
    body = DiscreteLaw.of_columns(np.r_[law.threshold, losses][:, None], reached)
    curves = PiecewiseCurve.through(HAZARDS, quantiles, gamma, is_drawn=True)
    return SplicedLaw(body, curves, probabilities, law.threshold)


def _merged_body(law: SplicedLaw) -> tuple[Values, Values]:
    """Its losses in descending order and their probabilities, in bins of equal hazard."""
    losses, reached = law.body.discrete().columns()
    top = law.threshold_probability
    masses = np.diff(np.maximum(reached, top), prepend=top)
    if not (is_kept := masses > 0).any():
        return as_values([law.threshold]), np.ones(1)
    losses, masses = np.minimum(losses[is_kept], law.threshold), masses[is_kept]
    bins = np.floor(_MERGED * np.log(reached[is_kept]) / np.log(top))
    # A claim of 0 is no claim, and must not become a small one.
    bins = np.unique(np.where(losses > 0, -bins, np.inf), return_inverse=True)[1]
    merged = np.bincount(bins, masses)
    return np.minimum.accumulate(np.bincount(bins, masses * losses) / merged), as_values(merged)
