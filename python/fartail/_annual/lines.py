"""The years of several lines, on one period: of events with parts, or of separate claims."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from fartail._annual.building import seen_shares, year_of_claims
from fartail._annual.rows import Claims
from fartail._annual.timeline import Timeline
from fartail._annual.year import Annual
from fartail._base.numbers import Values
from fartail._samples.records import Marks


def years_of_groups(
    claims: Claims, timeline: Timeline | None, per_year: float | None, options: Mapping[str, Any]
) -> dict[Hashable, Annual]:
    """Each line has its share of a known rate."""
    assert claims.groups is not None
    years = {}
    for code, name in enumerate(claims.names):
        own = claims.select(claims.groups == code)
        rate = per_year and per_year * _count(own) / _count(claims)
        years[name] = _year_of_line(name, own, timeline, rate, options)
    return years


def years_of_parts(
    claims: Claims,
    events: Annual,
    timeline: Timeline | None,
    per_year: float | None,
    options: Mapping[str, Any],
) -> dict[Hashable, Annual]:
    """A line's claims are its parts above 0, of the events that reached their threshold."""
    assert claims.parts is not None
    seen = seen_shares(claims, events.tail)
    years = {}
    for name, part in zip(claims.names, claims.parts.T, strict=True):
        is_hit = part > 0
        own = Claims(part, Marks(None, None, None), claims.dates).select(is_hit)
        rate = per_year and per_year * np.average(is_hit, weights=1 / seen)
        years[name] = _year_of_line(name, own, timeline, rate, options, seen[is_hit])
    return years


def _count(claims: Claims) -> int:
    return int(np.count_nonzero(~np.isnan(claims.amounts)))


def _year_of_line(
    name: Hashable,
    claims: Claims,
    timeline: Timeline | None,
    per_year: float | None,
    options: Mapping[str, Any],
    seen: Values | None = None,
) -> Annual:
    if not _count(claims):
        raise ValueError(f"Line {name!r} has no claim in the years that count. Leave it out.")
    try:
        return year_of_claims(claims, timeline, per_year, options, seen)
    except ValueError as error:
        raise ValueError(f"In line {name!r}: {error} Or join that line to another.") from None
