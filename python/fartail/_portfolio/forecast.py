"""`ft.forecast` and `ft.stressed_window`."""

from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import numpy as np

from fartail._api.fitting import fit_sample, for_method
from fartail._api.keywords import EstimateOptions, KindOption, MissingOptions, takes_options
from fartail._api.options import parse_options, parse_seed
from fartail._api.packing import pack_estimate
from fartail._api.results import Estimate
from fartail._base.issues import PendingIssue, TailWarning, emit, raise_or_warn
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import (
    Values,
    as_values,
    broadcast_like,
    real_number,
    where,
    whole_number,
)
from fartail._base.results import FrozenMapping, Result
from fartail._laws.fitted import empirical_law, fitted_law
from fartail._laws.spliced import SplicedLaw
from fartail._measures.distortion.basic import ES
from fartail._measures.measure import Measure, check_measure
from fartail._models.given import GAMMA_NOTE
from fartail._published.method import parse_method
from fartail._rolling.filters import Filter, Filtered, Given, apply_filter, parse_filter
from fartail._rolling.history import read_history, refuse_missing
from fartail._rolling.jobs import beyond_the_window
from fartail._rolling.rolling import HISTORICAL, parse_decay, rolling
from fartail._rolling.schedule import Schedule, parse_schedule
from fartail._rolling.workers import Workers
from fartail._samples.arrays import ArraySource
from fartail._samples.records import Marks, read_marks
from fartail._samples.sample import Sample

#: A simulation has enough paths for so many to lie beyond the level, within these bounds.
_BEYOND, _FEWEST_PATHS, _MOST_PATHS = 4000, 100_000, 1_000_000
_ES = ES()


class Forecast(Estimate):
    """An `Estimate` for the next `details["horizon"]` days."""

    @property
    def notes(self) -> tuple[str, ...]:
        days = self.details["horizon"]
        span = "the next day" if days == 1 else f"the sum of the next {days} days"
        return (
            GAMMA_NOTE,
            f"The figure is for {span}. Its interval takes the volatility as known.",
        )


@takes_options
def forecast(
    data: Any,
    measure: Measure,
    level: LevelLike,
    *,
    window: int | None = None,
    volatility: Any = None,
    horizon: int = 1,
    decay: float | None = None,
    **options: Unpack[EstimateOptions],
) -> Estimate:
    """The measure of tomorrow's loss, from the last `window` days alone; by default from all.

    With a `volatility` filter, as in `ft.rolling`, it is tomorrow's volatility times the measure of
    the window's losses over theirs (McNeil and Frey 2000, Journal of Empirical Finance 7,
    271–300). It is what `ft.backtest` forecasts on a day when the filter is fitted anew.

    Parameters
    ----------
    horizon : the number of days whose losses are summed. Beyond 1 the filter is simulated forward
        from the fitted law of the residuals, seeded by `rng` (0 by default). The interval then has
        the relative width of that for one day.
    decay : age weights, as in `ft.rolling`.
    options : those of `ft.estimate`. `method="historical"` takes the window's own law, and has the
        interval of the fitted one.

    >>> import numpy as np, fartail as ft
    >>> returns = 0.01 * np.random.default_rng(0).standard_t(5, 1000)
    >>> options = {"window": 500, "volatility": "ewma", "kind": "returns"}
    >>> one, ten = (ft.forecast(returns, ft.ES(), 0.975, horizon=h, **options) for h in (1, 10))
    >>> 2 < ten.value / one.value < 4
    True
    """
    measure = check_measure(measure)
    levels = parse_levels(level)
    horizon = whole_number("horizon", horizon, 1)
    given: dict[str, Any] = dict(options)
    for name in ("censored", "reported_above", "maximum", "by"):
        if given.pop(name, None) is not None:
            raise ValueError(
                f"{name}= does not apply to a forecast. Leave it out, or use ft.estimate."
            )
    method, axis, weights = options["method"], options["axis"], options["weights"]
    is_historical = isinstance(method, str) and method == HISTORICAL
    chosen = parse_method("indirect" if is_historical else method)
    settings = parse_options(given)
    history = read_history(data, axis, settings._replace(nan_policy="propagate"))
    labels, days = history.layout.labels, history.losses.shape[1]
    schedule = parse_schedule(days if window is None else window, False, 1, days)
    losses = history.losses[:, -schedule.window :]
    refuse_missing(losses, "The window", labels, settings.nan_policy)
    filtered = _filtered(losses, parse_filter(volatility, history, "propagate"), schedule)
    residuals = filtered.windows.losses.reshape(len(losses), -1)

    if weights is not None:
        weights = read_marks(
            Marks(weights=weights), history.losses, axis, labels, settings.kind
        ).weights[:, -schedule.window :]
    if (decay := parse_decay(decay)) is not None:
        weights = decay ** np.arange(schedule.window)[None, ::-1] * (
            1 if weights is None else weights
        )
    marks = Marks(weights=weights)
    shape = () if labels.width is None else (labels.width,)
    settings = for_method(settings, chosen, weights is None)
    sample = Sample.of_rows(residuals, shape, settings.threads, marks)
    fit = fit_sample(sample, settings)
    # Filtering is the remedy for clusters, and a forecast is for a known volatility.
    issues = [each for each in (*history.issues, *fit.issues) if each.code != "clustering"]
    issues += [each._replace(rows=each.rows.reshape(shape)) for each in filtered.issues]
    earlier = raise_or_warn(issues, settings.errors, labels, settings.on_warning)
    found = pack_estimate(fit, None, measure, chosen, levels, settings, labels, earlier)

    probability = levels.before(len(shape))
    value = as_values(found.value)
    law = fitted_law(fit)
    issues = []
    if is_historical:
        law = empirical_law(sample).spliced
        value = broadcast_like(
            measure._finished(measure._of_law(law, probability), probability), fit.model.k
        )
        issues = beyond_the_window(fit.model.n, probability)
    low, high = np.minimum(found.low, value), np.maximum(found.high, value)
    ahead = np.ones(len(losses)) if filtered.ahead is None else filtered.ahead[:, 0]
    if np.isnan(ahead).all() and not filtered.issues:
        raise ValueError(
            "Tomorrow's volatility is not known. Give one entry more than the data has, or a "
            "longer window."
        )
    scale = ahead.reshape(shape)[()] ** measure.power
    if horizon > 1:
        if filtered.ahead is not None and filtered.recursion is None:
            raise ValueError(
                'A given volatility cannot be simulated forward. Use volatility="ewma" or "garch".'
            )
        paths = int(np.clip(_BEYOND / np.min(probability), _FEWEST_PATHS, _MOST_PATHS))
        seed = parse_seed(given.get("rng") or 0)
        totals = _simulated(law, ahead, filtered.recursion, horizon, paths, seed)
        summed = measure.sample_value(
            ArraySource(totals, shape, False, settings.threads), probability
        )
        summed = where(value == np.inf, np.inf, measure._finished(summed, probability))
        low, high = (
            where(value == np.inf, end * scale, summed + abs(summed) * (end - value) / abs(value))
            for end in (low, high)
        )
        value = summed
        scale = as_values(1.0)
        if paths * np.min(probability) < 100:
            message = "Under 100 simulated paths lie beyond this level. Use a lower one."
            issues.append(PendingIssue("numerical-error", None, message))
    details = {**found.details, "horizon": horizon, "window": schedule.window}
    details |= {} if filtered.ahead is None else {"volatility": ahead.reshape(shape)[()]}
    return Forecast._of(
        vars(found)
        | {"value": value * scale, "low": low * scale, "high": high * scale}
        | {
            "method": HISTORICAL if is_historical else found.method,
            "details": FrozenMapping(details),
        }
        | {
            "warnings": found.warnings
            + raise_or_warn(issues, settings.errors, labels, settings.on_warning)
        }
    )


def _filtered(losses: Values, chosen: Filter | None, schedule: Schedule) -> Filtered:
    if chosen is None:
        return Filtered(schedule.windows(losses))
    if isinstance(chosen, Given):
        chosen = Given(chosen.volatility[:, -schedule.window - 1 :])
    return apply_filter(chosen, losses, schedule, Workers(None, None))


def _simulated(
    law: SplicedLaw, volatility: Values, recursion: Values | None, days: int, paths: int, seed: int
) -> Values:
    """Series × paths: the sum of the next days' losses. All series share their random numbers."""
    rng = np.random.default_rng(seed)
    variance = volatility**2
    constant, reaction, persistence = (0, 0, 1) if recursion is None else recursion.T
    total = np.zeros((paths, len(volatility)))
    for _ in range(days):
        # Each day's draws are stratified.
        probability = (rng.permutation(paths) + 1 - rng.random(paths)) / paths
        loss = np.sqrt(variance) * law.isf(probability[:, None])
        total, variance = total + loss, constant + reaction * loss**2 + persistence * variance
    return total.T


class StressedWindow(Result):
    """The rows `start` to `stop` − 1 of a history, whose measure, `value`, is the highest.

    >>> import fartail as ft
    >>> ft.stressed_window([1, 2, 9, 8, 1, 3], ft.ES(), 0.5, window=2).value
    9.0
    """

    start: int
    stop: int
    #: The labels of its first and last row, if the data has them.
    first: Hashable
    last: Hashable
    value: float

    def _table(self) -> Mapping[str, Any]:
        return {name: str(each) for name, each in vars(self).items() if each is not None}


class _StressOptions(KindOption, MissingOptions, total=False):
    pass


@takes_options
def stressed_window(
    data: Any,
    measure: Measure = _ES,
    level: float = 0.975,
    *,
    window: int = 250,
    **options: Unpack[_StressOptions],
) -> StressedWindow:
    """The first window of one series in which the losses' own `measure` is the highest.

    It is the period of stress of the Basel Committee's (2019) minimum capital requirements for
    market risk, MAR33.5–33.7. Pass `data[start:stop]` to `ft.forecast` for the stressed figure.

    >>> import fartail as ft
    >>> found = ft.stressed_window([1, 2, 9, 8, 1, 3], ft.ES(), 0.1, window=2)
    >>> found.start, found.stop
    (2, 4)
    """
    found = rolling(
        data,
        measure,
        real_number("level", level),
        window=window,
        method=HISTORICAL,
        kind=options["kind"],
        nan_policy=options["nan_policy"],
        on_warning="ignore",
    )
    emit(
        (
            TailWarning(each.message, each.code, each.series)
            for each in found.issues
            if each.code == "price-gap"
        ),
        parse_options(options).on_warning,
    )
    values = np.asarray(found.value)
    labels = found.index
    if values.size != len(values) or np.isnan(values).all():
        raise ValueError(
            "stressed_window takes one series, with a full window. Pass the book's total."
        )
    stop = int(np.nanargmax(values)) + 1
    # A window of returns takes one price more.
    start = stop - (window + 1 if options["kind"] == "prices" else window)
    first, last = (None, None) if labels is None else (labels[start], labels[stop - 1])
    return StressedWindow(
        start=start, stop=stop, first=first, last=last, value=float(np.nanmax(values))
    )
