"""The default estimator: its kernels against the oracle, and how it behaves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fartail as ft
from benches.coverage import laws, populations
from fartail._models.prior import PRIOR
from oracle import drift as oracle

LAWS = st.sampled_from([laws.gpd(0.4), laws.pareto(0.7), laws.EXPONENTIAL, laws.student(3)])
SEEDS = st.integers(0, 2**32)
X = np.random.default_rng(0).standard_t(3, 3000)


def triple(result):
    return np.array([result.value, result.low, result.high])


@pytest.mark.may_warn("any")
@given(LAWS, SEEDS, st.integers(12, 3000))
def test_the_table_and_the_curve_are_the_oracles(law, seed, n):
    x = law.sample((n,), np.random.default_rng(seed))
    tail = ft.fit(x)
    expected = oracle.table(sorted(x, reverse=True), n // 3, n)
    assert tail._fit.model.table[0] == pytest.approx(np.array(expected), rel=1e-8)
    pieces = [tail.parameters[name].tolist() for name in ("start", "loss", "scale", "shape")]
    for reach in (0.1, 2.0, 9.0, 30.0):
        found = tail.distribution.isf(tail.k / n * np.exp(-reach))
        assert found == pytest.approx(oracle.quantile(*pieces, reach), rel=1e-10)
    for start, loss in zip(pieces[0][1:], pieces[1][1:], strict=True):
        assert oracle.quantile(*pieces, start - 1e-12) == pytest.approx(loss, rel=1e-6, abs=1e-9)


@pytest.mark.may_warn("any")
@settings(max_examples=12)
@given(LAWS, SEEDS, st.integers(20, 120))
def test_the_posterior_is_the_oracles(law, seed, n):
    tail = ft.fit(law.sample((n,), np.random.default_rng(seed)))
    table = tail._fit.model.table[0].tolist()
    draws = oracle.posterior(*table, PRIOR.mixture, PRIOR.memory, PRIOR.roughness, 20_000)
    gamma, total, weights = np.transpose(draws)
    (curves,) = tail._fit.model.draws()
    shares = tail._fit.model.weights()
    reached = curves.parameters()["start"][len(table[0]) - 1]
    found = tail.tail_index.value, np.average(reached[shares > 0], weights=shares[shares > 0])
    for value, each in zip(found, (gamma, total), strict=True):
        mean = np.average(each, weights=weights)
        assert abs(value - mean) < 0.3 * np.average((each - mean) ** 2, weights=weights) ** 0.5
    spread = np.sqrt(np.cov(gamma, aweights=weights))
    assert tail.tail_index.standard_error == pytest.approx(spread, rel=0.3)


@pytest.mark.may_warn("any")
@given(LAWS, SEEDS, st.floats(0.7, 1 - 1e-9))
def test_the_quick_ends_are_those_of_the_drawn_curves(law, seed, level):
    tail = ft.fit(law.sample((500,), np.random.default_rng(seed)))
    pairs = (ft.VaR(), ft.distortions.ValueAtRisk(0.0)), (ft.ES(), ft.TailMoment(1))
    for quick, general in pairs:
        found, expected = (triple(tail.estimate(each, level)) for each in (quick, general))
        # A drawn curve is integrated by a coarse rule.
        assert found == pytest.approx(expected, rel=3e-2)
        assert found[0] == pytest.approx(expected[0], rel=1e-6)


def test_no_bit_depends_on_simd_threads_or_company(simd_level):
    panel = X.reshape(300, 10)
    alone = triple(ft.estimate(panel[:, 3], ft.ES(), 0.999, threads=1))
    assert np.array_equal(triple(ft.estimate(panel, ft.ES(), 0.999, threads=3))[:, 3], alone)
    ft._core.use_simd_level("portable")
    assert np.array_equal(triple(ft.estimate(panel[:, 3], ft.ES(), 0.999)), alone)


@pytest.mark.may_warn("no-positive-loss")
@pytest.mark.parametrize("measure", [ft.VaR(), ft.ES(), ft.Expectile(), ft.Extremile()], ids=repr)
@pytest.mark.parametrize(("shift", "unit"), [(1000, 1), (-1000, 1), (0, 1e-200), (3e150, 1e150)])
def test_it_follows_a_shift_and_a_unit(measure, shift, unit):
    plain, moved = (triple(ft.estimate(x, measure, 0.999)) for x in (X, shift + unit * X))
    assert (moved - shift) / unit == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("index", ["SP500", "DowJones"])
def test_shortfall_is_calm_on_calm_days(dataset, index):
    losses = dataset("us_index_losses")[index].to_numpy()
    es, var = (ft.rolling(losses, each, 0.975, window=250).value for each in (ft.ES(), ft.VaR()))
    is_calm = np.maximum(losses[250:], losses[:-250]) < np.minimum(var[250:], var[249:-1])
    assert abs(es[250:] / es[249:-1] - 1)[is_calm].max() < 0.08


@pytest.mark.parametrize(
    "law", [laws.EXPONENTIAL, laws.Law("uniform", -1, lambda p: 1 - p)], ids=["light", "bounded"]
)
def test_light_and_bounded_tails_are_ordinary(law):
    found = ft.estimate(law.sample((2000, 200), np.random.default_rng(1)), ft.VaR(), 0.9995)
    truth = law.quantile(np.float64(0.0005))
    assert np.mean((found.low < truth) & (truth < found.high)) > 0.88
    assert found.warnings == ()


def test_with_thousands_beyond_the_level_it_is_as_good_as_the_plain_quantile():
    samples = np.random.default_rng(2).lognormal(size=(100, 100_000))
    truth, found = np.exp(2.053748910631823), ft.estimate(samples, ft.VaR(), 0.98, axis=1)
    errors = [np.mean((each - truth) ** 2) for each in (found.value, np.quantile(samples, 0.98, 1))]
    assert errors[0] < 1.1 * errors[1]
    assert np.mean(found.high - found.low) < 1.25 * 3.92 * errors[1] ** 0.5


@pytest.mark.may_warn("may-be-infinite")
def test_where_the_mean_may_not_exist_the_interval_is_open_and_says_so():
    found = ft.estimate(np.random.default_rng(3).random(2000) ** -0.95, ft.ES(), 0.999)
    assert found.high == np.inf
    assert found.issues[-1].code in ("may-be-infinite", "infinite")


@pytest.mark.may_warn("cap", "clustering", "misfit", "no-positive-loss")
@pytest.mark.parametrize("n", [250, 4000])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: np.vstack([x, np.full_like(x[:2], 1e15) + x[:2]]),
        lambda x: np.minimum(x, 2),
        lambda x: np.where(x > 5, 50 + 1e-9 * x, x),
        lambda x: -(x**-12.5),
    ],
    ids=["outliers", "a cap", "a cluster", "a steep end"],
)
def test_a_sudden_change_of_scale_leaves_every_answer_a_number(spoil, n):
    x = spoil(np.random.default_rng(0).random((n, 200)) ** -0.4)
    found = ft.estimate(x, ft.VaR(), 1 - 1 / n)
    assert np.all((found.low <= found.value) & (found.value <= found.high))


def test_a_posterior_without_weight_is_a_failure():
    x = np.random.default_rng(0).random((250, 20)) ** -50
    for call in (ft.fit, lambda x: ft.estimate(x, ft.VaR(), 0.99)):
        with pytest.raises(ValueError, match="undefined on the largest losses"):
            call(x)


@pytest.mark.parametrize("capacity", [10, 100, 5000])
def test_a_summary_of_any_capacity_is_fitted(capacity):
    found = ft.estimate(ft.TailSummary(capacity).update(X), ft.VaR(), 0.999)
    assert found.k == min(capacity, 1000)
    assert found.low < 10.215 < found.high


def test_the_papers_methods_say_which_fit_they_rest_on():
    for tail in (ft.fit(X), ft.fit(X, keep_sample=False)):
        found = tail.estimate(ft.ES(), 0.999, method="direct")
        expected = ft.estimate(X, ft.ES(), 0.999, method="direct", tail_index="regression")
        assert (found.tail_index.estimator, found.value) == ("regression", expected.value)


def test_a_diagnosis_shows_the_other_models():
    models = ft.fit(X).diagnose().models
    assert list(models) == ["auto", "regression", "hill", "gpd"]
    assert models["hill"].value == pytest.approx(
        ft.estimate(X, ft.VaR(), 1 - 0.1 / 3000, tail_index="hill").value
    )


@pytest.mark.parametrize("name", ["soa_medical", "dow_jones", "french_motor"])
def test_every_kind_of_answer_covers_on_real_data(data_folder, name):
    population = np.load(data_folder / "populations.npz")[name]
    for question, coverage in populations.coverages(population, 1000, 100).items():
        assert coverage >= 0.85, question
