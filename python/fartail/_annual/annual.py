"""`ft.annual`: from claims and their years to a tail and a rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fartail._annual.counts import amount_trend, estimate_frequency
from fartail._annual.experience import Experience, read_years, relative
from fartail._annual.year import Annual
from fartail._api.functions import fit
from fartail._api.keywords import FitOptions, defaults_of, takes_options
from fartail._api.options import parse_options
from fartail._api.tail import Tail
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values, as_values, real_number
from fartail._laws.frequency import Frequency
from fartail._laws.frozen import is_frozen
from fartail._models.options import Options
from fartail._samples.alignment import read_matrix
from fartail._samples.columns import split_columns
from fartail._samples.lazy import is_lazy
from fartail._samples.records import Marks, read_marks

_ONE_SERIES = "ft.annual takes one series of claims in memory. Call it for each column or group."


@dataclass
class _Calendar:
    """What the user says of the years, as given."""

    years: Any
    exposure: Mapping[int, float] | None
    index: Mapping[int, float] | None
    observed: tuple[int, int] | None


@takes_options
def annual(
    claims: Any,
    *,
    per_year: float | None = None,
    years: Any = None,
    exposure: Mapping[int, float] | None = None,
    index: Mapping[int, float] | None = None,
    observed: tuple[int, int] | None = None,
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
    years : the year or the date of each claim; by default the data's dates. The rate is estimated
        over the years from the first claim to the last, and counts are negative binomial if they
        are overdispersed.
    observed : the first and the last year observed, where those had no claim.
    exposure, index : each maps years to numbers, and its last year is the one priced. Amounts and
        `reported_above` are brought to that year's index, and the rate to its exposure.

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
    calendar = _Calendar(years, exposure, index, observed)
    if isinstance(claims, Tail) or is_frozen(claims):
        year = _of_law(claims, per_year, calendar, options)
    else:
        year = _of_claims(claims, per_year, calendar, options)
    year._severity.require_claims()
    return year


def _of_law(law: Any, per_year: float | None, calendar: _Calendar, options: FitOptions) -> Annual:
    """From a fitted tail or a given distribution."""
    given: Mapping[str, Any] = options
    changed = [
        name
        for name, usual in defaults_of(FitOptions).items()
        if type(given[name]) is not type(usual) or given[name] != usual
    ]
    if (
        per_year is None
        or set(changed) - {"on_warning"}
        or any(x is not None for x in vars(calendar).values())
    ):
        raise ValueError(
            "A fitted tail or a distribution takes per_year= and nothing else but on_warning=. "
            "For the others, pass the claims."
        )
    frequency = Frequency(as_values(per_year))
    if not isinstance(law, Tail):
        return _year(None, parse_options(options), frequency, given=law)
    _require_one_fit(law)
    settings = law._options
    if changed:
        settings = settings._replace(on_warning=parse_options(options).on_warning)
    return _year(law, settings, frequency)


def _of_claims(
    claims: Any, per_year: float | None, calendar: _Calendar, options: FitOptions
) -> Annual:
    if is_lazy(claims) or options["by"] is not None:
        raise ValueError(_ONE_SERIES)
    if options["kind"] == "prices":
        raise ValueError('ft.annual adds up claims, and kind="prices" gives none. Pass amounts.')
    marks = Marks(options["censored"], options["weights"], options["reported_above"])
    claims, years, *columns = split_columns(claims, calendar.years, *marks)
    amounts, labels = read_matrix(claims, options["axis"])
    if len(amounts) > 1:
        raise ValueError(_ONE_SERIES)
    dates = read_years(years, labels, amounts.shape[1])
    if dates is None and (
        per_year is None or calendar.index is not None or calendar.observed is not None
    ):
        raise ValueError(
            "The claims have no dates, so nothing says how many a year brings, or in which "
            "year's money they are. Give years=, the year of each claim, or the rate as "
            "per_year=."
        )
    marks = Marks(*columns)
    if labels.times is None or labels.width:
        claims = amounts[0]
    if dates is None:
        assert per_year is not None
        tail = _fitted(claims, marks, options)
        return _year(tail, tail._options, Frequency(as_values(per_year)))

    read = read_marks(marks._replace(censored=None), amounts, 0, labels, "losses")
    losses = -amounts[0] if options["kind"] == "returns" else amounts[0]
    experience, indexation = _experience(losses, read.weights, dates, calendar)
    if calendar.index is not None:
        claims = (claims if hasattr(claims, "iloc") else amounts[0]) * indexation
    floors = np.full(len(losses), -np.inf)
    if read.reported_above is not None:
        floors = read.reported_above[0] * indexation
        marks = marks._replace(reported_above=floors)
    tail = _fitted(claims, marks, options)
    return _of_experience(tail, experience, floors[~np.isnan(losses)], per_year)


def _fitted(claims: Any, marks: Marks, options: FitOptions) -> Tail:
    settings: Any = {**options, **marks._asdict(), "axis": 0}
    tail = fit(claims, **settings)
    _require_one_fit(tail)
    return tail


def _require_one_fit(tail: Tail) -> None:
    if np.ndim(tail.k):
        raise ValueError(_ONE_SERIES)
    if not tail.k:
        raise ValueError(f"The claims have no fit. {' '.join(tail.warnings)}")


def _experience(
    amounts: Values, weights: Values | None, years: NDArray[np.int64], calendar: _Calendar
) -> tuple[Experience, Values]:
    """That of the claims, and the factor that brings each to the money of the year priced."""
    ends = [years.min(), years.max(), *(calendar.observed or ())]
    span = np.arange(min(ends), max(ends) + 1)
    exposures, prices = relative({"exposure": calendar.exposure, "index": calendar.index}, span)
    places = years - span[0]
    factors = 1 / prices[places]
    is_known = ~np.isnan(amounts)
    experience = Experience(span, exposures, places[is_known], (amounts * factors)[is_known])
    if weights is not None:
        known = weights[0, is_known] / weights[0, is_known].max()
        experience = experience._replace(weights=known / known.mean())
    return experience, factors


def _of_experience(
    tail: Tail, experience: Experience, floors: Values, per_year: float | None
) -> Annual:
    """`floors` are the claims' reporting thresholds."""
    seen = tail.distribution.sf(np.nextafter(floors, -np.inf))
    frequency, rate_error, issues = estimate_frequency(experience, seen)
    if per_year is not None:
        # The years seen had the exposure that their own rate has beside the one given.
        experience = experience._replace(exposures=experience.exposures * frequency.rate / per_year)
        frequency, rate_error, issues = Frequency(as_values(per_year)), 0.0, []
    issues += amount_trend(experience, floors.max())
    return _year(tail, tail._options, frequency, rate_error, experience, issues)


def _year(
    tail: Tail | None,
    options: Options,
    frequency: Frequency,
    rate_error: float = 0.0,
    experience: Experience | None = None,
    issues: list[PendingIssue] | None = None,
    given: Any = None,
) -> Annual:
    counts = {}
    if experience is not None:
        counts = dict(zip(experience.years.tolist(), map(int, experience.yearly()), strict=True))
    earlier = tail.warnings if tail else ()
    return Annual(
        tail=tail,
        per_year=float(frequency.rate),
        frequency="negative-binomial" if frequency.contagion else "poisson",
        counts=counts,
        warnings=earlier + raise_or_warn(issues or [], "raise", Labels(), options.on_warning),
        _options=options,
        _given=given,
        _frequency=frequency,
        _rate_error=rate_error,
        _experience=experience,
    )
