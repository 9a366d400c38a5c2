"""A year of several lines: as events with parts, or as separate claims joined by a copula."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fartail._annual.answers import if_rough
from fartail._annual.capital import ByLine, Capital, CapitalOf
from fartail._annual.experience import Experience
from fartail._annual.layers import AggregateLayer, Layer, Price, Prices, Treaty, parse_tower
from fartail._annual.net import Subject
from fartail._annual.prices import Load
from fartail._annual.steps import Stage, steps_of
from fartail._annual.totals import Totals
from fartail._annual.year import Annual, OneLine
from fartail._api.keywords import Seed
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.levels import LevelLike, parse_levels
from fartail._base.numbers import Values, real_number
from fartail._base.results import cell
from fartail._laws.copula import Copula
from fartail._laws.splits import Splits
from fartail._measures.measure import Measure, check_measure

Terms = Treaty | Sequence[Treaty] | Mapping[Any, Treaty | Sequence[Treaty]]
_ALONE = "A line on its own has its own fit, and all the terms that the lines share."


class AnnualBook(Totals):
    """What `ft.annual` gives with `lines=` or `by=`: a year of the total of several `lines`.

    >>> import numpy as np, fartail as ft
    >>> claims = np.random.default_rng(0).pareto(4, 2000) + 1
    >>> book = ft.annual(claims, by=["fire", "motor"] * 1000, per_year=20, correlation=0.25)
    >>> book.total(200).value < sum(line.total(200).value for line in book.lines.values())
    True
    """

    #: Each line's own year.
    lines: Mapping[Any, OneLine]
    #: The expected number of events, or of all lines' claims, in the year priced.
    per_year: float
    #: The copula's matrix, in the order of `lines`; None for independent lines, and for events.
    correlation: Values | None
    copula_df: float | None
    #: The year of the events' sums, and events × lines.
    _events: Annual | None
    _parts: Values | None
    #: The gross book, if this is not one.
    _origin: "AnnualBook | None" = None

    def net_of(self, layers: Terms, *, rng: Seed = 0) -> "AnnualBook":
        """The book less what these treaties pay, in inuring order as for one line.

        Terms apply to an event's sum, or with `by=` to every line's claims under one aggregate
        cover, and the lines share each recovery pro rata. A mapping gives each line its own terms,
        and must name them all: a line with none has [].
        """
        return self._after((*self._stages, self._stage(layers, False)), self._seed_for(rng))

    def ceded(self, layers: Terms, *, rng: Seed = 0) -> "AnnualBook":
        """The book of what these treaties pay."""
        return self._after((*self._stages, self._stage(layers, True)), self._seed_for(rng))

    def price(self, layer: Any, *, sd_load: float | None = None, distortion: Any = None) -> Any:
        """As for one line. With a mapping, each treaty is priced on its line's own year; or, after
        terms that the lines use up together, on the part of the book that they leave to it."""
        if not isinstance(layer, Mapping):
            return super().price(layer, sd_load=sd_load, distortion=distortion)
        load = Load(sd_load, distortion)
        terms = self._stage(layer, True).terms
        return Prices(self._price(treaty, load, name) for name, treaty in terms)

    def _price(self, treaty: Treaty, load: Load, line: Hashable = None) -> Price:
        if line is None or self._has_joint_terms:
            return super()._price(treaty, load, line)
        return self.lines[line]._price(treaty, load, line)

    @property
    def _has_joint_terms(self) -> bool:
        """Whether what one line recovers depends on the losses of another."""
        return any(
            isinstance(each, AggregateLayer)
            or (isinstance(each, Layer) and (self._events is not None or each._has_aggregate_terms))
            for stage in self._stages
            for line, each in stage.terms
            if line is None
        )

    @np.errstate(all="ignore")
    def capital(self, measure: Measure, level: LevelLike) -> Capital:
        """The `measure` of a year's total at one `level`, less the mean, with its parts by line.

        A line is allocated the derivative of capital in its size (Euler's rule: McNeil, Frey and
        Embrechts 2015, Quantitative Risk Management, chapter 8). For VaR that is its expected
        loss in a year whose total is VaR, less its mean.
        """
        measure, levels = check_measure(measure), parse_levels(level)
        if np.ndim(levels.level):
            raise ValueError("capital takes one level, such as 0.995. Call it for each.")
        if measure.power != 1:
            raise ValueError(f"{measure} is no amount of money. Use ft.VaR() or ft.ES().")
        capital = CapitalOf(measure, levels.tail_probability)
        alone = [
            capital.of(line._total.uncertainty, f"the line {name!r}")[:3]
            for name, line in self.lines.items()
        ]
        whole = self._total.uncertainty
        found = capital.of(whole, "the book")
        errors = self._total.errors(capital)
        remedy = "Ask about a less extreme level."
        issues = if_rough(errors["numerical_error"], self._total.tolerance, remedy)
        if min(found.low, *(low for _, low, _ in alone)) == -np.inf:
            message = "A mean may be infinite, so capital has no lower limit. Give a maximum=."
            issues.append(PendingIssue("may-be-infinite", None, message))
        method = f"{self._side}capital"
        total = self._packed(measure, method, levels, found._replace(issues=issues), errors)
        simulated = whole if self._total.is_simulated else self._subject.simulated(self._stages)
        standalone = self._by_line(*np.transpose(alone))
        undiversified = standalone.value.sum()
        return Capital(
            total=total,
            standalone=standalone,
            allocated=self._by_line(*capital.allocated(whole, simulated)[:3]),
            diversification=float(1 - found.value / undiversified) if undiversified else 0.0,
            for_year=self.for_year,
            notes=(*self._notes(), _ALONE) if self._stages else self._notes(),
            warnings=total.warnings,
        )

    def _by_line(self, value: Any, low: Any, high: Any) -> ByLine:
        return ByLine(columns=tuple(self.lines), value=value, low=low, high=high)

    def _stage(self, given: Terms, is_ceded: bool) -> Stage:
        if not isinstance(given, Mapping):
            return Stage.of(parse_tower(given), is_ceded)
        names = list(self.lines)
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"The book has no line {unknown[0]!r}. Use the names {names}.")
        if missing := [name for name in names if name not in given]:
            raise ValueError(
                f"The line {missing[0]!r} is missing from the mapping. Give it its treaties, or "
                f"{missing[0]!r}: [] if it has none."
            )
        terms = [(name, each) for name in names for each in parse_tower(given[name])]
        return Stage(tuple(terms), is_ceded)

    def _after(self, stages: Sequence[Stage], seed: int) -> "AnnualBook":
        """The gross book after these stages."""
        gross = self._origin or self
        steps_of(stages, list(self.lines))
        lines = {
            name: line._after([stage.for_line(name) for stage in stages], seed)
            for name, line in gross.lines.items()
        }
        changed: dict[str, Any] = {
            "lines": lines,
            "_origin": gross,
            "_stages": tuple(stages),
            "_seed": seed,
        }
        return AnnualBook(**gross._stored_fields() | changed)

    @property
    def _streams(self) -> Sequence[OneLine]:
        return [self._events] if self._events else list(self.lines.values())

    @cached_property
    def _subject(self) -> Subject:
        count, copula = len(self.lines), None
        if self._events is None or self._parts is None:
            splits = [Splits.all_to(line, count) for line in range(count)]
            matrix = np.eye(count) if self.correlation is None else self.correlation
            copula = Copula(matrix, self.copula_df or np.inf)
        else:
            seen = self._events._experience
            weights = 1.0 if seen is None else seen.weights
            splits = [Splits.of(self._parts, weights, _top_events(self._events))]
        gross = [line._gross for line in self._streams]
        return Subject(gross, splits, copula, list(self.lines), self._seed, self._options.threads)

    def _records(self) -> list[tuple[Experience, Values]]:
        records = []
        for line, unit in zip(self._streams, np.eye(len(self.lines)), strict=False):
            if (seen := line._experience) is None:
                return []
            records.append(
                (seen, np.outer(seen.amounts, unit) if self._parts is None else self._parts)
            )
        return records

    def _notes(self) -> tuple[str, ...]:
        floors = {name: line._basis.reported_above for name, line in self.lines.items()}
        if self._events is not None or len(set(floors.values())) == 1:
            return (self._dependence(), *self._basis.notes())
        each = ", ".join(f"{cell(floor or 0.0)} in {name}" for name, floor in floors.items())
        others = self._basis._replace(reported_above=None).notes()
        return (self._dependence(), *others, f"Counts and totals are of the claims above {each}.")

    def _dependence(self) -> str:
        if self._events is not None:
            return "The lines share events, each split as the events seen of about its size were."
        if self.correlation is None:
            return "The lines are taken as independent. Give correlation= if they are not."
        kind = "Gaussian copula"
        if self.copula_df:
            kind = f"Student copula with {self.copula_df:g} degrees of freedom"
        sizes = self.correlation[np.triu_indices(len(self.lines), 1)]
        size = f", at a correlation of {sizes[0]:g}" if len(sizes) else ""
        if len(set(sizes)) > 1:
            # A matrix with no labels may have been meant in another order.
            pairs = zip(sizes, itertools.combinations(self.lines, 2), strict=True)
            size = ", at correlations of " + ", ".join(f"{r:g} ({a}, {b})" for r, (a, b) in pairs)
        return f"The lines' annual totals are joined by a {kind}{size}."

    def _title(self) -> str:
        names = ", ".join(cell(str(name)) for name in self.lines)
        terms = "".join(f", {stage}" for stage in self._stages)
        return f"The total of a year of the lines {names}{terms}"


def _top_events(events: Annual) -> int:
    """How many of the largest events show how one in the tail is split: n^⅔, which balances
    noise against a bias that falls as their share does."""
    return min(int(events.tail.k), int(np.ceil(events.tail.n ** (2 / 3))))


def book_of_events(lines: Mapping[Any, Annual], events: Annual, parts: Values) -> AnnualBook:
    """`events` is the year of the sums of the `parts`, which are events × lines."""
    own = np.array(parts, dtype=np.float64, order="C")
    return _book(lines, correlation=None, copula_df=None, _events=events, _parts=own)


def book_of_claims(
    lines: Mapping[Any, Annual], correlation: Any = None, copula_df: float | None = None
) -> AnnualBook:
    if copula_df is not None:
        if correlation is None:
            raise ValueError("copula_df= needs a correlation=. Give one, which may be 0.")
        if copula_df != np.inf and real_number("copula_df", copula_df) < 1:
            raise ValueError(f"copula_df must be 1 or more, such as 4, not {copula_df}.")
    matrix = None if correlation is None else _matrix(correlation, list(lines))
    df = None if copula_df is None or copula_df == np.inf else float(copula_df)
    return _book(lines, correlation=matrix, copula_df=df, _events=None, _parts=None)


def _book(lines: Mapping[Any, Annual], **fields: Any) -> AnnualBook:
    events = fields["_events"]
    streams = [events] if events else list(lines.values())
    of_events = [] if events is None else [(each.code, each.message) for each in events.issues]
    of_lines = [
        (each.code, f"In the line {name!r}: {each.message}")
        for name, line in lines.items()
        for each in line.issues
        if (each.code, each.message) not in of_events
    ]
    issues = [PendingIssue(code, None, message) for code, message in of_events + of_lines]
    lowest = min(each._basis.reported_above or 0.0 for each in streams)
    return AnnualBook(
        lines=dict(lines),
        per_year=sum(each.per_year for each in streams),
        **fields,
        warnings=raise_or_warn(issues, "raise", Labels(), "ignore"),
        _options=streams[0]._options,
        _basis=streams[0]._basis._replace(reported_above=lowest or None),
    )


def _matrix(given: Any, names: Sequence[Hashable]) -> Values:
    """A correlation matrix from one number for all pairs, a matrix, or a labelled frame."""
    count = len(names)
    if hasattr(given, "loc") and np.ndim(given) == 2:
        if missing := [n for n in names if n not in given.index or n not in given.columns]:
            raise ValueError(
                f"The line {missing[0]!r} is missing from correlation=. Give it a row and a column."
            )
        given = given.loc[names, names]
    if np.asarray(given).dtype.kind not in "fiu":
        raise TypeError(f"correlation must be a number or a matrix of numbers, not {given!r:.60}.")
    matrix = np.array(given, dtype=np.float64)
    if not np.all(abs(matrix) <= 1 + 1e-9):
        raise ValueError("Each correlation must lie between −1 and 1. For 25%, write 0.25.")
    if not matrix.ndim:
        matrix = np.where(np.eye(count), 1.0, matrix)
    if matrix.shape != (count, count):
        raise ValueError(
            f"correlation has the shape {matrix.shape}. Give one number, or a {count} × {count} "
            f"matrix in the order {names}."
        )
    if abs(matrix - matrix.T).max() > 1e-9 or abs(matrix.diagonal() - 1).max() > 1e-9:
        raise ValueError(
            "A correlation matrix is symmetric, with 1 on its diagonal. Correct those entries."
        )
    if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        raise ValueError(
            "No lines can have these correlations: the matrix is not positive semidefinite. "
            f"Correct it, or scale those off the diagonal by {np.floor(100 / (1 - least)) / 100}."
        )
    return matrix
