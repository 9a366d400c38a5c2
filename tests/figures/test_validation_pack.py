"""The validation pack leads with its model's figures, and draws what its text counts."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fartail as ft
from fartail._base.results import cell
from fartail._report.sections import rounded

RNG = np.random.default_rng(3)
PNL = pd.DataFrame(
    1e4 * RNG.standard_t(6, (600, 3)) * np.where(np.arange(600) < 590, 1, 3)[:, None],
    pd.bdate_range("2020-01-01", periods=600),
    ["<script>a", "b", "c"],
)
TOTAL = PNL.sum(axis=1)
MODEL = {"window": 300, "volatility": "ewma", "kind": "returns"}
ES = ft.ES(), 0.975


def lead(page):
    return re.search(r'<section class="answer">(.*?)</section>', page, re.S)[1]


def test_a_book_leads_with_its_forecast_and_its_own_backtest(tmp_path):
    book = ft.Book(PNL, desks=["<b>x", "y", "y"], **MODEL)
    page = ft.report(book, tmp_path / "pack.html", title="Firm")
    assert (tmp_path / "pack.html").read_text("utf-8") == page
    assert f"<strong>{rounded(book.forecast(*ES).value)}</strong>" in lead(page)
    assert f"{book.backtest(*ES).var_violations} violations of VaR" in lead(page)
    assert cell(book.contributions(*ES, by_desk=True).value[1]) in page
    assert f"{ft.stressed_window(TOTAL, kind='returns').first:%Y-%m-%d} to" in page
    assert "Plain historical simulation" in page
    assert not re.search("<script|<b>|indirect,|worse_than", page)


def test_a_forecast_is_tested_as_it_was_made_and_rivals_keep_their_names():
    forecast = pickle.loads(pickle.dumps(ft.forecast(TOTAL, *ES, **MODEL)))
    own = ft.backtest(TOTAL, *ES, **MODEL)
    rival = ft.backtest(TOTAL, *ES, **MODEL | {"method": "historical"})
    page = ft.report(forecast, backtests={"Challenger": rival})
    assert f"<strong>{rounded(forecast.value)}</strong>" in lead(page)
    assert f"{own.score:.6g}" in page
    headings = re.findall(r"<h2><bdi>Backtest of ES at 97.5%: (.*?)<", page)
    assert headings == ["a fitted tail, scaled by EWMA volatility", "Challenger"]
    assert "Champion" in lead(ft.report(forecast, backtests={"Champion": own}))


def test_what_cannot_be_tested_says_so():
    page = ft.report(ft.forecast(TOTAL, [ft.VaR(), ft.ES()], 0.99, volatility="ewma"))
    assert "There is no backtest of this model" in page
    with pytest.raises(ValueError, match=r"ft\.Book"):
        ft.report(ft.forecast(PNL, *ES, **MODEL))
    with pytest.raises(ValueError, match="layers"):
        ft.report(ft.Book(PNL), layers=[ft.Layer(1, 1)])


@pytest.mark.parametrize("missing", ["skip", "violation"])
def test_the_chart_marks_the_violations_that_the_text_counts(missing):
    total = TOTAL.where(np.arange(600) != 450)
    test = ft.backtest(total, *ES, missing=missing, nan_policy="omit", **MODEL)
    ax = ft.plots.forecasts(test, ax=Figure().subplots())
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    marked = lines[f"Losses above VaR ({test.var_violations})"]
    assert np.isfinite(marked).sum() == test.var_violations > test.es_violations
    assert lines["VaR at 0.975"] == pytest.approx(test.var_forecasts.to_numpy())
