"""Files in forms that people really save, each with its right outcome."""

import bz2
import gzip
import io
import lzma
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fartail as ft
from fartail._files import text
from files import fuzzing

LOSSES = np.round(500 * np.random.default_rng(0).random(300) ** -0.5, 2)
ROWS = [f"{'AB'[at // 150]},{loss}" for at, loss in enumerate(LOSSES)]
DAYS = pd.date_range("2001-01-01", periods=300)


@pytest.fixture(params=["careful", "fast"], autouse=True, scope="module")
def _both_readers(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "FAST_FROM_BYTES", 0 if request.param == "fast" else 2**62)
        yield


def read(*lines, **options):
    return ft.read(io.StringIO("\n".join(map(str, lines)) + "\n"), **options)


@given(
    st.lists(st.integers(20, 90), min_size=1, max_size=5),
    st.sampled_from(["", "A Ergebnis", "小計", "Razem"]),
    st.booleans(),
    st.integers(0, 999),
)
def test_subtotals_under_any_label(sizes, label, has_grand_total, seed):
    rng, lines, losses = np.random.default_rng(seed), ["site,loss"], []
    for size in sizes:
        block = np.round(500 * rng.random(size) ** -0.5, 2).tolist()
        lines += [*(f"A,{loss}" for loss in block), f"{label},{sum(block):.2f}"]
        losses += block
    lines += [f"{label},{sum(losses):.2f}"] * has_grand_total
    with pytest.raises(ValueError, match=f"row {sizes[0] + 2} .*totals="):
        read(*lines)
    assert read(*lines, totals="omit").values.tolist() == losses


@given(st.integers(5, 400), st.integers(0, 2), st.booleans(), st.integers(0, 9999))
def test_a_clean_table_loses_only_its_gaps(size, decimals, has_gains, seed):
    rng = np.random.default_rng(seed)
    values = np.round(
        900 * (rng.standard_t(3, size) if has_gains else rng.random(size) ** -0.7), decimals
    )
    is_gap = np.r_[False, False, rng.random(size - 2) < 0.05]
    cells = (f"A,{'NA' if gap else value}" for value, gap in zip(values, is_gap, strict=True))
    assert read("site,loss", *cells, nan_policy="omit").values.tolist() == values[~is_gap].tolist()


def test_a_footer():
    lines = ["site,loss", *ROWS, f"Max,{LOSSES.max()}", "Count,300"]
    with pytest.raises(ValueError, match="row 302 is a summary"):
        read(*lines)
    assert read(*lines, totals="omit").values.tolist() == LOSSES.tolist()


@pytest.mark.parametrize("copies", [1, 5])
@pytest.mark.parametrize("header", ["site,loss", "region,amount"])
def test_a_second_table(copies, header):
    first = 300 * copies + 1
    lines = ["site,loss", *ROWS * copies, "", "By year", header, "A,7.5", "B,9.25"]
    advice = f"second table.*last_row={first} .*header_row={first + 3} "
    for policy in ("raise", "omit"):
        with pytest.raises(ValueError, match=advice):
            read(*lines, nan_policy=policy)
    assert len(read(*lines, last_row=first)) == 300 * copies
    assert read(*lines, header_row=first + 3).values.tolist() == [7.5, 9.25]


@pytest.mark.parametrize("code", ["-99.99", "-999", "9999999", "1e20"])
def test_a_code_for_a_gap(code):
    lines = ["site,loss", f"A,{code}", *ROWS, f"B,{float(code):.3f}"]
    with pytest.warns(ft.TailWarning, match=f'missing="{code}"'):
        read(*lines, totals="keep")
    assert read(*lines, missing=code, nan_policy="omit").values.tolist() == LOSSES.tolist()


def test_thousands_millions_and_billions():
    table = read("damage", "54.6K", "$1.2M", "(3.5k)", "2.25 bn", "1B", "17")
    assert table.values.tolist() == [54_600, 1.2e6, -3500, 2.25e9, 1e9, 17]
    assert read("tenor,loss", "3M,1.5", "6M,2.5").name == "loss"


def test_amounts_with_the_name_of_an_id_are_asked_about():
    rows = [f"{at % 7}.5,{loss:.0f}" for at, loss in enumerate(LOSSES)]
    with pytest.raises(ValueError, match=r"several columns.*DAMAGE_NUM"):
        read("LENGTH,DAMAGE_NUM", *rows)
    rows = [f"{7 * at + 1000},{loss}" for at, loss in enumerate(LOSSES)]
    assert read("claim_num,paid", *rows).name == "paid"


def test_the_date_of_entry_yields_to_that_of_the_event():
    rows = (
        f"{day.year},{day.month},{day.day},{loss},{entered:%F}"
        for day, loss, entered in zip(DAYS, LOSSES, DAYS[::-1], strict=True)
    )
    table = read("Start Year,Start Month,Start Day,Damage,Entry Date", *rows)
    assert (table.values.tolist(), table.index[0]) == (LOSSES.tolist(), DAYS[0])


def test_stray_quotes():
    rows = [f"{loss},a" for loss in LOSSES]
    rows[50], rows[151] = '9.5,"Big storm', '8.5,pipe 6"'
    with pytest.raises(ValueError, match="rows 52 to 153"):
        read("loss,note", *rows)
    assert len(read("loss,note", '9.5,"Big storm\n3 roofs, 2 cars\n12"', *rows[:9])) == 10


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_every_stream_of_a_packed_file(pack):
    first, second = pack(b"loss\n1.5\n2.5\n"), pack(b"3.25\n")
    assert ft.read(io.BytesIO(first + bytes(4) + second + bytes(8))).values.tolist() == [
        1.5,
        2.5,
        3.25,
    ]
    for damaged in (first + b"left over", first + second[:-9]):
        with pytest.raises(ValueError, match="damaged"):
            ft.read(io.BytesIO(damaged))


def test_closed_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(ValueError, match="standard input: it is closed"):
        ft.read("-")


def test_escapes_do_not_reach_the_terminal(tmp_path):
    (path := tmp_path / "a\x1b[2J.csv").write_text("")
    with pytest.raises(ValueError, match=r"a\\x1b\[2J"):
        ft.read(path)
    found = ft.estimate(pd.DataFrame({"\x1b[2J": LOSSES, "b": LOSSES}), ft.VaR(), 0.99)
    assert "\x1b" not in repr(found)


@pytest.mark.parametrize("target", [fuzzing.delimited, fuzzing.summary])
def test_a_little_fuzzing(target):
    assert len({target(random.Random(seed)) for seed in range(300)}) > 1


@given(st.integers(30, 400), st.booleans(), st.integers(1, 3), st.integers(0, 9999))
def test_a_sorted_table_has_no_totals(size, is_falling, groups, seed):
    blocks = np.sort(
        np.random.default_rng(seed).lognormal(5, 2.5, (groups, size)).round().clip(max=1e5)
    )
    values = blocks[:, :: -1 if is_falling else 1].ravel().tolist()
    assert read("site,loss", *(f"A,{value}" for value in values)).values.tolist() == values
