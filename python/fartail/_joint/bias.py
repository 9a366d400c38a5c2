"""Intervals for estimates that are published with Hill's estimator, and share its bias."""

import numpy as np

from fartail._api.fitting import fit_sample
from fartail._base.numbers import Values, where
from fartail._models.fit import Fit
from fartail._models.options import Options
from fartail._models.regression import Regression
from fartail._samples.sample import Sample


def without_bias(fit: Fit, options: Options) -> Fit:
    """The default fit of the same data, at its own k; or `fit`, if it has no bias to correct."""
    if fit.model.corrects_bias or not fit.model.estimates_gamma:
        return fit
    default = options._replace(estimator=Regression(), k="auto", threshold=None)
    return fit_sample(Sample(fit.source), default, check=False)


def covering(
    value: Values, error: Values, z: float, corrected: tuple[Values, Values]
) -> tuple[Values, Values]:
    """The `corrected` interval, stretched to reach z/2 standard errors either side of `value`.

    Where there is no corrected one, as in a tiny sample, it reaches z.
    """
    is_lacking = np.isnan(corrected[0] + corrected[1]) | np.isnan(value)
    margin = where(is_lacking, z, z / 2) * error
    low = where(value > margin, value * np.exp(-margin / value), value - margin)
    high = where(value > margin, value * np.exp(margin / value), value + margin)
    return (
        where(is_lacking, low, np.fmin(corrected[0], low)),
        where(is_lacking, high, np.fmax(corrected[1], high)),
    )
