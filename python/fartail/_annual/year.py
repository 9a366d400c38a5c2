"""A year of claims, gross or net: its total, its largest claim and its prices."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._annual.compound import total_curve
from fartail._annual.frequency import Experience, Frequency
from fartail._annual.layers import Layer, Price, figures, parse_tower
from fartail._annual.net import drawn_share, simulate
from fartail._annual.severity import Severity
from fartail._api.answers import of_infinities
from fartail._api.functions import weighted_value
from fartail._api.options import Seed, parse_seed
from fartail._api.packing import shared_fields
from fartail._api.results import Estimate
from fartail._api.tail import Tail
from fartail._base.doubts import Doubt, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, Levels, ReturnPeriod, parse_levels
from fartail._base.numbers import Values, any_of, as_values, beyond_score, where
from fartail._base.results import FrozenMapping, Result, cell
from fartail._diagnostics import checks
from fartail._law.distribution import Distribution
from fartail._law.law import Law, weighted_law
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure, check_measure
from fartail._models.given import GAMMA_NOTE
from fartail._models.model import Ends
from fartail._models.options import Options
from fartail._numerics.proportions import weighted_ends
from fartail._samples.records import Marks, Records

#: The cells of the fitted law's lattices, and the error in an answer that they should stay below.
_CELLS, _TOLERANCE = 2**12, 0.005


class AnnualEstimate(Estimate):
    """An `Estimate` whose level is for a year."""

    @property
    def notes(self) -> tuple[str, ...]:
        return (GAMMA_NOTE, "Levels are for one year. The interval covers the tail and the rate.")


class _Year(Result):
    """What gross and net years share."""

    tail: Tail
    #: The expected number of claims in the year priced.
    per_year: float
    warnings: tuple[str, ...]
    _frequency: Frequency

    def total(self, years: ArrayLike) -> Estimate:
        """The total that one year in so many exceeds: its quantile at level 1 − 1/`years`."""
        return self.estimate(VaR(), _period(years))

    def estimate(self, measure: Measure, level: LevelLike) -> Estimate:
        """Any measure of a year's total."""
        raise NotImplementedError

    @cached_property
    def _severity(self) -> Severity:
        return Severity.of(Law.of(self.tail._fit))

    @cached_property
    def _draws(self) -> tuple[Severity, Frequency, Values]:
        """Draws of the law of a claim and of the rate, and their weights."""
        model = self.tail._fit.model
        curves, weights = model.ensemble()
        scores = np.random.RandomState(1).standard_normal(len(weights))
        rates = self._frequency.rate * np.exp(
            self._frequency.error * (scores - scores.mean()) / scores.std()
        )
        return (
            self._severity.drawn(curves, model.effective_size),
            self._frequency._replace(rate=rates),
            weights,
        )

    def _ends(self, value: Values, drawn: Values) -> Ends:
        """From values that have the draws last."""
        low, high = weighted_ends(
            np.moveaxis(drawn, -1, 0), self._draws[2], beyond_score(self.tail._options.z)
        )
        return np.minimum(low, value), np.maximum(high, value)

    def _warned(self, doubts: Sequence[Doubt]) -> tuple[str, ...]:
        return self.warnings + raise_or_warn(
            doubts, "raise", Labels(), self.tail._options.on_warning
        )

    def _packed(
        self,
        measure: Measure,
        method: str,
        levels: Levels,
        value: Values,
        drawn: Values,
        error: Values,
    ) -> Estimate:
        """`error` is that of the computation, relative to the value."""
        tail, fit, chance = self.tail, self.tail._fit, levels.tail_probability
        low, high = self._ends(value, drawn)
        doubts = levels.doubts() + checks.of_levels(fit, chance / self.per_year)
        doubts += of_infinities(fit, measure, value, high)
        if any_of(is_rough := error > (0.02 if method.startswith("net") else _TOLERANCE)):
            message = (
                "The computation itself may be off by <0:.1%> here, beside the error of the fit. "
                "Ask about a less extreme level."
            )
            doubts.append(Doubt("numerical-error", is_rough, message, numbers=(error,)))
        fields = {"measure": measure, "method": method, "level": levels.level}
        fields |= {"value": value, "low": low, "high": high}
        fields |= shared_fields(fit, tail.tail_index, tail._options, tail._labels, chance > 0)
        fields |= {
            "details": FrozenMapping({"numerical_error": error}),
            "warnings": self._warned(doubts),
        }
        return AnnualEstimate._of(fields)

    @property
    def _options(self) -> Options:
        return self.tail._options

    def _table(self) -> Mapping[str, Any]:
        found = self.total(periods := np.array([10, 50, 100, 200]))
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

    @property
    @np.errstate(all="ignore")
    def distribution(self) -> Distribution:
        """The law of a year's total, which works like a frozen scipy distribution."""
        return Distribution(self._whole_law)

    @np.errstate(all="ignore")
    def estimate(self, measure: Measure, level: LevelLike) -> Estimate:
        """Any measure of a year's total."""
        measure, levels = check_measure(measure), parse_levels(level)
        chance = levels.tail_probability[..., None]
        if type(measure) is VaR:
            # A quantile needs the law only up to its level.
            needed = -np.log(chance.min())
            laws = self._with_others(self._law(_CELLS, needed), needed)
        else:
            laws = self._whole_laws
        value, rougher, drawn = (
            measure._finished(measure._of_law(law, chance), chance) for law in laws
        )
        error = np.nan_to_num(abs(rougher / value - 1))[..., 0][()]
        return self._packed(measure, "annual total", levels, value[..., 0][()], drawn, error)

    @np.errstate(all="ignore")
    def largest(self, years: ArrayLike) -> Estimate:
        """The claim that the largest of one year in so many exceeds."""
        levels = parse_levels(_period(years))
        value, drawn = (
            where(share < 1, severity.isf(share), 0.0)
            for severity, frequency, *_ in ((self._severity, self._frequency), self._draws)
            for share in [frequency.share_for(levels.tail_probability[..., None])]
        )
        return self._packed(
            VaR(), "largest claim of a year", levels, value[..., 0][()], drawn, 0 * levels.level
        )

    @np.errstate(all="ignore")
    def price(self, layer: Layer) -> Price:
        """What a treaty is expected to pay in a year, with its premium and its burning cost."""
        (layer,), fit = parse_tower([layer]), self.tail._fit
        found, rougher = (
            figures(layer, self._severity, self._frequency, cells)
            for cells in (_CELLS, _CELLS // 2)
        )
        value = as_values(np.ravel(found["value"])[0])
        low, high = self._ends(value, figures(layer, *self._draws[:2], _CELLS // 16)["value"])
        bottom = as_values(layer.retention)
        doubts = checks.of_amounts(fit, bottom) + checks.of_levels(
            fit, self._severity.sf(bottom)[0]
        )
        if high == np.inf:
            message = (
                "The layer's expected loss may be infinite, as γ may be 1 or more. Give it a limit."
            )
            doubts.append(
                Doubt("infinite" if value == np.inf else "may-be-infinite", None, message)
            )
        if (error := abs(np.ravel(rougher["value"])[0] / value - 1)) > _TOLERANCE:
            message = (
                f"The computation itself may be off by {error:.1%}, since the aggregate terms are "
                "so remote. Leave out those that cannot be reached."
            )
            doubts.append(Doubt("numerical-error", None, message))
        return Price(
            layer=layer,
            **{name: float(np.ravel(each)[0]) for name, each in found.items()},
            low=float(low),
            high=float(high),
            confidence_level=self.tail._options.confidence_level,
            burning_cost=self._burning_cost(layer),
            warnings=self._warned(doubts),
        )

    @np.errstate(all="ignore")
    def net_of(self, layers: Sequence[Layer] | Layer, *, rng: Seed = 0) -> "NetAnnual":
        """The year less what these layers pay, before any premium. It is simulated from `rng`."""
        tower = parse_tower(layers)
        return NetAnnual(
            tail=self.tail,
            per_year=self.per_year,
            layers=tuple(tower),
            warnings=self.warnings,
            _frequency=self._frequency,
            _seed=parse_seed(rng),
            _share=drawn_share(self._severity, self._frequency, tower),
        )

    @cached_property
    def _whole_law(self) -> Law:
        return self._law(_CELLS, np.inf)

    @cached_property
    def _whole_laws(self) -> tuple[Law, Law, Law]:
        return self._with_others(self._whole_law, np.inf)

    def _law(self, cells: int, needed: float) -> Law:
        return Law.of_curve(total_curve(self._severity, self._frequency, cells, needed), 0.0)

    def _with_others(self, law: Law, needed: float) -> tuple[Law, Law, Law]:
        """The `law` of the total, the same on lattices twice as coarse, and its draws."""
        cells = 256 * (1 if self.per_year < 300 else 4)
        drawn = law.with_curve(total_curve(*self._draws[:2], cells, needed))
        return law, self._law(_CELLS // 2, needed), drawn

    def _burning_cost(self, layer: Layer) -> float:
        if (seen := self._experience) is not None:
            return float(
                layer._paid(seen.yearly(layer._part(seen.amounts))).sum() / seen.exposures.sum()
            )
        # With no years, the claims seen are drawn at the given rate.
        body = Law.of(self.tail._fit).body
        losses, reached = (np.ravel(each) for each in body.atoms())
        sample = Severity.of(Law.of_sample(body, losses[0], reached[0] / 2))
        return float(np.ravel(figures(layer, sample, self._frequency, _CELLS)["value"])[0])

    def _title(self) -> str:
        return f"The total of a year of {cell(self.per_year)} claims ({self.frequency})"


class NetAnnual(_Year):
    """What `Annual.net_of` gives. Estimates state the simulation's relative standard error, as
    `details["numerical_error"]`.

    >>> import numpy as np, fartail as ft
    >>> year = ft.annual(np.random.default_rng(0).pareto(3, 5000) + 1, per_year=20)
    >>> year.net_of([ft.Layer(5, 50)]).total(200).value < year.total(200).value
    True
    """

    layers: tuple[Layer, ...]
    _seed: int
    _share: float

    @property
    def distribution(self) -> Distribution:
        """The law of the simulated net totals."""
        return Distribution(weighted_law(self._years[0], ()))

    @np.errstate(all="ignore")
    def estimate(self, measure: Measure, level: LevelLike) -> Estimate:
        """Any measure of a year's net total."""
        measure, levels = check_measure(measure), parse_levels(level)
        chance = levels.tail_probability[..., None]
        value, batches, few, drawn = (
            weighted_value(measure, each, (len(each.values),), chance) for each in self._years
        )
        value = value[..., 0][()]
        error = np.nan_to_num(batches.std(axis=-1, ddof=1) / batches.shape[-1] ** 0.5 / abs(value))
        # The draws share their random numbers with a run of the fitted law, whose error is taken
        # out.
        drawn = drawn * where(few > 0, np.expand_dims(value, -1) / few, 1.0)
        if not any(layer.width == layer.cover == np.inf for layer in self.layers):
            value = where(
                self._severity.curve.gamma >= measure.diverges_at, np.inf + 0 * value, value
            )
            drawn = where(self._draws[0].curve.gamma >= measure.diverges_at, np.inf, drawn)
        return self._packed(measure, "net annual total", levels, value, drawn, error)

    @cached_property
    @np.errstate(all="ignore")
    def _years(self) -> list[Records]:
        """Many years of the fitted law, the same in ten batches, and a few of it and of each
        draw."""

        def run(severity: Severity, frequency: Frequency, claims: int) -> tuple[Values, Values]:
            return simulate(severity, frequency, self.layers, claims, self._seed, self._share)

        many, weights = run(self._severity, self._frequency, 6_000_000)
        whole = len(many) // 10 * 10
        severity, frequency, _ = self._draws
        runs = [
            (many, weights),
            (many[:whole].reshape(-1, 10), weights[:whole].reshape(-1, 10)),
            run(self._severity, self._frequency, 0),
            run(severity, frequency, 0),
        ]
        threads = self.tail._options.threads
        return [Records.of(totals.T, Marks(weights=weights.T), threads) for totals, weights in runs]

    def _title(self) -> str:
        return f"A year of {cell(self.per_year)} claims, net of {'; '.join(map(str, self.layers))}"


def _period(years: ArrayLike) -> ReturnPeriod:
    if np.any(np.less_equal(years, 1)):
        raise ValueError(
            f"years is a return period, such as 200, and must be above 1, not {years!r}."
        )
    return ReturnPeriod(np.asarray(years).tolist(), per_year=1)
