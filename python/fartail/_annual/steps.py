"""A programme as the user built it, and the steps that settle it."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fartail._annual.layers import AggregateLayer, Layer, QuotaShare, Treaty
from fartail._laws.settlement import Step
from fartail._stored import reduced

#: Rounding must not decide whether one layer ends where the next begins.
_SLACK = 1 + 1e-12


class Stage(NamedTuple):
    """One call of `net_of` or `ceded`."""

    #: Each treaty after the name of its line, which is None if it covers them all.
    terms: tuple[tuple[Hashable, Treaty], ...]
    #: Whether it goes on with what they pay, and not with what they leave.
    is_ceded: bool = False

    @classmethod
    def of(cls, treaties: Sequence[Treaty], is_ceded: bool = False) -> "Stage":
        return cls(tuple((None, each) for each in treaties), is_ceded)

    def for_line(self, name: Hashable) -> "Stage":
        """The terms that this line would have on its own."""
        return Stage.of([each for line, each in self.terms if line in (None, name)], self.is_ceded)

    def groups(self) -> Iterator[tuple[Hashable, list[Treaty]]]:
        """In inuring order. Neighbouring layers of one kind are a tower, from the lowest up."""
        for (line, kind), terms in itertools.groupby(self.terms, lambda t: (t[0], type(t[1]))):
            treaties = [treaty for _, treaty in terms]
            if issubclass(kind, QuotaShare):
                yield from ((line, [each]) for each in treaties)
            else:
                yield line, _tower(treaties)

    def __str__(self) -> str:
        terms = [str(each) if line is None else f"{line}: {each}" for line, each in self.terms]
        return f"{'ceded to' if self.is_ceded else 'net of'} {'; '.join(terms) or 'nothing'}"

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


def _tower(layers: Sequence[Any]) -> list[Treaty]:
    ordered = sorted(layers, key=lambda layer: layer.retention)
    for lower, upper in itertools.pairwise(ordered):
        if lower.retention + lower.width > upper.retention * _SLACK:
            raise ValueError(
                f"The layers {lower} and {upper} overlap, so they would pay twice. Start each at "
                "the top of the one below: its retention plus its limit. For one that covers the "
                "net of the other, call net_of again."
            )
    return ordered


def steps_of(stages: Sequence[Stage], lines: Sequence[Hashable] = ()) -> list[Step]:
    """Each with the simplest timing that gives what settling every claim in turn would."""
    steps: list[Step] = []
    for stage in stages:
        role: Any = "counted" if stage.is_ceded else "dropped"
        for line, treaties in stage.groups():
            place = None if line is None else lines.index(line)
            # From the top down, each layer of a tower finds its part of the claim untouched.
            steps += [_step(each)._replace(line=place, role=role) for each in reversed(treaties)]
        if stage.is_ceded:
            steps.append(Step(role="switch"))
    timed: list[Step] = []
    for place, step in enumerate(steps):
        timed.append(_timed(step, timed, steps[place + 1 :]))
    return timed


def _step(treaty: Treaty) -> Step:
    if isinstance(treaty, QuotaShare):
        return Step(share=float(treaty.share))
    step = Step(retention=float(treaty.retention), width=treaty.width)
    if isinstance(treaty, AggregateLayer):
        return step._replace(timing="total")
    assert isinstance(treaty, Layer)
    return step._replace(deductible=float(treaty.aggregate_deductible), cover=treaty.cover)


def _timed(step: Step, earlier: Sequence[Step], later: Sequence[Step]) -> Step:
    follows_total = any(each.timing == "total" and each.meets(step) for each in earlier)
    if follows_total and _needs_claims(step):
        raise ValueError(
            "A layer on each claim cannot follow an ft.AggregateLayer, which leaves a net total "
            "but no net claims. Put the ft.AggregateLayer last."
        )
    if step.timing == "total":
        return step
    if not step.has_aggregate_terms:
        return step._replace(timing="total") if follows_total else step
    is_last = not any(_needs_claims(each) for each in later)
    if step.is_proportional and (is_last or follows_total):
        return Step(step.line, step.deductible, step.cover, timing="total", role=step.role)
    return step._replace(timing="in order" if _bears_on(step, later) else "year end")


def _needs_claims(step: Step) -> bool:
    return step.timing != "total" and not step.is_proportional


def _bears_on(step: Step, later: Sequence[Step]) -> bool:
    """Whether a later treaty depends on which claims this `step` pays."""
    if step.line is None and any(each.line is not None for each in later):
        # Which lines recover depends on whose claims come while there is cover.
        return True
    # A claim that the step touches keeps at least so much.
    floor = step.retention
    for each in later:
        if each.timing == "total" or not each.meets(step):
            continue
        if each.role == "switch" or each.line != step.line:
            floor = 0.0
        if each.is_proportional and not each.has_aggregate_terms:
            floor *= 1 - each.share
        elif each.retention + each.width > floor * _SLACK:
            return True
        else:
            floor = float(np.maximum(floor - each.width, 0))
    return False
