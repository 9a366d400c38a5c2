"""`ft.load`."""

from importlib import import_module
from typing import Any

from fartail._base.saved import damaged, read_saved
from fartail._base.writing import PathLike

#: For each format, its newest version and the module whose `rebuilt` opens it.
_FORMATS = {
    "fartail fit": (1, "fartail._api.loading"),
    "fartail regression": (1, "fartail._regression.saving"),
    "fartail year": (1, "fartail._annual.loading"),
}


def load(path: PathLike) -> Any:
    """What `save` wrote, which gives the same answers. Nothing in the file is run.

    >>> import tempfile, numpy as np, fartail as ft
    >>> tail = ft.fit(np.random.default_rng(0).standard_t(3, 5000), keep_sample=False)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tail.save(f"{folder}/fit.json")
    ...     loaded = ft.load(f"{folder}/fit.json")
    >>> loaded.estimate(ft.ES(), 0.999).high == tail.estimate(ft.ES(), 0.999).high
    True
    """
    content = read_saved(path, {name: version for name, (version, _) in _FORMATS.items()})
    _, module = _FORMATS[content["format"]]
    try:
        return import_module(module).rebuilt(content)
    except (KeyError, TypeError, ValueError, IndexError):
        raise ValueError(damaged(path)) from None
