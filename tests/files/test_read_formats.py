import bz2
import gzip
import io
import lzma
import sys
from datetime import date
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fartail._files import max_sizes, read

CSV = b"date,loss\n2024-01-02,1.5\n2024-01-01,12.125\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_packed_files_and_standard_input(pack, tmp_path, monkeypatch):
    path = tmp_path / "no extension"
    path.write_bytes(pack(CSV))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(CSV))))
    assert read(path).values.tolist() == read("-").values.tolist() == [12.125, 1.5]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return io.BytesIO(file.getvalue())


ROWS = [["Claims report"], [], [None, "date", "loss"]] + [
    [None, date(2024, 1, 9 - day), day + 1.125] for day in range(6)
]


def test_a_workbook_has_no_ambiguous_numbers():
    table = read(workbook(Cover=[["Made in", 2024]], Data=ROWS))
    assert table.values.tolist() == [6.125, 5.125, 4.125, 3.125, 2.125, 1.125]
    assert "'Data'" in table.notes[0]


def test_several_sheets_are_listed():
    with pytest.raises(ValueError, match=r"'Gross', 'Net'.*sheet="):
        read(workbook(Gross=ROWS, Net=ROWS[:-1]))
    assert len(read(workbook(Gross=ROWS, Net=ROWS[:-1]), sheet="net")) == 5


@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "uncalculated")])
def test_an_error_cell_is_not_an_empty_row(cell, shown):
    with pytest.raises(ValueError, match=f"row 3.*{shown}"):
        read(workbook(Data=[["loss"], [1.5], [cell], [2.5], [3.5]]))


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    "losses",
    [
        [1.125, 2.5],
        pa.array([1.125, 2.5], "f4"),
        [Decimal("1.125"), Decimal("2.5")],
        ["1,125", "2,5"],
    ],
)
def test_parquet_of_any_number_type(losses):
    days = [date(2024, 1, 2), date(2024, 1, 1)]
    assert read(parquet(day=days, id=[7, 3], loss=losses)).values.tolist() == [2.5, 1.125]


def test_parquet_groups_flags_and_nulls():
    columns = {
        "line": pa.array(["b", None, "b"]).dictionary_encode(),
        "loss": [1, 2, None],
        "open": [True, False, False],
    }
    with pytest.raises(ValueError, match=r"row 3.*missing"):
        read(parquet(**columns))
    groups = read(parquet(**columns), by="line", censored="open", nan_policy="omit")
    assert {name: (t.values.tolist(), t.censored.tolist()) for name, t in groups.items()} == {
        "(blank)": ([2], [False]),
        "b": ([1], [True]),
    }


@pytest.mark.parametrize(
    ("module", "extra", "file"),
    [
        ("python_calamine", "excel", workbook(A=ROWS)),
        ("pyarrow.parquet", "parquet", parquet(x=[1])),
    ],
)
def test_a_missing_extra_gives_its_install_command(module, extra, file, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "fartail\[{extra}\]"'):
        read(file)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(CSV)[:-9], "gzip data is damaged"),
        (workbook(A=ROWS).getvalue()[:-99], "workbook is damaged"),
        (parquet(x=[1]).getvalue()[:-9], "Parquet file cannot be read"),
        (bytes(range(256)) * 2 + bytes(30), "not a table"),
        (b"loss\n1\n\x81\n", "encoding="),
        (b"loss\n1\n" + b"1" * 3_000_000, "row 3 is longer than the limit"),
        (gzip.compress(b"0" * 3_000_000), "row 1 is longer than the limit"),
        (b"1," * 30_000, "30,001 columns"),
        (
            workbook(A=[[1], *[[]] * 9000, {16_000: 1}]).getvalue(),
            "limit for it is 5,000,000 cells",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_and_excess_are_refused(data, message):
    with pytest.raises(ValueError, match=message):
        read(io.BytesIO(data))


@pytest.mark.parametrize("limit", ["ALWAYS_UNPACKED_BYTES", "UNPACKED_BYTES"])
def test_unpacking_stops_at_the_limits(limit, monkeypatch):
    monkeypatch.setattr(max_sizes, limit, 1 << 20)
    with pytest.raises(ValueError, match="limit"):
        read(io.BytesIO(gzip.compress(b"1\n" * 2_000_000)))
