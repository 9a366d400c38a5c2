"""Random right truncation."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from fartail._api.fitting import fit_sample, pareto_type
from fartail._api.keywords import (
    EstimatorOption,
    IntervalOptions,
    KLike,
    KOption,
    MissingOptions,
    ThreadsOption,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._api.tail import Tail, pack_tail
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, as_values
from fartail._models.fit import Fit
from fartail._models.model import Effective
from fartail._models.options import Options
from fartail._samples.alignment import read_matched, read_matrix
from fartail._samples.arrays import ArraySource
from fartail._samples.sample import Sample
from fartail._samples.survival import SurvivalCurve

#: k·Var γ/γ² of the default estimator on complete Pareto data, roughly.
_DEFAULT_VARIANCE = 7.0
_FIXED_LIMIT = (
    "limits= must hold each loss's own random limit: nothing shows how many losses lie beyond a "
    "fixed one. If those are recorded at the limit, use ft.fit(losses, censored=losses >= limit)."
)


class _Options(
    KOption, EstimatorOption, IntervalOptions, MissingOptions, ThreadsOption, total=False
):
    pass


@takes_options
def fit_truncated(
    losses: Any, *, limits: Any, k_limits: KLike | None = None, **options: Unpack[_Options]
) -> Tail:
    """The tail of losses that are recorded only if they are at most their own random limit.

    A larger loss leaves no trace; for one that is recorded at its limit, use `censored=`. Losses
    and limits must be independent before truncation, and both heavy-tailed. The recorded losses
    have an index γ* below the limits' γ_T, and 1/γ = 1/γ* − 1/γ_T. Quantiles are
    x[k]·(S/(1 − level))^γ. Here S = 1 − exp(−Σ 1/C(xᵢ)) over the top k, and C(x) counts the
    pairs with loss ≤ x ≤ limit. See Gardes and Stupfler (2015), TEST 24, 207–227, whose
    estimator is `tail_index="hill"`.

    Parameters
    ----------
    losses, limits : one series each, matched by label where both have labels.
    k, k_limits : the number of top losses and of top limits. By default `k` serves both.
    tail_index : the estimator of both γ* and γ_T; "auto" is the regression.

    The other options are those of `ft.estimate`.

    >>> import numpy as np, fartail as ft
    >>> losses, limits = np.random.default_rng(0).random((2, 20_000)) ** [[-0.25], [-0.75]]
    >>> seen = losses <= limits
    >>> index = ft.fit_truncated(losses[seen], limits=limits[seen]).tail_index
    >>> index.low < 0.25 < index.high
    True
    """
    settings = parse_options(options)
    if options["interval"] == "bootstrap":
        raise ValueError('interval="bootstrap" is not available for truncated data. Use "auto".')
    settings = pareto_type(settings)
    if not settings.estimator._is_pareto_type:
        raise ValueError(
            f'tail_index="{settings.estimator.name}" is not available for truncated data, whose '
            'tails must be heavy. Use "auto" or "hill".'
        )
    if np.ndim(limits) == 0:
        raise ValueError(_FIXED_LIMIT)
    seen, labels = read_matrix(losses, 0)
    bounds, own = read_matched(limits, 0, "limits=", labels, seen.shape[1])
    if labels.width is not None or own.width is not None:
        raise ValueError("fit_truncated takes one series of losses and one of limits, not tables.")
    if (is_above := seen > bounds).any():
        raise ValueError(
            f"The loss {seen[is_above][0]:g} is above its limit {bounds[is_above][0]:g}, so "
            "truncation would have hidden it. Check that losses and limits= are not swapped."
        )
    if bounds.size > 1 and np.ptp(bounds) == 0:
        raise ValueError(_FIXED_LIMIT)
    pairs = np.where(np.isnan(seen) | np.isnan(bounds), np.nan, np.vstack([seen, bounds]))
    of_limits = settings if k_limits is None else settings._replace(k=parse_options(k=k_limits).k)
    return pack_tail(_fit(pairs, settings, of_limits), settings, labels)


def _fit(pairs: Values, options: Options, of_limits: Options) -> Fit:
    seen, bounds = (
        fit_sample(Sample.of_rows(pairs[:1], (), options.threads), options),
        fit_sample(Sample.of_rows(pairs[1:], (), of_limits.threads), of_limits, check=False),
    )
    issues = [
        *(issue for issue in seen.issues if issue.is_failure),
        *(d._replace(template=f"In limits=: {d.template}") for d in bounds.issues if d.is_failure),
    ]
    if issues or np.isnan(seen.model.k):
        return replace(seen, issues=issues)
    model = seen.model
    issues = [d for d in seen.issues if d.code in ("cap", "ties")]
    gamma, variance = model.gamma, model.gamma_variance
    if model.estimates_gamma:
        gamma, variance = _untruncated(seen, bounds)
    curve, at_risk = _curve(*pairs[:, ~np.isnan(pairs[0])])
    last = int(model.k) - 1
    survival, effective_k = curve.survival[0, last], 1 / curve.variance[0, last]
    thinning = at_risk[last] / model.k * survival / (1 - survival)
    whole = model.with_gamma(gamma, variance, thinning, effective_k)
    truncated = whole.changed(
        effective=Effective(survival, effective_k, _DEFAULT_VARIANCE * gamma**2 / variance)
    )
    if model.estimates_gamma and gamma >= bounds.model.gamma:
        message = (
            f"The losses (γ = {gamma:.3g}) have a heavier tail than their limits (γ = "
            f"{bounds.model.gamma:.3g}), so most large ones are hidden and the intervals of risk "
            "measures have no theory. Read them as rough."
        )
        issues.append(PendingIssue("heavy-truncation", None, message))
    source = ArraySource(curve.values, (), False, options.threads)
    return replace(seen, source=source, model=truncated, fields=(), issues=issues, survival=curve)


def _untruncated(seen: Fit, bounds: Fit) -> tuple[Values, Values]:
    """γ and its variance. The two estimates behind it are independent in the limit."""
    recorded, limit = seen.model.gamma, bounds.model.gamma
    if not 0 < recorded < limit:
        raise ValueError(
            f"The recorded losses have γ = {recorded:.3g} and the limits γ = {limit:.3g}, but "
            "under random truncation the first is positive and below the second. The limits may "
            "be fixed, light-tailed or related to the losses; if not, try other k and k_limits."
        )
    gamma = recorded * limit / (limit - recorded)
    of_rate = seen.model.gamma_variance / recorded**4 + bounds.model.gamma_variance / limit**4
    return as_values(gamma), gamma**4 * of_rate


def _curve(losses: Values, limits: Values) -> tuple[SurvivalCurve, Values]:
    """Woodroofe's (1985) curve, whose hazard sums down from the largest loss, and C at each."""
    falling = np.sort(-losses)
    reaching = np.searchsorted(np.sort(-limits), falling, side="right")
    at_risk = (reaching - np.searchsorted(falling, falling, side="left")).astype(np.float64)
    survival = -np.expm1(-np.cumsum(1 / at_risk))
    variance = np.cumsum(at_risk**-2) * (1 / survival - 1) ** 2
    survival[-1] = 1.0
    return SurvivalCurve(-falling[None], survival[None], variance[None]), at_risk
