import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fartail as ft
from benches.coverage import incomplete as study
from benches.coverage import laws
from fartail import _core
from oracle import incomplete as oracle

_RNG = np.random.default_rng(0)
TRUE, _LIMITS = _RNG.random(3000) ** -0.2, 1.2 * _RNG.random(3000) ** -0.8
SEEN, FLAGS = np.minimum(TRUE, _LIMITS), TRUE > _LIMITS
CAPPED = {"data": np.minimum(TRUE, 2), "censored": TRUE > 2}
SMALL = SEEN[:400].tolist(), FLAGS[:400].tolist()


@pytest.fixture(scope="module")
def tail():
    return ft.fit(SEEN, censored=FLAGS)


@given(st.lists(st.tuples(st.integers(-2, 9), st.booleans(), st.floats(0.1, 5)), min_size=1))
def test_product_limit_kernel(rows):
    values, flags, weights = map(list, zip(*rows, strict=True))
    matrices = np.array([values], dtype=float), np.array([flags])
    weighted = _core.censoring.product_limit(
        *matrices, np.array([weights]), matrices[0] - np.inf, 1
    )[0]
    plain = _core.censoring.product_limit(
        *matrices, np.ones((1, len(rows))), matrices[0] - np.inf, 1
    )[0]
    assert weighted[0].tolist() == sorted(values, reverse=True)
    for at in range(-3, max(values)):
        last = sum(value > at for value in values) - 1
        assert weighted[5, last] == pytest.approx(oracle.kaplan_meier(values, flags, at, weights))
        assert plain[6, last] == pytest.approx(oracle.greenwood(values, flags, at))


def test_hill_over_the_uncensored_share_on_the_kaplan_meier_quantile():
    found = ft.estimate(SMALL[0], ft.ES(), 0.999, censored=SMALL[1], k=60, tail_index="hill")
    gamma, events = oracle.censored_hill(*SMALL, 60), 60 * oracle.uncensored_share(*SMALL, 60)
    assert found.tail_index.value == pytest.approx(gamma)
    assert found.tail_index.standard_error == pytest.approx(gamma / events**0.5)
    assert found.value == pytest.approx(oracle.censored_weissman(*SMALL, 60, 0.001) / (1 - gamma))


def test_moment_over_the_uncensored_share():
    index = ft.fit(SMALL[0], censored=SMALL[1], k=100, tail_index="moment").tail_index
    assert (index.value, index.scale) == pytest.approx(oracle.censored_moment(*SMALL, 100))


def test_a_fixed_limit_has_the_censored_pareto_likelihood():
    fitted = ft.fit(**CAPPED, threshold=1.5, tail_index="hill")
    top = CAPPED["data"][CAPPED["data"] > fitted.threshold]
    sample = stats.CensoredData.right_censored(top, top == 2)
    exponent, *_ = stats.pareto.fit(sample, floc=0, fscale=fitted.threshold)
    assert fitted.tail_index.value == pytest.approx(1 / exponent, rel=1e-4)


@pytest.mark.parametrize("name", ["auto", "hill", "moment", "gpd"])
@pytest.mark.parametrize("law", [laws.gpd(0.4), laws.DESIGN[-2]])
def test_on_complete_data_each_estimator_is_the_ordinary_one(name, law):
    losses = law.sample((3000, 8), np.random.default_rng(0))
    plain, weighted = (
        ft.estimate(losses, ft.VaR(), 0.9999, tail_index=name, weights=weights)
        for weights in (None, 1 + 1e-14 * np.arange(3000))
    )
    assert weighted.k.tolist() == plain.k.tolist()
    assert weighted.value == pytest.approx(plain.value, rel=1e-4)


def test_inside_the_sample_it_answers_from_the_kaplan_meier_curve(tail):
    curve = stats.ecdf(stats.CensoredData.right_censored(SEEN, FLAGS)).sf
    assert tail.exceedance_probability([1.1, 1.2]).value == pytest.approx(
        curve.evaluate([1.1, 1.2])
    )
    median = curve.quantiles[curve.probabilities <= 0.5 + 1e-12][0]
    assert tail.estimate(ft.VaR(), 0.5).value == median


@pytest.mark.parametrize(
    "measure",
    [
        ft.VaR(),
        ft.ES(),
        ft.Finite(ft.ES()),
        ft.StopLoss(),
        ft.TailMoment(1.2),
        ft.distortions.DualPower(0.5),
        ft.Expectile(),
        ft.ExpectileES(),
        ft.Extremile(),
        ft.LpQuantile(1.5),
        ft.TailLpMedian(1.5),
    ],
    ids=str,
)
def test_every_measure_recovers_what_the_cap_hid(measure):
    levels = [0.6, 0.999]
    found = ft.estimate(measure=measure, level=levels, **CAPPED)
    whole = ft.estimate(TRUE, measure, levels).value
    assert ((found.low < whole) & (whole < found.high)).all()
    assert found.value[0] == pytest.approx(whole[0], rel=0.1)


def test_layer_premium_integrates_the_exceedance_probability(tail):
    losses = np.linspace(1.1, 3.1, 2001)
    area = np.trapezoid(tail.exceedance_probability(losses).value, losses)
    premium = tail.layer_premium(1.1, 2)
    assert premium.value == pytest.approx(area, rel=2e-3)
    assert premium.low < premium.value < premium.high


def test_pickles_with_or_without_the_sample(tail):
    expected = tail.estimate(ft.ES(), [0.5, 0.999]).value
    assert pickle.loads(pickle.dumps(tail)).estimate(ft.ES(), 0.5).value == pytest.approx(
        expected[0]
    )
    light = pickle.loads(pickle.dumps(ft.fit(SEEN, censored=FLAGS, keep_sample=False)))
    assert light.estimate(ft.ES(), 0.999).value == pytest.approx(expected[1])
    with pytest.raises(ValueError, match="keep_sample=True"):
        light.estimate(ft.ES(), 0.5)
    with pytest.raises(ValueError, match="keep_sample=True"):
        light.exceedance_probability(1.05)


def test_all_forms_of_flags_agree(tail):
    frame = pd.DataFrame({"a": SEEN, "b": TRUE})
    flags = pd.DataFrame({"b": False, "a": FLAGS})[::-1]
    indices = [
        ft.fit(stats.CensoredData.right_censored(SEEN, FLAGS)).tail_index.value,
        ft.fit(pl.Series(SEEN), censored=pl.Series(FLAGS)).tail_index.value,
        ft.fit(-1e9 * SEEN, censored=FLAGS.astype(int), kind="returns").tail_index.value,
        ft.fit(np.r_[SEEN, 9], censored=np.r_[FLAGS, np.nan], nan_policy="omit").tail_index.value,
        ft.fit(frame, censored=flags).tail_index.value[0],
    ]
    assert indices == pytest.approx([tail.tail_index.value] * 5)


def test_a_series_that_fails_leaves_the_others(tail):
    with pytest.warns(ft.TailWarning, match="series 1.*uncensored"):
        panel = ft.fit(np.c_[SEEN, SEEN], censored=np.c_[FLAGS, SEEN > 0], errors="nan")
    values = panel.estimate(ft.ES(), [0.5, 0.999]).value
    assert values[:, 0] == pytest.approx(tail.estimate(ft.ES(), [0.5, 0.999]).value)
    assert np.isnan(values[:, 1]).all()


def test_a_cap_without_flags_is_noticed_beside_other_flags():
    with pytest.warns(ft.TailWarning) as caught:
        ft.fit(np.minimum(SEEN, 2), censored=FLAGS & (SEEN < 2))
    assert any("looks like a cap" in str(warning.message) for warning in caught)


def test_few_uncensored_losses_are_doubted():
    with pytest.warns(ft.TailWarning, match="Only 6 of the top 110"):
        ft.fit(**CAPPED, k=110, tail_index="hill")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censored": FLAGS[1:]}, "2,999 rows"),
        ({"censored": 2 * FLAGS}, "True or 1"),
        ({"censored": np.c_[FLAGS, FLAGS]}, "flags for 2 series"),
        ({"k": 50, "tail_index": "hill"}, "Use k=105 or more"),
        ({"tail_index": "moment"}, "censored Pareto likelihood"),
        ({"tail_index": "regression"}, "not available for censored"),
        ({"k": "stable"}, "not available for censored"),
        ({"dependence": "serial"}, "not available for censored"),
        ({"kind": "prices"}, "not prices"),
        ({"method": "direct"}, 'Use method="indirect"'),
        ({"data": stats.CensoredData([1, 2], left=[3]), "censored": None}, "right-censored"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ft.estimate(measure=ft.ES(), level=0.999, **{**CAPPED, **options})


@pytest.mark.may_warn("dependent-censoring", "misfit")
@pytest.mark.parametrize(
    ("law", "limits", "name"),
    [
        (laws.burr(0.25, -0.5), study.fixed(0.01), "auto"),
        (laws.gpd(0.4), study.tiers, "auto"),
        (laws.frechet(0.5), study.random(0.2), "auto"),
        (laws.pareto(1 / 3), study.fixed(0.05), "hill"),
        (laws.pareto(0.5), study.random(0.2), "moment"),
    ],
)
def test_bias_and_coverage(law, limits, name):
    for graded in study.censored(law, limits, 2000, 200, tail_index=name).values():
        assert graded.coverage >= 0.89
        # The default draws an exact power law towards a moderate tail.
        assert graded.ratio == pytest.approx(1, abs=0.35 if name == "auto" else 0.12)


def test_event_indicators_are_not_taken_for_flags():
    with pytest.warns(ft.TailWarning) as caught:
        ft.fit(CAPPED["data"], censored=~CAPPED["censored"], tail_index="hill")
    assert any("wrong way round" in str(each.message) for each in caught)


def test_a_limit_is_not_a_flag():
    with pytest.raises(TypeError, match="censored=losses >= limit"):
        ft.fit(CAPPED["data"], censored=2)
