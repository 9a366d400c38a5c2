"""`ft.multivariate`."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import fartail as ft
from fartail.multivariate import f_norm, geometric_quantile, max_characteristic, min_characteristic
from oracle import outlined as oracle

NORMAL = stats.qmc.MultivariateNormalQMC([0, 0], seed=0).random(2**15)
PARETO = ((np.arange(200_000) + 0.5) / 200_000) ** -1.0


@settings(max_examples=400)
@given(
    st.integers(3, 40),
    st.integers(2, 4),
    st.sampled_from([0, 0.1, 0.5, 0.9, 0.995, 1 - 1e-6]),
    st.booleans(),
    st.integers(0, 9999),
)
def test_the_solver_finds_the_minimum(n, dimension, length, is_tied, seed):
    rng = np.random.default_rng(seed)
    points, way = rng.standard_t(1.5, (n, dimension)), rng.normal(size=dimension)
    points, u = np.round(points) if is_tied else points, length * way / np.linalg.norm(way)
    assume(np.linalg.matrix_rank(points - points[0]) > 1)
    assert oracle.geometric_miss(points, u, geometric_quantile(points, u)) < 1e-8


def test_a_normal_law_near_the_unit_sphere():
    assert geometric_quantile(NORMAL, [0.99, 0]) == pytest.approx([7.1259, 0], abs=2e-3)
    assert geometric_quantile(NORMAL, [0, 0.99], extreme=True) == pytest.approx(
        [0, 7.0711], abs=2e-3
    )


def test_a_cauchy_law():
    points = stats.multivariate_t(shape=np.eye(2), df=1, seed=0).rvs(200_000)
    found = geometric_quantile(points, [[0.5, 0], [0, -0.9]])
    assert np.linalg.norm(found, axis=1) == pytest.approx([1 / 0.75, 1.8 / 0.19], rel=0.02)
    with pytest.warns(ft.TailWarning, match="no variance"):
        geometric_quantile(points, [0.99, 0], extreme=True)


@pytest.mark.parametrize(
    ("points", "u", "message"),
    [
        (NORMAL, [0.8, 0.6], "unit ball"),
        (NORMAL, [0.1], "2 finite coordinates"),
        ([[0, 1], [1, 3], [2, 5]], [0, 0], "one line"),
        ([1, 2, 3], [0], "one line"),
        ([[0, 1], [1, np.nan], [2, 2]], [0, 0], "Row 1"),
    ],
)
def test_errors(points, u, message):
    with pytest.raises(ValueError, match=message):
        geometric_quantile(points, u)


def test_characteristic_functions_of_a_pareto_law():
    assert max_characteristic(PARETO**0.25, 0.5).value == pytest.approx(49 / 48, rel=1e-4)
    assert min_characteristic(PARETO**0.25, [[0.5], [1]]).value == pytest.approx([31 / 48, 1])
    assert min_characteristic(PARETO**2, 0.5).value == pytest.approx(2**0.5 - 0.5)
    assert f_norm(PARETO**0.25, [-2, 1]).value == pytest.approx(49 / 24, rel=1e-4)
    with pytest.warns(ft.TailWarning, match="too narrow"):
        max_characteristic(PARETO**0.7, 0.5)
    with pytest.raises(ValueError, match="0 or more"):
        f_norm(NORMAL, [1, 1, 1])
