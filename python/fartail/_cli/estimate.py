"""`fartail estimate`."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import click
import numpy as np

import fartail as ft
from fartail._cli import batches, flags
from fartail._cli.records import Record, level_fields, records_of, say_warnings, write_records
from fartail._cli.request import Request, Series, say
from fartail._cli.specs import parse, spell
from fartail._cli.table import estimate_table
from fartail._cli.wording import in_flags
from fartail._files.reading import LossFile

_amounts = flags.FlagGroup(
    "Question",
    flags.flag(
        "--exceedance",
        "The probability of a loss above this one; repeatable.",
        type=float,
        multiple=True,
        metavar="LOSS",
    ),
    flags.flag(
        "--retention",
        "The premium of a layer above this loss; repeatable.",
        type=float,
        multiple=True,
        metavar="LOSS",
    ),
    flags.flag("--limit", "The most that a layer pays. [default: no limit]", type=float),
    flags.flag(
        "--distortion",
        "The loading of a layer, such as wang:0.6. [default: none]",
        type=flags.DistortionSpec(),
    ),
)
_given = flags.FlagGroup(
    "Columns",
    flags.flag(
        "--given",
        "A covariate; repeatable. With --measure mes, the market.",
        multiple=True,
        metavar="COLUMN",
    ),
)
_covariates = flags.FlagGroup(
    "Covariates",
    flags.flag(
        "--at",
        "A value of each covariate, as in 40 or 40,2.5; repeatable. [default: a grid]",
        type=flags.Numbers(),
        multiple=True,
    ),
    flags.flag("--neighbours", "Losses in a window. [default: auto]", type=int, metavar="COUNT"),
    flags.flag("--bandwidth", "Instead, the radius of a window.", type=flags.Numbers()),
    flags.flag(
        "--kernel", "[default: uniform]", type=flags.choice("uniform", "epanechnikov", "biweight")
    ),
)


class _Answer(NamedTuple):
    result: Any
    #: What each of its numbers answers.
    questions: list[Record]


@click.command(cls=flags.Command)
@flags.file
@flags.columns
@flags.marks
@_given
@flags.question
@_amounts
@flags.fit
@flags.interval
@_covariates
@flags.output
@flags.reading
def estimate(**values: Any) -> None:
    """Estimate risk measures, with intervals.

    FILE is CSV, TSV, Excel or Parquet, or - for standard input. With no flags, this gives VaR
    and ES at 0.99, 0.995 and 0.999 for its one loss column.
    """
    only_amounts = _amounts.given(values) and not values["measure"]
    request = Request(values, () if only_amounts else flags.ESTIMATE_LEVELS)
    if not values["retention"]:
        request.refuse(["limit", "distortion"], "is for a layer: add --retention LOSS")
    _check_given(request)
    file = request.open(values["given"])
    is_plain = not (
        values["given"] or values["return_period"] or request.is_marked or _amounts.given(values)
    )
    if values["by"] and is_plain and not batches.is_long(file):
        return _estimate_groups(request, request.read(file))
    answers = [(series, answer) for series, found in _answer_all(request, file) for answer in found]
    records = [record for series, answer in answers for record in records_of(series, *answer)]
    notes = [note for _, answer in answers for note in answer.result.notes]
    write_records(request, records, lambda: estimate_table(records, notes))
    say_warnings([(series, answer.result) for series, answer in answers])
    return None


def _estimate_groups(request: Request, everything: Sequence[Series]) -> None:
    """All the series in one fit, which is many times quicker than one by one."""
    losses = [series.data.values for series in everything]
    codes = np.repeat(np.arange(len(losses)), list(map(len, losses)))
    options: dict[str, Any] = request.options | {"errors": "nan", "on_warning": "ignore"}
    tail = ft.fit(np.concatenate(losses), by=codes, **options)
    results = tail.estimate(request.measures, request.levels, method=request.method)
    is_fitted = np.ravel(results[0].k) > 0
    if (
        len(is_fitted) < len(everything)
        or request.values["on_warning"] == "raise"
        or not (is_fitted.all() or request.values["errors"] == "nan")
    ):
        # The first series at fault says what is wrong with it.
        request.each(everything, partial(_answers, request, ()))
    fitted = [everything[code] for code in np.unique(codes).tolist()]
    by_series: list[list[Record]] = [[] for _ in fitted]
    warnings: dict[Any, dict[str, None]] = {}
    for result in results:
        own: dict[Any, list[str]] = {}
        for issue in result.issues:
            own.setdefault(issue.series, []).append(issue.message)
        questions = _questions(request, everything[0], result.measure)
        records = records_of(everything[0], result, [each for each in questions for _ in fitted])
        for at, record in zip(itertools.cycle(range(len(fitted))), records):
            texts = list(map(in_flags, own.get(None, []) + own.get((result.columns or ())[at], [])))
            warnings.setdefault(fitted[at].title, {}).update(dict.fromkeys(texts))
            by_series[at].append(
                record | {"column": fitted[at].column, "group": fitted[at].group, "warnings": texts}
            )
    every = [record for own_records in by_series for record in own_records]
    write_records(
        request,
        every,
        lambda: estimate_table(every, [note for each in results for note in each.notes]),
    )
    for title, texts_of_one in warnings.items():
        for text in texts_of_one:
            say(f"Warning ({title}): {text}")


def _asks_shortfall(request: Request) -> bool:
    return any(measure in flags.MES for measure in request.measures)


def _check_given(request: Request) -> None:
    given, windows = request.values["given"], ("at", "neighbours", "bandwidth", "kernel")
    if _asks_shortfall(request):
        if len(given) != 1 or not all(measure in flags.MES for measure in request.measures):
            raise click.UsageError(
                "--measure mes needs the market's column as --given COLUMN, and no other measure."
            )
        unused = (
            *windows,
            "censored",
            "weights",
            "reported_above",
            "maximum",
            "on_warning",
            "threshold",
            "exceedance",
            "retention",
        )
        request.refuse(unused, "does not apply to --measure mes")
    elif not given:
        request.refuse(windows, "needs a covariate: add --given COLUMN")
    else:
        request.refuse(
            ["dependence", "weights", "reported_above", "maximum", "on_warning"],
            "does not apply with a covariate",
        )
        if any(len(point) != len(given) for point in request.values["at"]):
            raise click.UsageError(
                "Each --at needs one number for each --given. For several points, repeat --at."
            )


def _answer_all(request: Request, file: LossFile) -> list[tuple[Series, list[_Answer]]]:
    given = file.given[: len(request.values["given"])]
    work = partial(_shortfalls if _asks_shortfall(request) else _answers, request, given)
    if batches.is_long(file) and (found := _answer_in_batches(request, file, work)):
        return found
    everything = request.read(file)
    if given and not _asks_shortfall(request):
        say("  --given is a covariate; for the marginal expected shortfall, add --measure mes")
    return request.each(everything, work)


def _answer_in_batches(
    request: Request, file: LossFile, work: Callable[..., list[_Answer]]
) -> list[tuple[Series, list[_Answer]]]:
    """The answers from the largest losses alone, or none if the file is to be read whole."""
    if reason := batches.obstacle(request, file):
        if not batches.fits_in_memory(file):
            raise ValueError(f"{file.name} does not fit in memory. {reason}")
        say(f"{reason} Reading the whole file.")
        return []
    summaries = batches.summarise(request, file)
    try:
        return [(series, work(series, errors="raise")) for series in summaries]
    except ValueError:
        if not batches.fits_in_memory(file):
            say("The file does not fit in memory, so only its largest losses are kept.")
            return request.each(summaries, work)
    say("The largest losses alone give no answer. Reading the whole file.")
    return []


def _questions(request: Request, series: Series, measure: Any) -> list[Record]:
    asked = {"measure": spell(measure), "method": spell(request.method)}
    return [asked | level_fields(level) for level in request.levels_of(series)]


def _answers(
    request: Request, covariates: Sequence[str], series: Series, **overrides: Any
) -> list[_Answer]:
    options = {**request.options, **series.marks, **overrides}
    if not covariates:
        return list(_ask(ft.fit(series.data, **options), request, series))
    options |= _covariates.given(request.values)
    if "at" in options and len(covariates) == 1:
        options["at"] = np.ravel(options["at"])
    local = ft.fit_conditional(series.data, given=series.data.given, **options)
    points = np.reshape(local.at, (-1, len(covariates))).tolist()
    places = [{"given": dict(zip(covariates, point, strict=True))} for point in points]
    return [
        _Answer(result, [question | place for question in questions for place in places])
        for result, questions in _ask(local, request, series)
    ]


def _ask(tail: "ft.Tail", request: Request, series: Series) -> Iterator[_Answer]:
    for measure in request.measures if request.levels else ():
        result = tail.estimate(measure, request.levels_of(series), method=request.method)
        yield _Answer(result, _questions(request, series, measure))
    if losses := request.values["exceedance"]:
        question = {"measure": "exceedance", "method": None, "level": None}
        questions = [{**question, "loss": loss} for loss in losses]
        yield _Answer(tail.exceedance_probability(losses), questions)
    if retentions := request.values["retention"]:
        limit, distortion = request.values["limit"], request.values["distortion"]
        layer = {"limit": limit, "distortion": distortion and spell(distortion)}
        question = {"measure": "premium", "method": None, "level": None}
        yield _Answer(
            tail.layer_premium(retentions, limit, distortion=distortion or ft.ES()),
            [{**question, "retention": retention, **layer} for retention in retentions],
        )


def _shortfalls(request: Request, market: Sequence[str], series: Series) -> list[_Answer]:
    options = {name: value for name, value in request.options.items() if name != "rng"}
    return [
        _Answer(
            ft.marginal_expected_shortfall(
                series.data,
                given=series.data.given,
                level=request.levels_of(series),
                measure=parse("measure", flags.MES[name]),
                method=request.method,
                **options,
            ),
            [question | {"market": market[0]} for question in _questions(request, series, name)],
        )
        for name in request.measures
    ]
