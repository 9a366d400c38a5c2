"""From the user's columns to factors, and from new rows to their places in them."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Mask, Values, as_values
from fartail._regression.factors import (
    Category,
    Codes,
    Factor,
    Number,
    Placed,
    Season,
    as_level,
    is_duration,
    numbers_of,
    size_of,
)
from fartail._samples.column import Column
from fartail._samples.table import Table, named

#: While it is fitted, a number is rounded to one of at most so many values.
_NODES = 128
_DATE = re.compile(r"(?!.*\b(of|per|in)\b).*\b(year|yr|date)\b.*", re.IGNORECASE)
#: These name a moment, or else a length of time.
_TIME = re.compile(r"(?!.*\b(of|per|in)\b).*\btime\b.*|t|years", re.IGNORECASE)
#: Whole numbers that all lie between these are years, whatever the column is called.
_YEARS = 1900, 2100
_KEY = re.compile(r".*\b(id|key|no|nr|number|index)\b.*", re.IGNORECASE)
#: These name an id if the column counts its rows, and otherwise perhaps an amount, such as "paid".
_COUNTER = re.compile(r".*id|.*\b(policy|claim|row|unnamed)\b.*", re.IGNORECASE)
#: A column is an id if so large a share of its rows have a label of their own.
_UNIQUE = 0.9
#: The rows that show the shape of a covariate, and whether it is the response.
_PROBED = 20_000


class Reader:
    """Makes the factors of the rows that are kept, and collects what there is to say of them."""

    def __init__(self, losses: Values, weights: Values, is_kept: Mask) -> None:
        self._weights = weights
        self._rows: Any = slice(None) if is_kept.all() else is_kept
        self._probed = slice(None, None, len(losses) // _PROBED + 1)
        self._losses = losses[self._probed]
        self.codes: dict[Factor, Codes] = {}
        self.issues: list[PendingIssue] = []

    def read(self, column: Column, is_linear: bool) -> None:
        is_number = column.kind in ("number", "date") or is_duration(column)
        if is_number or (is_linear and column.kind == "boolean"):
            self._read_number(column, is_linear)
        elif is_linear:
            raise TypeError(
                f"linear= takes columns of numbers or dates, but {column.name!r} holds labels. "
                "Convert it, or leave it out of linear=."
            )
        else:
            self._read_category(column)

    def _read_category(self, column: Column) -> None:
        codes, labels = column.categories()
        labels = [None, *map(as_level, labels)]
        codes = codes[self._rows] + 1
        is_seen = np.bincount(codes, minlength=len(labels)) > 0
        levels = [labels[code] for code in np.flatnonzero(is_seen)]
        if len(levels) < 2:
            self._leave_out_constant(column)
        elif len(levels) > _UNIQUE * len(codes):
            self._leave_out_id(column)
        else:
            cells = (is_seen.cumsum() - 1).astype(np.uint32)[codes]
            self.codes[Category(column.name, self._shares(cells, len(levels)), levels)] = cells

    def _read_number(self, column: Column, is_linear: bool) -> None:
        is_date = column.kind == "date"
        values = numbers_of(column, is_date)[self._rows]
        known = np.sort(values[values == values])
        distinct = known[np.diff(known, prepend=-np.inf) > 0]
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", str(column.name))
        is_trend = is_linear or is_date or _tells_time(words, column, known[self._probed])
        self._refuse_response(column, values)
        if len(distinct) < (2 if is_trend else 3):
            self._read_category(column)
        elif not is_trend and len(distinct) == len(values) and _is_key(words, known):
            self._leave_out_id(column)
        else:
            centre, spread = (0.0, 0.0) if is_trend else _taming(known[self._probed])
            nodes = distinct if len(distinct) <= _NODES else _nodes(known, centre, spread)
            cells = _nearest(values, nodes, centre, spread)
            shares = self._shares(cells, len(nodes))
            factor = Number(
                column.name, shares, nodes, centre, spread, is_trend, is_linear, is_date
            )
            self.codes[factor] = cells
            if is_linear and len(distinct) > _NODES and _has_outliers(known[self._probed]):
                self._doubt_line(column)
            if is_date and not is_linear and np.ptp(distinct) >= 2:
                self._add_season(column, values % 1)

    def _add_season(self, column: Column, times: Values) -> None:
        nodes = np.linspace(0, 1, 53)
        cells = _nearest(times, nodes, 0.0, 0.0)
        if np.count_nonzero((shares := self._shares(cells, len(nodes)))[:-1]) >= 4:
            self.codes[Season(column.name, shares, nodes, is_date=True)] = cells

    def _shares(self, cells: Codes, count: int) -> Values:
        return as_values(np.bincount(cells, self._weights, count + 1) / self._weights.sum())

    def _refuse_response(self, column: Column, values: Values) -> None:
        is_known = ~np.isnan(probed := values[self._probed])
        if is_known.sum() < len(probed) / 2:
            return
        rises = np.diff(probed[is_known][np.argsort(self._losses[is_known])])
        ups, downs = np.count_nonzero(rises > 0), np.count_nonzero(rises < 0)
        if max(ups, downs) >= 20 and min(ups, downs) == 0:
            raise ValueError(
                f"The covariate {column.name!r} is the response itself, or a function of it alone, "
                "so there would be nothing left to predict. Leave it out of the covariates."
            )

    def _doubt_line(self, column: Column) -> None:
        message = (
            f"A few values of {column.name!r} lie far from the rest, and its straight line acts on "
            "the logarithm of the losses' scale, so such rows can get absurd answers. Pass the "
            "column's logarithm, or leave it out of linear=."
        )
        self.issues.append(PendingIssue("long-tailed-line", None, message))

    def _leave_out_constant(self, column: Column) -> None:
        message = (
            f"The covariate {column.name!r} is constant, so it can explain nothing and is left "
            "out. Drop that column."
        )
        self.issues.append(PendingIssue("constant-covariate", None, message))

    def _leave_out_id(self, column: Column) -> None:
        message = (
            f"The covariate {column.name!r} has a level for almost every row, as an id has, so it "
            "says nothing of new rows and is left out. Drop that column, or group its levels."
        )
        self.issues.append(PendingIssue("id-covariate", None, message))


def _is_key(words: str, distinct: Values) -> bool:
    is_counter = _COUNTER.fullmatch(words) and np.ptp(distinct) == len(distinct) - 1
    return bool(_KEY.fullmatch(words) or is_counter) and not (distinct % 1).any()


def _tells_time(words: str, column: Column, known: Values) -> bool:
    """A skewed time, such as that of a repair, is a length of time and so no trend."""
    if is_duration(column) or not len(known):
        return False
    if _YEARS[0] <= known[0] and known[-1] <= _YEARS[1] and not (known % 1).any():
        return True
    return bool(_DATE.fullmatch(words) or (_TIME.fullmatch(words) and not _is_long_tailed(known)))


def _is_long_tailed(known: Values) -> bool:
    standard = _standardised(known)
    return bool(np.mean(standard * standard * standard) > 1)


def _has_outliers(known: Values) -> bool:
    return bool(np.mean(np.square(np.square(_standardised(known)))) > 10)


def _standardised(known: Values) -> Values:
    scaled = known / abs(known).max()
    return as_values((scaled - scaled.mean()) / scaled.std())


def _taming(known: Values) -> tuple[float, float]:
    """The centre and spread of a `Number`, from sorted values: a logarithm for skewed amounts."""
    if known[0] > 0 and _is_long_tailed(known):
        return 0.0, float(known[0]) / 100
    if not _has_outliers(known):
        return 0.0, 0.0
    median = known[len(known) // 2]
    return float(median), float(np.median(abs(known[known != median] - median)))


def _nodes(known: Values, centre: float, spread: float) -> Values:
    """Half are evenly spread in rank and half in size. Rounding keeps them from being data."""
    by_rank = known[np.linspace(0, len(known) - 1, _NODES // 2).astype(np.intp)]
    least, most = size_of(known[[0, -1]], centre, spread)
    sizes = np.linspace(least, most, _NODES // 2)[1:-1]
    by_size = centre + spread * np.sinh(sizes) if spread else sizes
    nodes = np.unique(np.r_[by_rank, by_size])
    unit = 10 ** np.floor(np.log10(np.gradient(nodes)) - 2)
    return np.unique(np.round(nodes / unit) * unit)


def _nearest(values: Values, nodes: Values, centre: float, spread: float) -> Codes:
    sizes = size_of(nodes, centre, spread)
    middles = (sizes[1:] + sizes[:-1]) / 2
    edges = centre + spread * np.sinh(middles) if spread else middles
    # NaN sorts after infinity, into the last cell.
    return np.searchsorted(np.r_[edges, np.inf], values).astype(np.uint32)


def new_table(rows: Any, given: Sequence[Hashable]) -> Table:
    """New rows, under the names of the columns that were `given` to the fit."""
    if _is_row_of_frame(rows, given):
        rows = rows.to_frame().T.infer_objects()
    elif isinstance(rows, Mapping) and all(np.ndim(each) == 0 for each in rows.values()):
        rows = {name: [each] for name, each in rows.items()}
    table = Table.of([rows] if np.isscalar(rows) else rows)
    if not table.is_frame and len(given) > 1 and len(table) == len(given):
        table = Table.of(np.array([table.columns[0].values]))
    if not len(table):
        raise ValueError("There are no rows. Pass at least one.")
    if table.has_names and (table.is_frame or len(given) > 1):
        return table
    if len(table.columns) != len(given):
        raise ValueError(
            f"The new rows have {len(table.columns)} columns, but the fit had {len(given)}: "
            f"{named(given)}. Pass them all in that order, or a frame with their names."
        )
    return replace(table, given_names=tuple(given), is_frame=True)


def _is_row_of_frame(rows: Any, given: Sequence[Hashable]) -> bool:
    """A lone column that is known by its position has a name that any series' index may hold."""
    is_series = hasattr(rows, "iloc") and rows.ndim == 1
    is_named = len(given) > 1 or isinstance(given[0], str)
    return is_series and is_named and bool(set(rows.index) & set(given))


def place_rows(
    factors: Sequence[Factor], table: Table
) -> tuple[dict[Factor, Placed], list[PendingIssue]]:
    needed: list[Hashable] = list(dict.fromkeys(each.column for each in factors))
    if absent := [name for name in needed if name not in table]:
        raise ValueError(
            f"The new rows lack the column{'s' if len(absent) > 1 else ''} {named(absent)}, which "
            f"the model uses. They have {named(table.names)}. Add what is missing; a value that is "
            "not known may be NaN."
        )
    places = {factor: factor.place(table[factor.column]) for factor in factors}
    return places, [issue for each in places.items() for issue in _doubts(*each)]


def _doubts(factor: Factor, placed: Placed) -> list[PendingIssue]:
    issues = []
    if isinstance(factor, Season):
        return []
    if (is_unknown := factor.is_unknown(placed)).any():
        what = "a level that" if isinstance(factor, Category) else "a missing value, which"
        message = (
            f"{factor.name!r} has {what} the fit never saw, so it gets the average effect and a "
            "wider interval. Check the column, or fit again with such rows."
        )
        issues.append(PendingIssue("new-level", is_unknown, message))
    if isinstance(factor, Number) and placed.is_outside is not None and placed.is_outside.any():
        lowest, highest = as_values(factor.nodes[[0, -1]])
        advice = (
            "This extrapolation carries its line on for many times that range. Check that the "
            "column has the unit that it had in the fit."
            if factor.is_trend
            else "This extrapolation holds its effect at the last value. If the effect goes on "
            "along a straight line, name the column in linear=."
        )
        message = (
            f"{factor.name!r} lies outside the range of the fit, {lowest:.6g} to {highest:.6g}. "
            f"{advice}"
        )
        issues.append(PendingIssue("covariate-extrapolation", placed.is_outside, message))
    return issues
