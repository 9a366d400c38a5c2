"""The options of a fit, checked once."""

from functools import lru_cache
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np

from fartail import _core
from fartail._base.numbers import one_of, real_number, whole_number
from fartail._models.drift import Drift
from fartail._models.estimator import Estimator
from fartail._models.fit import stable_window
from fartail._models.further import GumbelCensoring, LpIndex, Pickands, SmoothedHill, Zipf
from fartail._models.given import Fitted, TailIndex
from fartail._models.named import GPD, MVRB, Hill, Moment, Peng
from fartail._models.options import Options
from fartail._models.regression import Regression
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

ESTIMATORS = {
    each.name: each
    for each in (
        Drift(),
        Regression(),
        Hill(),
        Peng(),
        MVRB(),
        Moment(),
        GPD(),
        SmoothedHill(),
        Zipf(),
        Pickands(),
        LpIndex(),
        GumbelCensoring(),
    )
}
_MOST_THREADS = 256
_CHOICES = {
    "interval": get_args(Interval),
    "kind": get_args(Kind),
    "dependence": get_args(Dependence),
    "nan_policy": get_args(NanPolicy),
    "errors": get_args(Errors),
    "on_warning": get_args(OnWarning),
}


def parse_options(
    *,
    k: Any = "auto",
    threshold: Any = None,
    tail_index: Any = "auto",
    interval: Any = "auto",
    confidence_level: Any = 0.95,
    kind: Any = "losses",
    dependence: Any = "none",
    nan_policy: Any = "raise",
    errors: Any = "raise",
    threads: Any = None,
    rng: Any = None,
    maximum: Any = None,
    on_warning: Any = "warn",
) -> Options:
    seed = parse_seed(rng) if isinstance(interval, str) and interval == "bootstrap" else 0
    given = {
        "k": k,
        "threshold": threshold,
        "tail_index": tail_index,
        "interval": interval,
        "confidence_level": confidence_level,
        "kind": kind,
        "dependence": dependence,
        "nan_policy": nan_policy,
        "errors": errors,
        "threads": parse_threads(threads),
        "seed": seed,
        "maximum": maximum if maximum is None else real_number("maximum", maximum),
        "on_warning": on_warning,
    }
    try:
        return _checked(**given)
    except TypeError:
        # An option that cannot be hashed gets its own message below.
        pass
    return _checked.__wrapped__(**given)


# An engine makes many calls with the same options.
@lru_cache(maxsize=32, typed=True)
def _checked(*, k: Any, threshold: Any, tail_index: Any, **given: Any) -> Options:
    if isinstance(k, str):
        if k != "auto" and not stable_window(k):
            raise ValueError(
                f'k cannot be {k!r}. Use k="auto", k="stable" or a whole number; k="stable:0.05" '
                "sets the window, below 0.5."
            )
    elif isinstance(k, range | list):
        raise TypeError("k must be one whole number. For several, use ft.estimate_path.")
    else:
        # The valid range depends on the sample, so the fit reports it.
        k = whole_number("k", k, -(2**63))
    if threshold is not None:
        threshold = real_number("threshold", threshold)
        if k != "auto":
            raise ValueError("k= and threshold= both choose the size of the tail. Give only one.")
    given["confidence_level"] = parse_confidence_level(given["confidence_level"])
    for name, choices in _CHOICES.items():
        one_of(name, given[name], choices)
    return Options(k=k, threshold=threshold, estimator=parse_estimator(tail_index), **given)


def parse_estimator(tail_index: object) -> Estimator:
    if isinstance(tail_index, str):
        return (
            ESTIMATORS.get({"expectile": "lp"}.get(tail_index, tail_index))
            or ESTIMATORS[one_of("tail_index", tail_index, (*ESTIMATORS,))]
        )
    if isinstance(tail_index, Estimator):
        return tail_index
    if isinstance(tail_index, TailIndex):
        return Fitted(tail_index)
    if isinstance(tail_index, type) and issubclass(tail_index, Estimator):
        raise TypeError(f"tail_index is a class. Call it: ft.{tail_index.__name__}(...).")
    if isinstance(tail_index, int | float | np.number):
        raise TypeError(
            f"tail_index={tail_index} could be γ or the Pareto exponent 1/γ. If it is γ, write "
            f"tail_index=ft.Known(gamma={tail_index})."
        )
    raise TypeError(
        f'tail_index must be a name such as "hill", an object such as ft.Peng(tau=0.5) or the '
        f"tail_index of a fit, not a {type(tail_index).__name__}."
    )


def parse_confidence_level(confidence_level: object) -> float:
    level = real_number("confidence_level", confidence_level)
    if 0.5 <= level < 1:
        return level
    meant = 1 - level if 0 < level < 0.5 else level / 100 if 50 <= level < 100 else 0.95
    raise ValueError(
        f"confidence_level must be at least 0.5 and below 1, not {level:g}. Did you mean {meant:g}?"
    )


def parse_threads(threads: object) -> int:
    if threads is None:
        return _core.default_threads()
    return min(whole_number("threads", threads, 1), _MOST_THREADS)


def parse_seed(rng: Any) -> int:
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise TypeError(f"rng must be a seed of 0 or more or a Generator, not {rng!r}.") from error


class FitOptions(TypedDict, total=False):
    """Those of `ft.fit` that other functions pass on."""

    k: KLike
    threshold: float | None
    tail_index: TailIndexLike
    interval: Interval
    confidence_level: float
    kind: Kind
    dependence: Dependence
    censored: Any
    weights: Any
    reported_above: Any
    maximum: float | None
    by: Any
    on_warning: OnWarning
    axis: int
    nan_policy: NanPolicy
    errors: Errors
    threads: int | None
    rng: Seed


class EstimateOptions(FitOptions, total=False):
    method: str | Method
