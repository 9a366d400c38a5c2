"""The figures that the papers print for public data."""

import math

import numpy as np
import pytest

import fartail as ft
from fartail import distortions as d

LEVELS = [0.98, 0.99, 0.995, 0.999]


@pytest.fixture(scope="module")
def secura(dataset):
    claims = dataset("secura")["Loss"] / 1000
    return ft.fit(claims, k=77, tail_index=ft.Peng(tau=0.5), interval="asymptotic")


@pytest.mark.parametrize(
    ("method", "values", "last_interval"),
    [
        ("indirect", [35.208, 21.092, 12.636, 3.8452], (1.2371, 6.4533)),
        ("direct", [37.490, 22.459, 13.455, 4.0944], (1.3172, 6.8716)),
    ],
)
def test_secura_stop_loss(secura, method, values, last_interval):
    """Table 6 of El Methni and Stupfler (2017), whose 35.220 and 37.500 are from rounded inputs."""
    premium = secura.estimate(ft.StopLoss(), LEVELS, method=method)
    np.testing.assert_allclose(premium.value, values, rtol=4e-5)
    assert (premium.low[-1], premium.high[-1]) == pytest.approx(last_interval, rel=1e-4)


def test_secura_net_premium_above_five_million(secura):
    assert secura.layer_premium(4989.458781).value == pytest.approx(35.208, abs=5e-4)


@pytest.mark.may_warn("clustering", "no-theory")
@pytest.mark.parametrize(
    ("measure", "method", "cut", "value", "printed"),
    [
        (ft.ES(), "direct", None, 225_122_925, 225_122_925),
        (ft.ES(), "trimmed", 29, 219_776_474, 219_814_856),
        (ft.ES(), "winsorised", 10, 208_512_538, 208_538_799),
        (d.DualPower(1 / 3), "direct", None, 459_285_394, 459_285_394),
        (d.DualPower(1 / 3), "trimmed", 37, 452_810_562, 452_920_888),
        (d.DualPower(1 / 3), "winsorised", 15, 404_423_488, 404_498_511),
    ],
)
def test_french_fire(dataset, measure, method, cut, value, printed):
    """Table 1 of El Methni and Stupfler (2018), at the γ that its direct estimates imply."""
    euros = dataset("french_fire")["ClaimFRF"] / 6.55957
    found = ft.estimate(
        euros, measure, 0.999, k=132, tail_index=ft.Known(gamma=0.6969886), method=method
    )
    assert found.details.get("cut") == cut
    assert found.value == pytest.approx(value, rel=1e-6)
    assert found.value == pytest.approx(printed, rel=3e-4)


@pytest.mark.parametrize(
    ("year", "gamma", "value"),
    [
        (1985, 0.9328, 976937.2),
        (1986, 0.8472, 559340.4),
        (1987, 0.7508, 309545.6),
        (1988, 0.8706, 815007.2),
        (1989, 0.8040, 449383.2),
        (1990, 0.6805, 185431.9),
        (1991, 0.6631, 162135.9),
        (1992, 0.7661, 347770.0),
    ],
)
def test_norwegian_fire(dataset, year, gamma, value):
    """The study of Gardes (2021), with k = ⌈2 log² n⌉."""
    claims = dataset("norwegian_fire").query(f"Year == {year}")["Loss"]
    k = math.ceil(2 * math.log(len(claims)) ** 2)
    found = ft.estimate(
        claims, ft.Finite(ft.ES()), 0.999, k=k, tail_index="hill", interval="asymptotic"
    )
    assert found.value == pytest.approx(value, abs=0.05)
    assert found.tail_index.value == pytest.approx(gamma, abs=5e-5)
    assert (found.tail_index.high > 1) == (year in (1985, 1986, 1988))
