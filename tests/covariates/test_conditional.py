import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import fartail as ft
from benches.coverage import covariates as study
from fartail import _core
from oracle import covariates as oracle

AGE, SIZE, _NOISE = np.random.default_rng(0).random((3, 4000))
LOSSES = _NOISE ** -(0.2 + 0.4 * AGE)

lattices = arrays(
    np.float64,
    st.tuples(st.integers(1, 40), st.integers(1, 3)),
    elements=st.integers(-6, 6).map(lambda step: step / 4),
    fill=st.nothing(),
)


def local(losses=LOSSES, **options):
    return ft.fit_conditional(losses, **{"given": AGE, "at": [0.2, 0.8], **options})


@given(lattices, st.none() | st.integers(1, 40))
def test_window_kernels(points, count):
    centres, count = points[:3] + 0.25, count and min(count, len(points))
    reaches, sizes = _core.covariates.windows(points, centres, count, 2)
    numbers = np.arange(float(len(points)))
    found = _core.covariates.gather(points, centres, reaches, numbers, len(points), 2)
    for centre, size, row in zip(centres.tolist(), sizes, found, strict=True):
        if count is None:
            expected = oracle.within(points.tolist(), centre, 1)
        else:
            expected = oracle.neighbours(points.tolist(), centre, count)
        assert (size, row[~np.isnan(row)].tolist()) == (len(expected), expected)


@given(st.integers(0, 2**32), st.integers(1, 2), st.integers(20, 45))
def test_cross_validation_kernel(seed, dimension, n):
    rng = np.random.default_rng(seed)
    values = -np.sort(1.1 - rng.random(n) ** -0.5)
    points = rng.integers(0, 12, (n, dimension)).astype(float)
    anchors, sizes = [0, n // 2, n - 1], [5, 15, n]
    scores = _core.covariates.cross_validate(points, np.log(values[values > 0]), anchors, sizes, 2)
    sample = values.tolist(), points.tolist(), anchors
    assert scores == pytest.approx([oracle.leave_one_out_score(*sample, size) for size in sizes])


@pytest.mark.parametrize("name", ["auto", "hill", "moment"])
@pytest.mark.parametrize("censored", [None, SIZE < 0.2], ids=["complete", "censored"])
def test_a_uniform_window_is_the_fit_of_its_losses(name, censored):
    found = local(bandwidth=0.1, tail_index=name, censored=censored).estimate(ft.ES(), 0.999)
    rows = abs(AGE - 0.8) <= 0.1
    flags = None if censored is None else censored[rows]
    alone = ft.estimate(LOSSES[rows], ft.ES(), 0.999, tail_index=name, censored=flags)
    assert (found.value[1], found.low[1]) == pytest.approx((alone.value, alone.low))


@pytest.mark.parametrize(("kernel", "power"), [("epanechnikov", 1), ("biweight", 2)])
def test_kernel_hill_equals_the_oracle(kernel, power):
    found = local(at=0.5, bandwidth=0.1, kernel=kernel, k=80, tail_index="hill")
    rows = abs(AGE - 0.5) <= 0.1
    weights = (1 - ((AGE[rows] - 0.5) / 0.1) ** 2) ** power
    expected = oracle.kernel_hill(LOSSES[rows].tolist(), weights.tolist(), 80)
    assert found.tail_index.value == pytest.approx(expected)


def test_the_automatic_window_narrows_only_where_the_covariate_matters():
    samples = np.random.default_rng(1).random((7, 4000)) ** -(0.2 + 0.4 * AGE)
    narrow, wide = (
        np.median([local(each, given=given, tail_index="moment").neighbours for each in samples])
        for given in (AGE, SIZE)
    )
    assert 2 * narrow < wide


def test_units_row_order_and_threads_change_nothing():
    expected = local(threads=1).tail_index.value
    np.testing.assert_array_equal(local(threads=3).tail_index.value, expected)
    moved = local(1e9 * LOSSES[::-1], given=1e-6 * AGE[::-1], at=[0.2e-6, 0.8e-6])
    assert moved.tail_index.value == pytest.approx(expected)


def test_rows_and_covariates_are_matched_by_label():
    given = pd.DataFrame({"age": AGE, "size": SIZE})
    at = pd.DataFrame({"size": [0.5, 0.5], "age": [0.2, 0.8]})
    found = local(pd.Series(LOSSES), given=given[::-1], at=at, neighbours=400)
    plain = local(given=given.to_numpy(), at=[[0.2, 0.5], [0.8, 0.5]], neighbours=400)
    assert (found.covariates, found.columns) == (("age", "size"), ((0.2, 0.5), (0.8, 0.5)))
    assert found.tail_index.value == pytest.approx(plain.tail_index.value)
    with pytest.raises(ValueError, match="labels of given= differ"):
        local(pd.Series(LOSSES), given=given[1:], at=at)


def test_default_grids():
    options = {"at": None, "neighbours": 1000, "tail_index": "hill"}
    assert local(**options).at == pytest.approx(np.linspace(0.05, 0.95, 19), abs=0.02)
    assert local(given=np.c_[AGE, SIZE > 0.5], **options).at.shape == (14, 2)


def test_omits_rows_pickles_and_prints():
    given = pl.Series("age", [None, *AGE[1:]])
    found = pickle.loads(pickle.dumps(local(given=given, nan_policy="omit", neighbours=500)))
    expected = local(LOSSES[1:], given=AGE[1:], neighbours=500)
    assert found.to_dict()["tail_index"]["value"] == expected.tail_index.value.tolist()
    assert "500 neighbours" in repr(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": [0.5, 3]}, "window at 3.0: The point is outside"),
        ({"given": AGE > 0.99, "at": [0, 1]}, "window at 1.0: Fewer than"),
    ],
)
def test_windows_that_do_not_stand_for_their_point_are_doubted(options, message):
    with pytest.warns(ft.TailWarning, match=message):
        local(tail_index="hill", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"given": AGE[1:]}, "3,999 rows"),
        ({"given": np.r_[np.nan, AGE[1:]]}, "missing"),
        ({"given": np.r_[np.inf, AGE[1:]]}, "infinite"),
        ({"given": ["young", "old"] * 2000}, "Code it as numbers"),
        ({"losses": np.c_[LOSSES, LOSSES]}, "one series"),
        ({"at": [[0.2, 0.8]]}, "1 finite coordinate"),
        ({"neighbours": 4001}, "at most"),
        ({"neighbours": 100, "bandwidth": 0.1}, "only one"),
        ({"bandwidth": 0}, "positive radius"),
        ({"bandwidth": 1e-4}, "In the window at"),
        ({"kernel": "gaussian"}, "kernel cannot be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        local(**options)


@pytest.mark.may_warn("light-tail", "misfit")
@pytest.mark.parametrize(
    ("design", "kernel", "name"),
    [(2, "uniform", "regression"), (2, "uniform", "auto"), (3, "biweight", "auto")],
)
def test_bias_and_coverage(design, kernel, name):
    gamma, var, *_ = study.study(study.DESIGNS[design], 2000, 40, kernel=kernel, tail_index=name)
    assert min(gamma.coverage, var.coverage) >= 0.9
    # The default's γ lies beyond the data, so in a small window it is much the prior's.
    for graded in [var] if name == "auto" else [gamma, var]:
        assert graded.ratio == pytest.approx(1, abs=0.15)


def test_points_by_name():
    book = pd.DataFrame({"age": AGE, "size": SIZE})
    local = ft.fit_conditional(LOSSES, given=book, at={"size": 0.5, "age": [0.2, 0.8]})
    assert local.at.tolist() == [[0.2, 0.5], [0.8, 0.5]]
    assert ft.fit_conditional(LOSSES, given=book.age, at={"age": 0.3}, bandwidth="auto").at == 0.3
    for wrong in ({"size": 0.5}, pd.DataFrame({"size": [0.5]})):
        with pytest.raises(ValueError, match="of at="):
            ft.fit_conditional(LOSSES, given=book.age, at=wrong)
