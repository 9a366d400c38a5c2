"""From a sample to its fit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fartail._base.numbers import Values, largest, where
from fartail._diagnostics import checks
from fartail._diagnostics.incomplete import of_records
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure
from fartail._models.banded import joined_fit, options_of
from fartail._models.cutoff import cut_off
from fartail._models.fit import Fit, fit_plan
from fartail._models.incomplete import fit_records
from fartail._models.options import Options
from fartail._models.self_check import Foreseen, self_checked
from fartail._published.method import Indirect, Method
from fartail._samples.bands import Band
from fartail._samples.sample import Sample
from fartail._samples.source import BeyondTheTailError
from fartail._uncertainty.serial import in_time_order, widen


def fit_sample(
    sample: Sample, options: Options, check: bool = True, foreseen: Foreseen | None = None
) -> Fit:
    """Fits each row. With `check`, the fit lists the reasons to doubt it."""
    has_maximum = options.maximum is not None
    if options.maximum is not None and options.dependence != "serial":
        sample = sample.censored_at(options.maximum)
    is_plain = sample.is_plain and not (has_maximum and options.estimator._fits_maximum)
    if not sample.bands:
        return _fit_rows(sample, options, is_plain, check, foreseen)
    bands = [
        Band(rows, _fit_rows(part, options_of(rows, options), is_plain, check, foreseen))
        for rows, part in sample.bands
    ]
    return joined_fit(bands, sample.source, options)


def _fit_rows(
    sample: Sample, options: Options, is_plain: bool, check: bool, foreseen: Foreseen | None
) -> Fit:
    source = sample.source
    if is_plain:
        fit = fit_plan(source, options.estimator, options.plan, options.nan_policy)
        fit = allow_for_dependence(self_checked(fit, options, foreseen), options)
        find_issues = checks.of_fit
    else:
        has_missing = np.atleast_1d(source.counts().missing) > 0
        fit = fit_records(sample.records, source.shape, options, has_missing)
        fit = self_checked(fit, options, foreseen)
        find_issues = of_records
    if check and (issues := find_issues(fit, options)):
        fit.issues = checks.explained([*fit.issues, *issues])
    fit.reported = sample.reporting_range()
    return cut_off(fit, options.maximum)


def foresee(measure: Measure, tail_probability: Values) -> Foreseen | None:
    """The first question, if the pass that fits the default can answer it too."""
    return Foreseen(tail_probability, type(measure) is ES) if type(measure) in (VaR, ES) else None


def allow_for_dependence(fit: Fit, options: Options) -> Fit:
    return widen(fit) if options.dependence == "serial" else fit


def for_method(options: Options, method: Method, is_complete: bool = True) -> Options:
    """The papers' methods and their interval rest on a Pareto-type fit, which the default is
    not."""
    if isinstance(method, Indirect) and options.interval != "asymptotic":
        return options
    if options.maximum is not None:
        raise ValueError(
            "The papers' methods and their interval assume a tail with no end. With maximum=, use "
            'method="indirect" and interval="auto".'
        )
    return pareto_type(options, is_complete)


def pareto_type(options: Options, is_complete: bool = True) -> Options:
    estimator = options.estimator._for_papers(is_complete)
    return options if estimator is options.estimator else options._replace(estimator=estimator)


def fitted_again(fit: Fit, options: Options) -> Fit:
    """The same data with another estimator. If too little is kept for its own k, at that of
    `fit`."""
    if fit.bands:
        bands = [
            Band(rows, fitted_again(part, options_of(rows, options))) for rows, part in fit.bands
        ]
        return joined_fit(bands, fit.source, options)
    if not fit.is_complete:
        again = self_checked(fit_records(fit.kept_records(), fit.source.shape, options), options)
        return cut_off(replace(again, reported=fit.reported), options.maximum)
    again = fit_sample(Sample(fit.source), options._replace(maximum=None), check=False)
    if any(issue.code == "shallow" for issue in again.issues):
        k = np.minimum(fit.model.k, fit.source.counts().positives - 1)
        k = where(again.model.k > 0, again.model.k, k)
        again = allow_for_dependence(fit.refit(k, options.estimator), options)
    again.issues = [*again.issues, *checks.of_fit(again, options)]
    return cut_off(replace(again, reported=fit.reported), options.maximum)


def detached(fit: Fit, options: Options, keep_sample: bool) -> Fit:
    """A fit that later changes to the user's data do not reach."""
    tails = fit.tails
    if fit.bands:
        bands = [Band(rows, detached(part, options, keep_sample)) for rows, part in fit.bands]
        fit = replace(fit, bands=bands)
    if keep_sample:
        return replace(fit, source=fit.source.detached(True, tails))
    if fit.is_complete and pareto_type(options) is not options and options.k == "auto":
        # The papers' methods may read deeper than the default does.
        counts = fit.source.counts()
        plan = pareto_type(options).plan
        with suppress(BeyondTheTailError):
            tails = fit.source.tails(
                plan.depth(int(largest(counts.n)), int(largest(counts.positives)))
            )
    if fit.is_complete:
        with suppress(BeyondTheTailError):
            tails = in_time_order(fit.source, tails, tails.counts()[-2] - 1)
    return replace(fit, source=fit.source.detached(False, tails), survival=None, records=None)
