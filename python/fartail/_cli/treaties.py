"""Treaties as flags, and the programme that they make in the order of the command line."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import click

import fartail as ft
from fartail._cli import flags


class OnLine(NamedTuple):
    """A treaty, and the line that it covers; None for all."""

    line: str | None
    treaty: Any


class LayerType(flags.ParamType):
    name = "retention:limit[,terms]"
    example = "50:100, or 100xs50,aggregate-deductible=20,reinstatements=1/0.5"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parsed(str(value).lower().replace(" ", ""))
        except (ValueError, TypeError) as error:
            self.fail(f"{str(error).rstrip('.')}. Write it as in {self.example}.", param, ctx)

    def parsed(self, text: str) -> Any:
        amounts, *terms = text.split(",")
        settings: dict[str, Any] = _retention_and_limit(amounts)
        for term in terms:
            written, _, number = term.partition("=")
            if (name := written.replace("-", "_")) == "reinstatements":
                settings[name] = [float(each) for each in number.split("/") if each]
            else:
                settings[name] = float(number)
        return ft.Layer(**settings)


class _AggregateLayerType(LayerType):
    name = "retention:limit"
    example = "600:200, or 200xs600"

    def parsed(self, text: str) -> Any:
        return ft.AggregateLayer(**_retention_and_limit(text))


class _QuotaShareType(LayerType):
    name = "share"
    example = "0.3, or 30%"

    def parsed(self, text: str) -> Any:
        return ft.QuotaShare(float(text[:-1]) / 100 if text.endswith("%") else float(text))


class _WithLine(flags.ParamType):
    """A treaty that may end in ,line=NAME."""

    def __init__(self, kind: LayerType) -> None:
        self._kind = kind
        self.name = kind.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        terms, _, line = str(value).partition(",line=")
        return OnLine(line or None, self._kind.convert(terms, param, ctx))


def _retention_and_limit(text: str) -> dict[str, float]:
    numbers = text.split("xs")[::-1] if "xs" in text else text.split(":")
    if len(numbers) > 2:
        raise ValueError("There are more than two amounts")
    return dict(zip(("retention", "limit"), map(float, numbers), strict=False))


LAYER_HELP = (
    "Such as 50:100 or 100xs50, then perhaps ,aggregate-deductible=20 ,aggregate-limit=300 "
    "or ,reinstatements=1/0.5; repeatable."
)
KINDS = ("layer", "quota_share", "aggregate_layer")

programme = flags.FlagGroup(
    "Treaties, which inure in the order given (end one in ,line=NAME to cover that line alone)",
    flags.flag(
        "--layer",
        f"{LAYER_HELP} Layers in a row are a tower.",
        type=_WithLine(LayerType()),
        multiple=True,
    ),
    flags.flag(
        "--quota-share", "The share ceded.", type=_WithLine(_QuotaShareType()), multiple=True
    ),
    flags.flag(
        "--aggregate-layer",
        "A layer on the year's total.",
        type=_WithLine(_AggregateLayerType()),
        multiple=True,
    ),
    flags.flag("--sd-load", "Load each price by so many standard deviations.", type=float),
    flags.flag(
        "--distortion",
        "Load each price by this distortion, such as proportional-hazard:0.8.",
        type=flags.DistortionSpec(),
    ),
)


def in_inuring_order(values: dict[str, Any], order: Sequence[str]) -> Iterator[list[OnLine]]:
    """The treaties that apply together, step by step. `order` names the flags as they came."""
    waiting = {kind: iter(values[kind]) for kind in KINDS}
    treaties = [(kind, next(waiting[kind])) for kind in order if kind in KINDS]
    for (kind, _), run in groupby(treaties, lambda each: (each[0], each[1].line is None)):
        terms = [each for _, each in run]
        yield from [[each] for each in terms] if kind == "quota_share" else [terms]
