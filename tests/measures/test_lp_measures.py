"""Expectiles, Lp measures and extremiles as a user meets them."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import fartail as ft
from fartail._cli import main

EXPECTILE, XES, LP = ft.Expectile(), ft.ExpectileES(), ft.LpQuantile(1.5)
MEDIAN, EXTREMILE = ft.TailLpMedian(1.5), ft.Extremile()
MEASURES = [EXPECTILE, XES, LP, MEDIAN, EXTREMILE]
QUESTIONS = [
    *((measure, method, "auto") for measure in MEASURES for method in ("indirect", "direct")),
    (EXPECTILE, ft.Weighted(), "auto"),
    (ft.VaR(), ft.Matched(LP, k=20), "auto"),
    (XES, ft.Weighted(0.5), "hill"),
    (EXPECTILE, ft.BiasReduced(), "hill"),
    (ft.ES(), ft.Matched(EXPECTILE), "gpd"),
]
every_question = pytest.mark.parametrize(("measure", "method", "tail_index"), QUESTIONS, ids=str)
PANEL = np.random.default_rng(0).standard_t(3, (1500, 3)) + 0.5
LOSSES = PANEL[:, 0]


def ends(result):
    return np.array([result.value, result.low, result.high])


@pytest.mark.may_warn("any")
@given(st.lists(st.integers(-1000, 1000), min_size=1, max_size=60), st.floats(0.001, 0.999))
def test_sample_expectiles_agree_with_scipy(losses, level):
    expected = stats.expectile(np.array(losses, float), level)
    assert ft.empirical(losses, EXPECTILE, level) == pytest.approx(expected, rel=1e-9, abs=1e-7)


def test_the_expectile_es_is_the_mean_of_scipys_expectiles():
    levels = np.linspace(0.9, 1, 201)
    expected = integrate.simpson([stats.expectile(LOSSES[:30], each) for each in levels], x=levels)
    assert ft.empirical(LOSSES[:30], XES, 0.9) == pytest.approx(10 * expected, rel=1e-5)


@pytest.mark.parametrize("tail_index", ["auto", "hill"])
@pytest.mark.parametrize("method", ["indirect", "direct"])
def test_the_ends_of_the_families_are_the_familiar_measures(tail_index, method):
    tail = ft.fit(LOSSES, tail_index=tail_index)
    pairs = [(ft.LpQuantile(1), ft.VaR()), (ft.LpQuantile(2), EXPECTILE)]
    for measure, same in [*pairs, (ft.TailLpMedian(2), ft.ES())]:
        found, expected = (tail.estimate(m, [0.8, 0.999], method=method) for m in (measure, same))
        assert found.value == pytest.approx(expected.value, rel=1e-9)


@pytest.mark.may_warn(
    "far-extrapolation",
    "far-from-law",
    "infinite",
    "irregular-likelihood",
    "light-tail",
    "low-level",
    "may-be-infinite",
    "needs-heavy-tail",
    "no-theory",
    "not-a-power",
    "ties",
    "unidentified-bias",
)
@every_question
def test_estimates_never_fall_as_the_level_rises(measure, method, tail_index):
    rng, n = np.random.default_rng(1), 300
    columns = [
        rng.standard_t(3, n),
        rng.standard_t(2.5, n) - 1,
        rng.pareto(1.5, n) + 100,
        rng.pareto(3, n) * (rng.random(n) < 0.3),
        np.round(10 * rng.pareto(3, n)),
        rng.standard_cauchy(n),
        rng.normal(size=n),
        rng.random(n),
    ]
    tail = ft.fit(np.transpose(columns), tail_index=tail_index, errors="nan")
    edges = np.add.outer(tail.k / n, [-1e-6, 0, 1e-6]).ravel()
    levels = np.unique(1 - np.r_[np.geomspace(1e-12, 0.01, 6), np.linspace(0.02, 0.98, 13), edges])
    found = tail.estimate(measure, levels, method=method)
    is_answered = ~np.isnan(found.value).all(axis=0)
    value, low, high = ends(found)[..., is_answered]
    assert is_answered.sum() >= 3
    assert (value[1:] >= np.minimum(value[:-1] * (1 - 1e-9), value[:-1] * (1 + 1e-9))).all()
    assert ((low <= value) & (value <= high)).all()


@pytest.mark.may_warn("far-from-law", "no-theory")
@every_question
def test_panels_paths_and_units_agree_with_one_series(measure, method, tail_index):
    def ask(function, data, k):
        return function(data, measure, [0.8, 0.999], k=k, method=method, tail_index=tail_index)

    alone = ends(ask(ft.estimate, LOSSES, 150))
    assert np.isfinite(alone).all()
    assert ends(ask(ft.estimate, PANEL, 150))[..., 0] == pytest.approx(alone, rel=1e-9)
    assert ends(ask(ft.estimate_path, PANEL, [90, 150]))[..., 1, 0] == pytest.approx(alone, 1e-9)
    for unit in (1e-200, 1e200):
        assert ends(ask(ft.estimate, LOSSES * unit, 150)) / unit == pytest.approx(alone, rel=1e-6)


@pytest.mark.may_warn("constant")
@every_question
def test_a_column_that_fails_leaves_the_others(measure, method, tail_index):
    frame = pd.DataFrame({"good": LOSSES, "flat": 1.0})
    options = {"method": method, "tail_index": tail_index, "errors": "nan"}
    found = pickle.loads(pickle.dumps(ft.estimate(frame, measure, 0.999, **options)))
    alone = ft.estimate(pl.Series(LOSSES), measure, 0.999, **options)
    assert ends(found)[:, 0] == pytest.approx(ends(alone), rel=1e-9)
    assert np.isnan(ends(found)[:, 1]).all()
    assert "'flat'" in found.warnings[0]
    assert str(measure) in str(found)


@pytest.mark.may_warn("far-extrapolation")
def test_the_default_extremile_and_expectile_are_those_of_the_fitted_law():
    """The level is so high that the law below the threshold hardly weighs in the extremile."""
    tail, level = ft.fit(LOSSES), 0.999
    rarities = np.geomspace(1e-13, tail.k / tail.n, 4001)
    quantiles = tail.estimate(ft.VaR(), 1 - rarities).value
    draws = np.log(0.5) / np.log(level)
    extremile = np.trapezoid(draws * (1 - rarities) ** (draws - 1) * quantiles, rarities)
    assert tail.estimate(EXTREMILE, level).value == pytest.approx(extremile, rel=1e-4)

    def balance(u):
        def pull(losses):
            return np.where(losses > u, level, 1 - level) * (losses - u)

        body = np.sort(LOSSES)[: -tail.k]
        return np.trapezoid(pull(quantiles), rarities) + pull(body).sum() / tail.n

    assert tail.estimate(EXPECTILE, level).value == pytest.approx(
        optimize.brentq(balance, 1, 99), 1e-4
    )


@pytest.mark.may_warn("infinite")
@pytest.mark.parametrize(
    "measure", [EXPECTILE, XES, EXTREMILE, ft.LpQuantile(3), ft.TailLpMedian(3)]
)
@pytest.mark.parametrize("method", ["indirect", "direct"])
def test_a_measure_that_diverges_is_infinite_and_says_so(measure, method):
    losses = np.random.default_rng(2).random(2000) ** -1.4
    found = ft.estimate(losses, measure, [0.6, 0.999], method=method, tail_index="regression")
    assert np.isinf(found.value).all()
    assert "ft.Finite" in found.warnings[-1]


@pytest.mark.may_warn("no-theory")
@pytest.mark.parametrize("measure", [EXPECTILE, XES, EXTREMILE, ft.TailLpMedian(2)], ids=str)
def test_a_direct_interval_without_theory_says_so(measure):
    tail = ft.fit(np.random.default_rng(2).random(20_000) ** -0.65)
    assert "no theory" in tail.estimate(measure, 0.999, method="direct").warnings[-1]
    assert tail.estimate(measure, 0.999).warnings == ()


@pytest.mark.may_warn("low-level")
@pytest.mark.parametrize("k", [2000, 8000, 16_000])
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_the_regression_is_right_at_the_threshold(measure, k):
    """On Pareto quantiles, where c(γ) × VaR is far off for all but the tail median."""
    losses = (np.arange(0.5, 20_000) / 20_000) ** -0.25
    level = 1 - k / 20_000
    expected = ft.empirical(losses, measure, level)
    assert ft.estimate(losses, measure, level, k=k, tail_index="regression").value == pytest.approx(
        expected, rel=3e-3
    )


def test_the_weight_is_reported():
    tail = ft.fit(LOSSES, tail_index="hill")
    found = tail.estimate(EXPECTILE, 0.999, method=ft.Weighted())
    weight = found.details["weight"]
    parts = [tail.estimate(EXPECTILE, 0.999, method=each).value for each in ("indirect", "direct")]
    assert found.value == pytest.approx(weight * parts[0] + (1 - weight) * parts[1])


@pytest.mark.may_warn("far-from-law")
def test_bias_reduction_with_the_true_second_order_parameters():
    """Burr quantiles, whose Hill path lies above γ = ¼ by γ/(1 − ρ)·(n/k)^ρ."""
    n = 200_000
    losses = (n / np.arange(0.5, n) - 1) ** 0.25
    tail, levels = ft.fit(losses, k=4000, tail_index="hill"), [0.98, 0.9995]
    truths = ft.empirical(losses, EXPECTILE, levels)
    reduced = tail.estimate(EXPECTILE, levels, method=ft.BiasReduced(rho=-1, beta=1))
    assert reduced.value == pytest.approx(truths, rel=0.025)
    assert tail.estimate(EXPECTILE, 0.98).value < 0.9 * truths[0]


@pytest.mark.may_warn("body-not-kept")
def test_what_the_tail_alone_can_answer():
    kept, bare = ft.fit(LOSSES), ft.fit(LOSSES, keep_sample=False)
    for measure in (MEDIAN, EXTREMILE, EXPECTILE):
        found = bare.estimate(measure, 0.99)
        assert found.value == pytest.approx(kept.estimate(measure, 0.99).value, rel=1e-6)
        assert found.warnings == kept.warnings
    assert "keep_sample" in bare.estimate(ft.LpQuantile(1.5), 0.99).warnings[-1]
    with pytest.raises(ValueError, match="keep_sample"):
        bare.estimate(EXPECTILE, 0.5)


@pytest.mark.parametrize(
    ("flags", "measure", "options"),
    [
        ("expectile-es --method weighted:0.5", XES, {"method": ft.Weighted(0.5)}),
        ("lp-quantile:1.5 --method direct", LP, {"method": "direct"}),
        ("tail-lp-median:1.5", MEDIAN, {}),
        ("extremile:LM --method direct", ft.Extremile(estimator="LM"), {"method": "direct"}),
        ("var --method matched:lp-quantile:1.5,k=50", ft.VaR(), {"method": ft.Matched(LP, k=50)}),
        (
            "expectile --method bias-reduced --tail-index hill",
            EXPECTILE,
            {"method": ft.BiasReduced(), "tail_index": "hill"},
        ),
    ],
)
def test_the_command_line(tmp_path, flags, measure, options):
    pd.DataFrame({"loss": LOSSES}).to_csv(path := tmp_path / "losses.csv", index=False)
    arguments = [str(path), *f"--level 0.999 --format json --measure {flags}".split()]
    (record,) = json.loads(CliRunner().invoke(main, ["estimate", *arguments]).stdout)
    expected = ends(ft.estimate(LOSSES, measure, 0.999, **options))
    assert [record[key] for key in ("value", "low", "high")] == pytest.approx(expected)


def asking(measure, method, losses=LOSSES, **options):
    return lambda: ft.estimate(losses, measure, 0.999, method=method, **options)


@pytest.mark.may_warn("irregular-likelihood")
@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ft.LpQuantile(0.99), "The level is not given here"),
        (lambda: ft.TailLpMedian(np.nan), "finite"),
        (lambda: ft.TailLpMedian.blend(1.5, gamma=0.3), "from 0"),
        (lambda: ft.TailLpMedian.blend(0.5, gamma=1.2), "γ < 1"),
        (lambda: ft.Extremile(estimator="Q"), "PWM"),
        (lambda: ft.empirical(LOSSES, ft.Extremile(estimator="PWM"), 0.9), r"0.5 \*\* \(1 / 7\)"),
        (lambda: ft.Matched(LP, method=ft.BiasReduced()), "cannot use"),
        (lambda: ft.Matched(ft.TailMoment(2)), "no matching level"),
        (lambda: ft.matching_level(ft.VaR(), 0.99, through=EXPECTILE, gamma=1), "infinite"),
        (asking(ft.ES(), ft.Weighted()), "serves expectiles"),
        (asking(ft.ES(), ft.BiasReduced(), tail_index="hill"), "serves expectiles"),
        (asking(EXPECTILE, ft.BiasReduced()), 'needs tail_index="hill"'),
        (asking(ft.Extremile(estimator="PWM"), "direct"), "whole number of draws"),
        (asking(ft.VaR(), ft.Matched(ft.LpQuantile(9))), "no level of it matches"),
        (asking(ft.VaR(), ft.Matched(LP), np.arange(500), tail_index="gpd"), "heavy tail"),
        (asking(EXPECTILE, "direct", np.append(LOSSES, -1e6)), "not positive"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    "measure",
    [ft.Expectile(), ft.ExpectileES(), ft.LpQuantile(1.9), ft.TailLpMedian(1.9), ft.Extremile()],
    ids=repr,
)
def test_a_factor_takes_a_list(measure):
    assert measure.factor([0.3, 2, 5000]).tolist() == [measure.factor(0.3), np.inf, np.inf]


def test_a_pure_power_warns_where_the_fitted_law_is_none():
    shares = (np.arange(5000) + 0.5) / 5000
    options = {"tail_index": "gpd", "method": "direct"}
    assert not ft.estimate(shares**-0.25, ft.Expectile(), 0.9999, **options).warnings
    with pytest.warns(ft.TailWarning, match="extrapolates as a pure power"):
        ft.estimate(shares**-0.15 - 1, ft.Expectile(), 0.9999, **options)
