"""What workbooks and Parquet hold that their readers would lose."""

import decimal
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

import fartail as ft

LOSSES = [1.5, 20.25, 3.5, 41.75, 5.5, 6.25, 17.5]


def saved(book):
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def xlsx(cells=LOSSES):
    book = openpyxl.Workbook()
    for cell in ["loss", *cells]:
        book.active.append([cell])
    return book


def edited(book, change):
    with zipfile.ZipFile(saved(book)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, change(part) if "worksheets/" in name else part)
    return io.BytesIO(file.getvalue())


def prefixed():
    def change(part):
        return re.sub(rb"<(/?)(\w)", rb"<\1x:\2", part).replace(b"xmlns=", b"xmlns:x=")

    return edited(xlsx([*LOSSES, "#DIV/0!"]), change)


def xls():
    sheet = (book := xlwt.Workbook()).add_sheet("claims")
    for row, cell in enumerate(["loss", *LOSSES]):
        sheet.write(row, 0, cell)
    sheet.row(8).set_cell_error(0, "#DIV/0!")
    return saved(book)


def ods():
    cells = [
        'office:value-type="string"><text:p>loss',
        *(f'office:value-type="float" office:value="{loss}"><text:p>' for loss in LOSSES),
        'table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!',
    ]
    spaces = " ".join(f'xmlns:{x}="urn:{x}"' for x in ("office", "table", "text", "calcext"))
    row = "<table:table-row><table:table-cell {}</text:p></table:table-cell></table:table-row>"
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="claims">'
            f"{''.join(map(row.format, cells))}</table:table></office:document-content>",
        )
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("make", [prefixed, xls, ods])
def test_an_error_cell_is_no_blank(make):
    with pytest.raises(ValueError, match=r"row 9.*#DIV/0!"):
        ft.read(make())
    assert ft.read(make(), skip_row=9).values.tolist() == LOSSES


def test_formulas_that_were_never_calculated():
    book = xlsx([*LOSSES, "=A2*9"])
    with pytest.raises(ValueError, match=r"row 9.*uncalculated"):
        ft.read(edited(book, lambda part: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", part)))
    net = book.create_sheet("Net")
    for row in range(2, 9):
        net.append([f"=Sheet!A{row}"])
    with pytest.raises(ValueError, match="several sheets"):
        ft.read(saved(book))


def test_merged_labels_are_those_of_all_their_rows():
    frame = pd.DataFrame({"line": list("aaabbbb"), "id": range(7), "loss": LOSSES})
    frame.set_index(["line", "id"]).to_excel(file := io.BytesIO())
    tables = ft.read(io.BytesIO(file.getvalue()), by="line")
    assert {name: len(table) for name, table in tables.items()} == {"a": 3, "b": 4}


def test_hidden_rows_are_noted():
    (book := xlsx()).active.row_dimensions[3].hidden = True
    assert "included 1 row hidden or filtered out" in ft.read(saved(book)).notes


def test_a_stray_cell_is_refused_before_it_costs_memory():
    (book := xlsx()).active["AU1048576"] = 1
    with pytest.raises(ValueError, match="clear the stray"):
        ft.read(saved(book))


@pytest.mark.parametrize("make", [lambda: saved(xlsx()), xls, ods])
def test_damage_is_a_plain_error(make):
    whole, rng, refused = make().getvalue(), np.random.default_rng(0), 0
    for _ in range(150):
        data = bytearray(whole)
        data[rng.integers(4, len(data))] ^= 0xFF
        try:
            ft.read(io.BytesIO(data))
        except ValueError:
            refused += 1
    assert refused


def parquet(table, **options):
    pq.write_table(pa.table(table), file := io.BytesIO(), **options)
    return io.BytesIO(file.getvalue())


def test_page_checksums_are_verified():
    options = {"write_page_checksum": True, "compression": None, "write_statistics": False}
    whole = parquet({"loss": LOSSES}, **options).getvalue()
    with pytest.raises(ValueError, match="cannot be read"):
        ft.read(io.BytesIO(whole.replace(np.float64(3.5).tobytes(), np.float64(9.5).tobytes())))


@pytest.mark.parametrize("frequency", ["D", "W", "M", "Q", "Y", "h"])
def test_periods(frequency):
    periods = pd.period_range("2020-01-06", periods=7, freq=frequency)
    table = ft.read(parquet(pd.DataFrame({"loss": LOSSES}, periods)[::-1]))
    assert table.values.tolist() == LOSSES
    assert (table.index == periods.start_time).all()


def test_zoned_times_keep_their_day():
    days = pd.date_range("2020-01-01", periods=7, tz="Asia/Tokyo")
    assert (ft.read(parquet({"date": days, "loss": LOSSES})).index == days.tz_localize(None)).all()


@pytest.mark.parametrize("kind", [pa.decimal32, pa.decimal64, pa.decimal128])
def test_decimals(kind):
    column = pa.array([decimal.Decimal(str(loss)) for loss in LOSSES], kind(8, 2))
    assert ft.read(parquet({"loss": column})).values.tolist() == LOSSES


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_missing_code_matches_a_stored_float(kind):
    file = parquet({"loss": np.array([1e20, *LOSSES], kind)})
    assert ft.read(file, missing="1e20", nan_policy="omit").values.tolist() == LOSSES


def test_a_partitioned_folder(tmp_path):
    pq.write_to_dataset(pa.table({"line": list("aaabbbb"), "loss": LOSSES}), tmp_path, ["line"])
    assert ft.read(tmp_path, by="line")["b"].values.tolist() == LOSSES[3:]
