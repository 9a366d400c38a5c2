"""`model.at`: a law for each row, to be asked many questions."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from fartail._api.amounts import parse_layers
from fartail._api.answers import of_infinities
from fartail._api.keywords import OnWarning
from fartail._api.options import parse_options
from fartail._api.results import Estimate, Estimates, ExceedanceProbability, LayerPremium
from fartail._api.tail import _parse_losses
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, Levels, parse_levels
from fartail._base.numbers import Mask, Values, any_of, as_values, two_sided_z
from fartail._base.results import FrozenMapping, Result, as_text
from fartail._diagnostics.checks import FARTHEST
from fartail._laws.distribution import Distribution
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._measures.distortion.basic import ES
from fartail._measures.measure import Measure, check_measures
from fartail._models.given import GAMMA_NOTE, TailIndex
from fartail._models.options import Options
from fartail._regression.law import Bend, Parameters, RowLaw, RowUncertainty
from fartail._regression.residual import Residual
from fartail._regression.results import RowEstimate, RowPremium, RowProbability
from fartail._uncertainty.uncertainty import Estimated

_NET = ES()


class _Asked(TypedDict, total=False):
    confidence_level: float | None
    on_warning: OnWarning | None


class RowTails(Result):
    """What `model.at` gives: it answers as a `Tail` does whose series are the rows.

    A question uses the model's `confidence_level` and `on_warning` unless it gives its own. One
    row can be the claim of `ft.annual`.

    >>> import numpy as np, fartail as ft
    >>> size, noise = np.random.default_rng(0).random((2, 3000))
    >>> model = ft.regress(np.exp(size) * noise**-0.3, given={"size": size})
    >>> var = model.at({"size": [0.1, 0.9]}).estimate(ft.VaR(), 0.99)
    >>> np.allclose(var.value, [4.4, 9.8], rtol=0.1)  # the true values
    True
    """

    #: The labels of the rows, as they were given and as a tuple; None if they have none.
    index: Any
    columns: tuple[Hashable, ...] | None
    #: The losses behind the model.
    n: int
    warnings: tuple[str, ...]
    _law: RowLaw
    _options: Options
    _labels: Labels
    #: The lowest and the highest reporting threshold of the fit, if it had any.
    _reported: Sequence[float] | None

    def __len__(self) -> int:
        return len(self._law.rows.tilt)

    @property
    @np.errstate(all="ignore")
    def threshold(self) -> Values:
        """The loss of each row at which its fitted tail starts."""
        return self._law.on_curve(np.zeros(()))

    @cached_property
    @np.errstate(all="ignore")
    def tail_index(self) -> TailIndex:
        """γ of each row."""
        return self._tail_index(self._options)

    @property
    def distribution(self) -> Distribution:
        """The fitted law of each row, which works like a frozen scipy distribution."""
        return Distribution(self._law, None, self)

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
        confidence_level: float | None = None,
        on_warning: OnWarning | None = None,
    ) -> Estimate | Estimates:
        """The measure of each row's law, at one or more levels."""
        options = overridden(self._options, confidence_level, on_warning)
        levels = parse_levels(level)
        found = [self._estimate(each, levels, options) for each in check_measures(measure)]
        return Estimates(found) if isinstance(measure, list | tuple) else found[0]

    def _estimate(self, measure: Measure, levels: Levels, options: Options) -> Estimate:
        probability = levels.before(1)
        found = self._uncertainty(options.confidence_level).of_measure(measure, probability)
        issues = [
            *([] if measure.is_two_sided else levels.issues()),
            *(PendingIssue("unsure-distortion", None, each) for each in measure._caveats),
            *self._issues_of_level(probability),
            *self._issues_of_amount(found.value),
            *of_infinities(measure, self._law.gamma, found.value),
            *open_end(str(measure), found),
        ]
        return RowEstimate(
            measure=measure,
            method="indirect",
            level=levels.level,
            details=FrozenMapping({}),
            **self._fields(found, probability <= self._law.residual.share, issues, options),
        )

    @np.errstate(all="ignore")
    def exceedance_probability(
        self,
        loss: ArrayLike,
        *,
        confidence_level: float | None = None,
        on_warning: OnWarning | None = None,
    ) -> ExceedanceProbability:
        """P(X > loss) for one loss of each row. It inverts the row's VaR and its interval."""
        options = overridden(self._options, confidence_level, on_warning)
        losses = _parse_losses(loss)
        asked = _before_rows(losses)
        found = self._uncertainty(options.confidence_level).of_functional(_exceedance, asked)
        issues = self._issues_of_level(found.value) + self._issues_of_amount(asked)
        fields = self._fields(found, asked >= self.threshold, issues, options)
        return RowProbability(loss=losses, **fields)

    @np.errstate(all="ignore")
    def layer_premium(
        self,
        retention: ArrayLike,
        limit: ArrayLike | None = None,
        *,
        distortion: DistortionMeasure = _NET,
        confidence_level: float | None = None,
        on_warning: OnWarning | None = None,
    ) -> LayerPremium:
        """The premium of min((X − retention)₊, limit) for one loss of each row, as a `Tail`'s."""
        options = overridden(self._options, confidence_level, on_warning)
        retentions, limits = parse_layers(retention, limit)
        g = check_distortion("distortion", distortion)
        bottom = _before_rows(retentions)
        found = self._uncertainty(options.confidence_level).of_functional(
            lambda law, *layer: law.layer(g, *layer), bottom, _before_rows(retentions + limits)
        )
        issues = self._issues_of_amount(bottom) + open_end("An unlimited layer's premium", found)
        if any_of(is_far := bottom > self._law.isf(as_values(1 / (FARTHEST * self.n)))):
            issues += self._issues_of_level(np.where(is_far, 0.0, 1.0))
        if any_of(is_infinite := found.value == np.inf):
            message = (
                "The premium of an unlimited layer is infinite: the fitted γ is <0:.3g>, and it is "
                f"finite only for γ < {g.diverges_at:.4g}. Give the layer a limit."
            )
            issues.append(
                PendingIssue("infinite", is_infinite, message, numbers=(self._law.gamma,))
            )
        fields = self._fields(found, bottom >= self.threshold, issues, options)
        return RowPremium(retention=retentions, limit=limits, distortion=distortion, **fields)

    def _uncertainty(self, confidence: float) -> RowUncertainty:
        return RowUncertainty(self._law, two_sided_z(confidence))

    def _tail_index(self, options: Options) -> TailIndex:
        value, low, high, _ = self._uncertainty(options.confidence_level).of_gamma()
        return TailIndex(
            value=value,
            low=low,
            high=high,
            standard_error=(high - low) / (2 * options.z),
            confidence_level=options.confidence_level,
            estimator="auto",
            columns=self.columns,
        )

    def _fields(
        self, found: Estimated, is_extrapolated: Mask, issues: list[PendingIssue], options: Options
    ) -> dict[str, Any]:
        return {
            **self._of_fit(options),
            "value": found.value,
            "low": found.low,
            "high": found.high,
            "extrapolated": np.broadcast_to(is_extrapolated, found.value.shape),
            "index": self.index,
            "warnings": self.warnings
            + raise_or_warn(issues, "raise", self._labels, options.on_warning),
        }

    def _of_fit(self, options: Options) -> dict[str, Any]:
        """What every answer says of the fit behind it."""
        residual = self._law.residual
        return {
            "confidence_level": options.confidence_level,
            "interval": "auto",
            "k": np.broadcast_to(residual.k, len(self)),
            "n": np.broadcast_to(self.n, len(self)),
            "effective_k": np.broadcast_to(residual.effective_k, len(self)),
            "threshold": self.threshold,
            "tail_index": self._tail_index(options),
            "columns": self.columns,
            "_is_panel": True,
            "_library": self._labels.library,
            "_options": options,
            "_corrects_bias": True,
        }

    def _issues_of_level(self, tail_probability: Values) -> list[PendingIssue]:
        if not any_of(is_far := FARTHEST * self.n * tail_probability < 0.999):
            return []
        message = (
            "The extrapolation goes far beyond the data: such a loss is not expected even once in "
            f"{FARTHEST} samples of {self.n:,} losses. The answer and its interval hold only if "
            "the tail keeps its shape that far out."
        )
        is_by_row = np.shape(is_far)[-1:] == (len(self),)
        return [PendingIssue("far-extrapolation", is_far if is_by_row else None, message)]

    def _issues_of_amount(self, amount: Values) -> list[PendingIssue]:
        if self._reported is None or not any_of(amount < self._reported[1]):
            return []
        lowest, highest = self._reported
        message = (
            f"{np.min(amount):.6g} is below a reporting threshold, of which the highest is "
            f"{highest:.6g}. Nothing is known below the lowest, {lowest:.6g}, and every answer is "
            "for a loss above that one. Ask about larger amounts, or add the smaller losses."
        )
        return [PendingIssue("below-reporting-threshold", None, message)]

    def _stored_fields(self) -> dict[str, Any]:
        law = self._law
        of_law = {
            "residual": law.residual.fields(),
            "rows": law.rows._asdict(),
            "floor": law.floor,
            "bend": law.bend and list(law.bend),
        }
        return super()._stored_fields() | {"_law": of_law}

    @classmethod
    def _from_stored(cls, fields: dict[str, Any]) -> "RowTails":
        saved = fields["_law"]
        law = RowLaw(
            Residual.of(saved["residual"]),
            Parameters(**saved["rows"]),
            saved["floor"],
            Bend.of(saved["bend"]),
        )
        return cls._of(fields | {"_law": law})

    def _contents(self) -> dict[str, Any]:
        contents = {name: each for name, each in super()._contents().items() if name != "index"}
        index = self.tail_index._contents()
        return contents | {"threshold": self.threshold.tolist(), "tail_index": index}

    def _title(self) -> str:
        percent = f"{100 * self._options.confidence_level:g}%"
        return f"Fitted tails of {len(self):,} rows, {percent} interval"

    def _table(self) -> Mapping[str, Any]:
        index = self.tail_index
        rows = as_text(self.columns or range(len(self)))
        gamma = {"γ": index.value, "low": index.low, "high": index.high}
        return {"row": rows, "threshold": self.threshold, **gamma}

    def _notes(self) -> Sequence[str]:
        return [GAMMA_NOTE]


def overridden(options: Options, confidence_level: float | None, on_warning: str | None) -> Options:
    return parse_options(
        confidence_level=options.confidence_level if confidence_level is None else confidence_level,
        on_warning=options.on_warning if on_warning is None else on_warning,
    )


def open_end(subject: str, found: Estimated) -> list[PendingIssue]:
    if not any_of(is_open := (found.high == np.inf) & (found.value < np.inf)):
        return []
    message = (
        f"{subject} may be infinite, so its interval has no upper end: the data do not rule out a "
        "tail so heavy that no such mean exists. Use VaR, or a layer with a limit."
    )
    return [PendingIssue("may-be-infinite", is_open, message)]


def _before_rows(asked: Values) -> Values:
    return asked[:, None] if asked.ndim else asked


def _exceedance(law: RowLaw, loss: Values) -> Values:
    return law.sf(loss)
