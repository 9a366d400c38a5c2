"""`ft.annual`: from claims and their years to a tail and a rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from fartail._annual.building import ONE_SERIES, fitted, new_year, require_one_fit, year_of_claims
from fartail._annual.claims import read_events
from fartail._annual.rows import Claims, read_dates
from fartail._annual.tables import read_tables
from fartail._annual.timeline import Timeline, read_timeline
from fartail._annual.year import Annual
from fartail._api.keywords import FitOptions, defaults_of, takes_options
from fartail._api.options import parse_options
from fartail._api.tail import Tail
from fartail._base.issues import TailWarning, emit
from fartail._base.numbers import as_values, real_number
from fartail._laws.frequency import Frequency
from fartail._laws.frozen import is_frozen
from fartail._samples.alignment import read_matrix
from fartail._samples.columns import split_columns
from fartail._samples.lazy import is_lazy
from fartail._samples.records import Marks, read_marks


@dataclass
class _Calendar:
    """What the user says of the years, as given."""

    per_year: float | None
    years: Any
    exposure: Mapping[int, float] | None
    index: Mapping[int, float] | None
    for_year: int | None
    observed: Any


@takes_options
def annual(
    claims: Any,
    *,
    per_year: float | None = None,
    years: Any = None,
    exposure: Mapping[int, float] | None = None,
    index: Mapping[int, float] | None = None,
    for_year: int | None = None,
    observed: tuple[Any, Any] | None = None,
    rates: Any = None,
    **options: Unpack[FitOptions],
) -> Annual:
    """A year of claims: its total, its largest claim and treaty prices, with intervals.

    The total is the sum of a random number of independent claims from the fitted law. Its own law
    is found by the fast Fourier transform (Embrechts and Frei 2009, Mathematical Methods of
    Operations Research 69, 497–508).

    Parameters
    ----------
    claims : one series of amounts of 0 or more, with the `options` of `ft.fit`; or a `Tail`, which
        keeps its own `on_warning` unless another than the default is given; or a frozen scipy
        distribution, which is taken as exact.
    per_year : the known mean number of claims a year, which is then Poisson.
    years : the year or the date of each claim; by default the data's dates. The rate is the number
        of claims over the time observed, and counts are negative binomial if they are
        overdispersed. The years of a year-loss table may run to 2,000,000.
    observed : the first and the last year or day observed. By default the first and last years
        count in full, unless so long a wait for a claim is improbable.
    exposure, index : each maps years to numbers, and an exposure is that of a whole year. Amounts
        and `reported_above` are brought to the index of the year priced, and the rate to its
        exposure. An exposure of 0 leaves a year out, with its claims.
    for_year : the year priced; by default the last of the tables that is not left out.
    rates : the annual rate of each event of an event-loss table. The table is taken as given, so
        no tail is fitted.

    >>> import numpy as np, fartail as ft
    >>> rng = np.random.default_rng(0)
    >>> year = ft.annual(rng.pareto(3, 1000) + 1, years=rng.integers(2015, 2025, 1000))
    >>> year.per_year, year.total(200).low < 200 < year.total(200).high
    (100.0, True)
    """
    if per_year is not None and real_number("per_year", per_year) <= 0:
        raise ValueError(
            f"per_year is the mean number of claims a year, so it must be positive, not {per_year}."
        )
    if per_year is not None and exposure is not None:
        raise ValueError(
            "per_year= and exposure= both set the rate of the year priced. Give only one."
        )
    calendar = _Calendar(per_year, years, exposure, index, for_year, observed)
    if rates is not None:
        return _of_events(claims, rates, calendar, options)
    if isinstance(claims, Tail) or is_frozen(claims):
        return _of_law(claims, calendar, options)
    if options["by"] is not None:
        raise ValueError(ONE_SERIES)
    year = year_of_claims(*_counted(_read(claims, calendar, options), calendar), per_year, options)
    emit((TailWarning(each.message, each.code) for each in year.issues), year._options.on_warning)
    return year


def _changed(calendar: _Calendar, options: Mapping[str, Any]) -> set[str]:
    """The names of the options that are not at their defaults."""
    return {name for name, given in vars(calendar).items() if given is not None} | {
        name
        for name, usual in defaults_of(FitOptions).items()
        if type(options[name]) is not type(usual) or options[name] != usual
    }


def _of_law(law: Any, calendar: _Calendar, options: FitOptions) -> Annual:
    """From a fitted tail or a given distribution."""
    changed = _changed(calendar, options)
    if calendar.per_year is None or changed - {"per_year", "on_warning"}:
        raise ValueError(
            "A fitted tail or a distribution takes per_year= and nothing else but on_warning=. "
            "For the others, pass the claims."
        )
    frequency = Frequency(as_values(calendar.per_year))
    if not isinstance(law, Tail):
        return new_year(None, parse_options(options), frequency, given=law)
    require_one_fit(law)
    settings = law._options
    if "on_warning" in changed:
        settings = settings._replace(on_warning=parse_options(options).on_warning)
    return new_year(law, settings, frequency)


def _of_events(losses: Any, rates: Any, calendar: _Calendar, options: FitOptions) -> Annual:
    if refused := _changed(calendar, options) - {"on_warning", "nan_policy", "threads"}:
        raise ValueError(
            "With rates=, the table is taken as given: it sets the rate, and no tail is fitted. "
            f"Leave out {min(refused)}=."
        )
    settings = parse_options(options)
    events = read_events(losses, rates, settings.nan_policy)
    return new_year(None, settings, Frequency(events.rates.sum()), given=events)


def _read(data: Any, calendar: _Calendar, options: FitOptions) -> Claims:
    if is_lazy(data):
        raise ValueError(ONE_SERIES)
    if options["kind"] == "prices":
        raise ValueError('ft.annual adds up claims, and kind="prices" gives none. Pass amounts.')
    given = Marks(options["censored"], options["weights"], options["reported_above"])
    rows = getattr(data, "rows", None)
    data, years, *columns = split_columns(data, calendar.years, *given)
    matrix, labels = read_matrix(data, options["axis"])
    if len(matrix) > 1:
        raise ValueError(ONE_SERIES)
    read = read_marks(Marks(*columns), matrix, 0, labels, "losses")
    marks = Marks(*(None if each is None else each[0] for each in read))
    amounts = matrix[0]
    if marks.censored is not None:
        amounts = np.where(np.isnan(marks.censored), np.nan, amounts)
    original = None if labels.times is None or labels.width else data
    claims = Claims(amounts, marks, None, original)
    is_known = ~np.isnan(amounts)
    if not is_known.any() or (options["nan_policy"] != "omit" and not is_known.all()):
        fitted(claims, options)  # It refuses them, and names the row.
    rows = rows if isinstance(rows, np.ndarray) else None
    return claims._replace(dates=read_dates(years, labels, is_known, rows))


def _counted(claims: Claims, calendar: _Calendar) -> tuple[Claims, Timeline | None]:
    """The claims of the years that count, in the money of the year priced, and those years."""
    tables = read_tables(calendar.exposure, calendar.index, calendar.for_year)
    dates = claims.dates
    needs_dates = calendar.per_year is None or tables.index or calendar.observed is not None
    if not needs_dates and (dates is None or dates.are_one_day()):
        return claims._replace(dates=None), None
    if dates is None:
        raise ValueError(
            "The claims have no dates, so nothing says how many a year brings, or in which "
            "year's money they are. Give years=, the year of each claim, or the rate as "
            "per_year=."
        )
    timeline = read_timeline(dates, ~np.isnan(claims.amounts), calendar.observed, tables)
    claims = claims.select(timeline.has(dates))
    if tables.index:
        assert claims.dates is not None
        claims = claims.indexed(1 / timeline.prices[timeline.places(claims.dates)])
    return claims, timeline
