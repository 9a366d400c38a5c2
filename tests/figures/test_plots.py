"""Each figure draws the numbers that the library gives."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import fartail as ft

pyplot.switch_backend("Agg")

LOSSES = np.random.default_rng(0).standard_t(3, 1500)
HOSTILE = r"_$\frac{a}{$ & <b>"
PANEL = pd.DataFrame({"calm": LOSSES[::-1] / 2, HOSTILE: LOSSES})
AGES = pd.Series(np.random.default_rng(1).random(1500), name=HOSTILE)
CLAIMS = np.exp(2 * AGES.to_numpy()) * np.random.default_rng(2).random(1500) ** -0.3
GRID = {"window": 1000, "k": [60, 20, 40], "tail_index": "hill"}
CHOSEN = {"column": HOSTILE}

PLOTS = {
    "geometric_contours": (lambda: PANEL, {}),
    "tail_index": (lambda: ft.fit(PANEL), CHOSEN),
    "estimate_path": (lambda: ft.estimate_path(PANEL, ft.ES(), 0.999, k=[90, 50]), CHOSEN),
    "local_shape": (lambda: ft.fit(PANEL), CHOSEN),
    "pareto_quantile": (lambda: PANEL, CHOSEN),
    "mean_excess": (lambda: PANEL[HOSTILE], {}),
    "risk_curve": (lambda: ft.fit(PANEL), CHOSEN),
    "forecasts": (lambda: ft.backtest(PANEL, ft.VaR(), [0.95, 0.99], window=1000), CHOSEN),
    "score_map": (lambda: ft.backtests.grid(PANEL[HOSTILE], ft.VaR(), 0.99, p=[1.5], **GRID), {}),
    "conditional_tail_index": (lambda: ft.fit_conditional(PANEL["calm"], given=AGES), {}),
    "tail_dependence": (lambda: ft.tail_dependence(PANEL), {}),
    "return_levels": (lambda: ft.annual_maximum(PANEL, per_year=50), CHOSEN),
    "peaks": (lambda: ft.annual_maximum(PANEL, per_year=50), CHOSEN),
    "effect": (lambda: ft.regress(CLAIMS, given=AGES.to_frame()), {}),
    "importance": (lambda: ft.regress(CLAIMS, given=AGES.to_frame()), {}),
    "distortion": (ft.ES, {}),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def line(ax, name):
    (found,) = (each for each in ax.lines if each.get_label().startswith(name))
    return np.asarray(found.get_xdata()), np.asarray(found.get_ydata())


def band_at(ax, x):
    corners = ax.collections[0].get_paths()[0].vertices
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def test_every_plot_is_tested():
    assert sorted(PLOTS) == ft.plots.__all__


@pytest.mark.parametrize("name", PLOTS)
def test_draws_on_the_given_axes_and_keeps_names_as_text(name, ax):
    subject, options = PLOTS[name]
    assert getattr(ft.plots, name)(subject(), ax=ax, **options) is ax
    image = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(image, format="svg")
    assert (r">_$\frac{a}{$ &amp; &lt;b&gt;<" in image.getvalue()) == (name != "distortion")
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("name", PLOTS)
def test_a_wrong_subject_is_refused_without_leaving_a_figure(name):
    with pytest.raises(TypeError, match=r"takes|text"):
        getattr(ft.plots, name)("claims.csv")
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("estimator", ["auto", "hill", "moment"])
def test_tail_index_passes_through_the_fit(estimator, ax):
    tail = ft.fit(LOSSES, tail_index=estimator, dependence="serial")
    sizes, values = line(ft.plots.tail_index(tail, ax=ax), "γ")
    assert values[sizes == tail.k] == pytest.approx(tail.tail_index.value)
    assert band_at(ax, tail.k) == pytest.approx((tail.tail_index.low, tail.tail_index.high))
    assert line(ax, "Chosen k")[0][0] == tail.k
    assert sizes.max() > tail.k


def test_a_fit_without_its_sample_is_drawn_as_far_as_its_tail(ax):
    tail = ft.fit(LOSSES, k=100, keep_sample=False)
    assert line(ft.plots.tail_index(tail, ax=ax), "γ")[0].max() == 100


def test_estimate_path_is_in_order_of_k(ax):
    path = ft.estimate_path(LOSSES, ft.ES(), [0.99, 0.999], k=[90, 50, 70])
    sizes, values = line(ft.plots.estimate_path(path, ax=ax), "Level 0.999")
    assert sizes.tolist() == [50, 70, 90]
    assert values.tolist() == path.value[1, [1, 2, 0]].tolist()
    with pytest.raises(ValueError, match=r"ft\.estimate_path"):
        ft.plots.estimate_path(ft.estimate(PANEL, ft.ES(), 0.999))


def test_pareto_quantiles_of_a_pareto_law_lie_on_the_fitted_line(ax):
    tail = ft.fit((np.arange(1, 1000) / 1000) ** -0.5, k=100, tail_index=ft.Known(gamma=0.5))
    scores, losses = line(ft.plots.pareto_quantile(tail, ax=ax), "Losses")
    assert np.log(losses) == pytest.approx(0.5 * scores)
    scores, fitted = line(ax, "Fitted")
    assert np.log(fitted) == pytest.approx(0.5 * scores, abs=0.01)


def test_mean_excess_follows_its_definition_with_ties_and_marks_the_cut(ax):
    losses = LOSSES.round(1)
    ft.plots.mean_excess(ft.fit(losses, k=100), cut=5, ax=ax)
    levels, excesses = line(ax, "Losses")
    assert excesses == pytest.approx([(losses[losses > u] - u).mean() for u in levels])
    assert line(ax, "The 5 largest")[0].tolist() == np.sort(losses)[-2:-6:-1].tolist()
    assert np.polyval(np.polyfit(levels, excesses, 1), line(ax, "Least")[0]) == pytest.approx(
        line(ax, "Least")[1]
    )


def test_mean_excess_takes_the_cut_of_an_estimate(ax):
    tail = ft.fit(LOSSES, k=100)
    ft.plots.mean_excess(tail, cut=tail.estimate(ft.ES(), 0.999, method=ft.Trimmed(7)), ax=ax)
    assert len(line(ax, "The 7 largest")[0]) == 6


def test_risk_curve_ends_at_the_estimate_of_its_column(ax):
    ft.plots.risk_curve(ft.fit(PANEL), ft.ES(), up_to=0.9999, column="calm", ax=ax)
    (periods, values), es = line(ax, "ES"), ft.estimate(PANEL["calm"], ft.ES(), 0.9999)
    assert (periods[-1], values[-1]) == pytest.approx((10_000, es.value))
    assert band_at(ax, periods[-1]) == pytest.approx((es.low, es.high))
    assert line(ax, "Losses")[1][0] == PANEL["calm"].max()


def test_an_unbounded_interval_reaches_the_top_and_says_so(ax):
    ft.plots.risk_curve(np.random.default_rng(0).pareto(1.0, 5000), ft.ES(), ax=ax)
    assert band_at(ax, line(ax, "ES")[0][-1])[1] == ax.get_ylim()[1]
    assert "unbounded" in ax.collections[0].get_label()


def test_forecasts_mark_the_violations_by_date(ax):
    dated = pd.Series(LOSSES, pd.date_range("2020-01-01", periods=1500, tz="Europe/Paris"))
    test = ft.backtest(dated, ft.VaR(), 0.95, window=1000)
    days, losses = line(ft.plots.forecasts(test, ax=ax), "Losses above")
    assert losses.tolist() == test.losses[test.violated].tolist()
    assert days[0] == test.losses[test.violated].index[0].tz_localize(None)


def test_score_map_puts_each_score_in_its_cell(ax):
    grid = ft.backtests.grid(LOSSES, ft.VaR(), 0.99, p=[1.5, 1.2], **GRID)
    ft.plots.score_map(grid, ax=ax)
    assert ax.collections[0].get_array().tolist() == grid.scores[[1, 2, 0]][:, ::-1].T.tolist()
    assert np.ravel(line(ax, "Lowest")).tolist() == [grid.best["k"], grid.best["p"]]


def test_two_covariates_give_a_map(ax):
    local = ft.fit_conditional(LOSSES, given=np.random.default_rng(2).random((1500, 2)))
    ft.plots.conditional_tail_index(local, ax=ax)
    assert ax.collections[0].get_array().tolist() == local.tail_index.value.tolist()


def test_distortion_draws_g(ax):
    shares, distorted = line(ft.plots.distortion(ft.distortions.Gini(0.5), ax=ax), "Gini")
    assert distorted == pytest.approx(1.5 * shares - 0.5 * shares**2)


def test_a_panel_needs_a_column():
    with pytest.raises(ValueError, match="column= as one of 'calm'"):
        ft.plots.risk_curve(PANEL)


def test_missing_matplotlib_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "fartail\[plot\]"'):
        ft.plots.risk_curve(LOSSES)


@pytest.mark.parametrize(("gamma", "measure"), [(20, ft.VaR()), (3, ft.ES())])
def test_a_curve_beyond_the_floats_leaves_the_losses_in_view(ax, gamma, measure):
    losses = np.random.default_rng(0).random(600) ** -gamma
    ft.plots.risk_curve(ft.fit(losses, tail_index="regression"), measure, up_to=1 - 1e-15, ax=ax)
    ax.figure.draw_without_rendering()
    low, high = ax.get_ylim()
    assert low < losses.max() < high < np.inf
