"""L-statistics against the oracle, and the estimators that are built on them."""

import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import fartail as ft
from fartail import distortions as d
from fartail._cli import main
from fartail._published.variances.sample import second_order
from oracle import distortions as oracle
from oracle import indices

LOSSES = np.random.default_rng(2).random(2000) ** -0.12
THIRD = Fraction(3, 10)
# Each measure, with its g and jumps in exact arithmetic.
SMOOTH = [
    (ft.ES(), lambda s: s, {}),
    (d.DualPower(1 / 3), lambda s: 1 - (1 - s) ** 3, {}),
    (d.Gini(0.5), lambda s: 1.5 * s - 0.5 * s * s, {}),
]
SHAPES = [
    *SMOOTH,
    (d.ProportionalHazard(0.6), lambda s: s**0.6, {}),
    (ft.VaR(), lambda s: s >= 1, {1: 1}),
    (d.ValueAtRisk(0.7), lambda s: s >= THIRD, {THIRD: 1}),
    (
        d.Mixture([ft.ES(), d.ValueAtRisk(0.7), ft.VaR()], [0.5, 0.25, 0.25]),
        lambda s: s / 2 + (s >= THIRD) / 4 + (s >= 1) / 4,
        {THIRD: 0.25, 1: 0.25},
    ),
]
OF_MOMENTS = [
    ft.StopLoss(),
    ft.TailVariance(),
    ft.TailStandardDeviation(0.5),
    ft.TailSkewness(),
    ft.UncentredTailSkewness(),
]
samples = st.lists(st.floats(0.01, 1e4) | st.sampled_from([1.0, 2.0]), min_size=3, max_size=60)


@pytest.mark.may_warn("any")
@given(samples, st.sampled_from(SHAPES), st.sampled_from([1, 2, 0.5]), st.data())
def test_l_statistics(sample, shape, power, data):
    (measure, g, jumps), k = shape, data.draw(st.integers(1, len(sample) - 1))
    exact = oracle.l_statistic(sorted(sample, reverse=True)[: k + 1], g, jumps, power)
    found = ft.empirical(sample, ft.TailMoment(power, measure), 1 - k / len(sample))
    assert found == pytest.approx(exact, rel=1e-10)


@pytest.mark.may_warn("any")
@given(samples, st.sampled_from(SHAPES), st.sampled_from([1, 2]), st.data())
def test_cut_sums(sample, shape, power, data):
    """A γ of next to 0 leaves nothing to correct."""
    (measure, g, jumps), top = shape, [2e4, *sorted(sample, reverse=True)]
    k = data.draw(st.integers(1, len(top) - 1))
    cut = data.draw(st.integers(0, k - 1))
    tail = ft.fit(top, k=k, tail_index=ft.Known(gamma=1e-15))
    for method, sums in ((ft.Trimmed, oracle.trimmed_sum), (ft.Winsorised, oracle.winsorised_sum)):
        found = tail.estimate(ft.TailMoment(power, measure), 1 - k / len(top), method=method(cut))
        assert found.value == pytest.approx(sums(top[: k + 1], cut, g, jumps, power), rel=1e-10)


@pytest.mark.may_warn("far-from-law")
@pytest.mark.parametrize(("measure", "g", "jumps"), SMOOTH, ids=["es", "dual-power", "gini"])
@pytest.mark.parametrize("power", [1, 2])
def test_corrections(measure, g, jumps, power):
    top, index = np.sort(LOSSES)[::-1][:101].tolist(), 0.4 * power
    tail = ft.fit(LOSSES, k=100, tail_index=ft.Known(gamma=0.4))
    growth = measure.factor(index) * 50**index
    for method, sums, factor in (
        (ft.Trimmed(7), oracle.trimmed_sum, oracle.trimmed_factor),
        (ft.Winsorised(7), oracle.winsorised_sum, oracle.winsorised_factor),
    ):
        exact = sums(top, 7, g, jumps, power) / factor(g, index, 0.07) * growth
        found = tail.estimate(ft.TailMoment(power, measure), 0.999, method=method)
        assert found.value == pytest.approx(exact, rel=1e-9)


@pytest.mark.may_warn("no-theory")
@pytest.mark.parametrize("method", [ft.Trimmed, ft.Winsorised])
def test_the_automatic_cut_is_the_stable_one(method):
    losses = np.random.default_rng(8).standard_t(1.6, 1200)
    tail, positives = ft.fit(losses, k=100, tail_index="hill"), int((losses > 0).sum())
    path = [
        tail.estimate(ft.ES(), 0.999, method=method(cut)).value
        for cut in range(positives // 20 + 1)
    ]
    cut = indices.stable_point(path, positives // 100 + 1)
    found = tail.estimate(ft.ES(), 0.999, method=method())
    assert (found.details["cut"], found.value) == (cut, path[cut])


def test_a_large_tail_tries_evenly_spaced_cuts():
    losses = np.random.default_rng(0).random(120_000) ** -0.6
    found = ft.estimate(losses, ft.ES(), 0.9999, k=5120, method="trimmed")
    assert found.details["cut"] % 20 == 0
    assert found.low < 1e4**0.6 / 0.4 < found.high


@pytest.mark.may_warn("no-theory")
@pytest.mark.parametrize("method", ["indirect", "direct", "trimmed", "winsorised"])
@pytest.mark.parametrize(
    "options", [{}, {"k": "stable", "tail_index": "hill"}], ids=["auto", "hill"]
)
def test_a_panel_equals_its_columns(method, options):
    panel = np.random.default_rng(4).standard_t(6, (900, 3)) + np.array([0, 1, 3])
    panel[:200, 1] = np.nan
    options = {**options, "method": method, "nan_policy": "omit"}
    for measure in (d.Wang(0.7), ft.GlueVaR(0.3, 0.8), ft.TailMoment(1.5), *OF_MOMENTS[:3]):
        together = ft.estimate(panel, measure, [0.6, 0.999], **options)
        alone = ft.estimate(panel[200:, 1], measure, [0.6, 0.999], **options)
        for end in ("value", "low", "high"):
            np.testing.assert_allclose(getattr(together, end)[:, 1], getattr(alone, end), rtol=1e-9)
        assert repr(pickle.loads(pickle.dumps(together))) == repr(together)


def test_a_path_over_k_equals_single_estimates():
    options = {"tail_index": "hill", "method": "trimmed"}
    path = ft.estimate_path(LOSSES, d.Gini(0.5), 0.999, k=[60, 200], **options)
    alone = ft.estimate(LOSSES, d.Gini(0.5), 0.999, k=60, **options)
    assert (path.value[0], path.high[0]) == pytest.approx((alone.value, alone.high), rel=1e-12)


def test_the_warning_names_the_trimmed_estimator_which_has_none():
    tail = ft.fit(np.random.default_rng(1).random(5000) ** -0.7)
    with pytest.warns(ft.TailWarning, match=r"ft\.Trimmed\(\)"):
        tail.estimate(ft.ES(), 0.999, method="direct")
    with pytest.warns(ft.TailWarning, match="Cut more values"):
        tail.estimate(ft.ES(), 0.999, method=ft.Trimmed(0))
    assert tail.estimate(ft.ES(), 0.999, method="trimmed").warnings == ()


@pytest.mark.may_warn("misfit")
def test_cutting_resists_an_outlier():
    spoilt = np.append(LOSSES, 1e9)
    options = {"k": 200, "tail_index": ft.Known(gamma=0.12)}
    for method in ("trimmed", "winsorised"):
        found = ft.estimate(spoilt, ft.ES(), 0.999, method=method, **options)
        assert found.value == pytest.approx(1000**0.12 / 0.88, rel=0.02)


def test_bad_cuts_are_refused():
    with pytest.raises(ValueError, match="0 to 49"):
        ft.estimate(LOSSES, ft.ES(), 0.999, k=50, method=ft.Trimmed(50))
    with pytest.raises(ValueError, match="0 or more"):
        ft.Winsorised(-1)
    with pytest.raises(TypeError, match="whole number"):
        ft.Trimmed(0.05)
    with pytest.raises(ValueError, match="serves distortions"):
        ft.estimate(LOSSES, ft.Expectile(), 0.999, method="trimmed")


@pytest.mark.parametrize("shift", [0, 1e7])
def test_sample_moments(shift):
    losses = LOSSES + shift
    top = np.sort(losses)[::-1][:201]
    excesses = top[:-1] - top[-1]
    exact = [
        0.1 * excesses.mean(),
        excesses.var(),
        top[:-1].mean() + 0.5 * excesses.std(),
        stats.skew(excesses),
        oracle.tail_moment(top, 3) / excesses.var() ** 1.5,
    ]
    found = [ft.empirical(losses, measure, 0.9) for measure in OF_MOMENTS]
    np.testing.assert_allclose(found, exact, rtol=1e-10)


@pytest.mark.parametrize("gamma", [0.01, 0.2])
def test_factors_of_moments(gamma):
    mean, variance, skewness = stats.pareto(1 / gamma).stats("mvs")
    uncentred = 1 / (1 - 3 * gamma) / variance**1.5
    exact = [mean - 1, variance, mean + 0.5 * variance**0.5, skewness, uncentred]
    np.testing.assert_allclose([each.factor(gamma) for each in OF_MOMENTS], exact, rtol=1e-11)
    assert [each.diverges_at for each in OF_MOMENTS] == [1, 1 / 2, 1 / 2, 1 / 3, 1 / 3]


@pytest.mark.parametrize(
    "measure", [*OF_MOMENTS, ft.TailMoment(2, d.Gini(0.5)), d.ProportionalHazard(0.8)], ids=repr
)
def test_slope_and_bias_are_derivatives(measure):
    def log_measure(gamma, b):
        def term(g, power):
            def integrand(t):
                log_quantile, local = (
                    gamma * t - b * math.expm1(-0.7 * t) / 0.7,
                    gamma + b * math.exp(-0.7 * t),
                )
                return power * local * math.exp(power * log_quantile) * g(math.exp(-t))

            return 1 + integrate.quad(integrand, 0, 90, epsabs=1e-13)[0]

        return math.log(measure._assemble([term(*each) for each in measure._terms]))

    gamma, step = np.float64(0.15), 1e-5
    slope = (log_measure(gamma + step, 0) - log_measure(gamma - step, 0)) / (2 * step)
    bias = (log_measure(gamma, step) - log_measure(gamma, -step)) / (2 * step)
    assert measure.factor_slope(gamma) == pytest.approx(slope, rel=1e-5)
    assert second_order(measure, gamma, np.float64(-0.7)) == pytest.approx(bias, rel=1e-5)


@pytest.mark.may_warn("irregular-likelihood", "light-tail")
@pytest.mark.parametrize("tail_index", ["auto", "hill", "gpd"])
@pytest.mark.parametrize(
    "losses",
    [LOSSES, -np.log(LOSSES**-8), np.linspace(0, 1, 999)],
    ids=["heavy", "exponential", "bounded"],
)
def test_stop_loss_is_es_less_var(tail_index, losses):
    tail = ft.fit(losses, tail_index=tail_index)
    es, var, premium = (tail.estimate(m, 0.999).value for m in (ft.ES(), ft.VaR(), ft.StopLoss()))
    assert premium == pytest.approx(0.001 * (es - var), rel=1e-9)


@pytest.mark.parametrize("method", ["indirect", "direct", ft.Trimmed(5), ft.Winsorised(5)], ids=str)
def test_published_estimators_combine_those_of_the_moments(method):
    tail = ft.fit(LOSSES, k=150, tail_index="hill")
    asked = ft.TailMoment(1), ft.TailMoment(2), ft.TailMoment(3), *OF_MOMENTS[1:]
    one, two, three, *found = (tail.estimate(each, 0.999, method=method).value for each in asked)
    variance, third = two - one**2, three - 3 * one * two + 2 * one**3
    exact = variance, one + 0.5 * variance**0.5, third / variance**1.5, three / variance**1.5
    np.testing.assert_allclose(found, exact, rtol=1e-9)


def test_a_spread_that_falls_with_the_level_is_not_capped():
    losses = np.random.default_rng(0).standard_t(12, 20_000)
    for measure in OF_MOMENTS[:2]:
        found = ft.estimate(losses, measure, 0.5).value
        assert found == pytest.approx(ft.empirical(losses, measure, 0.5), rel=0.01)


@pytest.mark.may_warn("clustering", "infinite", "may-be-infinite")
def test_intervals_of_moments_cover_inside_the_sample():
    law, panel = stats.pareto(1 / 0.4), np.random.default_rng(6).random((1000, 300)) ** -0.4
    found = ft.estimate(panel, ft.TailVariance(), 0.5)
    truth = law.var() * law.median() ** 2
    assert np.mean((found.low <= truth) & (truth <= found.high)) > 0.9


def test_finite_is_the_measure_up_to_gamma0():
    tail = ft.fit(LOSSES)
    for measure in (ft.ES(), ft.StopLoss(), ft.Expectile(), ft.VaR()):
        found, own = (tail.estimate(each, [0.6, 0.999]) for each in (ft.Finite(measure), measure))
        np.testing.assert_array_equal(found.value, own.value)


def test_finite_where_the_measure_is_not():
    tail = ft.fit(np.random.default_rng(0).random(4000) ** -1.5, k=400, tail_index="hill")
    with pytest.warns(ft.TailWarning, match=r"ft\.Finite\(ES\(\)\)"):
        assert tail.estimate(ft.ES(), 0.999).value == math.inf
    gamma, levels = tail.tail_index.value, np.array([0.6, 0.999])
    var = tail.estimate(ft.VaR(), levels).value
    for measure, factor in (
        (ft.Finite(ft.ES()), 4**gamma),
        (ft.Finite(ft.ES(), 0.9), 10 ** (gamma / 0.9)),
        (ft.Finite(d.ProportionalHazard(0.5)), 16**gamma),
        (ft.Finite(ft.StopLoss()), (4**gamma - 1) * (1 - levels)),
    ):
        found = tail.estimate(measure, levels)
        np.testing.assert_allclose(found.value, factor * var, rtol=1e-12)
        assert ((found.low > 0) & (found.low < found.value) & (found.high < math.inf)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ft.Finite(ft.ES(), 1), "finite there"),
        (lambda: ft.Finite(ft.ES(), 0), "gamma0"),
        (lambda: ft.empirical(LOSSES, ft.Finite(ft.ES()), 0.9), "no sample version"),
        (lambda: ft.estimate(LOSSES, ft.Finite(ft.ES()), 0.999, method="direct"), "indirect"),
        (lambda: ft.TailMoment(0), "a must"),
        (lambda: ft.TailStandardDeviation(0), r"ft\.ES"),
    ],
)
def test_bad_measures_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("dual-power:0.33", d.DualPower(0.33)),
        ("s-inverse:0.5,0.1", d.SInverse(0.5, 0.1)),
        ("glue-var:0.3,0.8", ft.GlueVaR(0.3, 0.8)),
        ("mixture:[var,wang:0.7],[0.25,0.75]", d.Mixture([ft.VaR(), d.Wang(0.7)], [0.25, 0.75])),
        ("tail-moment:2,gini:0.5", ft.TailMoment(2, d.Gini(0.5))),
        ("tail-standard-deviation:0.5", ft.TailStandardDeviation(0.5)),
    ],
)
def test_the_command_line(tmp_path, text, measure):
    np.savetxt(path := tmp_path / "losses.csv", LOSSES, "%.17g", header="loss", comments="")
    flags = ["--measure", text, "--method", "trimmed", "--level", "0.999", "--format", "json"]
    (record,) = json.loads(CliRunner().invoke(main, ["estimate", str(path), *flags]).stdout)
    assert record["value"] == ft.estimate(LOSSES, measure, 0.999, method="trimmed").value


BEYOND_VAR = [
    d.DualPower(1 / 3), d.ValueAtRisk(0.5), ft.TailMoment(2), ft.TailLpMedian(1.5),
    ft.TailStandardDeviation(0.1),
]  # fmt: skip


@pytest.mark.may_warn("clustering", "far-extrapolation", "light-tail", "misfit", "no-theory")
@pytest.mark.parametrize("tail_index", ["regression", "moment", "gpd"])
@pytest.mark.parametrize("measure", BEYOND_VAR, ids=repr)
def test_a_direct_measure_of_a_light_tail_stays_above_var(measure, tail_index):
    panel = np.random.default_rng(3).exponential(size=(300, 200))
    tail, levels = ft.fit(panel, tail_index=tail_index, errors="nan"), [0.99, 1 - 1e-7]
    direct = tail.estimate(measure, levels, method="direct").value
    is_answered = np.isfinite(direct)
    assert is_answered.mean() > 0.15
    assert (direct >= tail.estimate(ft.VaR(), levels).value ** measure.power)[is_answered].all()


def test_a_direct_distortion_follows_the_generalised_pareto_law():
    quantile = stats.genpareto(0.05).isf
    losses = quantile((np.arange(50_000) + 0.5) / 50_000)
    truth = integrate.quad(lambda s: quantile(1e-6 * s) * 3 * (1 - s) ** 2, 0, 1)[0]
    found = ft.estimate(losses, d.DualPower(1 / 3), 1 - 1e-6, tail_index="gpd", method="direct")
    assert found.value == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("method", [ft.Trimmed(500), ft.Winsorised(500)], ids=repr)
def test_the_correction_for_a_cut_follows_the_generalised_pareto_law(method):
    law = stats.genpareto(0.1)
    tail = ft.fit(law.isf((np.arange(50_000) + 0.5) / 50_000), k=10_000, tail_index="gpd")
    var, beyond = law.isf(0.001), stats.genpareto(0.1, scale=1000**0.1)
    worst = integrate.quad(lambda s: beyond.isf(s) * 2 * (1 - s), 0, 1)[0]
    for measure, truth in (ft.TailVariance(), beyond.var()), (d.DualPower(0.5), var + worst):
        assert tail.estimate(measure, 0.999, method=method).value == pytest.approx(truth, rel=0.02)
