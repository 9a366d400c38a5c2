"""The schema of pickles: the stored name of a class, and its fields by name.

Every pickle calls `restore`, so this module's name and that function's are a stored format. All
other private names are free to change, once `_PRIVATE` says where a class went.
"""

import functools
from importlib import import_module
from typing import Any, Self, SupportsIndex

#: Raise it with any change to a stored class's fields, and upgrade older ones in `restore`.
VERSION = 1
_NAMESPACES = ("fartail", "fartail.distortions", "fartail.backtests", "fartail.multivariate")
#: The module of each stored class that is not public. A public one is stored by its public name.
_PRIVATE = {
    "AnnualEstimate": "_annual.totals",
    "AnnualReturnPeriod": "_annual.answers",
    "Basis": "_annual.basis",
    "BlocksFit": "_maxima.blocks",
    "ByLine": "_annual.capital",
    "Characteristic": "_multivariate.characteristics",
    "Daily": "_rolling.sweep",
    "Drift": "_models.drift",
    "EventTable": "_annual.claims",
    "Experience": "_annual.experience",
    "FactorEffects": "_regression.effects",
    "FactorImportance": "_regression.effects",
    "Fitted": "_models.given",
    "Forecast": "_portfolio.forecast",
    "Frequency": "_laws.frequency",
    "FrozenMapping": "_base.results",
    "Labels": "_base.labels",
    "Layout": "_rolling.history",
    "Model": "_portfolio.model",
    "Options": "_models.options",
    "PeaksFit": "_maxima.peaks",
    "PendingIssue": "_base.issues",
    "PointLabels": "_base.labels",
    "Positions": "_portfolio.positions",
    "Record": "_backtesting.record",
    "Recurrence": "_maxima.answers",
    "Regression": "_models.regression",
    "RegulatoryES": "_portfolio.answers",
    "RegressionDiagnosis": "_regression.validation",
    "Rival": "_diagnostics.diagnosis",
    "Stage": "_annual.steps",
    "Station": "_maxima.stations",
    "RowEstimate": "_regression.results",
    "RowLabels": "_regression.results",
    "RowPremium": "_regression.results",
    "RowProbability": "_regression.results",
    "Slope": "_regression.slopes",
    "Tabulated": "_measures.distortion.tabulated",
    "Trend": "_maxima.answers",
    "TrendFit": "_maxima.trend",
    "TrendLine": "_maxima.trend",
    "Warnings": "_base.issues",
    "WhatIf": "_portfolio.answers",
}


class Stored:
    """A class that is pickled by the schema. A user's subclass is pickled in the usual way."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if _class_named(type(self).__name__) is not type(self):
            return super().__reduce_ex__(protocol)
        return reduced(self, self._stored_fields())

    def _stored_fields(self) -> dict[str, Any]:
        """All but what a cached property has worked out."""
        return {
            name: field
            for name, field in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }

    @classmethod
    def _from_stored(cls, fields: dict[str, Any]) -> Self:
        restored = object.__new__(cls)
        vars(restored).update(fields)
        return restored


def reduced(stored: object, fields: dict[str, Any]) -> Any:
    """What `__reduce__` gives for an object with these fields."""
    return restore, (type(stored).__name__, VERSION, fields)


def restore(name: str, version: int, fields: dict[str, Any]) -> Any:
    if version > VERSION or (kind := _class_named(name)) is None:
        raise ValueError(f"This {name} was pickled by a newer fartail. Upgrade fartail.")
    # A named tuple can have no base, and takes its fields as they are.
    return kind._from_stored(fields) if hasattr(kind, "_from_stored") else kind(**fields)


@functools.cache
def _class_named(name: str) -> Any:
    if name in _PRIVATE:
        return getattr(import_module(f"fartail.{_PRIVATE[name]}"), name)
    for namespace in map(import_module, _NAMESPACES):
        if name in namespace.__all__:
            return getattr(namespace, name)
    return None
