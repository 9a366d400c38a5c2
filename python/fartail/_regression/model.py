"""What `ft.regress` gives."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fartail._api.amounts import parse_layers
from fartail._api.keywords import OnWarning
from fartail._base.issues import raise_or_warn
from fartail._base.levels import parse_levels
from fartail._base.numbers import real_number, whole_number
from fartail._base.results import Result, as_text, cell
from fartail._base.writing import PathLike
from fartail._measures.distortion.basic import VaR
from fartail._models.options import Options
from fartail._regression.covariates import new_table, place_rows
from fartail._regression.effects import (
    LEVEL,
    FactorEffects,
    FactorImportance,
    effects_of,
    importance_of,
)
from fartail._regression.equations import Equations
from fartail._regression.results import RowLabels
from fartail._regression.rows import RowTails, overridden
from fartail._regression.slopes import Slope, slope_of
from fartail._regression.stages import Training
from fartail._regression.terms import Pair, Step
from fartail._regression.validation import RegressionDiagnosis, cross_validate


class TailRegression(Result):
    """A law for any row of covariates. `at` gives those laws, and the rest explains them.

    >>> import numpy as np, fartail as ft
    >>> size, other, noise = np.random.default_rng(0).random((3, 3000))
    >>> model = ft.regress(np.exp(size) * noise**-0.3, given={"size": size, "other": other})
    >>> model.n, model.covariates
    (3000, ('size', 'other'))
    """

    #: The number of losses.
    n: int
    #: The columns that new rows need.
    covariates: tuple[Hashable, ...]
    #: The pairs of factors that have a joint effect, as named or as found.
    interactions: tuple[tuple[Hashable, ...], ...]
    warnings: tuple[str, ...]
    _equations: Equations
    _options: Options
    #: The names of all columns that were given, also of those left out.
    _given: tuple[Hashable, ...]
    #: The lowest and the highest reporting threshold, if there are any.
    _reported: Sequence[float] | None
    #: None for a model from a file.
    _training: Training | None

    @classmethod
    def _of_equations(cls, equations: Equations, **fields: Any) -> "TailRegression":
        pairs = [term for term in equations.terms if isinstance(term, Pair)]
        return cls(
            covariates=tuple(dict.fromkeys(each.column for each in equations.factors)),
            interactions=tuple((pair.first.name, pair.second.name) for pair in pairs),
            _equations=equations,
            **fields,
        )

    @np.errstate(all="ignore")
    def at(self, rows: Any, *, on_warning: OnWarning | None = None) -> RowTails:
        """The law of each of these rows: a frame, a mapping of columns or an array.

        Columns are found by name, and others are ignored. An array has the columns of the fit, in
        their order. One row may be a mapping of single values, or a row of a pandas frame.
        """
        options = overridden(self._options, None, on_warning)
        table = new_table(rows, self._given)
        places, issues = place_rows(self._equations.factors, table)
        columns = None if table.index is None else tuple(table.index)
        labels = RowLabels(len(table), columns, None, table.library)
        index = table.index
        return RowTails(
            index=index.copy() if isinstance(index, np.ndarray) else index,
            columns=columns,
            n=self.n,
            warnings=self.warnings + raise_or_warn(issues, "raise", labels, options.on_warning),
            _law=self._equations.law(places, len(table)),
            _options=options,
            _labels=labels,
            _reported=self._reported,
        )

    @cached_property
    def effects(self) -> FactorEffects:
        """What each factor does to VaR at 0.99. `effects(ft.ES(), 0.999)` gives any other."""
        return effects_of(self, VaR(), LEVEL)

    @cached_property
    def importance(self) -> FactorImportance:
        """The factors ranked by their effect on VaR at 0.99. Call it as `effects` for any other."""
        return importance_of(self, VaR(), LEVEL)

    @np.errstate(all="ignore")
    def diagnose(
        self,
        level: float = LEVEL,
        *,
        retention: float | None = None,
        limit: float | None = None,
        folds: int = 5,
        progress: bool = True,
        on_warning: OnWarning | None = None,
    ) -> RegressionDiagnosis:
        """Checks the model out of sample, by fitting it again without each of some `folds`.

        It counts the losses above their VaR at `level`, scores that VaR beside one fit with no
        covariates, and sums a layer's cost beside its burning cost. By default the layer starts at
        the top tenth of the losses. The `progress` bar shows only on a terminal.
        """
        if self._training is None:
            raise ValueError(
                "A saved model holds no losses to check it on. Call diagnose() when you fit it."
            )
        if retention is None and limit is not None:
            raise ValueError("limit= is the width of a layer, and needs its retention=.")
        layer = None
        if retention is not None:
            bottom, width = parse_layers(real_number("retention", retention), limit)
            layer = float(bottom), float(width)
        return cross_validate(
            self._training,
            float(parse_levels(real_number("level", level)).level),
            layer,
            min(whole_number("folds", folds, 2), self.n),
            overridden(self._options, None, on_warning),
            progress,
        )

    @np.errstate(all="ignore")
    def slope(self, column: Hashable, level: float = 0.75) -> Slope:
        """How the average row's VaR changes with a trend or a column of `linear=`."""
        return slope_of(self._equations, column, level, self._options)

    def save(self, path: PathLike) -> None:
        """Writes the model as JSON, for `ft.load`. It holds no loss and no row of covariates."""
        from fartail._regression.saving import save

        save(self, path)

    def _stored_fields(self) -> dict[str, Any]:
        from fartail._regression.saving import pickled

        return pickled(self)

    @classmethod
    def _from_stored(cls, fields: dict[str, Any]) -> Any:
        from fartail._regression.saving import rebuilt

        return rebuilt(fields)

    def _contents(self) -> dict[str, Any]:
        # What has been looked at so far must not change it.
        cached = ("effects", "importance")
        return {name: each for name, each in super()._contents().items() if name not in cached}

    def _title(self) -> str:
        return f"Tail regression of {self.n:,} losses"

    def _table(self) -> Mapping[str, Any]:
        equations = self._equations
        of_terms = {
            name: as_text(each.probabilities, "{:.2f}")
            for name, each in equations.predictors.items()
        }
        names = (f"{t.name} (step)" if isinstance(t, Step) else t.name for t in equations.terms)
        return {"term": as_text(tuple(names)), **of_terms}

    def _notes(self) -> Sequence[str]:
        notes = ["Each number is the probability that the term has an effect on that part."]
        if (bend := self._equations.bend) is not None:
            notes.append(
                f"Above {cell(np.exp(bend.before[0]))} the rows' laws are bent alike, so that they "
                "add up to one fit of all the losses."
            )
        return notes
