import pickle

import numpy as np
import pytest

import fartail as ft
from benches.coverage import laws
from benches.doubts.bootstrap import study
from benches.doubts.series import PROCESSES, max_autoregressive, true_values

BOOTSTRAP = {"interval": "bootstrap", "rng": 0}
PANEL = np.random.default_rng(0).standard_t(4, (300, 2)) + 0.5
X = PANEL[:, 0]


def ends(found):
    return np.array([found.low, found.high])


def test_it_covers_a_direct_estimate_that_has_no_theory():
    law = laws.pareto(0.7)
    samples = law.sample((100, 500), np.random.default_rng(1))
    truths = law.value_at_risk(0.001), law.shortfall(0.001)
    assert min(study(samples, law.gamma, truths, "direct", tail_index="hill")) >= 0.9


def test_blocks_cover_an_autoregression():
    series = PROCESSES["AR(0.7), Student(3)"](1000, 1000, np.random.default_rng(2))
    _, *covered = study(series[:80], np.nan, true_values(series, 0.001), dependence="serial")
    assert min(covered) >= 0.85


def test_the_lower_end_is_that_of_a_textbook_bootstrap():
    rng = np.random.default_rng(3)
    x = rng.random(1000) ** -0.4
    top = np.sort(rng.choice(x, (4000, 1000)))[:, -101:]
    quantiles = top[:, 0] * 100 ** np.log(top[:, 1:] / top[:, :1]).mean(axis=1)
    found = ft.estimate(x, ft.VaR(), 0.999, k=100, tail_index="hill", **BOOTSTRAP)
    low, high = np.quantile(quantiles, [0.025, 0.975])
    assert found.low == pytest.approx(low, rel=0.04)
    assert high < found.high < 1.5 * high


@pytest.mark.may_warn("light-tail")
@pytest.mark.parametrize("dependence", ["none", "serial"])
@pytest.mark.parametrize(
    ("measure", "options"),
    [
        (ft.VaR(), {"tail_index": "gpd"}),
        (ft.ES(), {"tail_index": "mvrb"}),
        (ft.ES(), {"tail_index": ft.Known(gamma=0.25)}),
        (ft.ES(), {"method": ft.Trimmed(), "threshold": 1.5}),
        (ft.ES(), {"method": ft.Matched(ft.Expectile())}),
        (ft.distortions.DualPower(0.5), {"method": "direct", "tail_index": "hill", "k": "stable"}),
        (ft.ES(), {}),
        (ft.StopLoss(), {"tail_index": "regression"}),
        (ft.Finite(ft.ES()), {"tail_index": "regression"}),
        (ft.Expectile(), {"method": ft.Weighted(0.5)}),
        (ft.Extremile(), {"method": "direct"}),
        (ft.TailLpMedian(1.5), {"method": "direct"}),
    ],
    ids=str,
)
def test_it_serves_every_kind_of_estimator(measure, options, dependence):
    plain = ft.estimate(PANEL, measure, [0.6, 0.995], **options)
    found = ft.estimate(PANEL, measure, [0.6, 0.995], dependence=dependence, **options, **BOOTSTRAP)
    np.testing.assert_array_equal(found.value, plain.value)
    assert np.all((found.low < found.value) & (found.value < found.high))
    # Resampling and the formula are independent ways to the same lower end. Its distance from
    # the estimate runs from 9% to a factor of 5 in these cases, so the tolerance follows it.
    distance = np.log(plain.value[1] / plain.low[1])
    assert np.all(abs(np.log(found.low[1] / plain.low[1])) < 0.1 + distance / 2)


@pytest.mark.parametrize("dependence", ["none", "serial"])
def test_a_seed_gives_one_answer_by_every_route(dependence):
    question, options = (ft.ES(), 0.999), {"dependence": dependence, **BOOTSTRAP}
    expected = ends(ft.estimate(X, *question, threads=1, **options))
    for found in (
        ft.estimate(X, *question, threads=3, **options),
        ft.estimate(-X, *question, kind="returns", **options),
        ft.estimate(np.insert(X, 9, np.nan), *question, nan_policy="omit", **options),
        ft.estimate(ft.TailSummary().update(X[:100]).update(X[100:]), *question, **options),
        pickle.loads(pickle.dumps(ft.fit(X, **options))).estimate(*question),
        ft.fit(X, dependence=dependence).estimate(*question, **BOOTSTRAP),
    ):
        np.testing.assert_array_equal(ends(found), expected)
    np.testing.assert_allclose(ends(ft.estimate(PANEL, *question, **options))[:, 0], expected)
    assert np.any(ends(ft.estimate(X, *question, **options | {"rng": 1})) != expected)


@pytest.mark.may_warn("clustering", "sorted")
def test_blocks_see_clusters_but_not_a_sorted_file():
    x = max_autoregressive(0.8)(1, 3000, np.random.default_rng(4))[0]
    panel = np.column_stack([x, np.sort(x)])
    plain, serial = (
        ft.estimate(panel, ft.VaR(), 0.99, dependence=each, **BOOTSTRAP)
        for each in ("none", "serial")
    )
    assert serial.value[0] - serial.low[0] > 1.5 * (plain.value[0] - plain.low[0])
    np.testing.assert_array_equal(ends(serial)[:, 1], ends(plain)[:, 1])


def test_exceedance_probabilities_resemble_those_of_the_formula():
    tail = ft.fit(np.random.default_rng(5).random(3000) ** -0.4)
    found, plain = (tail.exceedance_probability([1.1, 6], **each) for each in (BOOTSTRAP, {}))
    np.testing.assert_allclose(ends(found), ends(plain), rtol=0.2)


@pytest.mark.may_warn("low-level")
def test_a_higher_confidence_level_gives_a_wider_interval():
    narrow, wide = (
        ft.estimate(X, ft.VaR(), [0.4, 0.999], confidence_level=each, **BOOTSTRAP)
        for each in (0.8, 0.99)
    )
    assert np.all((wide.low < narrow.low) & (narrow.high < wide.high))
    # The logarithm of a value near 0 must not blow up the upper end.
    assert wide.high[0] < 1


@pytest.mark.may_warn("may-be-infinite")
@pytest.mark.parametrize(("name", "n"), [("regression", 300), ("auto", 3000)])
def test_the_upper_end_is_infinite_where_the_measure_may_diverge(name, n):
    losses = np.random.default_rng(6).random(n) ** -1.1
    found = ft.estimate(losses, ft.ES(), 0.999, tail_index=name, **BOOTSTRAP)
    assert 0 < found.low < found.high == np.inf


def test_replicates_without_an_estimate_are_reported():
    x = np.random.default_rng(7).exponential(size=400) ** 1.2
    method = ft.Matched(ft.Expectile())
    with pytest.warns(ft.TailWarning, match="of the bootstrap replicates have no estimate"):
        ft.estimate(x, ft.VaR(), 0.999, k=100, tail_index="moment", method=method, **BOOTSTRAP)


def test_what_cannot_be_resampled_is_refused():
    with pytest.raises(ValueError, match="keep_sample=True"):
        ft.fit(X, keep_sample=False).estimate(ft.VaR(), 0.999, **BOOTSTRAP)


def test_the_defaults_tail_index_keeps_the_error_that_no_replicate_shows():
    found, usual = ft.fit(X, **BOOTSTRAP).tail_index, ft.fit(X).tail_index
    assert found.low <= usual.low < usual.high <= found.high
