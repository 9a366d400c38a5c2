"""What `ft.regress` gives."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from fartail._api.keywords import OnWarning
from fartail._base.issues import raise_or_warn
from fartail._base.results import Result, as_text
from fartail._base.writing import PathLike
from fartail._models.options import Options
from fartail._regression.covariates import new_table, place_rows
from fartail._regression.equations import Equations
from fartail._regression.results import RowLabels
from fartail._regression.rows import RowTails, overridden
from fartail._regression.slopes import Slope, slope_of
from fartail._regression.stages import Training
from fartail._regression.terms import Pair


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

    def _title(self) -> str:
        return f"Tail regression of {self.n:,} losses"

    def _table(self) -> Mapping[str, Any]:
        equations = self._equations
        of_terms = {
            name: as_text(each.probabilities, "{:.2f}")
            for name, each in equations.predictors.items()
        }
        return {"term": as_text(tuple(term.name for term in equations.terms)), **of_terms}

    def _notes(self) -> Sequence[str]:
        return ["Each number is the probability that the term has an effect on that part."]
