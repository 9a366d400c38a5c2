"""Output that is never half written, and never replaces the input."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a `path` that cannot be written or is one of `inputs` under any name."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder; name a file to write")
    if not target.resolve().parent.is_dir():
        raise ValueError(f"the folder {target.parent} does not exist; create it first")
    for source in inputs:
        if target.is_file() and os.path.exists(source) and target.samefile(source):
            raise ValueError(f"{target} is the input file; write the output somewhere else")


def write_output(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    """Write `text` as UTF-8, so that `path` holds all of it or is left as it was."""
    check_output(path, inputs)
    data = text.encode("utf-8", "backslashreplace")
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(data)  # a device or a pipe, which must not be replaced
        return
    target = Path(path).resolve()
    draft = target.with_name(f".fartail-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
