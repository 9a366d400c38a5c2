"""The uncertainty that a model has of its own."""

from fartail._models.fit import Fit
from fartail._uncertainty.analytic import Analytic
from fartail._uncertainty.normal import Normal
from fartail._uncertainty.posterior import Posterior


def own_uncertainty(fit: Fit, z: float) -> Analytic:
    return Normal(fit, z) if fit.model.has_covariance else Posterior(fit, z)
