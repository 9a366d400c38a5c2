"""Numbers that stand for a missing value."""

import re

import numpy as np
from numpy.typing import NDArray

_CODE = re.compile(r"-?(9{2,}(\.9+)?|1e\+[23]\d|9\.9\d*e\+[23]\d)")


def suspected_codes(values: NDArray[np.float64]) -> list[str]:
    """Extremes such as -99.99, 9999 or 1e20 that stand apart, as codes for a gap do."""
    found = []
    for sign, extreme in ((-1, np.fmin), (1, np.fmax)):
        codes = []
        rest = values
        while len(rest) > 20 and _CODE.fullmatch(text := f"{extreme.reduce(rest):.7g}"):
            if (code := extreme.reduce(rest)) not in (float(text), float(np.float32(text))):
                break
            is_code = rest == code
            codes.append(text.replace("+", ""))
            count = int(is_code.sum())
            rest = rest[~is_code]
            # One loss may be 999 by chance, and a run of them at the very end is a policy limit.
            gap = 1.5 if count > 1 or sign < 0 else 10
            if len(rest) and sign * float(text) > max(gap * sign * extreme.reduce(rest), 0):
                found += codes
                codes = []
    return found
