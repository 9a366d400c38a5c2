"""The same columns in every container that users hold."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import xarray as xr

import fartail as ft


def _decimals(frame):
    numbers = frame.select_dtypes(float)
    return frame.assign(**{name: [Decimal(f"{x:.4f}") for x in frame[name]] for name in numbers})


def _coded(frame):
    table = pa.table(frame)
    return pa.table({name: table[name].dictionary_encode() for name in table.column_names})


def _filtered(frame):
    """With an index that is no range, which Arrow stores as a column."""
    return frame.set_axis(np.arange(len(frame)) ** 2)


def _chunked(frame):
    table = pa.table(frame)
    return pa.concat_tables([table[:7], table[7:]])


def _parquet(frame):
    return ft.read(io.BytesIO(frame.to_parquet()), column=list(frame))


def _csv(frame):
    return ft.read(io.StringIO(frame.to_csv(index=False)), column=list(frame), decimal="point")


#: From a pandas frame with a plain index. These hold columns of any kind, by name.
FRAMES = {
    "pandas": lambda frame: frame,
    "pandas, filtered": _filtered,
    "pandas, nullable": lambda frame: frame.convert_dtypes(),
    "pandas on Arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "pandas, decimals": _decimals,
    "polars": pl.from_pandas,
    "polars, decimals": lambda frame: pl.from_pandas(_decimals(frame)),
    "Arrow": pa.table,
    "Arrow, chunked": _chunked,
    "Arrow, batch": pa.RecordBatch.from_pandas,
    "Arrow, dictionaries": _coded,
    "Arrow, decimals": lambda frame: pa.table(_decimals(frame)),
    "Arrow, stored index": lambda frame: pa.table(_filtered(frame)),
    "mapping of lists": lambda frame: frame.to_dict("list"),
    "mapping of series": lambda frame: dict(frame.items()),
    "records": lambda frame: frame.to_records(index=False),
}
#: These hold only numbers.
PANELS = {
    "array": lambda frame: frame.to_numpy(),
    "lists": lambda frame: frame.to_numpy().tolist(),
    "masked": lambda frame: np.ma.masked_invalid(frame.to_numpy()),
    "xarray": xr.DataArray,
    "xarray, data set": lambda frame: frame.to_xarray(),
    "CSV": _csv,
    "Parquet": _parquet,
}


def series_in(container, values):
    """One column of a frame of `FRAMES` or `PANELS`, as that library gives it."""
    held = (FRAMES | PANELS)[container](pd.DataFrame({"loss": values}))
    if isinstance(held, ft.LossTable):
        return held
    if container == "lists":
        return [row[0] for row in held]
    return held[:, 0] if container in ("array", "masked", "xarray") else held["loss"]
