"""What each factor does to a measure, and which factors matter most."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fartail._api.answers import of_infinities
from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.issues import raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, as_values
from fartail._base.results import Number, Result, as_text, cell
from fartail._measures.measure import Measure, check_measure
from fartail._regression.equations import Equations
from fartail._regression.factors import Category, Factor, Placed
from fartail._regression.law import RowUncertainty
from fartail._regression.terms import Pair
from fartail._samples.table import named

if TYPE_CHECKING:
    from fartail._regression.model import TailRegression

LEVEL = 0.99
#: A number that is the second of a pair is shown at so many values.
_OF_SECOND = 3


class _Framed(Result):
    measure: Measure
    level: float
    _model: "TailRegression"

    def to_frame(self) -> Any:
        """A pandas frame, with a row for each line of the printed table."""
        columns = {name: list(column) for name, column in self._columns().items()}
        return require("pandas", "all", "to_frame()").DataFrame(columns)

    def _columns(self) -> Mapping[str, Any]:
        raise NotImplementedError


class FactorEffects(_Framed, Answer):
    """A measure as one factor varies, with all others at their average effect.

    Call it for another measure or level, and index it by a factor's name. The intervals show the
    error of that factor's effect alone, and not that of the tail which all rows share.
    """

    #: For each number, its factor and the value of that factor; None stands for a missing one.
    factor: tuple[Hashable, ...]
    at: tuple[Any, ...]
    #: The measure of the average row, and each value over it.
    average: float
    relativity: Number
    confidence_level: float
    warnings: tuple[str, ...]

    def __call__(self, measure: Measure, level: LevelLike = LEVEL) -> "FactorEffects":
        return effects_of(self._model, measure, level)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(dict.fromkeys(self.factor))

    def __getitem__(self, name: Hashable) -> "FactorEffects":
        rows = [row for row, own in enumerate(self.factor) if own == name]
        if not rows:
            raise KeyError(f"The model has no factor {name!r}, only {named(list(self))}.")
        chosen = {key: getattr(self, key)[rows] for key in ("value", "low", "high", "relativity")}
        labels = {"factor": (name,) * len(rows), "at": tuple(self.at[row] for row in rows)}
        return self._of(vars(self) | chosen | labels)

    def _columns(self) -> Mapping[str, Any]:
        names = ("factor", "at", "value", "low", "high", "relativity")
        return {name: getattr(self, name) for name in names}

    def _title(self) -> str:
        percent = f"{100 * self.confidence_level:g}%"
        return f"Effects on {self.measure} at {self.level:.10g}, {percent} interval"

    def _table(self) -> Mapping[str, Any]:
        labels = {"factor": as_text(self.factor), "at": as_text(tuple(map(label_of, self.at)))}
        return {**self._columns(), **labels}

    def _notes(self) -> Sequence[str]:
        return [
            f"The other factors are at their average. The average row has {cell(self.average)}."
        ]


class FactorImportance(_Framed):
    """The factors, from the one that moves a measure most. Call it for another measure or level.

    Index it by a factor's name for its `share`.
    """

    factor: tuple[Hashable, ...]
    #: The standard deviation that each gives to the measure over the rows: to its logarithm, for
    #: amounts.
    spread: Number
    #: Each one's part of the sum of those variances.
    share: Number
    #: That the factor has any effect.
    probability: Number

    def __call__(self, measure: Measure, level: LevelLike = LEVEL) -> "FactorImportance":
        return importance_of(self._model, measure, level)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.factor)

    def __getitem__(self, name: Hashable) -> float:
        if name not in self.factor:
            raise KeyError(f"The model has no factor {name!r}, only {named(self.factor)}.")
        return float(np.asarray(self.share)[self.factor.index(name)])

    def _columns(self) -> Mapping[str, Any]:
        return {name: getattr(self, name) for name in ("factor", "share", "spread", "probability")}

    def _title(self) -> str:
        return f"Importance of the factors for {self.measure} at {self.level:.10g}"

    def _table(self) -> Mapping[str, Any]:
        return {
            "factor": as_text(self.factor),
            "share": as_text(self.share, "{:.1%}"),
            "spread": as_text(self.spread, "{:.3g}"),
            "probability": as_text(self.probability, "{:.2f}"),
        }


def label_of(at: Any) -> str:
    if isinstance(at, tuple):
        return ", ".join(map(label_of, at))
    return "(missing)" if at is None else cell(at)


class _Question(NamedTuple):
    equations: Equations
    measure: Measure
    level: float
    tail_probability: Values

    @classmethod
    def of(cls, model: "TailRegression", measure: Measure, level: LevelLike) -> "_Question":
        levels = parse_levels(level)
        if np.ndim(levels.level):
            raise ValueError("Effects are for one level at a time. Pass one.")
        return cls(model._equations, check_measure(measure), float(levels.level), levels[1])

    def uncertainty(self, cells: Mapping[Factor, Values], z: float) -> RowUncertainty:
        places = {factor: Placed(as_values(each)) for factor, each in cells.items()}
        count = max(map(len, cells.values()), default=1)
        return RowUncertainty(self.equations.law(places, count), z, has_shared_error=False)

    def value(self, cells: Mapping[Factor, Values]) -> Values:
        return self.measure._of(self.uncertainty(cells, 0).law, self.tail_probability)


@np.errstate(all="ignore")
def effects_of(model: "TailRegression", measure: Measure, level: LevelLike) -> FactorEffects:
    question = _Question.of(model, measure, level)
    options = model._options
    names: list[Hashable] = []
    labels = []
    parts = []
    gammas = []
    for name, at, cells in _grids(question.equations):
        uncertainty = question.uncertainty(cells, options.z)
        parts.append(uncertainty.of_measure(measure, question.tail_probability)[:3])
        gammas.append(uncertainty.law.gamma)
        names += [name] * len(at)
        labels += at
    value, low, high = np.concatenate(parts, axis=1)
    average = float(question.value({})[0])
    issues = [each.over(None) for each in of_infinities(measure, np.concatenate(gammas), value)]
    return FactorEffects(
        value=value,
        low=low,
        high=high,
        measure=measure,
        level=question.level,
        factor=tuple(names),
        at=tuple(labels),
        average=average,
        relativity=value / average,
        confidence_level=options.confidence_level,
        warnings=raise_or_warn(issues, "raise", Labels(), options.on_warning),
        _model=model,
    )


def _grids(equations: Equations) -> Iterator[tuple[Hashable, list[Any], dict[Factor, Values]]]:
    """For each factor and each pair: its name, the values to show, and their cells."""
    for factor in equations.factors:
        at, cells = factor.shown()
        yield factor.name, at, {factor: cells}
    for pair in (term for term in equations.terms if isinstance(term, Pair)):
        # A number makes the better axis.
        along, across = sorted(pair.factors, key=lambda each: isinstance(each, Category))
        (first, down), (second, over) = along.shown(), across.shown()
        chosen = np.arange(len(second))
        if not isinstance(across, Category):
            chosen = np.unique(np.linspace(0.15, 0.85, _OF_SECOND) * len(second) // 1).astype(int)
        at = [(each, second[other]) for other in chosen for each in first]
        grid = {along: np.tile(down, len(chosen)), across: np.repeat(over[chosen], len(down))}
        yield pair.name, at, grid


@np.errstate(all="ignore")
def importance_of(model: "TailRegression", measure: Measure, level: LevelLike) -> FactorImportance:
    question = _Question.of(model, measure, level)
    equations = question.equations

    def size(cells: Mapping[Factor, Values]) -> Values:
        value = question.value(cells)
        if not np.isfinite(value).all():
            raise ValueError(f"{measure} is infinite for some rows. Rank the factors by ft.VaR().")
        return value if equations.location else np.log(np.maximum(value, 1e-300))

    spreads = {}
    for factor in equations.factors:
        cells = np.flatnonzero(factor.shares)
        spreads[factor.name] = _spread(size({factor: as_values(cells)}), factor.shares[cells])
    probabilities = dict.fromkeys(spreads, 0.0)
    for term, probability in zip(equations.terms, equations.probabilities(), strict=True):
        probabilities[term.name] = max(probabilities.get(term.name, 0.0), probability)
        if isinstance(term, Pair):
            joint, shares = term.grid()
            alone = sum(size({factor: each}) for factor, each in joint.items())
            spreads[term.name] = _spread(size(joint) - alone, shares)
    names = sorted(spreads, key=spreads.__getitem__, reverse=True)
    spread = as_values([spreads[name] for name in names])
    variances = (spread / max(spread[0], 1e-300)) ** 2
    return FactorImportance(
        measure=measure,
        level=question.level,
        factor=tuple(names),
        spread=spread,
        share=variances / max(variances.sum(), 1),
        probability=as_values([probabilities[name] for name in names]),
        _model=model,
    )


def _spread(values: Values, shares: Values) -> float:
    return float(np.sqrt(shares @ (values - shares @ values) ** 2))
