import numpy as np
import pandas as pd
import pytest

from fartail._cli import batches
from fartail._files import parquet

ROWS = 250_000


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    rng = np.random.default_rng(4)
    losses = rng.standard_t(3, ROWS)
    frame = pd.DataFrame(
        {
            "date": pd.date_range("2000-01-01", periods=ROWS, freq="min"),
            # One line first appears in a late batch.
            "line": np.where(np.arange(ROWS) > 200_000, "fire", rng.choice(["b10", "b9"], ROWS)),
            "loss": losses,
            "gappy": np.where(np.arange(ROWS) % 50_000 == 7, np.nan, losses),
            "price": np.exp(np.cumsum(losses) / 1000),
        }
    )
    path = tmp_path_factory.mktemp("book") / "book.parquet"
    frame.to_parquet(path)
    return f"estimate '{path}'"


@pytest.fixture
def make_long(monkeypatch):
    def change(fits_in_memory):
        monkeypatch.setattr(batches, "FROM_VALUES", 0)
        monkeypatch.setattr(parquet, "_BATCH_CELLS", 60_000)
        monkeypatch.setattr(batches, "_BYTES_PER_VALUE", 1 if fits_in_memory else 2**50)

    return change


@pytest.mark.parametrize(
    "flags",
    [
        "-c loss",
        "-c loss -l 0.5 -m var",
        "-c loss -k 110000 --tail-index hill",
        "-c loss -c gappy --by line --nan-policy omit --kind returns",
        "-c price --kind prices --keep-order",
    ],
)
def test_batches_give_the_answer_of_the_whole(fartail, book, make_long, flags):
    whole = fartail.json(f"{book} {flags}")
    make_long(fits_in_memory=False)
    assert fartail.json(f"{book} {flags}") == whole


def test_rows_and_gaps_are_counted_over_all_batches(fartail, book, make_long):
    make_long(fits_in_memory=False)
    said = fartail(f"{book} -c gappy --nan-policy omit").stderr
    assert "read 250,000 rows of 'gappy' (Parquet) in batches" in said
    assert "5 values missing" in said


@pytest.mark.parametrize(
    "flags",
    ["-c loss -m lp-quantile:1.5 -l 0.9999 --method direct --errors nan", "-c price --kind prices"],
)
def test_what_needs_every_row_gets_them(fartail, book, make_long, flags):
    whole = fartail.json(f"{book} {flags}")
    make_long(fits_in_memory=True)
    assert fartail.json(f"{book} {flags}") == whole


@pytest.mark.parametrize(
    ("flags", "says"),
    [("-c loss --tail-index mvrb", "does not fit"), ("-c price --kind prices", "--keep-order")],
)
def test_or_is_refused_if_they_do_not_fit(fartail, book, make_long, flags, says):
    make_long(fits_in_memory=False)
    assert says in fartail.error(f"{book} {flags}")


def test_a_long_gap_in_prices_is_told_of_in_batches_too(fartail, make_long, tmp_path):
    prices = np.exp(np.random.default_rng(0).standard_t(3, 100_000).cumsum() / 1000)
    prices[70_000:70_050] = np.nan
    pd.DataFrame({"price": prices}).to_parquet(path := tmp_path / "prices.parquet")
    make_long(fits_in_memory=False)
    said = fartail(f"estimate '{path}' --kind prices --nan-policy omit").stderr
    assert "in batches" in said
    assert "There is no price between" in said
