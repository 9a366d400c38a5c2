"""From stations to the result that holds their fits, and back."""

from collections.abc import Callable, Mapping, Sequence

from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._maxima import checks
from fartail._maxima.blocks import fit_blocks
from fartail._maxima.fits import Settings, StationFit
from fartail._maxima.maximum import AnnualMaximum, of_station
from fartail._maxima.peaks import fit_peaks
from fartail._maxima.stations import Station
from fartail._maxima.trend import fit_trend


def fit_stations(
    stations: Mapping[int, Station],
    method: str,
    extremes: str,
    settings: Settings,
    labels: Labels,
    earlier: Sequence[PendingIssue] = (),
) -> AnnualMaximum:
    """The `stations` are by their place in the panel. `earlier` issues say why any is absent."""
    issues = list(earlier)
    fitted: Callable[[Station, Settings], StationFit] = fit_blocks
    if method == "peaks":
        fitted = fit_peaks if settings.for_year is None else fit_trend
    fits: list[StationFit | None] = [None] * (labels.width or 1)
    for place, station in stations.items():
        try:
            fits[place] = fit = fitted(station, settings)
        except ValueError as error:
            issues += failure(error, place, labels)
        else:
            issues += of_station(checks.of_fit(fit, extremes), place, labels)
    options = settings.options
    return AnnualMaximum(
        method=method,
        extremes=extremes,
        for_year=settings.for_year,
        columns=labels.columns,
        warnings=raise_or_warn(issues, options.errors, labels, options.on_warning),
        _fits=tuple(fits),
        _labels=labels,
        _options=options,
    )


def failure(error: ValueError, place: int, labels: Labels) -> list[PendingIssue]:
    issue = PendingIssue("no-annual-maximum", None, str(error), is_failure=True)
    return of_station([issue], place, labels)


def stations_of(maxima: AnnualMaximum) -> list[AnnualMaximum]:
    """Each station that has a fit, as a result of its own that emits no warning."""
    found = []
    for name, fit in zip(maxima._names, maxima._fits, strict=True):
        if fit:
            labels = Labels(columns=(name,) if maxima._labels.width else maxima.columns)
            warnings = raise_or_warn(checks.of_fit(fit, maxima.extremes), "raise", labels, "ignore")
            own = {"columns": labels.columns, "warnings": warnings, "_labels": labels}
            found.append(AnnualMaximum._of(vars(maxima._quiet()) | own | {"_fits": (fit,)}))
    if not found:
        raise ValueError("No series could be fitted: see the fit's warnings.")
    return found


def by_other_method(maxima: AnnualMaximum) -> AnnualMaximum:
    """Of one station. Block maxima beside peaks are the plain ones."""
    (fit,) = maxima._fits
    assert fit is not None
    method, separation = ("gev", None) if maxima.method == "peaks" else ("peaks", fit.separation)
    options = fit.options._replace(on_warning="ignore", errors="raise")
    settings = Settings(separation, fit.for_year, options)
    return fit_stations({0: fit.station}, method, maxima.extremes, settings, Labels())
