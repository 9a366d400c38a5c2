"""A year of claims, gross or net: its total, its largest claim and its prices."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from fartail._annual.claims import FittedSeverity, GivenSeverity, Severity
from fartail._annual.experience import Experience
from fartail._annual.layers import Layer, Price, parse_tower
from fartail._annual.net import in_order, net_law
from fartail._annual.prices import expected_payment, figures, subject_law
from fartail._annual.row import RowSeverity
from fartail._api.answers import of_infinities
from fartail._api.keywords import Seed
from fartail._api.options import parse_seed
from fartail._api.results import Estimate
from fartail._api.tail import Tail
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, Levels, ReturnPeriod, parse_levels
from fartail._base.numbers import Values, any_of, as_values, zeros_like
from fartail._base.results import FrozenMapping, Result, cell
from fartail._laws.compound import CompoundLaw, TotalLaw
from fartail._laws.distribution import Distribution
from fartail._laws.frequency import Frequency
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure, check_measure
from fartail._models.given import GAMMA_NOTE
from fartail._models.options import Options
from fartail._regression.rows import RowTails
from fartail._uncertainty.uncertainty import Estimated, Inherited
from fartail._uncertainty.years import OfLargest, of_total

_MAY_BE_INFINITE = (
    "The layer's expected loss may be infinite, as γ may be 1 or more. Give it a limit."
)


class AnnualEstimate(Estimate):
    """An `Estimate` whose level is for a year."""

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.k:
            return (GAMMA_NOTE, "Levels are for one year. The law of a claim is taken as exact.")
        covered = "The interval covers the tail, and the rate if that was estimated."
        return (GAMMA_NOTE, f"Levels are for one year. {covered}")


class _Year(Result):
    """What gross and net years share."""

    #: The fit of one claim; None if its law was given.
    tail: Tail | Any
    #: The expected number of claims in the year priced.
    per_year: float
    warnings: tuple[str, ...]
    _options: Options
    #: The distribution of one claim, if it was given.
    _given: Any = None
    _frequency: Frequency
    #: The standard error of the logarithm of the rate.
    _rate_error: float

    _method: ClassVar[str]

    @property
    @np.errstate(all="ignore")
    def distribution(self) -> Distribution:
        """The law of a year's total, which works like a frozen scipy distribution."""
        return Distribution(self._total.law, owner=self)

    def total(self, years: ArrayLike) -> Estimate:
        """The total that one year in so many exceeds: its quantile at level 1 − 1/`years`."""
        return self.estimate(VaR(), _period(years))

    @np.errstate(all="ignore")
    def estimate(self, measure: Measure, level: LevelLike) -> Estimate:
        """Any measure of a year's total."""
        measure = check_measure(measure)
        levels = parse_levels(level)
        found = self._total.of_measure(measure, levels.tail_probability)
        law = cast(TotalLaw, self._total.law)
        error = law.numerical_error(measure._of, levels.tail_probability)
        issues = _if_rough(error, law.tolerance, "Ask about a less extreme level.")
        return self._packed(measure, self._method, levels, found._replace(issues=issues), error)

    @property
    def _total(self) -> Inherited:
        return self._gross

    @cached_property
    def _severity(self) -> Severity:
        if isinstance(self._given, RowTails):
            return RowSeverity(self._given)
        return FittedSeverity(self.tail) if self.tail else GivenSeverity(self._given, self._options)

    @cached_property
    def _gross(self) -> Inherited:
        return of_total(self._severity.uncertainty, self._frequency, self._rate_error)

    def _warned(self, issues: Sequence[PendingIssue]) -> tuple[str, ...]:
        return self.warnings + raise_or_warn(issues, "raise", Labels(), self._options.on_warning)

    def _packed(
        self, measure: Measure, method: str, levels: Levels, found: Estimated, error: Values
    ) -> Estimate:
        """`error` is that of the computation, relative to the value."""
        severity = self._severity
        issues = [
            *levels.issues(),
            *severity.issues_of_level(levels.tail_probability / self.per_year),
            *of_infinities(measure, severity.uncertainty.law.gamma, found.value),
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
            details=FrozenMapping({"numerical_error": error}),
            warnings=self._warned(issues),
        )

    def _table(self) -> Mapping[str, Any]:
        periods = np.array([10, 50, 100, 200])
        found = self.total(periods)
        return {"years": periods, "total": found.value, "low": found.low, "high": found.high}


class Annual(_Year):
    """What `ft.annual` gives: the `tail` of one claim, and `per_year` of them.

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(3, 5000) + 1, per_year=20)
    >>> year.largest(200).value < year.total(200).value
    True
    """

    #: "poisson" or "negative-binomial".
    frequency: str
    #: The number of claims in each year observed, if years are known.
    counts: Mapping[int, int]
    _experience: Experience | None

    _method: ClassVar[str] = "annual total"

    @np.errstate(all="ignore")
    def largest(self, years: ArrayLike) -> Estimate:
        """The claim that the largest of one year in so many exceeds."""
        levels = parse_levels(_period(years))
        largest = OfLargest(self._severity.uncertainty, self._frequency, self._rate_error)
        found = largest.of_measure(VaR(), levels.tail_probability)
        exact = zeros_like(levels.level)
        return self._packed(VaR(), "largest claim of a year", levels, found, exact)

    @np.errstate(all="ignore")
    def price(self, layer: Layer) -> Price:
        """What a treaty is expected to pay in a year, with its premium and its burning cost."""
        (layer,) = parse_tower([layer])
        subject = self._gross.built(lambda gross: subject_law(layer, gross))
        law = cast(CompoundLaw, subject.law)

        def expected_loss(parts: CompoundLaw) -> Values:
            return expected_payment(layer, parts)

        value, low, high, _ = subject.of_functional(expected_loss)

        issues = self._severity.issues_of_amount(as_values(layer.retention))
        if high == np.inf:
            code = "infinite" if value == np.inf else "may-be-infinite"
            issues.append(PendingIssue(code, None, _MAY_BE_INFINITE))
        remedy = "The aggregate terms are so remote: leave out those that cannot be reached."
        issues += _if_rough(law.numerical_error(expected_loss), law.tolerance, remedy)
        return Price(
            layer=layer,
            value=float(value),
            **figures(layer, law),
            low=float(low),
            high=float(high),
            confidence_level=self._options.confidence_level,
            burning_cost=self._burning_cost(layer),
            warnings=self._warned(issues),
        )

    def net_of(self, layers: Sequence[Layer] | Layer, *, rng: Seed = 0) -> "NetAnnual":
        """The year less what these layers pay, before any premium.

        If one has aggregate terms or a limited number of reinstatements, it is simulated from
        `rng`.
        """
        tower = parse_tower(layers)
        in_order(tower)
        return NetAnnual(
            tail=self.tail,
            per_year=self.per_year,
            layers=tuple(tower),
            warnings=self.warnings,
            _options=self._options,
            _given=self._given,
            _frequency=self._frequency,
            _rate_error=self._rate_error,
            _seed=parse_seed(rng),
        )

    def _burning_cost(self, layer: Layer) -> float | None:
        if self._experience is not None:
            return self._experience.burning_cost(layer)
        if (claims := self._severity.claims_seen()) is None:
            return None
        # With no years, the claims seen are drawn at the given rate.
        subject = subject_law(layer, CompoundLaw(claims, self._frequency))
        return float(expected_payment(layer, subject))

    def _title(self) -> str:
        return f"The total of a year of {cell(self.per_year)} claims ({self.frequency})"


class NetAnnual(_Year):
    """What `Annual.net_of` gives. If it is simulated, estimates state the relative standard error
    of that, as `details["numerical_error"]`.

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(3, 5000) + 1, per_year=20)
    >>> year.net_of([ft.Layer(5, 50)]).total(200).value < year.total(200).value
    True
    """

    layers: tuple[Layer, ...]
    _seed: int

    _method: ClassVar[str] = "net annual total"

    @cached_property
    def _total(self) -> Inherited:
        return self._gross.built(lambda gross: net_law(gross, self.layers, self._seed))

    def _title(self) -> str:
        return f"A year of {cell(self.per_year)} claims, net of {'; '.join(map(str, self.layers))}"


def _if_rough(error: Values, tolerance: float, remedy: str) -> list[PendingIssue]:
    if not any_of(is_rough := error > tolerance):
        return []
    message = "The computation itself may be off by <0:.1%> here, beside the error of the fit. "
    return [PendingIssue("numerical-error", is_rough, message + remedy, numbers=(error,))]


def _period(years: ArrayLike) -> ReturnPeriod:
    if np.any(np.less_equal(years, 1)):
        raise ValueError(
            f"years is a return period, such as 200, and must be above 1, not {years!r}."
        )
    return ReturnPeriod(np.asarray(years).tolist(), per_year=1)
