"""The page of a tail regression."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from fartail._base.writing import PathLike, write_output
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure
from fartail._plots.regression import effect, importance
from fartail._regression.effects import LEVEL
from fartail._regression.model import TailRegression
from fartail._report.figures import figure
from fartail._report.frame import fill

#: The factors that get a figure and a table.
_MOST_SHOWN = 12
_VAR = VaR()


def report_regression(model: TailRegression, path: PathLike | None, title: str) -> str:
    page = render_regression(model, title)
    if path is not None:
        write_output(path, page)
    return page


def render_regression(
    model: TailRegression,
    source: str,
    *,
    measure: Measure = _VAR,
    level: float = LEVEL,
    reading: Sequence[str] = (),
    command: str = "",
    settings: Mapping[str, str] | None = None,
    reword: Callable[[str], str] = str,
) -> str:
    effects = model.effects(measure, level)
    ranking = model.importance(measure if effects.average < float("inf") else _VAR, level)
    checks = None if model._training is None else model.diagnose(on_warning="ignore")
    caption = "The other factors are at their average. The interval is that of this effect alone."
    factors = [
        (
            name,
            figure(partial(effect, effects, name), str(name), caption, 5.5),
            effects[name]._rows(),
        )
        for name in ranking.factor[:_MOST_SHOWN]
    ]
    return fill(
        "regression.html",
        subject="Tail regression",
        source=source,
        reading=reading,
        command=command,
        settings=settings or {"confidence_level": str(effects.confidence_level)},
        reword=reword,
        model=model,
        notes_of_model=model._notes()[1:],
        parts=model._rows(),
        effects=effects,
        ranking=ranking,
        ranks=ranking._rows(),
        bars=figure(
            partial(importance, ranking), "Ranking", "A longer bar moves the measure more."
        ),
        factors=factors,
        checks=checks,
        table_of_checks=checks._rows() if checks else [],
        notes_of_checks=checks._notes() if checks else [],
        warnings=[*model.warnings, *effects.warnings, *(checks.warnings if checks else ())],
    )
