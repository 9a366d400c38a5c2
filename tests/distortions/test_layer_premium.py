"""Layer premiums against closed forms, quadrature and the oracle."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import fartail as ft
from fartail import distortions as d
from oracle import distortions as oracle

LOSSES = np.random.default_rng(3).pareto(2.5, 2000)


def pareto_premium(tail, gamma, low, high, alpha=1.0):
    scale, power = (tail.k / tail.n) ** alpha * tail.threshold ** (alpha / gamma), alpha / gamma
    if power == 1:
        return scale * math.log(high / low)
    return scale * (low ** (1 - power) - high ** (1 - power)) / (power - 1)


@pytest.mark.may_warn("far-extrapolation")
@pytest.mark.parametrize(
    ("gamma", "alpha", "limit"),
    [
        *((gamma, 1, 25) for gamma in (0.05, 0.4, 1, 3)),
        *((gamma, 1, math.inf) for gamma in (0.05, 0.4, 0.95, 0.9999)),
        (0.4, 0.5, math.inf),
        (0.9, 0.5, 1e6),
        (0.4, 1, 1e-3),
    ],
)
def test_pareto_closed_form(gamma, alpha, limit):
    tail = ft.fit(LOSSES, k=150, tail_index=ft.Known(gamma=gamma))
    premium = tail.layer_premium(5, limit, distortion=d.ProportionalHazard(alpha))
    exact = pareto_premium(tail, gamma, 5, 5 + limit, alpha)
    assert premium.value == pytest.approx(exact, rel=1e-7)
    assert premium.low < premium.value < premium.high < math.inf


@pytest.mark.parametrize("tail_index", ["regression", "gpd"])
@pytest.mark.parametrize(
    "distortion", [ft.ES(), d.Wang(0.7), d.TailValueAtRisk(0.99), d.ValueAtRisk(0.99)], ids=repr
)
def test_it_integrates_the_exceedance_probability(tail_index, distortion):
    tail = ft.fit(LOSSES, tail_index=tail_index)
    corner = tail.estimate(ft.VaR(), 0.99).value
    exact = sum(
        integrate.fixed_quad(
            lambda x: distortion(tail.exceedance_probability(x).value), *ends, n=40
        )[0]
        for ends in ((3, corner), (corner, 40))
    )
    assert tail.layer_premium(3, 37, distortion=distortion).value == pytest.approx(exact, rel=1e-7)


@pytest.mark.may_warn("far-extrapolation")
def test_a_bounded_tail_ends_the_layer():
    tail = ft.fit(np.random.default_rng(0).beta(1, 4, 3000), k=300, tail_index="gpd")
    gamma, scale = tail.tail_index.value, tail.tail_index.scale
    premium = tail.layer_premium([tail.threshold, 50])
    assert gamma < 0
    np.testing.assert_allclose(premium.value, [0.1 * scale / (1 - gamma), 0], rtol=1e-7)


@pytest.mark.parametrize("distortion", [ft.ES(), d.DualPower(0.5)], ids=repr)
@pytest.mark.parametrize(("retention", "limit"), [(0, 1), (0.3, 0.5), (0.7, 1e-9)])
def test_below_the_threshold_the_sample_answers(distortion, retention, limit):
    losses = np.round(LOSSES[:300], 2) - 0.05
    tail = ft.fit(losses, k=20, tail_index="hill")
    premium = tail.layer_premium(retention, limit, distortion=distortion)
    exact = oracle.layer_premium(losses.tolist(), retention, limit, distortion)
    assert premium.value == pytest.approx(exact, rel=1e-10)
    assert not premium.extrapolated


def test_layers_add_up_across_the_threshold():
    tail = ft.fit(LOSSES, tail_index="regression")
    parts = tail.layer_premium([0, 0.5, 4, 30], [0.5, 3.5, 26, math.inf])
    whole = tail.layer_premium(0)
    for end in ("value", "low", "high"):
        assert getattr(parts, end).sum() == pytest.approx(getattr(whole, end), rel=1e-8)
    assert whole.low < 1 / 1.5 < whole.high


def test_above_var_it_is_the_stop_loss_premium():
    tail = ft.fit(LOSSES, k=150, tail_index="hill")
    retention = tail.estimate(ft.VaR(), 0.995).value
    stop_loss = tail.estimate(ft.StopLoss(), 0.995).value
    assert tail.layer_premium(retention).value == pytest.approx(stop_loss, rel=1e-8)


def test_only_an_unlimited_layer_can_be_infinite():
    tail = ft.fit(np.random.default_rng(0).random(3000) ** -1.4)
    with pytest.warns(ft.TailWarning, match="Give the layer a limit"):
        premium = tail.layer_premium(100, [900, math.inf])
    assert premium.high[0] < 900
    assert premium.value[1] == premium.high[1] == math.inf


@pytest.mark.parametrize("interval", ["auto", "asymptotic", "bootstrap"])
def test_a_panel_equals_its_columns(interval):
    frame = pd.DataFrame({"a": LOSSES[:600], "b": 2 * LOSSES[600:1200]})
    layers = [0.5, 6.0], [3.0, 50.0]
    both = ft.fit(frame, interval=interval, rng=1).layer_premium(*layers)
    alone = ft.fit(frame["b"], interval=interval, rng=1).layer_premium(*layers)
    for end in ("value", "low", "high"):
        np.testing.assert_allclose(getattr(both, end)[:, 1], getattr(alone, end), rtol=1e-9)
    assert ((both.low < both.value) & (both.value < both.high)).all()
    assert list(both.to_frame().columns[:4]) == ["column", "retention", "limit", "value"]
    assert pickle.loads(pickle.dumps(both)).to_dict() == both.to_dict()
    assert "Layer premium (net)" in repr(both)


def test_a_series_that_failed_stays_missing():
    with pytest.warns(ft.TailWarning, match="NaN"):
        tail = ft.fit(np.column_stack([LOSSES, np.ones(2000)]), errors="nan")
    premium = tail.layer_premium([0, 5], 10)
    for end in (premium.value, premium.low, premium.high):
        np.testing.assert_array_equal(np.isnan(end), [[False, True]] * 2)


def test_it_scales_with_the_unit():
    premiums = [ft.fit(LOSSES * unit).layer_premium(unit, 9 * unit) for unit in (1e-6, 1e9)]
    assert premiums[1].high == pytest.approx(1e15 * premiums[0].high, rel=1e-8)


def test_intervals_cover():
    tail = ft.fit(np.random.default_rng(5).pareto(2.5, (1500, 300)))
    retentions, tops = np.array([0.5, 5, 20]), np.array([3, 30, math.inf])
    truth = (((1 + retentions) ** -1.5 - (1 + tops) ** -1.5) / 1.5)[:, None]
    premium = tail.layer_premium(retentions, tops - retentions)
    assert (((premium.low < truth) & (truth < premium.high)).mean(axis=1) > 0.9).all()


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((-1,), {}, ValueError, "0 or more"),
        ((math.nan,), {}, ValueError, "finite"),
        ((5, 0), {}, ValueError, "positive"),
        (([1, 2], [1, 2, 3]), {}, ValueError, "one length"),
        (([],), {}, ValueError, "one amount"),
        (("5",), {}, TypeError, "amount of money"),
        ((5, [1, None]), {}, TypeError, "inf"),
        ((5,), {"distortion": math.sqrt}, TypeError, "ft.Distortion"),
    ],
)
def test_bad_layers_are_refused(arguments, options, error, message):
    with pytest.raises(error, match=message):
        ft.fit(LOSSES).layer_premium(*arguments, **options)


@pytest.mark.parametrize("limit", [1e100, 1e200, 1e300])
def test_a_limit_beyond_the_quadrature_still_counts(limit):
    losses = (np.arange(1, 1001) / 1000) ** -1.25
    tail = ft.fit(losses, k=100, tail_index=ft.Known(gamma=1.25))
    scale = 0.1 * tail.threshold**0.8
    expected = scale * ((100 + limit) ** 0.2 - 100**0.2) / 0.2
    assert tail.layer_premium(100, limit).value == pytest.approx(expected, rel=1e-4)
