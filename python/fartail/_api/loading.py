"""`ft.load`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from fartail import _core
from fartail._api.options import ESTIMATORS, parse_threads
from fartail._api.packing import effective_k
from fartail._api.saving import FORMAT, MODELS, VERSION, checksum
from fartail._api.tail import ConditionalTail, Tail
from fartail._base.doubts import Doubt, Warnings
from fartail._base.labels import Labels, PointLabels
from fartail._base.numbers import Values
from fartail._base.results import as_counts
from fartail._base.writing import PathLike
from fartail._models.cutoff import cut_off
from fartail._models.estimator import Estimator
from fartail._models.fit import Fit
from fartail._models.given import Fitted, Known, TailIndex
from fartail._models.model import Effective
from fartail._models.options import Options
from fartail._samples.arrays import ArraySource
from fartail._samples.held import HeldTails
from fartail._samples.records import Records
from fartail._samples.source import Source
from fartail._samples.survival import SurvivalCurve

_LEFT_BEHIND = "The saved fit holds no more. Fit the data in memory with keep_sample=True."


def load(path: PathLike) -> Tail:
    """The fit that `tail.save` wrote, which gives the same answers. Nothing in the file is run.

    >>> import tempfile, numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000), keep_sample=False)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tail.save(f"{folder}/fit.json")
    ...     loaded = ft.load(f"{folder}/fit.json")
    >>> loaded.estimate(ft.ES(), 0.999).high == tail.estimate(ft.ES(), 0.999).high
    True
    """
    damaged = (
        f"{path} is damaged or has been edited. Restore it from a copy, or save the fit again."
    )
    try:
        content = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        raise ValueError(f"{damaged} It is not whole JSON, as tail.save writes.") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved fit. Pass a file that tail.save wrote.")
    if isinstance(version := content.get("format_version"), int) and version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, which is newer than this fartail's "
            f"{VERSION}. Upgrade fartail."
        )
    try:
        if content.pop("checksum") == checksum(content):
            return _rebuilt(content)
    except (KeyError, TypeError, ValueError, IndexError):
        pass
    raise ValueError(damaged)


def _rebuilt(content: dict[str, Any]) -> Tail:
    saved, width = content["model"], content["series"]
    options = Options(
        **content["options"]
        | {
            "estimator": _estimator(content["options"]["estimator"]),
            "threads": parse_threads(None),
            "seed": int(content["options"]["seed"]),
        }
    )
    model = MODELS[saved["kind"]](
        **{
            name: each if isinstance(each, bool) else _array(each)
            for name, each in saved["fields"].items()
        }
    ).changed(
        inflation=_array(saved["inflation"]),
        effective=saved["effective"] and Effective(*map(_array, saved["effective"])),
    )
    tails, shape = _tails(content["top"]), () if width is None else (width,)
    source: Source = HeldTails(
        _tails(content["deepest"] or content["top"]), shape, options.threads, _LEFT_BEHIND
    )
    records = content["records"] and Records(*map(_array, content["records"]))
    if records or content["losses"] is not None:
        losses = records.values if records else _array(content["losses"])
        source = ArraySource(losses, shape, False, options.threads)
    fit = Fit(
        source,
        tails,
        model,
        _estimator(saved["estimator"]),
        options.nan_policy,
        list(map(_array, saved["statistics"])),
        [
            Doubt(
                **each
                | {"rows": _mask(each["rows"]), "numbers": tuple(map(_array, each["numbers"]))}
            )
            for each in content["doubts"]
        ],
        records.curve
        if records
        else content["survival"] and SurvivalCurve(*map(_array, content["survival"])),
        records,
        content["reported"] and tuple(map(_array, content["reported"])),
    )
    labels = Labels(width, _names(content["columns"]), None, content["frames"])
    tail = Tail._of(
        {
            "k": as_counts(model.k),
            "n": as_counts(model.n),
            "threshold": model.threshold,
            "tail_index": _tail_index(content["tail_index"]),
            "effective_k": effective_k(fit),
            "columns": labels.columns,
            "warnings": Warnings.of(content["warnings"], fit.doubts, labels),
            "_fit": cut_off(fit, options.maximum),
            "_options": options,
            "_labels": labels,
        }
    )
    if content["class"] == "Tail":
        return tail
    vars(tail)["_labels"] = PointLabels(*labels)
    return ConditionalTail(
        **vars(tail),
        at=_array(content["at"]),
        covariates=_names(content["covariates"]),
        neighbours=content["neighbours"],
        bandwidth=content["bandwidth"] and _array(content["bandwidth"]),
        kernel=content["kernel"],
    )


def _estimator(saved: dict[str, Any]) -> Estimator:
    settings = dict(saved)
    if (name := settings.pop("name")) == Fitted.name:
        return Fitted(_tail_index(settings["index"]))
    kind: Any = Known if name == Known.name else type(ESTIMATORS[name])
    estimator: Estimator = kind(**settings)
    return estimator


def _tail_index(saved: dict[str, Any]) -> TailIndex:
    numbers = {
        name: _array(each)
        for name, each in saved.items()
        if (each is not None or name not in ("rho", "beta", "scale"))
        and name not in ("estimator", "columns")
    }
    return TailIndex._of(saved | numbers | {"columns": _names(saved["columns"])})


def _tails(saved: list[Any]) -> _core.Tails:
    return _core.Tails(*map(_array, saved))


def _array(saved: Any) -> Values:
    return np.array(saved, dtype=np.float64)[()]


def _mask(saved: Any) -> Any:
    return None if saved is None else np.array(saved, dtype=bool)[()]


def _names(saved: Any) -> Any:
    return tuple(map(_names, saved)) if isinstance(saved, list) else saved
