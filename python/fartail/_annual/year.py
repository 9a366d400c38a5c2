"""A year of one line of claims: gross, net or ceded."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from fartail._annual.claims import FittedSeverity, GivenSeverity, Severity
from fartail._annual.experience import Experience
from fartail._annual.layers import Treaty, parse_tower
from fartail._annual.net import Subject
from fartail._annual.row import RowSeverity
from fartail._annual.steps import Stage, steps_of
from fartail._annual.totals import AnnualEstimate as AnnualEstimate  # Old pickles look here.
from fartail._annual.totals import Totals
from fartail._api.keywords import Seed
from fartail._api.tail import Tail
from fartail._base.numbers import Values
from fartail._base.results import cell
from fartail._laws.frequency import Frequency
from fartail._laws.splits import Splits
from fartail._regression.rows import RowTails
from fartail._uncertainty.uncertainty import Inherited
from fartail._uncertainty.years import of_total


class OneLine(Totals):
    """What gross and net years share."""

    #: The fit of one claim; None if its law was given.
    tail: Tail | Any
    #: The expected number of claims in the year priced.
    per_year: float
    #: The distribution of one claim, if it was given.
    _given: Any = None
    _frequency: Frequency
    #: The standard error of the logarithm of the rate.
    _rate_error: float
    _experience: Experience | None = None
    #: The gross year, if this is not one.
    _origin: "Annual | None" = None

    def net_of(self, layers: Sequence[Treaty] | Treaty, *, rng: Seed = 0) -> "NetAnnual":
        """The year less what these treaties pay, before any premium.

        Neighbouring layers of a list are a tower, on the same claims. Everything else applies in
        inuring order, to what is left, as does a further `net_of`. The law is exact unless a layer
        on each claim has aggregate terms or limited reinstatements: then it is simulated from
        `rng`.
        """
        stage = Stage.of(parse_tower(layers))
        return self._after((*self._programme, stage), self._seed_for(rng))

    def ceded(self, layers: Sequence[Treaty] | Treaty, *, rng: Seed = 0) -> "NetAnnual":
        """The year of what these treaties pay. With `net_of` the same ones, it makes this year."""
        stage = Stage.of(parse_tower(layers), is_ceded=True)
        return self._after((*self._programme, stage), self._seed_for(rng))

    def _after(self, stages: Sequence[Stage], seed: int) -> "NetAnnual":
        """The gross year after these stages."""
        steps_of(stages)
        return NetAnnual(
            tail=self.tail,
            per_year=self.per_year,
            layers=tuple(treaty for stage in stages for _, treaty in stage.terms),
            warnings=self.warnings,
            _options=self._options,
            _basis=self._basis,
            _given=self._given,
            _frequency=self._frequency,
            _rate_error=self._rate_error,
            _experience=self._experience,
            _origin=self if isinstance(self, Annual) else self._origin,
            _stages=tuple(stages),
            _seed=seed,
        )

    @cached_property
    def _severity(self) -> Severity:
        if isinstance(self._given, RowTails):
            return RowSeverity(self._given)
        return FittedSeverity(self.tail) if self.tail else GivenSeverity(self._given, self._options)

    @cached_property
    def _gross(self) -> Inherited:
        if self._origin is not None:
            return self._origin._gross
        return of_total(self._severity.uncertainty, self._frequency, self._rate_error)

    @property
    def _streams(self) -> Sequence["OneLine"]:
        return [self]

    @cached_property
    def _subject(self) -> Subject:
        whole = Splits.all_to(0, 1)
        return Subject([self._gross], [whole], None, (), self._seed, self._options.threads)

    def _records(self) -> list[tuple[Experience, Values]]:
        seen = self._experience
        return [] if seen is None else [(seen, seen.amounts[:, None])]


class Annual(OneLine):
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

    def _title(self) -> str:
        return f"The total of a year of {cell(self.per_year)} claims ({self.frequency})"


class NetAnnual(OneLine):
    """What `net_of` and `ceded` give. If it is simulated, estimates state the relative standard
    error of that in their `details`: "numerical_error", and the same with "_low" and "_high".

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(3, 5000) + 1, per_year=20)
    >>> year.net_of([ft.Layer(5, 50)]).total(200).value < year.total(200).value
    True
    """

    #: All the treaties, in inuring order.
    layers: tuple[Treaty, ...]

    @property
    def _programme(self) -> tuple[Stage, ...]:
        # An old pickle has only its layers.
        return self._stages or (Stage.of(self.layers),)

    def _title(self) -> str:
        return (
            f"A year of {cell(self.per_year)} claims, {', then '.join(map(str, self._programme))}"
        )
