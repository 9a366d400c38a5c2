"""What is wrong with prices is said, in groups and in every function of one series."""

import numpy as np
import pandas as pd
import pytest

import fartail as ft

N = 400
PRICES = 100 * np.exp(np.cumsum(0.005 - np.random.default_rng(0).pareto(3, N) / 100))
GAPPED = np.where((np.arange(N) >= 100) & (np.arange(N) < 150), np.nan, PRICES)
DAYS = pd.bdate_range("2015", periods=N)
OPTIONS = {"kind": "prices", "nan_policy": "omit"}


def fit(data, **options):
    return ft.fit(data, on_warning="ignore", **OPTIONS, **options)


def gaps(result):
    return {each.series: each.message for each in result.issues if each.code == "price-gap"}


def two_names(second):
    """The rows of A and B alternate."""
    prices = np.column_stack([PRICES, second]).ravel()
    return pd.DataFrame({"date": DAYS.repeat(2), "name": ["A", "B"] * N, "price": prices})


@pytest.mark.parametrize("left_out", [[], ["date"]])
def test_a_gap_in_a_group_is_named(left_out, tmp_path):
    tail = fit(two_names(GAPPED).drop(columns=left_out), by="name")
    assert list(tail.n) == [N - 1, N - 52]
    assert list(gaps(tail)) == ["B"]
    assert "no price between positions 199 and 301" in gaps(tail)["B"]
    tail.save(tmp_path / "fit.json")
    assert gaps(ft.load(tmp_path / "fit.json")) == gaps(tail)


def test_a_jump_in_the_dates_of_a_group_is_named():
    found = gaps(fit(two_names(GAPPED).dropna(), by="name"))
    assert list(found) == ["B"]
    assert "jump between positions 199 and 251" in found["B"]


@pytest.mark.parametrize(
    "call",
    [
        lambda x, **options: ft.empirical(x, ft.VaR(), 0.9, **options),
        lambda x, **options: ft.empirical(x, ft.VaR(), 0.9, weights=np.arange(N) + 1.0, **options),
        lambda x, **options: ft.empirical(x, ft.VaR(), 0.9, by=np.zeros(N, int), **options),
        lambda x, **options: ft.estimate_path(x, ft.VaR(), 0.99, k=[40], **options),
        ft.tail_index_path,
        ft.extremal_index,
        ft.fit,
    ],
)
def test_every_function_names_a_gap(call):
    with pytest.raises(ft.TailWarning, match="no price between"):
        call(GAPPED, on_warning="raise", **OPTIONS)


def test_an_invalid_price_has_its_place_in_the_data():
    with pytest.raises(ValueError, match="-1 at position 21"):
        fit(two_names(np.where(np.arange(N) == 10, -1, PRICES)), by="name")


def test_groups_named_by_a_date_run_forwards_too():
    futures = pd.DataFrame({"date": DAYS, "expiry": DAYS[-1], "price": PRICES})
    assert "unused-columns" not in [each.code for each in fit(futures, by="expiry").issues]
    with pytest.raises(ValueError, match="not in time order"):
        fit(futures[::-1], by="expiry")


def test_a_missing_first_date_does_not_hide_the_order():
    assert fit(pd.Series(PRICES, [None, *DAYS.date[1:]])).n == N - 1
    with pytest.raises(ValueError, match="not in time order"):
        fit(pd.Series(PRICES, [None, *DAYS.date[:0:-1]]))
