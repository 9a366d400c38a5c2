import io
from datetime import datetime, timedelta

import numpy as np
import pytest

from fartail._files import read
from fartail._files.order import stable_order

DAYS = [datetime(2023, 12, 25) + timedelta(days=9 * step) for step in range(12)]


def dated(cells, **options):
    text = "date;loss\n" + "".join(f"{cell};{row}.5\n" for row, cell in enumerate(cells))
    return read(io.StringIO(text), **options)


def order(table):
    return table.values.astype(int).tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%d-%b-%y",
        "%d %B %Y",
        "%b %d, %Y",
        "%A, %B %d, %Y",
        "%d%b%Y",
        "%Y-%b-%d",
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%m/%d/%Y %I:%M %p",
        "%Y年%m月%d日",
        "%Y%m%d %H:%M",
        "%Y%m%dT%H%M%S",
        "%a %b %d %H:%M:%S %Y",
        "%Y-%m-%d %H:%M:%S EST",
        "%d%b%Y:%H:%M:%S",
        "%G-W%V-%u",
    ],
)
def test_every_spelling_newest_first(spelling):
    table = dated([day.strftime(spelling) for day in DAYS[::-1]])
    assert np.array_equal(table.index, np.array(DAYS, dtype="datetime64[D]"))
    assert order(table) == list(range(11, -1, -1))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("45292", "2024-01-01"),
        ("1704067200", "2024-01-01"),
        ("1704067200000", "2024-01-01"),
        ("3. März 2024", "2024-03-03"),
        ("1er févr. 2024", "2024-02-01"),
        ("2024Q3", "2024-07-01"),
        ("Mar-24", "2024-03-01"),
        ("2024-01-01T01:30:00+05:30", "2024-01-01T01:30"),
    ],
)
def test_other_dates(cell, expected):
    assert dated([cell]).index[0] == np.datetime64(expected)


def test_day_or_month_first_is_asked_when_it_changes_the_order():
    cells = ["01/02/2024", "02/01/2024", "03/01/2024"]
    with pytest.raises(ValueError, match=r"row 2.*'01/02/2024'.*date_order=\"dmy\""):
        dated(cells)
    assert order(dated(cells, date_order="dmy")) == [1, 2, 0]
    assert order(dated(cells, date_order="mdy")) == [0, 1, 2]


def test_day_or_month_first_is_only_noted_when_it_does_not():
    table = dated(["01/03/2024", "01/02/2024", "01/01/2024"])
    assert (order(table), table.index) == ([2, 1, 0], None)
    assert any("date_order=" in note for note in table.notes)


def test_rows_with_a_shared_or_unreadable_date_are_kept():
    table = dated(["2024-01-03", "?", "2024-01-02", "2024-01-02", "2024-01-01"])
    assert order(table) == [4, 3, 2, 1, 0]
    assert "row 3" in table.notes[-1]


def test_unordered_rows_are_sorted_unless_told_not_to():
    cells = ["2024-01-02", "2024-01-03", "2024-01-01", "2024-01-02"]
    assert order(dated(cells)) == [2, 0, 3, 1]
    assert order(dated(cells, keep_order=True)) == [0, 1, 2, 3]


def test_years_reverse_but_do_not_sort():
    assert order(read(io.StringIO("year,loss\n2024,0.5\n2023,1.5\n2022,2.5"))) == [2, 1, 0]
    assert order(read(io.StringIO("year,loss\n2023,0.5\n2024,1.5\n2022,2.5"))) == [0, 1, 2]


def test_dates_that_cannot_be_read_are_not_passed_over_in_silence():
    table = dated([day.strftime("day %j of %Y") for day in DAYS])
    assert "found no dates in 'date', so the rows keep the file's order" in table.notes


@pytest.mark.parametrize("spread", [1, 2**40, 2**61])
def test_the_order_is_stable_for_keys_of_any_range(spread):
    keys = np.random.default_rng(0).integers(-1, 2, 300) * spread
    assert stable_order(keys).tolist() == sorted(range(300), key=keys.__getitem__)


def test_a_reversed_file_says_that_each_day_is_reversed_too():
    saved = b"date,loss\n2024-01-02,3.5\n2024-01-02,4.5\n2024-01-01,1.5\n"
    table = read(io.BytesIO(saved))
    assert table.values.tolist() == [1.5, 4.5, 3.5]
    assert any("share a date" in note for note in table.notes)
