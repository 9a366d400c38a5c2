"""The figures of a price: functionals of the law of what a treaty pays in a year."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fartail import _core
from fartail._annual.experience import Experience
from fartail._annual.layers import AggregateLayer, Layer, QuotaShare, Treaty
from fartail._annual.steps import Stage, steps_of
from fartail._base.numbers import Values, as_values, real_number, where, zeros_like
from fartail._laws.law import Law
from fartail._laws.layered import LayeredLaw
from fartail._laws.settlement import Claims, Years
from fartail._laws.spliced import Mean
from fartail._measures.distortion.base import DistortionMeasure, check_distortion
from fartail._uncertainty.uncertainty import Inherited

#: Rounding must not decide whether a whole number of full losses reaches an aggregate term.
_MARGIN = 1e-9


@dataclass
class Load:
    """By so many standard deviations, or by a distortion (Wang 1996, ASTIN Bulletin 26, 71–92)."""

    deviations: float | None
    distortion: DistortionMeasure | None

    def __post_init__(self) -> None:
        if self.deviations is not None and self.distortion is not None:
            raise ValueError("sd_load= and distortion= are two ways to load. Give only one.")
        if self.deviations is not None and real_number("sd_load", self.deviations) < 0:
            raise ValueError(f"sd_load must be 0 or more, such as 0.2, not {self.deviations}.")
        if self.distortion is not None:
            check_distortion("distortion", self.distortion)

    @property
    def name(self) -> str | None:
        if self.distortion is not None:
            return repr(self.distortion)
        return f"{self.deviations:g} standard deviations" if self.deviations else None

    def premium(self, paid: Law, expected: Values) -> Values:
        if self.distortion is None:
            return expected + (self.deviations or 0) * paid.std()
        zero = zeros_like(paid.gamma)
        loaded, plain = (
            paid.spliced.layer(g, zero, zero + np.inf) for g in (self.distortion, Mean())
        )
        # What the lattice does to the mean, it does to the loaded premium too.
        return where((plain > 0) & (plain < np.inf), loaded * (expected / plain), loaded)


@dataclass
class Payment:
    """A treaty, as the aggregate `terms` of a layer on the total that its `stages` leave."""

    stages: tuple[Stage, ...]
    terms: Layer

    @classmethod
    def of(cls, treaty: Treaty, line: Hashable = None) -> Self:
        """It covers one `line` of a book, or by default everything."""

        def ceded_to(each: Treaty) -> tuple[Stage, ...]:
            return (Stage(((line, each),), True),)

        if isinstance(treaty, QuotaShare):
            return cls(ceded_to(treaty), Layer(0))
        if isinstance(treaty, AggregateLayer):
            stages = () if line is None else ceded_to(QuotaShare(1))
            return cls(stages, Layer(0, None, treaty.retention, treaty.limit))
        return cls(ceded_to(Layer(treaty.retention, treaty.limit)), treaty)

    def paid(self, subject: Law) -> Law:
        if not self.terms._has_aggregate_terms:
            return subject
        return LayeredLaw(subject, [(self.terms.aggregate_deductible, self.terms.cover)])

    def expected(self, subject: Law) -> Values:
        # A cover that is sure to be used up may come out a rounding error above itself.
        return np.minimum(self.paid(subject).mean(), self.terms.cover)

    def figures(self, subject: Inherited, load: Load) -> dict[str, Any]:
        """The numbers of a `Price`."""
        terms = self.terms

        def loaded(law: Law) -> Values:
            premium = load.premium(self.paid(law), self.expected(law))
            return np.minimum(premium, terms.cover) if load.distortion else premium

        expected = subject.of_functional(self.expected)
        premium = expected.value / (1 + self._reinstated(self.paid(subject.law)))
        limit = terms.width if terms.width < np.inf else terms.cover
        with_load = subject.of_functional(loaded) if load.name else expected
        figures = {
            "value": expected.value,
            "low": expected.low,
            "high": expected.high,
            "standard_deviation": self.paid(subject.law).std(),
            "premium": premium,
            "rate_on_line": premium / limit if limit < np.inf else 0.0,
            "loaded_premium": with_load.value,
            "loaded_low": with_load.low,
            "loaded_high": with_load.high,
            **_reaching("attachment", subject, terms.aggregate_deductible * (1 + _MARGIN)),
            **_reaching(
                "exhaustion", subject, (terms.aggregate_deductible + terms.cover) * (1 - _MARGIN)
            ),
        }
        return {name: float(each) for name, each in figures.items()}

    def _reinstated(self, paid: Law) -> float:
        """The expected premiums for reinstatements, in units of the first premium."""
        terms, total = self.terms, 0.0
        for used, share in enumerate(terms.reinstatements or ()):
            # The last limit is not reinstated.
            width = np.clip(terms.cover - (used + 1) * terms.width, 0, terms.width)
            restored = float(paid.limited_moment(1, used * terms.width, width, terms.width))
            if restored < 1e-15:
                break
            total += share * restored
        return total


def _reaching(event: str, subject: Inherited, total: float) -> dict[str, Any]:
    """The probability that the subject exceeds this total, with its limits."""
    found: Sequence[Any] = (0.0, 0.0, 0.0)
    if total < np.inf:
        found = subject.of_functional(lambda law: law.sf(as_values(total)))
    return {f"{event}_probability": found[0], f"{event}_low": found[1], f"{event}_high": found[2]}


def as_if(
    records: Sequence[tuple[Experience, Values]], stages: Sequence[Stage], lines: Sequence[Hashable]
) -> tuple[dict[int, float], float]:
    """What the stages would have left in each year observed, and the mean of that by exposure.

    Each record comes with its claims × lines. A year's claims count so many times as bring it to
    the exposure of the year priced, before any aggregate terms apply.
    """
    seen = [experience for experience, _ in records]
    years = np.unique(np.concatenate([each.years for each in seen]))
    places = np.concatenate([np.searchsorted(years, each.years[each.places]) for each in seen])
    counts = np.concatenate([each.weights / each.exposures[each.places] for each in seen])
    parts = np.ascontiguousarray(np.concatenate([parts for _, parts in records]))
    cells = np.arange(len(parts), dtype=np.uint32)
    claims = Claims(np.ones((1, len(parts))), cells[None], parts, counts)
    listed = Years.listed(places[counts > 0], cells[counts > 0], len(years))
    totals = _core.simulation.settle(claims, listed, steps_of(stages, lines), False, 1).ravel()
    exposures = np.zeros(len(years))
    for each in seen:
        exposures[np.searchsorted(years, each.years)] += each.exposures
    mean = min(np.average(totals, weights=exposures), totals.max())
    return dict(zip(years.tolist(), totals.tolist(), strict=True)), float(mean)
