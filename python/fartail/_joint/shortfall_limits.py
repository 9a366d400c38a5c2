"""The default interval of the marginal expected shortfall."""

import numpy as np

from fartail._api.answers import answer
from fartail._api.fitting import fit_sample
from fartail._base.numbers import Mask, Values, where
from fartail._joint.bias import without_bias
from fartail._joint.crises import Crises
from fartail._laws.fitted import fitted_law
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._models.options import Options
from fartail._models.regression import Regression
from fartail._published.method import Indirect
from fartail._samples.sample import Sample
from fartail._samples.source import Source


def crisis_probability(
    markets: Source, measure: Measure, asked: Values, options: Options
) -> tuple[Values, Values | float]:
    """How often the market exceeds `measure`, and the standard error of the logarithm of that."""
    if measure == VaR():
        return asked, 0.0
    default = options._replace(estimator=Regression(), k="auto")
    fit = fit_sample(Sample(markets), default, check=False)
    beyond = answer(fit, measure, Indirect(), asked, None).value
    gamma = np.clip(fit.model.gamma, 0.1, 0.9)
    return fitted_law(fit).sf(beyond), fit.model.gamma_error() / (gamma * (1 - gamma))


def corrected_limits(
    fit: Fit,
    crises: Crises,
    count: Values,
    is_inside: Mask,
    drift: Values,
    probability: Values,
    probability_error: Values | float,
    options: Options,
) -> tuple[Values, Values]:
    """The default interval of the firm's own ES, times that of the share of it seen in crises.

    The lower end counts gains in full, and beyond the sample the upper end not at all.
    """
    own = without_bias(fit, options)
    shortfall = answer(own, ES(), Indirect(), probability, options)
    z = options.z * np.sqrt(own.model.inflation)
    # The market's γ moves the level, and errs together with the firm's.
    shift = options.z * probability_error * np.maximum(own.model.gamma, 0) / 2
    below = np.log(shortfall.value / shortfall.low) + shift
    above = np.log(shortfall.high / shortfall.value) + shift
    net, gross = (crises.share(count, with_gains) for with_gains in (True, False))
    share = net.value + np.minimum(drift, 0)
    lowest = np.maximum(share - z * net.error, where(net.value < gross.value, -np.inf, 0.0))
    low = share * shortfall.value / np.exp(np.hypot(below, np.log(share / lowest)))
    low = where(shortfall.value == np.inf, lowest * shortfall.low, low)
    low = where(lowest > 0, low, where(lowest == 0, 0.0, lowest * shortfall.value))
    share, error = where(is_inside, net, gross)
    share = np.minimum(share + np.maximum(drift, 0), 1)
    highest = np.minimum(share + z * error, 1)
    # A sample that lacks its largest joint losses understates both, so their errors half add up.
    of_share = np.log(highest / share)
    high = share * shortfall.value * np.exp(np.sqrt(above**2 + above * of_share + of_share**2))
    return low, where(share > 0, np.fmax(high, share * shortfall.high), highest * shortfall.value)
