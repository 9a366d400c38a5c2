"""From a path or a stream to bytes: unpacked, within the limits, and text as UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import os
import stat
import sys
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from fartail._base.extras import require
from fartail._base.labels import printable
from fartail._files import max_sizes

Bytes: TypeAlias = bytes | mmap.mmap
File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_BLOCK = 1 << 20
_UNPACKERS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\x00": ("xz", lambda file: _Streams(file, lzma.LZMADecompressor)),
    **{
        b"BZh%d1AY&SY" % size: ("bzip2", lambda file: _Streams(file, bz2.BZ2Decompressor))
        for size in range(1, 10)
    },
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF8: "UTF-8",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_BINARY_FORMATS = {
    b"PAR1": "Parquet",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
}


@dataclass(frozen=True)
class Content:
    """The bytes of a file, and its path as long as they are the bytes on disk."""

    data: Bytes
    path: str | None = None
    packing: str | None = None

    @property
    def format(self) -> str:
        """The format by its signature, since extensions are often wrong."""
        return _BINARY_FORMATS.get(self.data[:4], "text")

    def open(self) -> IO[bytes]:
        """A fresh stream over the bytes."""
        return open(self.path, "rb") if self.path else io.BytesIO(self.data)


class _Streams(io.RawIOBase):
    """Every stream of a packed file. Python's own readers stop in silence at padding or garbage."""

    def __init__(self, file: IO[bytes], unpacker: Callable[[], Any]) -> None:
        self._file = file
        self._new = unpacker
        self._unpacker = unpacker()

    def read(self, size: int = -1) -> bytes:
        while True:
            packed = b""
            if self._unpacker.eof:
                packed = self._unpacker.unused_data.lstrip(b"\0")
                while not packed:
                    if not (packed := self._file.read(_BLOCK)):
                        return b""
                    packed = packed.lstrip(b"\0")
                self._unpacker = self._new()
            elif self._unpacker.needs_input and not (packed := self._file.read(_BLOCK)):
                raise EOFError("it ends too early, or has bytes left over")
            if block := self._unpacker.decompress(packed, size):
                return bytes(block)


def file_name(source: File) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else printable(os.fspath(source))
    return printable(str(getattr(source, "name", "the input")))


def open_content(source: File) -> Content:
    """Map or read `source`, and unpack it if it is compressed."""
    content = _raw(source)
    for signature, (packing, unpacker) in _UNPACKERS.items():
        if content.data[: len(signature)] == signature:
            try:
                with content.open() as packed, unpacker(packed) as stream:
                    return Content(_drain(stream, len(content.data)), packing=packing)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(
                    f"the {packing} data is damaged ({error}); copy or export it again"
                ) from None
    return content


def _raw(source: File) -> Content:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.closed:
            raise ValueError("it is closed; pipe a table in, or name a file")
        return Content(_drain(sys.stdin.buffer))
    if isinstance(source, str | os.PathLike):
        path = os.path.abspath(os.path.expanduser(source))
        if os.path.isdir(path):
            return Content(_joined(path), packing="folder")
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if stat.S_ISREG(status.st_mode) and status.st_size > _BLOCK:
                return Content(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), path)
            return Content(_drain(file))
    if not hasattr(source, "read"):
        raise TypeError(
            f"expected a path or an open file, not {type(source).__name__}; "
            "arrays and data frames go straight into ft.estimate"
        )
    return Content(_drain(source))


def _joined(folder: str) -> bytes:
    """A partitioned Parquet folder as one file, with its partitions' keys as columns."""
    if next(Path(folder).rglob("*.parq*"), None) is None:
        raise ValueError("this is a folder with no Parquet files; name one file")
    arrow, parquet = (
        require(name, "parquet", "Reading Parquet") for name in ("pyarrow", "pyarrow.parquet")
    )
    try:
        whole = io.BytesIO()
        parquet.write_table(parquet.read_table(folder, page_checksum_verification=True), whole)
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the folder is not one Parquet table ({error}); name one file") from None
    return whole.getvalue()


def _drain(stream: IO[Any], packed: int | None = None) -> bytes:
    whole = io.BytesIO()
    while block := stream.read(_BLOCK):
        whole.write(block.encode() if isinstance(block, str) else block)
        max_sizes.check_unpacked(whole.tell(), packed)
        if whole.tell() == 2 * _BLOCK:
            # An endless line is refused now, and not after gigabytes of it.
            start = whole.getvalue()
            if not start.startswith((*_BINARY_FORMATS, *_UNPACKERS)):
                _check_lines(start)
    return whole.getvalue()


def as_utf8(content: Content, encoding: str | None) -> tuple[Content, str]:
    """The text of `content` in UTF-8, and the encoding that it had."""
    data = content.data
    max_sizes.check_unpacked(len(data))
    _check_lines(data)
    guessed = encoding is None and not data[:4].startswith(tuple(_BYTE_ORDER_MARKS))
    encoding = encoding or _likely_encoding(data[:4096])
    try:
        if codecs.lookup(encoding).name == "utf-8":
            try:
                if np.frombuffer(data, np.uint8).max(initial=0) > 127:
                    deque(_decoded(data, encoding), maxlen=0)
                return content, encoding
            except UnicodeError:
                if not guessed:
                    raise
                encoding = "cp1252"
        return Content(b"".join(text.encode() for text in _decoded(data, encoding))), encoding
    except UnicodeError:
        raise ValueError(
            f"the text is not valid {encoding}; save it as UTF-8, "
            'or name its encoding, as in encoding="cp1250"'
        ) from None


def _likely_encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 have a zero in every other byte.
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    if even + odd > len(start) / 200 + 2 or start.startswith(b"%PDF"):
        raise ValueError("this is not a table; the formats are CSV, TSV, Excel and Parquet")
    return "UTF-8"


def _decoded(data: Bytes, encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(data), _BLOCK):
        yield decoder.decode(data[start : start + _BLOCK], start + _BLOCK >= len(data))


def _check_lines(data: Bytes) -> None:
    """Hop from line end to line end, each time as far as the limit allows."""
    start = 0
    while (stop := start + max_sizes.LINE_BYTES + 1) <= len(data):
        end = data.rfind(b"\n", start, stop)
        if end < 0 and (end := data.rfind(b"\r", start, stop)) < 0:
            row = data[:start].count(b"\n") + 1
            raise ValueError(
                f"row {row} is longer than the limit of {max_sizes.LINE_BYTES >> 20} MiB; "
                "put each loss on a row of its own"
            )
        start = end + 1
