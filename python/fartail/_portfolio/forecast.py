"""`ft.forecast`."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack, overload

import numpy as np

from fartail._api.fitting import fit_sample, for_method
from fartail._api.keywords import EstimateOptions, takes_options
from fartail._api.options import parse_options, parse_seed
from fartail._api.packing import pack_estimate
from fartail._api.results import Estimate, Estimates
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, Levels, parse_levels
from fartail._base.numbers import Values, as_values, broadcast_like, where
from fartail._base.results import FrozenMapping
from fartail._laws.fitted import empirical_law, fitted_law
from fartail._laws.spliced import SplicedLaw
from fartail._measures.measure import Measure, check_measures
from fartail._models.fit import Fit
from fartail._models.given import GAMMA_NOTE
from fartail._models.options import Options
from fartail._portfolio.doubts import compounding_issues, issues_of_window, step_name
from fartail._portfolio.inputs import kept_inputs

# Pickles of version 0.2 look for this class here.
from fartail._portfolio.stress import StressedWindow as StressedWindow
from fartail._published.method import Method, parse_method
from fartail._rolling.history import History, read_history
from fartail._rolling.jobs import beyond_the_window
from fartail._rolling.latest import Latest, filter_latest
from fartail._rolling.rolling import HISTORICAL, parse_decay
from fartail._rolling.totals import Simulation, parse_horizon, require_recursion
from fartail._samples.records import Marks, read_marks
from fartail._samples.sample import Sample
from fartail._uncertainty.uncertainty import Estimated


class Forecast(Estimate):
    """An `Estimate` for the next `details["horizon"]` days."""

    #: What a row of the data spans, and the volatility filter in words.
    _step: str = "day"
    _filter: str | None = None
    _inputs: dict[str, Any] | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        steps = self.details["horizon"]
        span = f"the next {self._step}"
        if steps > 1:
            span = f"the sum of the next {steps} {self._step}s, with a mean of zero"
        notes = [
            GAMMA_NOTE,
            f"The figure is for {span}. Its interval takes the volatility as known.",
        ]
        if steps > 1 and self.method not in ("indirect", HISTORICAL):
            notes.append(
                "The sum is simulated from the fitted law. The method's own figure for one day "
                "sets only the relative width of the interval."
            )
        return tuple(notes)


@overload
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
) -> Estimate: ...
@overload
def forecast(
    data: Any,
    measure: Sequence[Measure],
    level: LevelLike,
    *,
    window: int | None = None,
    volatility: Any = None,
    horizon: int = 1,
    decay: float | None = None,
    **options: Unpack[EstimateOptions],
) -> Estimates: ...
@takes_options
def forecast(
    data: Any,
    measure: Measure | Sequence[Measure],
    level: LevelLike,
    *,
    window: int | None = None,
    volatility: Any = None,
    horizon: int = 1,
    decay: float | None = None,
    **options: Unpack[EstimateOptions],
) -> Estimate | Estimates:
    """The measure of tomorrow's loss, from the tail of the last `window` days; by default of all.

    With a `volatility` filter, as in `ft.rolling`, it is tomorrow's volatility times the measure of
    the window's losses over theirs (McNeil and Frey 2000, Journal of Empirical Finance 7,
    271–300). GARCH is fitted to the window, and an EWMA runs over all the rows. So it is what
    `ft.backtest` forecasts on a day when it refits.

    Parameters
    ----------
    measure : such as `ft.ES()`. A list of them gives `Estimates`, from one fit and one simulation.
    horizon : the number of days whose losses are summed, up to 1,000. Beyond 1 the filter is
        simulated forward from the law of the residuals less its mean, seeded by `rng` (0 by
        default). The interval then has the relative width of that for one day. A paper's
        `method` has no law of its own, so the fitted one is simulated for it too.
    decay : age weights, as in `ft.rolling`.
    options : those of `ft.estimate`. `method="historical"` takes the window's own law, and has the
        interval of the fitted one.

    >>> import numpy as np, fartail as ft
    >>> returns = 0.01 * np.random.default_rng(0).standard_t(5, 1000)
    >>> options = {"window": 500, "volatility": "gjr", "kind": "returns"}
    >>> one, ten = (ft.forecast(returns, ft.ES(), 0.975, horizon=h, **options) for h in (1, 10))
    >>> 2 < ten.value / one.value < 4
    True
    """
    measures = check_measures(measure)
    levels = parse_levels(level)
    horizon = parse_horizon(horizon)
    settings = _parse_settings(dict(options))
    is_historical = isinstance(options["method"], str) and options["method"] == HISTORICAL
    method = parse_method("indirect" if is_historical else options["method"])

    history = read_history(data, options["axis"], settings._replace(nan_policy="propagate"))
    latest = filter_latest(history, volatility, window, settings)
    weights = _weights(history, latest.window, options, parse_decay(decay))
    settings = for_method(settings, method, weights is None)
    with np.errstate(all="ignore"):
        model = _fit_model(history, latest, weights, method, is_historical, settings)
        daily = [model.of_residuals(each, levels) for each in measures]
        if horizon == 1:
            found = [model.tomorrow(each, levels) for each in daily]
        else:
            found = model.summed(daily, levels, horizon, parse_seed(options["rng"] or 0))
    inputs = kept_inputs(history, volatility, decay, options)
    results = [model.pack(*each, horizon, inputs) for each in zip(daily, found, strict=True)]
    return Estimates(results) if isinstance(measure, list | tuple) else results[0]


def _parse_settings(options: dict[str, Any]) -> Options:
    for name in ("censored", "reported_above", "maximum", "by"):
        if options.pop(name, None) is not None:
            raise ValueError(
                f"{name}= does not apply to a forecast. Leave it out, or use ft.estimate."
            )
    return parse_options(options)


def _weights(history: History, window: int, options: Any, decay: float | None) -> Values | None:
    """Those of the window's days: the user's, times those of their ages."""
    weights = None
    if options["weights"] is not None:
        marks = Marks(weights=options["weights"])
        labels = history.layout.labels
        marks = read_marks(marks, history.losses, options["axis"], labels, options["kind"])
        weights = marks.weights[:, -window:]
    if decay is None:
        return weights
    by_age = decay ** np.arange(window)[None, ::-1]
    return as_values(by_age if weights is None else by_age * weights)


class _Model(NamedTuple):
    """A filter, and the law of its residuals."""

    history: History
    latest: Latest
    fit: Fit
    law: SplicedLaw
    method: Method
    is_historical: bool
    settings: Options
    warnings: tuple[str, ...]

    @property
    def labels(self) -> Labels:
        return self.history.layout.labels

    @property
    def shape(self) -> tuple[int, ...]:
        return self.fit.source.shape

    @property
    def volatility(self) -> Values:
        return as_values(self.latest.volatility.reshape(self.shape))

    def of_residuals(self, measure: Measure, levels: Levels) -> Estimate:
        """The estimate of the fitted law."""
        return pack_estimate(
            self.fit, None, measure, self.method, levels, self.settings, self.labels, self.warnings
        )

    def tomorrow(self, daily: Estimate, levels: Levels) -> Estimated:
        value, low, high, issues = self._standardised(daily, levels)
        scale = self.volatility**daily.measure.power
        return Estimated(value * scale, low * scale, high * scale, issues)

    def summed(
        self, daily: list[Estimate], levels: Levels, horizon: int, seed: int
    ) -> list[Estimated]:
        probability = levels.before(len(self.shape))
        simulation = Simulation(horizon, probability, seed, self.settings.threads)
        recursion = require_recursion(self.latest.recursion)
        is_unfitted = np.isnan(self.fit.model.k).ravel()
        recursion = recursion._replace(first=np.where(is_unfitted, np.nan, recursion.first))
        totals = simulation.values([each.measure for each in daily], self.law, recursion)
        issues = simulation.issues(self.latest.residuals, self.law)
        found = []
        for each, total in zip(daily, totals, strict=True):
            one_day = self._standardised(each, levels)
            own = compounding_issues(self.history, self.settings.kind, each.measure, total)
            found.append(_as_wide_as(one_day, total, [*one_day.issues, *issues, *own]))
        return found

    def pack(self, daily: Estimate, found: Estimated, horizon: int, inputs: Any) -> Forecast:
        settings = self.settings
        details = {**daily.details, "horizon": horizon, "window": self.latest.window}
        if self.latest.is_filtered:
            details["volatility"] = self.volatility
        warnings = raise_or_warn(found.issues, settings.errors, self.labels, settings.on_warning)
        fields = {
            "value": found.value,
            "low": found.low,
            "high": found.high,
            "method": HISTORICAL if self.is_historical else daily.method,
            "details": FrozenMapping(details),
            "warnings": daily.warnings + warnings,
            "_step": step_name(self.labels.times),
            "_filter": self.latest.filter,
            "_inputs": inputs,
        }
        return Forecast._of(vars(daily) | fields)

    def _standardised(self, daily: Estimate, levels: Levels) -> Estimated:
        """One day's measure at a volatility of 1."""
        value, low, high = map(as_values, (daily.value, daily.low, daily.high))
        if not self.is_historical:
            return Estimated(value, low, high)
        probability = levels.before(len(self.shape))
        value = broadcast_like(daily.measure._of(self.law, probability), self.fit.model.k)
        issues = beyond_the_window(broadcast_like(self.fit.model.n, self.fit.model.k), probability)
        return Estimated(value, np.minimum(low, value), np.maximum(high, value), issues)


def _fit_model(
    history: History,
    latest: Latest,
    weights: Values | None,
    method: Method,
    is_historical: bool,
    settings: Options,
) -> _Model:
    labels = history.layout.labels
    shape = () if labels.width is None else (labels.width,)
    sample = Sample.of_rows(latest.residuals, shape, settings.threads, Marks(weights=weights))
    fit = fit_sample(sample, settings)
    issues: list[PendingIssue] = issues_of_window(history, latest, fit.issues, settings.kind)
    warnings = raise_or_warn(issues, settings.errors, labels, settings.on_warning)
    law = empirical_law(sample).spliced if is_historical else fitted_law(fit)
    return _Model(history, latest, fit, law, method, is_historical, settings, warnings)


def _as_wide_as(one_day: Estimated, total: Values, issues: list[PendingIssue]) -> Estimated:
    """`total`, with the relative width of the interval for `one_day`."""
    value, low, high, _ = one_day
    ratio = abs(total) / abs(value)

    def limit(own: Values) -> Values:
        return where(own == value, total, total + (own - value) * ratio)

    # Where one day's measure is 0 or infinite, its interval says nothing of the total's.
    is_scaled = np.isfinite(ratio) | np.isnan(total)
    low = where(is_scaled & ~np.isinf(low), limit(low), np.minimum(low, total))
    high = where(is_scaled & ~np.isinf(high), limit(high), np.maximum(high, total))
    return Estimated(total, low, high, issues)
