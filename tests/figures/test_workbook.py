"""The report of a year or a book, as a workbook that another library reads."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.stats
from click.testing import CliRunner

import fartail as ft
from fartail._cli import main

RNG = np.random.default_rng(1)
CLAIMS = 1000 * (RNG.pareto(3, 600) + 1)
YEARS = np.repeat(np.arange(2015, 2021), 100)
LAYER = ft.Layer(3000, 5000)
QUIET = {"on_warning": "ignore"}


@pytest.fixture
def sheets(tmp_path):
    def read(subject, **options):
        ft.report(subject, tmp_path / "report.xlsx", **options)
        return pd.read_excel(tmp_path / "report.xlsx", sheet_name=None, engine="openpyxl")

    return read


def test_a_programme_is_priced_in_inuring_order_on_a_stated_basis(sheets):
    index = {year: 1.1 ** (year - 2015) for year in range(2015, 2023)}
    year = ft.annual(CLAIMS, years=YEARS, index=index, for_year=2022, **QUIET)
    net = year.net_of([ft.QuotaShare(0.25), LAYER])
    found = sheets(year.net_of(ft.QuotaShare(0.25)), layers=[LAYER], currency="EUR", sd_load=0.2)
    price = year.net_of(ft.QuotaShare(0.25)).price(LAYER, sd_load=0.2)
    assert found["Prices"]["Loaded premium, high"][1] == pytest.approx(price.loaded_high)
    periods = found["Return periods"].set_index("Once in (years)")
    assert periods["Total"][200] == pytest.approx(year.total(200).value, rel=1e-3)
    assert periods["Total net of the treaties"][200] == pytest.approx(net.total(200).value, 1e-3)
    indexed = CLAIMS * 1.1 ** (2022 - YEARS)
    as_if = found["As-if losses by year"]
    assert list(as_if["Gross total, indexed"]) == pytest.approx(indexed.reshape(6, -1).sum(1))
    paid = np.clip(0.75 * indexed - 3000, 0, 5000).reshape(6, -1).sum(1)
    assert list(as_if["2. 5000 xs 3000"]) == pytest.approx(paid)
    basis = dict(found["Basis"].to_numpy())
    assert (basis["Year priced"], basis["Currency"]) == (2022, "EUR")
    assert list(found["Exposure and index"]["Index"]) == pytest.approx(list(index.values()))
    assert found["Largest claims"]["Claim, indexed to 2022"][0] == pytest.approx(indexed.max())


def test_a_book_has_its_capital_and_names_stay_text(sheets, tmp_path):
    names = ["=1+1", "<r>a & b</r>"]
    book = ft.annual(CLAIMS, by=names * 300, per_year=6, **QUIET)
    found = sheets(book, layers={names[0]: LAYER, names[1]: []}, title="https://example.com")
    gross = found["Capital by line"][:2].set_index("Line")
    allocated = book.capital(ft.VaR(), 0.995).allocated
    assert dict(gross["Allocated"]) == pytest.approx({n: allocated[n].value for n in names})
    assert found["Prices"]["Expected loss a year"][0] == pytest.approx(
        book.lines[names[0]].price(LAYER).value
    )
    cells = [c for s in openpyxl.load_workbook(tmp_path / "report.xlsx") for r in s for c in r]
    assert {c.data_type for c in cells} == {"s", "n"}
    assert not any(c.hyperlink for c in cells)


@pytest.mark.parametrize("given", ["events", "law"])
def test_a_year_with_no_fit_has_a_report(sheets, given):
    if given == "events":
        year = ft.annual([1e3, 5e3, 2e4], rates=[1, 0.2, 0.02])
    else:
        year = ft.annual(scipy.stats.expon(scale=2000), per_year=5)
    ceded = year.ceded(LAYER)
    found = sheets(ceded)["Return periods"]["Total ceded to the layers"]
    assert found[4] == pytest.approx(ceded.total(200).value, rel=1e-3)
    assert "taken as exact" in ft.report(ceded)


def test_what_has_no_workbook_is_refused_and_writes_nothing(tmp_path):
    with pytest.raises(ValueError, match=r"in \.html"):
        ft.report(ft.Book(RNG.normal(size=(600, 2))), tmp_path / "book.XLSX")
    with pytest.raises(ValueError, match=r"in \.xlsx"):
        ft.report(CLAIMS, tmp_path / "old.xls", **QUIET)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("command", ["report", "annual"])
def test_the_commands_write_a_workbook(tmp_path, command):
    pd.DataFrame({"year": YEARS, "loss": CLAIMS}).to_csv(tmp_path / "claims.csv", index=False)
    flags = ["--column", "loss", "--years", "year", "--layer", "3000:5000", "--currency", "NOK"]
    path = tmp_path / "out.xlsx"
    done = CliRunner().invoke(
        main, [command, str(tmp_path / "claims.csv"), *flags, "-o", str(path)]
    )
    assert done.exit_code == 0, done.output
    found = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    expected = ft.annual(CLAIMS, years=YEARS, **QUIET).price(LAYER).value
    assert found["Prices"]["Expected loss a year"][0] == pytest.approx(expected)
    assert dict(found["Basis"].to_numpy())["Currency"] == "NOK"
