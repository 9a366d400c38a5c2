"""A year from its claims, from a law of one claim, or from a table of events."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fartail._annual.amounts import amount_trend, common_threshold
from fartail._annual.basis import Basis
from fartail._annual.counts import estimate_frequency
from fartail._annual.experience import Experience
from fartail._annual.independence import checked_issues
from fartail._annual.rows import Claims
from fartail._annual.timeline import Timeline
from fartail._annual.year import Annual
from fartail._api.functions import fit
from fartail._api.options import parse_options
from fartail._api.tail import Tail
from fartail._base.issues import PendingIssue, Warnings, raise_or_warn, worded
from fartail._base.labels import Labels
from fartail._base.numbers import Values, as_values
from fartail._laws.frequency import Frequency
from fartail._models.options import Options

ONE_SERIES = (
    "ft.annual takes one series of claims in memory. For several columns of one event, name them "
    "as lines=; or else call it for each."
)


def year_of_claims(
    claims: Claims,
    timeline: Timeline | None,
    per_year: float | None,
    options: Mapping[str, Any],
    seen: Values | None = None,
) -> Annual:
    """Its warnings are kept, but not yet emitted. The `claims` are those of the years that count,
    in the money of the year priced. Where they are parts of events, `seen` has the
    `seen_shares` of those."""
    if seen is not None and np.ptp(seen):
        tail = fitted(claims._replace(marks=claims.marks._replace(weights=1 / seen)), options)
    else:
        tail = fitted(claims, options)
    claims = claims.select(~np.isnan(claims.amounts))
    floors = claims.marks.reported_above
    lowest = None if floors is None or floors.min() <= 0 else float(floors.min())
    if timeline is None:
        assert per_year is not None
        frequency = Frequency(as_values(per_year))
        return new_year(tail, tail._options, frequency, basis=Basis(reported_above=lowest))

    experience = _experience(claims, timeline, -1 if options["kind"] == "returns" else 1)
    seen = seen_shares(claims, tail) if seen is None else seen
    frequency, rate_error, issues = estimate_frequency(experience, seen)
    if per_year is not None:
        # The years seen had the exposure that their own rate has beside the one given.
        experience = experience._replace(exposures=experience.exposures * frequency.rate / per_year)
        frequency = Frequency(as_values(per_year))
        rate_error = 0.0
        issues = []
    if floors is None:
        issues += common_threshold(experience, timeline.prices)
    issues += amount_trend(experience, 0.0 if floors is None else floors.max())
    return new_year(
        tail,
        tail._options,
        frequency,
        rate_error=rate_error,
        experience=experience,
        basis=timeline.basis._replace(reported_above=lowest),
        issues=timeline.issues + issues,
    )


def seen_shares(claims: Claims, tail: Tail) -> Values:
    """For each claim, the share of all claims that reach its reporting threshold."""
    if (floors := claims.marks.reported_above) is None:
        return np.ones(len(claims.amounts))
    return tail.distribution.sf(np.nextafter(floors, -np.inf))


def fitted(claims: Claims, options: Mapping[str, Any]) -> Tail:
    """The fit of one claim, with the issues that bear on a year."""
    quiet: Any = {**options, **claims.marks._asdict(), "by": None, "on_warning": "ignore"}
    data = claims.amounts if claims.original is None else claims.original
    tail = fit(data, **quiet | {"axis": 0})
    require_one_fit(tail)
    issues = checked_issues(claims, list(tail._fit.issues))
    on_warning = parse_options(on_warning=options["on_warning"]).on_warning
    changed = {
        "warnings": raise_or_warn(issues, "raise", tail._labels, "ignore"),
        "_fit": replace(tail._fit, issues=issues),
        "_options": tail._options._replace(on_warning=on_warning),
    }
    return Tail._of(vars(tail) | changed)


def require_one_fit(tail: Tail) -> None:
    if np.ndim(tail.k):
        raise ValueError(ONE_SERIES)
    if not tail.k:
        raise ValueError(f"The claims have no fit. {' '.join(tail.warnings)}")


def _experience(claims: Claims, timeline: Timeline, sign: int) -> Experience:
    assert claims.dates is not None
    weights: Values | float = 1.0
    if claims.marks.weights is not None:
        scaled = claims.marks.weights / claims.marks.weights.max()
        weights = scaled / scaled.mean()
    return Experience(
        years=timeline.years,
        exposures=timeline.exposures,
        places=timeline.places(claims.dates),
        amounts=sign * claims.amounts,
        weights=weights,
        shares=timeline.shares,
    )


def new_year(
    tail: Tail | None,
    options: Options,
    frequency: Frequency,
    *,
    rate_error: float = 0.0,
    experience: Experience | None = None,
    basis: Basis | None = None,
    issues: list[PendingIssue] | None = None,
    given: Any = None,
) -> Annual:
    """Its warnings are those of the `tail`, and these `issues`."""
    counts = {}
    if experience is not None:
        yearly = experience.yearly().astype(np.int64)
        counts = dict(zip(experience.years.tolist(), yearly.tolist(), strict=True))
    texts = map(str, worded(issues or [], "raise", Labels()))
    year = Annual(
        tail=tail,
        per_year=float(frequency.rate),
        frequency="negative-binomial" if frequency.contagion else "poisson",
        counts=counts,
        warnings=(tail.warnings if tail else ()) + Warnings.of(texts, issues or [], Labels()),
        _options=options,
        _given=given,
        _frequency=frequency,
        _rate_error=rate_error,
        _experience=experience,
        _basis=basis or Basis(),
    )
    year._severity.require_claims()
    return year
