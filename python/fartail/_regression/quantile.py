"""Smoothed quantile regression (Fernandes, Guerre and Horta 2021, JBES 39, 338–357)."""

from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, as_values
from fartail._regression.additive import Additive
from fartail._regression.observations import Observations, Survival
from fartail._regression.terms import Design

#: The width of the smoothing, and a typical effect, in units of the sparsity 1/density.
_SMOOTHING, _TYPICAL = 0.05, 0.04
_MOST_TURNS = 30
#: The turns at which the information is summed anew.
_WEIGHED = (0, 2, 5, 10, 20)
#: The fit ends once a step is below this share of a typical effect.
_SETTLED = 0.02


class QuantileFit:
    """The level that a `share` of the `observations` exceed, as a sum of effects."""

    def __init__(self, design: Design, observations: Observations, share: float) -> None:
        self._observations = observations
        self._share = share
        survival = observations.survival()
        typical = _TYPICAL * sparsity(survival, share)
        self.additive = Additive(design, float(survival.isf(share)), typical)
        self._settle()

    def extend(self, design: Design, observations: Observations) -> None:
        """Fits again with further terms."""
        self._observations = observations
        self.additive.extend(design)
        self._settle()

    def score(self) -> "Pinball":
        residuals = self._observations.mapped(lambda values: values - self.additive.values)
        survival = residuals.survival()
        return Pinball(self._observations, self._share, survival, sparsity(survival, self._share))

    def _settle(self) -> None:
        additive = self.additive
        for turn in range(_MOST_TURNS):
            pinball = self.score()
            additive.typical = _TYPICAL * pinball.sparsity
            if turn in _WEIGHED:
                additive.weigh(pinball.information(additive.values))
            if additive.step(pinball.slopes) < _SETTLED and turn >= 2:
                break
        # Smoothing moves the level a little.
        additive.shift(float(self.score().residuals.isf(self._share)))


@dataclass
class Pinball:
    """The smoothed pinball loss, scaled so that its curvature is the variance of its slope."""

    observations: Observations
    share: float
    residuals: Survival
    sparsity: float

    def surprises(self, level: Values) -> Values:
        """Whether each loss exceeds its level, less the probability that it would."""
        _, _, censored, entries = self.observations
        exceeds = self._exceeds(level)
        if censored is not None:
            # A censored loss counts by the probability that it went on to exceed the level.
            residuals = self.observations.values[censored] - level[censored]
            exceeds[censored] = self._given_above(residuals)
        if entries is None:
            return exceeds - self.share
        return exceeds - self._given_above(entries - level)

    def slopes(self, level: Values) -> Values:
        return self._weights() * self.surprises(level)

    def information(self, level: Values) -> Values:
        exceeds = self._exceeds(level)
        density = exceeds * (1 - exceeds) / (_SMOOTHING * self.sparsity)
        # The average density steadies a cell that has few losses near its level.
        return self._weights() * (0.8 * density + 0.2 / self.sparsity)

    def _weights(self) -> Values:
        return self.observations.weights / (self.sparsity * self.share * (1 - self.share))

    def _exceeds(self, level: Values) -> Values:
        return _smooth_step((self.observations.values - level) / self.sparsity)

    def _given_above(self, residual: Values) -> Values:
        """The mean of the smoothed exceedance, among the losses beyond this residual."""
        values, reached = self.residuals
        masses = np.diff(reached, prepend=0)
        means = np.cumsum(masses * _smooth_step(values / self.sparsity))
        means = means / np.maximum(reached, 1e-300)
        known = np.interp(residual, values[::-1], means[::-1])
        # With no reporting threshold it is the share itself, which pins the level down.
        return as_values(np.minimum(known * self.share / means[-1], 1))


def _smooth_step(residual: Values) -> Values:
    return as_values(0.5 + 0.5 * np.tanh(residual / (2 * _SMOOTHING)))


def sparsity(survival: Survival, share: float) -> float:
    """1/density at a quantile. A wider window takes over where losses are tied."""
    near, far = (
        float(survival.isf(share * (1 - width)) - survival.isf(share * (1 + width)))
        / (2 * width * share)
        for width in (0.4, 0.8)
    )
    if not (found := max(near, far / 2)) > 0:
        raise ValueError(
            "Nearly all of the larger losses are equal, so covariates cannot explain them. Use "
            "unrounded losses, and flag those at a policy limit with censored=."
        )
    return found
