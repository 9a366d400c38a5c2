"""The one way out: a result that is a value with its limits refuses to be nonsense."""

from typing import Any, ClassVar, Self

import numpy as np

from fartail._base.results import Number, Result

#: The codes of the issues that are no failures, and yet may leave a number undefined.
_REASONS_FOR_NAN = ("infinite", "no-theory", "overflow", "undefined")


class NonsenseError(RuntimeError):
    """fartail computed something that cannot be true. The fault is its own, not the user's."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]}, so no answer is given. This is a fault in fartail: please report it. "
            "Another tail_index or level may avoid it."
        )


class Answer(Result):
    """It raises for NaN with no issue, a value outside its limits, or a probability outside
    [0, 1]."""

    value: Number
    low: Number
    high: Number

    #: Its other fields that must be numbers, and those that must be probabilities.
    _numbers: ClassVar[tuple[str, ...]] = ()
    _probabilities: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **fields: Any) -> None:
        super().__init__(**fields)
        self._refuse_nonsense()

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        answer = super()._of(fields)
        answer._refuse_nonsense()
        return answer

    def _refuse_nonsense(self) -> None:
        # One sound number passes with a single comparison.
        if (self.low <= self.value) is not True or (self.value <= self.high) is not True:
            if np.any((self.low > self.value) | (self.value > self.high)):
                raise NonsenseError(f"A value of {type(self).__name__} lies outside its interval")
            self._require_numbers(("value", "low", "high"))
        self._require_numbers(self._numbers + self._probabilities)
        for name in self._probabilities:
            if np.any((getattr(self, name) < 0) | (getattr(self, name) > 1)):
                raise NonsenseError(f"The {name} of {type(self).__name__} lies outside [0, 1]")

    def _require_numbers(self, names: tuple[str, ...]) -> None:
        for name in names:
            if np.any(is_missing := np.isnan(getattr(self, name))) and not self._explains(
                is_missing
            ):
                raise NonsenseError(f"The {name} of {type(self).__name__} is NaN, with no reason")

    def _explains(self, is_missing: Any) -> bool:
        """Whether an issue says why each of these numbers is NaN, or the user asked for that."""
        options = getattr(self, "_options", None)
        if getattr(self, "_propagates_nan", options and options.nan_policy == "propagate"):
            is_missing = is_missing & (getattr(self, "k", 0) != 0)
        for issue in getattr(getattr(self, "warnings", ()), "issues", ()):
            if issue.is_failure or issue.code in _REASONS_FOR_NAN:
                is_missing = is_missing & ~np.asarray(True if issue.rows is None else issue.rows)
        return not np.any(is_missing)
