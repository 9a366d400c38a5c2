"""Tail indices and estimates as paths over k."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fartail._api.fitting import allow_for_dependence, for_method
from fartail._api.functions import unusable_rows
from fartail._api.keywords import (
    DependenceOption,
    EstimatorOption,
    IntervalOptions,
    MethodOption,
    SeriesOptions,
    TailIndexLike,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._api.packing import pack_estimate
from fartail._api.results import Estimate
from fartail._base.issues import raise_or_warn
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, any_of, broadcast_like
from fartail._base.results import Result, as_text
from fartail._measures.measure import Measure, check_measure
from fartail._models.failures import Failure, explain
from fartail._models.fit import fit_at, make_plan
from fartail._models.given import GAMMA_NOTE
from fartail._models.sizes import require_room
from fartail._published.method import parse_method
from fartail._samples.opening import open_source

_LONGEST_SOLVED = 2000


class TailIndexPath(Result):
    """γ (`value`) at each `k`. For a panel the series come last, padded with NaN.

    >>> import fartail as ft
    >>> ft.tail_index_path([1, 2, 4, 8], "hill").k
    array([1, 2, 3])
    """

    value: Values
    estimator: str
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]

    @property
    def k(self) -> Any:
        """1, 2, …: the k of each entry of `value`."""
        return np.arange(1, len(self.value) + 1)

    def _contents(self) -> dict[str, Any]:
        return {"k": self.k.tolist(), **super()._contents()}

    def _title(self) -> str:
        return f"Tail index against k: {self.estimator}"

    def _table(self) -> Mapping[str, Any]:
        if self.value.ndim == 1:
            return {"k": self.k, "γ": self.value}
        names = as_text(self.columns or range(self.value.shape[1]))
        return {"k": self.k[:, None], "column": names, "γ": self.value}

    def _notes(self) -> Sequence[str]:
        return [GAMMA_NOTE]


@takes_options
def tail_index_path(
    data: Any, tail_index: TailIndexLike = "hill", **options: Unpack[SeriesOptions]
) -> TailIndexPath:
    """A published estimator of γ at every k from 1 to the number of positive losses less one.

    It takes O(n log n) time. `ft.LpIndex` needs a pass for each k, so it stops at k = 2,000.
    An entry is NaN where the estimator is undefined, as the moment
    estimator is at k = 1. The options are those of `estimate`.

    >>> import fartail as ft
    >>> ft.tail_index_path([1, 2, 4, 8], "hill").value.round(3)
    array([0.693, 1.04 , 1.386])
    """
    settings = parse_options(options, tail_index=tail_index)
    estimator = settings.estimator
    if not estimator._has_path:
        raise ValueError(
            'A whole path exists for "hill" and the other published estimators. For another '
            "tail index, use the tail_index of ft.estimate_path at the k you choose."
        )
    source, labels = open_source(data, options["axis"], options["kind"], settings.threads)
    tails = source.positives()
    is_unusable, issues = unusable_rows(source, options["nan_policy"])
    issues += source.price_issues
    n, positives, *_ = source.counts()
    is_constant = source.ask(tails.at, 0) == source.ask(tails.at, positives - 1)
    failure = np.select(
        [is_unusable, positives < 2, np.isnan(source.ask(tails.at, positives - 1)), is_constant],
        [0, Failure.TOO_FEW_POSITIVES, Failure.SHALLOW, Failure.CONSTANT],
    )[()]
    issues += explain(
        failure, n, positives, make_plan(estimator, 2**62, None, "omit"), options["nan_policy"]
    )
    is_usable = ~is_unusable & (failure == 0)
    if estimator._parameters() is not None and any_of(is_usable):
        # Issues about the second-order parameters hold for the whole path.
        fit = fit_at(
            source, estimator, np.where(is_usable, positives - 1, np.nan), options["nan_policy"]
        )
        issues += [issue for issue in fit.issues if not issue.is_failure]
    warnings = raise_or_warn(issues, options["errors"], labels, settings.on_warning)
    paths = settings.plan.paths(tails, settings.threads)
    if estimator._solves_each_k:
        sizes = np.arange(1.0, min(max(map(len, paths)), _LONGEST_SOLVED) + 1)
        at = np.where(is_usable, sizes.reshape(-1, *(1,) * len(source.shape)), np.nan)
        value = fit_at(source, estimator, at, options["nan_policy"]).model.gamma.T
    elif source.shape:
        lengths = np.fromiter(map(len, paths), dtype=np.int64)
        value = np.full((len(paths), lengths.max()), np.nan)
        value[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(paths)
        value[~is_usable] = np.nan
    else:
        value = paths[0] if is_usable else broadcast_like(np.nan, paths[0])
    return TailIndexPath(
        value=value.T, estimator=estimator.name, columns=labels.columns, warnings=warnings
    )


class _Options(
    SeriesOptions, EstimatorOption, MethodOption, IntervalOptions, DependenceOption, total=False
):
    pass


@takes_options
def estimate_path(
    data: Any, measure: Measure, level: LevelLike, *, k: ArrayLike, **options: Unpack[_Options]
) -> Estimate:
    """What `estimate` gives at each of several `k`, from one read of the data.

    The axes of the result are the levels (if several), then k, then the series (if several).
    The checks of the model's fit are not run.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 5000)
    >>> ft.estimate_path(losses, ft.ES(), 0.999, k=range(50, 400), tail_index="hill").value.shape
    (350,)
    """
    question = check_measure(measure), parse_method(options["method"]), parse_levels(level)
    settings = parse_options(options)
    if options["interval"] == "bootstrap":
        raise ValueError('A path has no bootstrap. Use interval="auto", or ft.estimate at one k.')
    source, labels = open_source(data, options["axis"], options["kind"], settings.threads)
    settings = for_method(settings, question[1])
    settings.estimator._require_series(labels)
    count = (len(k) if isinstance(k, range) else np.size(k)) * (labels.width or 1)
    remedy = "Use a coarser grid of k, or fewer series at a time."
    require_room(count, settings.estimator._numbers_held, "fits, one for each k and series", remedy)
    sizes = _parse_sizes(k).reshape(-1, *(1,) * len(source.shape))
    fit = allow_for_dependence(
        fit_at(source, settings.estimator, sizes, options["nan_policy"]), settings
    )
    issues = [*source.price_issues, *fit.issues]
    earlier = raise_or_warn(issues, options["errors"], labels, settings.on_warning)
    return pack_estimate(fit, None, *question, settings, labels, earlier)


def _parse_sizes(k: ArrayLike) -> Values:
    sizes = np.asarray(k)
    if sizes.ndim != 1 or sizes.size == 0 or sizes.dtype.kind not in "iu":
        raise ValueError("k must be a range or a list of whole numbers, such as range(50, 500).")
    return sizes.astype(np.float64)
