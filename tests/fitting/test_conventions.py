import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fartail as ft
from oracle import indices as oracle

INDICES = ["auto", "hill", "peng", "mvrb", "moment", "gpd"]
X = np.random.default_rng(0).standard_t(3, 4000)
PANEL = np.random.default_rng(1).standard_t(3, (1500, 6))


def numbers(result):
    return np.array([result.value, result.low, result.high])


@pytest.mark.may_warn("any")
@given(st.lists(st.integers(-5, 20), min_size=1, max_size=80), st.integers(1, 799))
def test_sample_values_equal_the_oracle(values, eighths):
    count, level = len(values) * eighths / 800, 1 - eighths / 800
    assert ft.empirical(values, ft.VaR(), level) == oracle.sample_var(values, count)
    expected = pytest.approx(oracle.sample_es(values, count), abs=1e-11)
    assert ft.empirical(values, ft.ES(), level) == expected


def test_counts_that_miss_a_whole_number_by_rounding_are_snapped():
    assert ft.empirical(np.arange(10_000), ft.VaR(), 0.9999) == 9998
    assert ft.empirical(np.arange(10), ft.VaR(), 0.9) == 8


def test_hill_is_exactly_its_formula_and_zeros_and_gains_count():
    x = np.concatenate([X, np.zeros(1000)])
    top = np.sort(x)[::-1]
    gamma = np.log(top[:100] / top[100]).mean()
    result = ft.estimate(x, ft.ES(), 0.999, k=100, tail_index="hill")
    assert (result.n, result.threshold) == (5000, top[100])
    assert result.value == pytest.approx(top[100] * 20**gamma / (1 - gamma), 1e-12)
    assert any("ignores bias" in note for note in result.notes)


@pytest.mark.parametrize("name", ["gpd", "moment"])
@pytest.mark.parametrize("x", [X, np.random.default_rng(0).beta(2, 4, 4000)])
def test_generalised_pareto_extrapolation(name, x):
    tail = ft.fit(x, k=200, tail_index=name)
    law = stats.genpareto(tail.tail_index.value, tail.threshold, tail.tail_index.scale)
    var = tail.estimate(ft.VaR(), 0.999).value
    assert var == pytest.approx(law.isf(0.02), 1e-10)
    assert tail.estimate(ft.ES(), 0.999).value == pytest.approx(law.expect(lb=var) / 0.02, 1e-6)


@pytest.mark.may_warn(
    "clustering",
    "far-extrapolation",
    "far-from-law",
    "infinite",
    "irregular-likelihood",
    "light-tail",
    "misfit",
    "needs-heavy-tail",
    "no-theory",
    "unidentified-bias",
    "unstable-rho",
)
@pytest.mark.parametrize("name", INDICES)
@pytest.mark.parametrize("method", ["indirect", "direct"])
@pytest.mark.parametrize(
    "law", [stats.t(2.5), stats.pareto(3, loc=5), stats.norm(), stats.uniform()]
)
def test_estimates_never_fall_and_es_is_never_below_var(name, method, law):
    tail = ft.fit(law.rvs((300, 60), random_state=2), tail_index=name, errors="nan")
    levels = 1 - np.geomspace(0.5, 1e-7, 90)
    var, es = (tail.estimate(each, levels, method=method) for each in (ft.VaR(), ft.ES()))
    for result in (var, es):
        value, low, high = numbers(result)[:, :, tail.k > 0]
        assert np.all(value[1:] >= value[:-1] - 1e-12 * np.minimum(abs(value[:-1]), 1e300))
        assert np.all((low <= value) & (value <= high))
    assert not np.any(es.value < var.value - 1e-12 * abs(var.value))


def test_a_low_level_is_answered_from_the_sample():
    result = ft.estimate(X, ft.ES(), [0.6, 0.9999])
    # Up to the threshold the losses are the sample's, and above it the curve's.
    k = int(result.k)
    body, top = np.sort(X)[2400:-k].sum(), k * ft.estimate(X, ft.ES(), 1 - k / 4000).value
    assert result.value[0] == pytest.approx((body + top) / 1600, rel=1e-9)
    assert result.value[0] == pytest.approx(ft.empirical(X, ft.ES(), 0.6), rel=0.01)
    assert result.extrapolated.tolist() == [False, True]
    assert "the sample answers" in str(result)
    assert ft.estimate(X, ft.ES(), 1 - 100 / 4000, k=100).extrapolated


@pytest.mark.parametrize("freedom", [2.2, 4])
@pytest.mark.parametrize("level", [0.5, 0.85])
def test_intervals_inside_the_sample_cover(freedom, level):
    law = stats.t(freedom)
    x, var = law.rvs((3000, 600), random_state=4), law.ppf(level)
    for measure, truth in [(ft.VaR(), var), (ft.ES(), law.expect(lb=var) / (1 - level))]:
        result = ft.estimate(x, measure, level)
        assert np.mean((result.low <= truth) & (truth <= result.high)) >= 0.925


@pytest.mark.parametrize("name", INDICES)
def test_a_panel_equals_its_columns(name):
    levels = [0.7, 0.99, 0.9999]
    whole = ft.estimate(PANEL, ft.ES(), levels, tail_index=name)
    by_rows = ft.estimate(PANEL.T.copy(), ft.ES(), levels, tail_index=name, axis=1, threads=1)
    np.testing.assert_array_equal(numbers(whole), numbers(by_rows))
    for column, x in enumerate(PANEL.T):
        alone = ft.estimate(x, ft.ES(), levels, tail_index=name)
        np.testing.assert_allclose(numbers(whole)[..., column], numbers(alone), 1e-12)
        assert whole.k[column] == alone.k


@pytest.mark.may_warn("far-from-law", "no-theory")
@pytest.mark.parametrize("name", INDICES)
def test_a_path_equals_its_points(name):
    path = ft.estimate_path(
        PANEL, ft.ES(), [0.9, 0.999], k=[60, 200], tail_index=name, method="direct"
    )
    for place, k in enumerate([60, 200]):
        alone = ft.estimate(PANEL, ft.ES(), [0.9, 0.999], k=k, tail_index=name, method="direct")
        np.testing.assert_allclose(numbers(path)[:, :, place], numbers(alone), 1e-12)


def test_kinds_return_periods_and_thresholds():
    def es(data, level=0.999, **options):
        return ft.estimate(data, ft.ES(), level, **options).value

    assert es(-X, kind="returns") == es(X)
    prices = 100 * np.exp(-np.cumsum([0, *X]) / 100)
    assert es(prices, kind="prices") == pytest.approx(es(X) / 100, 1e-9)
    gappy = np.insert(prices, [0, 7, 7, 90], np.nan)
    assert es(gappy, kind="prices", nan_policy="omit") == es(prices, kind="prices")
    assert es(X, ft.ReturnPeriod(40, per_year=25)) == pytest.approx(es(X), 1e-12)
    assert es(X, ft.ReturnPeriod([4, 40], per_year=25)) == pytest.approx(es(X, [0.99, 0.999]))
    assert es(X, threshold=np.sort(X)[-167]) == es(X, k=166)
    assert ft.fit(PANEL, threshold=2.0).k.tolist() == (PANEL > 2).sum(axis=0).tolist()


def test_an_infinite_measure_is_inf_with_a_warning():
    x = np.random.default_rng(0).random(3000) ** -1.4
    for method in ("indirect", "direct"):
        with pytest.warns(ft.TailWarning, match="ft.Finite"):
            result = ft.estimate(x, ft.ES(), [0.6, 0.999], method=method)
        assert np.all(result.value == np.inf)
        assert np.all(result.high == np.inf)


def test_a_given_index_brings_its_uncertainty():
    index = ft.fit(PANEL[:, 0]).tail_index
    fitted = ft.estimate(X, ft.VaR(), 0.9999, tail_index=index)
    exact = ft.estimate(X, ft.VaR(), 0.9999, tail_index=ft.Known(gamma=index.value))
    assert fitted.value == exact.value
    assert fitted.low < exact.low < exact.high < fitted.high


@pytest.mark.parametrize("name", INDICES)
def test_exceedance_probability_inverts_var(name):
    tail = ft.fit(PANEL, tail_index=name)
    var = tail.estimate(ft.VaR(), 0.999)
    found = tail.exceedance_probability([var.value[0], var.low[0], var.high[0], 0.2])
    assert [found.value[0, 0], found.low[1, 0], found.high[2, 0]] == pytest.approx([0.001] * 3)
    np.testing.assert_array_equal(found.value[3], (PANEL > 0.2).mean(axis=0))
    wilson = stats.binomtest(int((PANEL[:, 0] > 0.2).sum()), 1500).proportion_ci(method="wilson")
    assert (found.low[3, 0], found.high[3, 0]) == pytest.approx(wilson)


def test_a_fit_is_private_and_may_drop_the_sample():
    x = X.copy()
    whole, lean = ft.fit(x), ft.fit(x, keep_sample=False)
    x[:] = 0
    assert whole.estimate(ft.ES(), 0.5).value == ft.estimate(X, ft.ES(), 0.5).value
    assert lean.estimate(ft.ES(), 0.999).value == whole.estimate(ft.ES(), 0.999).value
    for question in (lambda: lean.estimate(ft.ES(), 0.5), lambda: lean.exceedance_probability(0)):
        with pytest.raises(ValueError, match="keep_sample"):
            question()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_results_keep_labels_pickle_and_cannot_change(frame):
    data = frame({"<b>fire</b>": PANEL[:, 0], "motor": PANEL[:, 1]})
    tail = ft.fit(data)
    estimate = tail.estimate(ft.ES(), [0.99, 0.999])
    results = (
        tail,
        tail.tail_index,
        estimate,
        tail.exceedance_probability(9),
        ft.tail_index_path(data),
    )
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        assert copy.columns == ("<b>fire</b>", "motor")
        assert json.dumps(copy.to_dict()) == json.dumps(result.to_dict())
        assert "motor" in repr(copy)
        assert "&lt;b&gt;fire" in copy._repr_html_()
        with pytest.raises(dataclasses.FrozenInstanceError):
            copy.columns = ()
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(estimate)).value[0] = 0
    table = estimate.to_frame()
    assert isinstance(table, frame)
    assert list(table["column"]) == ["<b>fire</b>", "motor"] * 2
    assert list(table["value"]) == estimate.value.ravel().tolist()
