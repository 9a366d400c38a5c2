"""`ft.contributions`, against the exact ones of an elliptical law."""

import numpy as np
import pytest
from scipy import stats

import fartail as ft

LOADINGS = np.array([[1.0, 0, 0], [0.8, 0.6, 0], [-0.5, 0.1, 0.3]])
COVARIANCE = LOADINGS @ LOADINGS.T


def scenarios(n, seed):
    return stats.multivariate_t(shape=COVARIANCE, df=4, seed=seed).rvs(n)


def exact(measure, level):
    var = stats.t.ppf(level, 4)
    es = stats.t.pdf(var, 4) * (4 + var**2) / 3 / (1 - level)
    return (var if measure == ft.VaR() else es) * COVARIANCE.sum(axis=1) / COVARIANCE.sum() ** 0.5


@pytest.mark.parametrize("measure", [ft.VaR(), ft.ES()], ids=repr)
def test_shares_are_the_exact_ones_and_sum_to_the_total(measure):
    book = scenarios(200_000, 0)
    found = ft.contributions(book, measure, 0.99)
    assert found.value == pytest.approx(exact(measure, 0.99), rel=0.04)
    assert found.value.sum() == pytest.approx(ft.estimate(book.sum(axis=1), measure, 0.99).value)
    assert found.high[2] < 0
    assert ft.contributions(-book, measure, 0.99, kind="returns").value == pytest.approx(
        found.value
    )


@pytest.mark.parametrize("level", [0.975, 0.9998])
@pytest.mark.parametrize("measure", [ft.VaR(), ft.ES()], ids=repr)
def test_intervals_cover_within_and_beyond_the_data(measure, level):
    truth = exact(measure, level)
    found = [ft.contributions(scenarios(2500, seed), measure, level) for seed in range(200)]
    assert np.mean([(each.low < truth) & (truth < each.high) for each in found], axis=0).min() > 0.9


def test_weights_undo_importance_sampling():
    book, rng = scenarios(400_000, 1), np.random.default_rng(1)
    kept = np.where(book.sum(axis=1) > 5, 1, 0.05)
    rows = rng.random(len(book)) < kept
    found = ft.contributions(book[rows], ft.ES(), 0.99, weights=1 / kept[rows])
    assert found.value == pytest.approx(exact(ft.ES(), 0.99), rel=0.04)


def test_the_input_is_left_alone():
    book = scenarios(40, 0)
    ft.contributions(book, ft.VaR(), 0.5)
    assert (book == scenarios(40, 0)).all()


def test_errors():
    book = scenarios(500, 0)
    with pytest.raises(ValueError, match="add up"):
        ft.contributions(abs(book), ft.ES(), 0.99, kind="prices")
    with pytest.raises(ValueError, match="each column"):
        ft.contributions(book[:, 0], ft.ES(), 0.99)
    with pytest.raises(TypeError, match="distortion"):
        ft.contributions(book, ft.Expectile(), 0.99)


def test_a_column_of_totals_is_named():
    parts = np.random.default_rng(0).standard_t(4, (1000, 3))
    table = np.c_[parts, parts.sum(axis=1)].round(2)
    with pytest.warns(ft.TailWarning, match="add up to column 3"):
        found = ft.contributions(table, ft.ES(), 0.975)
    with pytest.warns(ft.TailWarning, match="add up to column 3"):
        book = ft.Book(table)
    for each in (found, book.forecast(ft.ES(), 0.975), book.contributions(ft.ES(), 0.975)):
        assert "total-column" in [issue.code for issue in each.issues]
