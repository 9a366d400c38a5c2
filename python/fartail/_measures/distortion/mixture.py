"""Convex mixtures of distortions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values, real_number, zeros_like
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._measures.distortion.inspection import is_concave


@dataclass(frozen=True, init=False)
class Mixture(DistortionMeasure):
    """A weighted mean of distortions, whose measure is the same mean of their measures.

    g = Σ wᵢ·gᵢ, for weights that are at least 0 and sum to 1 (equal by default). I(γ) is the
    same sum, and diverges with the first of the parts that has a positive weight.

    >>> import fartail as ft
    >>> blend = ft.distortions.Mixture([ft.VaR(), ft.ES()], [0.25, 0.75])
    >>> float(blend.factor(0.5)), blend.concave
    (1.75, False)
    """

    parts: tuple[DistortionMeasure, ...]
    weights: tuple[float, ...]
    name = "mixture"

    def __init__(
        self, parts: Iterable[DistortionMeasure], weights: Iterable[float] | None = None
    ) -> None:
        if not isinstance(parts, Iterable):
            raise TypeError("Mixture takes a list of distortions, then a list of their weights.")
        parts = tuple(parts)
        if not parts:
            raise ValueError("A Mixture needs at least one distortion.")
        for part in parts:
            check_distortion("Each part of a Mixture", part)
        shares = [1 / len(parts)] * len(parts) if weights is None else _parse_weights(weights)
        if len(shares) != len(parts):
            raise ValueError(f"{len(parts)} distortions need as many weights, not {len(shares)}.")
        if min(shares) < 0:
            raise ValueError(f"A Mixture's weights must be at least 0, not {shares}.")
        total = math.fsum(shares)
        if abs(total - 1) > 1e-9:
            raise ValueError(f"A Mixture's weights must sum to 1, not {total:g}. Divide by that.")
        kept = [index for index, share in enumerate(shares) if share]
        object.__setattr__(self, "parts", tuple(parts[index] for index in kept))
        object.__setattr__(self, "weights", tuple(shares[index] / total for index in kept))

    @property
    def _pairs(self) -> Iterable[tuple[float, DistortionMeasure]]:
        return zip(self.weights, self.parts, strict=True)

    @property
    def concave(self) -> bool:
        # A concave part can outweigh a convex one, but nothing offsets a jump.
        return all(part.concave for part in self.parts) or (
            not self.jumps and is_concave(self._distort)
        )

    @property
    def diverges_at(self) -> float:
        return min(part.diverges_at for part in self.parts)

    @property
    def formula(self) -> str:
        return " + ".join(f"{weight:g}·[{part.formula}]" for weight, part in self._pairs)

    @property
    def jumps(self) -> tuple[float, ...]:
        return tuple(sorted({at for part in self.parts for at in part.jumps}))

    @property
    def _kinks(self) -> tuple[float, ...]:
        return tuple(at for part in self.parts for at in part._kinks)

    @property
    def _panels_per_octave(self) -> int:
        return max(part._panels_per_octave for part in self.parts)

    def _distort(self, s: Values) -> Values:
        return sum((weight * part._distort(s) for weight, part in self._pairs), start=zeros_like(s))

    def _log_residual(self, t: Values) -> Values:
        exponent = self.diverges_at if math.isfinite(self.diverges_at) else 0.0
        logs = [
            math.log(w) + part._quadrature.log_distortion(t, exponent) for w, part in self._pairs
        ]
        result: Values = np.logaddexp.reduce(logs, axis=0)
        return result

    def _factor(self, gamma: Values) -> Values:
        return sum(
            (weight * part.factor(gamma) for weight, part in self._pairs), start=zeros_like(gamma)
        )


def _parse_weights(weights: object) -> list[float]:
    if not isinstance(weights, Iterable):
        raise TypeError(f"A Mixture's weights must be a list, one for each part, not {weights!r}.")
    return [real_number("Each weight of a Mixture", weight) for weight in weights]
