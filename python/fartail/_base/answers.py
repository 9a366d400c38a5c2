"""The one way out: a result that is a value with its limits refuses to be nonsense."""

from typing import Any, ClassVar, Self

import numpy as np

from fartail._base.results import Number, Result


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
        self._require_numbers(self._numbers)
        for name in self._probabilities:
            if np.any((getattr(self, name) < 0) | (getattr(self, name) > 1)):
                raise NonsenseError(f"The {name} of {type(self).__name__} lies outside [0, 1]")

    def _require_numbers(self, names: tuple[str, ...]) -> None:
        for name in names:
            # A series with k = 0 has no fit, as nan_policy="propagate" may have asked.
            is_unexplained = np.isnan(getattr(self, name)) & (getattr(self, "k", 1) != 0)
            if np.any(is_unexplained) and not getattr(self, "warnings", ()):
                raise NonsenseError(f"The {name} of {type(self).__name__} is NaN, with no reason")
