"""Delimited text by the standard library's strict reader."""

import csv
import io


def rows(text, delimiter, width):
    """The rows of data, each of `width` cells, and the lines that are empty."""
    found, empty = [], []
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    for line, cells in enumerate(reader):
        is_empty = not "".join(cells).strip(" \t\r")
        cells = [cell.strip(" \t\r\f") for cell in cells]
        if any(cells[width:]):
            raise csv.Error("too many cells")
        if not is_empty:
            found.append((cells + [""] * width)[:width])
        else:
            empty.append(line)
    return found, empty
