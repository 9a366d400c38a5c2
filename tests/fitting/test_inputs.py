import tracemalloc
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fartail as ft

X = (np.random.default_rng(0).standard_t(4, 2000) * 100).round()
GAPS = [None if index % 9 == 0 else value for index, value in enumerate(X.tolist())]


def es(data, level=0.999, **options):
    result = ft.estimate(data, ft.ES(), level, **options)
    return result.value, result.low, result.high, result.n


def packed(x):
    records = np.zeros(len(x), dtype=[("flag", "i4"), ("loss", "f8")])
    records["loss"] = x
    return records["loss"]


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        packed,
        pd.Series,
        pl.Series,
        lambda x: np.repeat(x, 3)[::3],
        lambda x: np.frombuffer(b"\0" + x.tobytes(), offset=1),
        lambda x: [Decimal(value) for value in x],
        lambda x: pd.Series(x, index=[pd.Timestamp("2020-01-01")] * len(x)),
        *(lambda x, t=t: x.astype(t) for t in ["f2", "f4", ">f8", "g", "i2", "i8", "O"]),
    ],
)
def test_every_container_gives_the_same_answer(convert):
    assert es(convert(X)) == es(X)


@pytest.mark.parametrize(
    "gappy",
    [
        GAPS,
        np.array(GAPS, dtype=float),
        np.ma.masked_equal([1e99 if value is None else value for value in GAPS], 1e99),
        pd.Series(GAPS, dtype="Float64"),
        pd.Series(GAPS, dtype="Int64"),
        pd.Series(GAPS, dtype="double[pyarrow]"),
        pd.Series([pd.NA if value is None else value for value in GAPS]),
        pl.Series(GAPS),
        pl.Series(GAPS).cast(pl.Int32),
    ],
)
def test_missing_values(gappy):
    clean = [value for value in GAPS if value is not None]
    assert es(gappy, nan_policy="omit") == es(clean)
    assert ft.empirical(gappy, ft.ES(), 0.9, nan_policy="omit") == ft.empirical(clean, ft.ES(), 0.9)
    assert np.isnan(es(gappy, nan_policy="propagate")[:3]).all()
    assert np.isnan(ft.empirical(gappy, ft.ES(), 0.9, nan_policy="propagate"))
    for call in (lambda: es(gappy, errors="nan"), lambda: ft.tail_index_path(gappy)):
        with pytest.raises(ValueError, match='nan_policy="omit"'):
            call()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("wrap", [np.asarray, lambda x: pd.Series(x, copy=False), pl.Series])
def test_input_is_neither_copied_nor_changed(dtype, wrap):
    x = np.random.default_rng(0).standard_t(3, 500_000).astype(dtype)
    data, before = wrap(x), x.copy()
    es(data)
    tracemalloc.start()
    es(data, kind="returns")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 20
    np.testing.assert_array_equal(x, before)


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        ([], ValueError, "empty"),
        (np.empty((9, 0)), ValueError, "empty"),
        ([1.0, 2.0], ValueError, "Too few"),
        (3.0, TypeError, "list"),
        (iter(X), TypeError, "list"),
        (np.ones((3, 3, 3)), ValueError, "dimensions"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        ([*X, np.inf], ValueError, "infinite"),
        ([*X, -np.inf], ValueError, "infinite"),
        ([*X, 10**400], ValueError, "infinite"),
        (X + 0j, TypeError, "complex"),
        (X.astype(str), TypeError, "text"),
        ([*X, None, "n/a"], TypeError, "'n/a'"),
        ("claims.csv", TypeError, "ft.read"),
        (pd.DataFrame({"loss": X, "line": "fire"}), TypeError, "'line'"),
        (pd.DataFrame({"loss": X, "day": pd.Timestamp(0)}), TypeError, "'day' holds dates"),
        (pl.DataFrame({"loss": X, "line": "fire"}), TypeError, "'line'"),
        (np.full(500, 7.0), ValueError, "constant"),
    ],
)
def test_bad_data(data, error, words):
    with pytest.raises(error, match=words):
        es(data)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"level": 95}, ValueError, "mean 0.95"),
        ({"level": [0.99, 99.5]}, ValueError, "mean 0.995"),
        ({"level": 200}, ValueError, "ReturnPeriod"),
        ({"level": np.nan}, ValueError, "between 0 and 1"),
        ({"level": "0.99"}, TypeError, "probability"),
        ({"k": 1999, "tail_index": "hill"}, ValueError, f"between 1 and {(X > 0).sum() - 1}"),
        ({"k": 0, "tail_index": "hill"}, ValueError, "between 1 and"),
        ({"k": -3}, ValueError, "between"),
        ({"k": 10**30}, ValueError, "between"),
        ({"k": 0.1}, TypeError, "whole number"),
        ({"k": 50, "threshold": 1}, ValueError, "only one"),
        ({"threshold": 1e9}, ValueError, "above the threshold"),
        ({"tail_index": 0.3}, TypeError, "ft.Known"),
        ({"tail_index": "best"}, ValueError, "hill"),
        ({"method": "best"}, ValueError, "direct"),
        ({"confidence_level": 95}, ValueError, "mean 0.95"),
        ({"kind": "prices"}, ValueError, "positive"),
        ({"axis": 1}, ValueError, "axis"),
        ({"threads": 0}, ValueError, "1 or more"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        es(X, **options)


def test_a_tail_probability_given_as_the_level_is_questioned():
    for function in (ft.estimate, ft.empirical):
        with pytest.warns(ft.TailWarning, match="mean 0.95") as caught:
            function(X, ft.VaR(), 0.05)
        assert caught[0].filename == __file__


def test_series_that_fail_are_named_in_one_warning():
    frame = pd.DataFrame({"good": X, "flat": 1.0, "gains": -abs(X)})
    with pytest.raises(ValueError, match=r"'gains'.*errors=\"nan\""):
        es(frame, tail_index="regression")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ft.estimate(frame, ft.ES(), [0.6, 0.999], errors="nan", tail_index="regression")
    (text,) = [str(each.message) for each in caught if "'flat'" in str(each.message)]
    assert "'gains'" in text
    assert text in result.warnings
    np.testing.assert_allclose(
        result.value[:, 0], es(X, [0.6, 0.999], tail_index="regression")[0], 1e-13
    )
    assert np.isnan(result.value[:, 1:]).all()


@pytest.mark.may_warn("any")
@given(
    st.lists(st.floats() | st.sampled_from([0.0, 1.0, 2.0]), max_size=40),
    st.integers(1, 9),
    st.sampled_from(["auto", "hill", "peng", "mvrb", "moment", "gpd"]),
    st.sampled_from(["auto", "stable", 1, 5]),
)
def test_any_input_gives_a_number_or_a_value_error(values, repeats, name, k):
    data = values * repeats
    try:
        value = es(data, [0.6, 0.999], tail_index=name, k=k, nan_policy="omit")[0]
        ft.tail_index_path(data, name.replace("auto", "hill"), nan_policy="omit")
    except ValueError:
        return
    assert not np.isnan(value).any()


def test_prices_from_newest_to_oldest_are_refused():
    prices = np.exp(np.cumsum(np.random.default_rng(0).standard_t(3, 500) / 100))
    backwards = pd.Series(prices, pd.date_range("2020-01-01", periods=500))[::-1]
    with pytest.raises(ValueError, match="oldest"):
        ft.fit(backwards, kind="prices")


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"k": range(9, 99)}, "estimate_path"), ({"tail_index": ft.Hill}, "Call")],
)
def test_near_misses_name_their_remedy(options, remedy):
    with pytest.raises(TypeError, match=remedy):
        ft.fit(np.arange(500), **options)


@pytest.mark.may_warn("cut")
def test_a_series_without_an_estimate_has_no_interval():
    panel = np.random.default_rng(0).pareto(1.3, (500, 2)) + 1
    found = ft.estimate(panel, ft.ES(), 0.999, method=ft.Trimmed(400), errors="nan")
    assert np.isnan([found.value, found.low, found.high]).all()


def test_fitted_indices_do_not_go_to_columns_of_other_names():
    panel = pd.DataFrame(np.random.default_rng(0).standard_t(3, (900, 2)), columns=["a", "b"])
    index = ft.estimate_path(panel, ft.VaR(), 0.999, k=[99]).tail_index
    with pytest.raises(ValueError, match="same order"):
        ft.fit(panel[["b", "a"]], tail_index=index)
    with pytest.raises(ValueError, match="same order"):
        ft.estimate_path(panel[["b", "a"]], ft.VaR(), 0.999, k=[99], tail_index=index)


def test_an_undefined_sample_value_warns():
    with pytest.warns(ft.TailWarning, match="undefined"):
        assert np.isnan(ft.empirical([3.0] * 10, ft.TailSkewness(), 0.5))


def test_gains_taken_for_losses_are_noticed():
    with pytest.warns(ft.TailWarning, match='kind="returns"'):
        ft.fit(-abs(X))
    with pytest.raises(ValueError, match='kind="returns"'):
        ft.fit(-abs(X), tail_index="hill")
