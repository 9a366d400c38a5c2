"""`fartail annual`, `forecast` and `contributions`, and what `--by` does to a rate."""

from pathlib import Path

import numpy as np
import pytest

import fartail as ft


@pytest.mark.may_warn("far-extrapolation")
def test_a_dated_file_needs_no_options(fartail, claims):
    records = fartail.json("annual claims.csv")
    year, periods = ft.annual(claims.set_index("date")["loss"]), [10, 20, 50, 100, 200, 500, 1000]
    for name, found in (("total", year.total(periods)), ("largest", year.largest(periods))):
        assert [each["value"] for each in records if each["of"] == name] == found.value.tolist()
    assert "365.24 claims a year" in fartail("annual claims.csv").stdout


def test_layers_exposure_and_index(fartail, claims):
    rows = [f"{year},{1 + (year == 2020)},{year - 1920}" for year in range(2015, 2021)]
    Path("years.csv").write_text("\n".join(["year,exposure,index", *rows]))
    flags = "--exposure years.csv --index years.csv --return-period 200"
    layers = "--layer 2000:1000 --layer 4000xs3000,aggregate-deductible=500,reinstatements=1/0.5"
    records = fartail.json(f"annual claims.csv {flags} {layers}")
    year = ft.annual(
        claims.set_index("date")["loss"],
        exposure={each: 1 + (each == 2020) for each in range(2015, 2021)},
        index={each: each - 1920 for each in range(2015, 2021)},
    )
    assert [each["of"] for each in records] == ["total", "net", "largest", "layer", "layer"]
    price = year.price(ft.Layer(3000, 4000, 500, reinstatements=[1, 0.5]))
    assert records[-1]["premium"] == pytest.approx(price.premium)
    assert "4000 xs 3000" in fartail(f"annual claims.csv {flags} {layers}").stdout
    assert "100xs50" in fartail.error("annual claims.csv --layer 5:-1")


def test_groups_share_a_rate(fartail, claims):
    rates = claims["line"].value_counts(normalize=True) * 365.24
    for flags in ("", "--per-year 365.24"):
        records = fartail.json(f"annual claims.csv --by line --return-period 200 {flags}")
        found = {each["group"]: each["per_year"] for each in records}
        assert found == pytest.approx(dict(rates), rel=1e-4)
    for each in fartail.json("estimate claims.csv --by line --per-year 365.24 --return-period 200"):
        assert 1 / (1 - each["level"]) == pytest.approx(200 * rates[each["group"]])


def test_no_dates_and_no_rate(fartail, claims):
    claims["loss"].to_csv("bare.csv", index=False)
    assert "--per-year" in fartail.error("annual bare.csv")


def test_the_report_speaks_in_years(fartail, claims):
    fartail("report claims.csv --layer 2000:1000 -o report.html")
    page = Path("report.html").read_text("utf-8")
    for words in ("Once in 200 years", "net of the layers", "Burning cost", "from 2015 to 2019"):
        assert words in page


def test_forecast(fartail, returns):
    flags = "-c firm --kind returns -w 500 --volatility ewma --horizon 2 -m es -l 0.9"
    (record,) = fartail.json(f"forecast returns.csv {flags}")
    options = {"kind": "returns", "window": 500, "volatility": "ewma", "horizon": 2}
    assert record["value"] == pytest.approx(
        ft.forecast(returns["firm"], ft.ES(), 0.9, **options).value
    )
    worst = ft.stressed_window(returns["firm"])
    (record,) = fartail.json("forecast returns.csv -c firm --stressed -m es -l 0.9")
    stressed = ft.forecast(returns["firm"][worst.start : worst.stop], ft.ES(), 0.9)
    assert record["value"] == pytest.approx(stressed.value)


def test_contributions(fartail, returns):
    records = fartail.json("contributions returns.csv --kind returns")
    parts = ft.contributions(returns, ft.ES(), 0.975, kind="returns")
    assert [each["value"] for each in records] == pytest.approx(
        np.r_[parts.value, parts.total.value]
    )
    assert "(total)" in fartail("contributions returns.csv").stdout


def test_several_models_are_compared(fartail, returns):
    flags = "-c firm -w 400 -m var --method historical --method indirect"
    assert "worse_than_best" in fartail(f"backtest returns.csv {flags}").stdout
    fartail(f"report returns.csv {flags} -o report.html")
    assert "historical" in Path("report.html").read_text("utf-8")


@pytest.mark.may_warn("unstable-rho")
@pytest.mark.parametrize(
    ("flags", "measure", "options"),
    [
        ("-m mean-beyond-expectile", ft.MeanBeyondExpectile(), {}),
        ("-m least:[es,var]", ft.Least([ft.ES(), ft.VaR()]), {}),
        ("-m es --method trimmed:share=0.1", ft.ES(), {"method": ft.Trimmed(share=0.1)}),
        (
            "-m es --tail-index zipf -k stable:0.2",
            ft.ES(),
            {"tail_index": "zipf", "k": "stable:0.2"},
        ),
        ("-m es --tail-index expectile", ft.ES(), {"tail_index": "expectile"}),
        ("-m es --tail-index lp:1.5", ft.ES(), {"tail_index": ft.LpIndex(1.5)}),
        ("-m es --tail-index peng:tau=median", ft.ES(), {"tail_index": ft.Peng(tau="median")}),
    ],
)
def test_the_outlined_methods(fartail, claims, flags, measure, options):
    (record,) = fartail.json(f"estimate claims.csv -l 0.999 {flags}")
    assert record["value"] == ft.estimate(claims["loss"], measure, 0.999, **options).value
