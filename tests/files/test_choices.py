"""Which columns a file is read by, what is said of the others, and advice that works."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import fartail as ft
from fartail._files import text

RNG = np.random.default_rng(0)
AMOUNTS = (1000 * (RNG.pareto(3, 300) + 1)).round(2)
DAYS = pd.date_range("2015-01-01", periods=300, freq="12D")
LATER = DAYS[-1] + pd.to_timedelta(RNG.integers(0, 400, 300), "D")


@pytest.fixture(params=["careful", "fast", "Parquet"])
def saved(request, monkeypatch):
    """Saves columns and reads them."""
    monkeypatch.setattr(text, "FAST_FROM_BYTES", 0 if request.param == "fast" else 2**62)

    def read(columns, **options):
        frame = pd.DataFrame(columns)
        is_text = request.param != "Parquet"
        data = frame.to_csv(index=False).encode() if is_text else frame.to_parquet()
        return ft.read(io.BytesIO(data), **options)

    read.first_row = 1 if request.param == "Parquet" else 2
    return read


def read(*lines, **options):
    return ft.read(io.StringIO("\n".join(lines) + "\n"), **options)


@pytest.mark.parametrize(
    "other", [{"valued": DAYS[-1]}, {"asOfDate": LATER}, {"extract_date": LATER}], ids=list
)
@pytest.mark.parametrize("is_first", [True, False])
def test_the_date_of_an_extract_yields_and_is_named(saved, other, is_first):
    own = {"happened": DAYS, "paid": AMOUNTS}
    table = saved(other | own if is_first else own | other)
    np.testing.assert_array_equal(table.index, DAYS)
    assert f"passed over the dates in {next(iter(other))!r}" in table.notes[-1]
    assert table.rival_dates == ()


def test_rival_dates_are_asked_about(saved):
    columns = {"settled": LATER, "happened": DAYS, "paid": AMOUNTS}
    with pytest.raises(ValueError, match=r"'settled' and 'happened'.*date="):
        ft.annual(saved(columns))
    year = ft.annual(saved(columns, date="happened"), on_warning="ignore")
    assert year.per_year == pytest.approx(30, rel=0.02)


def test_numbers_that_are_passed_over_are_named(saved):
    table = saved({"policy_no": RNG.integers(10**5, 2 * 10**5, 300), "paid": AMOUNTS})
    assert "passed over the numbers in 'policy_no'" in table.notes[-1]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "America/Denver"])
@pytest.mark.parametrize("step", ["D", "30min"])
@pytest.mark.parametrize("order", [1, -1])
def test_dates_are_local_and_in_the_order_of_their_instants(saved, zone, step, order):
    times = pd.date_range("2020-10-24", "2021-01-02", freq=step, tz=zone)
    amounts = np.resize(AMOUNTS, len(times))
    table = saved({"date": times[::order], "paid": amounts[::order]})
    np.testing.assert_array_equal(table.values, amounts)
    np.testing.assert_array_equal(table.index.astype("M8[h]"), times.tz_localize(None).floor("h"))
    assert (table.index[1:] >= table.index[:-1]).all()


def test_in_several_zones_each_date_keeps_its_year():
    table = read("date,paid", "2020-12-31T20:00-05:00,2.5", "2021-01-01T01:00+09:00,1.5")
    assert table.values.tolist() == [1.5, 2.5]
    assert table.index.astype("M8[Y]").astype(str).tolist() == ["2021", "2020"]


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("1950-00-00", "1950-01-01"),
        ("1950-04-00", "1950-04-01"),
        ("00.00.1950", "1950-01-01"),
        ("0000-00-00", "NaT"),
        ("1900-01-00", "NaT"),
        ("00/01/1900", "NaT"),
    ],
)
def test_an_unknown_month_or_day(cell, day):
    table = read("date,peak", "1949-04-20,335", f"{cell},431", "1951-04-20,298")
    assert str(table.index[1]) == day


def test_a_row_of_formats_is_skipped():
    rows = (f"XX\t{day:%F}\t{flow}" for day, flow in zip(DAYS, AMOUNTS, strict=True))
    table = read("# A gauge", "agency\tdatetime\tflow", "5s\t20d\t14n", *rows)
    np.testing.assert_array_equal(table.values, AMOUNTS)


@pytest.mark.parametrize("mark", "\t ,;")
def test_the_row_names_of_r(mark):
    rows = [mark.join([f'"{at + 1}"', '"a b"', str(x)]) for at, x in enumerate(AMOUNTS)]
    table = read(f'"site"{mark}"rain"', *rows, column="rain")
    np.testing.assert_array_equal(table.values, AMOUNTS)


def test_a_short_header_is_not_blamed_on_each_row():
    with pytest.raises(ValueError, match="name every column in the header"):
        read("site;rain", *(f"{at};7;{x}" for at, x in enumerate(AMOUNTS)), column="rain")


@pytest.mark.parametrize("name", ["Loss", "Gross"])
def test_the_column_advised_can_be_fitted(saved, name):
    columns = {"latitude": 40.05, "share": 0.01, name: AMOUNTS}
    with pytest.raises(ValueError, match="several columns") as refusal:
        saved(columns)
    assert re.search("column='(.*?)'", str(refusal.value))[1] == name


def test_messages_give_the_row_of_the_file(saved):
    amounts = np.where(np.arange(300) == 10, -1.5, AMOUNTS)
    table = saved({"date": DAYS[::-1], "price": amounts})
    assert table.rows.tolist() == list(range(saved.first_row, saved.first_row + 300))[::-1]
    with pytest.raises(ValueError, match=f"at row {saved.first_row + 10}\\b"):
        ft.fit(table, kind="prices")
    with pytest.raises(ValueError, match=f"row {saved.first_row + 10} "):
        ft.fit(table, weights=table.values)


@pytest.mark.parametrize("header", ["loss,loss", "gross" * 12 + ",net"])
def test_a_column_is_advised_by_position_where_its_name_would_fail(header):
    lines = header, *(f"{x},{x / 2}" for x in AMOUNTS)
    with pytest.raises(ValueError, match="as in column='1'"):
        read(*lines)
    np.testing.assert_array_equal(read(*lines, column="1").values, AMOUNTS)


def test_text_that_is_cut_short_is_not_advised_as_a_code():
    with pytest.raises(ValueError, match=r"skip_row=302$"):
        read("loss", *map(str, AMOUNTS), "awaiting the report of the adjuster on the site visit")
