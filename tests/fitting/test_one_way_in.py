"""The same data gives the same answer in every container, through every public function."""

import functools
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fartail as ft
from fartail import backtests, multivariate
from fartail._samples.table import Table
from fitting.containers import FRAMES, PANELS, series_in

N = 400
QUIET = {"on_warning": "ignore"}
VAR, ES = ft.VaR(), ft.ES()
ROLLED = {"window": N - 20, **QUIET}

#: Each takes series x, w (positive), var and es, the years, and a panel of two.
CALLS = {
    ft.annual: lambda d: ft.annual(d.x, years=d.years, weights=d.w, **QUIET).largest(50).value,
    ft.annual_maximum: lambda d: ft.annual_maximum(d.x, per_year=10, **QUIET).return_level(50),
    ft.backtest: lambda d: ft.backtest(d.x, VAR, 0.9, forecasts=d.var, **QUIET).forecasts,
    ft.Book: lambda d: ft.Book(d.panel, volatility="ewma", **ROLLED).contributions(ES, 0.975),
    ft.compare_tails: lambda d: ft.compare_tails([d.x, d.w], **QUIET).pvalue,
    ft.contributions: lambda d: ft.contributions(d.panel, ES, 0.95, weights=d.w, **QUIET).value,
    ft.empirical: lambda d: ft.empirical(d.x, ES, 0.9, weights=d.w),
    ft.endpoint: lambda d: ft.endpoint(d.w, **QUIET).value,
    ft.estimate: lambda d: ft.estimate(d.x, ES, 0.99, by=d.halves, **QUIET).value,
    ft.estimate_path: lambda d: ft.estimate_path(d.panel, VAR, 0.99, k=[40], **QUIET).value,
    ft.extremal_index: lambda d: ft.extremal_index(d.panel, **QUIET).value,
    ft.fit: lambda d: ft.fit(d.x, censored=d.flags, weights=d.w, **QUIET).tail_index.value,
    ft.fit_conditional: lambda d: (
        ft.fit_conditional(d.x, given=d.panel, at=[1, 1], neighbours=200, **QUIET).tail_index.value
    ),
    ft.fit_truncated: lambda d: ft.fit_truncated(d.x, limits=d.limits, **QUIET).tail_index.value,
    ft.forecast: lambda d: ft.forecast(d.panel, ES, 0.975, volatility="ewma", **ROLLED).value,
    ft.joint_tail_moments: lambda d: ft.joint_tail_moments(d.panel, **QUIET).value,
    ft.marginal_expected_shortfall: lambda d: (
        ft.marginal_expected_shortfall(d.panel, given=d.x, level=0.99, **QUIET).value
    ),
    ft.regress: lambda d: ft.regress(d.w, given=d.panel, **QUIET).at(d.panel).estimate(VAR, 0.99),
    ft.rolling: lambda d: ft.rolling(d.panel, VAR, 0.95, **ROLLED).value,
    ft.stressed_window: lambda d: ft.stressed_window(d.x, **ROLLED).value,
    ft.tail_copula: lambda d: ft.tail_copula(d.panel, at=[1, 1], **QUIET),
    ft.tail_dependence: lambda d: ft.tail_dependence(d.panel, **QUIET).value,
    ft.tail_index_path: lambda d: ft.tail_index_path(d.panel, **QUIET).value,
    ft.TailSummary: lambda d: ft.fit(ft.TailSummary().update(d.panel), **QUIET).tail_index.value,
    backtests.acerbi_szekely: lambda d: backtests.acerbi_szekely(
        d.x, d.var, d.es, 0.9, draws=200, rng=0
    ),
    backtests.conditional_coverage: lambda d: backtests.conditional_coverage(d.x, d.var, 0.9),
    backtests.diebold_mariano: lambda d: backtests.diebold_mariano(d.x, d.var),
    backtests.expectile_score: lambda d: backtests.expectile_score(d.x, d.var, 0.9),
    backtests.fissler_ziegel_score: lambda d: backtests.fissler_ziegel_score(d.x, d.var, d.es, 0.9),
    backtests.grid: lambda d: backtests.grid(d.x, VAR, 0.99, k=[40], **ROLLED).scores,
    backtests.independence: lambda d: backtests.independence(d.x, d.var),
    backtests.kupiec: lambda d: backtests.kupiec(d.x, d.var, 0.9),
    backtests.lp_score: lambda d: backtests.lp_score(d.x, d.var, 0.9, p=1.5),
    backtests.mcneil_frey: lambda d: backtests.mcneil_frey(d.x, d.var, d.es, draws=200, rng=0),
    backtests.nolde_ziegel: lambda d: backtests.nolde_ziegel(
        d.x, d.var, d.es, 0.9, draws=200, rng=0
    ),
    backtests.quantile_score: lambda d: backtests.quantile_score(d.x, d.var, 0.9),
    backtests.traffic_light: lambda d: backtests.traffic_light(d.x, d.var, 0.9).probability,
    multivariate.f_norm: lambda d: multivariate.f_norm(d.panel, [1, 1, 1], **QUIET).value,
    multivariate.geometric_quantile: lambda d: multivariate.geometric_quantile(d.panel, [0.5, 0]),
    multivariate.max_characteristic: lambda d: (
        multivariate.max_characteristic(d.panel, [1, 1], **QUIET).value
    ),
    multivariate.min_characteristic: lambda d: (
        multivariate.min_characteristic(d.panel, [1, 1], **QUIET).value
    ),
}


@functools.cache
def drawn(seed, container):
    rng = np.random.default_rng(seed)
    x, other = (rng.pareto(4, (2, N)) + 1).round(4)
    w = rng.uniform(1, 2, N).round(4)
    series = {
        "x": x,
        "w": w,
        "var": w + 0.25,
        "es": w + 1,
        "limits": x + rng.pareto(1, N),
        "years": 2000.0 + np.arange(N) % 10,
        "halves": np.arange(N) % 2 * 1.0,
        "flags": (rng.random(N) < 0.1) * 1.0,
    }
    held = {name: series_in(container, values.round(4)) for name, values in series.items()}
    panel = (FRAMES | PANELS)[container](pd.DataFrame({"a": x, "b": (x + other).round(4)}))
    return SimpleNamespace(panel=panel, **held)


@functools.cache
def answer(function, seed, container):
    found = CALLS[function](drawn(seed, container))
    found = getattr(found, "pvalue", getattr(found, "value", found))
    return np.asarray(found, float)


@pytest.mark.parametrize("container", [name for name in FRAMES | PANELS if name != "array"])
def test_every_container_through_every_function(container):
    seed = list(FRAMES | PANELS).index(container) % 2
    for function in CALLS:
        if (function, container) == (ft.regress, "Arrow, dictionaries"):
            continue  # A coded covariate is a category.
        expected = answer(function, seed, "array")
        assert np.isfinite(expected).any(), function.__name__
        found = answer(function, seed, container)
        np.testing.assert_allclose(found, expected, 1e-9, err_msg=function.__name__)


@pytest.fixture(params=FRAMES)
def held(request):
    return FRAMES[request.param]


RNG = np.random.default_rng(0)
AMOUNTS = (1000 * (RNG.pareto(2.5, N) + 1)).round(2)
LINES = RNG.choice(["fire", "motor"], N)
PRICES = (100 * np.exp(np.cumsum(0.005 - RNG.pareto(3, N) / 100))).round(4)
DAYS = pd.bdate_range("2015", periods=N)


def var(data, **options):
    return ft.estimate(data, VAR, 0.999, **QUIET, **options)


def test_the_amounts_are_never_guessed(held):
    claims = pd.DataFrame({"id": RNG.permutation(N), "line": LINES, "amount": AMOUNTS})
    with pytest.raises(ValueError, match="'id' and 'amount'"):
        var(held(claims), by="line")
    found = var(held(claims.drop(columns="id")), by="line")
    assert found.columns == ("fire", "motor")
    np.testing.assert_array_equal(found.value, var(AMOUNTS, by=LINES).value)


def test_a_column_that_is_passed_over_is_named(held):
    claims = held(pd.DataFrame({"line": LINES, "paid": AMOUNTS, "reserve": "1,200", "open": True}))
    (issue,) = [each for each in var(claims, by="line").issues if each.code == "unused-columns"]
    assert "'reserve' and 'open'" in issue.message
    with pytest.warns(ft.TailWarning, match="'reserve'"):
        ft.empirical(claims, VAR, 0.9, by="line")


@pytest.mark.parametrize("kind", [object, "category"])
def test_a_row_with_no_label_joins_no_group(held, kind):
    lines = pd.Series(np.where(np.arange(N) == 5, None, LINES), dtype=kind)
    with pytest.raises(ValueError, match="no label in row 5"):
        var(held(pd.DataFrame({"line": lines, "amount": AMOUNTS})), by="line")


@pytest.mark.parametrize(
    "days",
    [DAYS, DAYS.date, DAYS.astype(str), DAYS.tz_localize("Asia/Tokyo")],
    ids=["times", "dates", "text", "zoned"],
)
def test_prices_run_forwards_in_groups_too(held, days):
    prices = pd.DataFrame({"date": days, "name": "A", "price": PRICES})
    found = var(held(prices), by="name", kind="prices")
    assert found.value == pytest.approx([var(PRICES, kind="prices").value])
    with pytest.raises(ValueError, match="not in time order"):
        var(held(prices[::-1].reset_index(drop=True)), by="name", kind="prices")
    with pytest.raises(ValueError, match="'date' and 'expiry' all hold dates"):
        var(held(prices.assign(expiry=days)), by="name", kind="prices")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver"])
def test_a_date_is_local_and_a_clock_may_go_back(held, zone):
    hours = pd.date_range("2020-10-24", "2021-01-02", freq="30min", tz=zone)
    frame = held(pd.DataFrame({"when": hours, "price": np.resize(PRICES, len(hours))}))
    np.testing.assert_array_equal(Table.of(frame)["when"].times(), hours.tz_localize(None))
    np.testing.assert_array_equal(
        Table.of(frame).dates().astype("M8[h]"), hours.tz_localize(None).floor("h")
    )
    assert np.ravel(var(frame, kind="prices").n) == len(hours) - 1


@pytest.mark.parametrize("option", ["weights", "by"])
@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("wrap", [lambda each: each, pd.Series.to_frame, pd.Series.to_xarray])
def test_options_are_matched_by_label(option, dated, wrap):
    frame = pd.DataFrame({"amount": AMOUNTS, **({"date": DAYS} if dated else {})})
    given = pd.Series(RNG.integers(1, 3, N), name="given")
    expected = var(AMOUNTS, **{option: given.to_numpy()}).value
    found = var(frame, **{option: wrap(given.sample(frac=1, random_state=0))}).value
    np.testing.assert_array_equal(np.ravel(found), np.ravel(expected))


def test_dates_match_across_libraries():
    weights = pd.Series(RNG.uniform(1, 2, N), DAYS)
    losses = pl.DataFrame({"date": DAYS.date.tolist(), "amount": AMOUNTS})
    assert (
        var(losses, weights=weights[::-1]).value == var(AMOUNTS, weights=weights.to_numpy()).value
    )


@pytest.mark.parametrize("convert", [lambda frame: frame, pa.table])
def test_the_levels_of_an_index_can_be_named(convert):
    prices = pd.DataFrame({"date": DAYS, "name": "A", "price": PRICES}).set_index(["name", "date"])
    assert var(convert(prices), by="name", kind="prices").columns == ("A",)
    with pytest.raises(ValueError, match="not in time order"):
        var(convert(prices[::-1]), by="name", kind="prices")


def test_each_column_has_its_kind(held):
    frame = pd.DataFrame(
        {"x": [1.5, 2.5, 0.5], "on": [True, False, True], "day": DAYS[:3], "c": ["b", None, "a"]}
    )
    table = Table.of(held(frame))
    if held is not FRAMES["Arrow, dictionaries"]:
        assert [each.kind for each in table.columns] == ["number", "boolean", "date", "category"]
    codes, levels = table["c"].categories()
    assert (codes.tolist(), levels) == ([1, -1, 0], ["a", "b"])


@pytest.mark.parametrize("wrap", [list, pd.Series, pl.Series, pa.array])
def test_missing_decimals_are_missing(wrap):
    amounts = wrap([None, *(Decimal(f"{x:.2f}") for x in AMOUNTS)])
    assert var(amounts, nan_policy="omit").value == var(AMOUNTS).value


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_nested_and_empty_columns_are_no_amounts(library):
    others = {"parts": [[1.0, 2.0]] * N, "fields": [{"a": 1.0}] * N, "nothing": [None] * N}
    found = var(library({"line": LINES, "paid": AMOUNTS, **others}), by="line")
    np.testing.assert_array_equal(found.value, var(AMOUNTS, by=LINES).value)


def test_dates_among_covariates_are_not_dropped():
    with pytest.raises(TypeError, match="given= has a column of dates"):
        ft.fit_conditional(AMOUNTS, given=pd.DataFrame({"day": DAYS, "price": PRICES}))
