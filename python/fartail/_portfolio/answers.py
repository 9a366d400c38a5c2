"""What a book says of a trade, and its regulatory ES."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fartail._api.results import Estimate
from fartail._base.answers import Answer
from fartail._base.results import FrozenMapping
from fartail._portfolio.positions import Positions, named

#: The liquidity horizons of MAR33.4 in days. The first is its base horizon.
LIQUIDITY_HORIZONS = (10, 20, 40, 60, 120)
REGULATORY_LEVEL = 0.975


class WhatIf(Answer):
    """The change that a trade makes to a forecast: `value`, from `low` to `high`."""

    value: float
    low: float
    high: float
    before: Estimate
    after: Estimate
    warnings: tuple[str, ...]

    def __float__(self) -> float:
        return self.value

    def _title(self) -> str:
        return f"What the trade does to {self.before.measure} at {self.before.level:.10g}"

    def _table(self) -> Mapping[str, Any]:
        forecasts = {"before": self.before.value, "after": self.after.value}
        return {**forecasts, "change": self.value, "low": self.low, "high": self.high}


class RegulatoryES(Answer):
    """The liquidity-adjusted ES of MAR33.4: `value`, from `low` to `high`."""

    value: float
    low: float
    high: float
    #: For each liquidity horizon, the ten-day ES of the positions that have it or a longer one.
    by_horizon: Mapping[str, float]
    warnings: tuple[str, ...]

    def __float__(self) -> float:
        return self.value

    def _title(self) -> str:
        return f"ES at {REGULATORY_LEVEL}, adjusted for liquidity as in MAR33.4"

    def _table(self) -> Mapping[str, Any]:
        return {"value": self.value, "low": self.low, "high": self.high}

    def _notes(self) -> Sequence[str]:
        return ["It is for the current window. MAR33.5 asks for a period of stress as well."]


def read_horizons(positions: Positions, given: Any) -> tuple[Any, list[Any]]:
    """Each position's liquidity horizon, and the names of those for which none was given."""
    found = positions.look_up(given, "liquidity_horizons=")
    if wrong := [each for each in found if each is not None and each not in LIQUIDITY_HORIZONS]:
        raise ValueError(
            f"A liquidity horizon is 10, 20, 40, 60 or 120 days, not {named(wrong[:1])}. Round "
            "it up to one of those."
        )
    lacking = [name for name, each in zip(positions.names, found, strict=True) if each is None]
    return np.array([each or LIQUIDITY_HORIZONS[0] for each in found]), lacking


def adjusted_for_liquidity(
    forecasts: Mapping[int, Estimate], warnings: tuple[str, ...]
) -> RegulatoryES:
    """√Σ ES(j)² (LH(j) − LH(j − 1)) / 10, from the ten-day ES of each horizon LH(j)."""
    spans = dict(zip(LIQUIDITY_HORIZONS, np.diff(LIQUIDITY_HORIZONS, prepend=0), strict=True))
    squares = np.zeros(3)
    for days, each in forecasts.items():
        numbers = np.array([each.value, each.low, each.high]).clip(min=0)
        squares += numbers**2 * spans[days] / LIQUIDITY_HORIZONS[0]
    value, low, high = np.sqrt(squares).tolist()
    parts = {str(days): each.value for days, each in forecasts.items()}
    return RegulatoryES(
        value=value, low=low, high=high, by_horizon=FrozenMapping(parts), warnings=warnings
    )
