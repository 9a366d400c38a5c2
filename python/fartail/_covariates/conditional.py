"""`ft.fit_conditional`."""

from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fartail._api.fitting import fit_sample, for_method
from fartail._api.keywords import (
    CensoredOption,
    ErrorsOption,
    EstimatorOption,
    IntervalOptions,
    KindOption,
    MissingOptions,
    SeedOption,
    ThreadsOption,
    ThresholdOptions,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._api.tail import ConditionalTail, pack_tail
from fartail._base.labels import PointLabels
from fartail._base.numbers import one_of
from fartail._covariates.samples import local_samples
from fartail._covariates.windows import not_local
from fartail._published.method import Indirect
from fartail._samples.sample import Sample
from fartail._samples.table import Table


class _Options(
    ThresholdOptions,
    EstimatorOption,
    IntervalOptions,
    SeedOption,
    KindOption,
    CensoredOption,
    MissingOptions,
    ErrorsOption,
    ThreadsOption,
    total=False,
):
    pass


@takes_options
def fit_conditional(
    losses: Any,
    *,
    given: Any = None,
    distances: Any = None,
    at: ArrayLike | None = None,
    neighbours: int | Literal["auto"] = "auto",
    bandwidth: ArrayLike | Literal["auto"] | None = None,
    kernel: Literal["uniform", "epanechnikov", "biweight"] = "uniform",
    **options: Unpack[_Options],
) -> ConditionalTail:
    """The tail of the losses given covariates, from the losses in a window around each point.

    With `tail_index="hill"` that is the local Hill estimator (Gardes and Stupfler 2014, Extremes
    17, 45–75, before its averaging over k), and with "moment" the local moment estimator
    (Stupfler 2013, Electronic Journal of Statistics 7, 2298–2343). The law must change smoothly
    with the covariates. Intervals are pointwise. For categories or more than two covariates,
    use `ft.regress`.

    Parameters
    ----------
    losses : one series.
    given : one covariate, or a table with one in each column, matched to the losses by label.
    distances : instead of `given` and `at`, each row's distance to a point in any metric, as
        between
        curves; one column for each point. It needs a number as `neighbours` or `bandwidth`.
    at : the points, in the covariates' units; with several covariates, one point in each row,
        or a mapping by name such as `{"age": [30, 70], "insured": 2e5}`.
        By default a grid of their quantiles from 5% to 95%: 19 for one, 7 × 7 for two, 3 × 3 × 3
        for three. A covariate with no more values than that has a point at each.
    neighbours : the number of losses in a window, nearest on the scale of each covariate's ranks,
        with any that tie. "auto" is half the number that cross-validation prefers.
    bandwidth : instead, the radius of the windows in the covariates' units: one, or one for each.
    kernel : how a loss's weight falls with its distance. Only "uniform" windows are ordinary
        samples, which allow every estimator and method.

    The other options are those of `ft.estimate`, and apply to each window.

    >>> import numpy as np, fartail as ft
    >>> age, noise = np.random.default_rng(0).random((2, 20_000))
    >>> local = ft.fit_conditional(noise ** -(0.2 + 0.4 * age), given=age, at=[0.1, 0.9])
    >>> young, old = local.estimate(ft.VaR(), 0.999).value
    >>> bool(old > 4 * young)
    True
    """
    one_of("nan_policy", options["nan_policy"], ("raise", "omit"))
    # The windows are padded with NaN, which is why they always omit it.
    settings = parse_options(options, nan_policy="omit")
    where = local_samples(
        losses,
        given,
        distances,
        at,
        neighbours,
        bandwidth,
        kernel,
        censored=options["censored"],
        options=settings._replace(nan_policy=options["nan_policy"]),
    )
    labels = where.labels
    shape = () if labels.width is None else (labels.width,)
    sample = Sample.of_rows(where.losses, shape, settings.threads, where.marks)
    fit = fit_sample(sample, for_method(settings, Indirect(), sample.is_plain))
    # A window skips rows and may have a trend of its own, so its gaps say nothing of time.
    issues = [issue for issue in fit.issues if issue.code != "clustering"]
    settings = settings._replace(estimator=fit.estimator)
    if distances is None:
        dimension = np.size(where.fields["at"]) // len(where.losses)
        issues += not_local(fit.model.n / len(Table.of(losses)), dimension)
    fit.issues = issues + where.issues
    return ConditionalTail(**vars(pack_tail(fit, settings, labels)), **where.fields)


#: The name that the pickles of version 0.1 know it by.
_Points = PointLabels
