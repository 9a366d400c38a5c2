"""Conditional tail moments of several series, with their covariance."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fartail._api.answers import answer
from fartail._api.keywords import IntervalOptions, TableOptions, takes_options
from fartail._api.packing import pack_tail_index
from fartail._base.answers import Answer
from fartail._base.issues import PendingIssue
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, broadcast_like, largest, real_number, where
from fartail._base.results import Number, as_counts, as_text
from fartail._joint.bias import covering, without_bias
from fartail._joint.margins import (
    by_series,
    equality_test,
    fit_margins,
    joint_options,
    read_table,
    too_many_series,
    warned,
)
from fartail._measures.distortion.moments import TailMoment
from fartail._models.fit import Fit
from fartail._models.given import TailIndex
from fartail._models.model import TailModel
from fartail._models.options import Options
from fartail._published.method import Indirect


class JointTailMoments(Answer):
    """Each series' tail moment (`value`, from `low` to `high`), and how their errors go together.

    >>> import numpy as np, fartail as ft
    >>> ft.joint_tail_moments(np.random.default_rng(1).random((5000, 3)) ** -0.2).covariance.shape
    (3, 3)
    """

    order: Number
    level: Number
    value: Values
    low: Values
    high: Values
    confidence_level: float
    #: Of the logarithms of the values, that is of their relative errors.
    covariance: Values
    correlation: Values
    #: Wald's test that the values are equal. NaN unless all have one order and one level.
    statistic: float
    pvalue: float
    tail_index: TailIndex
    k: NDArray[np.int64]
    n: int
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]

    def _title(self) -> str:
        return f"Joint conditional tail moments, {100 * self.confidence_level:g}% intervals"

    def _table(self) -> Mapping[str, Any]:
        return {
            "series": as_text(self.columns or range(len(self.k))),
            "order": self.order,
            "level": as_text(self.level, "{:.10g}"),
            "value": self.value,
            "low": self.low,
            "high": self.high,
            "γ": self.tail_index.value,
            "k": self.k,
        }

    def _notes(self) -> Sequence[str]:
        test = f"Equal values: χ² = {self.statistic:.4g}, p-value {self.pvalue:.3g}."
        bias = "The covariance and the test ignore the bias of Hill's estimator."
        return [bias] if np.isnan(self.statistic) else [test, bias]


class _Options(TableOptions, IntervalOptions, total=False):
    pass


@takes_options
def joint_tail_moments(
    data: Any,
    level: LevelLike | None = None,
    *,
    order: float | Sequence[float] | Mapping[Any, float] = 1.0,
    k: Any = "auto",
    **options: Unpack[_Options],
) -> JointTailMoments:
    """E[X^order | X > VaR] for each series of a table, with the covariance of the estimates.

    Each is the mean of the top k values to that power, times (k/(n(1 − level)))^b with
    b = order × Hill's γ, as in El Methni, Gardes and Girard (2014), Scandinavian Journal of
    Statistics 41, 988–1012. With L the log of that ratio, k times the variance of its logarithm is
    b²L² + 2Lb²/(1 − b) + 2b²(1 − b)/(1 − 2b), for b < ½. Correlations come from the ranks of
    the joint exceedances.

    `level` is one level of 1 − k/n or more; by default each series' own 1 − k/n. `order` is one
    positive number or one for each series, in a list or by name; order 1 is expected shortfall.
    `interval` is "auto", which allows for bias, or "asymptotic", from that variance alone. The
    other options are those of `ft.compare_tails`.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).random((5000, 2)) ** -0.2 * [1, 2]
    >>> ft.joint_tail_moments(losses, 0.999).pvalue < 0.001
    True
    """
    settings = joint_options(options, k)
    panel = read_table(data, options["axis"], options["kind"], options["nan_policy"])
    orders = _parse_orders(by_series(order, panel.labels, "order"), len(panel.losses))
    fit = fit_margins(panel, k, settings)
    model = fit.model
    issues = list(fit.issues)
    probability = _tail_probability(level, model)
    power = orders * model.gamma
    excess_hazard = model.excess_hazard(probability)
    ranks = np.arange(1, largest(model.k) + 1)[:, None]
    top = fit.source.order_statistics(where(ranks <= model.k, ranks - 1, np.nan))
    value = np.nanmean(top**orders, axis=0) * np.exp(power * excess_hazard)
    value = where(power < 1, value, np.inf)
    scaled = power**2 * (excess_hazard**2 + 2 * excess_hazard / (1 - power))
    scaled += 2 * power**2 * (1 - power) / (1 - 2 * power)
    error = where(power < 0.5, np.sqrt(scaled / model.k), np.inf)

    # What a loss at each rank adds to the error of the sample moment, and to that of γ.
    shares = np.minimum(ranks / model.k, 1)
    loads = (1 - power) * (shares**-power - 1) - power * excess_hazard * (np.log(shares) + 1)
    products = panel.products(model.threshold, loads.T, settings.threads)
    norms = where(power < 0.5, np.sqrt(np.diag(products)), np.nan)
    correlation = products / np.outer(norms, norms)
    covariance = correlation * np.outer(error, error)
    statistic = pvalue = np.nan
    if (is_wild := power >= 0.5).any():
        message = (
            "order × γ is <0:.3g>. From 0.5 on this estimator has no "
            "variance, so there is no covariance and no test, and from 1 on the moment is "
            "infinite. Use a lower order, or ft.estimate with ft.TailMoment or ft.Finite."
        )
        issues.append(PendingIssue("no-theory", is_wild, message, numbers=(power,)))
    elif np.ptp(orders) == 0 and np.ptp(probability) == 0:
        try:
            statistic, pvalue = equality_test(np.log(value), covariance)
            issues += too_many_series(model.k)
        except np.linalg.LinAlgError:
            message = (
                "Some series have the same ranks, or too few distinct large values, so there is "
                "no test. Drop the repeats, or use a larger k."
            )
            issues.append(PendingIssue("degenerate", None, message))
    low, high = value / np.exp(settings.z * error), value * np.exp(settings.z * error)
    if options["interval"] == "auto":
        corrected = _corrected(fit, orders, probability, settings)
        low, high = covering(value, where(is_wild, 0.0, error * value), settings.z, corrected)
    return JointTailMoments(
        order=orders,
        level=1 - probability,
        value=value,
        low=low,
        high=high,
        confidence_level=settings.confidence_level,
        covariance=covariance,
        correlation=correlation,
        statistic=statistic,
        pvalue=pvalue,
        tail_index=pack_tail_index(fit, settings, panel.labels),
        k=as_counts(model.k),
        n=panel.losses.shape[1],
        columns=panel.labels.columns,
        warnings=warned(issues, panel, settings),
    )


def _corrected(
    fit: Fit, orders: Values, probability: Values, options: Options
) -> tuple[Values, Values]:
    """Each series' default interval for its own moment."""
    default = without_bias(fit, options)
    low = broadcast_like(np.nan, orders)
    high = broadcast_like(np.nan, orders)
    for order in np.unique(orders).tolist():
        found = answer(default, TailMoment(order), Indirect(), probability, options)
        low, high = where(orders == order, (found.low, found.high), (low, high))
    return low, high


def _parse_orders(order: Any, count: int) -> Values:
    orders = [real_number("order", each) for each in (order if np.ndim(order) else [order] * count)]
    if len(orders) != count or min(orders) <= 0:
        raise ValueError(f"order must be one positive number, or {count}: one for each series.")
    return np.array(orders)


def _tail_probability(level: LevelLike | None, model: TailModel) -> Values:
    if level is None:
        return model.threshold_probability
    probability = parse_levels(level).tail_probability
    if probability.ndim:
        raise ValueError("Joint tail moments take one level. Call again for each of the others.")
    if probability > model.threshold_probability.min() + 1e-15:
        raise ValueError(
            f"The level must be at least 1 − k/n = {1 - model.threshold_probability.min():.6g}. "
            f"Use a higher one, or k={np.ceil(model.n[0] * probability - 1e-9):.0f} or more."
        )
    return np.full(len(model.k), probability)
