"""The law of a year's maximum as the user gets it, for one station or a panel."""

import calendar
from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.extras import require
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels, listing, printable
from fartail._base.numbers import Values
from fartail._base.results import Number, Result, cell, plain
from fartail._laws.distribution import Distribution
from fartail._maxima import checks
from fartail._maxima.answers import Recurrence, ReturnLevel, Trend
from fartail._maxima.blocks import left_out
from fartail._maxima.fits import StationFit
from fartail._maxima.laws import MaximumLaw, MinimumLaw, PanelLaw, rate_for
from fartail._models.options import Options
from fartail._uncertainty.uncertainty import Estimated

PERIODS = (2, 5, 10, 20, 50, 100)
_BEYOND_THE_END = (
    "An amount lies beyond the end of the fitted law, so its return period is infinite. Use the "
    "lower limit."
)


class AnnualMaximum(Result):
    """What `ft.annual_maximum` gives. Amounts are in the data's own sign.

    For a panel, numbers have the stations as their last axis, and `peaks`, `peak_dates`,
    `separation` and `left_out` map each station's name to its own.

    >>> import numpy as np, fartail as ft
    >>> maxima = ft.annual_maximum(np.random.default_rng(0).gumbel(size=60), per_year=1)
    >>> maxima.method, round(maxima.return_period(maxima.return_level(100).value).value)
    ('gev', 100)
    """

    #: "peaks" or "gev".
    method: str
    #: "high" or "low".
    extremes: str
    #: The year that the levels are for, if there is a trend.
    for_year: int | None
    #: The names of the stations, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    #: None for a station that could not be fitted.
    _fits: tuple[StationFit | None, ...]
    _labels: Labels
    _options: Options

    @property
    def peaks(self) -> Any:
        """The peaks or block maxima that were fitted, in order of time. For pandas input they are
        a Series with its labels."""
        return self._by_name(self._peaks_of)

    @property
    def peak_dates(self) -> Any:
        """Their dates, or their positions in an undated series."""
        return self._by_name(_dates_of)

    @property
    def per_year(self) -> Number:
        """The number of `peaks` for each year observed."""
        return self._numbers(lambda fit: len(fit.chosen) / fit.observed_years)

    @property
    def observed_years(self) -> Number:
        """The length of the record that was fitted, without its gaps."""
        return self._numbers(lambda fit: fit.observed_years)

    @property
    def separation(self) -> Any:
        """The `timedelta` within which a peak is the most extreme reading, if one was used."""
        return self._by_name(lambda fit: fit.separation and timedelta(fit.separation))

    @property
    def left_out(self) -> Any:
        """The years that have too few observations for a block maximum."""
        return self._by_name(
            lambda fit: tuple(left_out(fit.station).tolist()) if self.method == "gev" else ()
        )

    @property
    @np.errstate(all="ignore")
    def parameters(self) -> Mapping[str, Number]:
        """The extreme value index `gamma`, and a GEV's `location` and `scale`.

        For low extremes, the negated series has that GEV with the location negated.
        """
        gamma = {"gamma": self._numbers(lambda fit: fit.law.gamma)}
        if self.method != "gev":
            return gamma
        location = self._numbers(lambda fit: self._sign * vars(fit.law)["location"])
        return {
            "location": location,
            "scale": self._numbers(lambda fit: vars(fit.law)["scale"]),
            **gamma,
        }

    @property
    @np.errstate(all="ignore")
    def distribution(self) -> Distribution:
        """The law of a year's maximum, or minimum, which works like a frozen scipy distribution."""
        laws = [fit.law if fit else None for fit in self._fits]
        law: MaximumLaw = PanelLaw(laws)
        if self._labels.width is None and laws[0]:
            law = laws[0]
        return Distribution(law if self._sign > 0 else MinimumLaw(law), owner=self)

    @property
    @np.errstate(all="ignore")
    def trend(self) -> Trend | None:
        """The change a year, with its interval and `p_value`; None without `trend=True`."""
        if self.for_year is None:
            return None
        slopes = np.array([fit.slope() if fit else [np.nan] * 4 for fit in self._fits]).T
        value, low, high, p_value = slopes if self._labels.width else slopes[:, 0].tolist()
        return Trend(
            **self._signed(value, low, high),
            p_value=p_value,
            is_significant=p_value < 1 - self._options.confidence_level,
            **self._shared([]),
        )

    @np.errstate(all="ignore")
    def return_level(self, years: ArrayLike) -> ReturnLevel:
        """The level that a year's extreme passes with probability 1/`years`."""
        periods = parse_periods(years)

        def answer(fit: StationFit) -> Estimated:
            found = fit.levels(rate_for(1 / periods.ravel()))
            return found._replace(issues=checks.of_periods(fit, periods))

        value, low, high, issues = self._asked(answer, periods.shape)
        return ReturnLevel(
            years=periods[()], **self._signed(value, low, high), **self._shared(issues)
        )

    @np.errstate(all="ignore")
    def return_period(self, amount: ArrayLike) -> Recurrence:
        """1/P(a year's extreme passes the `amount`), in years."""
        amounts = _finite_numbers("amount", amount)

        def answer(fit: StationFit) -> Estimated:
            rates = fit.rates(self._sign * amounts.ravel())
            value, high, low = -1 / np.expm1(-np.array(rates[:3]))
            issues = checks.of_periods(fit, value[value < np.inf])
            if (value == np.inf).any():
                issues.append(PendingIssue("infinite", None, _BEYOND_THE_END))
            return Estimated(value, low, high, issues)

        value, low, high, issues = self._asked(answer, amounts.shape)
        return Recurrence(
            amount=amounts[()], value=value, low=low, high=high, **self._shared(issues)
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What was fitted, and how to read it."""
        notes = []
        for name, fit in zip(self._names, self._fits, strict=True):
            if fit:
                place = f"{printable(str(name))}: " if self._labels.width else ""
                notes.append(place + _described(fit, self.method, self.extremes))
        if self.for_year is not None:
            notes.append(
                f"There is a trend in the fit, and levels are for the year {self.for_year}."
            )
        return tuple(notes)

    @property
    def _sign(self) -> int:
        return 1 if self.extremes == "high" else -1

    @property
    def _names(self) -> Sequence[Hashable]:
        return self.columns or range(len(self._fits))

    def _peaks_of(self, fit: StationFit) -> Any:
        values = self._sign * fit.station.values[fit.chosen]
        if self._labels.library != "pandas":
            return values
        index = _dates_of(fit)
        if self._labels.times is not None:
            index = self._labels.times[fit.station.rows[fit.chosen]]
        name = self.columns[self._fits.index(fit)] if self.columns else None
        return require("pandas", "all", "peaks").Series(values, index, name=name)

    def _by_name(self, of: Callable[[StationFit], Any]) -> Any:
        found = [fit and of(fit) for fit in self._fits]
        return dict(zip(self._names, found, strict=True)) if self._labels.width else found[0]

    def _numbers(self, of: Callable[[StationFit], Any]) -> Number:
        found = np.array([of(fit) if fit else np.nan for fit in self._fits], np.float64)
        return found if self._labels.width else float(found[0])

    def _asked(
        self, answer: Callable[[StationFit], Estimated], shape: tuple[int, ...]
    ) -> Estimated:
        numbers = np.full((3, int(np.prod(shape)), len(self._fits)), np.nan)
        issues = []
        for place, fit in enumerate(self._fits):
            if fit:
                found = answer(fit)
                numbers[..., place] = found[:3]
                issues += of_station(found.issues, place, self._labels)
        rows = (self._labels.width,) if self._labels.width else ()
        value, low, high = numbers.reshape(3, *shape, *rows)
        return Estimated(value, low, high, issues)

    def _signed(self, value: Values, low: Values, high: Values) -> dict[str, Any]:
        if self._sign < 0:
            return {"value": -value, "low": -high, "high": -low}
        return {"value": value, "low": low, "high": high}

    def _shared(self, issues: Sequence[PendingIssue]) -> dict[str, Any]:
        options = self._options
        warnings = raise_or_warn(issues, options.errors, self._labels, options.on_warning)
        return {
            "confidence_level": options.confidence_level,
            "method": self.method,
            "columns": self.columns,
            "notes": self.notes,
            "warnings": self.warnings + warnings,
            "_labels": self._labels._replace(times=None),
            "_options": options,
        }

    def _contents(self) -> dict[str, Any]:
        names = ("per_year", "observed_years", "parameters", "trend", "notes")
        by_station = {
            "separation_days": lambda fit: fit.separation,
            "left_out": lambda fit: left_out(fit.station) if self.method == "gev" else (),
            "peaks": lambda fit: self._sign * fit.station.values[fit.chosen],
            "peak_dates": _dates_of,
        }
        fields = {name: getattr(self, name) for name in names}
        for name, of in by_station.items():
            found = [fit and of(fit) for fit in self._fits]
            fields[name] = found if self._labels.width else found[0]
        return {**super()._contents(), **plain(fields)}

    def _quiet(self) -> "AnnualMaximum":
        """The same, for questions that the user has not asked."""
        return self._of(vars(self) | {"_options": self._options._replace(on_warning="ignore")})

    def _title(self) -> str:
        extreme = "maximum" if self._sign > 0 else "minimum"
        level = 100 * self._options.confidence_level
        return f"Return levels of a year's {extreme}: {self.method}, {level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        return self._quiet().return_level((10, 100) if self._labels.width else PERIODS)._table()

    def _notes(self) -> Sequence[str]:
        if self._labels.width or not (trend := self.trend):
            return self.notes
        return (*self.notes, trend_sentence(trend))


def of_station(issues: Sequence[PendingIssue], place: int, labels: Labels) -> list[PendingIssue]:
    """The issues of one station, as those of its row."""
    rows = np.arange(labels.width) == place if labels.width else np.True_
    return [each.over(rows) for each in issues]


def trend_sentence(trend: Trend) -> str:
    verdict = "is more than" if trend.is_significant else "may be"
    return (
        f"The trend is {trend.value:+.3g} a year ({trend.low:+.3g} to {trend.high:+.3g}), which "
        f"{verdict} chance (p = {trend.p_value:.2g})."
    )


def parse_periods(years: ArrayLike) -> Values:
    periods = _finite_numbers("years", years)
    if (periods <= 1).any():
        raise ValueError(
            f"years is a return period, such as 100, and must be above 1, not {periods.min():g}."
        )
    return periods


def _finite_numbers(name: str, given: ArrayLike) -> Values:
    numbers = np.asarray(given)
    if numbers.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or a list of numbers, not {given!r:.60}.")
    if numbers.ndim > 1 or numbers.size == 0 or not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be one finite number, or a flat list of one or more.")
    return numbers.astype(np.float64)


def _dates_of(fit: StationFit) -> Any:
    station = fit.station
    return (station.rows if station.times is None else station.times)[fit.chosen]


def _described(fit: StationFit, method: str, extremes: str) -> str:
    count, station = len(fit.chosen), fit.station
    if method == "peaks":
        assert fit.separation is not None
        days = f"{fit.separation:.3g} {'day' if fit.separation == 1 else 'days'}"
        return (
            f"{cell(count)} peaks in {fit.observed_years:.1f} years observed, at a separation of "
            f"{days}."
        )
    text = f"{cell(count)} annual {'maxima' if extremes == 'high' else 'minima'}"
    if station.first_month != 1:
        text += f", of years that start in {calendar.month_name[station.first_month]}"
    if len(years := left_out(station)):
        text += f". Left out: {listing(list(map(str, years[:12])), len(years))}"
    return f"{text}."
