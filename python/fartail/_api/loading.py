"""A fit from the entries of its schema."""

from typing import Any

import numpy as np

from fartail import _core
from fartail._api.options import ESTIMATORS, parse_threads
from fartail._api.packing import effective_k, threshold_moved
from fartail._api.saving import MODELS
from fartail._api.tail import ConditionalTail, Tail
from fartail._base.issues import PendingIssue, Warnings
from fartail._base.labels import Labels, PointLabels
from fartail._base.numbers import Values
from fartail._base.results import as_counts
from fartail._models.cutoff import cut_off
from fartail._models.estimator import Estimator
from fartail._models.fit import Fit
from fartail._models.given import Fitted, Known, TailIndex
from fartail._models.model import Effective, TailModel
from fartail._models.options import Options
from fartail._models.prior import Component, Prior
from fartail._samples.arrays import ArraySource
from fartail._samples.bands import Band
from fartail._samples.groups import GroupSource
from fartail._samples.held import HeldTails
from fartail._samples.records import Records
from fartail._samples.source import Source
from fartail._samples.summary import SummarySource
from fartail._samples.survival import SurvivalCurve
from fartail._samples.windows import Windows

_LEFT_BEHIND = "The saved fit holds no more. Fit the data in memory with keep_sample=True."


def rebuilt(content: dict[str, Any]) -> Tail:
    """The fit that has these entries, from a file or from a pickle."""
    options = _options(content)
    fit = _fit(content, options)
    is_conditional = content["class"] == "ConditionalTail"
    labels = (PointLabels if is_conditional else Labels)(
        content["series"], _names(content["columns"]), None, content["frames"]
    )
    fields = {
        "k": as_counts(fit.model.k),
        "n": as_counts(fit.model.n),
        "threshold": fit.model.threshold,
        "tail_index": _tail_index(content["tail_index"]),
        "threshold_moved": threshold_moved(fit),
        "effective_k": effective_k(fit),
        "columns": labels.columns,
        "warnings": Warnings.of(content["warnings"], fit.issues, labels),
        "_fit": cut_off(fit, options.maximum),
        "_options": options,
        "_labels": labels,
    }
    if not is_conditional:
        return Tail._of(fields)
    windows = {
        "at": _array(content["at"]),
        "covariates": _names(content["covariates"]),
        "neighbours": content["neighbours"],
        "bandwidth": None if content["bandwidth"] is None else _array(content["bandwidth"]),
        "kernel": content["kernel"],
    }
    return ConditionalTail._of(fields | windows)


def _options(content: dict[str, Any]) -> Options:
    saved = content["options"]
    parsed = {
        "estimator": _estimator(saved["estimator"]),
        "threads": parse_threads(content.get("threads")),
        "seed": int(saved["seed"]),
    }
    return Options(**saved | parsed)


def _fit(content: dict[str, Any], options: Options) -> Fit:
    records = content["records"] and Records(*map(_array, content["records"]))
    survival = content["survival"] and SurvivalCurve(*map(_array, content["survival"]))
    return Fit(
        source=content.get("source") or _source(content, records, options.threads),
        tails=_tails(content["top"]),
        model=_model(content["model"], options.threads),
        estimator=_estimator(content["model"]["estimator"]),
        nan_policy=options.nan_policy,
        fields=list(map(_array, content["model"]["statistics"])),
        issues=list(map(_issue, content["doubts"])),
        survival=records.curve if records else survival,
        records=records,
        reported=content["reported"] and tuple(map(_array, content["reported"])),
        is_moved=_mask(content.get("threshold_moved")),
        bands=[
            Band(np.array(each["rows"], np.intp), cut_off(_fit(each, options), options.maximum))
            for each in content.get("bands", ())
        ],
    )


def _model(saved: dict[str, Any], threads: int) -> TailModel:
    kind, names = MODELS[saved["kind"]]
    fields = {name: saved["fields"][name] for name in names}
    fields = {name: each if type(each) is bool else _array(each) for name, each in fields.items()}
    # A default fit of version 0.2 has neither entry, and gets that release's prior.
    if "prior" in saved:
        pieces = np.ascontiguousarray(_array(saved["pieces"]))
        fields |= {"prior": _prior(saved["prior"]), "saved_pieces": pieces, "threads": threads}
    model: TailModel = kind(**fields)
    return model.changed(
        inflation=_array(saved["inflation"]),
        effective=saved["effective"] and Effective(*map(_array, saved["effective"])),
    )


def _prior(saved: dict[str, Any]) -> Prior:
    mixture = tuple(Component(**each) for each in saved["mixture"])
    return Prior(**saved)._replace(mixture=mixture, beyond=tuple(saved["beyond"]))


def _source(content: dict[str, Any], records: Records | None, threads: int) -> Source:
    shape = () if content["series"] is None else (content["series"],)
    if records:
        return ArraySource(records.values, shape, False, threads)
    if content["losses"] is not None:
        return ArraySource(_array(content["losses"]), shape, False, threads)
    if groups := content.get("groups"):
        stops = np.array(groups["stops"], np.int64)
        return GroupSource(Windows(_array(groups["losses"]), np.r_[0, stops[:-1]], stops), threads)
    tails = _tails(content["deepest"] or content["top"])
    if summary := content.get("summary"):
        return SummarySource(tails, shape, threads, summary["remedy"], _array(summary["squares"]))
    return HeldTails(tails, shape, threads, content.get("remedy", _LEFT_BEHIND))


def _issue(saved: dict[str, Any]) -> PendingIssue:
    arrays = {"rows": _mask(saved["rows"]), "numbers": tuple(map(_array, saved["numbers"]))}
    return PendingIssue(**saved | arrays)


def _estimator(saved: dict[str, Any]) -> Estimator:
    settings = dict(saved)
    if (name := settings.pop("name")) == Fitted.name:
        index = settings["index"]
        return Fitted(index if isinstance(index, TailIndex) else _tail_index(index))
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
