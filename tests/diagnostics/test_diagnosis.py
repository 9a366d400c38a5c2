import json
import pickle
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import fartail as ft
from benches.coverage import laws
from benches.doubts.alarms import CLEAN, FAULTY, alarm_rate
from benches.doubts.series import PROCESSES

LIGHT = FAULTY[:4]


def name_of(law):
    return law.name


def pareto(n, seed=0):
    return laws.pareto(0.5).sample((n,), np.random.default_rng(seed))


def failed(diagnosis):
    return [name for name, check in diagnosis.checks.items() if not check.passed]


@pytest.mark.parametrize("law", CLEAN, ids=name_of)
@pytest.mark.parametrize("n", [300, 2000])
def test_few_clean_samples_get_a_warning(law, n):
    assert alarm_rate(law, n, 400) < 0.1


@pytest.mark.may_warn("far-extrapolation")
@pytest.mark.parametrize("law", LIGHT, ids=name_of)
def test_light_tails_get_a_warning_and_a_sensible_rising_answer(law):
    with pytest.warns(ft.TailWarning, match="light or bounded"):
        tail = ft.fit(law.sample((5000, 50), np.random.default_rng(1)), tail_index="regression")
    assert tail.diagnose().checks["heavy_tail"].passed.mean() < 0.1
    levels = 1 - np.geomspace(0.4, 1e-7, 40)
    value_at_risk, shortfall = (tail.estimate(each, levels).value for each in (ft.VaR(), ft.ES()))
    assert np.all(np.diff([value_at_risk, shortfall], axis=1) >= 0)
    assert np.all(shortfall >= value_at_risk)
    ratio = tail.estimate(ft.VaR(), 0.999).value / law.value_at_risk(0.001)
    assert 0.85 < ratio.min() < ratio.max() < 1.35


@pytest.mark.may_warn("clustering")
def test_clusters_do_not_make_a_heavy_tail_look_light():
    series = PROCESSES["AR(0.9), Student(3)"](300, 2500, np.random.default_rng(2))
    assert ft.fit(series, axis=1).diagnose().checks["heavy_tail"].passed.mean() > 0.87


def test_a_light_tail_is_no_fault_of_a_generalised_pareto_fit():
    tail = ft.fit(np.random.default_rng(3).exponential(size=5000), tail_index="gpd")
    assert tail.diagnose().passed
    assert np.isnan(tail.diagnose().checks["heavy_tail"].statistic)


def test_a_cap_is_named_as_the_cause():
    x = np.minimum(pareto(3000), 12)
    with pytest.warns(ft.TailWarning, match=f"largest {np.sum(x == 12)} losses are all equal"):
        tail = ft.fit(x, k=300, tail_index="hill")
    assert len(tail.warnings) == 1
    assert tail.diagnose().checks["cap"].statistic == np.sum(x == 12)


def test_ties_warn_only_if_they_matter():
    x = pareto(5000)
    assert ft.fit(x.round(2), tail_index="regression").warnings == ()
    with pytest.warns(ft.TailWarning, match="tied at one value"):
        ft.fit(x.round(), k=600, tail_index="regression")


@pytest.mark.may_warn("misfit")
def test_a_change_of_slope_is_a_misfit_and_makes_k_matter():
    x = laws.spliced(laws.pareto(0.2), 0.02, 0.8).sample((10_000,), np.random.default_rng(4))
    options = {"tail_index": "hill"}
    diagnosis = ft.fit(x, k=1000, **options).diagnose()
    assert failed(diagnosis) == ["fit", "sensitivity"]
    assert "do not fit one power law" in diagnosis.warnings[0]
    far, near = (ft.estimate(x, ft.VaR(), 0.9999, k=k, **options).value for k in (1000, 250))
    assert diagnosis.checks["sensitivity"].statistic == pytest.approx(near / far - 1)
    assert ft.fit(x, k=150, **options).diagnose().passed


def test_a_far_extrapolation_warns():
    tail = ft.fit(pareto(1000))
    assert tail.diagnose().highest_level == pytest.approx(0.99999, abs=1e-12)
    assert tail.estimate(ft.VaR(), 0.99999).warnings == ()
    with pytest.warns(ft.TailWarning, match="far beyond the data"):
        tail.estimate(ft.VaR(), [0.99, 0.999995])
    with pytest.warns(ft.TailWarning, match="far beyond the data"):
        tail.exceedance_probability(1e6)


def test_turning_points_by_hand():
    # Six turning points among ten values, where 16/3 are expected, with a variance of 131/90.
    tail = ft.fit([1, 3, 2, 5, 4, 6, 7, 9, 8, 10], k=3, tail_index="hill")
    check, score = tail.diagnose().checks["turning_points"], (6 - 16 / 3) / (131 / 90) ** 0.5
    assert check.statistic == pytest.approx(score)
    assert check.pvalue == pytest.approx(2 * NormalDist().cdf(-score))


@pytest.mark.may_warn("clustering")
def test_turning_points_have_their_size_and_power():
    rng = np.random.default_rng(5)
    clean, dependent = (
        ft.fit(PROCESSES[name](2000, 200, rng), axis=1).diagnose().checks["turning_points"]
        for name in ("independent Student(3)", "AR(0.7), Student(3)")
    )
    assert np.mean(clean.pvalue < 0.05) == pytest.approx(0.05, abs=0.02)
    assert dependent.passed.mean() < 0.05


@pytest.mark.may_warn("cap", "constant")
def test_a_panel_is_diagnosed_series_by_series():
    x = pareto(3000)
    frame = pd.DataFrame({"good": x, "capped": np.minimum(x, 12), "flat": 1.0})
    diagnosis = pickle.loads(
        pickle.dumps(ft.fit(frame, errors="nan", tail_index="regression").diagnose())
    )
    assert diagnosis.passed.tolist() == [True, False, False]
    for name, check in ft.fit(x, tail_index="regression").diagnose().checks.items():
        assert diagnosis.checks[name].statistic[0] == pytest.approx(check.statistic)
    assert any(text.startswith("In series 'capped': The largest") for text in diagnosis.warnings)
    assert diagnosis.checks["cap"].checked.tolist() == [True, True, False]
    assert (
        ft.fit(x, k=10, tail_index="regression").diagnose().to_dict()["checks"]["fit"]["checked"]
        is False
    )
    assert "capped" in repr(diagnosis.checks["cap"])
    assert "FAILED" in diagnosis._repr_html_()
    assert json.loads(json.dumps(diagnosis.to_dict()))["checks"]["cap"]["passed"][1] is False


def test_without_the_sample_only_the_turning_points_are_left_out():
    diagnosis = ft.fit(pareto(3000), keep_sample=False, tail_index="regression").diagnose()
    unchecked = [name for name, check in diagnosis.checks.items() if np.isnan(check.statistic)]
    assert unchecked == ["turning_points"]


@pytest.mark.may_warn("clustering")
@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("secura", "Loss", []),
        ("norwegian_fire", "Loss", []),
        ("danish_fire", "Total", []),
        ("french_fire", "ClaimFRF", ["clustering"]),
        ("us_index_losses", "SP500", ["clustering"]),
    ],
)
def test_reference_data(dataset, name, column, expected):
    assert failed(ft.fit(dataset(name)[column]).diagnose()) == expected
