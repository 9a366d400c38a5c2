"""`ft.annual_maximum`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Annotated, Any, Literal, Unpack

import numpy as np

from fartail._api.keywords import ConfidenceOption, ErrorsOption, WarningOption, takes_options
from fartail._api.options import parse_options
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import one_of, real_number, whole_number
from fartail._maxima.clusters import YEAR
from fartail._maxima.fits import Settings
from fartail._maxima.maximum import AnnualMaximum, of_station
from fartail._maxima.panels import failure, fit_stations
from fartail._maxima.reading import read_series
from fartail._maxima.stations import Readings, Station
from fartail._samples.calendar import DAY

_DAYS_IN = {"w": 7.0, "week": 7.0, "d": 1.0, "day": 1.0, "h": 1 / 24, "hour": 1 / 24}
_DAYS_IN |= {"min": 1 / 1440, "minute": 1 / 1440}


class MaximumOptions(ConfidenceOption, ErrorsOption, WarningOption, total=False):
    #: Gaps belong to such records, and the rate allows for them.
    nan_policy: Annotated[Literal["omit", "raise"], "omit"]
    axis: Annotated[int, 0]


@takes_options
def annual_maximum(
    series: Any,
    *,
    method: Literal["auto", "peaks", "gev"] = "auto",
    extremes: Literal["high", "low"] = "high",
    dates: Any = None,
    by: Any = None,
    per_year: float | None = None,
    separation: str | timedelta | np.timedelta64 | float | None = None,
    year_start: int = 1,
    trend: bool = False,
    for_year: int | None = None,
    **options: Unpack[MaximumOptions],
) -> AnnualMaximum:
    """The law of a year's maximum of a series, for return levels and periods with intervals.

    With λ independent peaks a year, P(maximum ≤ x) = exp(−λ·P(peak > x)) (Davison and Smith 1990,
    JRSS B 52, 393–442). With block maxima it is the generalised extreme value law,
    exp(−(1 + γ(x − μ)/σ)^(−1/γ)), by maximum and profile likelihood (Coles 2001, An Introduction
    to Statistical Modeling of Extreme Values, chapter 3).

    Parameters
    ----------
    series : readings at any step, or a table with a column for each station. Missing values and
        gaps are time that was not observed, unless `nan_policy="raise"`.
    method : "peaks" or "gev". By default it is "peaks", unless there is one row a year.
    extremes : "low" for a year's minimum.
    dates : the date of each row, or the name of that column, if the series does not carry them.
        Annual values may have years, also as their index or in a column called "year".
    by : the station of each row of a long table, or the name of that column.
    per_year : the number of rows in a year, for a series with no dates.
    separation : a peak is the most extreme reading within this time, such as "7D" or "36h"; with
        `per_year`, it may be a number of rows. By default it is chosen from the data. With block
        maxima, it keeps one event from counting for two years.
    year_start : the month in which a year starts, such as 10 for a water year. A year has the
        number of the calendar year in which it starts.
    trend, for_year : fit a trend, and give the levels of that year; by default the last one.

    >>> import numpy as np, fartail as ft
    >>> daily = np.random.default_rng(0).exponential(size=40 * 365)
    >>> level = ft.annual_maximum(daily, per_year=365).return_level(100)
    >>> level.low < 10.5 < level.high  # the true value
    True
    """
    one_of("method", method, ("auto", "peaks", "gev"))
    one_of("extremes", extremes, ("high", "low"))
    one_of("nan_policy", options["nan_policy"], ("omit", "raise"))
    _check_calendar(per_year, year_start, trend, for_year)
    parsed = parse_options(options)
    days = _parse_separation(separation, per_year)
    everything, labels = read_series(series, dates, by, per_year, year_start, options["axis"])
    if year_start != 1 and everything[0].times is None:
        raise ValueError("year_start= needs dates. Without them, years start at the first row.")
    if parsed.nan_policy == "raise":
        _refuse_missing(everything, labels)

    issues: list[PendingIssue] = []
    stations: dict[int, Station] = {}
    for place, readings in enumerate(everything):
        try:
            station = readings.station(per_year, year_start)
            stations[place] = (
                station if extremes == "high" else replace(station, values=-station.values)
            )
        except ValueError as error:
            issues += failure(error, place, labels)
    chosen = _usual_method(list(stations.values())) if method == "auto" else method
    if trend and for_year is None:
        for_year = max((int(each.years[-1]) for each in stations.values()), default=0)

    if labels.library != "pandas":
        labels = labels._replace(times=None)
    return fit_stations(
        stations, chosen, extremes, Settings(days, for_year, parsed), labels, issues
    )


def _check_calendar(per_year: object, year_start: object, trend: object, for_year: object) -> None:
    if per_year is not None and real_number("per_year", per_year) < 1:
        raise ValueError(
            f"per_year is the number of observations in a year, so 1 or more, not {per_year}."
        )
    if whole_number("year_start", year_start, 1) > 12:
        raise ValueError(f"year_start is a month, from 1 to 12, not {year_start}.")
    if not isinstance(trend, bool | np.bool_):
        raise TypeError(f"trend must be True or False, not {trend!r}.")
    if for_year is not None:
        whole_number("for_year", for_year, 0)
        if not trend:
            raise ValueError("Without a trend all years are alike. With for_year=, use trend=True.")


def _parse_separation(given: object, per_year: float | None) -> float | None:
    """In days."""
    if given is None:
        return None
    if isinstance(given, timedelta | np.timedelta64):
        days = float(np.timedelta64(given) / DAY)
    elif isinstance(given, str):
        parts = re.fullmatch(r"(\d+\.?\d*) *([a-z]+?)s?", given.strip().lower())
        days = float(parts[1]) * _DAYS_IN.get(parts[2], np.nan) if parts else np.nan
    else:
        days = real_number("separation", given) * YEAR / (per_year or np.nan)
    if not 0 < days < YEAR / 2:
        raise ValueError(
            'separation must be a time of under half a year, as in separation="7D" or '
            f'separation="36h", or with per_year= a number of rows; not {given!r}.'
        )
    return days


def _refuse_missing(everything: Sequence[Readings], labels: Labels) -> None:
    message = 'There are missing values. With nan_policy="omit" they count as time not observed.'
    issue = PendingIssue("missing", None, message, is_failure=True)
    for place, readings in enumerate(everything):
        if np.isnan(readings.values).any():
            raise_or_warn(of_station([issue], place, labels), "raise", labels)


def _usual_method(stations: Sequence[Station]) -> str:
    """One for all stations."""
    return "gev" if 2 * sum(each.is_annual for each in stations) >= len(stations) else "peaks"
