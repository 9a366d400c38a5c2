"""`tail.save`. docs/saved-fits.md has the format."""

import hashlib
import json
from dataclasses import fields
from typing import Any

from fartail._base.labels import Labels
from fartail._base.results import Result, plain, strict
from fartail._base.writing import PathLike, write_output
from fartail._models.cutoff import CutModel
from fartail._models.drift import DriftModel
from fartail._models.estimator import Estimator
from fartail._models.fit import Fit
from fartail._models.generalised import GeneralisedParetoModel
from fartail._models.options import Options
from fartail._models.pareto import ParetoModel
from fartail._models.regression import RegressionModel
from fartail._samples.arrays import ArraySource

FORMAT, VERSION = "fartail fit", 1
#: These names, and those of the models' fields, are part of the format.
MODELS: dict[str, Any] = {
    "pareto": ParetoModel,
    "generalised-pareto": GeneralisedParetoModel,
    "regression": RegressionModel,
    "drift": DriftModel,
}


def save(tail: Result, fit: Fit, options: Options, labels: Labels, path: PathLike) -> None:
    source, model = fit.source, fit.model.whole if isinstance(fit.model, CutModel) else fit.model
    kept = {
        field.name: getattr(model, field.name)
        for field in fields(model)  # type: ignore[arg-type]
        if field.init and field.name != "threads"
    }
    content = {
        "format": FORMAT,
        "format_version": VERSION,
        "class": type(tail).__name__,
        **tail.to_dict(),
        "options": {
            **options._asdict(),
            "estimator": _describe(options.estimator),
            "threads": None,
            "seed": str(options.seed),
        },
        "series": labels.width,
        "frames": labels.library,
        "model": {
            "kind": next(name for name, kind in MODELS.items() if type(model) is kind),
            "estimator": _describe(fit.estimator),
            "fields": kept,
            "inflation": model.inflation,
            "effective": model.effective,
            "statistics": list(fit.fields),
        },
        "doubts": [doubt._asdict() for doubt in fit.doubts],
        "top": fit.tails.__reduce__()[1],
        "deepest": None if source.tails(0) is fit.tails else source.tails(0).__reduce__()[1],
        "survival": None if fit.records else fit.survival,
        "records": fit.records,
        "reported": fit.reported,
        "losses": source.losses() if isinstance(source, ArraySource) and not fit.records else None,
    }
    content = strict(plain(content))
    write_output(path, _dumps({**content, "checksum": checksum(content)}) + "\n")


def _describe(estimator: Estimator) -> dict[str, Any]:
    return {"name": estimator.name, **vars(estimator)}


def _dumps(content: dict[str, Any]) -> str:
    """One line for each entry, so that the parameters can be read beside the data."""
    lines = (
        f" {json.dumps(name)}: {json.dumps(each, allow_nan=False)}"
        for name, each in content.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}"


def checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
