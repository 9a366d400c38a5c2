"""Reasons to doubt a station's return levels, by either method."""

import calendar

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.labels import listing
from fartail._base.numbers import Values
from fartail._diagnostics.checks import FARTHEST
from fartail._maxima.blocks import block_maxima
from fartail._maxima.fits import ALARM, FEWEST, StationFit
from fartail._maxima.stations import Station
from fartail._samples.codes import suspected_codes


def of_fit(fit: StationFit, extremes: str) -> list[PendingIssue]:
    readings = fit.station.values if extremes == "high" else -fit.station.values
    issues = _missing_codes(readings) + fit.issues() + _uneven_seasons(fit.station)
    if fit.for_year is None:
        return issues + _ignored_trend(fit.station)
    first, last = fit.station.years[[0, -1]]
    if max(first - fit.for_year, fit.for_year - last) > last - first + 1:
        message = (
            f"for_year={fit.for_year:g} lies further from the record, {first} to {last}, than "
            "that is long. The levels hold only if the trend goes on unchanged."
        )
        issues.append(PendingIssue("far-extrapolation", None, message))
    return issues


def of_periods(fit: StationFit, years: Values) -> list[PendingIssue]:
    issues = []
    if np.any(years > FARTHEST * fit.observed_years * 1.001):
        message = (
            f"The period is over {FARTHEST} times the {fit.observed_years:.3g} years observed. The "
            "answer and its interval hold only if the tail keeps its shape that far out."
        )
        issues.append(PendingIssue("far-extrapolation", None, message))
    if np.any(fit.law.sf(fit.law.support()[0]) < 1 / years):
        message = (
            "So common a level lies among the readings that are no peaks, and the mildest peak "
            'stands in for it. Ask about a rarer one, or use method="gev".'
        )
        issues.append(PendingIssue("low-level", None, message))
    return issues


def _missing_codes(readings: Values) -> list[PendingIssue]:
    if not (codes := suspected_codes(readings)):
        return []
    message = (
        f"The readings hold {listing(codes, len(codes))}, which may stand for a gap, but counts "
        "as observed. If it does, make it missing."
    )
    return [PendingIssue("missing-code", None, message)]


def _uneven_seasons(station: Station) -> list[PendingIssue]:
    """Time that was not observed is taken to be like the rest, which a missing season is not."""
    if station.times is None or len(station.values) < 11 * station.observed_years:
        return []
    months = np.unique(station.times.astype("datetime64[M]")).astype(np.int64) % 12
    counts = np.bincount(months, minlength=12)
    is_rare = counts < (counts.max() - 1) / 2
    if not is_rare.any():
        return []
    names = [calendar.month_name[month + 1] for month in np.flatnonzero(is_rare).tolist()]
    message = (
        f"Most years have no reading in {listing(names, len(names))}, and that time is taken to be "
        "like the rest. If it has no extremes, fill it with an ordinary value."
    )
    return [PendingIssue("uneven-seasons", None, message)]


def _ignored_trend(station: Station) -> list[PendingIssue]:
    """By Spearman's correlation of the annual maxima with their years."""
    chosen = block_maxima(station)
    maxima = station.values[chosen]
    if len(maxima) < FEWEST or not np.ptp(maxima):
        return []
    ordered = np.sort(maxima)
    ranks = np.searchsorted(ordered, maxima) + np.searchsorted(ordered, maxima, "right")
    z = np.corrcoef(ranks, np.arange(len(ranks)))[0, 1] * (len(ranks) - 1) ** 0.5
    if abs(z) <= ALARM:
        return []
    message = (
        f"The annual extremes get {'more' if z > 0 else 'less'} severe over the years, but are "
        "fitted as one law. Use trend=True."
    )
    return [PendingIssue("amount-trend", None, message)]
