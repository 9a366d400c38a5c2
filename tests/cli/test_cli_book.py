"""`fartail forecast` and `fartail backtest` with filters, horizons and a period of stress."""

import numpy as np
import pandas as pd
import pytest

import fartail as ft

FIRM = "returns.csv -c firm --kind returns"


def test_gjr_and_several_measures_over_a_horizon(fartail, returns):
    records = fartail.json(f"forecast {FIRM} -w 500 --volatility gjr --horizon 10 -l 0.99")
    model = {"window": 500, "volatility": "gjr", "horizon": 10, "kind": "returns"}
    expected = ft.forecast(returns.firm, [ft.VaR(), ft.ES()], 0.99, on_warning="ignore", **model)
    assert [each["value"] for each in records] == pytest.approx([each.value for each in expected])


def test_the_stressed_window_has_its_dates_and_its_horizon(fartail, returns):
    record = fartail.json(f"forecast {FIRM} --stressed --horizon 10 -m es -l 0.975")[0]
    worst = ft.stressed_window(returns.firm, horizon=10, kind="returns")
    ends = record["stressed_from"], record["stressed_to"]
    assert ends == (f"{worst.first:%Y-%m-%d}", f"{worst.last:%Y-%m-%d}")


def test_an_hour_is_not_called_a_day_and_price_levels_are_noticed(fartail):
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.002, 600).cumsum())
    hours = pd.date_range("2024-01-01", periods=600, freq="h", name="time")
    pd.DataFrame({"close": prices}, hours).to_csv("hourly.csv")
    for flags in ("", "--stressed"):
        assert "the next hour" in fartail(f"forecast hourly.csv --kind prices {flags}").stdout
    assert "--kind prices" in fartail("forecast hourly.csv").stderr


def test_summed_simple_returns_get_a_warning(fartail):
    pd.Series(np.random.default_rng(0).normal(0, 0.06, 600), name="ret").to_csv(
        "r.csv", index=False
    )
    assert "not compounded" in fartail("forecast r.csv --kind returns --horizon 60").stderr


def test_a_backtest_over_a_horizon(fartail, returns):
    line = f"backtest {FIRM} -w 800 -m es -l 0.9 --volatility gjr:50 --horizon 10"
    volatility = ft.backtests.GARCH(refit=50, asymmetric=True)
    model = {"window": 800, "volatility": volatility, "horizon": 10, "on_warning": "ignore"}
    test = ft.backtest(-returns.firm, ft.ES(), 0.9, **model)
    (total,) = fartail.json(line)
    assert (total["horizon"], total["days"], total["score"]) == (10, 10, pytest.approx(test.score))
    days = fartail.json(f"{line} --daily")
    assert [day["day"] for day in days] == list(range(801, 900, 10))
    assert [day["date"] for day in days] == [f"{each:%Y-%m-%d}" for each in test.index]
    assert sum(day["var_violated"] for day in days) == total["var_violations"]


def test_an_empty_loss_counts_against_the_model(fartail):
    losses = np.where(np.arange(20) % 2, np.nan, np.random.default_rng(0).random(20))
    pd.DataFrame({"loss": losses, "var": 1.0}).to_csv("days.csv", index=False)
    line = "backtest days.csv -c loss --forecasts var -l 0.99 --missing-forecasts violation"
    (record,) = fartail.json(line)
    assert (record["days"], record["var_violations"]) == (20, 10)


@pytest.mark.parametrize(("spelt", "refit"), [("gjr:shrink", 20), ("gjr:50,shrink", 50)])
def test_the_shrunk_gjr(fartail, returns, spelt, refit):
    volatility = ft.backtests.GARCH(refit=refit, asymmetric=True, shrink=True)
    model = {"window": 800, "volatility": volatility, "on_warning": "ignore"}
    flags = f"{FIRM} -w 800 -m var -l 0.95 --volatility {spelt}"
    (tomorrow,), (total,) = (fartail.json(f"{job} {flags}") for job in ("forecast", "backtest"))
    losses = -returns.firm
    assert tomorrow["value"] == pytest.approx(ft.forecast(losses, ft.VaR(), 0.95, **model).value)
    assert total["score"] == pytest.approx(ft.backtest(losses, ft.VaR(), 0.95, **model).score)
