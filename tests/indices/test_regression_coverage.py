"""A small seeded version of the studies behind docs/regression.md."""

import warnings

import numpy as np
import pytest
from scipy import integrate

import fartail as ft
from benches.coverage import by_law, by_measure, laws, rivals
from benches.coverage.tables import falls_short, geometric_mean

REPLICATIONS = 1000
#: The held-out laws that docs/regression.md reports as below 93% at these sizes, with that figure.
BELOW_TARGET = {
    laws.gpd(0.3).name: 0.92,
    laws.shifted(laws.pareto(0.7), 2).name: 0.91,
    laws.spliced(laws.WEIBULL, 0.15, 0.35).name: 0.9,
}
#: The same for γ, whose target is 90%.
GAMMA_BELOW_TARGET = {laws.shifted(laws.pareto(0.4), 1).name: 0.88}


@pytest.fixture(scope="module")
def outcomes():
    sizes = (500, 5000)
    # Among thousands of samples, some set off each check.
    with warnings.catch_warnings(action="ignore", category=ft.TailWarning):
        return {law.name: [by_law.run(law, n, REPLICATIONS) for n in sizes] for law in laws.REPORT}


@pytest.mark.parametrize("name", [law.name for law in laws.REPORT])
def test_held_out_laws_are_covered(outcomes, name):
    target = BELOW_TARGET.get(name, 0.93)
    for outcome in outcomes[name]:
        assert not falls_short(min(cell.coverage for cell in outcome.cells), target, REPLICATIONS)
        assert not falls_short(outcome.probability_coverage, 0.9, REPLICATIONS)
        of_gamma = GAMMA_BELOW_TARGET.get(name, 0.9)
        assert not falls_short(outcome.gamma_coverage, of_gamma, REPLICATIONS)


def test_it_errs_less_than_the_plain_regression_with_intervals_as_narrow(outcomes):
    cells = [cell for each in outcomes.values() for outcome in each for cell in outcome.cells]
    assert geometric_mean(cell.error for cell in cells) < 0.96
    assert geometric_mean(cell.width for cell in cells) < 1.02


@pytest.mark.may_warn("misfit")
@pytest.mark.parametrize("n", [5000, 50_000])
def test_a_light_power_law_shifted_far_to_the_right_is_covered(n):
    outcome = by_law.run(laws.shifted(laws.pareto(0.2), 1.5), n, 300)
    assert not falls_short(min(cell.coverage for cell in outcome.cells), 0.9, 300)


@pytest.mark.may_warn("misfit")
def test_a_slowly_fading_bias_is_covered_in_a_large_sample():
    outcome = by_law.run(laws.gpd(0.3), 500_000, 60)
    assert not falls_short(min(cell.coverage for cell in outcome.cells), 0.93, 60)


@pytest.mark.may_warn("clustering", "light-tail", "misfit")
@pytest.mark.parametrize(
    "law", [laws.frechet(0.1), laws.burr(0.5, -0.75)], ids=lambda law: law.name
)
def test_measures_are_covered_inside_the_sample_and_by_both_methods(law):
    found = by_measure.coverages(law, 500, 200, by_measure.MEASURES)
    assert np.isfinite(found).mean() > 0.4
    assert not falls_short(found, 0.9, 200).any()


@pytest.mark.may_warn("misfit")
def test_the_published_interval_misses_where_the_default_holds():
    law, n = laws.gpd(0.3), 5000
    chosen = {name: rivals.rivals(n)[name] for name in ("Default", "Hill")}
    (ours, _), (published, _) = rivals.grades(law, n, 200, chosen.values())
    assert published < 0.5 < 0.88 < ours


@pytest.mark.parametrize("law", [laws.gpd(0.3), laws.student(7)], ids=lambda law: law.name)
def test_true_values_agree_with_adaptive_quadrature(law):
    def moment(power):
        return integrate.quad(
            lambda t: law.value_at_risk(0.01 * np.exp(-t)) ** power * np.exp(-t),
            0,
            100,
            epsrel=1e-5,
        )[0]

    assert law.shortfall(0.01) == pytest.approx(moment(1), rel=1e-4)
    variance = by_measure.truth(law, ft.TailVariance(), 0.01)
    assert variance == pytest.approx(moment(2) - moment(1) ** 2, rel=1e-3)
