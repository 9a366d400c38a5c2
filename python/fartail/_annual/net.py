"""The law of a year's total after a programme: exact where that can be, and else simulated."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fartail._annual.steps import Stage, steps_of
from fartail._base.numbers import Values, as_values, normal_sf
from fartail._laws.compound import CompoundLaw, TotalLaw
from fartail._laws.copula import Copula
from fartail._laws.law import Law
from fartail._laws.layered import LayeredLaw, ScaledLaw
from fartail._laws.settlement import Step
from fartail._laws.simulated import SimulatedLaw
from fartail._laws.simulation import BATCHES, Simulation, Source
from fartail._laws.splits import Splits
from fartail._numerics.proportions import weighted_limits
from fartail._uncertainty.uncertainty import PAIRED, Certain, Functional, Inherited, jointly


class _Cut(NamedTuple):
    """What some layers and a share make of a claim, or of a total."""

    layers: Sequence[tuple[float, float]]
    share: float
    is_ceded: bool

    def __call__(self, law: Law) -> Law:
        if self.layers and self.is_ceded:
            return LayeredLaw(law, self.layers)
        if self.layers:
            return LayeredLaw.retained(law, self.layers)
        share = self.share if self.is_ceded else 1 - self.share
        return ScaledLaw(law, share) if share else LayeredLaw(law, [])


def _after(cuts: Sequence[_Cut], law: Law) -> Law:
    for cut in cuts:
        law = cut(law)
    return law


@dataclass
class Total:
    """A year's total: a computed one, and the `cuts` that aggregate terms make in it."""

    computed: Inherited
    cuts: Sequence[_Cut] = ()

    @cached_property
    def uncertainty(self) -> Inherited:
        if not self.cuts:
            return self.computed
        return self.computed.built(lambda law: _after(self.cuts, law))

    @property
    def tolerance(self) -> float:
        return cast(TotalLaw, self.computed.law).tolerance

    @property
    def is_simulated(self) -> bool:
        return isinstance(self.computed.law, SimulatedLaw)

    def error(self, functional: Functional, *questions: Values) -> Values:
        """The relative error of the computation itself in a value."""

        def of_computed(law: Law, *asked: Values) -> Values:
            return functional(_after(self.cuts, law), *asked)

        return cast(TotalLaw, self.computed.law).numerical_error(of_computed, *questions)

    def errors(self, functional: Functional, *questions: Values) -> dict[str, Values]:
        """That and, for a simulated total, the same in the limits."""
        error = self.error(functional, *questions)
        if not self.is_simulated:
            return {"numerical_error": error}
        low, high = np.hypot(error, self._errors_of_limits(functional, *questions))
        return {"numerical_error": error, "numerical_error_low": low, "numerical_error_high": high}

    def _errors_of_limits(self, functional: Functional, *questions: Values) -> Values:
        """Those of their ratios to the value: from the batches of years, and the finite draws."""
        if isinstance(self.computed, Certain):
            return np.zeros((2, *np.broadcast_shapes(*map(np.shape, questions))))
        laws, weights = self.computed.draws()
        outside = normal_sf(self.computed.z)
        drawn = np.moveaxis(functional(laws, *(each[..., None] for each in questions)), -1, 0)
        limits = np.array(weighted_limits(drawn, weights, outside))
        batches = cast(SimulatedLaw, laws).batches
        of_batches = functional(batches, *(each[..., None, None] for each in questions))
        of_batches = np.moveaxis(of_batches, -1, 0)
        ratios = np.array(weighted_limits(of_batches, weights, outside)) / of_batches[0]
        error = ratios.std(axis=-1, ddof=1) / BATCHES**0.5 / (limits / drawn[0])
        if cast(SimulatedLaw, laws).simulation.copula is not None:
            step = (outside * (1 - outside) / PAIRED) ** 0.5
            wide, narrow = (weighted_limits(drawn, weights, outside + s) for s in (-step, step))
            error = np.hypot(error, np.subtract(wide, narrow) / 2 / limits)
        return as_values(np.nan_to_num(abs(error), posinf=0.0))


@dataclass
class Subject:
    """The gross business that a programme covers."""

    #: The compound law of each stream of claims: one, or with a `copula` one for each line.
    gross: Sequence[Inherited]
    splits: Sequence[Splits]
    copula: Copula | None
    lines: Sequence[Hashable]
    seed: int
    threads: int

    def total(self, stages: Sequence[Stage]) -> Total:
        if (cuts := self._cuts(stages)) is None:
            return Total(self.simulated(stages))
        of_claims, of_total = cuts
        if not of_claims:
            return Total(self.gross[0], of_total)

        def compound(gross: CompoundLaw) -> Law:
            return CompoundLaw(_after(of_claims, gross.claim), gross.frequency)

        return Total(self.gross[0].built(compound), of_total)

    def simulated(self, stages: Sequence[Stage]) -> Inherited:
        steps = steps_of(stages, self.lines)

        def build(laws: Sequence[Any], rows: Sequence[NDArray[np.intp]]) -> Law:
            sources = list(map(Source, laws, self.splits, rows))
            return SimulatedLaw(Simulation(sources, self.copula, steps, self.seed, self.threads))

        return jointly(self.gross, build)

    def claim_after(self, stages: Sequence[Stage]) -> Callable[[Law], Law] | None:
        """What becomes of one claim, if that depends on no other."""
        if (cuts := self._cuts(stages)) is None or cuts[1]:
            return None
        return lambda law: _after(cuts[0], law)

    def _cuts(self, stages: Sequence[Stage]) -> tuple[list[_Cut], list[_Cut]] | None:
        """Those of each claim and then of the total, if the total is a function of one sum."""
        steps = iter(steps_of(stages, self.lines))
        of_claims: list[_Cut] = []
        of_total: list[_Cut] = []
        for stage in stages:
            groups = [[next(steps) for _ in treaties][::-1] for _, treaties in stage.groups()]
            if stage.is_ceded:
                next(steps)
                groups = groups or [[Step(share=0.0)]]
            if stage.is_ceded and len(groups) > 1:
                return None
            for group in groups:
                if not _add_cuts(group, stage.is_ceded, of_claims, of_total):
                    return None
        return (of_claims, of_total) if self.copula is None else None


def _add_cuts(
    group: Sequence[Step], is_ceded: bool, of_claims: list[_Cut], of_total: list[_Cut]
) -> bool:
    """Adds those of a tower or a quota share, and says whether that could be done."""
    first = group[0]
    if first.line is not None:
        return False
    if first.is_proportional and not first.has_aggregate_terms:
        (of_total or of_claims).append(_Cut([], first.share, is_ceded))
        return True
    cut = _Cut([(step.retention, step.width) for step in group], 1.0, is_ceded)
    if first.timing == "total":
        of_total.append(cut)
        return True
    if of_total:
        return False
    of_claims.append(cut)
    if not any(step.has_aggregate_terms for step in group):
        return True
    of_total.append(_Cut([(first.deductible, first.cover)], 1.0, True))
    return is_ceded and len(group) == 1
