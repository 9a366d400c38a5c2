"""The sample VaR or ES of one short array, as a risk engine asks for it again and again.

The general path spends most of such a call on what only panels and other measures need. This gives
the same bits.
"""

import math
from typing import Any

import numpy as np

from fartail import _core
from fartail._base.numbers import as_values, tail_count

_LONGEST = 10_000
_ZERO = np.zeros((1, 1))


def short_value(data: Any, is_shortfall: bool, level: Any) -> float | None:
    """None where the general path has more to say."""
    if not (type(data) is np.ndarray and data.ndim == 1 and data.dtype == np.float64):
        return None
    if not (type(level) is float and 0.5 <= level < 1 and 1 < (n := len(data)) <= _LONGEST):
        return None
    if not data.flags.aligned:
        return None
    count = float(tail_count(as_values(n), as_values(1 - level)))
    tails = _core.Tails.select(_core.Samples(data[None]), int(count) + 1, 1)
    if tails.counts()[0, 0] != n:
        return None
    if not is_shortfall:
        return float(tails.values(0)[int(count)])
    shares = np.minimum(np.arange(1.0, int(count) + 2) / count, 1)
    last = np.array([[count // 1]])
    value = _core.lstatistics.sums(tails, shares, _ZERO, _ZERO, last, 1.0, False, 1).item()
    return value if math.isfinite(value) else None
