"""The schema of a fit, for `tail.save` and for pickles. docs/saved-fits.md has the format."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fartail._base.issues import PendingIssue
from fartail._base.saved import write_saved
from fartail._base.writing import PathLike
from fartail._models.drift import DriftModel
from fartail._models.fit import Fit
from fartail._models.generalised import GeneralisedParetoModel
from fartail._models.pareto import ParetoModel
from fartail._models.regression import RegressionModel

if TYPE_CHECKING:
    from fartail._api.tail import Tail

#: Version 0.2 takes any file of version 1 to have its own prior, so a new prior needs version 2.
FORMAT, VERSION = "fartail fit", 1
_OF_NORMAL = ("n", "k", "threshold", "gamma", "gamma_variance", "estimates_gamma")
#: Each kind of model and its fields. All these names are part of the format.
MODELS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "pareto": (ParetoModel, _OF_NORMAL),
    "generalised-pareto": (
        GeneralisedParetoModel,
        (*_OF_NORMAL, "scale", "scale_variance", "scale_covariance", "skew"),
    ),
    "regression": (
        RegressionModel,
        (
            *_OF_NORMAL,
            *("slope", "rho", "intercept_variance", "slope_variance", "slope_covariance"),
            *("anchor", "anchor_variance", "mean_excess"),
        ),
    ),
    "drift": (DriftModel, ("n", "k", "threshold", "table")),
}


def save(tail: "Tail", path: PathLike) -> None:
    write_saved(path, saved(tail))


def saved(tail: "Tail") -> dict[str, Any]:
    """The entries of its file."""
    return {**_header(tail), **tail.to_dict(), **_entries(tail)}


def pickled(tail: "Tail") -> dict[str, Any]:
    """The entries of a file, but with arrays and names as they are."""
    public = {name: field for name, field in vars(tail).items() if not name.startswith("_")}
    public |= {"tail_index": dict(vars(tail.tail_index)), "warnings": list(tail.warnings)}
    source = tail._fit.source
    # Only a pickle can hold the recipe of a Dask collection.
    own = {"threads": tail._options.threads, "source": source if source.is_lazy else None}
    return {**_header(tail), **public, **_entries(tail), **own}


def _header(tail: "Tail") -> dict[str, Any]:
    return {"format": FORMAT, "format_version": VERSION, "class": type(tail).__name__}


def _entries(tail: "Tail") -> dict[str, Any]:
    fit = tail._fit
    options = tail._options
    return {
        "options": {
            **options._asdict(),
            "estimator": options.estimator._settings(),
            "threads": None,
            "seed": str(options.seed),
        },
        "series": tail._labels.width,
        "frames": tail._labels.library,
        **_of_fit(fit, getattr(tail.warnings, "issues", fit.issues)),
    }


def _of_fit(fit: Fit, issues: Sequence[PendingIssue]) -> dict[str, Any]:
    deepest = fit.source.tails(0)
    bands = [
        {"rows": rows, "series": len(rows), **_of_fit(part, part.issues)}
        for rows, part in fit.bands
    ]
    return {
        **({"bands": bands} if bands else {}),
        "model": _model(fit),
        "doubts": [each._asdict() for each in issues],
        "top": fit.tails.__reduce__()[1],
        "deepest": None if deepest is fit.tails else deepest.__reduce__()[1],
        "survival": None if fit.records or not fit.survival else list(fit.survival),
        "records": list(fit.records) if fit.records else None,
        "reported": fit.reported,
        "losses": None,
        **({} if fit.records else fit.source.saved_entries()),
    }


def _model(fit: Fit) -> dict[str, Any]:
    model = fit.model.uncut
    kind = next(kind for kind, (stored, _) in MODELS.items() if type(model) is stored)
    return {
        "kind": kind,
        "estimator": fit.estimator._settings(),
        "fields": {name: getattr(model, name) for name in MODELS[kind][1]},
        "inflation": model.inflation,
        "effective": model.effective and list(model.effective),
        "statistics": list(fit.fields),
        **fit.model.saved_fields(),
    }
