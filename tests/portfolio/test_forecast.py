"""`ft.forecast` and `ft.stressed_window`."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fartail as ft


def garch(days, paths, seed):
    rng, variance, losses = np.random.default_rng(seed), np.ones(paths), np.empty((days, paths))
    for day in range(days):
        losses[day] = variance**0.5 * rng.standard_t(6, paths) * (4 / 6) ** 0.5
        variance = 0.03 + 0.09 * losses[day] ** 2 + 0.88 * variance
    return losses


LOSSES = garch(1500, 1, 0)[:, 0]


@pytest.mark.parametrize("method", ["indirect", "historical"])
@pytest.mark.parametrize("volatility", [None, "ewma", "garch", "gjr"])
@pytest.mark.may_warn("clustering")
def test_it_is_the_backtests_and_only_an_ewma_looks_before_the_window(volatility, method):
    options = {"window": 500, "volatility": volatility, "method": method}
    found = ft.forecast(LOSSES[:1000], ft.ES(), 0.975, **options)
    alone = ft.forecast(LOSSES[500:1000], ft.ES(), 0.975, **options)
    assert (found.value == alone.value) == (volatility != "ewma")
    assert found.low <= found.value <= found.high
    tested = ft.backtest(LOSSES[:1010], ft.ES(), 0.975, **options)
    assert found.value == pytest.approx(tested.forecasts[500], rel=1e-9)


def test_it_is_the_backtests_on_a_later_refit():
    options = {"window": 500, "volatility": ft.backtests.GARCH(refit=250)}
    tested = ft.backtest(LOSSES[:760], ft.VaR(), 0.99, **options)
    found = ft.forecast(LOSSES[:750], ft.VaR(), 0.99, **options)
    assert found.value == pytest.approx(tested.forecasts[250], rel=1e-9)


def test_ten_days_are_calibrated_on_garch():
    histories, chances = garch(1200, 12, 1), []
    for losses in histories.T:
        var = ft.forecast(losses, ft.VaR(), 0.9, volatility="garch", horizon=10).value
        variance, total, rng = 1.0, 0, np.random.default_rng(2)
        for loss in losses:
            variance = 0.03 + 0.09 * loss**2 + 0.88 * variance
        for _ in range(10):
            loss = variance**0.5 * rng.standard_t(6, 20_000) * (4 / 6) ** 0.5
            total, variance = total + loss, 0.03 + 0.09 * loss**2 + 0.88 * variance
        chances.append(np.mean(total > var))
    assert np.mean(chances) == pytest.approx(0.1, abs=0.015)


@pytest.mark.may_warn("clustering")
def test_the_simulation_is_seeded():
    values = [ft.forecast(LOSSES, ft.VaR(), 0.9, horizon=2, rng=seed).value for seed in (0, 0, 1)]
    assert values[0] == values[1] != values[2]


@pytest.mark.may_warn("stale-prices")
def test_stale_prices_are_warned_of():
    stale = np.r_[LOSSES[:500], np.zeros(60), LOSSES[500:540]]
    found = ft.forecast(stale, ft.ES(), 0.975, volatility="ewma")
    assert "stale-prices" in [issue.code for issue in found.issues]
    assert not ft.forecast(LOSSES, ft.ES(), 0.975, volatility="ewma").issues


def test_the_stressed_window_has_the_highest_es():
    dated = pd.Series(LOSSES, pd.bdate_range("2015-01-01", periods=1500))
    found = ft.stressed_window(dated)
    each = ft.empirical(np.lib.stride_tricks.sliding_window_view(LOSSES, 250).T, ft.ES(), 0.975)
    assert found.value == pytest.approx(max(each))
    assert each[found.start] == pytest.approx(max(each))
    assert (found.first, found.last) == (dated.index[found.start], dated.index[found.start + 249])


def test_a_date_column_of_polars_orders_the_rows():
    dates = pd.bdate_range("2015-01-01", periods=1500).to_numpy()
    frame = pl.DataFrame({"date": dates, "desk": LOSSES})
    found = ft.forecast(frame, ft.ES(), 0.975, volatility="ewma")
    assert found.columns == ("desk",)
    assert found.value[0] == ft.forecast(LOSSES, ft.ES(), 0.975, volatility="ewma").value
    with pytest.raises(ValueError, match=r"order|oldest"):
        ft.forecast(frame.reverse(), ft.ES(), 0.975, volatility="ewma")
