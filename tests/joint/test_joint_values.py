"""S&P 500 against Dow Jones, with k = 200.

Hill's estimates, the marginal expected shortfalls, the covariance and the statistic equal those of
the R package ExtremeRisks 0.0.4-1. The others were computed apart from fartail, from the formulas.
"""

import pytest

import fartail as ft


@pytest.fixture(scope="module")
def indices(dataset):
    return dataset("us_index_losses")[["SP500", "DowJones"]]


@pytest.mark.may_warn("clustering")
@pytest.mark.parametrize(
    ("level", "options", "expected"),
    [
        (1 - 200 / 8784, {}, 0.03461614791),
        (0.9999, {}, 0.2149167429),
        (1 - 200 / 8784, {"measure": ft.Expectile(), "method": "direct"}, 0.02780554201),
        (0.9999, {"measure": ft.Expectile(), "method": "direct"}, 0.1726326262),
        (0.9999, {"measure": ft.Expectile()}, 0.1730310410),
        (0.9999, {"method": ft.Matched(ft.Expectile())}, 0.2144218837),
        (0.9999, {"method": ft.Matched(ft.Expectile(), method="indirect")}, 0.2149167429),
    ],
)
def test_marginal_expected_shortfall(indices, level, options, expected):
    firm, market = indices.SP500, indices.DowJones
    mes = ft.marginal_expected_shortfall(firm, given=market, level=level, k=200, **options)
    assert mes.value == pytest.approx(expected, rel=1e-9)
    assert mes.tail_index.value == pytest.approx(0.3363928396, rel=1e-9)
    assert mes.tail_dependence == 0.815


def test_tail_dependence(indices):
    matrix = ft.tail_dependence(indices, k=200)
    assert (matrix.counts[0, 1], matrix.value[0, 1]) == (163, 0.815)
    assert ft.tail_copula(indices, [1, 1], k=200) == 0.815
    assert ft.tail_copula(indices, [0.5, 1], k=200) == 0.5


@pytest.mark.may_warn("clustering")
def test_comparison(indices):
    test = ft.compare_tails(indices, k=200)
    assert test.tail_index.value == pytest.approx([0.3363928396, 0.3442471164], rel=1e-9)
    assert test.covariance[0, 1] == pytest.approx(4.718942300e-4, rel=1e-9)
    assert (test.statistic, test.pvalue) == pytest.approx((0.2875403434, 0.5918010646), rel=1e-9)
    assert test.weights == pytest.approx([0.5, 0.5])
    pooled = test.pooled.value, test.pooled.standard_error
    assert pooled == pytest.approx((0.3403199780, 0.02292428313), rel=1e-9)


@pytest.mark.may_warn("clustering")
def test_comparison_with_a_k_each(indices):
    test = ft.compare_tails(indices, k={"DowJones": 200, "SP500": 100})
    assert test.tail_index.value[0] == pytest.approx(0.3345451859, rel=1e-9)
    assert test.statistic == pytest.approx(0.1680628223, rel=1e-9)
    assert test.weights.tolist() == [0, 1]


@pytest.mark.may_warn("clustering")
def test_correlation_of_tail_means(indices):
    assert ft.joint_tail_moments(indices, k=200).correlation[0, 1] == pytest.approx(
        0.9655080483, rel=1e-9
    )
