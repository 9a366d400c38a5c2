"""Issues and failures: collected as data while computing, and put in words once at the end."""

import re
import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from fartail._base.labels import Labels
from fartail._stored import reduced

# NumPy's frames lie between ours where `np.errstate` wraps a function.
_NOT_THE_USER = ("fartail.", "numpy.")
_NUMBER = re.compile(r"<(\d):([^<>]*)>")


class Issue(NamedTuple):
    """One reason to doubt the result of one series. docs/issue-codes.md lists the codes.

    >>> import numpy as np, fartail as ft
    >>> losses = np.random.default_rng(0).standard_t(3, 500)
    >>> ft.estimate(losses, ft.VaR(), 1 - 1e-9, on_warning="ignore").issues[0].code
    'far-extrapolation'
    """

    code: str
    #: The name of the series, or its position; None for a lone series, or for the whole call.
    series: Hashable
    message: str


class TailWarning(UserWarning):
    """A reason to doubt an estimate, with the fields of an `Issue`. Results list them too.

    Where it concerns several series of a panel, `series` is the first, and `issues` has them all.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", TailWarning)  # any issue now raises
    """

    def __init__(self, message: str = "", code: str = "", series: Hashable = None) -> None:
        super().__init__(message)
        self.message, self.code, self.series = message, code, series


class SomeSeriesError(ValueError):
    """One of several series has no answer, which need not stop the others."""

    def __str__(self) -> str:
        return f'{self.args[0]} With errors="nan" the others are still answered.'


class PendingIssue(NamedTuple):
    """Something to tell the user about some series."""

    #: The kind of issue, the same whatever numbers the message quotes.
    code: str
    #: A mask whose last axis is the series; None if it concerns the whole call.
    rows: Any
    #: Whole sentences, with the cause and the remedy. <0:.3g> stands for the first of `numbers`.
    template: str
    #: Whether these series have no answer: an error, or NaN under `errors="nan"`.
    is_failure: bool = False
    #: Each broadcasts against `rows`.
    numbers: tuple[Any, ...] = ()

    @property
    def message(self) -> str:
        """With the numbers of the first series."""
        return self.of(...)

    def of(self, series: Any) -> str:
        """With the numbers of the series at this position."""
        if not self.numbers:
            return self.template
        mask, *numbers = (
            each[..., series] if series is not ... else each
            for each in np.broadcast_arrays(self.rows, *self.numbers)
        )
        return _NUMBER.sub(lambda at: format(numbers[int(at[1])][mask][0], at[2]), self.template)

    def over(self, rows: Any) -> Self:
        """The same for other `rows`, with the numbers of its first series."""
        return self._replace(rows=rows, template=self.message, numbers=())

    def __reduce__(self) -> Any:
        return reduced(self, self._asdict())


#: Names the series of a mask, as in "series 'a' and 'b'". Empty for a lone, unnamed one.
Namer: TypeAlias = Callable[[Any], str]


class Warnings(tuple[str, ...]):
    """The texts of a result's warnings, which remember the issues behind them."""

    issues: Sequence[PendingIssue] = ()
    labels = Labels()

    @classmethod
    def of(cls, texts: Iterable[str], issues: Sequence[PendingIssue], labels: Labels) -> Self:
        made = cls(texts)
        made.issues = issues
        made.labels = labels._replace(times=None)
        return made

    def __add__(self, other: Any) -> "Warnings":
        if not other:
            return self
        labels = getattr(other, "labels", self.labels)
        return Warnings.of((*self, *other), (*self.issues, *_issues_of(other)), labels)

    def __radd__(self, other: Any) -> "Warnings":
        return Warnings.of(other, _issues_of(other), self.labels) + self

    def __reduce__(self) -> Any:
        return reduced(self, {"texts": tuple(self), "issues": self.issues, "labels": self.labels})

    @classmethod
    def _from_stored(cls, fields: dict[str, Any]) -> Self:
        return cls.of(**fields)


def issues_of(texts: Sequence[str]) -> tuple[Issue, ...]:
    labels = getattr(texts, "labels", Labels())
    return tuple(
        dict.fromkeys(each for issue in _issues_of(texts) for each in _issues(issue, labels))
    )


def _issues_of(texts: Sequence[str]) -> Sequence[PendingIssue]:
    # A result that version 0.1 pickled has only the texts.
    return (
        texts.issues
        if isinstance(texts, Warnings)
        else [PendingIssue("other", None, each) for each in texts]
    )


def _issues(issue: PendingIssue, labels: Labels) -> Iterator[Issue]:
    if issue.rows is None or labels.width is None:
        yield Issue(issue.code, None, issue.message)
        return
    mask = np.broadcast_to(issue.rows, np.broadcast_shapes(np.shape(issue.rows), (labels.width,)))
    for row in labels.positions(mask):
        yield Issue(
            issue.code,
            labels.columns[row] if labels.columns else row,
            issue._replace(rows=mask).of(row),
        )


def worded(
    issues: Sequence[PendingIssue], errors: str, labels: Labels, name: Namer | None = None
) -> list[TailWarning]:
    """One warning for each issue and one for all failures, unless `errors` makes them raise."""
    failures: list[TailWarning] = []
    others: list[TailWarning] = []
    for issue in issues:
        names = "" if issue.rows is None else (name or labels.name)(issue.rows)
        message = f"In {names}: {issue.message}" if names else issue.message
        if issue.is_failure and errors == "raise":
            are_many = getattr(issue.rows, "size", 1) > 1
            raise SomeSeriesError(message) if are_many else ValueError(message)
        series = None if name else next(_issues(issue, labels), Issue("", None, "")).series
        (failures if issue.is_failure else others).append(TailWarning(message, issue.code, series))
    if failures:
        text = " ".join(["What could not be fitted is NaN.", *map(str, failures)])
        others.insert(0, TailWarning(text, failures[0].code, failures[0].series))
    return list({each.message: each for each in others}.values())


def emit(found: Iterable[TailWarning], on_warning: str = "warn") -> None:
    """Does as `on_warning` says. A warning points at the user's own line."""
    for each in found:
        if on_warning == "raise":
            raise each
        if on_warning == "log":
            import logging

            logging.getLogger("fartail").warning(
                "%s", each, extra={"code": each.code, "series": each.series}
            )
        elif on_warning == "warn":
            frame = sys._getframe()
            depth = 1
            while frame.f_back and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USER):
                frame, depth = frame.f_back, depth + 1
            warnings.warn(each, stacklevel=depth)


def _for_each_series(issues: Sequence[PendingIssue], labels: Labels) -> Iterator[TailWarning]:
    """A log is searched by series, so each has a record of its own."""
    found = dict.fromkeys(each for issue in issues for each in _issues(issue, labels))
    for code, series, message in found:
        place = "" if series is None else f"In series {series!r}: "
        yield TailWarning(place + message, code, series)


def raise_or_warn(
    issues: Sequence[PendingIssue], errors: str, labels: Labels, on_warning: str = "warn"
) -> tuple[str, ...]:
    """Raises for a failure or warns, as `errors` says, and gives the warnings' texts."""
    if not issues:
        return ()
    # Missing values have their own option, which errors="nan" must not override.
    worded([issue for issue in issues if issue.code == "missing"], "raise", labels)
    found = worded(issues, errors, labels)
    emit(_for_each_series(issues, labels) if on_warning == "log" else found, on_warning)
    return Warnings.of(map(str, found), issues, labels)
