"""The treaties: layers on each claim, quota shares, and layers on a year's total."""

from collections.abc import Hashable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fartail._base.answers import Answer
from fartail._base.extras import require
from fartail._base.numbers import Values, real_number
from fartail._base.results import cell
from fartail._stored import Stored

_MOST_REINSTATEMENTS = 1000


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
        _check_amounts(self, ("retention", "aggregate_deductible"), ("limit", "aggregate_limit"))
        if self.reinstatements is None:
            return
        is_listed = isinstance(self.reinstatements, Sized) and bool(
            getattr(self.reinstatements, "ndim", True)
        )
        if is_listed and len(self.reinstatements) > _MOST_REINSTATEMENTS:
            raise ValueError(
                f"A layer may list at most {_MOST_REINSTATEMENTS:,} reinstatements, not "
                f"{len(self.reinstatements):,}. List those that a year can use, or leave out "
                "reinstatements= for any number of free ones."
            )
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

    def _paid(self, parts: Values) -> Values:
        return np.clip(parts - self.aggregate_deductible, 0, self.cover)


@dataclass(frozen=True)
class QuotaShare(Stored):
    """A treaty that takes the same `share` of every loss: 0.3 cedes 30%.

    >>> import scipy.stats, fartail as ft
    >>> year = ft.annual(scipy.stats.expon(), per_year=10)
    >>> round(year.price(ft.QuotaShare(0.3)).value, 3)
    3.0
    """

    share: float

    def __post_init__(self) -> None:
        if not 0 <= real_number("share", self.share) <= 1:
            raise ValueError(
                f"share is the part that is ceded, so it must lie between 0 and 1, not "
                f"{self.share}. For 30%, write ft.QuotaShare(0.3)."
            )

    def __str__(self) -> str:
        return f"{100 * self.share:.6g}% quota share"


@dataclass(frozen=True)
class AggregateLayer(Stored):
    """A stop loss: it pays min((total − `retention`)₊, `limit`) of the year's total.

    >>> import scipy.stats, fartail as ft
    >>> year = ft.annual(scipy.stats.expon(), per_year=10)
    >>> year.net_of(ft.AggregateLayer(15, 100)).total(200).value
    15.0
    """

    retention: float
    limit: float | None = None

    def __post_init__(self) -> None:
        _check_amounts(self, ("retention",), ("limit",))

    @property
    def width(self) -> float:
        """The most that it pays in a year."""
        return float(self.limit or np.inf)

    def __str__(self) -> str:
        width = cell(self.width) if self.width < np.inf else "unlimited"
        return f"{width} xs {cell(float(self.retention))} of the year's total"


Treaty: TypeAlias = Layer | QuotaShare | AggregateLayer


def _check_amounts(treaty: object, retentions: Sequence[str], limits: Sequence[str]) -> None:
    for name in retentions:
        if real_number(name, given := getattr(treaty, name)) < 0:
            raise ValueError(f"{name} must be 0 or more, not {given}.")
    for name in limits:
        given = getattr(treaty, name)
        if given not in (None, np.inf) and real_number(name, given) <= 0:
            raise ValueError(f"{name} must be positive, not {given}. Leave it out for none.")


def parse_tower(layers: Any) -> list[Any]:
    """One treaty or several, as a list."""
    treaties = list(layers) if isinstance(layers, list | tuple) else [layers]
    if not all(isinstance(each, Treaty) for each in treaties):
        raise TypeError(
            "A layer must be an ft.Layer(retention, limit), an ft.QuotaShare(share) or an "
            f"ft.AggregateLayer(retention, limit), not {layers!r:.60}."
        )
    return treaties


class Price(Answer):
    """The loss that a `layer` is expected to pay in a year: `value`, from `low` to `high`.

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(2, 5000) + 1, per_year=50)
    >>> price = year.price(ft.Layer(retention=10, limit=40))
    >>> price.low < 4 < price.high  # the true value
    True
    """

    layer: Treaty
    value: float
    low: float
    high: float
    confidence_level: float
    #: That of the loss paid in a year.
    standard_deviation: float
    #: The premium at the start of the year that, with those of reinstatements, balances `value`.
    premium: float
    #: The premium over the limit, which for a stop loss is the aggregate one; 0 for no limit.
    rate_on_line: float
    #: The probability that it pays at all in a year, and that it pays its whole cover.
    attachment_probability: float
    attachment_low: float = np.nan
    attachment_high: float = np.nan
    exhaustion_probability: float
    exhaustion_low: float = np.nan
    exhaustion_high: float = np.nan
    #: `value` with its `load`: what all the year's premiums, with reinstatements, should come to.
    loaded_premium: float = np.nan
    loaded_low: float = np.nan
    loaded_high: float = np.nan
    load: str | None = None
    #: What the claims seen would have cost it in the year priced; None if no claims were seen.
    burning_cost: float | None
    #: The same for each year observed; None if the claims have no years.
    by_year: Mapping[int, float] | None = None
    #: The line that it covers, if a mapping gave it to one.
    line: Hashable = None
    for_year: int | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...]

    _numbers = ("standard_deviation", "premium", "rate_on_line", "loaded_premium")
    _probabilities = tuple(
        f"{event}_{figure}"
        for event in ("attachment", "exhaustion")
        for figure in ("probability", "low", "high")
    )

    def to_frame(self) -> Any:
        """Its figures, as one row of a pandas frame."""
        return Prices([self]).to_frame()

    def _title(self) -> str:
        terms = self.layer if self.line is None else f"{self.line}, {self.layer}"
        return f"{terms}: expected loss a year, {100 * self.confidence_level:g}% interval"

    def _figures(self) -> dict[str, float]:
        figures = {name: each for name, each in vars(self).items() if isinstance(each, float)}
        del figures["confidence_level"]
        return figures

    def _table(self) -> Mapping[str, Any]:
        shown = {
            name.replace("_", " "): each
            for name, each in self._figures().items()
            if self.load or not name.startswith("loaded")
        }
        return {"figure": list(shown), "amount": list(shown.values())}

    def _notes(self) -> Sequence[str]:
        return self.notes


class Prices(tuple[Price, ...]):
    """One `Price` for each treaty of a list, in its order.

    >>> import scipy.stats, fartail as ft
    >>> year = ft.annual(scipy.stats.lognorm(1.5), per_year=40)
    >>> year.price([ft.Layer(10, 10), ft.Layer(20, 30)]).to_frame()["layer"].tolist()
    ['10 xs 10', '30 xs 20']
    """

    def to_frame(self) -> Any:
        """A pandas frame with one row for each treaty."""
        rows = [
            {
                **({} if each.line is None else {"line": each.line}),
                "layer": str(each.layer),
                **each._figures(),
                "for_year": each.for_year,
                "issues": ", ".join(dict.fromkeys(issue.code for issue in each.issues)),
            }
            for each in self
        ]
        return require("pandas", "all", "to_frame()").DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """Under "prices", the `to_dict` of each."""
        return {"prices": [each.to_dict() for each in self]}

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self))
