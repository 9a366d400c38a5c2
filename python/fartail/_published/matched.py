"""Estimating one measure through another, at the level where the two agree."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.issues import PendingIssue
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import (
    Values,
    any_of,
    broadcast_like,
    first,
    where,
    whole_number,
)
from fartail._measures.measure import Measure, parse_gamma
from fartail._models.fit import Fit
from fartail._published.indirect import indirect_point
from fartail._published.method import (
    Anchor,
    Indirect,
    Intermediate,
    Method,
    direct_remedy,
    extrapolate,
    parse_method,
)
from fartail._published.variances.general import check_matchable
from fartail._uncertainty.fitted import Point


def log_level_ratio(measure: Measure, through: Measure, gamma: Values) -> Values:
    """The log of (1 − level) for `through` over that for `measure`, where the two are equal."""
    return np.log(through.factor(gamma) / measure.factor(gamma)) / gamma


@np.errstate(all="ignore")
def matching_level(
    measure: Measure, level: LevelLike, *, through: Measure, gamma: ArrayLike
) -> Any:
    """The level at which `through` equals `measure` at `level`, far out in a tail of index γ > 0.

    With c the factor of a measure, 1 − level is multiplied by (c_through/c_measure)^(1/γ): that is
    γ/(1 − γ) for the expectile that matches VaR. The result is a float, or an array with the
    levels first and γ last.

    Daouia, Girard and Stupfler (2018), JRSS B 80, 263–292, and (2019), Bernoulli 25, 264–309.

    >>> import fartail as ft
    >>> round(ft.matching_level(ft.VaR(), 0.99, through=ft.Expectile(), gamma=0.2), 6)
    0.9975
    """
    index = parse_gamma(gamma)
    asked = parse_levels(level).before(index.ndim)
    for each in (measure, through):
        check_matchable(each)
        if any_of(is_infinite := index >= each.diverges_at):
            raise ValueError(
                f"{each} is infinite at γ = {first(index, is_infinite):.4g}, so no level matches. "
                f"It needs γ < {each.diverges_at:.4g}."
            )
    matched = 1 - asked * np.exp(log_level_ratio(measure, through, index))
    if any_of(matched <= 0):
        raise ValueError(f"No level of {through} is low enough to match. Use a higher level.")
    return matched if matched.ndim else float(matched)


@dataclass(frozen=True, repr=False)
class Matched(Intermediate):
    """Estimates a measure as `through`, at the level where the two agree (`ft.matching_level`).

    These are the composite estimators: of VaR through expectiles or Lp-quantiles, of expectiles
    through Lp-quantiles, and of ES through `ft.ExpectileES()` or expectiles. `method` estimates
    `through`: "direct", "indirect" (the plug-in form) or `ft.Weighted(w)`. With `k`, the γ of the
    matching level comes from a first fit at that k.

    Daouia, Girard and Stupfler (2018), JRSS B 80, 263–292; (2019), Bernoulli 25, 264–309; and
    (2020), Bernoulli 26, 531–556.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 5000)
    >>> var = ft.estimate(losses, ft.VaR(), 0.999, method=ft.Matched(ft.LpQuantile(1.3)))
    >>> var.low < 10.215 < var.high
    True
    """

    through: Measure
    _: KW_ONLY
    method: str | Method = "direct"
    k: int | None = None

    name: ClassVar[str] = "matched"

    def __post_init__(self) -> None:
        check_matchable(self.through)
        inner = parse_method(self.method)
        if isinstance(inner, Matched) or not isinstance(inner, Intermediate | Indirect):
            raise ValueError(
                f'Matched cannot use {inner!r}. Use method="direct", "indirect" or ft.Weighted(w).'
            )
        if self.k is not None:
            whole_number("k", self.k, 1)

    def __repr__(self) -> str:
        method = "" if self.method == "direct" else f", method={self.method!r}"
        return f"Matched({self.through!r}{method}{'' if self.k is None else f', k={self.k}'})"

    def _anchor(self, measure: Measure, fit: Fit) -> Anchor:
        inner = parse_method(self.method)
        assert isinstance(inner, Intermediate)
        return converted(inner._anchor(self.through, fit), self.through, measure, fit)

    def _estimate(self, measure: Measure, fit: Fit, tail_probability: Values) -> Point:
        check_matchable(measure)
        if isinstance(parse_method(self.method), Indirect):
            point = indirect_point(measure, fit, tail_probability)
        else:
            anchor = self._anchor(measure, fit)
            point = extrapolate(
                measure, fit, tail_probability, *anchor[:3],
                remedy=direct_remedy(self.through), as_power_law=not fit.model.corrects_bias,
            )._replace(details=anchor.details)  # fmt: skip
            if not fit.model.corrects_bias:
                point = _where_heavy(point, fit.model.gamma)
        point = self._where_finite(point, fit.model.gamma)
        return point if self.k is None else self._two_stage(point, measure, fit, tail_probability)

    def _where_finite(self, point: Point, gamma: Values) -> Point:
        limit = self.through.diverges_at
        if not any_of(fails := (gamma >= limit) & (point.value != np.inf)):
            return point
        message = (
            f"{self.through} is infinite at γ = <0:.3g>, so no level of it "
            'matches. Use method="indirect", or match an Lp-quantile with p < 1 + 1/(2γ).'
        )
        return _failed(
            point, PendingIssue("no-match", fails, message, is_failure=True, numbers=(gamma,))
        )

    def _two_stage(
        self, point: Point, measure: Measure, fit: Fit, tail_probability: Values
    ) -> Point:
        """Moves the estimate from the matching level of this fit to that of the first stage."""
        model, through = fit.model, self.through
        stage = fit.refit(broadcast_like(float(self.k or 0), model.k))
        gamma, staged = model.gamma, stage.model.gamma
        ratio, staged_ratio = (log_level_ratio(measure, through, each) for each in (gamma, staged))
        # A light tail has no matching level, and an infinite value stays so.
        moves = (gamma > 0) & (staged > 0) & (np.maximum(gamma, staged) < measure.diverges_at)
        value = point.value * where(moves, np.exp(gamma * (ratio - staged_ratio)), 1.0)

        # The surer of the two indices is uncorrelated with their difference.
        on_stage = measure.factor_slope(gamma) - through.factor_slope(gamma) + ratio
        on_gamma = model.excess_hazard(tail_probability) + measure.factor_slope(gamma)
        gain = model.inflation * model.gamma_variance * (1 - model.k / stage.model.k)
        extra = on_stage**2 * abs(gain) - 2 * on_stage * on_gamma * np.maximum(gain, 0)
        variance = point.variance + where(
            moves & model.estimates_gamma, np.maximum(extra, -point.variance / 2), 0.0
        )
        issues = [*point.issues, *(issue for issue in stage.issues if issue.is_failure)]
        moved = Point(where(np.isnan(staged), np.nan, value), variance, issues, point.details)
        return self._where_finite(moved, staged)


def _where_heavy(point: Point, gamma: Values) -> Point:
    """A power law with γ ≤ 0 would fall as the level rises."""
    if not any_of(fails := (gamma <= 0) & ~np.isnan(point.value)):
        return point
    message = (
        "Levels match only in a heavy tail, but the fitted γ is <0:.3g>. Use "
        'method="indirect", or tail_index="auto".'
    )
    return _failed(
        point, PendingIssue("needs-heavy-tail", fails, message, is_failure=True, numbers=(gamma,))
    )


def _failed(point: Point, failure: PendingIssue) -> Point:
    value = where(failure.rows, np.nan, point.value)
    return point._replace(value=value, issues=[*point.issues, failure])


def converted(anchor: Anchor, source: Measure, target: Measure, fit: Fit) -> Anchor:
    """An estimate of `target` at level 1 − k/n, from one of `source` there."""
    model = fit.model
    gamma = fit.model.gamma.clip(0, None)
    if model.corrects_bias:
        ratio = (
            indirect_point(target, fit, model.threshold_probability).value
            / indirect_point(source, fit, model.threshold_probability).value
        )
    else:
        ratio = target.factor(gamma) / source.factor(gamma)
    ratio = where(gamma < source.diverges_at, ratio, np.nan)
    slope = (target.factor_slope(gamma) - source.factor_slope(gamma)) * model.estimates_gamma
    variance = anchor.variance + slope * (2 * anchor.covariance + slope * gamma**2)
    covariance = anchor.covariance + slope * gamma**2
    return Anchor(anchor.value * ratio, variance, covariance, anchor.details)
