"""The corrected trimmed and winsorised estimators."""

from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

import numpy as np

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.numbers import (
    Mask,
    Values,
    any_of,
    broadcast_like,
    first,
    largest,
    real_number,
    where,
    whole_number,
)
from fartail._base.results import as_counts
from fartail._measures.distortion.terms import WangMeasure
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._published.method import Anchor, Intermediate, extrapolate
from fartail._published.variances.cuts import cut_variance
from fartail._published.variances.sample import hill_covariance
from fartail._uncertainty.fitted import Point

#: Up to this k the rule tries every cut. Each costs O(k), so beyond it only `_TRIED` are tried.
_EXHAUSTIVE, _TRIED = 4096, 256
#: The number of weights, or of estimates, that are held at once.
_BATCH = 2**21


@dataclass(frozen=True, repr=False)
class _Cutting(Intermediate):
    cut: int | None = None
    share: float | None = field(default=None, kw_only=True)

    _trims: ClassVar[bool]

    def __post_init__(self) -> None:
        if self.cut is not None:
            object.__setattr__(self, "cut", whole_number("cut", self.cut, 0))
        if self.share is not None and (
            self.cut is not None or not 0 <= real_number("share", self.share) < 1
        ):
            raise ValueError(
                "share is the part of the top k that is cut, below 1. Give it or cut=, not both."
            )

    def __repr__(self) -> str:
        setting = f"cut={self.cut}" if self.share is None else f"share={self.share}"
        return f"{type(self).__name__}({setting})"

    def _estimate(self, measure: Measure, fit: Fit, tail_probability: Values) -> Point:
        anchor = self._anchor_where_possible(measure, fit)
        remedy = (
            f'Cut more values, as in ft.{type(self).__name__}(cut=5), or use method="indirect".'
        )
        point = extrapolate(measure, fit, tail_probability, *anchor[:3], remedy=remedy)
        if any_of(is_excessive := self._is_excessive(fit)):
            issue = PendingIssue("cut", is_excessive, self._excess_message(fit), is_failure=True)
            value = where(is_excessive, np.nan, point.value)
            point = point._replace(value=value, issues=[*point.issues, issue])
        return point._replace(details=anchor.details)

    def _anchor(self, measure: Measure, fit: Fit) -> Anchor:
        if any_of(self._is_excessive(fit)):
            raise ValueError(self._excess_message(fit))
        return self._anchor_where_possible(measure, fit)

    def _is_excessive(self, fit: Fit) -> Mask:
        return fit.model.k <= (self.cut or 0)

    def _excess_message(self, fit: Fit) -> str:
        k = first(fit.model.k, self._is_excessive(fit))
        return f"cut={self.cut} leaves none of the top k = {k:.0f} losses. Use 0 to {k - 1:.0f}."

    def _anchor_where_possible(self, measure: Measure, fit: Fit) -> Anchor:
        if not isinstance(measure, WangMeasure):
            raise ValueError(
                f"ft.{type(self).__name__} serves distortions and measures made of tail moments, "
                f'not {measure}. Use method="indirect".'
            )
        model = fit.model
        if self.share is not None:
            cut = np.floor(self.share * model.k + 1e-9)
        else:
            cut = (
                self._stable_cut(measure, fit)
                if self.cut is None
                else broadcast_like(self.cut, model.k)
            )
        cut = where(cut < model.k, cut, np.nan)
        gamma = model.gamma.clip(0, None)
        return Anchor(
            self._corrected(measure, fit, cut),
            cut_variance(measure, gamma, cut / model.k, self._trims, model.estimates_gamma),
            hill_covariance(measure, gamma),
            {"cut": as_counts(cut)},
        )

    def _corrected(self, measure: WangMeasure, fit: Fit, cut: Values) -> Values:
        """Each term of the cut sample, times what the model says that the cut takes away."""
        model = fit.model
        values = []
        trimmed, winsorised = (cut, 0.0) if self._trims else (0.0, cut)
        fraction = where(cut > 0, cut / model.k, np.nan)
        for term in measure._terms:
            g = term.distortion
            cut_factor = partial(
                g._trimmed_factor if self._trims else g._winsorised_factor, fraction=fraction
            )
            whole, kept = (
                model.relative_measure(each, term.power) for each in (g.factor, cut_factor)
            )
            sums = term.sums(fit.source, model.k, trimmed=trimmed, winsorised=winsorised)
            values.append(sums * where(cut == 0, 1.0, whole / kept))
        return measure._assemble(values)

    def _stable_cut(self, measure: WangMeasure, fit: Fit) -> Values:
        k = fit.model.k
        positives = fit.source.counts().positives
        most = np.minimum(positives // 20, k - 1)
        step = where(k > _EXHAUSTIVE, most // _TRIED + 1, 1.0)
        places = np.arange(largest(most // step) + 1).reshape(-1, *(1,) * k.ndim)
        cuts = where(places * step <= most, places * step, np.nan)
        size = max(1, _BATCH // int(np.nansum(np.unique(k)) + k.size))
        batches = (cuts[start : start + size] for start in range(0, len(cuts), size))
        paths = np.concatenate([self._corrected(measure, fit, batch) for batch in batches])
        # The rule compares standard deviations, whose squares must not overflow.
        paths = (paths / abs(paths[0])).reshape(len(cuts), -1)
        widths = np.ravel(broadcast_like(positives // 100 // step + 1, k))
        place = _core.lstatistics.stable_cuts(paths, widths, fit.source.threads)
        # An infinite measure has no path, and nothing is cut.
        return where(np.isnan(k), np.nan, np.nan_to_num(place).reshape(k.shape) * step)


@dataclass(frozen=True, repr=False)
class Trimmed(_Cutting):
    """The direct estimator without the `cut` largest losses, corrected for leaving them out.

    With c = cut/k, the correction is I(γ)/∫(c + (1 − c)s)^−γ dg(s); the regression adds
    its bias term to both, and "gpd" and "moment" take both from their own law. It serves
    distortions and measures made of tail moments, and keeps an interval where the direct estimator
    has none, as for ES with ½ ≤ γ < 1.

    `share=0.1` cuts ⌊0.1·k⌋ instead. With neither, it is the median of the first stable stretch of
    estimates, over cuts of up to 5% of the positive losses, in windows of 1%. For k > 4,096, at
    most 256 evenly spaced cuts are tried. Results give it as `details["cut"]`.

    El Methni and Stupfler (2018), Econometrics and Statistics 6, 129–148.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).pareto(1.6, 5000) + 1
    >>> es = ft.estimate(losses, ft.ES(), 0.999, method=ft.Trimmed(cut=10))
    >>> es.low < 200 < es.high, es.details["cut"]
    (True, 10)
    """

    name: ClassVar[str] = "trimmed"
    _trims: ClassVar[bool] = True


@dataclass(frozen=True, repr=False)
class Winsorised(_Cutting):
    """The direct estimator with the `cut` largest losses lowered to the next, and corrected.

    With c = cut/k, the correction is I(γ)/∫max(c, s)^−γ dg(s). All else is as for `ft.Trimmed`.

    El Methni and Stupfler (2018), Econometrics and Statistics 6, 129–148.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).pareto(1.6, 5000) + 1
    >>> es = ft.estimate(losses, ft.ES(), 0.999, method=ft.Winsorised())
    >>> es.low < 200 < es.high
    True
    """

    name: ClassVar[str] = "winsorised"
    _trims: ClassVar[bool] = False
