"""`fartail annual`: the calendar, its tables, programmes, books and saved files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fartail as ft

ASK = "--return-period 100"
QUIET = {"on_warning": "ignore"}


def only(records, **fields):
    (found,) = [each for each in records if fields.items() <= each.items()]
    return found


def three(found):
    return [found.value, found.low, found.high]


def numbers(record):
    return pytest.approx([record["value"], record["low"], record["high"]])


def test_every_output_states_the_period_and_the_year_priced(fartail, claims):
    Path("index.csv").write_text("year,cpi\n" + "".join(f"{y},1\n" for y in range(2014, 2022)))
    line = f"annual claims.csv {ASK} --index index.csv --for-year 2020 --observed"
    (total, _) = fartail.json(f"{line} 2014-10-01 2019-03-31")
    assert (total["for_year"], total["observed_from"]) == (2020, "2014-10-01")
    assert total["per_year"] == pytest.approx(1500 / 4.5, rel=1e-3)
    text = fartail(f"{line} 2014:2019").stdout
    assert "from 2014-01-01 to 2019-12-31: 6 years" in text
    assert "priced is 2020" in text


def test_years_may_name_dates(fartail, claims):
    claims.assign(booked=claims["date"][::-1].to_numpy()[0]).to_csv("two.csv", index=False)
    (total, _) = fartail.json(f"annual two.csv --years date {ASK}")
    assert total["per_year"] == pytest.approx(365.24, rel=1e-4)


def test_a_row_with_no_date_has_the_files_number(fartail, claims):
    text = Path("claims.csv").read_text()
    Path("claims.csv").write_text(text + ",fire,\n")
    assert fartail.json(f"annual claims.csv {ASK} --nan-policy omit")[0]["per_year"] > 365
    Path("claims.csv").write_text(text + ",fire,1200\n")
    assert "row 1502" in fartail.error("annual claims.csv").replace(",", "")


def test_the_advice_for_a_table_works(fartail, claims):
    rows = "".join(f"{year};{1 + (year == 2020)}.000\n" for year in range(2015, 2021))
    Path("size.csv").write_text("year;policies\n" + rows)
    error = fartail.error("annual claims.csv --exposure size.csv")
    advice = re.search(r"--exposure 'size.csv,decimal=\w+'", error)
    (total, _) = fartail.json(f"annual claims.csv {ASK} {advice[0]}")
    assert total["per_year"] == pytest.approx(2 * 365.24, rel=1e-4)
    assert "input file" in fartail.error("annual claims.csv --index size.csv -o size.csv")


def test_a_programme_inures_in_the_order_given_and_is_saved(fartail, claims):
    treaties = "--quota-share 30% --layer 2000:1000 --aggregate-layer 1e4xs3.7e5 --sd-load 0.2"
    records = fartail.json(f"annual claims.csv {ASK} {treaties} --amount 9000 --save year.json")
    gross = ft.annual(claims.set_index("date")["loss"], **QUIET)
    retained = gross.net_of(ft.QuotaShare(0.3))
    price = retained.price(ft.Layer(2000, 1000), sd_load=0.2)
    assert only(records, of="layer")["loaded_premium"] == pytest.approx(price.loaded_premium)
    net = retained.net_of(ft.Layer(2000, 1000)).net_of(ft.AggregateLayer(3.7e5, 1e4))
    assert three(net.total(100)) == numbers(only(records, of="net", measure="var"))
    assert three(gross.return_period(9000)) == numbers(only(records, of="largest", amount=9000))

    again = fartail.json(f"annual year.json {ASK}")
    assert three(net.total(100)) == numbers(only(again, of="net"))
    assert "-k does not apply" in fartail.error("annual year.json -k 50")


def test_a_saved_fit_needs_a_rate(fartail, claims):
    tail = ft.fit(claims["loss"])
    tail.save("fit.json")
    assert "--per-year" in fartail.error("annual fit.json")
    records = fartail.json(f"annual fit.json --per-year 9 {ASK}")
    assert three(ft.annual(tail, per_year=9).total(100)) == numbers(only(records, of="total"))


def test_groups_join_into_a_book(fartail, claims):
    Path("matrix.csv").write_text(",motor,fire\nmotor,1,0.4\nfire,0.4,1\n")
    line = f"annual claims.csv {ASK} --by line --per-year 10 --correlation"
    records = fartail.json(f"{line} matrix.csv --layer 2000:1000,line=fire")
    book = ft.annual(claims, by="line", per_year=10, correlation=0.4, **QUIET)
    assert only(records, of="total")["value"] == pytest.approx(book.distribution.isf(0.01))
    net, gross = (only(records, of=of, part="total")["value"] for of in ("net capital", "capital"))
    assert net < gross
    price = book.lines["fire"].price(ft.Layer(2000, 1000))
    assert only(records, of="layer", line="fire")["value"] == pytest.approx(price.value, rel=0.02)
    assert "no line 'boats'" in fartail.error(f"{line} 0 --quota-share 0.2,line=boats")


def test_columns_are_the_lines_of_events(fartail, claims):
    shares = np.random.default_rng(0).random(1500)
    events = pd.DataFrame(
        {"house": claims["loss"] * shares, "goods": claims["loss"] * (1 - shares)}
    )
    events.to_csv("events.csv", index=False)
    line = f"annual events.csv --lines house,goods --per-year 10 {ASK} --capital 0.99"
    book = ft.annual(events, lines=["house", "goods"], per_year=10, **QUIET)
    found = only(fartail.json(line), part="allocated", line="goods")
    assert three(book.capital(ft.VaR(), 0.99).allocated["goods"]) == numbers(found)


def test_an_event_table(fartail, claims):
    claims[["loss"]].assign(rate=0.001).to_csv("events.csv", index=False)
    records = fartail.json("annual events.csv --rates rate --return-period 10000")
    assert only(records, of="largest")["value"] == claims["loss"].max()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sd-load 0.2", "Add one"),
        ("--capital", "book of lines"),
        ("--correlation 0.2", "--by"),
        ("--quota-share 30", "0.3"),
        ("--observed 2015", "2015:2024"),
        ("--observed 0:1000000000", "2,000,000"),
        ("--save a.json -o a.json", "one file"),
        ("--layer 5:5,line=fire", "for a book"),
    ],
)
def test_refusals(fartail, claims, flags, message):
    assert message in fartail.error(f"annual claims.csv {flags}")


def test_a_choice_of_exposures_is_not_guessed(fartail, claims):
    rows = "".join(f"{year},{10 + 10 * (year == 2020)},700\n" for year in range(2015, 2021))
    Path("size.csv").write_text("year,policies,premium\n" + rows)
    error = fartail.error("annual claims.csv --exposure size.csv")
    rates = [
        fartail.json(f"annual claims.csv {ASK} {advice}")[0]["per_year"]
        for advice in re.findall(r"--exposure '[^']*'", error)
    ]
    assert rates == pytest.approx([2 * 365.24, 365.24], rel=1e-4)
