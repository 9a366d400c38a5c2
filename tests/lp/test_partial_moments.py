"""Long samples answer from their tails and sums where they can, and with the same numbers."""

import numpy as np
import pytest

from fartail._samples.opening import open_source


@pytest.mark.parametrize("outlier", [0.0, 1e15])
@pytest.mark.parametrize(("at", "cap"), [(9.0, np.inf), (9.0, 12.0), (1.0, np.inf), (9.0, 1.0)])
def test_first_moments_of_a_long_sample(at, cap, outlier):
    x = np.random.default_rng(0).standard_t(3, (60_000, 2))
    x[0, 0] = outlier
    source, _ = open_source(x, 0, "losses", 1)
    source.tails(500)
    gaps = (np.minimum(x, cap) - at) / 2
    expected = [np.maximum(side, 0).mean(axis=0) for side in (-gaps, gaps)]
    np.testing.assert_allclose(source.partial_moments(1.0, at, cap, 2.0), expected, rtol=1e-12)
