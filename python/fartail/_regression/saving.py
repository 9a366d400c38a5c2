"""The schema of a tail regression, for its file and for pickles. docs/saved-fits.md has it.

The basis functions are not saved: a change to them needs a new version.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from fartail._api.options import parse_options, parse_threads
from fartail._base.issues import PendingIssue, Warnings
from fartail._base.labels import Labels
from fartail._base.saved import write_saved
from fartail._base.writing import PathLike
from fartail._regression.equations import Equations
from fartail._regression.factors import Category, Factor, Number, Season
from fartail._regression.law import Bend, Parameters, RowLaw
from fartail._regression.model import TailRegression
from fartail._regression.observations import Observations
from fartail._regression.predictor import Predictor
from fartail._regression.residual import Residual
from fartail._regression.results import RowLabels
from fartail._regression.rows import RowTails
from fartail._regression.stages import Training
from fartail._regression.terms import Main, Pair, Step, Term

FORMAT, VERSION = "fartail regression", 1
#: All these names are part of the format.
_KINDS: dict[str, Any] = {
    "category": Category,
    "number": Number,
    "season": Season,
    "main": Main,
    "step": Step,
    "pair": Pair,
}
_ARRAYS = ("shares", "nodes")


def save(model: TailRegression, path: PathLike) -> None:
    write_saved(path, saved(model))


def saved(model: TailRegression) -> dict[str, Any]:
    """The entries of its file."""
    equations = model._equations
    factors = equations.factors
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "version": model.to_dict()["version"],
        "n": model.n,
        "given": model._given,
        "reported": model._reported,
        "confidence_level": model._options.confidence_level,
        "on_warning": model._options.on_warning,
        "issues": [[each.code, each.message] for each in model.issues],
        "factors": [_entry(each, factors) for each in factors],
        "terms": [_entry(each, factors) for each in equations.terms],
        **{name: _of_predictor(each) for name, each in equations.predictors.items()},
        "unit": equations.unit,
        "mean_shape": equations.mean_shape,
        "floor": equations.floor,
        "bend": equations.bend and list(equations.bend),
        "residual": equations.residual.fields(),
    }


def pickled(model: TailRegression) -> dict[str, Any]:
    """The entries of a file, and what `diagnose` needs."""
    if (training := model._training) is None:
        return saved(model)
    factors = model._equations.factors
    kept = {
        "losses": training.losses._asdict(),
        "codes": [training.codes[each] for each in factors],
        "pairs": [list(map(factors.index, pair)) for pair in training.pairs],
    }
    return saved(model) | {"training": kept}


def _entry(piece: Factor | Term, factors: list[Factor]) -> dict[str, Any]:
    """A factor within a term is saved as its place among the `factors`."""
    entry: dict[str, Any] = {
        "kind": next(name for name, kind in _KINDS.items() if type(piece) is kind)
    }
    for name in (each.name for each in fields(piece)):  # type: ignore[arg-type]
        field = getattr(piece, name)
        entry[name] = factors.index(field) if isinstance(field, Factor) else field
    return entry


def _of_predictor(predictor: Predictor) -> dict[str, Any]:
    lower = predictor.root[np.tril_indices(len(predictor.root))]
    return predictor._asdict() | {
        "root": _short(lower),
        "levels": list(map(_short, predictor.levels)),
    }


def _short(single: Any) -> Any:
    """The fewest digits that give these 32-bit floats back."""
    return single.astype(str).astype(np.float64)


def rebuilt(content: dict[str, Any]) -> TailRegression:
    """The model that has these entries, from a file or from a pickle."""
    factors = [_piece(each, []) for each in content["factors"]]
    equations = Equations(
        terms=[_piece(each, factors) for each in content["terms"]],
        location=_predictor(content["location"]) if "location" in content else None,
        unit=content["unit"],
        threshold=_predictor(content["threshold"]),
        scale=_predictor(content["scale"]),
        shape=_predictor(content["shape"]),
        mean_shape=content["mean_shape"],
        residual=Residual.of(content["residual"]),
        floor=float(content["floor"]),
        bend=Bend.of(content["bend"]),
    )
    issues = [PendingIssue(code, None, message) for code, message in content["issues"]]
    kept = content.get("training")
    return TailRegression._of_equations(
        equations,
        n=content["n"],
        warnings=Warnings.of((each.message for each in issues), issues, Labels()),
        _options=parse_options(
            confidence_level=content["confidence_level"], on_warning=content["on_warning"]
        ),
        _given=tuple(map(_name, content["given"])),
        _reported=content["reported"] and tuple(map(float, content["reported"])),
        _training=kept and _training(kept, factors, equations),
    )


def _piece(entry: dict[str, Any], factors: list[Factor]) -> Any:
    given = {name: each for name, each in entry.items() if name != "kind"}
    for name, field in given.items():
        if name in _ARRAYS:
            given[name] = np.array(field, np.float64)
        elif name in ("factor", "first", "second"):
            given[name] = factors[field]
        elif name == "column":
            given[name] = _name(field)
    return _KINDS[entry["kind"]](**given)


def _name(saved: Any) -> Any:
    """JSON turns the tuple that names a column of several levels into a list."""
    return tuple(map(_name, saved)) if isinstance(saved, list) else saved


def _predictor(entry: dict[str, Any]) -> Predictor:
    linked = np.array(entry["linked"], np.intp)
    root = np.zeros((len(linked), len(linked)), np.float32)
    root[np.tril_indices(len(linked))] = entry["root"]
    return Predictor(
        constant=entry["constant"],
        coefficients=np.array(entry["coefficients"], np.float64),
        linked=linked,
        root=root,
        variances=np.array(entry["variances"], np.float64),
        levels=[np.array(each, np.float32) for each in entry["levels"]],
        spreads=np.array(entry["spreads"], np.float64),
        probabilities=np.array(entry["probabilities"], np.float64),
    )


def _training(kept: dict[str, Any], factors: list[Factor], equations: Equations) -> Training:
    return Training(
        losses=Observations(**kept["losses"]),
        codes=dict(zip(factors, kept["codes"], strict=True)),
        pairs=[(factors[first], factors[second]) for first, second in kept["pairs"]],
        shifts=equations.location is not None,
        floor=equations.floor,
        threads=parse_threads(None),
    )


def saved_rows(rows: RowTails) -> dict[str, Any]:
    """The laws of some rows without their model, as the file of a year holds them."""
    return {
        **rows._stored_fields()["_law"],
        "n": rows.n,
        "reported": rows._reported,
        "confidence_level": rows._options.confidence_level,
    }


def rebuilt_rows(content: dict[str, Any]) -> RowTails:
    rows = Parameters(
        **{name: np.array(each, np.float64) for name, each in content["rows"].items()}
    )
    return RowTails(
        index=None,
        columns=None,
        n=content["n"],
        warnings=(),
        _law=RowLaw(
            Residual.of(content["residual"]),
            rows,
            float(content["floor"]),
            Bend.of(content["bend"]),
        ),
        _options=parse_options(confidence_level=content["confidence_level"]),
        _labels=RowLabels(len(rows.tilt)),
        _reported=content["reported"] and tuple(map(float, content["reported"])),
    )
