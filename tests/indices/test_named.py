import mpmath
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import fartail as ft
from benches.coverage import laws
from oracle import indices as oracle

NAMES = ["hill", "peng", "mvrb", "moment", "gpd"]


@st.composite
def samples(draw):
    """Heavy tails with gains, zeros and, once rounded, ties."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x = 10 * rng.standard_t(draw(st.floats(0.8, 5)), draw(st.integers(80, 300)))
    x[:: draw(st.integers(5, 50))] = 0
    return x.round(draw(st.sampled_from([0, 1, 12])))


def descending(x):
    return sorted(x.tolist(), reverse=True)


@pytest.mark.may_warn("any")
@given(samples(), st.integers(8, 20), st.sampled_from([0, 0.5, 1]))
def test_fits_and_paths_equal_the_oracle(simd_level, x, k, tau):
    top = descending(x)
    assume(top[k] > 0 and top[1] > top[k - 1] > top[k])
    expected = {
        ft.Hill(): oracle.hill(top, k),
        ft.Moment(): oracle.moment(top, k),
        ft.Peng(tau=tau): oracle.peng(top, k, tau),
        ft.MVRB(rho=-1, beta=0.5): oracle.mvrb(top, k, -1, 0.5),
    }
    for estimator, gamma in expected.items():
        assert ft.tail_index_path(x, estimator).value[k - 1] == pytest.approx(gamma, 1e-8)
        if gamma > 0:
            assert ft.fit(x, k=k, tail_index=estimator).tail_index.value == pytest.approx(
                gamma, 1e-8
            )


@pytest.mark.may_warn("any")
@given(
    st.lists(st.floats(5e-324, allow_infinity=False), min_size=2, max_size=40, unique=True)
    | st.builds(
        lambda size, gamma, unit: (unit * np.arange(1.0, size + 1) ** gamma).tolist(),
        st.integers(2, 700),
        st.sampled_from([1e-12, 1e-6, 0.3, 5, 40]),
        st.sampled_from([1e-300, 1.0, 1e150]),
    )
)
def test_hill_keeps_its_digits_at_any_spread(simd_level, values):
    *above, threshold = map(mpmath.mpf, sorted(values, reverse=True))
    with mpmath.workdps(50):
        expected = float(mpmath.fsum(mpmath.log(value / threshold) for value in above) / len(above))
    found = ft.fit(values, k=len(above), tail_index="hill").tail_index.value
    assert found == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.may_warn("any")
@given(samples())
def test_mvrb_parameters_equal_the_oracle(x):
    tail = ft.fit(x, k=10, tail_index="mvrb", errors="nan")
    assume(tail.k and not any("left out" in text for text in tail.warnings))
    found = tail.tail_index.rho, tail.tail_index.beta
    assert found == pytest.approx(oracle.mvrb_parameters(descending(x)), 1e-7)


@pytest.mark.may_warn("any")
@given(samples(), st.integers(12, 25))
def test_gpd_is_a_maximum_of_the_likelihood(simd_level, x, k):
    top = descending(x)
    assume(top[k] > 0 and top[k - 1] > top[k])
    index = ft.fit(x, k=k, tail_index="gpd").tail_index
    assume(index.value > -0.9)
    best = oracle.gpd_log_likelihood(top, k, index.value, index.scale)
    for on_gamma, on_scale in [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)]:
        near = index.value + 1e-5 * on_gamma, index.scale * (1 + 1e-5 * on_scale)
        assert oracle.gpd_log_likelihood(top, k, *near) < best


@pytest.mark.parametrize("gamma", [-0.3, 0.0, 0.4, 1.5])
def test_gpd_path_equals_single_fits_and_scipy(gamma):
    x = stats.genpareto(gamma).rvs(4000, random_state=0) + 1
    path, sizes = ft.tail_index_path(x, "gpd").value, np.arange(50, 4000, 37)
    fits = ft.estimate_path(x, ft.VaR(), 0.9999, k=sizes, tail_index="gpd").tail_index.value
    np.testing.assert_allclose(path[sizes - 1], fits, atol=1e-7)
    top = np.sort(x)[::-1]
    assert path[999] == pytest.approx(
        stats.genpareto.fit(top[:1000] - top[1000], floc=0)[0], abs=1e-3
    )


@pytest.mark.may_warn("any")
@given(samples())
def test_the_stable_rule_equals_the_oracle(x):
    top, positives = descending(x), int((x > 0).sum())
    assume(top[0] > top[1] and positives >= 20)
    path = [oracle.hill(top, k) for k in range(1, positives // 2 + 1)]
    expected = oracle.stable_point(path, positives // 10 + 1) + 1
    assert ft.fit(x, k="stable", tail_index="hill").k == expected


@pytest.mark.may_warn("any")
@given(samples(), st.sampled_from(["auto", *NAMES]), st.sampled_from([1e-6, 1e9, 2.0**900]))
def test_results_ignore_the_unit_and_the_order(x, name, unit):
    def run(data):
        return ft.estimate(data, ft.ES(), [0.6, 0.999], tail_index=name, errors="nan")

    plain, scaled, shuffled = run(x), run(unit * x), run(np.random.default_rng(0).permutation(x))
    assert scaled.k == plain.k
    np.testing.assert_allclose(scaled.tail_index.value, plain.tail_index.value, 1e-7, 1e-9)
    for field in ("value", "low", "high"):
        np.testing.assert_allclose(getattr(scaled, field) / unit, getattr(plain, field), 1e-6)
        np.testing.assert_array_equal(getattr(shuffled, field), getattr(plain, field))


def test_logarithms_survive_the_whole_range_of_floats():
    x = [1.7e308, 1.6e308, 1e100, 1e-300, 5e-324]
    expected = [np.mean(np.log(x[:k]) - np.log(x[k])) for k in range(1, 5)]
    np.testing.assert_allclose(ft.tail_index_path(x).value, expected, 1e-11)


@pytest.mark.may_warn("misfit", "unidentified-bias")
def test_mvrb_does_not_explode_on_exact_pareto_data():
    x = np.random.default_rng(0).random((300, 2000)) ** -0.4
    tail = ft.fit(x, tail_index="mvrb", axis=1)
    assert np.abs(tail.tail_index.value - 0.4).max() < 0.15
    assert any("not identified" in text for text in tail.warnings)


@pytest.mark.may_warn("misfit")
@pytest.mark.parametrize("name", ["hill", "moment", "gpd"])
@pytest.mark.parametrize("gamma", [-0.2, 0.3])
def test_the_variances_match_a_simulation(name, gamma):
    if name == "hill":
        gamma = abs(gamma) * 1.5
    uniform = np.random.default_rng(3).random((1500, 6000))
    # The shift keeps the logarithms of a bounded law almost linear, so there is no bias.
    x = uniform**-gamma if gamma > 0 else 100 - uniform**-gamma
    result = ft.estimate(x, ft.ES(), 0.9995, k=600, tail_index=name, axis=1)
    index = result.tail_index
    assert np.median(index.standard_error) == pytest.approx(index.value.std(), 0.1)
    # The GPD's upper end leans further than its variance says.
    half_width = np.median(
        abs(np.log((result.low if name == "gpd" else result.high) / result.value))
    )
    assert half_width / 1.96 == pytest.approx(np.log(result.value).std(), 0.1)


def test_automatic_k_follows_its_rule_and_its_cap():
    x = np.random.default_rng(0).random(1_000_000) ** -0.3
    assert ft.fit(x, tail_index="hill").k == 2000
    assert ft.fit(x[:27_001], tail_index="moment").k == 1350
    assert ft.fit(x, k="stable", tail_index="hill").k <= 100_000


@pytest.mark.may_warn("ties", "undefined")
def test_an_unbounded_likelihood_is_refused_and_not_taken_for_a_maximum():
    tied = np.round(np.random.default_rng(0).pareto(2, (1000, 200)) + 1)
    gamma = ft.fit(tied, tail_index="gpd", errors="nan").tail_index.value
    assert np.isnan(gamma).any()
    assert np.nanmax(gamma) < 50


@pytest.mark.may_warn("clustering", "infinite", "irregular-likelihood")
@pytest.mark.parametrize("n", [100, 250, 1000])
@pytest.mark.parametrize("law", [laws.student(5), laws.pareto(0.4)], ids=lambda law: law.name)
def test_the_gpds_interval_holds_shortfall_in_small_samples(law, n):
    x = law.sample((n, 1000), np.random.default_rng(n))
    found, truth = ft.estimate(x, ft.ES(), 0.999, tail_index="gpd"), law.shortfall(0.001)
    assert np.mean((found.low <= truth) & (truth <= found.high)) >= 0.92
