"""All that it takes to open the pickles of version 0.1, whose modules have since moved.

Python asks `Finder` for a module only when it has found none of that name.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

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
    **{
        f"_backtesting.{name}": f"_rolling.{name}"
        for name in ("filters", "history", "rolling", "sweep")
    },
}


def _regression(state: dict[str, Any]) -> str:
    state["slope_covariance"] = state.pop("covariance")
    return _model(state, "regression.RegressionModel")


def _generalised(state: dict[str, Any]) -> str:
    state["scale_covariance"] = state.pop("covariance")
    return _model(state, "generalised.GeneralisedParetoModel")


def _model(state: dict[str, Any], path: str = "pareto.ParetoModel") -> str:
    if "survival" in state:
        parts = (state.pop(name) for name in ("survival", "effective_k", "events"))
        state["effective"] = _find("_models.model.Effective")(*parts)
    return f"_models.{path}"


def _incomplete_fit(state: dict[str, Any]) -> str:
    """Its source was a sample rebuilt from the survival curve and the model."""
    source = state["source"]
    if curve := getattr(source, "curve", None):
        source = _find("_samples.arrays.ArraySource")(
            curve.values, source.shape, False, source.threads
        )
        state.update(survival=curve, source=source, tails=source.tails(state["model"].k + 1))
    return "_models.fit.Fit"


#: For a class whose fields changed, what mends them and names the class that they now suit.
_CHANGED = {
    "ParetoModel": _model,
    "AnchoredPareto": _model,
    "RegressionModel": _regression,
    "AnchoredRegression": _regression,
    "GeneralisedParetoModel": _generalised,
    "AnchoredGeneralised": _generalised,
    "IncompleteFit": _incomplete_fit,
    "CompletedSource": lambda _: "_samples.arrays.ArraySource",
}


def _find(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"fartail.{module}"), name)


def _stand_in(name: str) -> type:
    def migrate(self: Any, state: Any) -> None:
        # A class with slots has a pair: its dictionary, if any, and its slots.
        for part in state if isinstance(state, tuple) else [state]:
            vars(self).update(part or {})
        self.__class__ = _find(_CHANGED[name](vars(self)))

    return type(name, (), {"__setstate__": migrate})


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

        def find(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            return _stand_in(name) if name in _CHANGED else _find(f"{new}.{name}")

        vars(module)["__getattr__"] = find
