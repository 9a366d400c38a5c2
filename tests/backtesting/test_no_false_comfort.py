"""Horizons, missing days, zones, an ES that is too high, and whose violations are counted."""

import logging
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft

LOSSES = np.random.default_rng(0).standard_normal(2500)
VAR = stats.norm.isf(0.025)
SHORTFALL = stats.norm.pdf(VAR) / 0.025


def judged(losses=LOSSES, var=VAR, es=SHORTFALL, **options):
    return ft.backtest(losses, ft.ES(), 0.975, forecasts=es, var_forecasts=var, **options)


@pytest.mark.parametrize("volatility", [None, "ewma", ft.backtests.GARCH(refit=1, asymmetric=True)])
def test_each_period_has_the_forecast_made_on_its_eve(volatility):
    returns = pd.Series(0.01 * LOSSES[:357], pd.bdate_range("2020-01-01", periods=357))
    model = {"window": 300, "volatility": volatility, "horizon": 10, "kind": "prices"}
    prices = np.exp(returns.cumsum())
    test = ft.backtest(prices, ft.ES(), 0.975, **model)
    starts = range(301, 348, 10)
    assert list(test.index) == [returns.index[at] for at in starts]
    assert list(test.losses) == pytest.approx([-returns.iloc[at : at + 10].sum() for at in starts])
    var, es = ft.forecast(prices.iloc[: starts[-1]], [ft.VaR(), ft.ES()], 0.975, **model)
    assert test.forecasts.iloc[-1] == pytest.approx(es.value, rel=1e-4)
    assert test.var_forecasts.iloc[-1] == pytest.approx(var.value, rel=1e-4)
    assert "5 periods" in repr(pickle.loads(pickle.dumps(test)))
    assert test.to_dict()["horizon"] == 10


def test_the_tests_of_a_horizon_keep_their_size():
    losses = np.random.default_rng(1).standard_normal((2500, 300))
    right = stats.norm.isf(0.05) * 10**0.5
    test = ft.backtest(losses, ft.VaR(), 0.95, forecasts=right, horizon=10)
    assert test.days.tolist() == [250] * 300
    for verdict in test.tests.values():
        assert np.mean(~verdict.passed) < 0.09
    low = ft.backtest(losses, ft.VaR(), 0.95, forecasts=0.7 * right, horizon=10)
    assert np.mean(~low.tests["kupiec"].passed) > 0.95


def test_horizons_compare_only_over_the_same_periods():
    def run(window, horizon=5):
        model = {"window": window, "horizon": horizon, "method": "historical"}
        return ft.backtest(LOSSES[:330], ft.VaR(), 0.9, **model)

    assert len(ft.compare({"short": run(250), "long": run(300)}).rows) == 2
    with pytest.raises(ValueError, match="multiple of 5"):
        run(300).compare(run(302))
    with pytest.raises(ValueError, match="one horizon"):
        run(300).compare(run(300, 1))
    with pytest.raises(ValueError, match="no whole period"):
        run(300, 31)


@pytest.mark.parametrize("model", [{"forecasts": 9.0}, {"window": 250, "volatility": "ewma"}])
def test_a_missing_loss_counts_as_a_violation(model):
    losses = LOSSES[:500].copy()
    losses[300:400:10] = np.nan
    lenient = ft.backtest(losses, ft.VaR(), 0.99, nan_policy="omit", **model)
    strict = ft.backtest(losses, ft.VaR(), 0.99, missing="violation", **model)
    assert (strict.violations, strict.skipped) == (lenient.violations + 10, 0)
    assert (strict.days, strict.traffic_light.zone) == (lenient.days + 10, "red")
    assert strict.score == lenient.score
    assert np.isnan(strict.losses).sum() == 10


def test_missing_days_enter_no_test_of_es():
    losses = np.where(np.arange(2500) % 50 == 0, np.nan, LOSSES)
    strict, lenient = judged(losses, missing="violation"), judged(losses, nan_policy="omit")
    assert not strict.tests["kupiec"].passed
    assert strict.tests["acerbi_szekely"].statistic == lenient.tests["acerbi_szekely"].statistic


def test_zones_are_basels_only_for_one_day_at_99_percent():
    def says_basel(level, **options):
        test = ft.backtest(LOSSES.reshape(-1, 2), ft.VaR(), level, forecasts=2.3, **options)
        return "Basel" in repr(test), "Basel" in repr(test.traffic_light)

    assert says_basel(0.99) == (True, True)
    assert says_basel(0.975) == says_basel(0.99, horizon=10) == (False, False)


@pytest.mark.parametrize(
    ("on_var", "on_es", "bias"),
    [(1, 1, "none"), (1, 1.3, "too high"), (2, 2, "too high"), (1, 0.87, "too low")],
)
@pytest.mark.parametrize("volatility", [None, 1.0])
def test_es_is_called_too_high_as_well_as_too_low(on_var, on_es, bias, volatility):
    test = judged(var=on_var * VAR, es=on_es * SHORTFALL, volatility=volatility)
    assert test.es_bias == test.to_dict()["es_bias"] == bias
    assert ("Every test passed" if bias == "none" else f"ES is {bias}:") in test.summary()


def test_json_tells_the_violations_apart():
    saved = judged().to_dict()
    assert saved["var_violations"] == sum(saved["var_violated"]) == (LOSSES > VAR).sum()
    assert saved["es_violations"] == sum(saved["violated"]) == (LOSSES > SHORTFALL).sum()


def test_a_volatility_that_has_seen_its_day_is_named_beside_given_forecasts():
    seen = pd.Series(LOSSES).pow(2).ewm(alpha=0.06).mean().pow(0.5).to_numpy()
    with pytest.warns(ft.TailWarning, match="own day"):
        judged(var=VAR * seen, es=SHORTFALL * seen, volatility=seen)


@pytest.mark.parametrize(
    "call",
    [
        lambda panel, **given: ft.estimate(panel, ft.VaR(), 0.99, **given),
        lambda panel, **given: ft.backtest(panel, ft.VaR(), 0.99, window=250, **given),
    ],
)
def test_each_log_record_names_its_own_series(call, caplog):
    panel = pd.DataFrame({"sound": LOSSES[:300], "idle": 0.0, "shut": 0.0})
    with caplog.at_level(logging.WARNING, "fartail"):
        call(panel, errors="nan", on_warning="log")
    assert {record.series for record in caplog.records} == {"idle", "shut"}
    for record in caplog.records:
        assert [name for name in panel if repr(name) in record.getMessage()] == [record.series]
