"""A distortion from a user's function."""

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fartail._base.issues import TailWarning, emit
from fartail._base.numbers import Values, real_number
from fartail._legacy import upgraded
from fartail._measures.distortion import inspection
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.distortion.tabulated import Tabulated

#: A g that is noisier than this cannot give I(γ) to nine digits.
_ACCURATE = 1e-11


@dataclass(frozen=True, init=False, repr=False)
class Distortion(DistortionMeasure):
    """The distortion measure ∫ q(1 − (1 − level)·s) dg(s) of your own function `g`.

    `g` takes a float or an array, and rises from g(0) = 0 to g(1) = 1. It may jump, but not at 0;
    at a jump it is taken as right-continuous. It is read once and copied into a table, so the
    measure pickles even if `g` is a lambda.

    `diverges_at`, the γ from which the measure is infinite, is the power of s that g follows near
    0. It is read from `g` unless given, with a warning when unsure. `jumps` adds values of s to
    the jumps that are found. `concave` is judged on a grid of 5,000 points.

    Wang (1996), ASTIN Bulletin 26, 71–92; El Methni and Stupfler (2017), Statistica Sinica 27,
    907–930.

    >>> import fartail as ft
    >>> root = ft.Distortion(lambda s: s**0.5)
    >>> root.diverges_at, root.concave, round(float(root.factor(0.25)), 9)
    (0.5, True, 2.0)
    """

    _table: Tabulated
    _label: str
    _diverges_at: float
    _jumps: tuple[float, ...]
    _concave: bool
    _caveats: tuple[str, ...] = ()

    def __init__(
        self,
        g: Callable[[Any], Any],
        *,
        diverges_at: float | None = None,
        jumps: Iterable[float] = (),
    ) -> None:
        if not callable(g) or isinstance(g, type):
            raise TypeError(f"g must be a function on [0, 1], such as lambda s: s**0.5, not {g!r}.")
        function = inspection.vectorised(g)
        noise = inspection.baseline_noise(function)
        slack = max(1e-13, 100 * noise)
        inspection.check_function(function, 10 * slack)
        origin = inspection.find_origin(function, noise)
        limit, issues = _divergence(origin, diverges_at)
        if noise > _ACCURATE:
            issues += (
                f"g is accurate to only about {noise:.0e}, and so is its measure. Compute g in "
                "double precision.",
            )
        places = _merged(_parse_jumps(jumps), inspection.find_jumps(function, 1000 * slack))
        vars(self).update(
            _table=Tabulated(function, limit, origin.depth, places),
            _label=getattr(g, "__name__", type(g).__name__),
            _diverges_at=limit,
            _jumps=places,
            _concave=not places and inspection.is_concave(function, slack),
            _caveats=issues,
        )
        emit(TailWarning(message, "unsure-distortion") for message in issues)

    def __repr__(self) -> str:
        return f"Distortion({self._label})"

    @property
    def formula(self) -> str:
        near_zero = (
            (f", of order s^{self._diverges_at:g} at 0") if (self._diverges_at < math.inf) else ""
        )
        return f"{self._label}(s){near_zero}"

    @property
    def concave(self) -> bool:
        return self._concave

    @property
    def diverges_at(self) -> float:
        return self._diverges_at

    @property
    def jumps(self) -> tuple[float, ...]:
        return self._jumps

    @property
    def _kinks(self) -> tuple[float, ...]:
        return tuple(np.exp(-self._table.edges[1:]).tolist())

    def _distort(self, s: Values) -> Values:
        return self._table(s)

    def _log_residual(self, t: Values) -> Values:
        return np.log(self._table.residual(t))

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(upgraded(fields))


def _divergence(origin: inspection.Origin, given: object) -> tuple[float, tuple[str, ...]]:
    """The γ from which the measure is infinite, and any caveat about it."""
    if origin.exponent < 1e-6:
        raise ValueError(
            "g(s) does not tend to 0 with s, so it weights the largest possible loss, which a "
            "heavy tail does not have. Remove the jump at 0."
        )
    if given is None:
        message = (
            f"g is not quite a power of s near 0, so the γ at which its measure turns infinite is "
            f"only estimated, as {origin.exponent:.4g}. If you know it, pass diverges_at=."
        )
        return origin.exponent, () if origin.settled else (message,)
    limit = math.inf if given == math.inf else real_number("diverges_at", given)
    if limit <= 0:
        raise ValueError(f"diverges_at is a tail index, so it must be positive, not {limit:g}.")
    # A g that is still drifting, as Wang's is, may end far from where it was last seen.
    tolerance = 1e-4 if origin.settled else 0.1 + 30 * origin.drift
    if not math.isclose(limit, origin.exponent, rel_tol=tolerance):
        seen = f"behaves as s^{origin.exponent:.4g}" if origin.exponent < math.inf else "vanishes"
        raise ValueError(
            f"diverges_at={limit:g} contradicts g, which {seen} near 0. Leave diverges_at out."
        )
    return limit, ()


def _parse_jumps(jumps: object) -> list[float]:
    if isinstance(jumps, numbers.Real):
        jumps = [jumps]
    if not isinstance(jumps, Iterable):
        raise TypeError(f"jumps must be a list of the values of s at which g jumps, not {jumps!r}.")
    places = [real_number("Each of jumps", at) for at in jumps]
    if not all(0 < at <= 1 for at in places):
        raise ValueError(f"jumps are values of s, so they must lie in (0, 1], not {places}.")
    return places


def _merged(given: list[float], found: tuple[float, ...]) -> tuple[float, ...]:
    new = (at for at in found if not any(math.isclose(at, each, rel_tol=1e-13) for each in given))
    return tuple(sorted({*given, *new}))
