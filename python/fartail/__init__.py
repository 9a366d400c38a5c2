"""How bad a loss can get, beyond the largest one seen so far, and how sure that answer is.

>>> import numpy as np, fartail as ft
>>> es = ft.estimate(np.random.default_rng(0).standard_t(3, 5000), ft.ES(), 0.999)
>>> es.low < es.value < es.high
True
"""

import lazy_loader as _lazy_loader

from fartail._legacy import Finder as _Finder

_Finder.install()

# The export list is `__init__.pyi`. Each name is imported when it is first used.
_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    return globals().setdefault(name, _load(name))
