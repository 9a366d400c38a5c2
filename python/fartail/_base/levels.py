"""Levels, given as probabilities or as return periods."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of, as_values, first, real_number
from fartail._stored import Stored


@dataclass(frozen=True)
class ReturnPeriod(Stored):
    """The level of the loss that is exceeded once in `years`, on average.

    With `per_year` observations a year, that is level = 1 − 1/(years · per_year). The product
    must be above 1. `years` may be a sequence.

    >>> ReturnPeriod(200, per_year=25).level
    0.9998
    """

    years: float | Sequence[float]
    _: KW_ONLY
    per_year: float

    def __post_init__(self) -> None:
        per_year = real_number("per_year", self.per_year)
        years = [real_number("years", each) for each in np.ravel(self.years).tolist()]
        if not years or per_year <= 0 or min(years) * per_year <= 1:
            raise ValueError(
                f"A return period must span more than one observation, but years={self.years} "
                f"with per_year={self.per_year} does not. per_year is the mean number of "
                "observations in a year, such as 250 for trading days."
            )
        object.__setattr__(self, "years", tuple(years) if np.ndim(self.years) else years[0])

    @property
    def level(self) -> Any:
        """The level per observation: a float, or an array for several periods."""
        level = 1 - _tail_probability(self)
        return level if level.ndim else float(level)


LevelLike: TypeAlias = ArrayLike | ReturnPeriod | Sequence[float | ReturnPeriod]


class Levels(NamedTuple):
    """One level, or a vector of them."""

    level: Values
    #: 1 − level, which a return period gives more exactly than the subtraction would.
    tail_probability: Values

    def before(self, axes: int) -> Values:
        """The tail probabilities, as the first axis in front of so many others."""
        probability = self.tail_probability
        return probability.reshape(-1, *(1,) * axes) if probability.ndim else probability

    def issues(self, below: float = 0.5) -> list[PendingIssue]:
        """An issue if a level looks like a tail probability."""
        if not any_of(is_low := self.level < below):
            return []
        level = first(self.level, is_low)
        message = (
            f"The level {level:g} lies in the body or the lower tail of the losses. A level is "
            f"the probability of a smaller loss: did you mean {1 - level:.12g}?"
        )
        return [PendingIssue("low-level", None, message)]


def parse_levels(level: LevelLike) -> Levels:
    """Checks a user's levels."""
    if type(level) is float and 0 < level < 1:
        return _one_level(level)
    if isinstance(level, ReturnPeriod):
        return Levels(as_values(level.level), _tail_probability(level))
    if isinstance(level, list | tuple) and any(isinstance(each, ReturnPeriod) for each in level):
        parts = zip(*(parse_levels(each) for each in level), strict=True)
        return Levels(*(np.hstack(part) for part in parts))
    given = np.asarray(level)
    if given.dtype.kind not in "fiu":
        raise TypeError(
            f"level must be a probability such as 0.999, several of them or a ft.ReturnPeriod, "
            f"not {level!r}."
        )
    if given.ndim > 1 or given.size == 0:
        raise ValueError("level must be one probability, or a flat list of one or more.")
    # A float32 0.999 means 0.999, not the 0.99900001 that widening it would give.
    is_short = given.dtype.kind == "f" and given.itemsize < 8
    levels = as_values((given.astype(str) if is_short else given).astype(np.float64))
    if any_of(is_outside := ~((levels > 0) & (levels < 1))):
        raise ValueError(_outside_message(first(levels, is_outside)))
    return Levels(levels, 1 - levels)


@lru_cache(maxsize=32)
def _one_level(level: float) -> Levels:
    return Levels(as_values(level), as_values(1 - level))


def _tail_probability(period: ReturnPeriod) -> Values:
    return 1 / (as_values(period.years) * float(period.per_year))


def _outside_message(level: float) -> str:
    message = f"A level is a probability strictly between 0 and 1, such as 0.999, not {level:g}."
    if 1 < level < 100:
        return f"{message} Did you mean {level / 100:.12g}?"
    if 100 <= level < np.inf:
        return f"{message} For a return period use ft.ReturnPeriod({level:g}, per_year=...)."
    return message
