import csv
import io
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fartail._files import read


def table(text, **options):
    return read(io.BytesIO(text.encode()), **options)


def attempt(data, **options):
    try:
        return read(io.BytesIO(data), **options)
    except ValueError as error:
        return str(error)


@settings(max_examples=250, phases=["generate"])
@given(
    cents=st.lists(st.integers(-(10**8), 10**9), min_size=6, max_size=12, unique=True),
    others=st.lists(st.sampled_from(["date", "line", "claim id"]), unique=True),
    label=st.sampled_from(["motor", "fire, large", 'the "big" one', "dégâts; eaux", "a|b", "x\ny"]),
    position=st.integers(0, 3),
    delimiter=st.sampled_from(",;\t|"),
    comma=st.booleans(),
    header=st.booleans(),
    title=st.sampled_from(["", "Claims of 2024\n\n", "Source: ledger; all lines, gross\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_dialect_gives_the_same_losses(
    cents, others, label, position, delimiter, comma, header, title, encoding, newline, quoting
):
    columns = {
        "date": [f"2024-01-{day + 10}" for day in range(len(cents))],
        "line": [label] * len(cents),
        "claim id": [str(501 + row) for row in range(len(cents))],
        "loss": [f"{cent / 100:.2f}".replace(".", "," if comma else ".") for cent in cents],
    }
    names = [*others[:position], "loss", *others[position:]]
    text = io.StringIO(newline="")
    text.write(title)
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\r\n", quoting=quoting)
    writer.writerows([names] * header + list(zip(*map(columns.get, names), strict=True)))
    data = text.getvalue().replace("\r\n", newline).encode(encoding)
    found = attempt(data, totals="keep")
    if isinstance(found, str):
        assert (names, comma, header) == (["loss"], True, False), found
        assert 'delimiter="none"' in found
        found = read(io.BytesIO(data), totals="keep", delimiter="none")
    assert found.values.tolist() == [cent / 100 for cent in cents]


@settings(max_examples=300)
@given(st.binary(max_size=40) | st.text('01a,;.\t"\n\r -%', max_size=40).map(str.encode))
def test_any_bytes_give_numbers_or_a_value_error(data):
    found = attempt(data)
    if isinstance(found, str):
        assert re.match(r"the input: (row \d|the |there |no column|several|this is)", found)
    else:
        assert np.isfinite(found.values).all()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("loss\n1,5\n2,25\n7\n", "loss"),
        ("Loss, EUR\n1,5\n2,25\n7\n", "Loss, EUR"),
        ("1,5\n2,25\n7\n", "column 1"),
        ("Fire claims 2024\nloss\n1.5\n\n2.25\n  \n7\n\n", "loss"),
        ("Fire claims, all\n1.5\n2.25\n7", "Fire claims, all"),
        ("Fire claims\na;1.5\nb;2.25\nc;7", "column 2"),
        ("Report,Claims\nRows,3\n\nline,x\na,1.5\nb,2.25\nc,7\n", "x"),
        (
            "Exported,2024-05-01\nday,line,x\n2024-01-01,a,1.5\n2024-01-02,a,2.25\n2024-01-03,a,7",
            "x",
        ),
        ("line,loss\n,(EUR)\na,1.5\nb,2.25\nc,7\n", "loss"),
        ("Details,\nline,loss\na,1.5\nb,2.25\nc,7\n,\n,\n", "loss"),
        ("sep=;\nline;loss\na;1,5\nb;2,25\nc;7\n", "loss"),
        (",loss\n0,1.5\n1,2.25\n2,7\n", "loss"),
        (",0\n0,1.5\n1,2.25\n2,7\n", "0"),
        ("loss,\n1.5,\n2.25,\n7,\n", "loss"),
        ("# loss\n1.5e+00\n2.25e+00\n7e+00\n", "loss"),
        ('line, loss\n"a, b", 1.5\nb, 2.25\nc, 7\n', "loss"),
    ],
)
def test_layouts(text, name):
    found = table(text)
    assert (found.name, found.values.tolist()) == (name, [1.5, 2.25, 7])


def test_integer_pairs_are_two_columns_only_with_a_sign_of_it():
    assert table("year,loss\n1990,75\n1991,25\n").values.tolist() == [75, 25]
    assert table("1990,75\n1991,25\n").values.tolist() == [75, 25]
    assert table("1990,05\n1991,25\n").values.tolist() == [1990.05, 1991.25]
    with pytest.raises(ValueError, match="row 1: '1,5' could be one number or two columns"):
        table("1,5\n2,25\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("loss\noops\n1.5\n2\n3\n", "row 2.*'oops'"),
        ("loss\nNA\n1.5\n2\n3\n", "row 2.*missing"),
        ("line,loss\nmotor,oops\nmotor,1.5\nfire,2\nfire,3\n", "row 2.*'oops'"),
        ("name,loss\nAnn,5\nBob,oops\nCy,1.5\nDi,2\nEd,3\n", "row 3.*'oops'"),
        ("date,loss\n2024-01-01,1.5\n2024-01-02,1,5\n2024-01-03,1.5\n", "row 3 has 3 fields"),
        ("date,loss\n2024-01-01,1.5\n2024-01-02\n2024-01-03,1.5\n", "row 3.*missing"),
        ('loss,note\n1.5,a\n2.5,"open\n3.5,b\n4.5,c\n', "row 3 has a quote"),
        ("", "empty"),
        ("date,loss\n", "no rows"),
        ("name,city\nAnn,Oslo\n", "no column looks like losses"),
        ('{"loss": [1, 2]}', "JSON"),
        ("loss,age\n12k,31\n3k,45\n", "several columns"),
    ],
)
def test_nothing_is_dropped_in_silence(text, message):
    with pytest.raises(ValueError, match=message):
        table(text)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Year", range(1990, 2002, 2)),
        ("AccidentYear", [1990] * 6),
        ("loss_year", [1990] * 6),
        ("x", [1999, 2004, 1987, 2020, 2020, 2001]),
        ("claim_id", [83, 11, 540, 72, 9, 300]),
        ("PolicyNo", [83, 11, 540, 72, 9, 300]),
        ("ClaimID", [83, 11, 540, 72, 9, 300]),
        ("x", range(101, 107)),
        ("Date", range(45000, 45060, 10)),
        ("loss date", range(45000, 45060, 10)),
        ("x", range(20240110, 20240128, 3)),
        ("x", range(1700000000, 1700600000, 100000)),
        ("month", [3, 1, 12, 5, 5, 7]),
        ("open", [0, 1, 0, 0, 1, 0]),
    ],
)
def test_dates_years_and_ids_are_not_losses(name, cells):
    rows = [f"{cell},{7 * row + 30}" for row, cell in enumerate(cells)]
    assert table("\n".join([f"{name},y", *rows])).name == "y"


@pytest.mark.parametrize("name", ["paid to date", "loss per year", "Loss"])
def test_amounts_with_time_in_their_name_are_losses(name):
    assert table(f"{name}\n45000\n52000\n31000\n").name == name


def test_choosing_columns():
    text = "Date,Building,Net Contents\n2024-01-01,1.5,2\n2024-01-02,3,4.5\n"
    with pytest.raises(ValueError, match=r"'Building', 'Net Contents'; choose.*column="):
        table(text)
    with pytest.raises(ValueError, match="Did you mean 'Building'"):
        table(text, column="Bilding")
    assert table(text, column="NET_CONTENTS").name == table(text, column="3").name == "Net Contents"
    both = table(text, column="*")
    assert np.asarray(both).tolist() == [[1.5, 2], [3, 4.5]]
    assert both.column("Building").values.tolist() == [1.5, 3]


LOSSES = "a,10\na,25\na,5\nb,7\nb,11\nb,2\n"


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        (LOSSES + "Total,60", 8),
        (LOSSES + "Grand total:,61", 8),
        (LOSSES + "All lines,60", 8),
        (LOSSES + ",60", 8),
        (LOSSES + "Total claims,75", 8),
        ("All,60\n" + LOSSES, 2),
        ("Total,60\n" + LOSSES, 2),
        ("a,10\na,25\na,5\na Total,40\nb,7\nb,11\nb,2\nb Total,20\nGrand Total,60", 5),
    ],
)
def test_totals_are_refused_left_out_or_kept(rows, row):
    text = "line,loss\n" + rows
    with pytest.raises(ValueError, match=f'row {row} .*totals="omit"'):
        table(text)
    assert table(text, totals="omit").values.tolist() == [10, 25, 5, 7, 11, 2]
    assert len(table(text, totals="keep")) == len(rows.splitlines())


def test_total_may_be_a_category():
    assert len(table("extent,loss\ntotal,9\npartial,2\nTotal loss,8\npartial,1\ntotal,7\n")) == 5


def test_groups_flags_and_second_variable_stay_with_their_rows():
    groups = table(
        "date,line,loss,open,size\n2024-01-04,b,4,yes,40\n2024-01-03,a ,3,no,30\n"
        "2024-01-02,b,2,0,20\n2024-01-01,,1,TRUE,10\n",
        by="LINE",
        censored="open",
        given="size",
    )
    assert list(groups) == ["(blank)", "a", "b"]
    b = groups["b"]
    assert (b.values.tolist(), b.censored.tolist(), b.given.tolist()) == ([2, 4], [0, 1], [20, 40])


def test_the_table_is_immutable_and_picklable_and_says_what_was_done():
    found = pickle.loads(pickle.dumps(table("Title here\n\nx;loss\na;1,5\n\nb;2,5\n")))
    with pytest.raises(ValueError, match="read-only"):
        found.values[0] = 0
    for fact in ("2 rows", "semicolon", "decimal comma", "Title here", "1 empty row (row 5)"):
        assert fact in repr(found)


@pytest.mark.parametrize(
    ("name", "rows"),
    [("secura", 371), ("french_fire", 1098), ("norwegian_fire", 9181), ("soa_medical", 75789)],
)
def test_reference_data_needs_no_option(data_folder, name, rows):
    path = data_folder / f"{name}.csv"
    found = read(path)
    assert len(found) == rows
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=-1)
    assert np.array_equal(np.sort(found), np.sort(expected))


@pytest.mark.parametrize("name", ["IDpol", "customerid", "Vertragsnummer", "account", "FY"])
def test_identifiers_in_one_word(name):
    assert table(f"{name},unpaid\n73,500\n12,800\n41,300\n").name == "unpaid"


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Price,Close,High\nTicker,SPY,SPY", ("Close", "High")),
        ("Price,Close,Close\nTicker,SPY,QQQ", ("SPY", "QQQ")),
        ("Price,Close,High\nTicker,SPY,QQQ", ("Close SPY", "High QQQ")),
    ],
)
def test_headers_of_two_levels(header, columns):
    found = table(f"{header}\nDate,,\n2024-01-03,1.5,2.5\n2024-01-02,3.5,4.5\n", column="*")
    assert (found.columns, found.values.tolist()) == (columns, [[3.5, 4.5], [1.5, 2.5]])


@pytest.mark.parametrize("header", ["day loss\n", ""])
def test_a_space_that_could_part_columns_is_refused(header):
    text = header + "1 100.5\n2 200.5\n"
    with pytest.raises(ValueError, match=r"'1 100\.5' could be one number or several"):
        table(text)
    assert table(text, delimiter="space", column="2").values.tolist() == [100.5, 200.5]
    assert table(text, delimiter="none").values.tolist() == [1100.5, 2200.5]


@pytest.mark.parametrize(
    "text",
    [
        "loss\n1 100.5\n2 200.5",
        "Loss (EUR)\n1 100.5\n2 200.5",
        "Paid loss\n1 100.5\n20.5",
        "1 100.5\n2 050.5",
    ],
)
def test_spaces_between_thousands_are_noted(text):
    found = table(text)
    assert found.values[0] == 1100.5
    assert "spaces as thousands separators" in found.notes


def test_columns_aligned_by_spaces():
    text = "      date   loss\n2024-01-02  100.5 \n2024-01-01    2.5\n"
    assert table(text).values.tolist() == [2.5, 100.5]
    with pytest.raises(ValueError, match="row 3 has 2 fields"):
        table("a b c\n1.5 2.5 3.5\n1.5     3.5\n", delimiter="space", column="b")
    with pytest.raises(ValueError, match="'5 kg' is not a number"):
        table("Loss amount\n5 kg\n7 mn\n")


def test_gaps_in_a_single_column():
    text = 'loss\n1.5\n""\n\n2.5\n'
    with pytest.raises(ValueError, match=r"row 3.*missing"):
        table(text)
    np.testing.assert_equal(table(text, nan_policy="propagate").values, [1.5, np.nan, 2.5])
    found = table(text, nan_policy="omit")
    assert found.values.tolist() == [1.5, 2.5]
    assert "(row 4); in a single column, a missing value looks the same" in found.notes[1]


def test_a_bare_thousands_comma_before_an_empty_last_cell_is_refused():
    with pytest.raises(ValueError, match="row 3 has 4 fields"):
        table("id,loss,note\nA,34.50,new\nB,1,234.50,\nC,2.50,old\n")


@pytest.mark.parametrize("months", [("3", "2", "2", "12"), ("Mar", "Feb", "Feb", "Dec")])
def test_year_month_and_day_columns_are_one_date(months):
    text = "Year,Month,Day,loss\n2024,{},1,4.5\n2024,{},9,2.5\n2024,{},10,3.5\n2023,{},31,1.5\n"
    found = table(text.format(*months))
    assert found.values.tolist() == [1.5, 2.5, 3.5, 4.5]
    assert found.index.astype(str).tolist()[:2] == ["2023-12-31", "2024-02-09"]


def test_only_months_named_like_the_years_order_the_rows():
    text = "accident_year,{}_month,loss\n2024,3,2.5\n2024,2,1.5\n"
    assert table(text.format("accident")).values.tolist() == [1.5, 2.5]
    assert table(text.format("development")).values.tolist() == [2.5, 1.5]
