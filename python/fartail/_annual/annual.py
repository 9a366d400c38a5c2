"""`ft.annual`: from claims and their years to a tail and a rate."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fartail._annual.frequency import (
    Experience,
    Frequency,
    amount_trend,
    estimate_frequency,
    read_years,
    relative,
)
from fartail._annual.year import Annual
from fartail._api.functions import fit
from fartail._api.options import FitOptions
from fartail._api.tail import Tail
from fartail._base.doubts import Doubt, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values, as_values, real_number
from fartail._samples.alignment import read_matrix
from fartail._samples.groups import split_columns
from fartail._samples.lazy import is_lazy
from fartail._samples.records import Marks, read_marks

_ONE_SERIES = "ft.annual takes one series of claims in memory. Call it for each column or group."


@np.errstate(all="ignore")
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
    claims : one series of amounts of 0 or more, with the `options` of `ft.fit`; or a `Tail`.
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
    experience, entries = None, options.get("reported_above")
    if isinstance(claims, Tail):
        if per_year is None or options or any(x is not None for x in (years, index, observed)):
            raise ValueError(
                "A fitted tail takes per_year= and nothing else. For the others, pass the claims."
            )
        tail = claims
    elif is_lazy(claims) or options.get("by") is not None:
        raise ValueError(_ONE_SERIES)
    else:
        if isinstance(years, str):
            claims, years = split_columns(claims, years)
        amounts, labels = read_matrix(claims, 0)
        if len(amounts) > 1:
            raise ValueError(_ONE_SERIES)
        dates = read_years(years, labels, amounts.shape[1])
        if dates is None and (per_year is None or index is not None):
            raise ValueError(
                "The claims have no dates, so nothing says how many a year brings, or in which "
                "year's money they are. Give years=, the year of each claim, or the rate as "
                "per_year=."
            )
        marks = read_marks(Marks(reported_above=entries), amounts, 0, labels, "losses")
        claims = amounts[0] if labels.times is None or labels.width else claims
        if dates is not None:
            experience, indexation = _experience(amounts[0], dates, observed, exposure, index)
            if index is not None:
                claims = (claims if hasattr(claims, "iloc") else amounts[0]) * indexation
            if marks.reported_above is not None:
                options["reported_above"] = entries = marks.reported_above[0] * indexation
                entries = entries[~np.isnan(amounts[0])]
        tail = fit(claims, **options)
    if np.ndim(tail.k):
        raise ValueError(_ONE_SERIES)
    if not tail.k:
        raise ValueError(f"The claims have no fit. {' '.join(tail.warnings)}")
    frequency = Frequency(as_values(per_year or 0.0))
    doubts: list[Doubt] = []
    if experience is not None:
        floors = np.full(len(experience.amounts), -np.inf) if entries is None else entries
        if per_year is None:
            frequency, doubts = estimate_frequency(
                experience, tail.distribution.sf(np.nextafter(floors, -np.inf))
            )
        doubts += amount_trend(experience, floors.max())
    year = Annual(
        tail=tail,
        per_year=float(frequency.rate),
        frequency="negative-binomial" if frequency.contagion else "poisson",
        counts=dict(zip(experience.years.tolist(), map(int, experience.yearly()), strict=True))
        if experience
        else {},
        warnings=tail.warnings + raise_or_warn(doubts, "raise", Labels(), tail._options.on_warning),
        _frequency=frequency,
        _experience=experience,
    )
    # Claims that cannot be summed are refused at once.
    _ = year._severity
    return year


def _experience(
    amounts: Values,
    years: NDArray[np.int64],
    observed: tuple[int, int] | None,
    exposure: Mapping[int, float] | None,
    index: Mapping[int, float] | None,
) -> tuple[Experience, Values]:
    """That of the claims, and the factor that brings each to the money of the year priced."""
    ends = [years.min(), years.max(), *(observed or ())]
    span = np.arange(min(ends), max(ends) + 1)
    exposures, prices = relative({"exposure": exposure, "index": index}, span)
    places, is_known = years - span[0], ~np.isnan(amounts)
    factors = 1 / prices[places]
    return Experience(span, exposures, places[is_known], (amounts * factors)[is_known]), factors
