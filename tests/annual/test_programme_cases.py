"""Programmes whose answers are known exactly: round losses, rare lines and shared terms."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import fartail as ft

CLAIMS = np.random.default_rng(0).pareto(3, 2000) + 1
YEARS = np.repeat(np.arange(2005, 2025), 100)


def codes(result):
    return {each.code for each in result.issues}


@pytest.mark.parametrize("unit", [1, 0.01, 1e6 / 3])
def test_a_total_of_round_losses_does_not_exceed_itself(unit):
    losses, rates = np.array([900, 400, 120, 30]), np.array([0.001, 0.01, 0.05, 0.4])
    year = ft.annual(losses * unit, rates=rates)
    table = np.bincount(losses, rates, 2**14)
    beyond = 1 - np.fft.irfft(np.exp(np.fft.rfft(table) - rates.sum())).cumsum()
    amounts = np.array([30, 60, 120, 400, 430, 900])
    periods = year.return_period(amounts * unit, of="total").value
    assert periods == pytest.approx(1 / beyond[amounts], rel=1e-4)
    assert year.total(200).value == pytest.approx(np.argmax(beyond <= 0.005) * unit)
    price = year.price(ft.AggregateLayer(30 * unit, 90 * unit))
    assert price.attachment_probability == pytest.approx(beyond[30], rel=1e-4)
    assert price.exhaustion_probability == pytest.approx(beyond[119], rel=1e-4)
    half = year.net_of(ft.QuotaShare(0.3)).return_period(280 * unit, of="total")
    assert half.value == pytest.approx(1 / beyond[400], rel=1e-4)


def test_a_line_that_few_events_reach_keeps_its_own_counts():
    is_hit = np.argsort(np.argsort(CLAIMS)) % 40 == 0
    frame = pd.DataFrame({"a": CLAIMS * ~is_hit, "b": CLAIMS * is_hit})
    book = ft.annual(frame, lines=["a", "b"], per_year=100, on_warning="ignore")
    # Each claim of the line pays 1, so the total is a Poisson count.
    law = book.ceded({"a": [], "b": ft.Layer(0, 1)}).distribution
    assert law.mean() == pytest.approx(2.5, rel=0.15)
    counts = np.arange(8)
    assert law.sf(counts) == pytest.approx(scipy.stats.poisson.sf(counts, law.mean()), rel=0.05)


@pytest.mark.parametrize("treaty", [ft.Layer(1, 5), ft.QuotaShare(0.3), ft.AggregateLayer(5, 4)])
def test_a_line_is_priced_on_what_shared_terms_leave_to_it(treaty):
    frame = pd.DataFrame({"a": 0.75 * CLAIMS, "b": 0.25 * CLAIMS})
    given = {"years": np.arange(2000) // 5 + 1600, "on_warning": "ignore"}
    net = ft.annual(frame, lines=["a", "b"], **given).net_of(ft.Layer(2))
    (price,) = net.price({"a": treaty, "b": []})
    expected = ft.annual(CLAIMS, **given).net_of([ft.Layer(2), ft.QuotaShare(0.25)]).price(treaty)
    assert price.line == "a"
    assert price.value == pytest.approx(expected.value, rel=0.02)
    assert price.by_year == pytest.approx(expected.by_year)


def test_a_price_warns_of_what_its_own_treaty_reaches():
    year = ft.annual(CLAIMS, years=YEARS, reported_above=1.0, on_warning="ignore")
    near = [ft.QuotaShare(0.3), ft.AggregateLayer(170, 100)]
    prices = [*year.price(near), year.net_of(ft.QuotaShare(0.5)).price(ft.Layer(0.8, 1))]
    assert [each.warnings for each in prices] == [year.warnings] * 3
    assert "far-extrapolation" in codes(year.price(ft.AggregateLayer(3000, 100)))
    assert "far-extrapolation" in codes(year.net_of(ft.Layer(5, 3000)).price(ft.Layer(5, 10)))


def test_a_list_of_prices_names_the_treaty_that_has_no_mean():
    year = ft.annual(scipy.stats.pareto(0.9), per_year=2, on_warning="ignore")
    prices = year.price([ft.Layer(5, 5), ft.QuotaShare(0.3)])
    first, second = json.loads(json.dumps(prices.to_dict()))["prices"]
    assert first["value"] == prices[0].value
    assert "30% quota share" in second["warnings"][0]
    assert "maximum=" in second["warnings"][0]


def test_a_book_states_each_correlation_and_threshold():
    floors = np.resize([5.0, 2.0, 3.0], 2000)
    book = ft.annual(
        CLAIMS * floors,
        by=np.resize(["fire", "motor", "cargo"], 2000),
        per_year=30,
        reported_above=floors,
        correlation=[[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]],
        on_warning="ignore",
    )
    notes = " ".join(book.to_dict()["notes"])
    assert "0.1 (cargo, fire), 0.2 (cargo, motor), 0.3 (fire, motor)" in notes
    assert "above 3 in cargo, 5 in fire, 2 in motor" in notes
