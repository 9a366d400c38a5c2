"""A weighted mean of the indirect and the direct expectile."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fartail._base.numbers import broadcast_like, real_number, where
from fartail._measures.expectile import Expectile
from fartail._measures.expectile_es import ExpectileES
from fartail._measures.lp_quantile import LpFamily
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._published.indirect import indirect_point
from fartail._published.matched import converted
from fartail._published.method import Anchor, Intermediate, direct_value
from fartail._published.variances.expectiles import JointLimit


@dataclass(frozen=True)
class Weighted(Intermediate):
    """w × the indirect estimator + (1 − w) × the direct one, for any real w.

    Without `w`, it is the weight of least asymptotic variance at level 1 − k/n, which results give
    as `details["weight"]`; that is 1 where the direct variance is infinite. It serves expectiles
    and Lp-quantiles. For `ft.ExpectileES()` it is the weighted expectile over 1 − γ.

    Daouia, Girard and Stupfler (2020), Bernoulli 26, 531–556.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 5000)
    >>> ft.estimate(losses, ft.Expectile(), 0.999, method=ft.Weighted(0.5)).method
    'Weighted(w=0.5)'
    """

    w: float | None = None

    name: ClassVar[str] = "weighted"

    def __post_init__(self) -> None:
        if self.w is not None:
            real_number("w", self.w)

    def _anchor(self, measure: Measure, fit: Fit) -> Anchor:
        if isinstance(measure, ExpectileES):
            return converted(self._anchor(Expectile(), fit), Expectile(), measure, fit)
        if not isinstance(measure, LpFamily):
            raise ValueError(
                f"ft.Weighted serves expectiles, their ES and Lp-quantiles, not {measure}. Use "
                "method=ft.Matched(ft.Expectile(), method=ft.Weighted(w)) to go through one."
            )
        model = fit.model
        gamma = fit.model.gamma.clip(0, None)
        limit = JointLimit.of(measure, gamma, model.estimates_gamma)
        weight = limit.best_weight() if self.w is None else broadcast_like(self.w, gamma)
        indirect = indirect_point(measure, fit, model.threshold_probability).value
        direct = direct_value(measure, fit)
        value = where(indirect == np.inf, np.inf, weight * indirect + (1 - weight) * direct)
        return Anchor(value, limit.variance(weight), limit.with_hill(weight), {"weight": weight})
