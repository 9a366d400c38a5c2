"""The sizes past which a file is refused, all far above what a table of losses needs."""

LINE_BYTES = 1 << 20
COLUMNS = 20_000
UNPACKED_BYTES = 8 << 30
SHEET_CELLS = 50_000_000
#: For a sheet in which under one cell in twenty is filled.
SPARSE_SHEET_CELLS = 5_000_000

# Real tables shrink 3 to 50 times. The ratio stops a decompression bomb long before
# UNPACKED_BYTES would; small files are exempt, since they cannot do harm.
PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 64 << 20


def check_unpacked(size: int, packed: int | None = None) -> None:
    """Refuse `size` bytes of content, which took `packed` bytes if compressed."""
    if size > UNPACKED_BYTES:
        raise ValueError(
            f"the content exceeds the limit of {UNPACKED_BYTES >> 30} GiB; "
            "save it as Parquet, which is read in batches"
        )
    if packed is not None and size > max(ALWAYS_UNPACKED_BYTES, PACKING_RATIO * packed):
        raise ValueError(
            f"the file unpacks to more than {PACKING_RATIO} times its size, the limit; "
            "if it really is a table, unpack it first or save it as CSV"
        )


def check_columns(count: int) -> None:
    """Refuse a table of `count` columns if that is too many."""
    if count > COLUMNS:
        raise ValueError(
            f"the table has {count:,} columns and the limit is {COLUMNS:,}; "
            "put each loss on a row of its own"
        )


def check_sheet(height: int, width: int, filled: int) -> None:
    """Refuse a sheet whose cells span too large a rectangle, which is held whole in memory."""
    limit = min(SHEET_CELLS, max(SPARSE_SHEET_CELLS, 20 * filled))
    if height * width > limit:
        raise ValueError(
            f"a sheet spans {height:,} rows by {width:,} columns and the limit for it is "
            f"{limit:,} cells; clear the stray ones, or save as CSV"
        )
