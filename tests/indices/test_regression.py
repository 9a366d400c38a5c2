import warnings
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import fartail as ft
from benches.coverage import laws
from fartail import _core
from oracle import regression as oracle

Z = NormalDist().inv_cdf(0.975)
NORMAL = laws.Law("normal", 0, lambda p: np.vectorize(NormalDist(1).inv_cdf)(1 - p))
UNIFORM = laws.Law("uniform", -1, lambda p: 1 - p)
LIGHT = (NORMAL, UNIFORM, laws.EXPONENTIAL)
ROUGH = (
    laws.rounded(laws.pareto(0.5), 0.25),
    laws.shifted(laws.pareto(0.8), 50),
    laws.spliced(laws.shifted(UNIFORM, 5), 0.05, 0.5),
)
quick = settings(max_examples=80, deadline=None, derandomize=True, database=None)


@st.composite
def samples(draw, largest=1500):
    law = draw(st.sampled_from(laws.DESIGN + laws.REPORT + LIGHT + ROUGH))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return law.sample((draw(st.integers(60, largest)),), rng)


def descending(x):
    return sorted(x.tolist(), reverse=True)


def triple(result):
    return result.value, result.low, result.high


@pytest.mark.may_warn("any")
@quick
@given(samples(), st.none() | st.floats(0, 1), st.floats(0, 8))
@example(laws.gpd(0.4).sample((6000,), np.random.default_rng(0)), 0.4, 5.0)
def test_agrees_with_the_oracle(x, share, log_reach):
    top = descending(x)
    k = oracle.automatic_k(top) if share is None else 4 + int(share * ((x > 0).sum() - 5))
    assume(top[0] > top[k])
    tail, expected = (
        ft.fit(x, k="auto" if share is None else k, tail_index="regression"),
        oracle.fit(top, k),
    )
    assert (tail.k, tail.threshold) == (k, top[k])
    assert triple(tail.tail_index) == pytest.approx(oracle.tail_index(expected, Z), abs=1e-9)
    if 0 < expected.gamma < 0.9:
        level = 1 - k / len(x) / np.exp(log_reach)
        least = 0
        for measure in (ft.VaR(), ft.ES()):
            is_es = measure == ft.ES()
            value, low, high = oracle.estimate(expected, len(x), level, Z, shortfall=is_es)
            got = tail.estimate(measure, level)
            assert (got.value, got.high) == pytest.approx((value, high), rel=1e-5)
            if high < np.inf:
                least = max(low, least)
                assert got.low == pytest.approx(least, rel=1e-5)


@pytest.mark.may_warn("any")
@quick
@given(samples(), st.sampled_from(["auto", 4, 15]))
def test_values_rise_with_the_level_and_shortfall_exceeds_the_quantile(x, k):
    assume(np.sort(x)[-5] < x.max())
    tail, levels = ft.fit(x, k=k, tail_index="regression"), 1 - np.geomspace(0.4, 1e-9, 60)
    var, es = (tail.estimate(measure, levels) for measure in (ft.VaR(), ft.ES()))
    for result in (var, es):
        assert (
            result.value[1:] >= result.value[:-1] - 1e-12 * abs(result.value[:-1].clip(0, 1e300))
        ).all()
        assert (result.low <= result.value).all()
        assert (result.value <= result.high).all()
    assert (es.value >= var.value).all()


@pytest.mark.may_warn("any")
@quick
@given(samples(), st.sampled_from([2.0**-900, 2.0**-20, 2.0**700]))
def test_the_unit_changes_nothing(x, unit):
    plain, scaled = (
        ft.estimate(y, ft.VaR(), 0.999, tail_index="regression") for y in (x, x * unit)
    )
    assert scaled.k == plain.k
    assert np.divide(triple(scaled), unit) == pytest.approx(triple(plain), rel=1e-9)


@pytest.mark.may_warn("light-tail", "ties")
def test_a_panel_whose_series_settle_on_different_k_equals_its_columns():
    rng = np.random.default_rng(1)
    panel = np.column_stack([law.sample((4000,), rng) for law in (*ROUGH, *LIGHT, laws.gpd(0.4))])
    together = ft.estimate(panel, ft.ES(), 0.999, tail_index="regression")
    assert len(set(together.k)) > 2
    apart = [
        triple(ft.estimate(column, ft.ES(), 0.999, tail_index="regression")) for column in panel.T
    ]
    np.testing.assert_allclose(np.transpose(triple(together)), apart, rtol=1e-12)


def test_the_automatic_k_given_by_hand_gives_the_same_fit():
    x = ROUGH[2].sample((5000,), np.random.default_rng(2))
    automatic = ft.estimate(x, ft.ES(), 0.999, tail_index="regression")
    assert triple(ft.estimate(x, ft.ES(), 0.999, k=automatic.k, tail_index="regression")) == triple(
        automatic
    )


@pytest.mark.may_warn("misfit")
def test_k_retreats_from_the_body_of_a_spliced_law():
    law = laws.spliced(laws.LOGNORMAL, 0.02, 0.9)
    x = law.sample((100, 50_000), np.random.default_rng(3))
    truth = law.value_at_risk(1e-4)
    settled, fixed = (
        ft.estimate(x, ft.VaR(), 0.9999, k=k, axis=1, tail_index="regression")
        for k in ("auto", 3966)
    )
    assert np.median(settled.k) < 1000
    assert np.mean((settled.low < truth) & (truth < settled.high)) > 0.85
    settled_bias, fixed_bias = (np.median(np.log(got.value / truth)) for got in (settled, fixed))
    assert abs(settled_bias) < abs(fixed_bias) / 3


@pytest.mark.may_warn("ties")
@pytest.mark.parametrize("step", [0.1, 0.25])
def test_rounding_does_not_bias_the_tail_index(step):
    x = laws.rounded(laws.pareto(0.5), step).sample((50, 50_000), np.random.default_rng(4))
    tail = ft.fit(x, axis=1, tail_index="regression")
    assert np.array_equal((x > tail.threshold[:, None]).sum(axis=1), tail.k)
    assert np.mean(tail.tail_index.value) == pytest.approx(0.5, abs=0.01)
    assert np.mean((tail.tail_index.low < 0.5) & (tail.tail_index.high > 0.5)) > 0.85


@pytest.mark.may_warn("infinite", "misfit")
def test_the_upper_end_is_infinite_once_gamma_may_reach_one():
    result = ft.estimate(
        laws.pareto(0.8).sample((500, 300), np.random.default_rng(5)),
        ft.ES(),
        0.999,
        tail_index="regression",
    )
    is_open = result.high == np.inf
    assert 0.1 < is_open.mean() < 0.9
    assert np.array_equal(is_open, result.tail_index.high >= 1)


def test_a_light_tail_warns_and_is_exponential():
    x = UNIFORM.sample((2000,), np.random.default_rng(6))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tail = ft.fit(x, tail_index="regression")
    assert tail.tail_index.value < 0
    assert any("exponential tail" in str(warning.message) for warning in caught)
    scale = np.mean(x[x > tail.threshold] - tail.threshold)
    var = tail.threshold + scale * np.log(tail.k / 2000 / 1e-4)
    assert tail.estimate(ft.VaR(), 0.9999).value == pytest.approx(var)
    assert tail.estimate(ft.ES(), 0.9999).value == pytest.approx(var + scale)


@pytest.mark.may_warn("clustering", "light-tail", "misfit")
@pytest.mark.parametrize("confidence_level", [0.5, 0.8, 0.99])
def test_other_confidence_levels_are_honoured(confidence_level):
    law = laws.frechet(0.4)
    x = law.sample((500, 10_000), np.random.default_rng(7))
    got = ft.estimate(
        x, ft.VaR(), 0.999, confidence_level=confidence_level, tail_index="regression"
    )
    truth = law.value_at_risk(0.001)
    missed = np.mean((truth < got.low) | (got.high < truth))
    assert 0.4 < missed / (1 - confidence_level) < 1.6


def test_every_instruction_set_gives_the_same_bits(simd_level):
    x = laws.gpd(0.4).sample((30_000,), np.random.default_rng(8))
    ours = triple(ft.estimate(x, ft.ES(), 0.9999, tail_index="regression"))
    _core.use_simd_level("portable")
    assert ours == triple(ft.estimate(x, ft.ES(), 0.9999, tail_index="regression"))


@pytest.mark.may_warn("light-tail")
def test_a_light_tail_gives_distortions_their_value_under_the_exponential_law():
    x = UNIFORM.sample((2000,), np.random.default_rng(6))
    tail, levels = ft.fit(x, tail_index="regression"), [0.9, 0.9999]
    scale = np.mean(x[x > tail.threshold] - tail.threshold)
    var = tail.estimate(ft.VaR(), levels).value
    # The mean of the largest of three unit exponentials, and that of one with hazard 0.8.
    for measure, mean in (
        (ft.distortions.DualPower(1 / 3), 1 + 1 / 2 + 1 / 3),
        (ft.distortions.ProportionalHazard(0.8), 1 / 0.8),
    ):
        assert tail.estimate(measure, levels).value == pytest.approx(var + mean * scale, rel=1e-5)


@pytest.mark.may_warn(
    "clustering",
    "far-extrapolation",
    "infinite",
    "light-tail",
    "low-level",
    "misfit",
    "no-theory",
    "ties",
)
@pytest.mark.parametrize("method", ["indirect", "direct"])
@pytest.mark.parametrize("n", [30, 200])
def test_no_small_sample_makes_a_measure_fall_or_shortfall_sink_below_the_quantile(n, method):
    rng = np.random.default_rng(9)
    every = (*laws.DESIGN, *ROUGH, UNIFORM, laws.EXPONENTIAL, laws.gpd(0.95))
    tail = ft.fit(
        np.hstack([law.sample((n, 40), rng) for law in every]),
        errors="nan",
        tail_index="regression",
    )
    levels = 1 - np.geomspace(0.6, 1e-9, 25)
    var, es, dual = (
        tail.estimate(measure, levels, method=method).value
        for measure in (ft.VaR(), ft.ES(), ft.distortions.DualPower(1 / 3))
    )
    assert np.isnan(es).mean() < 0.01
    for values in (var, es, dual):
        assert not (values[1:] < values[:-1] * (1 - 1e-12 * np.sign(values[:-1]))).any()
    assert not (es < var).any()


@pytest.mark.may_warn("far-extrapolation", "light-tail", "ties")
@pytest.mark.parametrize("law", [*ROUGH, UNIFORM, laws.gpd(0.3)], ids=lambda law: law.name)
def test_the_exceedance_probability_inverts_the_quantile_and_its_limits(law):
    tail = ft.fit(law.sample((3000,), np.random.default_rng(10)), tail_index="regression")
    chances = 2.0 ** np.array([-9, -12, -20, -40])
    var = tail.estimate(ft.VaR(), 1 - chances)
    assert tail.exceedance_probability(var.value).value == pytest.approx(chances, rel=1e-9, abs=0)
    assert tail.exceedance_probability(var.high).high == pytest.approx(chances, rel=1e-9, abs=0)
    assert tail.exceedance_probability(var.low[0]).low == pytest.approx(chances[0], rel=1e-9)


@pytest.mark.may_warn("far-extrapolation", "light-tail", "ties")
def test_the_exceedance_probability_of_a_series_does_not_depend_on_its_panel():
    rng = np.random.default_rng(11)
    panel = np.column_stack([law.sample((1000,), rng) for law in (*ROUGH, UNIFORM)])
    losses = [-1, 0, 0.9, 7, 60, 1e4, 1e300]
    together = triple(ft.fit(panel, tail_index="regression").exceedance_probability(losses))
    apart = [
        triple(ft.fit(column, tail_index="regression").exceedance_probability(losses))
        for column in panel.T
    ]
    np.testing.assert_allclose(np.moveaxis(together, 2, 0), apart, rtol=1e-10, equal_nan=False)


@pytest.mark.may_warn("clustering")
@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("secura", "Loss"),
        ("danish_fire", "Total"),
        ("french_fire", "ClaimFRF"),
        ("norwegian_fire", "Loss"),
        ("soa_medical", "Loss"),
        ("us_index_losses", "SP500"),
    ],
)
def test_on_real_data_about_as_many_losses_exceed_a_quantile_as_should(dataset, name, column):
    x = dataset(name)[column].to_numpy()
    expected = np.array([100, 30, 10])
    quantiles = ft.estimate(x, ft.VaR(), 1 - expected / len(x), tail_index="regression").value
    assert (abs((x[:, None] > quantiles).sum(axis=0) - expected) < 2.5 * np.sqrt(expected)).all()
