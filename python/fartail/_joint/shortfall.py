"""`ft.marginal_expected_shortfall`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from fartail._api.fitting import fit_sample, pareto_type
from fartail._api.keywords import (
    DependenceOption,
    IntervalOptions,
    KOption,
    MethodOption,
    SeriesOptions,
    TailIndexLike,
    takes_options,
)
from fartail._api.options import ESTIMATORS, parse_options
from fartail._api.packing import pack_tail_index, shared_fields
from fartail._api.results import Estimate
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import (
    Mask,
    Values,
    any_of,
    as_values,
    broadcast_like,
    one_of,
    where,
)
from fartail._base.results import FrozenMapping, Number, as_counts
from fartail._diagnostics import checks
from fartail._joint.bias import covering
from fartail._joint.crises import Crises
from fartail._joint.shortfall_limits import corrected_limits, crisis_probability
from fartail._measures.distortion.basic import VaR
from fartail._measures.expectile import Expectile
from fartail._measures.measure import Measure, check_measure
from fartail._models.fit import Fit, fit_at
from fartail._models.options import Options
from fartail._published.matched import Matched
from fartail._published.method import Direct, Indirect, Method, parse_method
from fartail._samples.alignment import as_paired_losses, read_matched, read_matrix
from fartail._samples.arrays import ArraySource
from fartail._samples.sample import Sample
from fartail._samples.source import Source

_VAR = VaR()


class MarginalShortfall(Estimate):
    """A firm's mean loss when the market is beyond `measure`: `value`, from `low` to `high`.

    `k`, `threshold` and `tail_index` are the firm's. `details` has the number of `crisis_rows`
    in the mean and, where the method needs it, the `market_tail_index`.

    >>> import numpy as np, fartail as ft
    >>> market, own = np.random.default_rng(0).standard_t(3, (2, 5000))
    >>> mes = ft.marginal_expected_shortfall(market + own, given=market, level=0.999)
    >>> mes.tail_dependence > 0.3
    True
    """

    #: The share of the market's top k rows that are among the firm's top k.
    tail_dependence: Number

    def _title(self) -> str:
        return f"Marginal expected shortfall beyond the market's {super()._title()}"

    def _fields(self) -> dict[str, Any]:
        return {**super()._fields(), "tail_dependence": self.tail_dependence}


class _Route(NamedTuple):
    """The measure that defines a crisis, and the one whose sample value anchors the estimate."""

    target: Measure
    anchor: Measure

    @property
    def needs_market_index(self) -> bool:
        return self.target != self.anchor


class _Found(NamedTuple):
    value: Values
    low: Values
    high: Values
    is_inside: Mask
    tail_dependence: Values
    details: Mapping[str, Values]
    issues: Sequence[PendingIssue]


class _Options(
    SeriesOptions, MethodOption, KOption, IntervalOptions, DependenceOption, total=False
):
    pass


@takes_options
def marginal_expected_shortfall(
    data: Any,
    *,
    given: Any,
    level: LevelLike,
    measure: Measure = _VAR,
    tail_index: TailIndexLike = "hill",
    **options: Unpack[_Options],
) -> MarginalShortfall:
    """E[X | Y > VaR(Y)]: the mean loss X of a firm when the market's loss Y is extreme.

    It is the mean of max(X, 0) on the market's top k rows, times (k/(n(1 − level)))^γ with the
    firm's γ < 1. The two must be tail dependent, and a warning says if they seem not to be. Below
    level 1 − k/n it is the sample's own mean, gains included. See Cai, Einmahl, de Haan and Zhou
    (2015), JRSS B 77, 417–442, and for expectiles Daouia, Girard and Stupfler (2018), JRSS B 80,
    263–292.

    Each series is extrapolated by its own tail, without its gains, so these figures do not sum to a
    portfolio's ES. For shares that do, use `ft.contributions`.

    Parameters
    ----------
    data : one firm, or a table with one in each column.
    given : the market, one series, matched to the firms' rows by label.
    measure : what the market exceeds in a crisis, `ft.VaR()` or `ft.Expectile()`.
    method : for the expectile, "indirect" (times (1/γ_Y − 1)^−γ, with the market's γ_Y < 1) or
        "direct" (the mean on the rows beyond the market's sample expectile at 1 − k/n). For VaR,
        `ft.Matched(ft.Expectile())` is the direct one at the matching level.
    tail_index : the estimator of the firm's γ. With "auto", the mean keeps Hill's automatic k.
    interval : "auto" allows for the bias of γ, for gains and for the error of the mean.
        "asymptotic" is as published, and has the variance of γ alone.
    nan_policy : with "omit", each firm keeps the rows on which it and the market have values.

    The other options are those of `ft.estimate`; `kind` applies to the firms and the market.

    >>> import numpy as np, fartail as ft
    >>> market, own = np.random.default_rng(0).standard_t(3, (2, 5000))
    >>> mes = ft.marginal_expected_shortfall(market + own, given=market, level=0.999)
    >>> mes.low < 15.41 < mes.high  # the true value
    True
    """
    chosen = parse_method(options["method"])
    levels = parse_levels(level)
    route = _route(check_measure(measure), chosen)
    settings = parse_options(
        options,
        tail_index=tail_index,
        interval=one_of("interval", options["interval"], ("auto", "asymptotic")),
    )
    settings = pareto_type(settings)
    losses, market, labels = _read(data, given, options["axis"], settings)
    shape = () if labels.width is None else (labels.width,)
    fit = fit_sample(Sample.of_rows(losses, shape, settings.threads), settings)
    earlier = raise_or_warn(fit.issues, options["errors"], labels, settings.on_warning)
    found = _estimate(fit, losses, market, route, levels.before(len(shape)), settings)
    fields = shared_fields(
        fit, pack_tail_index(fit, settings, labels), settings, labels, ~found.is_inside
    )
    return MarginalShortfall(
        measure=measure,
        method=repr(chosen),
        level=levels.level,
        value=found.value,
        low=found.low,
        high=found.high,
        **{**fields, "_corrects_bias": True},
        tail_dependence=found.tail_dependence,
        details=FrozenMapping(found.details),
        warnings=earlier
        + raise_or_warn(
            [*levels.issues(), *found.issues], options["errors"], labels, settings.on_warning
        ),
    )


def _route(measure: Measure, method: Method) -> _Route:
    if not isinstance(measure, VaR | Expectile):
        raise ValueError(
            f"measure is what the market exceeds in a crisis: ft.VaR() or ft.Expectile(), not "
            f"{measure}."
        )
    if isinstance(method, Indirect | Direct):
        return _Route(measure, measure if isinstance(method, Direct) else _VAR)
    if isinstance(method, Matched) and method.through == Expectile() and method.k is None:
        inner = parse_method(method.method)
        if isinstance(inner, Indirect | Direct):
            return _Route(measure, method.through if isinstance(inner, Direct) else _VAR)
    raise ValueError(
        f'Marginal expected shortfall has no method {method!r}. Use method="indirect", "direct" '
        "or ft.Matched(ft.Expectile())."
    )


def _read(data: Any, given: Any, axis: int, options: Options) -> tuple[Values, Values, Labels]:
    """The firms' losses, missing wherever the market's are, and the market's."""
    matrix, labels = read_matrix(data, axis)
    options.estimator._require_series(labels)
    market, _ = read_matched(given, axis, "given=", labels, matrix.shape[1])
    if len(market) != 1:
        raise ValueError(f"given= must be one series, the market, but it has {len(market)}.")
    if np.isinf(market).any():
        raise ValueError("given= has infinite values. Correct or remove them.")
    if options.nan_policy == "raise" and np.isnan(market).any():
        raise ValueError(
            'given= has missing values (NaN). Use nan_policy="omit" to leave their rows out.'
        )
    both = as_paired_losses(np.vstack([matrix, market]), labels, options.kind)
    return np.where(np.isnan(both[-1]), np.nan, both[:-1]), both[-1], labels


def _estimate(
    fit: Fit, losses: Values, market: Values, route: _Route, asked: Values, options: Options
) -> _Found:
    model = fit.model
    # Each firm has its own copy of the market, less the rows that it lacks.
    markets = ArraySource(
        np.where(np.isnan(losses), np.nan, market), fit.source.shape, False, options.threads
    )
    k = _crisis_count(fit, options)
    threshold_probability = k / model.n
    is_inside = asked > threshold_probability + 1e-15
    # Adding 0·k keeps the firms that failed NaN.
    at_threshold = broadcast_like(_count_beyond(markets, route.anchor, threshold_probability), k)
    inside = _count_beyond(markets, route.target, where(is_inside, asked, np.nan))
    tested = np.floor(np.maximum(k, np.minimum(4 * k, model.n / 10)))
    crises = Crises(fit.source, losses, market, np.fmax(np.fmax(at_threshold, inside), tested))

    probability = np.minimum(asked, threshold_probability)
    details = {"crisis_rows": as_counts(at_threshold)}
    issues: list[PendingIssue] = []
    if route.needs_market_index:
        gamma, issues = _market_index(markets, fit, options)
        # An expectile is exceeded (1/γ − 1) times as often as the quantile at its level.
        odds = 1 / gamma - 1
        probability = probability * (odds if route.target == Expectile() else 1 / odds)
        details["market_tail_index"] = gamma
    start = at_threshold / model.n if route.anchor == _VAR else threshold_probability
    far, near = (model.quantile(at) for at in (probability, start))
    mean, of_mean = crises.mean(at_threshold, with_gains=False)
    value = where(model.gamma >= 1, np.inf, mean * far / near)
    of_index = abs(np.log(threshold_probability / probability)) * model.gamma_error()
    error = where(of_index > 1e-9, of_index * value, of_mean * np.sqrt(model.inflation))
    if any_of(is_inside):
        mean, of_mean = crises.mean(inside, with_gains=True)
        value = where(is_inside & (value != np.inf), np.minimum(mean, value), value)
        error = where(is_inside, of_mean * np.sqrt(model.inflation), error)
    limits = value - options.z * error, value + options.z * error
    if options.interval == "auto":
        count = where(
            is_inside,
            inside,
            broadcast_like(_count_beyond(markets, _VAR, threshold_probability), k),
        )
        crisis = crisis_probability(markets, route.target, asked, options)
        drift = crises.drift(count, broadcast_like(tested, count), threshold_probability / asked)
        corrected = corrected_limits(fit, crises, count, is_inside, drift, *crisis, options)
        limits = covering(value, error, options.z, corrected)
    issues += _issues(fit, at_threshold, crises.lacks_dependence(tested, model.n))
    issues += checks.of_levels(fit, asked)
    share = crises.joint_count(k) / k
    return _Found(value, *limits, is_inside, share, details, issues)


def _crisis_count(fit: Fit, options: Options) -> Values:
    """The k of the mean. The default estimator's own is so large that it reaches calm rows."""
    k = fit.model.k
    if not options.has_adaptive_k:
        return k
    return as_values(np.minimum(k, np.floor(2 * np.sqrt(fit.source.counts().positives))))


def _count_beyond(markets: Source, measure: Measure, tail_probability: Values) -> Values:
    if not any_of(tail_probability > 0):
        return tail_probability
    return markets.count_above(measure.sample_value(markets, tail_probability))


def _market_index(markets: Source, fit: Fit, options: Options) -> tuple[Values, list[PendingIssue]]:
    estimator = options.estimator if fit.model.estimates_gamma else ESTIMATORS["hill"]
    own = fit_at(markets, estimator, fit.model.k, options.nan_policy)
    issues = [d._replace(template=f"In given=: {d.template}") for d in own.issues if d.is_failure]
    gamma = own.model.gamma
    if any_of(is_unusable := (gamma <= 0) | (gamma >= 1)):
        message = (
            "The market's γ is <0:.3g>, but its expectile is a multiple "
            'of its quantile only for 0 < γ < 1. Use measure=ft.VaR() with method="indirect".'
        )
        issues.append(
            PendingIssue("no-match", is_unusable, message, is_failure=True, numbers=(gamma,))
        )
    return where(is_unusable, np.nan, gamma), issues


def _issues(fit: Fit, count: Values, is_unrelated: Mask) -> list[PendingIssue]:
    gamma = fit.model.gamma
    issues = []
    if any_of(is_capped := count == 0):
        message = (
            "The market's largest losses are all equal, so no row is beyond its threshold. Check "
            "given=, or use a larger k."
        )
        issues.append(PendingIssue("constant-market", is_capped, message, is_failure=True))
    if any_of(is_unrelated):
        message = (
            "The firm and the market show no tail dependence: their largest losses meet no more "
            "than by chance, or ever more rarely. The extrapolation assumes that they keep "
            "meeting, so the value may be far too high. Check that the rows are aligned and that "
            "kind= suits both, or use a level inside the sample."
        )
        issues.append(PendingIssue("no-tail-dependence", is_unrelated, message))
    if any_of(is_infinite := gamma >= 1):
        message = (
            "The marginal expected shortfall is infinite: the firm's γ is "
            "<0:.3g>, and it is finite only for γ < 1. Use VaR."
        )
        issues.append(PendingIssue("infinite", is_infinite, message, numbers=(gamma,)))
    return issues
