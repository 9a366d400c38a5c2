"""Excess-of-loss treaties and their prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fartail._base.answers import Answer
from fartail._base.numbers import Values, real_number
from fartail._base.results import cell
from fartail._stored import Stored


@dataclass(frozen=True)
class Layer(Stored):
    """A treaty that takes min((claim − `retention`)₊, `limit`) of each claim.

    Of the year's sum of those parts it pays what exceeds `aggregate_deductible`, up to
    `aggregate_limit`. `reinstatements=[1.0, 0.5]` means two, at those shares of the premium, pro
    rata to amount, and so a cover of three limits; None means any number, free.
    Sundt (1991), Bulletin of the Swiss Association of Actuaries 1, 51–65.

    >>> import fartail as ft
    >>> ft.Layer(retention=50, limit=100, reinstatements=[1.0, 0.5]).cover
    300.0
    """

    retention: float
    limit: float | None = None
    aggregate_deductible: float = 0.0
    aggregate_limit: float | None = None
    reinstatements: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("retention", "aggregate_deductible"):
            if real_number(name, getattr(self, name)) < 0:
                raise ValueError(f"{name} must be 0 or more, not {getattr(self, name)}.")
        for name in ("limit", "aggregate_limit"):
            if (given := getattr(self, name)) not in (None, np.inf) and real_number(
                name, given
            ) <= 0:
                raise ValueError(f"{name} must be positive, not {given}. Leave it out for none.")
        if self.reinstatements is None:
            return
        if np.ndim(self.reinstatements) != 1:
            raise TypeError(
                "reinstatements must list the share of the premium that each costs, as in [1.0, "
                "0.5]."
            )
        shares = tuple(real_number("Each of reinstatements", each) for each in self.reinstatements)
        if min(shares, default=0) < 0:
            raise ValueError(f"Each of reinstatements must be 0 or more, not {min(shares):g}.")
        if self.width == np.inf:
            raise ValueError(
                "Only a limit can be reinstated. Give limit=, or leave out reinstatements=."
            )
        object.__setattr__(self, "reinstatements", shares)

    @property
    def width(self) -> float:
        """The most that it takes of one claim."""
        return float(self.limit or np.inf)

    @property
    def cover(self) -> float:
        """The most that it pays in a year."""
        limits = np.inf if self.reinstatements is None else 1 + len(self.reinstatements)
        return float(min(self.aggregate_limit or np.inf, limits * self.width))

    def __str__(self) -> str:
        width = cell(self.width) if self.width < np.inf else "unlimited"
        terms = [f"{width} xs {cell(float(self.retention))}"]
        if self.aggregate_deductible:
            terms.append(f"aggregate deductible {cell(float(self.aggregate_deductible))}")
        if self.cover < np.inf:
            terms.append(f"at most {cell(self.cover)} a year")
        return ", ".join(terms)

    @property
    def _has_aggregate_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.cover < np.inf

    def _part(self, claims: Values) -> Values:
        return np.clip(claims - self.retention, 0, self.width)

    def _unpaid(self, parts: Values) -> Values:
        beyond_cover = np.maximum(parts - (self.aggregate_deductible + self.cover), 0)
        return np.minimum(parts, self.aggregate_deductible) + beyond_cover

    def _paid(self, parts: Values) -> Values:
        return np.clip(parts - self.aggregate_deductible, 0, self.cover)


class Price(Answer):
    """The loss that a `layer` is expected to pay in a year: `value`, from `low` to `high`.

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(2, 5000) + 1, per_year=50)
    >>> price = year.price(ft.Layer(retention=10, limit=40))
    >>> price.low < 4 < price.high  # the true value
    True
    """

    layer: Layer
    value: float
    low: float
    high: float
    confidence_level: float
    #: That of the loss paid in a year.
    standard_deviation: float
    #: The premium at the start of the year that, with those of reinstatements, balances `value`.
    premium: float
    #: The premium over the limit; 0 for no limit.
    rate_on_line: float
    #: The probability that it pays at all in a year, and that it pays its whole cover.
    attachment_probability: float
    exhaustion_probability: float
    #: What the claims seen would have cost it in the year priced; None if no claims were seen.
    burning_cost: float | None
    warnings: tuple[str, ...]

    _numbers = ("standard_deviation", "premium", "rate_on_line")
    _probabilities = ("attachment_probability", "exhaustion_probability")

    def _title(self) -> str:
        return f"{self.layer}: expected loss a year, {100 * self.confidence_level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        shown = {
            name.replace("_", " "): each
            for name, each in vars(self).items()
            if isinstance(each, float)
        }
        del shown["confidence level"]
        return {"figure": list(shown), "amount": list(shown.values())}


def parse_tower(layers: Any) -> list[Layer]:
    tower = list(layers) if isinstance(layers, list | tuple) else [layers]
    if not all(isinstance(each, Layer) for each in tower):
        raise TypeError(f"A layer must be an ft.Layer(retention, limit), not {layers!r:.60}.")
    return tower
