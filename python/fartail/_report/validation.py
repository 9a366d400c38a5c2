"""The page of a validation pack."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fartail._api.results import Estimate
from fartail._backtesting.results import Backtest
from fartail._base.issues import TailWarning, emit
from fartail._base.results import cell
from fartail._base.writing import PathLike, write_output
from fartail._portfolio.book import Book
from fartail._portfolio.contributions import Contributions
from fartail._portfolio.forecast import Forecast
from fartail._report.backtests import of_backtest, of_comparison, question
from fartail._report.frame import fill
from fartail._report.pack import OWN, Desks, Pack, pack_of_book, pack_of_forecasts
from fartail._report.sections import rounded, warnings_of
from fartail._samples.chronology import day_name

_MOST_POSITIONS = 20


def report_model(
    subject: Book | Sequence[Forecast],
    backtests: Mapping[str, Backtest],
    source: str,
    path: PathLike | None,
    on_warning: str,
) -> str:
    """The page of `ft.report` for a book, or for forecasts from one model."""
    if not isinstance(backtests, Mapping) or not all(
        isinstance(each, Backtest) for each in backtests.values()
    ):
        raise TypeError('backtests= holds results of ft.backtest by name, as in {"rival": test}.')
    if isinstance(subject, Book):
        pack = pack_of_book(subject, backtests)
        own = subject._model.settings.on_warning
    else:
        pack = pack_of_forecasts(subject, backtests)
        own = subject[0]._options.on_warning if subject[0]._options else on_warning
    # The user has already been warned of the results that were passed in.
    known = {
        id(each) for each in (*backtests.values(), *([] if isinstance(subject, Book) else subject))
    }
    issues = (issue for each in pack.results() if id(each) not in known for issue in each.issues)
    found = (TailWarning(each.message, each.code, each.series) for each in dict.fromkeys(issues))
    emit(found, own if on_warning == "warn" else on_warning)
    page = _render(pack, source)
    if path is not None:
        write_output(path, page)
    return page


def _render(pack: Pack, source: str) -> str:
    """It leads with the model's own figures and the verdict on them."""
    first = pack.forecasts[0]
    times = pack.series.index
    last = "" if times is None else f" The last row is {day_name(times[-1])}."
    return fill(
        "validation.html",
        subject="Validation",
        source=source,
        reading=(),
        command="",
        settings=_settings(pack),
        answers=[_sentence(*line) for each in pack.forecasts for line in _lines(each)],
        verdicts=[_verdict(name, test) for name, test in pack.tests if test._is_tested],
        basis=f"The model is {pack.model.words}.{last}",
        figures=_figures([*pack.forecasts, *pack.further]),
        confidence=f"{100 * first.confidence_level:g}%",
        stress=_stress(pack),
        desks=pack.desks and _desks(pack.desks),
        positions=pack.shares and _positions(pack.shares),
        shared=pack.shares and question(pack.shares.total.measure, pack.shares.total.level),
        backtests=[of_backtest("" if name == OWN else name, test) for name, test in pack.tests],
        comparisons=[
            of_comparison(ranking) | {"asked": question(test.measure, test.level, test.horizon)}
            for test, ranking in pack.comparisons
        ],
        warnings=[*pack.gaps, *warnings_of(pack.results())],
    )


def _lines(forecast: Estimate) -> list[tuple[str, str, float, float, float]]:
    """For each level: the question, the time that it is for, the value and its limits."""
    steps, step = forecast.details["horizon"], getattr(forecast, "_step", "day")
    span = f"the next {step}" if steps == 1 else f"the next {steps} {step}s"
    numbers = (forecast.level, forecast.value, forecast.low, forecast.high)
    return [
        (question(forecast.measure, level), span, value, low, high)
        for level, value, low, high in zip(*(np.ravel(x).tolist() for x in numbers), strict=True)
    ]


def _sentence(asked: str, span: str, value: float, low: float, high: float) -> tuple[str, str, str]:
    if np.isnan(value):
        return f"There is no forecast of {asked}", "", ": see the warnings."
    return f"{asked} for {span} is ", rounded(value), f" ({rounded(low)} to {rounded(high)})."


def _figures(forecasts: Sequence[Estimate]) -> list[list[str]]:
    rows = [
        [asked, span, *map(cell, numbers)]
        for each in forecasts
        for asked, span, *numbers in _lines(each)
    ]
    return [["Measure", "For", "Forecast", "From", "To"], *rows]


def _verdict(name: str, test: Backtest) -> tuple[str, bool]:
    """A backtest in one sentence, and whether it holds a failure."""
    asked = question(test.measure, test.level, test.horizon)
    subject = f"Backtest of {asked}" + ("" if name == OWN else f" ({name})")
    run = [each for each in test.tests.values() if not np.isnan(each.pvalue).all()]
    failed = sum(np.any(np.logical_not(each.passed) & ~np.isnan(each.pvalue)) for each in run)
    if failed:
        outcome = f"{failed} of {len(run)} tests failed"
    elif all(np.all(each.conclusive) for each in test.tests.values()):
        outcome = "no test failed"
    else:
        outcome = "there are too few violations to tell"
    if np.ndim(test.days):
        return f"{subject}: {outcome}.", bool(failed)
    light = test.traffic_light
    assert light is not None
    is_biased = test.es_bias not in (None, "none")
    outcome += f", and ES is {test.es_bias}" if is_biased else ""
    counts = (
        f"{test.var_violations:,} violations of VaR, for {test.expected_violations:,.3g} expected"
    )
    text = f"{subject}: {counts}; {outcome}. {light._name}: {light.zone}."
    return text, bool(failed) or is_biased or light.zone != "green"


def _stress(pack: Pack) -> str:
    if (worst := pack.stress) is None:
        return ""
    span = f"rows {worst.start + 1:,} to {worst.stop:,}"
    if worst.first is not None:
        span = f"{day_name(worst.first)} to {day_name(worst.last)}"
    return (
        f"The worst 250 days on record are {span}. The one-day ES at 97.5% of those losses, as "
        f"they were, is {cell(worst.value)}."
    )


def _desks(desks: Desks) -> list[list[str]]:
    alone, shares, test = desks
    columns: dict[str, Any] = {
        "Desk": map(str, alone.columns or ()),
        "ES alone": map(cell, np.ravel(alone.value)),
    }
    if shares is not None:
        columns["Contribution"] = map(cell, shares.value)
        columns["Share"] = _percentages(shares)
    if test is not None and (light := test.traffic_light) is not None:
        counts = zip(np.ravel(light.violations), np.ravel(light.days), strict=True)
        columns["Latest violations of VaR at 99%"] = (f"{n} in {days} days" for n, days in counts)
        columns["Basel zone"] = map(str, np.ravel(light.zone))
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _positions(shares: Contributions) -> list[list[str]]:
    names = shares.columns or range(len(shares.value))
    order = np.argsort(-np.abs(shares.value), kind="stable")
    percentages = _percentages(shares)
    rows = [
        [
            " / ".join(map(str, name)) if isinstance(name := names[at], tuple) else str(name),
            *(cell(each[at]) for each in (shares.value, shares.low, shares.high)),
            percentages[at],
        ]
        for at in order[:_MOST_POSITIONS].tolist()
    ]
    total = shares.total
    if len(rest := shares.value[order[_MOST_POSITIONS:]]):
        share = f"{rest.sum() / total.value:.0%}"
        rows.append([f"{len(rest):,} others", cell(rest.sum()), "", "", share])
    whole = ["The whole book", *map(cell, (total.value, total.low, total.high)), "100%"]
    return [["Position", "Contribution", "From", "To", "Share"], *rows, whole]


def _percentages(shares: Contributions) -> list[str]:
    return [f"{each:.0%}" for each in shares.value / shares.total.value]


def _settings(pack: Pack) -> dict[str, str]:
    model = pack.model
    first = pack.forecasts[0]
    own = {
        "window": model.window,
        "volatility": getattr(first, "_filter", None),
        "decay": model.decay,
        "method": first.method,
    }
    shared = (first._options or model.settings).described()
    del shared["on_warning"]
    return {name: str(each) for name, each in (own | shared).items() if each is not None}
