"""All that it takes to open the pickles of versions 0.1 and 0.2, which name private classes.

Python asks `Finder` for a module only when it has found none of that name. Later pickles go
through `fartail._stored`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeAlias

State: TypeAlias = dict[str, Any]

#: Where the classes of each package, or of a module that went its own way, are now.
_MOVED = {
    "_sources": "_samples",
    "_indices": "_models",
    "_methods": "_published",
    "_fitting": "_api",
    "_fitting.diagnosis": "_diagnostics.diagnosis",
    "_fitting.options": "_models.options",
    "_fitting.premiums": "_api.results",
    "_fitting.incomplete": "_samples.survival",
    "_backtesting.filters": "_rolling.filters",
    "_backtesting.history": "_rolling.history",
    "_backtesting.rolling": "_rolling.rolling",
    "_backtesting.sweep": "_rolling.sweep",
    "_law": "_laws",
    "_base.doubts": "_base.issues",
    "_annual.frequency": "_annual.experience",
    "_annual.severity": "_annual.year",
}
#: Private fields that have another name now.
_RENAMED = {"doubts": "issues", "_doubts": "_caveats", "_chance": "_tail_probability"}
#: What a year had worked out, and now works out in another way.
_OF_A_YEAR = ("_severity", "_draws", "_whole_law", "_whole_laws", "_years", "_share")


def upgraded(old: State) -> State:
    """The fields of a result or a measure, as they are today."""
    state = dict(old)
    _rename(state)
    if "_fit" in state:
        _rename(state["_fit"].__dict__)
    if "_frequency" in state and "_rate_error" not in state:
        rate, contagion, state["_rate_error"] = state["_frequency"]
        state["_frequency"] = _find("_laws.frequency.Frequency")(rate, contagion)
        state["_options"] = state["tail"]._options
        state = {name: field for name, field in state.items() if name not in _OF_A_YEAR}
    return state


def _rename(state: State) -> None:
    for old in _RENAMED.keys() & state.keys():
        state[_RENAMED[old]] = state.pop(old)


def _model(state: State) -> None:
    if "covariance" in state:
        name = "slope_covariance" if "slope" in state else "scale_covariance"
        state[name] = state.pop("covariance")
    if "survival" in state:
        parts = (state.pop(name) for name in ("survival", "effective_k", "events"))
        state["effective"] = _find("_models.model.Effective")(*parts)


def _incomplete_fit(state: State) -> None:
    """Its source was a sample rebuilt from the survival curve and the model."""
    source = state["source"]
    if curve := getattr(source, "curve", None):
        source = type(source)(curve.values, source.shape, False, source.threads)
        state.update(survival=curve, source=source, tails=source.tails(state["model"].k + 1))


def _law(state: State) -> None:
    state["threshold_probability"] = state.pop("edge")
    curve = state["curve"]
    if not state["threshold_probability"].ndim and curve.gamma.shape == (1,):
        # A year's total was a row of one law.
        curve.gamma = curve.gamma[0]


def _estimated_body(state: State) -> None:
    if (kept := state["kept"]) is not None:
        state.update(losses=kept.values, survival=kept.survival, rows=state["source"].shape)


def _distribution(state: State) -> None:
    state["_owner"] = None


def _unchanged(state: State) -> None:
    pass


#: For a class whose name or fields changed, what it is now, and what mends them.
_CHANGED: dict[str, tuple[str, Callable[[State], None]]] = {
    "ParetoModel": ("_models.pareto.ParetoModel", _model),
    "AnchoredPareto": ("_models.pareto.ParetoModel", _model),
    "RegressionModel": ("_models.regression.RegressionModel", _model),
    "AnchoredRegression": ("_models.regression.RegressionModel", _model),
    "GeneralisedParetoModel": ("_models.generalised.GeneralisedParetoModel", _model),
    "AnchoredGeneralised": ("_models.generalised.GeneralisedParetoModel", _model),
    "IncompleteFit": ("_models.fit.Fit", _incomplete_fit),
    "CompletedSource": ("_samples.arrays.ArraySource", _unchanged),
    "Warnings": ("_base.issues.Warnings", _rename),
    "Law": ("_laws.spliced.SplicedLaw", _law),
    "SampleBody": ("_laws.empirical.SampleLaw", _unchanged),
    "EstimatedBody": ("_laws.empirical.DiscreteLaw", _estimated_body),
    "Distribution": ("_laws.distribution.Distribution", _distribution),
}


class _Dropped:
    """Takes the place of something that is worked out anew."""


class _Fields(tuple[Any, ...]):
    """Takes the place of a named tuple, for `upgraded` to read."""

    def __new__(cls, *fields: Any) -> "_Fields":
        return super().__new__(cls, fields)


def _find(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"fartail.{module}"), name)


def _stand_in(name: str) -> type:
    path, mend = _CHANGED[name]

    def migrate(self: Any, state: Any) -> None:
        # A class with slots has a pair: its dictionary, if any, and its slots.
        for part in state if isinstance(state, tuple) else [state]:
            vars(self).update(part or {})
        mend(vars(self))
        is_discarded = name == "EstimatedBody" and self.kept is None
        self.__class__ = _find("_laws.empirical.DiscardedLaw" if is_discarded else path)

    return type(name, (_find(path),), {"__setstate__": migrate})


def _class_in(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    if name in _CHANGED:
        return _stand_in(name)
    if name == "Doubt":
        return _find("_base.issues.PendingIssue")
    return {"Severity": _Dropped, "Frequency": _Fields}.get(name) or _find(f"{module}.{name}")


class Finder:
    @classmethod
    def install(cls) -> None:
        sys.meta_path.append(cls)

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        top, _, old = name.partition(".")
        if top == "fartail" and (old in _MOVED or old.partition(".")[0] in _MOVED):
            return ModuleSpec(name, cls, is_package=True)  # type: ignore[arg-type]
        return None

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        package, dot, rest = old.partition(".")
        new = _MOVED.get(old) or _MOVED[package] + dot + rest
        vars(module)["__getattr__"] = lambda name: _class_in(new, name)
