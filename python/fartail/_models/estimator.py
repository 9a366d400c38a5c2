"""What every tail index estimator offers the pipeline, and says that it supports."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._base.issues import PendingIssue
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._core.diagnostics import CAPPED, LIGHT, MISFIT, TIED
from fartail._models.exceedances import Exceedances, TopRecords, automatic_k, pareto_index
from fartail._models.model import TailModel
from fartail._samples.records import Records
from fartail._samples.source import Source
from fartail._stored import Stored


class Fitting(NamedTuple):
    model: TailModel
    #: What `Estimator._details` reads, γ first.
    fields: Sequence[Values]
    issues: list[PendingIssue]


class Estimator(Stored):
    """A subclass is a frozen dataclass of its settings.

    Other code reads these statements and calls these methods. It never asks which one it has.
    """

    #: Its name as `tail_index=`.
    name: ClassVar[str]
    #: The Rust estimator behind it.
    _kernel: ClassVar[str]
    #: Whether it needs γ > 0, and whether its tail is a power law far out.
    _needs_heavy_tail: ClassVar[bool] = True
    _is_pareto_type: ClassVar[bool] = True
    #: Whether it reads the logarithms of the losses, so that only positive ones can be in its tail.
    _needs_positive_losses: ClassVar[bool] = True
    #: False if γ comes from elsewhere.
    _estimates_gamma: ClassVar[bool] = True
    #: Whether it has a version for censored or weighted losses; whether that also takes reporting
    #: thresholds and a maximum; and whether it takes losses that are all censored at one limit.
    _takes_records: ClassVar[bool] = True
    _takes_truncation: ClassVar[bool] = True
    _takes_fixed_limit: ClassVar[bool] = True
    _needs_independent_censoring: ClassVar[bool] = True
    #: Whether a maximum changes its fit, and not only the law that is cut off afterwards.
    _fits_maximum: ClassVar[bool] = True
    #: Whether `ft.tail_index_path` has it, and whether it needs a pass over the sample for each k.
    _has_path: ClassVar[bool] = True
    _solves_each_k: ClassVar[bool] = False
    #: Whether its automatic k may fall below the number of top values that are selected.
    _has_adaptive_k: ClassVar[bool] = False
    #: Whether its γ depends on more than the top k, such as the number of positive losses.
    _reads_below_threshold: ClassVar[bool] = False
    #: Whether its bias is the one that `ft.BiasReduced` takes out.
    _has_known_bias: ClassVar[bool] = False
    #: Whether an interval with no upper end is rare enough to be warned of.
    _warns_of_open_end: ClassVar[bool] = False
    #: Whether it checks its curve against the sample, and moves its threshold if they disagree.
    _checks_itself: ClassVar[bool] = False
    #: About how many numbers the fit of one row holds.
    _numbers_held: ClassVar[int] = 25
    #: The findings about the top losses that are a reason to doubt it.
    _checks: ClassVar[int] = CAPPED | TIED | LIGHT | MISFIT

    def _parameters(self) -> tuple[float | None, float | None] | None:
        """ρ, and τ or β, for the kernel."""
        return None

    def _of_tails(
        self, tails: _core.Tails, source: Source, n: Values, k: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        """The model for these tails, from x[k] and the kernel's other `fields`."""
        return self._model(n, k, fields[0], fields[1:])

    def _model(
        self, n: Values, k: Values, threshold: Values, fields: Sequence[Values]
    ) -> tuple[TailModel, list[PendingIssue]]:
        """The model for the kernel's `fields`, of which the first is γ."""
        raise NotImplementedError

    def _k_of_records(self, records: Records, plan: _core.indices.Plan) -> Values:
        """Its automatic k for weighted, censored or truncated losses."""
        return automatic_k(records, plan)

    def _of_records(self, top: TopRecords) -> Fitting:
        """Its fit of such losses. On complete, equally weighted ones it is the ordinary fit."""
        exceedances = Exceedances.of(top)
        gamma, variance = pareto_index(exceedances)
        model, issues = self._model(exceedances.n, exceedances.k, exceedances.threshold, [gamma])
        if self._estimates_gamma:
            model = model.changed(gamma_variance=variance)
        return Fitting(model, [gamma], issues)

    def _details(self, fields: Sequence[Values]) -> dict[str, Values]:
        """Those of the fields that a `TailIndex` shows: rho, beta or scale."""
        return {}

    def _settings(self) -> dict[str, Any]:
        """Its name and the settings that a user can give."""
        given = {name: each for name, each in vars(self).items() if not name.startswith("_")}
        return {"name": self.name, **given}

    def _as_fitted(self, model: TailModel) -> "Estimator":
        """The one that made this `model`, perhaps in an earlier release, to fit replicates with."""
        return self

    def _for_papers(self, is_complete: bool) -> "Estimator":
        """The estimator behind the papers' methods and their interval, when this one is chosen."""
        return self

    def _require_series(self, labels: Labels) -> None:
        """Refuses series that its settings were not made for."""

    def _for_rows(self, series: NDArray[np.intp]) -> "Estimator":
        """The same for rows, such as windows, that each belong to one of the `series`."""
        return self
