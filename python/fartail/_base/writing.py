"""Output that is never half written, and never replaces the input."""

import os
import secrets
import stat
from collections.abc import Iterable
from functools import partial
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


def write_output(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> None:
    """Write bytes, or text as UTF-8, so that `path` holds all of it or is left as it was."""
    check_output(path, inputs)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(data)  # a device or a pipe, which must not be replaced
        return
    target = Path(path).resolve()
    draft = target.with_name(f".fartail-{secrets.token_hex(8)}.tmp")
    try:
        # The draft's group may not be the target's, so at first only its owner may read it.
        mode = target.stat().st_mode & 0o600 if target.exists() else 0o666
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            _copy_access(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(target: Path, draft: Path) -> None:
    """If the draft cannot have the target's group, its own group gets no access."""
    status = target.stat()
    mode = stat.S_IMODE(status.st_mode)
    if draft.stat().st_gid != status.st_gid:
        try:
            os.chown(draft, -1, status.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG
    draft.chmod(mode)
