"""A fitted tail, to be asked many questions."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from fartail._api import amounts
from fartail._api.answers import answer, uncertainty_of
from fartail._api.fitting import fitted_again, for_method
from fartail._api.keywords import Interval, Seed, choices_of
from fartail._api.options import ESTIMATORS, parse_confidence_level, parse_seed
from fartail._api.packing import (
    curve_parameters,
    effective_k,
    pack_estimate,
    pack_tail_index,
    shared_fields,
    threshold_moved,
)
from fartail._api.results import (
    MOVED_NOTE,
    Estimate,
    Estimates,
    ExceedanceProbability,
    LayerPremium,
)
from fartail._base.issues import raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, as_values, one_of
from fartail._base.results import Count, Flag, Number, Result, as_counts, as_text, plain
from fartail._base.writing import PathLike
from fartail._laws.distribution import Distribution
from fartail._laws.fitted import fitted_law
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._measures.distortion.basic import ES, VaR
from fartail._measures.measure import Measure, check_measures
from fartail._models.failures import no_posterior
from fartail._models.fit import Fit
from fartail._models.given import GAMMA_NOTE, TailIndex
from fartail._models.options import Options
from fartail._models.sizes import require_answers
from fartail._numerics.quadrature import leading
from fartail._published.method import Indirect, Method, parse_method
from fartail._uncertainty.fitted import FitUncertainty

if TYPE_CHECKING:
    from fartail._diagnostics.diagnosis import Diagnosis

_NET = ES()
_INDIRECT = Indirect()


class _Asked(TypedDict, total=False):
    method: str | Method
    interval: Interval | None
    confidence_level: float | None
    rng: Seed


class Tail(Result):
    """What `ft.fit` gives: the `k` of `n` losses above `threshold`, and their `tail_index`.

    A question uses the fit's `interval`, `confidence_level` and `rng` unless it gives its own.

    >>> import numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000))
    >>> tail.estimate(ft.VaR(), [0.999, 0.9999]).value.shape
    (2,)
    """

    k: Count
    n: Count
    threshold: Number
    tail_index: TailIndex
    #: Whether the threshold was moved up, since the curve from the usual one missed the sample.
    threshold_moved: Flag = False
    #: How many complete, equally weighted losses those k are worth.
    effective_k: Number = np.nan
    #: The names of the series, if the input has them.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    _fit: Fit
    _options: Options
    _labels: Labels

    @property
    @np.errstate(all="ignore")
    def distribution(self) -> Distribution:
        """The fitted law of one loss, which works like a frozen scipy distribution."""
        return Distribution(fitted_law(self._fit), self._fit.model.drawn, self)

    @property
    @np.errstate(all="ignore")
    def parameters(self) -> Mapping[str, Any]:
        """All that VaR beyond the threshold is computed from, with its `formula`."""
        return curve_parameters(self._fit)

    @property
    def _uncertainty(self) -> FitUncertainty:
        return uncertainty_of(self._fit, self._options)

    def _stored_fields(self) -> dict[str, Any]:
        from fartail._api.saving import pickled

        return pickled(self)

    @classmethod
    def _from_stored(cls, fields: dict[str, Any]) -> Any:
        from fartail._api.loading import rebuilt

        return rebuilt(fields)

    def _contents(self) -> dict[str, Any]:
        return {**super()._contents(), "parameters": plain(self.parameters)}

    def save(self, path: PathLike) -> None:
        """Writes the fit as JSON, for `ft.load`. The file is whole, or is left as it was."""
        from fartail._api.saving import save

        save(self, path)

    @overload
    def estimate(
        self, measure: Measure, level: LevelLike, **options: Unpack[_Asked]
    ) -> Estimate: ...
    @overload
    def estimate(
        self, measure: Sequence[Measure], level: LevelLike, **options: Unpack[_Asked]
    ) -> Estimates: ...
    @np.errstate(all="ignore")
    def estimate(
        self,
        measure: Measure | Sequence[Measure],
        level: LevelLike,
        *,
        method: str | Method = "indirect",
        interval: Interval | None = None,
        confidence_level: float | None = None,
        rng: Seed = None,
    ) -> Estimate | Estimates:
        """The measure at one or more levels, as `ft.estimate` gives it."""
        measures = check_measures(measure)
        method = parse_method(method)
        levels = parse_levels(level)
        tail = self._overridden(interval, confidence_level, rng, method)
        found = [
            pack_estimate(
                tail._fit,
                tail.tail_index,
                each,
                method,
                levels,
                tail._options,
                self._labels,
                tail.warnings,
            )
            for each in measures
        ]
        return Estimates(found) if isinstance(measure, list | tuple) else found[0]

    @np.errstate(all="ignore")
    def exceedance_probability(
        self,
        loss: ArrayLike,
        *,
        interval: Interval | None = None,
        confidence_level: float | None = None,
        rng: Seed = None,
    ) -> ExceedanceProbability:
        """P(X > loss) for one observation, for one or more losses.

        From the threshold up it inverts the fitted VaR and its interval; for Hill's estimator
        that is (k/n)·(loss/threshold)^(−1/γ). Below the threshold it is the sample's share, with
        Wilson's interval.

        >>> import fartail as ft
        >>> tail = ft.fit([1, 2, 4, 8, 16], k=2, tail_index=ft.Known(gamma=0.5))
        >>> round(tail.exceedance_probability(8).value, 6)
        0.1
        """
        tail = self._overridden(interval, confidence_level, rng)
        options, index = tail._options, tail.tail_index
        fit = tail._fit
        losses = _parse_losses(loss)
        asked = self._before_rows(losses)
        value, low, high, issues = amounts.exceedance(tail._uncertainty, asked)
        return ExceedanceProbability(
            loss=losses,
            value=value,
            low=low,
            high=high,
            **shared_fields(fit, index, options, self._labels, asked >= fit.model.threshold),
            warnings=tail.warnings
            + raise_or_warn(issues, options.errors, self._labels, options.on_warning),
        )

    @np.errstate(all="ignore")
    def layer_premium(
        self,
        retention: ArrayLike,
        limit: ArrayLike | None = None,
        *,
        distortion: DistortionMeasure = _NET,
        interval: Interval | None = None,
        confidence_level: float | None = None,
        rng: Seed = None,
    ) -> LayerPremium:
        """The premium, for one observation, of a layer that pays min((X − retention)₊, limit).

        It is ∫ g(P(X > x)) dx from `retention` to `retention` + `limit`, with P as in
        `exceedance_probability`. The default g(s) = s gives the net premium, and any other
        `distortion` Wang's (1996, ASTIN Bulletin 26, 71–92) premium. `limit` is the width of the
        layer, not its top; with one, the premium is finite for every γ. Lists give several layers.
        The interval integrates the two ends of the interval for P.

        >>> import fartail as ft
        >>> tail = ft.fit([1, 2, 4, 8, 16], k=2, tail_index=ft.Known(gamma=0.5))
        >>> tail.layer_premium(8, [8, float("inf")]).value.round(6)
        array([0.4, 0.8])
        """
        tail = self._overridden(interval, confidence_level, rng)
        options, index = tail._options, tail.tail_index
        fit = tail._fit
        (retentions, limits) = amounts.parse_layers(retention, limit)
        bottom, top = self._before_rows(retentions), self._before_rows(retentions + limits)
        g = check_distortion("distortion", distortion)
        value, low, high, issues = amounts.premium(tail._uncertainty, g, bottom, top)
        return LayerPremium(
            retention=retentions,
            limit=limits,
            distortion=distortion,
            value=value,
            low=low,
            high=high,
            **shared_fields(fit, index, options, self._labels, bottom >= fit.model.threshold),
            warnings=tail.warnings
            + raise_or_warn(issues, options.errors, self._labels, options.on_warning),
        )

    @np.errstate(all="ignore")
    def diagnose(self) -> "Diagnosis":
        """Checks whether the model suits the data, and sets its answer beside other models'."""
        from fartail._diagnostics.diagnosis import Rival, diagnose

        fit = self._fit
        options = self._options._replace(interval="auto")
        rivals = {}
        probability = 0.1 / fit.model.n
        fits = {fit.estimator.name: fit}
        for name in ("auto", "regression", "hill", "gpd"):
            rival = ESTIMATORS[name]
            if name not in fits and (fit.is_complete or rival._takes_records):
                settings = options._replace(estimator=rival, k="auto", threshold=None)
                fits[name] = fitted_again(fit, settings)
        for name, other in fits.items():
            found = answer(other, VaR(), _INDIRECT, probability, options)
            rivals[name] = Rival(
                level=1 - probability,
                value=found.value,
                low=found.low,
                high=found.high,
                gamma=other.model.gamma,
            )
        return diagnose(fit, self._options, self._labels, rivals)

    def _before_rows(self, asked: Values) -> Values:
        require_answers(asked.size * self._fit.model.k.size)
        return leading(asked, self._fit.model.k.shape) if asked.ndim else asked

    def _overridden(
        self,
        interval: Interval | None,
        confidence_level: float | None,
        rng: Seed,
        method: Method = _INDIRECT,
    ) -> "Tail":
        """The fit that answers a question with these options of its own."""
        options = self._options
        if interval is not None:
            chosen = one_of("interval", interval, choices_of("interval"))
            options = options._replace(interval=chosen)
        if confidence_level is not None:
            options = options._replace(confidence_level=parse_confidence_level(confidence_level))
        if rng is not None:
            options = options._replace(seed=parse_seed(rng))
        options = for_method(options, method, self._fit.is_complete)
        if options is self._options:
            return self
        if options.estimator is not self._options.estimator:
            return pack_tail(fitted_again(self._fit, options), options, self._labels)
        index = pack_tail_index(self._fit, options, self._labels)
        return self._of(vars(self) | {"_options": options, "tail_index": index})

    def _title(self) -> str:
        index = self.tail_index
        return (
            f"Fitted tail: tail index {index.estimator}, {100 * index.confidence_level:g}% interval"
        )

    def _table(self) -> Mapping[str, Any]:
        index = self.tail_index
        series = {"column": as_text(self.columns)} if self.columns else {}
        fit = {"n": self.n, "k": self.k, "threshold": self.threshold}
        return {**series, **fit, "γ": index.value, "low": index.low, "high": index.high}

    def _notes(self) -> Sequence[str]:
        return [GAMMA_NOTE, MOVED_NOTE] if np.any(self.threshold_moved) else [GAMMA_NOTE]


def pack_tail(fit: Fit, options: Options, labels: Labels) -> Tail:
    issues = [*fit.issues, *no_posterior(fit.model.k, fit.model.gamma)]
    warnings = raise_or_warn(issues, options.errors, labels, options.on_warning)
    return Tail(
        k=as_counts(fit.model.k),
        n=as_counts(fit.model.n),
        threshold=fit.model.threshold,
        tail_index=pack_tail_index(fit, options, labels),
        threshold_moved=threshold_moved(fit),
        effective_k=effective_k(fit),
        columns=labels.columns,
        warnings=warnings,
        _fit=fit,
        _options=options,
        _labels=labels._replace(times=None),
    )


def _parse_losses(loss: ArrayLike) -> Values:
    given = np.asarray(loss)
    if given.dtype.kind not in "fiu":
        raise TypeError(f"loss must be a number or a list of numbers, not {loss!r}.")
    if given.ndim > 1 or given.size == 0 or not np.isfinite(given).all():
        raise ValueError("loss must be one finite number, or a flat list of one or more.")
    return as_values(given.astype(np.float64))


class ConditionalTail(Tail):
    """A fitted tail for each point of `at`, which answers as the fit of a panel does.

    `n` counts the losses in each window, and `columns` holds the points.

    >>> import numpy as np, fartail as ft
    >>> age, noise = np.random.default_rng(0).random((2, 5000))
    >>> ft.fit_conditional(noise**-0.3, given=age, at=[0.2, 0.8], neighbours=500).n.tolist()
    [500, 500]
    """

    #: The points: a vector for one covariate, else a matrix with one point in each row.
    at: Number
    #: The names of the covariates, if the input has them.
    covariates: tuple[Hashable, ...] | None
    #: The size of the windows: one of these two is None.
    neighbours: int | None
    bandwidth: Number | None
    kernel: str

    def _title(self) -> str:
        size = f"{self.neighbours} neighbours" if self.neighbours else f"bandwidth {self.bandwidth}"
        return f"{super()._title()}, pointwise; {self.kernel} windows of {size}"

    def _table(self) -> Mapping[str, Any]:
        return {"at" if name == "column" else name: c for name, c in super()._table().items()}
