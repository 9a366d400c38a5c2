import hashlib
import html
import io
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

import fartail as ft
from fartail._cli import progress

FIRM = "returns.csv -c firm --kind returns"


def test_records_are_those_of_the_library(fartail, returns):
    records = fartail.json(f"backtest {FIRM} --window 500 -l 0.95 -l 0.99")
    cases = [(measure, level) for measure in (ft.VaR(), ft.ES()) for level in (0.95, 0.99)]
    for record, (measure, level) in zip(records, cases, strict=True):
        test = ft.backtest(-returns["firm"], measure, level, window=500)
        assert (record["level"], record["days"], record["window"]) == (level, 400, 500)
        assert (record["violations"], record["score"]) == (test.violations, test.score)
        assert record["traffic_light"]["zone"] == test.traffic_light.zone
        assert {name: each["pvalue"] for name, each in record["tests"].items()} == {
            name: None if np.isnan(each.pvalue) else each.pvalue
            for name, each in test.tests.items()
        }


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--expanding --step 20", {"expanding": True, "step": 20}),
        ("--method historical", {"method": "historical"}),
        ("--volatility ewma:0.9", {"volatility": ft.backtests.EWMA(0.9)}),
        ("-k 40 --tail-index hill", {"k": 40, "tail_index": "hill"}),
    ],
)
def test_daily_forecasts_stand_under_their_day(fartail, returns, flags, options):
    days = fartail.json(f"backtest {FIRM} -w 500 -m var --daily {flags}")
    test = ft.backtest(-returns["firm"], ft.VaR(), 0.99, window=500, **options)
    assert {day["date"]: (day["loss"], day["forecast"]) for day in days} == {
        f"{date:%Y-%m-%d}": (test.losses[date], test.forecasts[date]) for date in test.index
    }
    assert days[0]["day"] == 501


def test_columns_of_forecasts_and_volatility(fartail, returns):
    scale = returns["market"].abs().shift(1, fill_value=0) + 0.01
    returns.assign(sd=scale, var=2 * scale, es=3 * scale).to_csv("returns.csv")
    losses = -returns["firm"]
    (record,) = fartail.json(f"backtest {FIRM} --forecasts es --var-forecasts var -l 0.975")
    assert record["measure"] == "es"
    assert record["violations"] == (losses > 3 * scale).sum()
    assert record["var_violations"] == (losses > 2 * scale).sum()
    (record,) = fartail.json(f"backtest {FIRM} -m var -w 500 --volatility SD")
    test = ft.backtest(losses, ft.VaR(), 0.99, window=500, volatility=scale)
    assert record["score"] == test.score


def test_a_missing_forecast_leaves_the_prices_whole(fartail, returns):
    prices = np.exp(returns["firm"].cumsum()).to_frame("price")
    prices.assign(var=np.where(np.arange(900) < 100, np.nan, 0.04)).to_csv("prices.csv")
    (record,) = fartail.json(
        "backtest prices.csv --kind prices --forecasts var -l 0.99 --nan-policy omit"
    )
    assert record["days"] == 800


def test_the_table_and_csv(fartail, returns):
    test = ft.backtest(-returns["firm"], ft.VaR(), 0.99, window=500)
    table = fartail(f"backtest {FIRM} -w 500 -m var").stdout
    assert "Kupiec" in table
    assert f"{test.violations} in 400 days" in table
    lines = fartail(f"backtest {FIRM} -w 500 -m var -f csv").stdout.splitlines()
    row = dict(zip(*(line.split(",") for line in lines), strict=False))
    assert float(row["tests.kupiec.pvalue"]) == test.tests["kupiec"].pvalue
    assert "Expectile" in fartail(f"backtest {FIRM} -w 500 -m expectile").stdout


def test_a_short_group_is_left_out_only_on_request(fartail, claims):
    claims.loc[:50, "line"] = "marine"
    claims.to_csv("claims.csv", index=False)
    command = "backtest claims.csv --by line -w 500 -m var"
    assert "group 'marine'" in fartail.error(command)
    done = fartail(f"{command} --errors nan")
    assert re.findall(r"^loss \((\w+)\)", done.stdout, re.M) == ["fire", "motor"]
    assert re.search("left out.*'marine'", done.stderr)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_progress_bar_shows_on_a_terminal(monkeypatch, is_terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    with progress.progress_bar("firm") as advance:
        advance(1, 4)
    assert ("firm" in sys.stderr.getvalue()) == is_terminal


@pytest.mark.parametrize(
    ("command", "says"),
    [
        (f"backtest {FIRM}", "--window"),
        (f"backtest {FIRM} -w 900", "--window 900 leaves no day"),
        (f"backtest {FIRM} -w 500 --volatility ewma:fast", "ewma:0.94"),
        (f"backtest {FIRM} -w 500 -m mes", "fartail estimate"),
        (f"backtest {FIRM} --forecasts market", "--level"),
        (f"report {FIRM}", "--output"),
        (f"report {FIRM} -o report.pdf", "HTML"),
        (f"report {FIRM} -o report.html --step 5", "--window"),
    ],
)
def test_bad_input_exits_2_with_the_remedy(fartail, returns, command, says):
    assert says in fartail.error(command)


def test_the_report_holds_the_command_that_writes_it_again(fartail, returns):
    returns.rename(columns={"firm": "<b>firm"}).to_csv("my returns.csv")
    command = "report 'my returns.csv' -c '<b>firm' --kind returns -m var -w 500 -o page.html"
    assert fartail(command).stdout == ""
    page = Path("page.html").read_text("utf-8")
    assert "<b>" not in page
    assert f"{ft.estimate(-returns['firm'], ft.VaR(), 0.999).value:.5g}" in page
    assert "Kupiec" in page
    assert hashlib.sha256(Path("my returns.csv").read_bytes()).hexdigest() in page
    shown = html.unescape(re.search("<pre>(.*?)</pre>", page, re.S)[1])
    assert shlex.split(shown) == ["fartail", *shlex.split(command)]


def test_the_report_never_replaces_its_input(fartail, claims):
    Path("claims.csv").rename("claims.html")
    assert "is the input file" in fartail.error("report claims.html -o claims.html")


def test_a_report_without_matplotlib_gives_the_install_command(fartail, claims, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install "fartail[plot]"' in fartail.error("report claims.csv -o page.html")
    assert not Path("page.html").exists()


def test_keep_order_takes_the_rows_as_they_stand(fartail, returns):
    line = "backtest returns.csv -c firm --kind returns -w 800 -m var --keep-order --daily"
    losses = [record["loss"] for record in fartail.json(line)]
    assert losses == pytest.approx(-returns["firm"].to_numpy()[::-1][800:])
