"""The schema of a saved year or book of lines. docs/annual.md has the format."""

import dataclasses
from typing import Any

import numpy as np

from fartail._annual.claims import EventTable
from fartail._api.saving import saved as saved_tail
from fartail._api.tail import Tail
from fartail._base.saved import write_saved
from fartail._base.writing import PathLike
from fartail._core import __version__
from fartail._laws.distribution import Distribution
from fartail._regression.rows import RowTails
from fartail._regression.saving import saved_rows

FORMAT, VERSION = "fartail year", 1
#: The name of each kind of treaty in a file, by its class's.
TREATIES = {"Layer": "layer", "QuotaShare": "quota-share", "AggregateLayer": "aggregate-layer"}


def save_year(year: Any, path: PathLike) -> None:
    header = {"format": FORMAT, "format_version": VERSION, "version": __version__}
    write_saved(path, header | _entries(year))


def _entries(year: Any) -> dict[str, Any]:
    if (origin := getattr(year, "_origin", None)) is not None:
        stages = [_stage(stage) for stage in year._stages]
        return {"kind": "net", "stages": stages, "seed": str(year._seed), "gross": _entries(origin)}
    if hasattr(year, "lines"):
        return _book(year)
    if not hasattr(year, "counts"):
        raise ValueError(
            "This net year was pickled without its gross year. Make it again with net_of, and save "
            "that."
        )
    return _gross(year)


def _stage(stage: Any) -> dict[str, Any]:
    terms = [
        {"line": line, "treaty": TREATIES[type(each).__name__], "terms": dataclasses.asdict(each)}
        for line, each in stage.terms
    ]
    return {"is_ceded": stage.is_ceded, "treaties": terms}


def _book(book: Any) -> dict[str, Any]:
    return {
        "kind": "book",
        "correlation": book.correlation,
        "copula_df": book.copula_df,
        "lines": [{"name": name, **_gross(year)} for name, year in book.lines.items()],
        "events": None if book._events is None else _gross(book._events),
        "parts": book._parts,
    }


def _gross(year: Any) -> dict[str, Any]:
    basis = year._basis
    # JSON would turn the years of a mapping into text.
    tables = {
        name: table and list(table.items())
        for name, table in (("exposure", basis.exposure), ("index", basis.index))
    }
    return {
        "kind": "year",
        "per_year": year.per_year,
        "contagion": year._frequency.contagion,
        "rate_error": year._rate_error,
        "basis": basis._asdict() | tables,
        "issues": [{"code": each.code, "message": each.message} for each in year.issues],
        "on_warning": year._options.on_warning,
        "severity": _severity(year.tail or year._given),
        "experience": year._experience and year._experience._asdict(),
    }


def _severity(given: Any) -> dict[str, Any]:
    if isinstance(given, Tail):
        return {"kind": "fit", "fit": saved_tail(given)}
    if isinstance(given, RowTails):
        return {"kind": "row", "row": saved_rows(given)}
    if isinstance(given, EventTable):
        return {"kind": "events", **given._asdict()}
    if isinstance(given, Distribution) and isinstance(given._owner, Tail):
        return {"kind": "law-of-fit", "fit": saved_tail(given._owner)}
    if isinstance(given, Distribution) and given._owner is not None:
        return {"kind": "law-of-year", "year": _entries(given._owner)}
    return _of_scipy(given)


def _of_scipy(frozen: Any) -> dict[str, Any]:
    import scipy.stats

    family: Any = getattr(frozen, "dist", frozen)
    parameters = {
        "arguments": [np.asarray(each) for each in getattr(frozen, "args", ())],
        "keywords": {name: np.asarray(each) for name, each in getattr(frozen, "kwds", {}).items()},
    }
    if hasattr(family, "xk") and hasattr(family, "pk"):
        return {"kind": "atoms", "losses": family.xk, "probabilities": family.pk, **parameters}
    name = str(getattr(family, "name", ""))
    if type(getattr(scipy.stats, name, None)) is not type(family):
        raise ValueError(
            "A file can name only a distribution such as scipy.stats.lognorm(1.5), and this "
            f"severity is a {type(family).__name__}. Use one of those, or pickle the year."
        )
    return {"kind": "scipy", "name": name, **parameters}
