"""Files in and out: tables as people save them, and output that is safe to open."""

from fartail._base.writing import check_output, write_output
from fartail._files.output import to_csv
from fartail._files.reading import read
from fartail._files.table import LossTable

__all__ = ["LossTable", "check_output", "read", "to_csv", "write_output"]
