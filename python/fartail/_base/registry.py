"""Finding measures and methods by name."""

import importlib
import pkgutil
from typing import TypeVar

_Base = TypeVar("_Base")


def named_subclasses(base: type[_Base], package: str) -> dict[str, type[_Base]]:
    """The classes in `package` that derive from `base` and set their own `name`."""
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        importlib.import_module(module.name)
    found = {}
    pending = [base]
    while pending:
        for subclass in pending.pop().__subclasses__():
            pending.append(subclass)
            name = vars(subclass).get("name")
            if isinstance(name, str) and subclass.__module__.startswith(package):
                found[name] = subclass
    return dict(sorted(found.items()))
