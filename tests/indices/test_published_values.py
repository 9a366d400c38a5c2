"""El Methni and Stupfler (2017), Tables 4 and 6; R's evt0; the SOA study of Daouia et al."""

import pytest

import fartail as ft

LEVELS = [0.98, 0.99, 0.995, 0.999]
AS_PUBLISHED = {"k": 77, "tail_index": ft.Peng(tau=0.5), "interval": "asymptotic"}


@pytest.fixture
def secura(dataset):
    return dataset("secura")["Loss"] / 1000


@pytest.mark.parametrize(
    ("estimator", "rho", "k", "gamma"),
    [
        (ft.Hill(), None, 54, 0.2922),
        (ft.Peng(tau=1), -1.3385, 81, 0.2626),
        (ft.Peng(tau=0.75), -1.1946, 77, 0.2617),
        (ft.Peng(tau=0.5), -1.0641, 77, 0.2608),
        (ft.Peng(tau=0.25), -0.9450, 77, 0.2597),
        (ft.Peng(tau=0), -0.8362, 77, 0.2585),
    ],
)
def test_secura_stable_regions(secura, estimator, rho, k, gamma):
    tail = ft.fit(secura, k="stable", tail_index=estimator)
    assert tail.k == k
    assert tail.tail_index.value == pytest.approx(gamma, abs=5e-5)
    assert tail.tail_index.rho == pytest.approx(rho, abs=5e-5)


@pytest.mark.parametrize(
    ("measure", "method", "values"),
    [
        (ft.VaR(), "indirect", [4989.458781, 5978.1, 7162.6, 10898.51459]),
        (ft.VaR(), "direct", [4989.458781, 5978.1, 7162.6, 10898.51459]),
        (ft.ES(), "indirect", [6749.845791, 8087.3, 9689.8, 14743.74197]),
        (ft.ES(), "direct", [6863.936972, 8224.0, 9853.6, 14992.95225]),
    ],
)
def test_secura_estimates(secura, measure, method, values):
    result = ft.estimate(secura, measure, LEVELS, method=method, **AS_PUBLISHED)
    assert result.tail_index.value == pytest.approx(0.2608040337, 1e-9)
    assert result.value == pytest.approx(values, abs=0.05)
    assert result.value[[0, 3]] == pytest.approx(values[::3], 1e-9)


def test_secura_intervals(secura):
    result = ft.estimate(secura, ft.VaR(), [0.98, 0.99, 0.999], **AS_PUBLISHED)
    assert result.low == pytest.approx([3505.4, 3673.2, 3506.2], abs=0.05)
    assert result.high == pytest.approx([6473.5, 8283.0, 18290.8], abs=0.05)


@pytest.mark.may_warn("clustering")
def test_mvrb_equals_evt0(dataset):
    index = ft.fit(dataset("french_fire")["ClaimFRF"], k=132, tail_index="mvrb").tail_index
    expected = 0.6735855165, -0.4571706348, 0.6256474483
    assert (index.value, index.rho, index.beta) == pytest.approx(expected, 1e-9)


@pytest.mark.may_warn("clustering")
def test_soa_peaks_over_threshold(dataset):
    claims = dataset("soa_medical")["Loss"]
    result = ft.estimate(claims, ft.VaR(), 1 - 1e-5, k=300, tail_index="gpd")
    found = result.tail_index.value, result.tail_index.scale, result.value
    assert found == pytest.approx((0.3681662527, 162335.2738, 3987226.683), 1e-9)
    path = ft.tail_index_path(claims, "gpd")
    assert path.value[199:500].mean() == pytest.approx(0.3809311, abs=5e-8)
