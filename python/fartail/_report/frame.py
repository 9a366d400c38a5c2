"""The frame of every page: its head, its style, and how to reproduce it."""

import platform
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fartail._base.results import cell
from fartail._core import __version__


def fill(
    template: str,
    *,
    subject: str,
    source: str,
    reading: Sequence[str],
    command: str,
    settings: Mapping[str, str],
    reword: Callable[[str], str] = str,
    **content: Any,
) -> str:
    """A `template` that extends frame.html, titled "`subject` of `source`". All text is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fartail._report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"amount": _amount, "reword": reword}
    versions = {
        "fartail": __version__,
        "NumPy": np.__version__,
        "Python": platform.python_version(),
    }
    return environment.get_template(template).render(
        subject=subject,
        source=source,
        reading=reading,
        command=command,
        settings=settings,
        versions=versions,
        **content,
    )


def _amount(value: float) -> str:
    return "–" if np.isnan(value) else "∞" if value == np.inf else cell(value)
