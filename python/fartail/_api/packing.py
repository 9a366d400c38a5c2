"""From a fit and its answers to results, with labels and warnings."""

from typing import Any

import numpy as np

from fartail._api.answers import answer, tail_index_fields
from fartail._api.results import Estimate
from fartail._base.issues import raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import Levels
from fartail._base.numbers import Mask, Values
from fartail._base.results import Flag, FrozenMapping, as_counts
from fartail._measures.measure import Measure
from fartail._models.fit import Fit
from fartail._models.given import TailIndex
from fartail._models.options import Options
from fartail._models.sizes import require_answers
from fartail._published.method import Method

_NO_DETAILS = FrozenMapping({})


def pack_tail_index(fit: Fit, options: Options, labels: Labels) -> TailIndex:
    fields = tail_index_fields(fit, options)
    fields["confidence_level"] = options.confidence_level
    fields["estimator"] = fit.estimator.name
    fields["columns"] = labels.columns
    if fit.fields:
        fields |= fit.estimator._details(fit.fields)
    return TailIndex._of(fields)


def shared_fields(
    fit: Fit, index: TailIndex, options: Options, labels: Labels, extrapolated: Mask
) -> dict[str, Any]:
    """The fields that every result of a fit has, but for its warnings."""
    model = fit.model
    return {
        "confidence_level": options.confidence_level,
        "interval": options.interval,
        "extrapolated": extrapolated if extrapolated.ndim else bool(extrapolated),
        "k": as_counts(model.k),
        "n": as_counts(model.n),
        "threshold": model.threshold,
        "threshold_moved": threshold_moved(fit),
        "effective_k": effective_k(fit),
        "tail_index": index,
        "columns": labels.columns,
        "_is_panel": labels.width is not None,
        "_library": labels.library,
        "_options": options,
        "_corrects_bias": model.corrects_bias,
    }


def pack_estimate(
    fit: Fit,
    index: TailIndex | None,
    measure: Measure,
    method: Method,
    levels: Levels,
    options: Options,
    labels: Labels,
    earlier: tuple[str, ...],
) -> Estimate:
    """Answers, warns of new issues, and lists them after the `earlier` ones of the fit."""
    require_answers(levels.level.size * fit.model.k.size)
    found = answer(fit, measure, method, levels.before(fit.model.k.ndim), options, check=True)
    fields = {
        "measure": measure,
        "method": repr(method),
        "level": levels.level,
        "value": found.value,
        "low": found.low,
        "high": found.high,
    }
    fields |= shared_fields(
        fit, index or pack_tail_index(fit, options, labels), options, labels, found.extrapolated
    )
    fields["details"] = FrozenMapping(found.details) if found.details else _NO_DETAILS
    fields["warnings"] = earlier + raise_or_warn(
        levels.issues() + found.issues, options.errors, labels, options.on_warning
    )
    return Estimate._of(fields)


def curve_parameters(fit: Fit) -> FrozenMapping:
    curve = fit.model.curve
    formula = f"VaR = {fit.model.formula}"
    return FrozenMapping(
        {"formula": formula, "edge": fit.model.threshold_probability, **curve.parameters()}
    )


def effective_k(fit: Fit) -> Values:
    """How many complete, equally weighted losses the top k are worth."""
    return fit.model.k if fit.model.effective is None else fit.model.effective.events


def threshold_moved(fit: Fit) -> Flag:
    if not (shape := fit.model.k.shape):
        return bool(fit.is_moved)
    return np.zeros(shape, bool) if fit.is_moved is None else fit.is_moved
