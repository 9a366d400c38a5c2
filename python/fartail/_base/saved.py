"""Saved files: strict JSON with a format, a version and a checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any

from fartail._base.results import plain, strict
from fartail._base.writing import PathLike, write_output


def write_saved(path: PathLike, entries: dict[str, Any]) -> None:
    """The `entries` start with "format" and "format_version"."""
    content = strict(plain(entries))
    write_output(path, _dumps({**content, "checksum": checksum(content)}) + "\n")


def read_saved(path: PathLike, versions: dict[str, int]) -> dict[str, Any]:
    """The entries of a whole file, in one of these formats and no newer than its version."""
    try:
        content = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        raise ValueError(f"{damaged(path)} It is not whole JSON, as save writes.") from None
    if not isinstance(content, dict) or str(content.get("format")) not in versions:
        raise ValueError(f"{path} is not a saved fit. Pass a file that save wrote.")
    known = versions[content["format"]]
    if isinstance(version := content.get("format_version"), int) and version > known:
        raise ValueError(
            f"{path} has format version {version}, which is newer than this fartail's "
            f"{known}. Upgrade fartail."
        )
    if content.pop("checksum", None) != checksum(content):
        raise ValueError(damaged(path))
    return content


def damaged(path: PathLike) -> str:
    return f"{path} is damaged or has been edited. Restore it from a copy, or save it again."


def _dumps(content: dict[str, Any]) -> str:
    """One line for each entry, so that the parameters can be read beside the data."""
    lines = (
        f" {json.dumps(name)}: {json.dumps(each, allow_nan=False)}"
        for name, each in content.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}"


def checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
