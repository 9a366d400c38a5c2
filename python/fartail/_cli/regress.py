"""`fartail regress`."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import click
import numpy as np

import fartail as ft
from fartail._api.keywords import OnWarning
from fartail._base.results import cell
from fartail._base.writing import check_output
from fartail._cli import flags, specs
from fartail._cli.records import Record, write, write_records
from fartail._cli.request import Request, announce, say
from fartail._cli.table import aligned_lines
from fartail._cli.wording import in_flags
from fartail._files.factors import FactorFile, Factors, Kind
from fartail._files.options import ReadOptions
from fartail._samples.table import Table

if TYPE_CHECKING:
    from fartail._regression.model import TailRegression

flag = flags.flag
_COLUMNS: dict[str, Any] = {"multiple": True, "metavar": "COLUMN"}
_columns = flags.FlagGroup(
    "Columns",
    flag(
        "-c --column --response", "The losses. [default: the only amounts left]", metavar="COLUMN"
    ),
    flag("--given", "A covariate; repeatable, or several with commas. [default: all]", **_COLUMNS),
    flag("--linear", "A covariate that gets only a straight line; repeatable.", **_COLUMNS),
    flag("--labels", "A covariate whose numbers are codes; repeatable.", **_COLUMNS),
    flag("--interactions", "A pair of covariates; repeatable.", multiple=True, metavar="A,B"),
    flag("--censored", "Flags of losses that are only lower bounds.", metavar="COLUMN"),
    flag("--weights", "The weight of each loss.", metavar="COLUMN"),
    flag("--reported-above", "The loss's reporting threshold.", metavar="COLUMN|AMOUNT"),
)
_AMOUNTS: dict[str, Any] = {"type": float, "multiple": True, "metavar": "AMOUNT"}
_question = flags.FlagGroup(
    "Question",
    flag("--at", "A file of new rows to score.", type=click.Path(), metavar="FILE"),
    flag("--id", "A column of that file to copy to the output.", metavar="COLUMN"),
    flag(
        "-m --measure",
        "Such as es; repeatable. [default: var]",
        type=flags.Spec("measure"),
        multiple=True,
    ),
    flag("-l --level", "A probability; repeatable. [default: 0.99]", type=float, multiple=True),
    flag("--loss", "Give the probability of exceeding it; repeatable.", **_AMOUNTS),
    flag("--retention", "Give the premium of the layer above it; repeatable.", **_AMOUNTS),
    flag("--limit", "The width of that layer; one, or one for each.", **_AMOUNTS),
    flag("--diagnose", "Check the model out of sample.", is_flag=True, default=None),
    flag("--save", "Write the model to this JSON file, for ft.load.", type=click.Path()),
)
_fit = flags.FlagGroup(
    "Fit",
    flag("--confidence-level", "[default: 0.95]", type=float),
    flag(
        "--nan-policy", "For missing losses. [default: raise]", type=flags.choice("raise", "omit")
    ),
    flag(
        "--on-warning",
        "raise stops at the first. [default: warn]",
        type=flags.choice(*get_args(OnWarning)),
    ),
    flag("--threads", "[default: all cores]", type=int, metavar="COUNT"),
)
#: What a `Request` reads of the flags that this command lacks.
_ABSENT: dict[str, Any] = dict.fromkeys(("kind", "k", "threshold", "tail_index", "errors"))
_ABSENT |= {"per_year": None, "method": (), "return_period": ()}
#: The flags that hold for both files. The others name rows or a sheet of the first.
_OF_BOTH = ("encoding", "delimiter", "decimal", "missing", "date_order")


class _Request(Request):
    @property
    def inputs(self) -> list[str]:
        return [*super().inputs, *filter(None, [self.values["at"]])]


@click.command(cls=flags.Command)
@flags.file
@_columns
@_question
@_fit
@flags.output
@flags.reading
def regress(**values: Any) -> None:
    """A law for each policy, place or year, from a table of losses and their rating factors.

    With --at it scores the rows of that file. Without it, it ranks the factors and gives their
    effects. An --output that ends in .html is a report, with plots and checks.
    """
    request = _request(values)
    file = FactorFile(values["file"], ReadOptions(**flags.reading.given(values)))
    model, kinds, notes = _fitted(file, values)
    measure, level = (values["measure"] or [ft.VaR()])[0], request.levels[0]
    results: list[Any] = [model]
    if request.format == "html":
        write(request, _page(model, file.name, measure, level, notes, values))
    elif values["at"]:
        results += _score(model, kinds, request)
    else:
        results.append(effects := model.effects(measure, level))
        ranking = model.importance(measure, level)
        records = list(_effect_records(effects, ranking))
        write_records(request, records, lambda: _effect_table(effects, ranking))
    if values["diagnose"]:
        results.append(checks := model.diagnose())
        say(repr(checks).partition("\nWarning: ")[0])
    if values["save"]:
        model.save(values["save"])
    for text in dict.fromkeys(text for result in results for text in result.warnings):
        say(f"Warning: {in_flags(text)}")


def _request(values: dict[str, Any]) -> Request:
    given = values | _ABSENT
    is_page = values["format"] is None and re.search(r"(?i)\.html?$", values["output"] or "")
    if is_page:
        del given["format"]
    request = _Request(given, [0.99])
    request.refuse(["date", "keep_order"], "has no effect, since the rows keep their order")
    if is_page:
        request.refuse(["at"], "gives a table, not a page. Name the output as in scores.csv")
    if not values["at"]:
        request.refuse(["id", "loss", "retention", "limit"], "is for the rows of --at")
        if len(values["measure"]) > 1 or len(values["level"]) > 1:
            raise click.UsageError(
                "Effects are for one --measure at one --level. Add --at for more."
            )
    if not values["retention"]:
        request.refuse(["limit"], "needs a --retention")
    if values["save"]:
        check_output(values["save"], request.inputs)
    return request


def _names(file: FactorFile, given: Sequence[str]) -> list[str]:
    """As the file spells them. Commas separate names, unless one name has them."""
    parts = (part for each in given for part in ([each] if each in file.names else each.split(",")))
    return [file.spelled(part.strip()) for part in parts]


def _fitted(
    file: FactorFile, values: dict[str, Any]
) -> tuple["TailRegression", dict[str, Kind], list[str]]:
    """The model, the kinds of its covariates, and how the file was read."""
    marks: dict[str, Any] = {}
    for name in ("censored", "weights", "reported_above"):
        if (given := values[name]) is not None:
            is_amount = name == "reported_above" and re.fullmatch(r"-?[\d.]+(e[+-]?\d+)?", given)
            marks[name] = float(given) if is_amount else file.spelled(given)
    marked: dict[str, Kind] = {
        column: "flag" if name == "censored" else "number"
        for name, column in marks.items()
        if isinstance(column, str)
    }
    given = _names(file, values["given"])
    response = (
        file.spelled(values["column"]) if values["column"] else file.response([*given, *marked])
    )
    if response in given:
        raise ValueError(f"{response!r} is the response itself. Leave it out of given=.")
    given = given or [name for name in file.names if name != response and name not in marked]
    labels = _names(file, values["labels"])
    kinds: dict[str, Kind] = {
        each: "label" if each in labels else file.kind(each) for each in given
    }
    table = file.factors({response: "number", **kinds, **marked})
    announce(file, table.notes)
    pairs: Any = [_names(file, re.split("[,:]", each)) for each in values["interactions"]]
    model = ft.regress(
        table.columns,
        given,
        response=response,
        linear=_names(file, values["linear"]),
        interactions=pairs,
        **marks,
        **_fit.given(values),
    )
    return model, {str(name): kinds[str(name)] for name in model.covariates}, table.notes


def _score(model: "TailRegression", kinds: dict[str, Kind], request: Request) -> list[Any]:
    """Writes a record for each new row and question, and gives the answers."""
    values = request.values
    reading = {name: each for name, each in flags.reading.given(values).items() if name in _OF_BOTH}
    # With no losses to add up, no row can be told to be a total.
    file = FactorFile(values["at"], ReadOptions(**reading, totals="keep"))
    table = file.factors({**({values["id"]: "label"} if values["id"] else {}), **kinds})
    announce(file, table.notes)
    rows = model.at(replace(Table.of(table.columns), index=list(map(int, table.rows))))
    answers = list(_answers(rows, request))
    records = list(_row_records(table, answers))
    write_records(request, records, lambda: _row_table(records))
    return [answer for _, answer in answers]


def _answers(rows: "ft.RowTails", request: Request) -> Iterator[tuple[Record, Any]]:
    values = request.values
    asks_amounts = values["loss"] or values["retention"]
    if values["measure"] or values["level"] or not asks_amounts:
        for measure in values["measure"] or [ft.VaR()]:
            for level in request.levels:
                yield (
                    {"measure": specs.spell(measure), "level": level},
                    rows.estimate(measure, level),
                )
    for loss in values["loss"]:
        yield {"measure": "probability", "loss": loss}, rows.exceedance_probability(loss)
    retentions, limits = values["retention"], values["limit"] or (np.inf,)
    if retentions and len({len(retentions), len(limits)} - {1}) > 1:
        raise click.UsageError("Give one --limit, or one for each --retention.")
    for retention, limit in np.broadcast(retentions, limits):
        question = {"measure": "premium", "retention": float(retention), "limit": float(limit)}
        yield question, rows.layer_premium(retention, limit)


def _row_records(table: Factors, answers: Sequence[tuple[Record, Any]]) -> Iterator[Record]:
    given = {
        name: (column.astype("M8[D]").astype(str) if column.dtype.kind == "M" else column).tolist()
        for name, column in table.columns.items()
    }
    codes: list[dict[Any, list[str]]] = [{} for _ in answers]
    for found, (_, answer) in zip(codes, answers, strict=True):
        for issue in answer.issues:
            found.setdefault(issue.series, []).append(issue.code)
    for at, row in enumerate(map(int, table.rows)):
        for found, (question, answer) in zip(codes, answers, strict=True):
            yield {
                "row": row,
                "given": {name: column[at] for name, column in given.items()},
                **question,
                **{name: float(getattr(answer, name)[at]) for name in ("value", "low", "high")},
                "confidence_level": answer.confidence_level,
                "tail_index": float(answer.tail_index.value[at]),
                "issues": list(dict.fromkeys(found.get(None, []) + found.get(row, []))),
            }


def _row_table(records: Sequence[Record]) -> str:
    asked = ("measure", "level", "loss", "retention", "limit", "value", "low", "high")
    names = [name for name in asked if any(name in each for each in records)]
    lines = [
        [each["row"], *each["given"].values(), *(each.get(name, "") for name in names)]
        for each in records
    ]
    headings = ["row", *records[0]["given"], *names]
    return "\n".join(aligned_lines([list(map(cell, line)) for line in (headings, *lines)]))


def _effect_records(effects: Any, ranking: Any) -> Iterator[Record]:
    for row, name in enumerate(effects.factor):
        yield {
            "factor": name,
            "at": effects.at[row],
            "measure": specs.spell(effects.measure),
            "level": effects.level,
            **{k: float(getattr(effects, k)[row]) for k in ("value", "low", "high", "relativity")},
            "share": ranking[name],
        }


def _effect_table(effects: Any, ranking: Any) -> str:
    """The ranking, and the effects of the factors that have one."""
    found = zip(ranking.factor, ranking.probability, strict=True)
    return "\n\n".join([repr(ranking), *(repr(effects[name]) for name, p in found if p > 0.5)])


def _page(
    model: "TailRegression",
    source: str,
    measure: "ft.Measure",
    level: Any,
    notes: Sequence[str],
    values: dict[str, Any],
) -> str:
    from fartail._report.regression import render_regression

    return render_regression(
        model,
        source,
        measure=measure,
        level=level,
        reading=list(map(in_flags, notes)),
        command=shlex.join(["fartail", "regress", *click.get_current_context().meta["arguments"]]),
        settings={name: str(each) for name, each in _fit.given(values).items()},
        reword=in_flags,
    )
