"""Which columns `fartail contributions` takes for positions."""

import numpy as np
import pandas as pd
import pytest

import fartail as ft
from fartail._portfolio.sums import summed_columns

NAMES = ["rates", "credit", "equity", "fx"]


@pytest.fixture
def book():
    amounts = np.random.default_rng(0).standard_t(4, (400, 4)) * [1500, 900, 400, 50]
    return pd.DataFrame(amounts, pd.bdate_range("2022-01-03", periods=400, name="date"), NAMES)


def shares(fartail, frame, flags=""):
    frame.to_csv("book.csv")
    records = fartail.json(f"contributions book.csv {flags}")
    return {each["column"]: each["value"] for each in records}


def expected(frame):
    parts = ft.contributions(frame, ft.ES(), 0.975, on_warning="ignore")
    return pytest.approx(dict(zip([*frame, "(total)"], [*parts.value, parts.total.value])))  # noqa: B905


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("decimals", [0, 2, 12])
def test_a_column_of_totals_is_no_position(fartail, book, place, decimals):
    table = book.copy()
    table.insert(place, "Total", book.sum(axis=1))
    assert shares(fartail, table.round(decimals)) == expected(book.round(decimals))
    assert "left out 'Total'" in fartail("contributions book.csv").stderr


def test_a_doubtful_total_is_asked_about_and_the_advice_works(fartail, book):
    for table in (book.assign(Firm=book.sum(axis=1)), book.assign(total_pnl=book.fx[::-1].values)):
        assert shares(fartail, table, "--totals omit") == expected(book)
        assert shares(fartail, table, "--totals keep") == expected(table)
        message = fartail.error("contributions book.csv")
        assert repr(table.columns[-1]) in message
        assert "--totals omit" in message


def test_a_total_that_the_user_names_gets_a_warning(fartail, book):
    book.assign(both=book.rates + book.fx).to_csv("book.csv")
    assert "count twice" in fartail("contributions book.csv -c rates -c fx -c both").stderr


def test_subtotals_are_found_wherever_they_stand(book):
    a, b, c, d = book.to_numpy().T
    assert summed_columns(np.c_[a, b, a + b, c, d, c + d, a + b + c + d].round(2)) == {2, 5, 6}
    assert summed_columns(np.c_[a + b + c + d, a + c, b + d, a, b, c, d].round(2)) == {0, 1, 2}
    assert summed_columns(np.c_[a, a, -a, 2 * b, b, 0 * c, d]) == set()


@pytest.mark.parametrize("rows", [3, 300])
def test_a_column_with_some_text_is_refused_at_its_row(fartail, book, rows):
    table = book.astype(object)
    table.iloc[10 : 10 + rows, 1] = "closed"
    table.to_csv("book.csv")
    message = fartail.error("contributions book.csv")
    assert all(part in message for part in ("'credit'", "row 12", "closed"))


def test_a_position_named_like_an_id_counts_and_labels_are_named(fartail, book):
    table = book.round().rename(columns={"fx": "Account"})
    assert shares(fartail, table.assign(trader="Ann")) == expected(table)
    assert "left out 'trader'" in fartail("contributions book.csv").stderr


def test_a_bad_weight_is_named_by_its_row_in_the_file(fartail, book):
    book.assign(weight=np.where(np.arange(400) == 5, -1, 1.5))[::-1].to_csv("book.csv")
    assert "row 396" in fartail.error("contributions book.csv --weights weight")
