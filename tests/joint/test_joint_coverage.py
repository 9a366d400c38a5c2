"""Small runs of `python -m benches.coverage.joint`. Bounds allow for their noise."""

from functools import partial

import pytest

import fartail as ft
from benches.coverage import joint as study
from benches.coverage.pairs import PAIRS


@pytest.mark.may_warn("clustering", "light-tail", "misfit", "no-tail-dependence")
@pytest.mark.parametrize("pair", [PAIRS[0], PAIRS[3], PAIRS[6]], ids=lambda pair: pair.name)
def test_marginal_shortfall_covers(pair):
    graded = study.shortfall(pair, 2000, 0.001, 120)
    assert graded.coverage >= 0.9
    assert 0.85 < graded.ratio < 1.45
    assert graded.width < 2


@pytest.mark.may_warn("light-tail", "misfit", "no-tail-dependence")
def test_the_published_interval_does_not():
    assert study.shortfall(PAIRS[1], 2000, 0.001, 80, interval="asymptotic").coverage < 0.85


@pytest.mark.may_warn("no-tail-dependence")
@pytest.mark.parametrize(("method", "bias"), [("indirect", 1.15), ("direct", 1.4)])
def test_expectile_shortfall_covers_despite_its_bias(method, bias):
    graded = study.shortfall(PAIRS[2], 2000, 0.001, 40, measure=ft.Expectile(), method=method)
    assert graded.coverage >= 0.9
    assert graded.ratio == pytest.approx(bias, abs=0.15)


@pytest.mark.may_warn("misfit", "no-tail-dependence")
def test_the_warning_tells_fading_dependence_from_lasting():
    assert study.warning_rate(study.unrelated(0.3, 5000), 40) > 0.85
    assert study.warning_rate(partial(PAIRS[0].draw, 5000), 40) < 0.1


@pytest.mark.may_warn("clustering", "light-tail", "misfit")
def test_size_and_published_pooling_on_pareto_tails():
    size, pooled = study.comparison(study.BOOKS[0], 1000, 400, interval="asymptotic")
    assert 0.02 < size < 0.08
    assert 0.91 < pooled.coverage < 0.98
    assert pooled.ratio == pytest.approx(1, abs=0.02)


@pytest.mark.may_warn("clustering", "light-tail", "misfit")
def test_pooled_interval_covers_where_hill_is_biased():
    _, pooled = study.comparison(study.BOOKS[3], 2000, 60)
    assert pooled.ratio > 1.2
    assert pooled.coverage >= 0.9


@pytest.mark.may_warn("clustering", "light-tail")
def test_the_default_estimator_holds_the_size_for_tails_of_different_shapes():
    assert study.comparison(study.BOOKS[5], 2000, 100, tail_index="auto")[0] < 0.1


@pytest.mark.may_warn("light-tail", "misfit")
def test_joint_moments():
    size, graded = study.moments(study.BOOKS[1], 2000, 150)
    assert size < 0.1
    assert graded.coverage >= 0.9


def test_tail_dependence():
    graded = study.dependence(1, 1000, 200)
    assert graded.coverage >= 0.92
    assert graded.ratio == pytest.approx(1, abs=0.04)
