"""A year or a book of lines from the entries of its schema."""

from typing import Any

import numpy as np

from fartail._annual import layers
from fartail._annual.basis import Basis
from fartail._annual.book import book_of_claims, book_of_events
from fartail._annual.building import new_year
from fartail._annual.claims import EventTable
from fartail._annual.experience import Experience
from fartail._annual.saving import TREATIES
from fartail._annual.steps import Stage
from fartail._annual.year import Annual
from fartail._api.loading import rebuilt as rebuilt_tail
from fartail._api.options import parse_options
from fartail._api.tail import Tail
from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values
from fartail._laws.frequency import Frequency
from fartail._regression.saving import rebuilt_rows

_TREATIES = {stored: getattr(layers, name) for name, stored in TREATIES.items()}


@np.errstate(all="ignore")
def rebuilt(content: dict[str, Any]) -> Any:
    if content["kind"] == "net":
        stages = tuple(map(_stage, content["stages"]))
        return rebuilt(content["gross"])._after(stages, int(content["seed"]))
    return {"book": _book, "year": _gross}[content["kind"]](content)


def _stage(saved: dict[str, Any]) -> Stage:
    terms = []
    for each in saved["treaties"]:
        # JSON holds an infinite limit as text.
        given = {name: np.inf if term == "inf" else term for name, term in each["terms"].items()}
        terms.append((_name(each["line"]), _TREATIES[each["treaty"]](**given)))
    return Stage(tuple(terms), saved["is_ceded"])


def _book(saved: dict[str, Any]) -> Any:
    lines = {_name(each["name"]): _gross(each) for each in saved["lines"]}
    if saved["events"] is not None:
        return book_of_events(lines, _gross(saved["events"]), _array(saved["parts"]))
    correlation = saved["correlation"] and _array(saved["correlation"])
    return book_of_claims(lines, correlation, saved["copula_df"] and float(saved["copula_df"]))


def _gross(saved: dict[str, Any]) -> Annual:
    severity = _severity(saved["severity"])
    tail = severity if isinstance(severity, Tail) else None
    options = parse_options(on_warning=saved["on_warning"])
    if tail:
        options = tail._options._replace(on_warning=options.on_warning)
    of_tail = {each.message for each in tail.issues} if tail else set()
    return new_year(
        tail,
        options,
        Frequency(_array(saved["per_year"]), float(saved["contagion"])),
        rate_error=float(saved["rate_error"]),
        experience=saved["experience"] and _experience(saved["experience"]),
        basis=_basis(saved["basis"]),
        issues=[
            PendingIssue(each["code"], None, each["message"])
            for each in saved["issues"]
            if each["message"] not in of_tail
        ],
        given=None if tail else severity,
    )


def _basis(saved: dict[str, Any]) -> Basis:
    return Basis(**saved)._replace(
        period=saved["period"] and tuple(saved["period"]),
        exposure=saved["exposure"] and dict(saved["exposure"]),
        index=saved["index"] and dict(saved["index"]),
    )


def _experience(saved: dict[str, Any]) -> Experience:
    return Experience(
        years=np.array(saved["years"], np.int64),
        exposures=_array(saved["exposures"]),
        places=np.array(saved["places"], np.int64),
        amounts=_array(saved["amounts"]),
        weights=_array(saved["weights"]),
        shares=_array(saved["shares"]),
    )


def _severity(saved: dict[str, Any]) -> Any:
    match saved["kind"]:
        case "fit":
            return rebuilt_tail(saved["fit"])
        case "events":
            return EventTable(_array(saved["losses"]), _array(saved["rates"]))
        case "row":
            return rebuilt_rows(saved["row"])
        case "law-of-fit":
            return rebuilt_tail(saved["fit"]).distribution
        case "law-of-year":
            return rebuilt(saved["year"]).distribution
    return _of_scipy(saved)


def _of_scipy(saved: dict[str, Any]) -> Any:
    import scipy.stats

    family: Any
    if saved["kind"] == "atoms":
        family = scipy.stats.rv_discrete(values=(saved["losses"], saved["probabilities"]))
    else:
        family = getattr(scipy.stats, saved["name"], None)
    # A file must not be able to call any other function.
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise TypeError(f"{saved['name']!r} is not a distribution.")
    keywords = {name: _array(each) for name, each in saved["keywords"].items()}
    return family(*map(_array, saved["arguments"]), **keywords)


def _array(saved: Any) -> Values:
    return np.array(saved, dtype=np.float64)[()]


def _name(saved: Any) -> Any:
    return tuple(map(_name, saved)) if isinstance(saved, list) else saved
