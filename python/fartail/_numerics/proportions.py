"""The interval of a share."""

import numpy as np

from fartail._base.numbers import Values


def wilson_ends(share: Values, n: Values, z: float) -> tuple[Values, Values]:
    """Wilson (1927), JASA 22, 209–212."""
    centre, margin = share + z**2 / (2 * n), z * np.sqrt(share * (1 - share) / n + (z / n) ** 2 / 4)
    low, high = ((centre + side * margin) / (1 + z**2 / n) for side in (-1, 1))
    return np.maximum(low, 0), np.minimum(high, 1)
