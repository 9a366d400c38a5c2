"""One fit from those of the bands of uneven groups."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from fartail._base.numbers import Values
from fartail._models.cutoff import CutModel
from fartail._models.fit import Fit
from fartail._models.model import Effective, TailModel
from fartail._models.options import Options
from fartail._samples.bands import Band, Rows, joined, joined_fields, joined_issues
from fartail._samples.source import Source


def options_of(rows: Rows, options: Options) -> Options:
    """The options, with only these rows of a tail index that is given for each."""
    estimator = options.estimator._for_rows(rows)
    return options if estimator is options.estimator else options._replace(estimator=estimator)


def joined_fit(bands: Sequence[Band[Fit]], source: Source, options: Options) -> Fit:
    """It has the model of all rows. Whatever reads the losses by rank goes to its `bands`."""
    fits = [band.part for band in bands]
    model = _joined_model(bands, [fit.model.uncut for fit in fits])
    tails = source.tails_for(options.plan)
    if options.maximum is not None:
        model = CutModel(model, options.maximum, source.ask(tails.at, 0) >= options.maximum)
    reported = [fit.reported for fit in fits if fit.reported]
    return Fit(
        source=source,
        tails=tails,
        model=model,
        estimator=options.estimator,
        nan_policy=options.nan_policy,
        fields=joined_fields(bands, [fit.fields for fit in fits]),
        issues=joined_issues(bands, [fit.issues for fit in fits]),
        reported=tuple(joined_fields(bands, reported)) or None,
        is_moved=joined(bands, [False if fit.is_moved is None else fit.is_moved for fit in fits]),
        bands=bands,
    )


def _joined_model(bands: Sequence[Band[Fit]], models: Sequence[Any]) -> TailModel:
    first = models[0]
    found: dict[str, Any] = {}
    for name in (*(each.name for each in fields(first) if each.init), "inflation"):
        parts = [getattr(each, name) for each in models]
        if name == "table":
            found[name] = _joined_tables(bands, parts)
        elif any(isinstance(each, np.ndarray) for each in parts):
            found[name] = joined(bands, parts)
    if first.effective is not None:
        found["effective"] = Effective(*joined_fields(bands, [each.effective for each in models]))
    model: TailModel = first.changed(**found)
    return model


def _joined_tables(bands: Sequence[Band[Fit]], tables: Sequence[Values]) -> Values:
    """Hazard tables have their rows first, and are padded with NaN."""
    knots = max(each.shape[-1] for each in tables)
    whole = np.full((sum(map(len, tables)), 3, knots), np.nan)
    for band, table in zip(bands, tables, strict=True):
        whole[band.rows, :, : table.shape[-1]] = table
    return whole
