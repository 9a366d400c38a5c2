"""The parts of the L-statistic kernels that no estimate shows alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fartail as ft
from fartail import _core
from oracle import distortions as oracle
from oracle import indices

GINI = ft.distortions.Gini(0.5)


@given(st.integers(0, 2**32), st.integers(1, 60), st.integers(3, 12), st.integers(0, 5))
def test_stable_cuts_ignore_their_padding(seed, length, width, padding):
    path = np.random.default_rng(seed).standard_normal(length + width).cumsum()
    padded = np.append(path, [np.nan] * padding)[:, None]
    found = _core.lstatistics.stable_cuts(padded, np.array([float(width)]), 1)
    assert found.item() == indices.stable_point(path.tolist(), width)


def test_each_simd_level_and_thread_count_agrees(simd_level):
    panel = np.random.default_rng(0).pareto(2, (403, 200))
    one, three = (ft.empirical(panel, GINI, 1 - 101 / 403, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one, three)
    exact = oracle.l_statistic(np.sort(panel[:, -1])[::-1][:102].tolist(), lambda s: GINI(float(s)))
    assert one[-1] == pytest.approx(exact, rel=1e-13)
