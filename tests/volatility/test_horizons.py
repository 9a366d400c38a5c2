"""Forecasts over a horizon, and what a forecast says of its data."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from fartail._api.options import parse_options
from fartail._base.levels import parse_levels
from fartail._laws.fitted import empirical_law
from fartail._rolling.filtered import Recursion
from fartail._rolling.history import read_history
from fartail._rolling.horizons import horizon_forecasts
from fartail._rolling.rolling import choose_job
from fartail._rolling.schedule import Schedule
from fartail._rolling.sweep import Sweep
from fartail._rolling.totals import Simulation
from fartail._rolling.workers import Workers
from fartail._samples.sample import Sample

GARCH = ft.backtests.GARCH


def gjr(days, variance, rng):
    """Days × paths of losses with a mean of zero, and the variance of the day after."""
    losses = rng.standard_t(7, (days, len(variance))) / 1.4**0.5
    for today in losses:
        today *= variance**0.5
        variance = 0.03 + (0.02 + 0.12 * (today > 0)) * today**2 + 0.89 * variance
    return losses, variance


PANEL, TOMORROW = gjr(1500, np.ones(24), np.random.default_rng(0))
LOSSES = PANEL[:, 0]


def codes(result):
    return {issue.code for issue in result.issues}


@pytest.mark.parametrize("drift", [-0.1, 0.1])
def test_ten_days_are_calibrated_on_gjr_with_drift(drift):
    var, es = ft.forecast(PANEL + drift, [ft.VaR(), ft.ES()], 0.975, volatility="gjr", horizon=10)
    futures, _ = gjr(10, TOMORROW.repeat(8000), np.random.default_rng(1))
    totals = futures.sum(axis=0).reshape(24, -1).T
    assert np.mean(totals > var.value) == pytest.approx(0.025, abs=0.004)
    assert np.mean(es.value / ft.empirical(totals, ft.ES(), 0.975)) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("horizon", [5, 60, 1000])
def test_independent_days_sum_to_a_normal_law_without_their_mean(horizon):
    losses = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    var, es = ft.forecast(
        losses - 0.2, [ft.VaR(), ft.ES()], [0.9, 0.975], horizon=horizon, method="historical"
    )
    z = stats.norm.ppf([0.9, 0.975])
    np.testing.assert_allclose(var.value / horizon**0.5, z, rtol=0.015)
    np.testing.assert_allclose(es.value / horizon**0.5, stats.norm.pdf(z) / [0.1, 0.025], 0.015)


def test_a_list_of_measures_and_a_panel_give_what_each_gives_alone():
    options = {"window": 500, "volatility": "gjr", "horizon": 3}
    both = ft.forecast(PANEL[:, :2], [ft.VaR(), ft.ES()], 0.975, **options)
    assert isinstance(both, ft.Estimates)
    for found in both:
        alone = ft.forecast(PANEL[:, 1], found.measure, 0.975, **options)
        ours = [found.low[1], found.value[1], found.high[1]]
        assert ours == pytest.approx([alone.low, alone.value, alone.high], rel=1e-9)
        assert alone.low < alone.value < alone.high


@pytest.mark.parametrize("seed", range(10))
def test_every_forecast_of_a_sweep_is_that_of_its_day(seed):
    rng = np.random.default_rng(seed)
    filters = [None, "ewma", GARCH(refit=1), GARCH(refit=1, asymmetric=True, shrink=True)]
    volatility = filters[seed % 4]
    method = ["indirect", "historical"][rng.integers(2)]
    decay = [None, 0.995][rng.integers(2)]
    schedule = Schedule(300, bool(rng.integers(2)), int(rng.choice([1, 7])))
    panel = PANEL[:330, seed : seed + 2].copy()
    panel[rng.integers(300), 0] = np.nan
    shared = {"nan_policy": "omit", "on_warning": "ignore"}

    settings = parse_options(shared)
    sweep = Sweep(
        read_history(panel, 0, settings), schedule, volatility, settings, Workers(None, None)
    )
    job, _ = choose_job(
        {"value": ft.ES()}, method, parse_levels([0.9, 0.975]), settings, False, decay
    )
    found = horizon_forecasts(sweep, job, 3, np.array([0, 20, 21]))["value"]
    for place, stop in [(0, 300), (2, 321)]:
        window = None if schedule.expanding else 300
        options = {"window": window, "volatility": volatility, "method": method, "decay": decay}
        alone = ft.forecast(panel[:stop], ft.ES(), [0.9, 0.975], horizon=3, **options, **shared)
        np.testing.assert_allclose(found[..., place], alone.value, rtol=1e-6)


def test_the_totals_of_a_panel_are_not_all_held_at_once():
    residual = empirical_law(Sample.of_rows(PANEL.T.copy(), (24,), 1)).spliced
    simulation = Simulation(2, np.array(0.001), 0, 1)
    laws = simulation.laws(residual, Recursion(np.ones(24), 0.0, 0.1, 0.1, 0.9))
    assert [law.n.tolist() for law in laws] == [[1e6, 1e6]] * 12


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 1001}, "too long"),
        ({"horizon": 10**12}, "too long"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 2, "volatility": np.ones(1501)}, "cannot be simulated"),
        ({"volatility": np.ones(1500)}, "one entry more"),
    ],
)
def test_what_cannot_be_forecast_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        ft.forecast(LOSSES, ft.ES(), 0.975, on_warning="ignore", **options)


@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("method", ["indirect", "historical"])
@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
@pytest.mark.parametrize(("volatility", "opens"), [("ewma", 580), ("gjr", 580), ("gjr", 800)])
def test_a_desk_that_opened_late_fails_alone(volatility, opens, nan_policy, method, horizon):
    desks = pd.DataFrame({"old": LOSSES[:800], "new": np.r_[np.zeros(opens), LOSSES[opens:800]]})
    options = {"window": 250, "volatility": volatility, "method": method, "horizon": horizon}
    options |= {"nan_policy": nan_policy, "on_warning": "ignore"}
    found = ft.forecast(desks, ft.ES(), 0.975, errors="nan", **options)
    assert found.value[0] == pytest.approx(ft.forecast(desks.old, ft.ES(), 0.975, **options).value)
    assert np.isnan(found.value[1])
    (issue,) = [each for each in found.issues if each.series == "new"]
    assert issue.code in ("no-ewma", "no-garch")
    with pytest.raises(ValueError, match=r"'new'.*zero"):
        ft.forecast(desks, ft.ES(), 0.975, **options)


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_gjr_starts_with_the_first_window_after_a_desk_opened(nan_policy, step):
    desks = pd.DataFrame({"old": LOSSES[:400], "new": np.r_[np.zeros(70), LOSSES[70:400]]})
    options = {"window": 250, "volatility": "gjr", "nan_policy": nan_policy}
    options |= {"errors": "nan", "on_warning": "ignore"}
    test = ft.backtest(desks, ft.VaR(), 0.95, step=step, **options)
    assert test.forecasts.old.notna().all()
    assert test.forecasts.new.isna().tolist() == [True] * 70 + [False] * 80
    (issue,) = [each for each in test.issues if each.series == "new"]
    assert "opens late" in issue.message
    for days, is_open in [(319, False), (320, True)]:
        found = ft.forecast(desks[:days], ft.VaR(), 0.95, **options)
        assert np.isfinite(found.value).tolist() == [True, is_open]


def test_a_stale_spell_at_the_start_of_the_window_is_no_late_opening():
    losses = np.r_[LOSSES[:50], np.zeros(40), LOSSES[90:300]]
    found = ft.forecast(losses, ft.VaR(), 0.95, window=250, volatility="gjr", on_warning="ignore")
    assert "stale-prices" in codes(found)


def test_a_horizon_with_a_papers_method_is_simulated_from_the_fitted_law():
    options = {"horizon": 5, "tail_index": "hill", "k": 60, "on_warning": "ignore"}
    direct = ft.forecast(LOSSES, ft.ES(), 0.975, method="direct", **options)
    fitted = ft.forecast(LOSSES, ft.ES(), 0.975, **options)
    assert direct.value == pytest.approx(fitted.value)
    assert direct.low < direct.value < direct.high
    assert ["from the fitted law" in str(each) for each in (direct, fitted)] == [True, False]
    with pytest.raises(ValueError, match="no law"):
        ft.backtest(LOSSES, ft.ES(), 0.975, window=1000, method="direct", **options)


@pytest.mark.parametrize("volatility", ["ewma", "gjr"])
def test_zeros_before_a_desk_opened_do_not_reach_a_later_window(volatility):
    options = {"window": 250, "volatility": volatility}
    late = ft.forecast(np.r_[np.zeros(100), LOSSES[:255]], ft.ES(), 0.975, **options)
    assert late.value == pytest.approx(ft.forecast(LOSSES[:255], ft.ES(), 0.975, **options).value)


def test_only_an_unfiltered_forecast_warns_of_clusters():
    spells = np.repeat([1, 5, 1, 1, 4, 1], 500) * np.random.default_rng(0).normal(size=3000)
    with pytest.warns(ft.TailWarning, match="cluster.*volatility="):
        assert "clustering" in codes(ft.forecast(spells, ft.ES(), 0.975))
    filtered = ft.forecast(spells, ft.ES(), 0.975, volatility="ewma", on_warning="ignore")
    assert "clustering" not in codes(filtered)


@pytest.mark.parametrize("series", range(3))
@pytest.mark.parametrize("kind", ["ewma", "month", "year"])
def test_a_volatility_that_has_seen_its_own_day_is_warned_of(kind, series):
    squares = pd.Series(PANEL[:, series] ** 2)
    days = {"ewma": squares.ewm(alpha=0.06), "month": squares.rolling(20, 1)}
    seen = days.get(kind, squares.rolling(250, 1)).mean().to_numpy() ** 0.5
    losses = PANEL[1:, series]
    options = {"window": 500, "on_warning": "ignore"}
    for volatility, has_seen in [(seen, False), (np.r_[seen[1:], 1], True)]:
        for job in (ft.forecast, ft.backtest, ft.rolling):
            found = job(losses, ft.VaR(), 0.99, volatility=volatility, **options)
            assert ("look-ahead" in codes(found)) == has_seen


@pytest.mark.parametrize(
    ("step", "name"),
    [("h", "hour"), ("B", "day"), ("W", "week"), ("ME", "month"), ("5min", "5-minute step")],
)
def test_the_step_is_named(step, name):
    dated = pd.Series(LOSSES[:300], pd.date_range("1990-01-01", periods=300, freq=step))
    for horizon, words in [(1, f"the next {name}."), (2, f"the next 2 {name}s")]:
        found = ft.forecast(dated, ft.ES(), 0.975, volatility="ewma", horizon=horizon)
        assert words in str(pickle.loads(pickle.dumps(found)))


@pytest.mark.parametrize("volatility", [None, "ewma"])
def test_price_levels_are_warned_of(volatility):
    prices = 100 * np.exp(0.01 * LOSSES.cumsum())
    options = {"volatility": volatility, "on_warning": "ignore"}
    assert "prices-as-losses" in codes(ft.forecast(prices, ft.ES(), 0.975, **options))
    found = ft.forecast(prices, ft.ES(), 0.975, kind="prices", **options)
    assert "prices-as-losses" not in codes(found)


@pytest.mark.parametrize(("unit", "is_warned"), [(0.04, True), (0.001, False), (1e4, False)])
def test_a_large_sum_of_simple_returns_is_warned_of(unit, is_warned):
    options = {"kind": "returns", "horizon": 60, "on_warning": "ignore"}
    found = ft.forecast(unit * LOSSES, ft.ES(), 0.975, **options)
    assert ("summed-returns" in codes(found)) == is_warned


def test_a_large_mean_is_not_left_out_in_silence():
    found = ft.forecast(abs(LOSSES), ft.ES(), 0.975, horizon=2, on_warning="ignore")
    assert "mean-left-out" in codes(found)


def test_a_tail_without_a_mean_is_not_shifted_by_its_largest_shocks():
    losses = np.random.default_rng(0).standard_t(0.5, 2000)
    found = ft.forecast(losses, ft.VaR(), 0.9, horizon=2, on_warning="ignore")
    assert "no-mean" in codes(found)
    assert found.value == pytest.approx(np.quantile(losses[1:] + losses[:-1], 0.9), rel=0.3)


@pytest.mark.parametrize("kind", ["losses", "prices"])
def test_the_stressed_window_of_a_horizon(kind):
    losses = 0.01 * LOSSES[:600]
    values = losses if kind == "losses" else np.exp(-np.r_[0, losses].cumsum())
    dated = pd.Series(values, pd.bdate_range("2015-01-01", periods=len(values)))
    found = ft.stressed_window(dated, window=100, horizon=10, kind=kind)
    sums = [np.convolve(losses[at : at + 100], np.ones(10), "valid") for at in range(501)]
    each = ft.empirical(np.array(sums).T, ft.ES(), 0.975)
    assert [found.value, each[found.start]] == pytest.approx([max(each)] * 2)
    assert found.stop - found.start == 100 + (kind == "prices")
    written = json.loads(json.dumps(found.to_dict()))
    assert written["first"] == str(dated.index[found.start].date())
    assert written["last"] == str(dated.index[found.stop - 1].date())
    with pytest.raises(ValueError, match="longer window"):
        ft.stressed_window(dated, window=10, horizon=10, kind=kind)


@pytest.mark.parametrize("step", [1, 3])
def test_gjr_is_that_of_arch_and_follows_its_recursion_between_fits(step):
    arch = pytest.importorskip("arch")
    panel = PANEL[:1015, :2]
    found = ft.rolling(panel, ft.VaR(), 0.99, window=1000, step=step, volatility="gjr")
    model = arch.arch_model(-panel[:, 1], mean="Zero", o=1)
    fit = model.fit(disp="off", last_obs=1000)
    expected = fit.forecast(horizon=1, start=999).variance.to_numpy()[:, 0] ** 0.5
    np.testing.assert_allclose(found.volatility[999:, 1], expected, rtol=1e-3)
    assert found.filter == "GARCH(refit=20, asymmetric=True)"
