import pickle

import numpy as np
import pandas as pd
import pytest

import fartail as ft
from benches.doubts.serial import study
from benches.doubts.series import PROCESSES, max_autoregressive
from oracle import dependence


@pytest.fixture(scope="module")
def clustered():
    return max_autoregressive(0.7)(2, 3000, np.random.default_rng(0)).T


@pytest.mark.parametrize(
    "name",
    ["GARCH(0.08, 0.90), Student(6)", "AR(0.7), Student(3)", "max-AR(0.7), Fréchet(1/3)"],
)
def test_serial_intervals_cover_where_plain_ones_do_not(name):
    found = study(PROCESSES[name](300, 5000, np.random.default_rng(1)))
    assert min(found.serial_coverage) >= 0.88
    assert max(found.plain_coverage) < 0.87
    assert found.warned > 0.95


def test_independent_losses_pay_little_and_are_seldom_called_clustered():
    found = study(PROCESSES["independent Student(3)"](400, 2000, np.random.default_rng(2)))
    assert 1 <= found.widening < 1.1
    assert found.warned < 0.02


@pytest.mark.may_warn("clustering", "not-a-power")
@pytest.mark.parametrize("tail_index", ["regression", "hill", "peng", "mvrb", "moment", "gpd"])
@pytest.mark.parametrize("interval", ["auto", "asymptotic"])
def test_serial_keeps_the_value_and_widens_every_interval(clustered, tail_index, interval):
    options = {"tail_index": tail_index, "interval": interval, "k": 200}
    tails = ft.fit(clustered, **options), ft.fit(clustered, dependence="serial", **options)
    for ask in (
        lambda tail: tail.tail_index,
        lambda tail: tail.estimate(ft.VaR(), [0.8, 0.999]),
        lambda tail: tail.estimate(ft.Expectile(), 0.999, method="direct"),
        lambda tail: tail.exceedance_probability([1.0, 5.0]),
    ):
        plain, serial = map(ask, tails)
        np.testing.assert_array_equal(serial.value, plain.value)
        assert np.all(serial.low < plain.low)
        assert np.all(serial.high >= plain.high)


@pytest.mark.may_warn("clustering", "misfit")
def test_losses_entered_four_times_double_the_standard_error():
    x = np.random.default_rng(3).pareto(3, (5000, 20)).repeat(4, axis=0)
    plain, serial = (
        ft.fit(x, k=800, dependence=each, tail_index="regression").tail_index
        for each in ("none", "serial")
    )
    assert np.mean(serial.standard_error / plain.standard_error) == pytest.approx(2, rel=0.06)


def test_panels_paths_and_summaries_agree_with_one_series(clustered):
    question, options = (ft.ES(), 0.999), {"dependence": "serial"}
    path = ft.estimate_path(clustered, *question, k=[100, 200], **options)
    summary = ft.TailSummary().update(clustered[:1000, 1]).update(clustered[1000:, 1])
    for data in (clustered[:, 1], summary):
        for place, k in enumerate((100, 200)):
            alone = ft.estimate(data, *question, k=k, **options)
            assert alone.low == pytest.approx(path.low[place, 1], rel=1e-12)


def test_clusters_warn_unless_allowed_for(clustered):
    with pytest.warns(ft.TailWarning, match=r'cluster in time \(extremal index 0\.[23].*"serial"'):
        ft.fit(clustered[:, 0])
    assert ft.fit(clustered[:, 0], dependence="serial").warnings == ()


@pytest.mark.may_warn("clustering")
def test_smoothly_decaying_clusters_do_not_pass_for_a_sorted_file():
    series = max_autoregressive(0.9)(100, 5000, np.random.default_rng(4))
    passed = ft.fit(series, axis=1, k=50).diagnose().checks["clustering"].passed
    assert passed.mean() < 0.05


@pytest.mark.parametrize("group", [25, 200, 4000])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("k", ["auto", 40])
def test_a_file_sorted_by_size_is_not_a_time_series(group, step, k):
    x = np.random.default_rng(5).random(4000) ** -0.4
    ordered = np.sort(x.reshape(-1, group))[:, ::step].ravel()
    plain = ft.estimate(ordered, ft.VaR(), 0.999, k=k)
    assert plain.warnings == ()
    assert ft.fit(ft.TailSummary().update(ordered), k=k).warnings == ()
    assert ft.fit(ordered).diagnose().passed
    with pytest.raises(ValueError, match="sorted by size"):
        ft.extremal_index(ordered)
    if k == "auto":
        with pytest.warns(ft.TailWarning, match="sorted by size"):
            assert ft.estimate(ordered, ft.VaR(), 0.999, dependence="serial").high == plain.high


@pytest.mark.parametrize("truth", [1, 0.6, 0.3])
def test_extremal_index_finds_that_of_a_max_autoregression(truth):
    index = ft.extremal_index(
        max_autoregressive(1 - truth)(300, 3000, np.random.default_rng(6)), axis=1
    )
    assert index.value.mean() == pytest.approx(truth, abs=0.035)
    assert np.mean((index.low <= truth) & (truth <= index.high)) > 0.9


def test_extremal_index_by_k_by_threshold_and_in_a_diagnosis(clustered):
    x = clustered[:, 0]
    by_k = ft.extremal_index(x, k=100)
    assert by_k.value == pytest.approx(dependence.extremal_index(x.tolist(), 100))
    assert ft.extremal_index(x, threshold=by_k.threshold).to_dict() == by_k.to_dict()
    assert ft.extremal_index(-x, k=100, kind="returns").value == by_k.value
    # Only ranks count, so the losses may all be negative.
    assert ft.extremal_index(-1 / x, k=100).value == by_k.value
    assert ft.fit(x, dependence="serial").diagnose().extremal_index == ft.extremal_index(x).value


def test_extremal_index_of_a_frame_names_what_failed(clustered):
    frame = pd.DataFrame({"good": clustered[:, 0], "flat": 1.0})
    with pytest.warns(ft.TailWarning, match="'flat'.*5 or more"):
        index = pickle.loads(pickle.dumps(ft.extremal_index(frame, errors="nan")))
    np.testing.assert_array_equal(index.value, [ft.extremal_index(frame["good"]).value, np.nan])
    assert index.columns == ("good", "flat")
    assert "good" in repr(index)


@pytest.mark.parametrize(
    "options", [{"k": 4}, {"k": -1}, {"k": 3000}, {"threshold": 1e9}, {"threshold": 0}]
)
def test_extremal_index_needs_losses_on_both_sides_of_the_threshold(clustered, options):
    with pytest.raises(ValueError, match="another k or threshold"):
        ft.extremal_index(clustered[:, 0], **options)


def test_extremal_index_refuses_missing_values_and_the_stable_rule(clustered):
    with pytest.raises(ValueError, match="nan_policy"):
        ft.extremal_index(np.append(clustered[:, 0], np.nan))
    with pytest.raises(ValueError, match="stable-region"):
        ft.extremal_index(clustered, k="stable")
