"""The tail indices, measures and the endpoint that the habilitation outlines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fartail as ft
from benches.coverage import outlined as study
from oracle import outlined as oracle

NAMES = ["smoothed-hill", "zipf", "pickands", "expectile", ft.LpIndex(1.5), ft.Peng(tau="median")]
LOSSES = np.random.default_rng(0).standard_t(4, 1200)
PARETO = ((np.arange(400_000) + 0.5) / 400_000) ** -0.25


@pytest.mark.may_warn("any")
@given(st.integers(4, 60), st.floats(0.05, 0.95), st.integers(0, 999))
def test_kernels_and_paths_agree_with_the_oracle(k, share, seed):
    x = np.sort(np.random.default_rng(seed).pareto(2, 70))[::-1]
    for estimator, expected in (
        (ft.SmoothedHill(share), oracle.smoothed_hill(x, k, share)),
        (ft.Zipf(), oracle.zipf(x, k)),
        (ft.Pickands(), oracle.pickands(x, k)),
    ):
        assert ft.fit(x, k=k, tail_index=estimator).tail_index.value == pytest.approx(expected)
        assert ft.tail_index_path(x, estimator).value[k - 1] == pytest.approx(expected)


def test_variances_have_their_values():
    for name, expected in (("smoothed-hill", 1.2274 / 4), ("zipf", 0.5), ("pickands", 15.16)):
        index = ft.fit(PARETO**2, k=40_000, tail_index=name).tail_index
        assert 40_000 * index.standard_error**2 == pytest.approx(expected, rel=2e-3)
    index = ft.fit(np.r_[PARETO, -PARETO], k=400, tail_index="expectile").tail_index
    gamma = index.value
    assert 400 * index.standard_error**2 == pytest.approx(gamma**3 * (1 - gamma) / (1 - 2 * gamma))


def test_the_expectile_index_counts_the_losses_above_the_expectile():
    ratio = np.sum(ft.empirical(LOSSES, ft.Expectile(), 1 - 30 / 1200) < LOSSES) / 30
    assert ft.fit(LOSSES, k=30, tail_index="expectile").tail_index.value == pytest.approx(
        1 / (1 + ratio)
    )
    assert ft.tail_index_path(LOSSES, "expectile").value[29] == pytest.approx(1 / (1 + ratio))


@pytest.mark.may_warn("misfit", "unbounded-tail", "undefined")
def test_intervals_cover():
    found = dict(study.coverages(150))
    # The limits of the Lp indices need a smaller k/n than the study has.
    short = [name for name, share in found.items() if share < 0.85]
    assert [name for name in short if not name.startswith(("expectile", "LpIndex"))] == []


@pytest.mark.may_warn("misfit")
@pytest.mark.parametrize("p", [1.5, 2])
def test_the_variance_of_the_lp_index_is_that_of_a_simulation(p):
    rng = np.random.default_rng(0)
    losses = rng.random((40_000, 200)) ** -0.25 * rng.choice([-1, 1], (40_000, 200))
    index = ft.fit(losses, k=100, tail_index=ft.LpIndex(p)).tail_index
    assert index.value.std() == pytest.approx(np.median(index.standard_error), rel=0.2)
    assert np.median(index.value) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("name", NAMES, ids=str)
def test_everywhere(name, tmp_path):
    def var(data, **options):
        return ft.estimate(data, ft.VaR(), 0.999, tail_index=name, **options)

    rolled = ft.rolling(LOSSES, ft.VaR(), 0.999, window=1150, tail_index=name).value
    assert rolled[1149:] == pytest.approx([var(LOSSES[at : at + 1150]).value for at in range(51)])
    local = ft.fit_conditional(
        LOSSES, given=np.arange(1200), at=0, bandwidth=699.5, tail_index=name
    )
    assert local.estimate(ft.VaR(), 0.999).value == pytest.approx(var(LOSSES[:700]).value)
    ft.fit(LOSSES, tail_index=name).save(tmp_path / "fit.json")
    assert ft.load(tmp_path / "fit.json").estimate(ft.VaR(), 0.999).high == var(LOSSES).high
    assert var(LOSSES, interval="bootstrap", rng=0).low < var(LOSSES).value
    with pytest.raises(ValueError, match="not available for censored"):
        var(LOSSES, censored=LOSSES > 3)


def test_the_median_over_tau_on_secura(dataset):
    tail = ft.fit(dataset("secura")["Loss"], k="stable", tail_index=ft.Peng(tau="median"))
    assert (tail.k, round(tail.tail_index.value, 3)) == (77, 0.261)


def test_the_window_of_the_stable_region():
    sizes = [
        ft.fit(LOSSES, k=k, tail_index="hill").k for k in ("stable", "stable:0.1", "stable:0.3")
    ]
    assert sizes[0] == sizes[1] != sizes[2]
    with pytest.raises(ValueError, match=r"below 0\.5"):
        ft.fit(LOSSES, k="stable:0.7")


@pytest.mark.parametrize("kernel", ["uniform", "biweight"])
def test_distances_give_the_windows_of_a_covariate(kernel):
    age, options = np.random.default_rng(1).random(1200), {"bandwidth": 0.3, "kernel": kernel}
    found = ft.fit_conditional(LOSSES, distances=abs(age[:, None] - [0.1, 0.5]), **options)
    expected = ft.fit_conditional(LOSSES, given=age, at=[0.1, 0.5], **options)
    assert found.tail_index.value == pytest.approx(expected.tail_index.value, rel=1e-4)
    assert ft.fit_conditional(LOSSES, distances=age, neighbours=400).n == 400
    with pytest.raises(ValueError, match="0 or more"):
        ft.fit_conditional(LOSSES, distances=-age, neighbours=400)


def test_the_mean_beyond_an_expectile():
    measure = ft.MeanBeyondExpectile()
    assert ft.empirical(PARETO, measure, 0.99) == pytest.approx(3.744386, rel=1e-3)
    assert ft.estimate(PARETO, measure, 0.99, tail_index="gpd", k=200_000).value == pytest.approx(
        3.744386, rel=1e-3
    )


@pytest.mark.may_warn("infinite")
def test_the_least_measure_is_finite_if_one_is():
    parts = [ft.ES(), ft.distortions.ValueAtRisk(0.9)]
    for losses in (PARETO[::100], PARETO[::100] ** 6):
        *each, least = ft.estimate(losses, [*parts, ft.Least(parts)], 0.999)
        assert least.value == pytest.approx(min(one.value for one in each))
        assert least.high < np.inf


@pytest.mark.parametrize(("kind", "ratio"), [(ft.Trimmed, 0.759747), (ft.Winsorised, 0.841886)])
def test_cutting_a_share(kind, ratio):
    losses, options = PARETO**2, {"k": 10_000, "tail_index": ft.Known(gamma=0.5)}
    found = ft.estimate(losses, ft.ES(), 0.975, method=kind(share=0.1), **options)
    kept = losses[1000:10_000] if kind is ft.Trimmed else np.minimum(losses[:10_000], losses[1000])
    assert (found.details["cut"], found.value) == (
        1000,
        pytest.approx(kept.mean() / ratio, rel=1e-5),
    )


@pytest.mark.may_warn("dependent-censoring")
def test_dependent_censoring_under_a_known_copula():
    losses, limits = study.gumbel(2, (50_000, 20), np.random.default_rng(0)) ** [[[-0.5]], [[-0.4]]]
    seen, options = np.minimum(losses, limits), {"censored": losses > limits, "k": 1000}
    known, naive = (
        np.median(ft.fit(seen, tail_index=each, **options).tail_index.value)
        for each in (ft.GumbelCensoring(2), "hill")
    )
    assert known == pytest.approx(0.5, abs=0.07)
    assert naive > 1


@pytest.mark.may_warn("unbounded-tail")
def test_the_endpoint():
    assert ft.endpoint(range(1, 11), p=2, a=1).value == pytest.approx(73 / 7)
    assert ft.endpoint(np.random.default_rng(0).beta(2, 2, 2000)).warnings == ()
    assert ft.endpoint(abs(LOSSES)).issues[0].code == "unbounded-tail"
    with pytest.raises(ValueError, match="0 or more"):
        ft.endpoint(LOSSES)
    with pytest.raises(ValueError, match="missing"):
        ft.endpoint([*abs(LOSSES), np.nan])


def test_the_frontier():
    x, share = np.random.default_rng(0).random((2, 20_000))
    found = ft.endpoint((1 + x) * share, given=x, at=[0.2, 0.8])
    assert found.value == pytest.approx([1.2, 1.8], rel=0.02)
