import pickle

import numpy as np
import pandas as pd
import pytest

import fartail as ft
from fartail import backtests
from oracle import backtesting as oracle

LOSSES = np.random.default_rng(4).standard_t(4, 1300)
WINDOW = 300
SP500_LEVEL = 1 - 1 / 2510
THROUGH = ft.LpQuantile(1.3)


@pytest.fixture(scope="module")
def sp500(dataset):
    """The days of Daouia, Girard and Stupfler (2019)."""
    return dataset("us_index_losses").set_index("Date").SP500["1994-01-05":"2016-09-30"]


@pytest.mark.parametrize(
    ("method", "score", "first", "last"),
    [
        ("indirect", 5.757998269e-5, 0.06549416303, 0.1322063803),
        (ft.Matched(THROUGH), 5.752322044e-5, 0.06574881415, 0.1358444641),
        (ft.Matched(THROUGH, k=45), 5.750607611e-5, 0.06557404931, 0.1364718079),
        (ft.Matched(THROUGH, method="indirect", k=45), 5.756311349e-5, 0.06532007508, 0.1328169231),
    ],
    ids=repr,
)
def test_sp500_scores(sp500, method, score, first, last):
    test = ft.backtest(
        sp500, ft.VaR(), SP500_LEVEL, window=2510, k=40, tail_index="hill", method=method
    )
    assert (test.days, test.violations) == (3217, 3)
    found = test.score, test.forecasts.iloc[0], test.forecasts.iloc[-1]
    assert found == pytest.approx((score, first, last), rel=1e-9, abs=0)
    assert "too few violations to tell" in test.summary()


def test_sp500_grids(sp500):
    options = {"window": 2510, "tail_index": "hill"}
    plain = backtests.grid(sp500, ft.VaR(), SP500_LEVEL, k=range(22, 201), **options)
    assert plain.best == {"k": 122, "p": None, "score": pytest.approx(5.065e-5, abs=5e-9)}
    printed = plain.forecasts[31 - 22, 0], plain.forecasts[0, -1]
    assert printed == pytest.approx((0.06681637633, 0.1072664791), rel=1e-9)
    through = backtests.grid(sp500, ft.VaR(), SP500_LEVEL, k=[40, 47, 48], p=[1.3], **options)
    assert through.scores[:, 0] == pytest.approx([5.752e-5, 5.649e-5, 5.567e-5], abs=5e-9)


@pytest.mark.parametrize("measure", [ft.VaR(), ft.ES(), ft.Expectile()], ids=repr)
@pytest.mark.parametrize("options", [{"tail_index": "hill"}, {"volatility": "ewma", "step": 3}])
def test_each_cell_of_a_grid_is_its_backtest(measure, options):
    losses, sizes, powers = LOSSES[:420], [25, 15, 40], [1.1, 1.6]
    options = {"window": WINDOW, **options}
    table = backtests.grid(losses, measure, 0.99, k=sizes, p=powers, **options)
    for row, column in np.ndindex(table.scores.shape):
        method = ft.Matched(ft.LpQuantile(powers[column]))
        test = ft.backtest(losses, measure, 0.99, k=sizes[row], method=method, **options)
        np.testing.assert_allclose(table.forecasts[row, column], test.forecasts, rtol=1e-9)
        assert table.scores[row, column] == pytest.approx(test.score, rel=1e-9)
        assert table.violations[row, column] == test.violations
    assert table.to_frame().score.min() == pickle.loads(pickle.dumps(table)).best["score"]
    assert "chosen on the days that it is scored on" in repr(table)


@pytest.mark.may_warn("k-out-of-range")
def test_a_cell_that_lacks_days_has_no_score():
    options = {"window": WINDOW, "k": [20, 150], "tail_index": "hill"}
    table = backtests.grid(LOSSES, ft.VaR(), 0.99, errors="nan", **options)
    assert np.isfinite(table.forecasts[1]).any()
    assert np.isnan(table.scores).tolist() == [False, True]
    with pytest.raises(ValueError, match="k must be between"):
        backtests.grid(LOSSES, ft.VaR(), 0.99, **options)


FILTERS = [None, "ewma", backtests.GARCH(refit=40), np.linspace(1, 2, 400)]


@pytest.mark.parametrize("volatility", FILTERS, ids=["none", "ewma", "garch", "given"])
@pytest.mark.parametrize("schedule", [{}, {"step": 7, "expanding": True}])
def test_no_forecast_sees_its_own_day(volatility, schedule):
    options = {"window": WINDOW, "volatility": volatility, **schedule}
    # The first shocked day ends a window of the stepped schedule too.
    losses = LOSSES[:400]
    shocked = np.where(np.arange(400) >= 341, 9 - losses, losses)
    ours, theirs = (ft.backtest(x, ft.VaR(), 0.99, **options).forecasts for x in (losses, shocked))
    np.testing.assert_array_equal(ours[:42], theirs[:42])
    assert ours[42] != theirs[42]
    seen = ft.rolling(losses, ft.VaR(), 0.99, **options).value
    np.testing.assert_array_equal(ours, seen[WINDOW - 1 : -1])


def test_ewma_scales_the_fit_of_the_residuals():
    losses = LOSSES[:400].tolist()
    start = sum(loss**2 for loss in losses[:30]) / 30
    volatility = np.sqrt(oracle.variances(losses, 0, 0.03, 0.97, start))
    expected = ft.estimate((losses / volatility[:-1])[-WINDOW:], ft.ES(), 0.99)
    for given in (backtests.EWMA(0.97), volatility):
        found = ft.rolling(losses, ft.ES(), 0.99, window=WINDOW, volatility=given)
        assert found.value[-1] == pytest.approx(expected.value * volatility[-1], rel=1e-9)
        assert found.high[-1] == pytest.approx(expected.high * volatility[-1], rel=1e-9)


def test_garch_is_that_of_arch_in_any_unit(sp500):
    arch = pytest.importorskip("arch")
    losses = sp500.to_numpy()[-1003:]
    fractions, percent = (
        ft.rolling(unit * losses, ft.VaR(), 0.99, window=1000, volatility=backtests.GARCH(refit=3))
        for unit in (1, 100)
    )
    np.testing.assert_allclose(100 * fractions.value, percent.value, rtol=1e-4)
    fit = arch.arch_model(100 * losses[-1000:], mean="Zero").fit(disp="off")
    tomorrow = np.sqrt(fit.forecast(horizon=1).variance.iloc[-1, 0])
    assert percent.volatility[-1] == pytest.approx(tomorrow, rel=1e-3)
    expected = tomorrow * ft.estimate(fit.std_resid, ft.VaR(), 0.99).value
    assert percent.value[-1] == pytest.approx(expected, rel=1e-3)


def test_scores_are_the_consistent_ones():
    later = LOSSES[WINDOW:]
    for measure, p in [(ft.VaR(), 1), (ft.Expectile(), 2), (THROUGH, 1.3)]:
        test = ft.backtest(LOSSES, measure, 0.975, window=WINDOW, tail_index="hill")
        weights = np.abs(0.975 - (later <= test.forecasts))
        assert test.score == pytest.approx(np.mean(weights * np.abs(later - test.forecasts) ** p))
        assert test.violations == np.sum(later > test.forecasts)
    assert not test.tests
    assert "No coverage test applies" in test.summary()
    assert np.isnan(ft.backtest(LOSSES, ft.Extremile(), 0.975, window=WINDOW).score)


def test_es_is_judged_beside_the_var_of_the_same_fit():
    es, var = (ft.backtest(LOSSES, each, 0.975, window=WINDOW) for each in (ft.ES(), ft.VaR()))
    np.testing.assert_array_equal(es.var_forecasts, var.forecasts)
    assert es.violations < es.var_violations == var.violations
    series = LOSSES[WINDOW:], var.forecasts, es.forecasts, 0.975
    assert es.score == pytest.approx(backtests.fissler_ziegel_score(*series).mean())
    assert es.tests["nolde_ziegel"].pvalue == backtests.nolde_ziegel(*series).pvalue
    assert "Every test passed" in es.summary()

    given = ft.backtest(
        -LOSSES[WINDOW:],
        ft.ES(),
        0.975,
        kind="returns",
        forecasts=es.forecasts,
        var_forecasts=var.forecasts,
    )
    assert given.to_dict()["tests"] == es.to_dict()["tests"]


def test_the_summary_names_what_failed():
    low = ft.backtest(LOSSES, ft.VaR(), 0.99, forecasts=1.5)
    assert "failed: too many violations" in low.summary()
    assert low.traffic_light.zone == "red"
    high = ft.backtest(LOSSES, ft.VaR(), 0.99, forecasts=100.0)
    assert "failed: too few violations" in high.summary()
    crossed = ft.backtest(LOSSES, ft.ES(), 0.99, forecasts=3.0, var_forecasts=4.0)
    assert "not run: some ES forecasts are below VaR" in crossed.summary()
    with pytest.warns(ft.TailWarning, match="change their sign"):
        ft.backtest(-LOSSES, ft.VaR(), 0.99, forecasts=-3.7, kind="returns")


def test_models_are_compared_on_the_days_that_both_judged():
    short, long = (ft.backtest(LOSSES, ft.VaR(), 0.99, window=each) for each in (WINDOW, 500))
    expected = backtests.diebold_mariano(short.scores[200:], long.scores)
    assert short.compare(long).statistic == expected.statistic == -long.compare(short).statistic
    with pytest.raises(ValueError, match="different losses"):
        short.compare(ft.backtest(-LOSSES, ft.VaR(), 0.99, window=WINDOW))
    with pytest.raises(ValueError, match="forecasts are infinite"):
        short.compare(ft.backtest(LOSSES, ft.VaR(), 0.99, forecasts=np.inf))
    with pytest.raises(ValueError, match="one measure and level"):
        short.compare(ft.backtest(LOSSES, ft.VaR(), 0.98, window=WINDOW))


def test_panels_levels_and_missing_days():
    frame = pd.DataFrame({"a": LOSSES, "b": -LOSSES}, pd.date_range("2020-01-01", periods=1300))
    frame.iloc[[5, 700, 701], 1] = np.nan
    options = {"window": WINDOW, "nan_policy": "omit", "volatility": "ewma"}
    both = pickle.loads(pickle.dumps(ft.backtest(frame, ft.VaR(), [0.95, 0.99], **options)))
    alone = ft.backtest(frame["b"], ft.VaR(), 0.99, **options)
    assert alone.forecasts.index.equals(frame.index[WINDOW:])
    assert both.skipped.tolist() == [[0, 2], [0, 2]]
    assert both.score[1, 1] == alone.score
    assert both.tests["kupiec"].pvalue[1, 1] == alone.tests["kupiec"].pvalue
    assert both.traffic_light.zone[1, 1] == alone.traffic_light.zone
    assert both.to_frame().violated.sum() == both.violations.sum()
    assert "skipped" in both.summary()


@pytest.mark.may_warn("stale-prices")
def test_a_series_without_volatility_fails_alone():
    panel = np.c_[LOSSES, np.r_[[0] * 40, LOSSES[40:]]]
    options = {"window": WINDOW, "step": 7, "volatility": "ewma", "nan_policy": "omit"}
    with pytest.warns(ft.TailWarning, match="series 1 and 5 more: The EWMA volatility is zero"):
        test = ft.backtest(panel, ft.VaR(), 0.99, errors="nan", **options)
    assert test.skipped.tolist() == [0, 42]


@pytest.mark.parametrize("options", [{"window": WINDOW}, {"forecasts": 3.0}])
def test_an_infinite_loss_is_never_skipped_in_silence(options):
    with pytest.warns(ft.TailWarning, match="infinite values.*not judged"):
        test = ft.backtest(np.r_[LOSSES, np.inf], ft.VaR(), 0.99, errors="nan", **options)
    assert test.skipped == 1


@pytest.mark.may_warn("beyond-the-window")
def test_historical_simulation_says_when_the_window_is_too_short():
    options = {"window": 1000, "method": "historical"}
    assert not ft.backtest(LOSSES, ft.VaR(), 0.999, **options).warnings
    assert "beyond the window" in ft.backtest(LOSSES, ft.VaR(), 0.9991, **options).warnings[0]


@pytest.mark.parametrize(
    "days",
    [
        pd.date_range("2020-01-01", periods=1300),
        pd.date_range("2020-01-01", periods=1300, tz="Asia/Tokyo"),
        pd.period_range("2020-01-01", periods=1300, freq="D"),
    ],
)
def test_dates_must_not_go_backwards(days):
    with pytest.raises(ValueError, match="not in time order: 2023-07-22"):
        ft.backtest(pd.Series(LOSSES, days[::-1]), ft.VaR(), 0.99, window=WINDOW)


def test_a_result_does_not_follow_its_input():
    losses = LOSSES.copy()
    test = ft.backtest(losses, ft.VaR(), 0.99, window=WINDOW)
    score, losses[:] = test.score, 0
    assert test.score == score


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either window="),
        ({"window": 1300}, "no day to forecast"),
        ({"window": WINDOW, "level": 0.01}, "0.99"),
        ({"window": WINDOW, "forecasts": LOSSES}, "already made"),
        ({"forecasts": LOSSES[1:]}, "length 1,299"),
        ({"forecasts": np.r_[np.nan, LOSSES[1:]]}, "missing"),
        ({"forecasts": 3.0, "measure": ft.ES()}, "var_forecasts"),
        ({"forecasts": pd.Series(LOSSES, range(1, 1301)), "data": pd.Series(LOSSES)}, "labels"),
        ({"window": WINDOW, "data": np.r_[LOSSES, np.inf]}, "infinite"),
        ({"window": WINDOW, "volatility": LOSSES}, "must be positive"),
        ({"window": WINDOW, "volatility": "egarch"}, "ewma"),
        ({"window": 50, "volatility": "garch"}, "100 losses"),
        ({"window": WINDOW, "volatility": "ewma", "data": np.r_[[0] * 40, LOSSES]}, "zero"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ft.backtest(**{"data": LOSSES, "measure": ft.VaR(), "level": 0.99, **options})


DAYS = pd.bdate_range("2020", periods=600)
BOOK = pd.DataFrame(LOSSES[:1200].reshape(600, 2) * [1, 3], DAYS, ["a", "b"])


def test_a_table_of_forecasts_is_matched_by_name():
    var = pd.DataFrame({"b": 9.0, "a": 2.0}, DAYS)
    expected = [(BOOK.a > 2).sum(), (BOOK.b > 9).sum()]
    for data, forecasts, axis in (
        (BOOK, var, 0),
        (BOOK.T, var.T, 1),
        (BOOK.to_numpy(), var[["a", "b"]].to_numpy(), 0),
    ):
        given = {"forecasts": 1.5 * forecasts, "var_forecasts": forecasts, "volatility": forecasts}
        test = ft.backtest(data, ft.ES(), 0.975, axis=axis, **given)
        assert test.var_violations.tolist() == expected
    for wrong in (var[["b"]], var.set_axis(["a", "c"], axis=1)):
        with pytest.raises(ValueError, match="column labels of forecasts differ"):
            ft.backtest(BOOK, ft.VaR(), 0.99, forecasts=wrong)


def test_prices_take_a_forecast_for_each_row_or_each_return():
    prices, var = np.exp(-BOOK.a.cumsum() / 100), pd.Series(np.linspace(0.01, 0.03, 600), DAYS)
    for forecasts in (var, var[1:], var.to_numpy()[1:]):
        test = ft.backtest(prices, ft.VaR(), 0.99, kind="prices", forecasts=forecasts)
        assert test.violated.equals((BOOK.a / 100 > var)[1:])
    with pytest.raises(ValueError, match="labels of forecasts do not match"):
        ft.backtest(prices, ft.VaR(), 0.99, kind="prices", forecasts=var[:-1])


@pytest.mark.parametrize("days", [DAYS.date, DAYS.astype(str)])
def test_dates_as_objects_or_text_must_not_go_backwards(days):
    book = BOOK.set_axis(days)
    assert ft.backtest(book, ft.VaR(), 0.99, forecasts=3).days.tolist() == [600, 600]
    for data, axis in ((book[::-1], 0), (book[::-1].T, 1)):
        with pytest.raises(ValueError, match="not in time order: 2022-04-18 follows 2022-04-19"):
            ft.backtest(data, ft.VaR(), 0.99, window=WINDOW, axis=axis)


def test_es_forecasts_without_a_finite_score():
    assert ft.backtest(LOSSES, ft.ES(), 0.99, forecasts=np.inf, var_forecasts=np.inf).score > 1e300
    es = np.r_[-1.0, np.full(len(LOSSES) - 1, 4.0)]
    test = ft.backtest(LOSSES, ft.ES(), 0.99, forecasts=es, var_forecasts=es - 1)
    assert "no Fissler-Ziegel score" in test.summary()
    with pytest.raises(ValueError, match="not positive"):
        test.compare(test)


def test_a_series_without_days_does_not_stop_the_comparison_of_the_others():
    book, given = BOOK.assign(b=np.nan), {"level": 0.99, "nan_policy": "omit"}
    low, high = (ft.backtest(book, ft.VaR(), forecasts=var, **given) for var in (2, 4))
    alone = backtests.diebold_mariano(low.scores.a, high.scores.a)
    np.testing.assert_equal(low.compare(high).pvalue, [alone.pvalue, np.nan])


def test_fitted_indices_do_not_go_to_the_wrong_series():
    index = ft.fit(BOOK[["b", "a"]], tail_index="hill").tail_index
    with pytest.raises(ValueError, match="index of 'b' where the data has 'a'"):
        ft.backtest(BOOK, ft.VaR(), 0.99, window=WINDOW, tail_index=index)
