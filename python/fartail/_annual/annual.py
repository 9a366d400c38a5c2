"""`ft.annual`: from claims and their years to a tail and a rate."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack, overload

import numpy as np

from fartail._annual.book import AnnualBook, book_of_claims, book_of_events
from fartail._annual.building import new_year, require_one_fit, year_of_claims
from fartail._annual.claims import read_events
from fartail._annual.lines import years_of_groups, years_of_parts
from fartail._annual.reading import read_claims
from fartail._annual.rows import Claims
from fartail._annual.tables import read_tables
from fartail._annual.timeline import Timeline, read_timeline
from fartail._annual.year import Annual
from fartail._api.keywords import FitOptions, defaults_of, takes_options
from fartail._api.options import parse_options
from fartail._api.tail import Tail
from fartail._base.issues import PendingIssue, TailWarning, emit
from fartail._base.numbers import as_values, real_number
from fartail._laws.frequency import Frequency
from fartail._laws.frozen import is_frozen
from fartail._regression.rows import RowTails
from fartail._samples.table import require_one_date


@dataclass
class _Calendar:
    """What the user says of the years, as given."""

    per_year: float | None
    years: Any
    exposure: Mapping[int, float] | None
    index: Mapping[int, float] | None
    for_year: int | None
    observed: Any


@overload
def annual(claims: Any, *, lines: None = None, by: None = None, **options: Any) -> Annual: ...
@overload
def annual(claims: Any, **options: Any) -> AnnualBook: ...
@takes_options  # type: ignore[misc]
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
    lines: Sequence[Hashable] | None = None,
    correlation: Any = None,
    copula_df: float | None = None,
    **options: Unpack[FitOptions],
) -> Annual | AnnualBook:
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
    lines : the columns that hold the parts of each event. The result is then a book of lines.
    by : the line of each claim, which gives a book too. All lines have one period.
    correlation, copula_df : with `by`, a number or a matrix for a Gaussian copula of the lines'
        annual totals, or with `copula_df` a Student one. Without them the lines are independent.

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
    _require_one_kind_of_book(lines, options["by"], correlation, copula_df)
    if rates is not None:
        return _of_events(claims, rates, calendar, {"lines": lines, **options})
    if isinstance(claims, Tail | RowTails) or is_frozen(claims):
        return _of_law(claims, calendar, {"lines": lines, **options})

    on_warning = parse_options(on_warning=options["on_warning"]).on_warning
    if years is None and (per_year is None or index is not None or observed is not None):
        require_one_date(claims)
    read = read_claims(claims, years, lines, options)
    counted, timeline = _counted(read, calendar)
    found: Annual | AnnualBook
    if lines is not None:
        found = _of_lines(counted, timeline, per_year, options)
    elif options["by"] is not None:
        of_groups = years_of_groups(counted, timeline, per_year, options)
        found = book_of_claims(of_groups, correlation, copula_df)
    else:
        found = year_of_claims(counted, timeline, per_year, options)
    emit((TailWarning(each.message, each.code, each.series) for each in found.issues), on_warning)
    return found


def _changed(calendar: _Calendar, options: Mapping[str, Any]) -> set[str]:
    """The names of the options that are not at their defaults."""
    given = {**vars(calendar), **options}
    usual = dict.fromkeys(given) | defaults_of(FitOptions)
    return {
        name
        for name, each in given.items()
        if type(each) is not type(usual[name]) or each != usual[name]
    }


def _of_law(law: Any, calendar: _Calendar, options: Mapping[str, Any]) -> Annual:
    """From a fitted tail or a given distribution."""
    changed = _changed(calendar, options)
    if calendar.per_year is None or changed - {"per_year", "on_warning"}:
        raise ValueError(
            "A fitted tail or a distribution takes per_year= and nothing else but on_warning=. "
            "For the others, pass the claims."
        )
    frequency = Frequency(as_values(calendar.per_year))
    if not isinstance(law, Tail | RowTails):
        return new_year(None, parse_options(options), frequency, given=law)
    settings = law._options
    if "on_warning" in changed:
        settings = settings._replace(on_warning=parse_options(options).on_warning)
    if isinstance(law, RowTails):
        issues = [PendingIssue(each.code, None, each.message) for each in law.issues]
        return new_year(None, settings, frequency, issues=issues, given=law)
    require_one_fit(law)
    return new_year(law, settings, frequency)


def _of_events(losses: Any, rates: Any, calendar: _Calendar, options: Mapping[str, Any]) -> Annual:
    if refused := _changed(calendar, options) - {"on_warning", "nan_policy", "threads"}:
        raise ValueError(
            "With rates=, the table is taken as given: it sets the rate, and no tail is fitted. "
            f"Leave out {min(refused)}=."
        )
    settings = parse_options(options)
    events = read_events(losses, rates, settings.nan_policy)
    return new_year(None, settings, Frequency(events.rates.sum()), given=events)


def _of_lines(
    claims: Claims,
    timeline: Timeline | None,
    per_year: float | None,
    options: FitOptions,
) -> AnnualBook:
    claims = claims.select(~np.isnan(claims.amounts))
    assert claims.parts is not None
    events = year_of_claims(claims, timeline, per_year, options)
    years = years_of_parts(claims, events, timeline, per_year, options)
    return book_of_events(years, events, claims.parts)


def _require_one_kind_of_book(lines: Any, by: Any, correlation: Any, copula_df: Any) -> None:
    if lines is not None and by is not None:
        raise ValueError(
            "With lines= a row is an event, and with by= it is one line's claim. Give only one."
        )
    if by is None and (correlation is not None or copula_df is not None):
        remedy = "Name the column of the lines with by=."
        if lines is not None:
            remedy = "With lines=, the events themselves say how they move together: leave it out."
        name = "correlation" if correlation is not None else "copula_df"
        raise ValueError(f"{name}= joins lines whose claims are separate. {remedy}")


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
