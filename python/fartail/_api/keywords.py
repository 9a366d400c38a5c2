"""Every shared option of the public functions, declared once with its type and its default.

A function takes a group of them as `**options: Unpack[Group]`, under `@takes_options`.
`ft.estimate` documents them.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal, ParamSpec, TypeAlias, TypedDict, TypeVar, get_args

import numpy as np

from fartail._models.estimator import Estimator
from fartail._models.given import TailIndex
from fartail._published.method import Method

KLike: TypeAlias = int | Literal["auto", "stable"] | str
TailIndexLike: TypeAlias = str | Estimator | TailIndex
Interval: TypeAlias = Literal["auto", "asymptotic", "bootstrap"]
Kind: TypeAlias = Literal["losses", "returns", "prices"]
Dependence: TypeAlias = Literal["none", "serial"]
NanPolicy: TypeAlias = Literal["raise", "omit", "propagate"]
Errors: TypeAlias = Literal["raise", "nan"]
OnWarning: TypeAlias = Literal["warn", "log", "ignore", "raise"]
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"


class WarningOption(TypedDict, total=False):
    on_warning: Annotated[OnWarning, "warn"]


class MissingOptions(WarningOption, total=False):
    nan_policy: Annotated[NanPolicy, "raise"]


class ThreadsOption(TypedDict, total=False):
    threads: Annotated[int | None, None]


class KindOption(TypedDict, total=False):
    kind: Annotated[Kind, "losses"]


class ErrorsOption(TypedDict, total=False):
    errors: Annotated[Errors, "raise"]


class ConfidenceOption(TypedDict, total=False):
    confidence_level: Annotated[float, 0.95]


class IntervalOptions(ConfidenceOption, total=False):
    interval: Annotated[Interval, "auto"]


class DependenceOption(TypedDict, total=False):
    dependence: Annotated[Dependence, "none"]


class SeedOption(TypedDict, total=False):
    rng: Annotated[Seed, None]


class EstimatorOption(TypedDict, total=False):
    tail_index: Annotated[TailIndexLike, "auto"]


class KOption(TypedDict, total=False):
    k: Annotated[KLike, "auto"]


class ThresholdOptions(KOption, total=False):
    threshold: Annotated[float | None, None]


class MethodOption(TypedDict, total=False):
    method: Annotated[str | Method, "indirect"]


class CensoredOption(TypedDict, total=False):
    censored: Annotated[Any, None]


class TableOptions(MissingOptions, KindOption, ThreadsOption, total=False):
    """Of a table whose series stand or fall together."""

    axis: Annotated[int, 0]


class SeriesOptions(TableOptions, ErrorsOption, total=False):
    """Of one series, or of many that are each answered alone."""


class SampleOptions(SeriesOptions, total=False):
    weights: Annotated[Any, None]
    by: Annotated[Any, None]


class ModelOptions(
    ThresholdOptions, EstimatorOption, IntervalOptions, DependenceOption, SeedOption, total=False
):
    """Of the tail and its interval."""


class FitOptions(ModelOptions, SampleOptions, CensoredOption, total=False):
    reported_above: Annotated[Any, None]
    maximum: Annotated[float | None, None]


class EstimateOptions(FitOptions, MethodOption, total=False):
    pass


def defaults_of(group: Any) -> dict[str, Any]:
    return {name: get_args(hint)[1] for name, hint in group.__annotations__.items()}


def choices_of(name: str) -> tuple[str, ...]:
    """The words that an option may be."""
    return get_args(get_args(EstimateOptions.__annotations__[name])[0])


_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def takes_options(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Gives a function every option of its group, and refuses all others.

    Its signature lists them, and it runs with NumPy's floating-point warnings off.
    """
    (group,) = get_args(function.__annotations__["options"])
    defaults = defaults_of(group)
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.name != "options"]
    known = {*defaults, *(each.name for each in own)}
    quiet: Callable[..., _Result] = np.errstate(all="ignore")(function)

    @functools.wraps(function)
    def with_defaults(*arguments: _Arguments.args, **given: _Arguments.kwargs) -> _Result:
        if not known.issuperset(given):
            unknown = next(name for name in given if name not in known)
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {unknown!r}")
        return quiet(*arguments, **{**defaults, **given})

    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in defaults.items()
    ]
    vars(with_defaults)["__signature__"] = signature.replace(parameters=[*own, *shared])
    return with_defaults
