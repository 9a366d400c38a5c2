"""Weights, reporting thresholds and a maximum, alone and with censoring."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import optimize, stats

import fartail as ft
from benches.coverage import designs
from oracle import drift as oracle

_RNG = np.random.default_rng(0)
ENTRIES = _RNG.choice([1.0, 2.0, 4.0], 1500)
LOSSES, WEIGHTS = ENTRIES * _RNG.random(1500) ** -0.4, _RNG.random(1500) + 0.2
NAMES = ["auto", "hill", "gpd"]


def codes(result):
    return [issue.code for issue in result.issues]


@pytest.mark.may_warn("any")
@given(st.integers(0, 2**32), st.integers(40, 200))
def test_the_table_is_the_oracles(seed, n):
    rng = np.random.default_rng(seed)
    entries, weights = rng.choice([1.0, 1.3, 2.0], n), rng.random(n) + 0.1
    losses, flags = entries * rng.random(n) ** -0.5, rng.random(n) < 0.15
    tail = ft.fit(losses, weights=weights, censored=flags, reported_above=entries)
    rows = list(zip(losses.tolist(), flags, weights.tolist(), entries.tolist(), strict=True))
    knots, hazards, variances = tail._fit.model.table[0]
    for i in np.flatnonzero(np.isfinite(variances))[2:]:
        expected = oracle.hazard_between(rows, knots[i - 1], knots[i])
        assert (hazards[i], variances[i]) == pytest.approx(expected)
    # No piece is narrower than 1% of the one below it.
    *_, lower, upper, last = knots[np.isfinite(knots)]
    assert last == pytest.approx(max(losses.max(), upper + 0.01 * (upper - lower)), rel=1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_equal_weights_and_one_threshold_change_nothing(name):
    plain = ft.estimate(LOSSES, ft.ES(), 0.999, tail_index=name)
    for same in ({"weights": np.full(1500, 3.0)}, {"reported_above": 1}):
        found = ft.estimate(LOSSES, ft.ES(), 0.999, tail_index=name, **same)
        assert (found.value, found.high, found.effective_k) == (plain.value, plain.high, plain.k)


@pytest.mark.parametrize(
    "measure", [ft.VaR(), ft.ES(), ft.Expectile(), ft.TailVariance()], ids=repr
)
def test_whole_weights_are_repeats(measure):
    counts = _RNG.integers(0, 4, 1500)
    expected = ft.empirical(LOSSES.repeat(counts), measure, [0.6, 0.97])
    assert ft.empirical(LOSSES, measure, [0.6, 0.97], weights=counts) == pytest.approx(expected)


def test_the_gpd_fit_has_the_greatest_likelihood():
    losses, flags = np.minimum(LOSSES, 25), LOSSES > 25
    marks = {"censored": flags, "weights": WEIGHTS, "reported_above": ENTRIES}
    index = ft.fit(losses, threshold=3, tail_index="gpd", **marks).tail_index

    def cost(at):
        law = stats.genpareto(at[0], 3, at[1])
        terms = np.where(flags, law.logsf(losses), law.logpdf(losses)) - law.logsf(ENTRIES)
        return -(WEIGHTS * terms)[losses > 3].sum()

    best = optimize.minimize(cost, [0.3, 1], method="Nelder-Mead", options={"xatol": 1e-7}).x
    assert (index.value, index.scale) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_a_maximum_cuts_the_law_off(name):
    x = (np.random.default_rng(1).random(3000) * (1 - 300**-0.9) + 300**-0.9) ** (-1 / 0.9)
    tail = ft.fit(x, maximum=300, tail_index=name, on_warning="ignore")
    var, es = tail.estimate([ft.VaR(), ft.ES()], 0.9995)
    assert var.low < (0.0005 * (1 - 300**-0.9) + 300**-0.9) ** (-1 / 0.9) < var.high
    assert var.value < es.value < es.high <= 300
    law, grid = tail.distribution, np.linspace(0, 300, 60_001)
    assert law.sf(300) == 0
    assert law.mean() == pytest.approx(np.trapezoid(law.sf(grid), grid), rel=1e-4)
    assert tail.layer_premium(50).value == pytest.approx(law.mean() - law.limited_mean(50), 1e-5)


@pytest.mark.parametrize("is_capped", [False, True])
@pytest.mark.parametrize("cut", [0.003, 0.0003])
def test_the_interval_holds_close_to_a_maximum(cut, is_capped):
    def loss(chance):
        return (np.maximum(chance, cut) if is_capped else cut + (1 - cut) * chance) ** -0.4

    x = loss(np.random.default_rng(0).random((2000, 200)))
    chances = np.array([0.005, 0.001, 0.0002])
    found = ft.estimate(x, ft.VaR(), 1 - chances, maximum=loss(0.0), on_warning="ignore")
    truth = loss(chances)[:, None]
    assert np.mean((found.low <= truth * (1 + 1e-12)) & (truth <= found.high), axis=1).min() >= 0.92


def test_losses_at_the_maximum_are_an_atom():
    tail = ft.fit(np.minimum(LOSSES, 15), censored=LOSSES >= 15, maximum=15)
    assert tail.estimate(ft.VaR(), 0.999).value == 15


@pytest.mark.parametrize("design", designs.DESIGNS)
@pytest.mark.parametrize("law", designs.LAWS)
def test_each_design_is_covered(law, design):
    assert designs.coverage(designs.LAWS[law], design, 150) >= 0.88


@pytest.mark.parametrize("name", NAMES)
def test_panels_the_bootstrap_and_saving_serve_them_all(name, tmp_path):
    losses = np.minimum(np.c_[LOSSES, 2 * LOSSES][:400], 30)
    marks = {"weights": WEIGHTS[:400], "reported_above": ENTRIES[:400], "tail_index": name}
    tail = ft.fit(losses, censored=losses == 30, **marks)
    alone = ft.fit(losses[:, 1], censored=losses[:, 1] == 30, **marks).estimate(ft.VaR(), 0.999)
    found = tail.estimate(ft.VaR(), 0.999)
    assert (found.value[1], found.high[1]) == pytest.approx((alone.value, alone.high), rel=1e-6)
    tail.save(tmp_path / "fit.json")
    resampled = ft.load(tmp_path / "fit.json").estimate(ft.VaR(), 0.999, interval="bootstrap")
    assert (resampled.value == found.value).all()
    assert ((resampled.low < found.value) & (found.value < resampled.high)).all()
    assert tail.diagnose().checks["sensitivity"].checked.all()


def test_a_few_heavy_weights_are_doubted():
    weights = np.where(np.argsort(np.argsort(-LOSSES)) % 200 == 0, 1e4, 1.0)
    tail = ft.fit(LOSSES, weights=weights, on_warning="ignore")
    assert "dominant-weights" in codes(tail)
    assert tail.effective_k < 5


def test_nothing_is_known_below_a_reporting_threshold():
    tail = ft.fit(LOSSES, reported_above=ENTRIES, on_warning="ignore")
    for result in (tail.layer_premium(0.5, 3), tail.estimate(ft.VaR(), 0.5)):
        assert codes(result) == ["below-reporting-threshold"]
    assert codes(tail.layer_premium(5, 3)) == []


def test_censoring_that_depends_on_the_loss_is_noticed():
    is_open = _RNG.random(1500) < np.clip(0.25 * np.log(LOSSES) - 0.2, 0, 0.9)
    assert "dependent-censoring" in codes(ft.fit(LOSSES, censored=is_open, on_warning="ignore"))
    limits = 4 * _RNG.random(1500) ** -0.8
    assert codes(ft.fit(np.minimum(LOSSES, limits), censored=limits < LOSSES)) == []


def test_plots_show_the_real_claims(danish):
    tail = ft.fit(danish, censored=np.arange(len(danish)) == np.argsort(danish)[-3])
    ax = ft.plots.pareto_quantile(tail, ax=Figure().subplots())
    assert max(ax.lines[0].get_ydata()) == danish.max()
    assert ax.lines[1].get_ydata().tolist() == [np.sort(danish)[-3]]
    assert ft.plots.tail_index(tail, ax=Figure().subplots()).lines


@pytest.mark.parametrize("method", ["indirect", "historical"])
def test_a_decay_gives_age_weights(method):
    found = ft.rolling(LOSSES[:320], ft.ES(), 0.975, window=300, decay=0.99, method=method)
    last = LOSSES[20:320], ft.ES(), 0.975
    weights = 0.99 ** np.arange(300)[::-1]
    ask = ft.empirical if method == "historical" else lambda *a, **k: ft.estimate(*a, **k).value
    assert found.value[-1] == pytest.approx(ask(*last, weights=weights))
    test = ft.backtest(LOSSES[:321], ft.ES(), 0.975, window=300, decay=0.99, method=method)
    assert test.forecasts[-1] == pytest.approx(found.value[-1])


def spoiled(values, value):
    return np.where(np.arange(1500) == 7, value, values)


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"weights": spoiled(WEIGHTS, -1)}, "row 7 has -1"),
        ({"weights": spoiled(WEIGHTS, np.nan)}, "row 7 has nan"),
        ({"weights": 0 * WEIGHTS}, "0 in every row"),
        ({"weights": WEIGHTS[1:]}, "1,499 rows"),
        ({"reported_above": spoiled(ENTRIES, 1e6)}, "row 7 has 1e"),
        ({"maximum": LOSSES[0] - 0.01}, "row 0 has"),
        ({"maximum": 1e9, "method": "direct"}, "no end"),
        ({"weights": pd.DataFrame(np.ones((1500, 2)))}, "2 series"),
    ],
)
def test_bad_marks_name_their_row(marks, message):
    with pytest.raises(ValueError, match=message):
        ft.estimate(LOSSES, ft.ES(), 0.999, **marks)
