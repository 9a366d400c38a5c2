"""All that it takes to open the pickles of version 0.1, whose modules have since moved.

Python asks `Finder` for a module only when it has found none of that name.
"""

import sys
from collections.abc import Callable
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


def _model(state: dict[str, Any]) -> None:
    if "covariance" in state:
        state["slope_covariance" if "slope" in state else "scale_covariance"] = state.pop(
            "covariance"
        )
    if "survival" in state:
        parts = (state.pop(name) for name in ("survival", "effective_k", "events"))
        state["effective"] = _find("_models.model.Effective")(*parts)


def _incomplete_fit(state: dict[str, Any]) -> None:
    """Its source was a sample rebuilt from the survival curve and the model."""
    source = state["source"]
    if curve := getattr(source, "curve", None):
        source = type(source)(curve.values, source.shape, False, source.threads)
        state.update(survival=curve, source=source, tails=source.tails(state["model"].k + 1))


#: For a class whose fields changed, what it is now, and what mends them.
_CHANGED: dict[str, tuple[str, Callable[[dict[str, Any]], object]]] = {
    "ParetoModel": ("_models.pareto.ParetoModel", _model),
    "AnchoredPareto": ("_models.pareto.ParetoModel", _model),
    "RegressionModel": ("_models.regression.RegressionModel", _model),
    "AnchoredRegression": ("_models.regression.RegressionModel", _model),
    "GeneralisedParetoModel": ("_models.generalised.GeneralisedParetoModel", _model),
    "AnchoredGeneralised": ("_models.generalised.GeneralisedParetoModel", _model),
    "IncompleteFit": ("_models.fit.Fit", _incomplete_fit),
    "CompletedSource": ("_samples.arrays.ArraySource", len),
}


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
        self.__class__ = _find(path)

    return type(name, (_find(path),), {"__setstate__": migrate})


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
