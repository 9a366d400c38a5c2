"""What every year offers, whether it is gross, net, ceded or a book of lines."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from fartail._annual.answers import AnnualReturnPeriod, if_infinite, if_rough
from fartail._annual.basis import Basis
from fartail._annual.experience import Experience
from fartail._annual.layers import Layer, Price, Prices, Treaty, parse_tower
from fartail._annual.net import Subject, Total
from fartail._annual.prices import Load, Payment, as_if
from fartail._annual.saving import save_year
from fartail._annual.steps import Stage
from fartail._api.answers import of_infinities
from fartail._api.keywords import Seed
from fartail._api.options import parse_seed
from fartail._api.results import Estimate
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, Levels, ReturnPeriod, parse_levels
from fartail._base.numbers import Values, as_values, one_of, where, whole_number, zeros_like
from fartail._base.results import FrozenMapping, Result
from fartail._base.writing import PathLike
from fartail._laws.compound import CompoundLaw
from fartail._laws.distribution import Distribution
from fartail._measures.distortion.base import DistortionMeasure
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure, check_measure
from fartail._models.given import GAMMA_NOTE
from fartail._models.options import Options
from fartail._uncertainty.uncertainty import Certain, Estimated, Uncertainty
from fartail._uncertainty.years import OfLargest

if TYPE_CHECKING:
    from fartail._annual.year import OneLine


class AnnualEstimate(Estimate):
    """An `Estimate` whose level is for a year."""

    _basis: Basis = Basis()
    _remarks_on_year: tuple[str, ...] = ()

    @property
    def for_year(self) -> int | None:
        return self._basis.for_year

    @property
    def notes(self) -> tuple[str, ...]:
        covered = "The interval covers the tail, and the rate if that was estimated."
        if not self.k:
            covered = "The law of a claim is taken as exact."
        return (GAMMA_NOTE, f"Levels are for one year. {covered}", *self._remarks_on_year)

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | self._basis.fields()

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | ({"for_year": self.for_year} if self.for_year else {})


class Totals(Result):
    """A subclass says what its gross business is, and which `_stages` follow."""

    warnings: tuple[str, ...]
    _options: Options
    _basis: Basis = Basis()
    _stages: tuple[Stage, ...] = ()
    _seed: int = parse_seed(0)

    @property
    def for_year(self) -> int | None:
        """The year priced, whose exposure and money all answers have; None without tables."""
        return self._basis.for_year

    @property
    def observed_years(self) -> float | None:
        """The length of the time observed, such as 3.25; None if the claims have no dates."""
        return self._basis.observed_years

    @property
    @np.errstate(all="ignore")
    def distribution(self) -> Distribution:
        """The law of a year's total, which works like a frozen scipy distribution."""
        total = self._total.uncertainty
        draws = None if isinstance(total, Certain) else total.draws
        return Distribution(total.law, owner=self, draws=draws)

    def total(self, years: ArrayLike) -> Estimate:
        """The total that one year in so many exceeds: its quantile at level 1 − 1/`years`."""
        return self.estimate(VaR(), _period(years))

    @np.errstate(all="ignore")
    def estimate(self, measure: Measure, level: LevelLike) -> Estimate:
        """Any measure of a year's total."""
        measure = check_measure(measure)
        levels = parse_levels(level)
        found = self._total.uncertainty.of_measure(measure, levels.tail_probability)
        errors = self._total.errors(measure._of, levels.tail_probability)
        remedy = "Ask about a less extreme level."
        issues = if_rough(errors["numerical_error"], self._total.tolerance, remedy)
        method = f"{self._side}annual total"
        return self._packed(measure, method, levels, found._replace(issues=issues), errors)

    @np.errstate(all="ignore")
    def largest(self, years: ArrayLike) -> Estimate:
        """The claim that the largest of one year in so many exceeds."""
        levels = parse_levels(_period(years))
        found = self._largest().of_measure(VaR(), levels.tail_probability)
        exact = {"numerical_error": zeros_like(levels.level)}
        return self._packed(VaR(), f"largest {self._side}claim of a year", levels, found, exact)

    @np.errstate(all="ignore")
    def return_period(
        self, amount: ArrayLike, of: Literal["largest", "total"] = "largest"
    ) -> AnnualReturnPeriod:
        """1/P(a year's largest claim, or its total, exceeds `amount`), in years."""
        one_of("of", of, ("largest", "total"))
        if np.asarray(amount).dtype.kind not in "fiu" or not np.all(np.greater_equal(amount, 0)):
            raise ValueError(f"amount must be a number of 0 or more, or several, not {amount!r}.")
        loss = as_values(np.array(amount))
        issues: list[PendingIssue] = []
        if of == "total":
            found = self._total.uncertainty.of_functional(_exceeding, loss)
            error = self._total.errors(_exceeding, loss)["numerical_error"]
            # A probability errs several times as much as the amount that has it.
            issues = if_rough(error, 4 * self._total.tolerance, "Ask about a smaller amount.")
        else:
            largest: Any = self._largest()
            is_gross = isinstance(largest, OfLargest)
            found = (
                largest.of_probability(loss)
                if is_gross
                else largest.of_functional(_exceeding, loss)
            )
        if of == "largest" and not self._programme:
            issues += self._streams[0]._severity.issues_of_amount(loss)
        else:
            # An amount that the terms put out of reach rests on no fit.
            issues += self._issues_of_level(where(found.value > 0, found.value, 1.0))
        return AnnualReturnPeriod(
            amount=loss,
            of=of,
            value=1 / found.value,
            low=1 / found.high,
            high=1 / found.low,
            confidence_level=self._options.confidence_level,
            for_year=self.for_year,
            notes=self._notes(),
            warnings=self._warned([*issues, *found.issues]),
        )

    def simulate(self, years: int, *, rng: Seed = None, uncertainty: bool = False) -> Values:
        """The totals of so many independent years.

        With `uncertainty`, each year has its own law, drawn from those that the data allow.
        """
        count = whole_number("years", years, 1)
        return self.distribution.rvs(count, parse_seed(rng), uncertainty)

    @overload
    def price(
        self, layer: Treaty, *, sd_load: float | None = ..., distortion: Any = ...
    ) -> Price: ...
    @overload
    def price(
        self, layer: Sequence[Treaty], *, sd_load: float | None = ..., distortion: Any = ...
    ) -> Prices: ...
    def price(
        self,
        layer: Treaty | Sequence[Treaty],
        *,
        sd_load: float | None = None,
        distortion: DistortionMeasure | None = None,
    ) -> Price | Prices:
        """What a treaty is expected to pay in a year, with its premium and its burning cost.

        Each treaty of a list is priced on this year as it is; for one that others inure to, ask
        the year that is `net_of` those. With C for the year's ceded loss, `loaded_premium` is
        E C + `sd_load` × sd(C), or ∫ g(P(C > x)) dx for the `distortion` g.
        """
        load = Load(sd_load, distortion)
        prices = Prices(self._price(each, load) for each in parse_tower(layer))
        return prices if isinstance(layer, list | tuple) else prices[0]

    def save(self, path: PathLike) -> None:
        """Writes all of it to a JSON file, which `ft.load` opens."""
        save_year(self, path)

    @property
    def _streams(self) -> Sequence["OneLine"]:
        """The years whose claims make up the gross total."""
        raise NotImplementedError

    @property
    def _subject(self) -> Subject:
        raise NotImplementedError

    def _records(self) -> list[tuple[Experience, Values]]:
        """The claims seen year by year, with their parts by line; none if years are unknown."""
        raise NotImplementedError

    @property
    def _programme(self) -> tuple[Stage, ...]:
        return self._stages

    @property
    def _side(self) -> str:
        if not self._programme:
            return ""
        return "ceded " if self._programme[-1].is_ceded else "net "

    @cached_property
    def _total(self) -> Total:
        return self._subject.total(self._programme)

    def _seed_for(self, rng: Seed) -> int:
        """The default keeps the seed of the earlier stages."""
        return self._seed if isinstance(rng, int) and rng == 0 else parse_seed(rng)

    def _largest(self) -> Uncertainty:
        if (after := self._subject.claim_after(self._programme)) is None:
            raise ValueError(
                "Aggregate terms, terms by line and copulas act on totals, so the largest claim "
                'is not known here. Ask one gross line, or ask for the total: of="total".'
            )
        (line,) = self._streams
        if not self._programme:
            return OfLargest(line._severity.uncertainty, line._frequency, line._rate_error)
        return line._gross.built(lambda gross: replace(gross.largest, claim=after(gross.claim)))

    @np.errstate(all="ignore")
    def _price(self, treaty: Treaty, load: Load, line: Hashable = None) -> Price:
        # A line's own year has no other lines, so there the name is only a label.
        covered = line if self._subject.lines else None
        payment = Payment.of(treaty, covered)
        subject = self._subject.total(self._programme + payment.stages)
        figures = payment.figures(subject.uncertainty, load)
        issues = self._issues_of_reach(treaty, figures["attachment_probability"])
        remedy = "The aggregate terms are so remote: leave out those that cannot be reached."
        issues += if_infinite(treaty, figures)
        issues += if_rough(subject.error(payment.expected), subject.tolerance, remedy)
        by_year, burning_cost = self._as_if(treaty, covered)
        loading = (f"The load is {load.name}.",) if load.name else ()
        return Price(
            layer=treaty,
            **figures,
            confidence_level=self._options.confidence_level,
            load=load.name,
            burning_cost=burning_cost,
            by_year=by_year,
            line=line,
            for_year=self.for_year,
            notes=(*loading, *self._notes()),
            warnings=self._warned(issues),
        )

    def _issues_of_reach(self, treaty: Treaty, attachment: float) -> list[PendingIssue]:
        """Whether the claims seen reach it. Only a layer's retention on gross claims is an amount
        that they can be compared with; the rest go by how often they attach."""
        if isinstance(treaty, Layer) and not self._programme:
            retention = as_values(treaty.retention)
            return [i for line in self._streams for i in line._severity.issues_of_amount(retention)]
        # One that the earlier terms put out of reach rests on no fit.
        return self._issues_of_level(as_values(attachment)) if attachment else []

    def _issues_of_level(self, tail_probability: Values) -> list[PendingIssue]:
        """Those of each line's claims, for what happens in a year with this probability."""
        return [
            issue
            for line in self._streams
            for issue in line._severity.issues_of_level(tail_probability / line.per_year)
        ]

    def _as_if(
        self, treaty: Treaty, covered: Hashable = None
    ) -> tuple[dict[int, float] | None, float | None]:
        """What it would have paid in each year observed, and its burning cost."""
        if records := self._records():
            stages = (*self._programme, Stage(((covered, treaty),), True))
            return as_if(records, stages, self._subject.lines)
        # With no years, the claims seen are drawn at the given rate.
        gross = []
        for line in self._streams:
            if (claims := line._severity.claims_seen()) is None:
                return None, None
            gross.append(Certain(CompoundLaw(claims, line._frequency)))
        payment = Payment.of(treaty, covered)
        seen = replace(self._subject, gross=gross).total(self._programme + payment.stages)
        return None, float(payment.expected(seen.uncertainty.law))

    def _warned(self, issues: Sequence[PendingIssue]) -> tuple[str, ...]:
        # Several lines may have the same issue.
        distinct = list({each.message: each for each in issues}.values())
        return self.warnings + raise_or_warn(distinct, "raise", Labels(), self._options.on_warning)

    def _packed(
        self,
        measure: Measure,
        method: str,
        levels: Levels,
        found: Estimated,
        errors: Mapping[str, Values],
    ) -> Estimate:
        """The `errors` are those of the computation. The fit shown is the heaviest line's."""
        severity = max((line._severity for line in self._streams), key=_gamma)
        issues = [
            *levels.issues(),
            *self._issues_of_level(levels.tail_probability),
            *of_infinities(measure, _gamma(severity), found.value),
            *severity.issues_of_limit(measure, found),
            *found.issues,
        ]
        return AnnualEstimate(
            measure=measure,
            method=method,
            level=levels.level,
            value=found.value,
            low=found.low,
            high=found.high,
            **severity.result_fields(levels.tail_probability > 0),
            details=FrozenMapping(errors),
            warnings=self._warned(issues),
            _basis=self._basis,
            _remarks_on_year=self._notes(),
        )

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | self._basis.fields() | {"notes": list(self._notes())}

    def _notes(self) -> tuple[str, ...]:
        return self._basis.notes()

    def _table(self) -> Mapping[str, Any]:
        periods = np.array([10, 50, 100, 200])
        found = self.total(periods)
        return {"years": periods, "total": found.value, "low": found.low, "high": found.high}


def _gamma(severity: Any) -> Any:
    return severity.uncertainty.law.gamma


def _exceeding(law: Any, amount: Values) -> Values:
    return as_values(law.sf(amount))


def _period(years: ArrayLike) -> ReturnPeriod:
    if np.any(np.less_equal(years, 1)):
        raise ValueError(
            f"years is a return period, such as 200, and must be above 1, not {years!r}."
        )
    return ReturnPeriod(np.asarray(years).tolist(), per_year=1)
