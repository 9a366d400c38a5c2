"""The options of a fit, checked once."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from fartail import _core
from fartail._api.keywords import FitOptions, choices_of, defaults_of
from fartail._base.numbers import one_of, real_number, whole_number
from fartail._models.drift import Drift
from fartail._models.estimator import Estimator
from fartail._models.fit import stable_window
from fartail._models.further import GumbelCensoring, LpIndex, Pickands, SmoothedHill, Zipf
from fartail._models.given import Fitted, TailIndex
from fartail._models.named import GPD, MVRB, Hill, Moment, Peng
from fartail._models.options import Options
from fartail._models.regression import Regression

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
_WORDS = ("interval", "kind", "dependence", "nan_policy", "errors", "on_warning")
#: The defaults of the options that say how to fit, and not what.
_DEFAULTS = {
    name: defaults_of(FitOptions)[name]
    for name in ("k", "threshold", "tail_index", "confidence_level", "maximum", *_WORDS)
}


def parse_options(given: Mapping[str, Any] = _DEFAULTS, **changed: Any) -> Options:
    """From a function's keywords. Those that are absent have their defaults."""
    given = {**_DEFAULTS, **given, **changed}
    is_resampled = isinstance(given["interval"], str) and given["interval"] == "bootstrap"
    seed = parse_seed(given.get("rng")) if is_resampled else 0
    settings = (parse_threads(given.get("threads")), seed, *map(given.get, _DEFAULTS))
    try:
        return _checked(*settings)
    except TypeError:
        # An option that cannot be hashed gets its own message below.
        pass
    return _checked.__wrapped__(*settings)


# An engine makes many calls with the same options.
@lru_cache(maxsize=32, typed=True)
def _checked(threads: int, seed: int, *settings: Any) -> Options:
    given = dict(zip(_DEFAULTS, settings, strict=True))
    k, threshold = _parse_tail_size(given["k"], given["threshold"])
    maximum = given["maximum"]
    return Options(
        k=k,
        threshold=threshold,
        confidence_level=parse_confidence_level(given["confidence_level"]),
        **{name: one_of(name, given[name], choices_of(name)) for name in _WORDS},
        estimator=parse_estimator(given["tail_index"]),
        maximum=None if maximum is None else real_number("maximum", maximum),
        threads=threads,
        seed=seed,
    )


def _parse_tail_size(k: Any, threshold: Any) -> tuple[int | str, float | None]:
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
    return k, threshold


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
