"""The variances of the published tail index estimators."""

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.numbers import Values, as_values, one_of, real_number, where
from fartail._measures.measure import parse_gamma
from fartail._models.generalised import likelihood_covariance, moment_covariance
from fartail._models.named import Peng


@np.errstate(all="ignore")
def tail_index(estimator: str, gamma: ArrayLike, *, rho: float | None = None) -> Values:
    """k·Var of an estimator of γ itself, not of its logarithm.

    - "hill" and "mvrb": γ², for γ > 0.
    - "peng": γ²·(1 − 2ρ + 2ρ²)/ρ², for γ > 0. It alone takes `rho`, which is negative.
    - "moment": 1 + γ² for γ ≥ 0, else (1 − γ)²(1 − 2γ)(1 − γ + 6γ²)/((1 − 3γ)(1 − 4γ)).
    - "gpd": (1 + γ)² for γ > −½, else inf: it is not asymptotically normal there.

    de Haan and Ferreira (2006), Extreme Value Theory, chapter 3; `ft.Peng` and `ft.MVRB` name
    their sources.

    >>> import fartail as ft
    >>> print(ft.variances.tail_index("peng", 0.5, rho=-1))
    1.25
    """
    one_of("estimator", estimator, ("hill", "peng", "mvrb", "moment", "gpd"))
    if (estimator == "peng") == (rho is None):
        raise ValueError('Give rho, such as rho=-1, with "peng" and with no other estimator.')
    index = parse_gamma(gamma, is_heavy=estimator not in ("moment", "gpd"))
    if estimator == "moment":
        return moment_covariance(index)[0]
    if estimator == "gpd":
        return where(index <= -0.5, np.inf, likelihood_covariance(index)[0])
    if rho is None:
        return index**2
    one = as_values(1.0)
    fields = index, as_values(real_number("rho", rho))
    return Peng(rho=rho)._model(one, one, one, fields)[0].gamma_variance
