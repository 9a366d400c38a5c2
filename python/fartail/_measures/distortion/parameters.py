"""Checks of a measure's parameters."""

import math
import numbers


def check_parameter(
    measure: object, field: str, interval: str, *, reciprocal: bool = False, hint: str = ""
) -> None:
    """Store a frozen measure's field as a float, refusing it outside an interval like "(0, 1]".

    With `reciprocal`, textbooks use one over this parameter, and the error says so.
    """
    owner = type(measure).__name__
    value = getattr(measure, field)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{owner}'s {field} must be a number in {interval}, not {value!r}.")
    value = float(value)
    low, high = (float(end) for end in interval[1:-1].split(","))
    above = value >= low if interval[0] == "[" else value > low
    below = value <= high if interval[-1] == "]" else value < high
    if not (above and below):
        if reciprocal and 1 < value < math.inf:
            hint = f"many texts use its reciprocal, so you may mean {owner}(1/{value:g})"
        remedy = f": {hint}" if hint else ""
        raise ValueError(f"{owner}'s {field} must lie in {interval}, not {value:g}{remedy}.")
    object.__setattr__(measure, field, value)
