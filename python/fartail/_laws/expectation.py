"""The mean of any function of a loss."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from fartail._base.numbers import as_values
from fartail._laws.spliced import SplicedLaw

#: Beyond the last of these excess hazards, the integrand is carried on as an exponential.
_PANELS = np.array([0, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])


def expectation(
    law: SplicedLaw, function: Callable[[Any], Any], lowest: float, highest: float
) -> float:
    """E[function(X); lowest ≤ X ≤ highest], for one law. `function` gets one loss at a time."""
    return _over_atoms(law, function, lowest, highest) + _over_curve(law, function, lowest, highest)


def _over_atoms(
    law: SplicedLaw, function: Callable[[Any], Any], lowest: float, highest: float
) -> float:
    losses, survival = law.body.discrete().columns()
    probability = law.threshold_probability
    masses = np.diff(np.maximum(survival, probability), prepend=probability)
    losses = np.minimum(losses, law.threshold)
    counts = (masses > 0) & (losses >= lowest) & (losses <= highest)
    return float(masses[counts] @ np.array([function(loss) for loss in losses[counts]], float))


def _over_curve(
    law: SplicedLaw, function: Callable[[Any], Any], lowest: float, highest: float
) -> float:
    from scipy.integrate import quad

    def integrand(hazard: float) -> float:
        return float(function(law.curve.quantile(as_values(hazard))) * np.exp(-hazard))

    # An atom at the lower end counts.
    ends = as_values([np.nextafter(lowest, -np.inf), highest])
    start, stop = np.maximum(law.curve.excess_hazard(ends), 0)
    if not start < stop:
        return 0.0
    edges = np.unique(np.minimum(start + _PANELS, stop))
    total = sum(
        quad(integrand, *panel, epsabs=0, epsrel=1e-9, limit=200, full_output=True)[0]
        for panel in pairwise(edges)
    )
    if stop > edges[-1] and (last := integrand(edges[-1])):
        decay = np.log(integrand(edges[-1] - 1) / last)
        span = stop - edges[-1]
        total += last * (span if abs(decay) < 1e-9 else -np.expm1(-decay * span) / decay)
    return float(law.threshold_probability * total)
