"""What a risk engine relies on: groups, lists of measures, issues and types."""

import json
import logging

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fartail as ft

RNG = np.random.default_rng(0)
BOOKS = RNG.choice(["x", "y", "z"], 3000, p=[0.1, 0.3, 0.6])
LOSSES = RNG.standard_t(4, 3000)


@given(st.lists(st.integers(1, 300), min_size=1, max_size=6), st.integers(0, 99))
def test_each_group_is_its_own_series(sizes, seed):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(7 * np.arange(len(sizes)), sizes))
    losses, options = rng.standard_t(3, len(groups)), {"errors": "nan", "on_warning": "ignore"}
    found = ft.estimate(losses, ft.ES(), 0.999, by=groups, **options)
    for at, name in enumerate(found.columns):
        alone = ft.estimate(losses[groups == name], ft.ES(), 0.999, **options)
        np.testing.assert_equal((found.value[at], found.low[at]), (alone.value, alone.low))
    assert sorted(found.columns) == sorted(set(groups))


@pytest.mark.parametrize("library", [pd, pl])
def test_groups_by_the_name_of_a_column(library):
    frame = library.DataFrame({"book": BOOKS, "loss": LOSSES})
    found = ft.estimate(frame, ft.VaR(), 0.99, by="book")
    assert dict(zip(found.columns, found.value, strict=True)) == {
        name: ft.estimate(LOSSES[name == BOOKS], ft.VaR(), 0.99).value for name in "xyz"
    }
    assert isinstance(found.to_frame(), library.DataFrame)


def test_a_list_of_measures():
    var, es = ft.estimate(LOSSES, [ft.VaR(), ft.ES()], 0.99)
    assert (var.high, es.high) == tuple(
        ft.estimate(LOSSES, each, 0.99).high for each in (ft.VaR(), ft.ES())
    )


def test_each_series_has_its_own_issues():
    frame = pd.DataFrame({"good": LOSSES, "flat": 1.0, "endless": np.r_[np.inf, LOSSES[1:]]})
    found = ft.estimate(frame, ft.ES(), 0.99, errors="nan", on_warning="ignore")
    assert {issue.series: issue.code for issue in found.issues} == {
        "flat": "constant",
        "endless": "infinite-data",
    }
    assert found.to_frame()["issues"].tolist() == ["", "constant", "infinite-data"]
    saved = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (saved["value"][1], saved["version"]) == (None, ft.__version__)
    assert saved["options"]["errors"] == "nan"


def test_what_becomes_of_a_warning(caplog):
    with pytest.raises(ft.TailWarning) as raised:
        ft.estimate(LOSSES, ft.VaR(), 1 - 1e-9, on_warning="raise")
    assert raised.value.code == "far-extrapolation"
    with caplog.at_level(logging.WARNING, "fartail"):
        ft.estimate(LOSSES, ft.VaR(), 1 - 1e-9, on_warning="log")
    assert "far beyond the data" in caplog.text


@given(
    st.integers(2, 600), st.floats(0.5, 1, exclude_max=True) | st.just(0.975), st.integers(0, 99)
)
def test_a_short_array_has_the_bits_of_any_other_input(n, level, seed):
    losses = np.random.default_rng(seed).standard_t(3, 2 * n)[::2]
    for measure in (ft.VaR(), ft.ES()):
        assert ft.empirical(losses, measure, level) == ft.empirical(list(losses), measure, level)
        for spoilt in (np.nan, np.inf, -np.inf):
            with pytest.raises(ValueError, match=r"missing|infinite"):
                ft.empirical(np.r_[losses, spoilt], measure, level)
