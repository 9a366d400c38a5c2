"""What a report says of a year of claims."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from fartail._annual.layers import Layer, Price
from fartail._annual.year import Annual
from fartail._base.results import cell
from fartail._plots.tails import exceedance_curves
from fartail._report.figures import figure
from fartail._report.sections import rounded

_PERIODS = np.array([10, 20, 50, 100, 200, 500, 1000])
_LARGEST = 10


def of_year(year: Annual, layers: Sequence[Layer], is_plotted: bool) -> dict[str, Any]:
    answers = {"Total": year.total(_PERIODS), "Largest claim": year.largest(_PERIODS)}
    if layers:
        answers["Total net of the layers"] = year.net_of(layers).total(_PERIODS)
    prices = [year.price(layer) for layer in layers]
    confidence = 100 * year._options.confidence_level
    at = list(_PERIODS).index(200)
    ends = {name: np.array([each.value, each.low, each.high]).T for name, each in answers.items()}
    caption = "The amount exceeded once in so many years, with its interval."
    return {
        "answers": [
            (
                f"Once in 200 years, the year's {name.lower()} will exceed ",
                rounded(each[at, 0]),
                f". With {confidence:g}% confidence that figure lies between "
                f"{rounded(each[at, 1])} and {rounded(each[at, 2])}.",
            )
            for name, each in ends.items()
        ],
        "basis": _basis(year),
        "periods": [
            ["Once in", *ends],
            *(
                [f"{years:,} years", *(_with_limits(*each[row]) for each in ends.values())]
                for row, years in enumerate(_PERIODS)
            ),
        ],
        "counts": [["Year", *map(str, year.counts)], ["Claims", *map(cell, year.counts.values())]]
        if year.counts
        else [],
        "largest": _largest(year),
        "layers": _layers(prices) if prices else [],
        "figure": figure(
            partial(exceedance_curves, _PERIODS, answers), "Exceedance curves", caption, 7.0
        )
        if is_plotted
        else None,
        "results": [*answers.values(), *prices],
    }


def _basis(year: Annual) -> str:
    counts = (
        "vary more than by chance alone (negative binomial)"
        if year.frequency != "poisson"
        else "are taken as Poisson"
    )
    period = (
        f"The claims run from {min(year.counts)} to {max(year.counts)}. " if year.counts else ""
    )
    rate = rounded(year.per_year)
    return f"{period}A year is expected to bring {rate} claims, and their numbers {counts}."


def _largest(year: Annual) -> list[list[str]]:

    fit = year.tail._fit
    claims = fit.source.order_statistics(np.arange(min(_LARGEST, float(year.tail.n)) + 0.0))
    periods = 1 / year._frequency.probability_of_any(year.tail.distribution.sf(claims))
    rows = [
        ["Claim", "Reached once in (years, by the fit)"],
        *([cell(claim), rounded(period, 2)] for claim, period in zip(claims, periods, strict=True)),
    ]
    if (seen := year._experience) is not None:
        years = seen.years[seen.places[np.argsort(-seen.amounts, kind="stable")]]
        for row, text in zip(rows, ["Year", *map(str, years)], strict=False):
            row.append(text)
    for row, event in zip(rows[1:], fit.records.events[0] if fit.records else (), strict=False):
        if event == 0:
            row[0] += " or more"
    return rows


def _layers(prices: Sequence[Price]) -> list[list[str]]:
    rows = {
        "Expected loss a year": lambda p: _with_limits(p.value, p.low, p.high),
        "Standard deviation": lambda p: rounded(p.standard_deviation),
        "Premium at cost": lambda p: rounded(p.premium),
        "Rate on line": lambda p: f"{p.rate_on_line:.2%}",
        "Chance of paying": lambda p: f"{p.attachment_probability:.2%}",
        "Chance of exhaustion": lambda p: f"{p.exhaustion_probability:.3%}",
        "Burning cost": lambda p: rounded(p.burning_cost or 0.0),
    }
    return [
        ["Layer", *(str(each.layer) for each in prices)],
        *([name, *map(show, prices)] for name, show in rows.items()),
    ]


def _with_limits(value: float, low: float, high: float) -> str:
    return f"{rounded(value)} ({rounded(low)} to {rounded(high)})"
