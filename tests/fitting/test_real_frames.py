"""Prices, frames and edges that once gave a wrong number or a wrong remedy."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import fartail as ft
from fartail._base.extras import require

RETURNS = np.random.default_rng(0).standard_t(4, 600) / 100
DAYS = pd.bdate_range("2020-01-01", periods=600)
PRICES = pd.Series(100 * np.exp(RETURNS.cumsum()), DAYS)
MINUTES = pd.date_range("2020-01-01 09:00", periods=600, freq="min")


def es(data, **options):
    return ft.estimate(data, ft.ES(), 0.999, **options)


@pytest.mark.parametrize(
    "prices",
    [
        PRICES.set_axis(pd.MultiIndex.from_product([["bank"], DAYS])),
        xr.DataArray(PRICES.to_numpy(), {"time": DAYS}),
        xr.DataArray(PRICES.to_numpy()[:, None], {"time": DAYS, "asset": ["bank"]}),
        PRICES.set_axis(MINUTES.astype(str)),
        PRICES.set_axis(MINUTES.astype(object)),
    ],
    ids=["MultiIndex", "xarray", "xarray panel", "text", "objects"],
)
def test_newest_first_is_refused(prices):
    assert es(prices, kind="prices").value == es(PRICES, kind="prices").value
    with pytest.raises(ValueError, match="not in time order"):
        es(prices[::-1], kind="prices")


def test_a_long_gap_in_prices_is_no_return():
    prices = PRICES.mask((DAYS[99] < DAYS) & (DAYS[300] > DAYS))
    options, message = {"kind": "prices", "nan_policy": "omit"}, f"{DAYS[99]:%F} and {DAYS[300]:%F}"
    with pytest.warns(ft.TailWarning, match=message):
        found = es(prices, **options)
    assert found.value == pytest.approx(es(-np.r_[RETURNS[1:100], RETURNS[301:]]).value)
    with pytest.warns(ft.TailWarning, match=message):
        ft.rolling(prices, ft.VaR(), 0.9, window=400, **options)
    with pytest.warns(ft.TailWarning, match=message):
        es(prices.dropna(), **options)
    assert es(PRICES.mask(DAYS.day < 5), **options).n == np.sum(DAYS.day >= 5) - 1


@pytest.mark.parametrize("kind", ["losses", "returns"])
def test_prices_are_not_taken_for_something_else(kind):
    assert 'use kind="prices"' in es(PRICES, kind=kind, on_warning="ignore").warnings[0]


def test_dask_partitions_are_read_by_name(tmp_path):
    frame = pd.DataFrame({"small": RETURNS, "large": 1000 * RETURNS})
    frame[:300].to_csv(tmp_path / "1.csv", index=False)
    frame[300:][["large", "small"]].to_csv(tmp_path / "2.csv", index=False)
    assert es(dd.read_csv(tmp_path / "*.csv")).value == pytest.approx(es(frame).value)


def test_nulls_of_an_arrow_dictionary_are_missing():
    column = pa.chunked_array([pa.array([*RETURNS, None, None]).dictionary_encode()])
    for data in (column, pa.table({"loss": column})):
        assert es(data, nan_policy="omit").n == 600


def test_an_infinite_value_has_a_position():
    with pytest.raises(ValueError, match="position 17"):
        es(np.insert(RETURNS, 17, np.inf))


def test_a_summary_of_everything_is_not_told_to_be_larger():
    with pytest.warns(ft.TailWarning, match="any capacity"):
        ft.estimate(ft.TailSummary().update(RETURNS), ft.LpQuantile(1.5), 0.99)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
@pytest.mark.parametrize("method", ["indirect", "direct"])
@pytest.mark.parametrize(
    "measure",
    [ft.Extremile(), ft.TailSkewness(), ft.LpQuantile(1.5), ft.TailStandardDeviation(1)],
    ids=repr,
)
def test_extreme_units_are_right_or_warned_of(measure, method, scale):
    losses = np.random.default_rng(0).pareto(6, 2000) + 1
    found, plain = (
        ft.estimate(each, measure, 0.999, method=method, on_warning="ignore")
        for each in (scale * losses, losses)
    )
    is_right = found.value / scale**measure.power == pytest.approx(plain.value, rel=1e-4)
    assert is_right or "overflow" in [issue.code for issue in found.issues]


def test_a_failed_import_is_not_a_missing_one(tmp_path, monkeypatch):
    (tmp_path / "outdated.py").write_text("raise ImportError('built for NumPy 1')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"installed but.*NumPy 1"):
        require("outdated", "all", "This")
